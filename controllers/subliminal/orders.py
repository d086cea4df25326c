"""The separation condition (9) as a choice between linear conditions on two speeds.

Each aircraft has two variables, `faster` and `slower`: its change from the speed that it is
cleared for, in per cent of that speed.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

Pair = tuple[int, int]
Changes = Mapping[int, float]
"""Signed changes in per cent, by index in the picture. Any other aircraft keeps its speed."""

_SOLVER_NOISE = 1e-6


class Room(NamedTuple):
    """How far an aircraft's `faster` and `slower` may go."""

    faster: float
    slower: float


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


Place = tuple[Order, ...]
"""Where two paths meet. One of its orders must hold, and it has none if speed cannot help."""


def separated(places: Sequence[Place], changes: Changes) -> bool:
    return all(any(order.holds(changes) for order in place) for place in places)


def by_ratio(ahead: int, behind: int, ratio: float) -> Order:
    """One end of a forbidden interval, which is a root of the discriminant (5)."""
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


def left_alone(pair: Pair) -> Order:
    """Neither speed changes."""
    return Order(*pair, (Row((-1.0, -1.0, -1.0, -1.0), 0.0),))
