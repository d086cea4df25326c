"""The order at each restriction, and the crossing times that (8), (9), (12) and (13) relate."""

import cmath
import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from controllers import Crossing, Picture, Restriction
from controllers.geometric.fleet import Fleet


class Ticket(NamedTuple):
    """A place in a queue. A route that comes back has several."""

    restriction: str
    callsign: str
    number: int


class Arrival(NamedTuple):
    """It crosses `flight_s` after `start_s`. That time goes as 1 / (v sin angle): (10) and (11)."""

    aircraft: int | None
    """None for the last crossing, which has happened."""
    ticket: Ticket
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
        self._ranks: dict[Ticket, tuple[float, Ticket]] = {}
        self._swapped: set[frozenset[Ticket]] = set()
        self.margins_s: dict[str, float] = {}
        """For the restrictions that are in the program."""
        for restriction in fleet.picture.restrictions:
            self._ordered(restriction, served)

    def pairs(self, after: Picture) -> Iterator[InTrail]:
        for restriction in after.restrictions:
            if restriction.name not in self.margins_s:
                continue
            arrivals = [
                self._arrival(restriction, after, ticket, crossing)
                for ticket, crossing in self._ordered(restriction, after)
            ]
            if last := restriction.last_crossing:
                gap_s = restriction.required_gap_s(last)
                ticket = Ticket(restriction.name, last.callsign, -1)
                arrivals.insert(0, Arrival(None, ticket, last.time_s, 0.0, None, gap_s, False))
            for leader, follower in pairwise(arrivals):
                if leader.ticket.callsign != follower.ticket.callsign:
                    yield InTrail(restriction.name, leader, follower)

    def swap(self, pair: InTrail) -> bool:
        """Lets the follower go first, unless that has been tried."""
        one, other = pair.leader.ticket, pair.follower.ticket
        if pair.leader.aircraft is None or frozenset((one, other)) in self._swapped:
            return False
        self._swapped.add(frozenset((one, other)))
        self._ranks[one], self._ranks[other] = self._ranks[other], self._ranks[one]
        return True

    def _ordered(self, restriction: Restriction, picture: Picture) -> list[tuple[Ticket, Crossing]]:
        found = {
            Ticket(restriction.name, aircraft.callsign, number): crossing
            for aircraft in picture
            for number, crossing in enumerate(restriction.crossings(aircraft))
        }
        for ticket, crossing in found.items():
            self._ranks.setdefault(ticket, (crossing.time_s, ticket))
        return sorted(found.items(), key=lambda item: self._ranks[item[0]])

    def _arrival(
        self, restriction: Restriction, after: Picture, ticket: Ticket, crossing: Crossing
    ) -> Arrival:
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
            ticket,
            start_s,
            max(crossing.time_s - start_s, 1e-3),
            angle,
            gap_s,
            restriction.required_gap_s(faster) < gap_s,
        )
