"""Separation as a choice between linear conditions on two speeds.

Each aircraft has two variables, `faster` and `slower`: its change from the speed that it is
cleared for, in per cent of that speed.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from airspace.units import Bools, Floats, Ints
from controllers.geometry import SpeedGeometry

Pair = tuple[int, int]
Changes = Mapping[int, float]
"""Signed changes in per cent, by index in the picture. Any other aircraft keeps its speed."""

_SOLVER_NOISE = 1e-6


class Room(NamedTuple):
    """How far an aircraft's `faster` and `slower` may go."""

    faster: float
    slower: float


def rooms_between(low_kt: Floats, speeds_kt: Floats, high_kt: Floats) -> list[Room]:
    faster, slower = 100 * (high_kt / speeds_kt - 1), 100 * (1 - low_kt / speeds_kt)
    return list(map(Room, faster.tolist(), slower.tolist()))


class Row(NamedTuple):
    """The gains, times `faster` and `slower` of the one ahead and the one behind, reach `need`."""

    gains: tuple[float, float, float, float]
    need: float

    def gain(self, ahead: float, behind: float) -> float:
        parts = (max(ahead, 0.0), max(-ahead, 0.0), max(behind, 0.0), max(-behind, 0.0))
        return sum(gain * part for gain, part in zip(self.gains, parts, strict=True))


class Order(NamedTuple):
    """One way to keep a pair apart at one place. It holds if all its rows do."""

    ahead: int
    behind: int
    rows: tuple[Row, ...]
    ratio: float | None = None
    """If it is just q_behind ≤ ratio · q_ahead, with q relative to the cleared speeds."""

    def holds(self, changes: Changes) -> bool:
        ahead, behind = changes.get(self.ahead, 0.0), changes.get(self.behind, 0.0)
        return all(row.gain(ahead, behind) >= row.need - _SOLVER_NOISE for row in self.rows)

    def within_reach(self, rooms: Sequence[Room]) -> bool:
        ahead, behind = rooms[self.ahead].faster, -rooms[self.behind].slower
        return all(row.gain(ahead, behind) >= row.need for row in self.rows)

    def always_holds(self, rooms: Sequence[Room]) -> bool:
        ahead, behind = rooms[self.ahead], rooms[self.behind]
        return self.holds({self.ahead: -ahead.slower, self.behind: behind.faster})


Place = tuple[Order, ...]
"""Where two paths meet. One of its orders must hold, and it has none if speed cannot help."""


def separated(places: Sequence[Place], changes: Changes) -> bool:
    return all(any(order.holds(changes) for order in place) for place in places)


def separated_on_grid(places: Sequence[Place], pair: Pair, grids: Mapping[int, Floats]) -> Bools:
    """`separated`, with a row for each change of the first and a column for each of the second."""
    changes = {pair[0]: grids[pair[0]][:, None], pair[1]: grids[pair[1]]}
    everywhere = np.ones((len(grids[pair[0]]), len(grids[pair[1]])), dtype=bool)
    for place in places:
        here = np.zeros_like(everywhere)
        for order in place:
            ahead, behind = changes[order.ahead], changes[order.behind]
            parts = [part.clip(0.0) for part in (ahead, -ahead, behind, -behind)]
            holds = np.ones_like(everywhere)
            for gains, need in order.rows:
                holds &= sum(gain * part for gain, part in zip(gains, parts, strict=True)) >= need
            here |= holds
        everywhere &= here
    return everywhere


def by_ratio(ahead: int, behind: int, ratio: float) -> Order:
    """One end of a forbidden interval, which is a root of the pair's discriminant."""
    return Order(ahead, behind, (Row((ratio, -ratio, -1.0, 1.0), 100 * (1 - ratio)),), ratio)


def by_time(
    pair: Pair, lag_s: float, times_s: Sequence[tuple[float, float]], rooms: Sequence[Room]
) -> Order:
    """For two that start `lag_s` apart: a / q_ahead ≤ lag + b / q_behind, for each (a, b).

    Clearing the fractions leaves one product of the two changes. It is bounded on the safe side,
    and exactly for no change and for the most that helps.
    """
    ahead, behind = pair
    up_ahead, up_behind = rooms[ahead].faster / 100, rooms[behind].faster / 100
    if lag_s > 0:
        product = (0.0, -lag_s * up_behind, 0.0, -lag_s * up_ahead)
    else:
        product = (0.0, lag_s * rooms[behind].slower / 100, lag_s * up_ahead, 0.0)
    rows = []
    for a, b in times_s:
        scale = max(abs(lag_s + b), abs(lag_s - a), 1.0)
        linear = (lag_s + b, -lag_s - b, lag_s - a, a - lag_s)
        g1, g2, g3, g4 = ((one + other) / scale for one, other in zip(linear, product, strict=True))
        rows.append(Row((g1, g2, g3, g4), 100 * (a - b - lag_s) / scale))
    return Order(ahead, behind, tuple(rows))


def staggered(
    geometry: SpeedGeometry,
    first: Ints,
    second: Ints,
    limits: Floats,
    speeds_kt: Floats,
    rooms: Sequence[Room],
) -> Iterator[tuple[int, list[Order]]]:
    """For pairs that respond at different times: each place's query, and its two orders.

    The rows of `limits` are each query's separation, and the start and end of its window.
    """
    faster, slower = np.array(rooms).T / 100
    # The trials scale the first speed: by 1, to both ends of the reach, and to equal the
    # second, where the lead of two in trail has a kink.
    least = 0.999 * (1 - slower[first]) / (1 + faster[second])
    most = 1.001 * (1 + faster[first]) / (1 - slower[second])
    one_kt, other_kt = speeds_kt[first], speeds_kt[second]
    equal = other_kt / one_kt
    distinct = (equal > least + 1e-5) & (equal < most - 1e-5) & (np.abs(equal - 1) > 1e-5)
    trials = np.column_stack(
        [np.ones_like(least), least, most, np.where(distinct, equal, (1 + least) / 2)]
    )
    trials_kt = (trials * one_kt[:, None], np.ones_like(trials) * other_kt[:, None])
    radius_nm, from_s, until_s = limits
    leads = geometry.leads(first, second, radius_nm, from_s, until_s, trials_kt)
    for query, least_s, most_s in zip(*leads, strict=True):
        i, j = int(first[query]), int(second[query])
        lag_s = float(geometry.start_s[j] - geometry.start_s[i])
        paces = 1 / trials[query]
        first_ahead = _chords(paces, least_s - lag_s)
        second_ahead = [(b, a) for a, b in _chords(paces, most_s - lag_s)]
        both = [
            by_time((i, j), lag_s, first_ahead, rooms),
            by_time((j, i), -lag_s, second_ahead, rooms),
        ]
        yield int(query), both


def left_alone(pair: Pair) -> Order:
    """Neither speed changes."""
    return Order(*pair, (Row((-1.0, -1.0, -1.0, -1.0), 0.0),))


def _chords(paces: Floats, leads_s: Floats) -> list[tuple[float, float]]:
    """For each two neighbouring trials, the a and b for which their leads are b − a · pace."""
    order = np.argsort(paces)
    paces, leads_s = paces[order], leads_s[order]
    a = -np.diff(leads_s) / np.diff(paces)
    return list(zip(a.tolist(), (leads_s[1:] + a * paces[1:]).tolist(), strict=True))
