"""Pairs that are never in the air on one level, though other errors would put them there.

Their distance on a level says nothing until the event is upon them, so the search needs another.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import ALTITUDE, CLIMB, END, SCALE, SPEED, START, X, Y
from airspace.separation import Minima, all_encounters
from airspace.trajectory import Trajectory, positions
from simulator.results.collisions import Span

ROUNDING_FT = 1e-3
# Pairs further apart in height than this many minima are not followed.
_REACH_IN_HEIGHT = 5

Pair = tuple[int, int]


class Unmet(NamedTuple):
    pair: Pair
    distance_nm: float
    gap_ft: float
    late_nm: float = 0.0
    """How far the second flies in the time by which it enters after the first has left."""


def unmet(flown: Sequence[Trajectory], minima: Minima, reach_nm: float) -> Iterator[Unmet]:
    yield from _one_after_another(flown, minima, reach_nm)
    yield from _one_above_another(flown, minima)


def gaps_ft(first: Trajectory, second: Trajectory, span: Span) -> Iterator[tuple[float, float]]:
    """The ranges through which the difference of their indicated altitudes goes, piece by piece."""
    return ((min(ends_ft), max(ends_ft)) for _, *ends_ft in _stretches(first, second, span))


def _one_after_another(
    flown: Sequence[Trajectory], minima: Minima, reach_nm: float
) -> Iterator[Unmet]:
    if len(flown) < 2:
        return
    entries, exits = (np.array([one.rows[end] for one in flown]) for end in (0, -1))
    places = zip(*positions(exits, exits[:, END]), strict=True)
    for first, (x_nm, y_nm, altitude_ft) in enumerate(places):
        late_nm = (entries[:, START] - exits[first, END]) * entries[:, SPEED] / entries[:, SCALE]
        apart_nm = np.hypot(entries[:, X] - x_nm, entries[:, Y] - y_nm) / entries[:, SCALE]
        gap_ft = np.abs(entries[:, ALTITUDE] - altitude_ft)
        near = (late_nm > 0) & (late_nm + apart_nm < reach_nm)
        for second in np.flatnonzero(near & (gap_ft < minima.vertical_ft - ROUNDING_FT)).tolist():
            pair = min(first, second), max(first, second)
            yield Unmet(pair, apart_nm.item(second), gap_ft.item(second), late_nm.item(second))


def _one_above_another(flown: Sequence[Trajectory], minima: Minima) -> Iterator[Unmet]:
    """Only where a climb or descent that is under way leads through the other's heights."""
    changes_level = [bool(one.rows[:, CLIMB].any()) for one in flown]
    if not any(changes_level):
        return
    column = Minima(minima.horizontal_nm, _REACH_IN_HEIGHT * minima.vertical_ft)
    for met in all_encounters(flown, column):
        if not (changes_level[met.first] or changes_level[met.second]):
            continue
        first, second = flown[met.first], flown[met.second]
        gap_ft, time_s, during_s = min(_least_gaps(first, second, (met.start_s, met.end_s)))
        (low, high), (its_low, its_high) = (_heights_ft(one, during_s) for one in (first, second))
        if max(low - its_high, its_low - high) + ROUNDING_FT < minima.vertical_ft <= gap_ft:
            one, other = first.state_at(time_s), second.state_at(time_s)
            on_map_nm = math.hypot(one.x_nm - other.x_nm, one.y_nm - other.y_nm)
            yield Unmet((met.first, met.second), on_map_nm / first.piece_at(time_s).scale, gap_ft)


def _least_gaps(
    first: Trajectory, second: Trajectory, span: Span
) -> Iterator[tuple[float, float, float]]:
    """For each stretch: the least gap in height, when that is, and a time within the stretch."""
    for (start_s, end_s), before, after in _stretches(first, second, span):
        gap_ft, time_s = min((abs(before), start_s), (abs(after), end_s))
        yield gap_ft * (before * after > 0), time_s, (start_s + end_s) / 2


def _stretches(
    first: Trajectory, second: Trajectory, span: Span
) -> Iterator[tuple[Span, float, float]]:
    """Each time in which neither begins a piece, and the gap in height at its two ends."""
    time_s, end_s = span
    while True:
        one, other = first.piece_at(time_s), second.piece_at(time_s)
        until_s = min([end_s, *(piece.end_s for piece in (one, other) if piece.end_s > time_s)])
        before, after = (
            one.state_at(at_s).altitude_ft - other.state_at(at_s).altitude_ft
            for at_s in (time_s, until_s)
        )
        yield (time_s, until_s), before, after
        if (time_s := until_s) >= end_s:
            return


def _heights_ft(trajectory: Trajectory, time_s: float) -> tuple[float, float]:
    """The lowest and the highest of the unbroken climb, descent or level flight at that time."""
    rows = trajectory.rows
    senses = np.sign(rows[:, CLIMB])
    spells = np.cumsum(np.diff(senses, prepend=senses[0]) != 0)
    own = rows[spells == spells[rows[:, START].searchsorted(time_s, side="right") - 1]]
    end_ft = own[-1, ALTITUDE] + own[-1, CLIMB] * (own[-1, END] - own[-1, START])
    return min(own[0, ALTITUDE], end_ft), max(own[0, ALTITUDE], end_ft)
