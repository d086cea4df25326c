"""Each flight's life as a SimPy process: announcement, entry, handoffs and exit."""

from collections import deque
from collections.abc import Callable, Generator, Iterable

import simpy

from airspace.clearances import Clearance
from airspace.flight import Flight
from airspace.sectors import Airspace
from airspace.visits import Visit, visits
from controllers.api.aircraft import Issued
from scenarios import Scenario
from simulator.core.clock import FLIGHTS, At
from simulator.core.truth import KnownFlight
from simulator.results.events import Event, Kind

Process = Generator[simpy.Event, None, None]


class Traffic:
    """All flights of a run. `present` holds those announced or in the air."""

    def __init__(
        self,
        env: simpy.Environment,
        scenario: Scenario,
        airspace: Airspace,
        flights: Iterable[KnownFlight],
        log: list[Event],
    ) -> None:
        self.env, self.scenario, self.airspace, self.log = env, scenario, airspace, log
        self.strips = [Strip(self, flight) for flight in flights]
        self.present: dict[str, Strip] = {}
        self.completed = 0
        self._waiting = deque(sorted(self.strips, key=lambda strip: strip.time_s))
        env.process(self._announce())

    @property
    def next_announcement_s(self) -> float | None:
        return self._waiting[0].time_s if self._waiting else None

    def _announce(self) -> Process:
        while self._waiting:
            yield At(self.env, self._waiting[0].time_s, FLIGHTS)
            strip = self._waiting.popleft()
            self.present[strip.callsign] = strip
            strip.start()


class Strip:
    """One flight's progress: its trajectory, its owner and the handoff under way."""

    def __init__(self, traffic: Traffic, flight: KnownFlight) -> None:
        self._traffic, self._known = traffic, flight
        self.belief, self.reported = flight.belief, flight.reported
        self.callsign = flight.nominal.plan.callsign
        due_s = flight.nominal.planned.start_s - traffic.scenario.announce_s
        self.time_s = max(float(traffic.env.now), min(due_s, flight.truth.planned.start_s))
        """The time of its latest step."""
        self.owner: str | None = None
        self.owners: list[Visit] = []
        """Who has owned it since when, from its entry on."""
        self.history: tuple[Issued, ...] = ()
        self.airborne = False
        self.completed = False
        self._ahead: deque[Visit] = deque()
        self._offer: Visit | None = None
        self._accepted = False

    @property
    def flight(self) -> Flight:
        """What it really flies."""
        return self._known.truth

    def start(self) -> None:
        self._plan_visits()
        self._process = self._traffic.env.process(self._live())

    def give(self, clearance: Clearance, sector: str, time_s: float) -> None:
        """Issues a clearance, unless it changes nothing. Raises ClearanceError."""
        delivery = self._known.transmit(clearance, time_s)
        if delivery is None:
            return
        self.time_s = time_s
        self.history += (Issued(clearance, sector, time_s, delivery.expected_s),)
        given = Event(
            time_s,
            "clearance",
            sector,
            self.callsign,
            detail=str(clearance),
            reason=str(clearance.reason),
        )
        self._traffic.log.append(given)
        if delivery.missed:
            self._traffic.log.append(given._replace(kind="missed", reason=delivery.missed))
        self._process.interrupt()

    def _live(self) -> Process:
        planned_for = self.flight
        while not self.completed:
            if planned_for is not self.flight:
                planned_for = self.flight
                self._plan_visits()
            time_s, step = self._next_step()
            try:
                yield At(self._traffic.env, time_s, FLIGHTS)
            except simpy.Interrupt:
                continue
            self.time_s = max(self.time_s, time_s)
            step()

    def _plan_visits(self) -> None:
        trajectory, airspace = self.flight.trajectory, self._traffic.airspace
        if self.airborne:
            self._ahead = deque(visits(airspace, trajectory, self.time_s, self.owner))
            if self._ahead[0].sector == self.owner:
                self._ahead.popleft()
            if self._offer and (not self._ahead or self._ahead[0].sector != self._offer.sector):
                self._note("cancel", self.owner, self._offer.sector)
                self._offer, self._accepted = None, False
            return
        self._ahead = deque(visits(airspace, trajectory, trajectory.start_s))
        first = next((visit.sector for visit in self._ahead if visit.sector), None)
        if first != self.owner:
            self.owner = first
            self._note("announce", first)

    def _next_step(self) -> tuple[float, Callable[[], None]]:
        if not self.airborne:
            return self.flight.trajectory.start_s, self._enter
        if not self._ahead:
            return self.flight.trajectory.end_s, self._exit
        crossing_s, sector = self._ahead[0]
        if self.owner is None or sector is None or self._accepted:
            return crossing_s, self._cross
        if self._offer is None:
            return crossing_s - self._traffic.scenario.handoff_offer_s, self._make_offer
        answer_s = self._offer.start_s + self._traffic.scenario.handoff_response_s
        return min(answer_s, crossing_s), self._accept

    def _enter(self) -> None:
        self.airborne = True
        self._take_next_owner()
        self._note("enter", self.owner)

    def _make_offer(self) -> None:
        self._offer = Visit(self.time_s, self._ahead[0].sector)
        self._note("offer", self.owner, self._offer.sector)

    def _accept(self) -> None:
        self._accepted = True
        self._note("accept", self._ahead[0].sector, self.owner)

    def _cross(self) -> None:
        previous = self.owner
        self._take_next_owner()
        if previous and self.owner:
            self._note("transfer", previous, self.owner)
        else:
            self._note("release" if previous else "assume", previous or self.owner)

    def _take_next_owner(self) -> None:
        self.owner = self._ahead.popleft().sector
        self.owners.append(Visit(self.time_s, self.owner))
        self._offer, self._accepted = None, False

    def _exit(self) -> None:
        self._note("exit", self.owner)
        self.completed = True
        self._traffic.completed += 1
        del self._traffic.present[self.callsign]

    def _note(self, kind: Kind, sector: str | None, other_sector: str | None = None) -> None:
        self._traffic.log.append(Event(self.time_s, kind, sector, self.callsign, other_sector))
