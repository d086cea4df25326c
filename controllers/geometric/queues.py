"""The order at each restriction, and the crossing times that (8), (9), (12) and (13) relate."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from controllers import Crossing, Picture, Restriction
from controllers.geometric.fleet import Fleet


class Arrival(NamedTuple):
    """It crosses `flight_s` after `start_s`. That time goes as 1 / (v sin angle): (10) and (11)."""

    aircraft: int | None
    """None for the last crossing, which has happened."""
    callsign: str
    start_s: float
    flight_s: float
    angle: float | None
    """Between its track and the line, if a turn changes that."""
    gap_s: float
    gap_is_distance: bool


class InTrail(NamedTuple):
    restriction: str
    leader: Arrival
    follower: Arrival


class Queues:
    """The order is first come, first served, as predicted in `served`, until it is changed."""

    def __init__(self, fleet: Fleet, served: Picture) -> None:
        self._fleet = fleet
        self._ranks: dict[tuple[str, str], float] = {}
        self._swapped: set[tuple[str, frozenset[str]]] = set()
        self.margins_s: dict[str, float] = {}
        """For the restrictions that are in the program."""
        for restriction in fleet.picture.restrictions:
            self._ordered(restriction, served)

    def pairs(self, after: Picture) -> Iterator[InTrail]:
        for restriction in after.restrictions:
            if restriction.name not in self.margins_s:
                continue
            arrivals = [
                self._arrival(restriction, after, crossing)
                for crossing in self._ordered(restriction, after)
            ]
            if last := restriction.last_crossing:
                gap_s = restriction.required_gap_s(last)
                arrivals.insert(
                    0, Arrival(None, last.callsign, last.time_s, 0.0, None, gap_s, False)
                )
            for leader, follower in pairwise(arrivals):
                if leader.callsign != follower.callsign:
                    yield InTrail(restriction.name, leader, follower)

    def swap(self, pair: InTrail) -> bool:
        """Lets the follower go first, unless that has been tried."""
        names = pair.leader.callsign, pair.follower.callsign
        tried = pair.restriction, frozenset(names)
        if pair.leader.aircraft is None or tried in self._swapped:
            return False
        self._swapped.add(tried)
        one, other = ((pair.restriction, name) for name in names)
        self._ranks[one], self._ranks[other] = self._ranks[other], self._ranks[one]
        return True

    def _ordered(self, restriction: Restriction, picture: Picture) -> list[Crossing]:
        crossings = picture.crossings(restriction)
        for place, crossing in enumerate(crossings):
            key = restriction.name, crossing.callsign
            self._ranks.setdefault(key, crossing.time_s + 1e-6 * place)
        return sorted(crossings, key=lambda one: self._ranks[restriction.name, one.callsign])

    def _arrival(self, restriction: Restriction, after: Picture, crossing: Crossing) -> Arrival:
        index = after.index(crossing.callsign)
        flyer, aircraft = self._fleet.flyers[index], after.aircraft[index]
        start_s = min(flyer.start_s, crossing.time_s)
        angle = None
        if restriction.kind == "line" and flyer.steers_at(aircraft, crossing.time_s):
            near, far = (complex(*end) for end in restriction.points)
            track = aircraft.trajectory.piece_at(crossing.time_s).direction
            angle = (track - cmath.phase(far - near)) % math.pi
            angle = angle if math.sin(angle) > 1e-3 else None
        gap_s = restriction.required_gap_s(crossing)
        faster = crossing._replace(speed_kt=2 * crossing.speed_kt)
        return Arrival(
            index,
            crossing.callsign,
            start_s,
            max(crossing.time_s - start_s, 1e-3),
            angle,
            gap_s,
            restriction.required_gap_s(faster) < gap_s,
        )
