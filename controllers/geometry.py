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

from airspace.trajectory import ACCELERATION, CURVATURE, END, SCALE, SPEED, START
from airspace.units import SECONDS_PER_HOUR, Floats, Ints
from controllers.aircraft import Aircraft

__all__ = ["Crossings", "SpeedGeometry", "forbidden_ratios"]

Vectors = NDArray[np.complex128]
"""Points and directions in the plane, as x + iy."""

# Stands in for a path without end.
_FAR_NM = 1e8
# How closely chords follow a turn or a change of speed.
_CHORD_ERROR_NM = 0.01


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
    first_from, first_to, second_from, second_to, _ = np.broadcast_arrays(
        *(np.clip(end, 0.0, _FAR_NM) for end in (*first_span_nm, *second_span_nm)), offset_nm.real
    )
    # The region is convex, so the ratio is extreme on a tangent from the origin or on an edge.
    ratios = []
    with np.errstate(divide="ignore", invalid="ignore"):
        tangent_squared = np.abs(offset_nm) ** 2 - radius**2
        crossing = _cross(first_direction, second_direction)
        for side in (1j, -1j):
            reach = -offset_nm * (tangent_squared + side * radius * np.sqrt(tangent_squared))
            reach /= np.abs(offset_nm) ** 2
            first = _cross(reach, second_direction) / crossing
            second = _cross(reach, first_direction) / crossing
            inside = (first >= first_from) & (first <= first_to)
            inside &= (second >= second_from) & (second <= second_to)
            ratios.append(np.where(inside, first / second, np.nan))
        for first in (first_from, first_to):
            gap = offset_nm + first * first_direction
            ratios += [
                first / end
                for end in _within(gap, second_direction, radius, second_from, second_to)
            ]
        for second in (second_from, second_to):
            gap = second * second_direction - offset_nm
            ratios += [
                end / second for end in _within(gap, first_direction, radius, first_from, first_to)
            ]
    low, high = np.fmin.reduce(ratios), np.fmax.reduce(ratios)
    empty = (first_to <= first_from) | (second_to <= second_from) | ~(high > low)
    return np.where(empty, np.nan, low), np.where(empty, np.nan, high)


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


class SpeedGeometry:
    """Forbidden speed ratios of aircraft that keep their predicted ground tracks, of any shape.

    Each aircraft takes one speed, between its `low_kt` and `high_kt`, when it responds. Intervals
    are exact for two that respond together, or if one of the two has a single speed. Otherwise
    they cover every speed in the range, and so are wider than they need be.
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
        self._start_s = np.array([one.responds_at_s for one in aircraft])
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
        earliest_s = (self._start_s[both] + spans[:, 0] / self._high[both]).max(axis=0)
        latest_s = (self._start_s[both] + spans[:, 1] / self._low[both]).min(axis=0)
        live = (earliest_s < latest_s) & (spans[:, 0] < spans[:, 1]).all(axis=0)
        query, i, j = query[live], i[live], j[live]
        low, high = self._ratios(i, j, a[live], b[live], spans[..., live], separation_nm[query])
        reachable = (high > self._low[i] / self._high[j]) & (low < self._high[i] / self._low[j])
        return _merged(query[reachable], low[reachable], high[reachable])

    def _span(self, who: Ints, chord: Ints, from_s: Floats, until_s: Floats) -> list[Floats]:
        """The part of each chord that its aircraft can be on within the window."""
        start_s = self._start_s[who]
        return [
            np.maximum(self._chords.from_nm[chord], self._low[who] * (from_s - start_s)),
            np.minimum(self._chords.to_nm[chord], self._high[who] * (until_s - start_s)),
        ]

    def _ratios(
        self, i: Ints, j: Ints, a: Ints, b: Ints, spans: Floats, separation_nm: Floats
    ) -> tuple[Floats, Floats]:
        chords = self._chords
        radius = separation_nm + chords.error_nm[a] + chords.error_nm[b]
        radius *= (chords.scale[a] + chords.scale[b]) / 2
        # Counts distance from one instant, by moving the start of the one whose speed is surer.
        lag_s = self._start_s[j] - self._start_s[i]
        shift_first = self._high[i] - self._low[i] < self._high[j] - self._low[j]
        ends = []
        for speed in (self._low, self._high) if lag_s.any() else (self._low,):
            first_nm = np.where(shift_first, -speed[i] * lag_s, 0.0)
            second_nm = np.where(shift_first, 0.0, speed[j] * lag_s)
            offset = chords.origin[a] - first_nm * chords.direction[a]
            offset -= chords.origin[b] - second_nm * chords.direction[b]
            ends.append(
                forbidden_ratios(
                    offset,
                    chords.direction[a],
                    chords.direction[b],
                    radius,
                    (spans[0, 0] + first_nm, spans[0, 1] + first_nm),
                    (spans[1, 0] + second_nm, spans[1, 1] + second_nm),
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
    rows = aircraft.trajectory.rows
    since, until = np.maximum(rows[:, START], start_s), np.minimum(rows[:, END], end_s)
    ahead = until > since + 1e-6
    rows, since, until = rows[ahead], since[ahead], until[ahead]
    bend = np.abs(rows[:, ACCELERATION]) + rows[:, SPEED] ** 2 * np.abs(rows[:, CURVATURE])
    counts = np.ceil((until - since) * np.sqrt(bend / (8 * _CHORD_ERROR_NM))).clip(1).astype(int)
    piece = np.repeat(np.arange(len(rows)), counts)
    step_s = ((until - since) / counts)[piece]
    times_s = since[piece] + step_s * (np.arange(len(piece)) - (np.cumsum(counts) - counts)[piece])
    x_nm, y_nm, _ = aircraft.trajectory.positions([times_s, times_s + step_s])
    near, far = x_nm + 1j * y_nm
    # A recorded aircraft may stand still, and a direction must not vanish.
    direction = np.where(far == near, 1e-9, far - near) / (speed * step_s)
    from_nm = speed * (times_s - start_s)
    return _Chords(
        near - from_nm * direction,
        direction,
        from_nm,
        from_nm + speed * step_s,
        rows[piece, SCALE],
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
