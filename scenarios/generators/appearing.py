"""Gives straight flights levels on which they are separated as they appear."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace.separation import Minima
from airspace.units import SECONDS_PER_HOUR

_MINIMUM_NM = Minima().horizontal_nm
# Nobody is told of the first flights beforehand, and each may be early or late. A controller
# needs this long to see a pair and to part it.
_OPENING_S = 90.0


class Passage(NamedTuple):
    """A straight flight between two points given as x + iy."""

    place: int
    """Each flight enters at the moment when the one before it with this number leaves."""
    entry_s: float
    start: complex
    end: complex
    speed_kt: float
    level: int

    @property
    def velocity(self) -> complex:
        """In NM a second."""
        way = self.end - self.start
        return way / abs(way) * self.speed_kt / SECONDS_PER_HOUR

    @property
    def opening(self) -> tuple[complex, complex]:
        """The ends of the stretch that it flies in the opening of the run."""
        flown = self.velocity * max(_OPENING_S - self.entry_s, 0.0)
        return self.start, self.start + min(flown, self.end - self.start, key=abs)


def separated(passages: Sequence[Passage], levels: Sequence[int]) -> list[Passage]:
    """The same flights, where each that would appear too close has the nearest free level.

    Too close is within the minimum of a flight in the air or, in the opening of the run, on a
    stretch that comes within the minimum of another's. With no level free, it keeps its own.
    """
    result = list(passages)
    places = 1 + max(one.place for one in passages)
    # For each place, its latest flight and where that would have been at 0 s.
    latest: dict[int, Passage] = {}
    origins, velocities = np.full(places, complex(np.inf)), np.zeros(places, dtype=complex)
    opening_reach_nm = 2 * _OPENING_S * max(one.speed_kt for one in passages) / SECONDS_PER_HOUR
    for index in sorted(range(len(passages)), key=lambda index: passages[index].entry_s):
        one, in_opening = passages[index], passages[index].entry_s < _OPENING_S
        apart_nm = np.abs(origins + velocities * one.entry_s - one.start)
        (near,) = (apart_nm < _MINIMUM_NM + in_opening * opening_reach_nm).nonzero()
        if len(near):
            lost = {latest[at].level for at in near.tolist() if apart_nm[at] < _MINIMUM_NM}
            soon = {
                latest[at].level
                for at in near.tolist()
                if in_opening and _gap_nm(one.opening, latest[at].opening) < _MINIMUM_NM
            }
            ranks = [(each in lost, each in soon, abs(each - one.level), each) for each in levels]
            one = result[index] = one._replace(level=min(ranks)[-1])
        latest[one.place], velocity = one, one.velocity
        origins[one.place], velocities[one.place] = one.start - velocity * one.entry_s, velocity
    return result


def _gap_nm(one: tuple[complex, complex], other: tuple[complex, complex]) -> float:
    """The least distance between two straight stretches."""
    if _straddles(one, other) and _straddles(other, one):
        return 0.0
    return min(*(_off_nm(end, other) for end in one), *(_off_nm(end, one) for end in other))


def _straddles(ends: tuple[complex, complex], line: tuple[complex, complex]) -> bool:
    left, right = (((end - line[0]) * (line[1] - line[0]).conjugate()).imag for end in ends)
    return left * right < 0


def _off_nm(point: complex, stretch: tuple[complex, complex]) -> float:
    start, way = stretch[0], stretch[1] - stretch[0]
    share = min(max(((point - start) / way).real, 0.0), 1.0) if way else 0.0
    return abs(start + share * way - point)
