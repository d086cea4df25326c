"""One flight's way through the sectors: its entry, its handoffs and its exit."""

import math
from copy import copy

from airspace.intent.clearances import Clearance
from airspace.intent.flight import Flight
from airspace.trajectory import Trajectory
from airspace.volumes.sectors import Visit
from controllers.api.aircraft import Issued
from simulator.core.flights.truth import KnownFlight
from simulator.core.setup import Setup
from simulator.results.events import Event, Kind


class Strip:
    """Its values are replaced and never changed, so a shallow copy is independent."""

    def __init__(
        self, number: int, known: KnownFlight, time_s: float, setup: Setup, log: list[Event]
    ) -> None:
        self.number = number
        """Its place among the scenario's flights."""
        self.known, self.callsign = known, known.nominal.plan.callsign
        self.time_s = time_s
        """The time of its latest step."""
        self.owner: str | None = None
        self.owners: tuple[Visit, ...] = ()
        """Who has owned it since when, from its entry on."""
        self.history: tuple[Issued, ...] = ()
        self.airborne = self.completed = False
        self.removed_s = math.inf
        """When a script took it out of the run."""
        self.alarms = 0
        """How often the clock has been set for it. Only the latest alarm counts."""
        self._scenario, self._airspace, self._log = setup.scenario, setup.world.airspace, log
        self._ahead: tuple[Visit, ...] = ()
        self._planned_for: Flight | None = None
        self._offer: Visit | None = None
        self._accepted = False

    @property
    def flight(self) -> Flight:
        """What it really flies, but for its straying."""
        return self.known.truth

    def forked(self, log: list[Event]) -> "Strip":
        strip = copy(self)
        strip.known, strip._log = copy(self.known), log
        return strip

    def give(self, clearance: Clearance, sector: str, time_s: float, radio: bool) -> bool:
        """Issues a clearance, and says whether it changes anything. Raises ClearanceError."""
        delivery = self.known.transmit(clearance, time_s, radio)
        if delivery is None:
            return False
        self.time_s = time_s
        self.history += (Issued(clearance, sector, time_s, delivery.expected_s),)
        detail, reason = str(clearance), str(clearance.reason)
        given = Event(time_s, "clearance", sector, self.callsign, detail=detail, reason=reason)
        self._log.append(given)
        if delivery.missed:
            self._log.append(given._replace(kind="missed", reason=delivery.missed))
        return True

    def look_ahead(self) -> None:
        """Finds the sectors that it will pass, if its trajectory has changed."""
        if self._planned_for is self.flight:
            return
        self._planned_for, trajectory = self.flight, self.flight.trajectory
        if not self.airborne:
            self._ahead = tuple(self._airspace.visits(trajectory, trajectory.start_s))
            first = next((visit.sector for visit in self._ahead if visit.sector), None)
            if first != self.owner:
                self.owner = first
                self._note("announce", first)
            return
        if self._airspace.undivided:
            return
        ahead = self._airspace.visits(trajectory, self.time_s, self.owner)
        self._ahead = tuple(ahead[1:] if ahead[0].sector == self.owner else ahead)
        if self._offer and (not self._ahead or self._ahead[0].sector != self._offer.sector):
            self._note("cancel", self.owner, self._offer.sector)
            self._offer, self._accepted = None, False

    def next_step(self) -> tuple[float, Kind]:
        if not self.airborne:
            return self.flight.trajectory.start_s, "enter"
        if not self._ahead:
            return self.flight.trajectory.end_s, "exit"
        crossing_s, sector = self._ahead[0]
        if self.owner is None or sector is None or self._accepted:
            return crossing_s, "transfer"
        if self._offer is None:
            return crossing_s - self._scenario.handoff_offer_s, "offer"
        return min(self._offer.start_s + self._scenario.handoff_response_s, crossing_s), "accept"

    def take_step(self) -> None:
        time_s, step = self.next_step()
        self.time_s = max(self.time_s, time_s)
        if step == "enter":
            self.airborne = True
            self._take_next_owner()
            self._note("enter", self.owner)
        elif step == "offer":
            self._offer = Visit(self.time_s, self._ahead[0].sector)
            self._note("offer", self.owner, self._offer.sector)
        elif step == "accept":
            self._accepted = True
            self._note("accept", self._ahead[0].sector, self.owner)
        elif step == "transfer":
            self._cross()
        else:
            self._note("exit", self.owner)
            self.completed = True
            self.known.forget_belief()

    def remove(self, time_s: float) -> None:
        self.time_s = self.removed_s = time_s
        self._log.append(Event(time_s, "exit", self.owner, self.callsign, detail="removed"))
        self.known.forget_belief()

    def flown(self, until_s: float) -> Trajectory:
        """Its true trajectory up to a time, by which it must have begun."""
        trajectory, until_s = self.known.actual, min(until_s, self.removed_s)
        return (
            trajectory if self.completed or until_s == math.inf else trajectory.continued(until_s)
        )

    def has_begun(self, time_s: float) -> bool:
        return self.flight.entry_s < min(time_s, self.removed_s)

    def _cross(self) -> None:
        previous = self.owner
        self._take_next_owner()
        if previous and self.owner:
            self._note("transfer", previous, self.owner)
        else:
            self._note("release" if previous else "assume", previous or self.owner)

    def _take_next_owner(self) -> None:
        self.owner, self._ahead = self._ahead[0].sector, self._ahead[1:]
        self.owners += (Visit(self.time_s, self.owner),)
        self._offer, self._accepted = None, False

    def _note(self, kind: Kind, sector: str | None, other_sector: str | None = None) -> None:
        self._log.append(Event(self.time_s, kind, sector, self.callsign, other_sector))
