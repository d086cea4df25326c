"""The conflict geometry of speed control: forbidden intervals of the speed ratio.

Let σ be the distance that an aircraft has flown along a fixed path. Where two straight paths come
closer than the separation minimum, the states (σ_i, σ_j) in conflict form an ellipse, or a slab if
the paths are parallel. At constant speeds the pair moves along the ray σ_i / σ_j = v_i / v_j. So
each such place forbids one open interval of that ratio. Below it j passes first; above it, i.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from airspace import State
from airspace.units import Floats, Ints
from controllers import Aircraft
from controllers.pieces import Pieces
from controllers.units import SECONDS_PER_HOUR

__all__ = ["Crossings", "Leads", "SpeedGeometry", "attainable_nm", "forbidden_ratios"]

Vectors = NDArray[np.complex128]
"""Points and directions in the plane, as x + iy."""

# Stands in for a path without end.
_FAR_NM = 1e8
# How closely chords follow a turn or a change of speed.
_CHORD_ERROR_NM = 0.01
# Paths run this far past their exits, or an optimum could have one aircraft leave a spot at the
# very instant that another enters there, and rounding would decide whether they meet.
_OVERRUN_NM = 2e-5

# The intervals take ground speed to be in proportion to the cleared speed, which wind and planned
# speed changes upset. A plan that falls short is corrected by solving again from its own speeds.
MOST_CORRECTIONS = 5
CORRECTION_MARGIN_NM = 0.05


def forbidden_ratios(
    offset_nm: Vectors,
    first_direction: Vectors,
    second_direction: Vectors,
    separation_nm: ArrayLike,
    first_span_nm: tuple[ArrayLike, ArrayLike] = (0.0, math.inf),
    second_span_nm: tuple[ArrayLike, ArrayLike] = (0.0, math.inf),
) -> tuple[Floats, Floats]:
    """The ends of the forbidden interval of v_first / v_second, or NaN where there is none.

    `offset_nm` is the first aircraft's position less the second's. A span limits the distances
    flown at which that aircraft counts, which gives finite paths and finite horizons.
    """
    radius = np.asarray(separation_nm, dtype=float)
    with np.errstate(divide="ignore", invalid="ignore"):
        # The ratio is extreme where the relative path is a tangent from the present offset.
        tangent_squared = np.abs(offset_nm) ** 2 - radius**2
        reaches = [
            -offset_nm
            * (tangent_squared + side * radius * np.sqrt(tangent_squared))
            / np.abs(offset_nm) ** 2
            for side in (1j, -1j)
        ]
        region = _Region(
            offset_nm, first_direction, second_direction, radius, first_span_nm, second_span_nm
        )
        ratios = [first / second for first, second in region.extremes(reaches)]
    low, high = np.fmin.reduce(ratios), np.fmax.reduce(ratios)
    empty = ~(high > low)
    return np.where(empty, np.nan, low), np.where(empty, np.nan, high)


class _Region(NamedTuple):
    """The states (σ_first, σ_second) in conflict on two straight stretches. It is convex."""

    offset: Vectors
    first_direction: Vectors
    second_direction: Vectors
    radius: Floats
    first_span: tuple[ArrayLike, ArrayLike]
    second_span: tuple[ArrayLike, ArrayLike]

    def extremes(self, reaches: Sequence[Vectors]) -> list[tuple[Floats, Floats]]:
        """Its corners, and the states at which the offset has moved by each reach; else NaN."""
        offset, radius = self.offset, self.radius
        one, other = self.first_direction, self.second_direction
        first_from, first_to, second_from, second_to, _ = np.broadcast_arrays(
            *(np.clip(end, 0.0, _FAR_NM) for end in (*self.first_span, *self.second_span)),
            offset.real,
        )
        radius = np.where((first_to > first_from) & (second_to > second_from), radius, np.nan)
        states = []
        for reach in reaches:
            first, second = (_cross(reach, along) / _cross(one, other) for along in (other, one))
            inside = (first >= first_from) & (first <= first_to) & ~np.isnan(radius)
            inside &= (second >= second_from) & (second <= second_to)
            states.append((np.where(inside, first, np.nan), second))
        for first in (first_from, first_to):
            ends = _within(offset + first * one, other, radius, second_from, second_to)
            states += [(first, end) for end in ends]
        for second in (second_from, second_to):
            ends = _within(second * other - offset, one, radius, first_from, first_to)
            states += [(end, second) for end in ends]
        return states


def _cross(one: Vectors, other: Vectors) -> Floats:
    return np.asarray((one.conj() * other).imag)


def _within(
    point: Vectors, direction: Vectors, radius: Floats, start: Floats, end: Floats
) -> tuple[Floats, Floats]:
    """The part of [start, end] in which σ · direction is within `radius` of `point`."""
    norm = np.abs(direction) ** 2
    middle = (point * direction.conj()).real / norm
    half = np.sqrt(radius**2 * norm - _cross(point, direction) ** 2) / norm
    low, high = np.maximum(middle - half, start), np.minimum(middle + half, end)
    return np.where(low < high, low, np.nan), np.where(low < high, high, np.nan)


class Crossings(NamedTuple):
    """Forbidden intervals `low` < v_first / v_second < `high`. Those of one query are disjoint."""

    query: Ints
    low: Floats
    high: Floats


class Leads(NamedTuple):
    """For each place where two paths meet (a row) and each trial of speeds (a column): the least
    and the most time by which the first aircraft is ahead. They conflict if 0 lies between."""

    query: Ints
    least_s: Floats
    most_s: Floats


class SpeedGeometry:
    """Forbidden speed ratios of aircraft that keep their predicted ground tracks, of any shape.

    Each aircraft takes one speed, between its `low_kt` and `high_kt`, when it responds. Intervals
    are exact for two that respond together, or if one of the two has a single speed. Otherwise
    they cover every speed in the range, and so are wider than they need be;
    `leads` is exact for those too.
    """

    def __init__(
        self,
        aircraft: Sequence[Aircraft],
        low_kt: ArrayLike,
        high_kt: ArrayLike,
        until_s: float = math.inf,
    ) -> None:
        self._low = np.asarray(low_kt, dtype=float) / SECONDS_PER_HOUR
        self._high = np.asarray(high_kt, dtype=float) / SECONDS_PER_HOUR
        self.start_s = np.array([one.responds_at_s for one in aircraft])
        """When each aircraft would act on a new speed."""
        self._until_s = until_s
        chords = [_chords(one, top, until_s) for one, top in zip(aircraft, self._high, strict=True)]
        self._count = np.array([len(part.error_nm) for part in chords])
        self._first_chord = np.cumsum(self._count) - self._count
        self._chords = _Chords(*map(np.concatenate, zip(*chords, strict=True)))

    def crossings(
        self,
        first: ArrayLike,
        second: ArrayLike,
        separation_nm: ArrayLike,
        from_s: ArrayLike = -math.inf,
        until_s: ArrayLike = math.inf,
    ) -> Crossings:
        """For each query, a pair of indices and a time window, the intervals within reach."""
        query, i, j, region = self._regions(first, second, separation_nm, from_s, until_s)
        low, high = self._ratios(i, j, region)
        reachable = (high > self._low[i] / self._high[j]) & (low < self._high[i] / self._low[j])
        return _merged(query[reachable], low[reachable], high[reachable])

    def leads(
        self,
        first: ArrayLike,
        second: ArrayLike,
        separation_nm: ArrayLike,
        from_s: ArrayLike,
        until_s: ArrayLike,
        speeds_kt: tuple[Floats, Floats],
        *,
        joined: bool = True,
    ) -> Leads:
        """The leads at trial speeds, which have a row for each query and a column for each trial.

        The least lead is concave in the two paces 1/v, and the most is convex. So interpolating
        between trials errs on the safe side. Places that overlap in the first trial are `joined`.
        """
        query, i, j, region = self._regions(first, second, separation_nm, from_s, until_s)
        one, other = (speeds[query].T / SECONDS_PER_HOUR for speeds in speeds_kt)
        with np.errstate(divide="ignore", invalid="ignore"):
            # The lead is extreme where the offset is square to the relative velocity.
            closing = one * region.first_direction - other * region.second_direction
            abeam = 1j * region.radius * closing / np.abs(closing)
            states = region.extremes([abeam - region.offset, -abeam - region.offset])
        lag_s = self.start_s[j] - self.start_s[i]
        leads_s = [lag_s + behind / other - ahead / one for ahead, behind in states]
        least_s, most_s = np.fmin.reduce(leads_s).T, np.fmax.reduce(leads_s).T
        met = (most_s > least_s).all(axis=1)
        leads = Leads(query[met], least_s[met], most_s[met])
        return _joined(leads) if joined else leads

    def _regions(
        self,
        first: ArrayLike,
        second: ArrayLike,
        separation_nm: ArrayLike,
        from_s: ArrayLike,
        until_s: ArrayLike,
    ) -> tuple[Ints, Ints, Ints, _Region]:
        """For each two chords that may matter: their query, their aircraft and their region."""
        first, second, separation_nm, from_s, until_s = np.broadcast_arrays(
            np.asarray(first, np.intp), np.asarray(second, np.intp), separation_nm, from_s, until_s
        )
        counts = self._count[first] * self._count[second]
        query = np.repeat(np.arange(len(first)), counts)
        within = np.arange(len(query)) - np.repeat(np.cumsum(counts) - counts, counts)
        i, j = first[query], second[query]
        a = self._first_chord[i] + within // self._count[j]
        b = self._first_chord[j] + within % self._count[j]
        window = from_s[query], np.minimum(until_s, self._until_s)[query]
        spans = np.array([self._span(i, a, *window), self._span(j, b, *window)])

        # Only chords that both could be flying at one time can matter.
        both = np.array([i, j])
        earliest_s = (self.start_s[both] + spans[:, 0] / self._high[both]).max(axis=0)
        latest_s = (self.start_s[both] + spans[:, 1] / self._low[both]).min(axis=0)
        live = (earliest_s < latest_s) & (spans[:, 0] < spans[:, 1]).all(axis=0)
        query, a, b, spans, chords = query[live], a[live], b[live], spans[..., live], self._chords
        radius = separation_nm[query] + chords.error_nm[a] + chords.error_nm[b]
        region = _Region(
            chords.origin[a] - chords.origin[b],
            chords.direction[a],
            chords.direction[b],
            radius * (chords.scale[a] + chords.scale[b]) / 2,
            (spans[0, 0], spans[0, 1]),
            (spans[1, 0], spans[1, 1]),
        )
        return query, i[live], j[live], region

    def _span(self, who: Ints, chord: Ints, from_s: Floats, until_s: Floats) -> list[Floats]:
        """The part of each chord that its aircraft can be on within the window."""
        start_s = self.start_s[who]
        return [
            np.maximum(self._chords.from_nm[chord], self._low[who] * (from_s - start_s)),
            np.minimum(self._chords.to_nm[chord], self._high[who] * (until_s - start_s)),
        ]

    def _ratios(self, i: Ints, j: Ints, region: _Region) -> tuple[Floats, Floats]:
        offset, one, other, radius, first_span, second_span = region
        # Counts distance from one instant, by moving the start of the one whose speed is surer.
        lag_s = self.start_s[j] - self.start_s[i]
        shift_first = self._high[i] - self._low[i] < self._high[j] - self._low[j]
        ends = []
        for speed in (self._low, self._high) if lag_s.any() else (self._low,):
            first_nm = np.where(shift_first, -speed[i] * lag_s, 0.0)
            second_nm = np.where(shift_first, 0.0, speed[j] * lag_s)
            ends.append(
                forbidden_ratios(
                    offset - first_nm * one + second_nm * other,
                    one,
                    other,
                    radius,
                    (first_nm + first_span[0], first_nm + first_span[1]),
                    (second_nm + second_span[0], second_nm + second_span[1]),
                )
            )
        lows, highs = np.array(ends).transpose(1, 0, 2)
        low, high = np.fmin.reduce(lows), np.fmax.reduce(highs)
        # A region that is past at one speed and ahead at the other sweeps all ratios in between.
        swept = np.isnan(lows).any(axis=0) & ~np.isnan(low)
        return np.where(swept & shift_first, 0.0, low), np.where(swept & ~shift_first, np.inf, high)


class _Chords(NamedTuple):
    """Straight parts of paths. At the distance σ the aircraft is at origin + σ · direction."""

    origin: Vectors
    direction: Vectors
    from_nm: Floats
    to_nm: Floats
    scale: Floats
    error_nm: Floats


def _chords(aircraft: Aircraft, top_speed: float, until_s: float) -> _Chords:
    """Measures σ as cleared speed × time, so the model is exact for a speed left as it is."""
    speed, start_s = aircraft.cleared_speed_kt / SECONDS_PER_HOUR, aircraft.responds_at_s
    end_s = start_s + (until_s - start_s) * max(1.0, top_speed / speed)
    pieces = Pieces(aircraft.trajectory)
    since, until = np.maximum(pieces.start_s, start_s), np.minimum(pieces.end_s, end_s)
    ahead = until > since + 1e-6
    since, until = since[ahead], until[ahead]
    bend = np.abs(pieces.acceleration_nm_s2) + pieces.speed_nm_s**2 * np.abs(pieces.curvature)
    bend = bend[ahead]
    counts = np.ceil((until - since) * np.sqrt(bend / (8 * _CHORD_ERROR_NM))).clip(1).astype(int)
    piece = np.repeat(np.arange(len(counts)), counts)
    step_s = ((until - since) / counts)[piece]
    times_s = since[piece] + step_s * (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece])
    x_nm, y_nm, _ = aircraft.trajectory.positions([times_s, times_s + step_s])
    near, far = x_nm + 1j * y_nm
    # A recorded aircraft may stand still, and a direction must not vanish.
    direction = np.where(far == near, 1e-9, far - near) / (speed * step_s)
    from_nm = speed * (times_s - start_s)
    to_nm = from_nm + speed * step_s
    to_nm[-1:] += _OVERRUN_NM
    return _Chords(
        near - from_nm * direction,
        direction,
        from_nm,
        to_nm,
        pieces.scale[ahead][piece],
        bend[piece] * step_s**2 / 8,
    )


def _merged(query: Ints, low: Floats, high: Floats) -> Crossings:
    merged: list[list[float]] = []
    for which, start, end in sorted(zip(query.tolist(), low.tolist(), high.tolist(), strict=True)):
        if merged and merged[-1][0] == which and start <= merged[-1][2] * (1 + 1e-9):
            merged[-1][2] = max(merged[-1][2], end)
        else:
            merged.append([which, start, end])
    columns = np.array(merged).reshape(-1, 3).T
    return Crossings(columns[0].astype(np.intp), columns[1], columns[2])


def _joined(leads: Leads) -> Leads:
    order = np.lexsort((leads.least_s[:, 0], leads.query))
    query, least_s, most_s = leads.query[order], leads.least_s[order], leads.most_s[order]
    starts, reached = [], (-1, 0.0)
    for row, which in enumerate(query.tolist()):
        if (which, least_s[row, 0] - 1e-6) > reached:
            starts.append(row)
        reached = max(reached, (which, most_s[row, 0]))
    rows = np.array(starts, dtype=np.intp)
    return Leads(query[rows], np.minimum.reduceat(least_s, rows), np.maximum.reduceat(most_s, rows))


def keeps_cleared_speed(aircraft: Aircraft) -> bool:
    """Whether its cleared speed is its ground speed to the end, so that its intervals are exact."""
    pieces = Pieces(aircraft.trajectory, aircraft.responds_at_s)
    scales = pieces.scale + pieces.scale_rate * pieces.duration_s / 2
    ratios = pieces.speed_nm_s / scales * SECONDS_PER_HOUR / aircraft.cleared_speed_kt
    return bool((np.abs(ratios - 1) < 1e-4).all())


def place_of(state: State) -> complex:
    """Its position on the map, as x + iy."""
    return complex(state.x_nm, state.y_nm)


def apart_nm(one: State, other: State) -> float:
    """The distance on the map."""
    return math.dist((one.x_nm, one.y_nm), (other.x_nm, other.y_nm))


def attainable_nm(one: Aircraft, other: Aircraft, minimum_nm: float, wanted_nm: float) -> float:
    """The separation to ask of a pair: one that starts inside the margin is to come no closer."""
    start_s = max(one.responds_at_s, other.responds_at_s)
    start_nm = apart_nm(one.trajectory.state_at(start_s), other.trajectory.state_at(start_s))
    start_nm /= one.trajectory.piece_at(start_s).scale
    return wanted_nm if start_nm < minimum_nm - 1e-9 else min(wanted_nm, start_nm - 2e-9)
