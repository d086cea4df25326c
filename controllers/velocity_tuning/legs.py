"""The bodies' paths (section 2.2), as straight legs with the altitudes that they may have."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from airspace import Trajectory
from airspace.units import Bools, Floats, Ints
from controllers import Aircraft, SetSpeed
from controllers.geometry import apart_nm
from controllers.pieces import Pieces
from controllers.units import SECONDS_PER_HOUR

Points = NDArray[np.complex128]
"""Points and directions in the plane, as x + iy."""

# How closely legs follow a turn or a change of speed, and a change of level.
_ERROR_NM = 0.005
_STEP_FT = 100.0
_ROUNDING_FT = 5e-5


class Legs(NamedTuple):
    """After flying σ, between `from_nm` and `to_nm`, `body` is at origin + σ · direction."""

    body: Ints
    origin: Points
    direction: Points
    from_nm: Floats
    to_nm: Floats
    scale: Floats
    error_nm: Floats
    floor_ft: Floats
    ceiling_ft: Floats
    tolerance_ft: Floats

    def take(self, which: Ints | Bools) -> "Legs":
        return Legs._make(column[which] for column in self)

    def at(self, flown_nm: Floats) -> Points:
        return np.asarray(self.origin + flown_nm * self.direction)

    def nearest_nm(self, points: Points) -> Floats:
        """The σ at which each leg is nearest to its point."""
        return np.clip(((points - self.origin) / self.direction).real, self.from_nm, self.to_nm)


class Bodies(NamedTuple):
    """Each takes one speed within its range at `start_s`, from when its σ counts."""

    aircraft: Sequence[Aircraft]
    start_s: Floats
    low_kt: Floats
    high_kt: Floats
    legs: Legs

    @classmethod
    def of(cls, aircraft: Sequence[Aircraft], until_s: float, paths: dict[Aircraft, Legs]) -> Self:
        """`paths` keeps each aircraft's legs for later calls with the same order and horizon."""
        low_kt, high_kt = np.array([_range_kt(one) for one in aircraft]).T
        for body, one in enumerate(aircraft):
            if one not in paths:
                paths[one] = _path(body, one, until_s)
        legs = Legs._make(map(np.concatenate, zip(*(paths[one] for one in aircraft), strict=True)))
        return cls(
            aircraft, np.array([one.responds_at_s for one in aircraft]), low_kt, high_kt, legs
        )

    def start_distance_nm(self, *pair: int) -> float:
        """How far apart on the map two bodies are when the later one starts."""
        start_s = self.start_s[list(pair)].max()
        one, other = (self.aircraft[body].trajectory.state_at(start_s) for body in pair)
        return apart_nm(one, other)

    def track(self, body: int, from_nm: float = 0.0, to_nm: float = math.inf) -> Points:
        """Points along a stretch of a body's path."""
        legs = self.legs.take(self.legs.body == body)
        ends_nm = np.append(legs.from_nm, legs.to_nm[-1])
        points = np.append(legs.at(legs.from_nm), legs.at(legs.to_nm)[-1])
        return np.asarray(np.interp(ends_nm.clip(from_nm, to_nm), ends_nm, points))

    def near_legs(self, separation_nm: float, separation_ft: float) -> tuple[Legs, Legs]:
        """Pairs of legs that may meet in space and time. The first has the lower body."""
        legs = self.legs
        ends = np.array([legs.at(legs.from_nm), legs.at(legs.to_nm)])
        reach_nm = (separation_nm / 2 + legs.error_nm) * legs.scale * 1.01
        start_s = self.start_s[legs.body]
        earliest_s = start_s + SECONDS_PER_HOUR * legs.from_nm / self.high_kt[legs.body]
        latest_s = start_s + SECONDS_PER_HOUR * legs.to_nm / self.low_kt[legs.body]
        low = np.array(
            [earliest_s, legs.floor_ft, ends.real.min(0) - reach_nm, ends.imag.min(0) - reach_nm]
        )
        top_ft = legs.ceiling_ft + separation_ft - _ROUNDING_FT
        high = np.array(
            [latest_s, top_ft, ends.real.max(0) + reach_nm, ends.imag.max(0) + reach_nm]
        )

        def overlaps(lows: Floats, highs: Floats, others: slice | Ints) -> Bools:
            apart = (lows[..., None] >= high[:, None, others]) | (
                highs[..., None] <= low[:, None, others]
            )
            return np.asarray(~apart.any(axis=0))

        found = [np.empty((2, 0), dtype=np.intp)]
        firsts = np.unique(legs.body, return_index=True)[1].tolist()
        for begin, end in pairwise(firsts):
            lows, highs = low[:, begin:end], high[:, begin:end]
            whole = lows.min(axis=1, keepdims=True), highs.max(axis=1, keepdims=True)
            later = end + np.flatnonzero(overlaps(*whole, slice(end, None)))
            mine, theirs = overlaps(lows, highs, later).nonzero()
            found.append(np.array([begin + mine, later[theirs]]))
        first, second = map(legs.take, np.concatenate(found, axis=1))
        gap_ft = np.maximum(first.floor_ft - second.ceiling_ft, second.floor_ft - first.ceiling_ft)
        near = gap_ft < _height_ft(first, second, separation_ft)
        return first.take(near), second.take(near)


def always_level(first: Legs, second: Legs, separation_ft: float) -> Bools:
    """Whether two legs lack vertical separation throughout, at every speed."""
    gap_ft = np.maximum(first.ceiling_ft - second.floor_ft, second.ceiling_ft - first.floor_ft)
    return gap_ft < _height_ft(first, second, separation_ft)


def _height_ft(first: Legs, second: Legs, separation_ft: float) -> Floats:
    tolerance_ft = np.maximum(first.tolerance_ft, second.tolerance_ft)
    return np.asarray(separation_ft - _ROUNDING_FT - tolerance_ft)


def _range_kt(aircraft: Aircraft) -> tuple[float, float]:
    if aircraft.movable and aircraft.responds_at_s < aircraft.trajectory.end_s:
        return aircraft.min_speed_kt, aircraft.max_speed_kt
    return aircraft.cleared_speed_kt, aircraft.cleared_speed_kt


def _path(body: int, aircraft: Aircraft, until_s: float) -> Legs:
    """σ is cleared speed × time, so an aircraft that is still changing speed is placed exactly."""
    trajectory, start_s = aircraft.trajectory, aircraft.responds_at_s
    end_s = max(start_s, min(until_s, trajectory.end_s))
    pieces = Pieces(trajectory)
    bend = np.abs(pieces.acceleration_nm_s2) + pieces.speed_nm_s**2 * np.abs(pieces.curvature)
    cuts_s = _divided(trajectory, np.sqrt(bend / (8 * _ERROR_NM)))
    profiles = _profiles(aircraft)
    cuts_s = np.concatenate([cuts_s, *(when_s for when_s, _ in profiles)])
    cuts_s = np.unique(cuts_s.clip(start_s, end_s))
    cuts_s = cuts_s[np.append(True, np.diff(cuts_s) > 1e-6)]

    x_nm, y_nm, altitude_ft = trajectory.positions(cuts_s)
    altitudes_ft = np.array([altitude_ft, *(np.interp(cuts_s, *one) for one in profiles)])
    altitudes_ft = np.concatenate([altitudes_ft[:, :-1], altitudes_ft[:, 1:]])
    points = x_nm + 1j * y_nm
    flown_nm = (cuts_s - start_s) * aircraft.cleared_speed_kt / SECONDS_PER_HOUR
    # A recorded aircraft may stand still, and a direction must not vanish.
    chords = np.diff(points)
    direction = np.where(chords == 0, 1e-9, chords) / np.diff(flown_nm)
    piece = pieces.start_s.searchsorted((cuts_s[:-1] + cuts_s[1:]) / 2, side="right") - 1
    growth = (pieces.scale_rate * pieces.duration_s).clip(0)
    return Legs(
        np.full(len(piece), body),
        points[:-1] - flown_nm[:-1] * direction,
        direction,
        flown_nm[:-1],
        flown_nm[1:],
        (pieces.scale + growth)[piece],
        bend[piece] * np.diff(cuts_s) ** 2 / 8,
        altitudes_ft.min(axis=0),
        altitudes_ft.max(axis=0),
        np.full(len(piece), trajectory.altitude_tolerance_ft),
    )


def _divided(trajectory: Trajectory, cuts_per_s: Floats) -> Floats:
    """The ends of the pieces, and times within each at least this frequent."""
    pieces = Pieces(trajectory)
    start_s, end_s = pieces.start_s, pieces.end_s
    counts = np.ceil((end_s - start_s) * cuts_per_s).clip(1)
    ends = np.append(0, counts.cumsum())
    cuts = np.arange(int(ends[-1]) + 1, dtype=float)
    return np.asarray(np.interp(cuts, ends, np.append(start_s, trajectory.end_s)))


def _profiles(aircraft: Aircraft) -> list[tuple[Floats, Floats]]:
    """Altitudes at its least and greatest speed, by when its present speed passes each place.

    A climb takes the same time at any speed, and so covers another stretch of the path.
    """
    present = aircraft.trajectory
    if not Pieces(present, aircraft.responds_at_s).climb_ft_s.any():
        return []
    low_kt, high_kt = _range_kt(aircraft)
    speeds_kt = (low_kt, high_kt) if low_kt < high_kt else ()
    extremes = [aircraft.predict(SetSpeed(aircraft.callsign, speed)) for speed in speeds_kt]
    profiles = []
    for trajectory in extremes or [present]:
        times_s = _divided(trajectory, np.abs(Pieces(trajectory).climb_ft_s) / _STEP_FT)
        along_nm = np.interp(times_s, *_progress(trajectory))
        passed_s = np.interp(along_nm, *_progress(present)[::-1]) if extremes else times_s
        profiles.append((passed_s, trajectory.positions(times_s)[2]))
    return profiles


def _progress(trajectory: Trajectory) -> tuple[Floats, Floats]:
    """The times at which pieces begin and end, and the distances flown by then."""
    pieces = Pieces(trajectory)
    duration_s = pieces.duration_s
    lengths_nm = (pieces.speed_nm_s + pieces.acceleration_nm_s2 * duration_s / 2) * duration_s
    return np.append(pieces.start_s, trajectory.end_s), np.append(0, lengths_nm.cumsum())
