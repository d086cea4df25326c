"""All flights of a run: those to come, those present, and those that have left."""

import heapq
import math
from collections.abc import Mapping
from copy import copy
from operator import attrgetter
from typing import NamedTuple

from airspace.intent.clearances import Clearance
from airspace.separation import Encounter, SeparationSearch, encounters_of_few
from controllers.api.roster import indexed
from simulator.core.clock import FLIGHTS, Clock, Due
from simulator.core.draws import Draws
from simulator.core.flights.chance import Chance
from simulator.core.flights.strip import Strip
from simulator.core.flights.truth import realised
from simulator.core.setup import Setup
from simulator.results.events import Event

# No flight comes earlier than by this many deviations, so until then it need not be drawn.
_EARLIEST_SDS = 10.0
_FEW = 100
_NUMBER, _STRAYING = attrgetter("number"), attrgetter("known.straying")


class _Waiting(NamedTuple):
    announced_s: float
    number: int
    entry_s: float


class Roll(NamedTuple):
    """The flights that are present, each with a place. It serves until one comes or goes."""

    strips: list[Strip]
    callsigns: list[str]
    places: Mapping[str, int]


class Traffic:
    """It sets the clock for each flight's next step. Work on a flight begins when it is near."""

    def __init__(self, setup: Setup, chance: Chance) -> None:
        self.log: list[Event] = []
        self.present: dict[str, Strip] = {}
        """The flights that are announced or in the air."""
        self.departed: list[Strip] = []
        """In the order in which they left, or were removed."""
        self.removed: frozenset[str] = frozenset()
        self.gone = 0
        """How many have left or been removed, even before they were announced."""
        self.changed_s = math.inf
        """From when on a trajectory is other than the safety nets last saw it."""
        self.cleared: dict[Strip, None] = {}
        """In order, those whose next steps are still as they were before a clearance."""
        self.chance = chance
        self._order = setup.world.entry_order
        self._setup, self._flights = setup, setup.world.flights
        self._waiting: list[_Waiting] = []
        self._roll: Roll | None = None
        self._drawn = 0
        """How many flights, in order of their filed entry, have been given their real one."""
        self._announcements = 0
        self._lead_s = max(_EARLIEST_SDS * setup.errors.entry_time_sd_s, setup.scenario.announce_s)
        self._start_s = self._first_moment_s()
        self.clock = Clock(self._start_s)
        self._await_announcement()

    def forked(self) -> "Traffic":
        """Flights that have left change no more, so the two share them."""
        traffic = copy(self)
        traffic.log, traffic.departed = self.log.copy(), self.departed.copy()
        traffic.present = {name: one.forked(traffic.log) for name, one in self.present.items()}
        traffic._waiting, traffic.clock = self._waiting.copy(), self.clock.copy()
        traffic._roll, traffic.cleared = None, {}
        return traffic

    def redraw(self, draws: Draws, time_s: float) -> None:
        """Draws anew all that has not happened by `time_s`."""
        self.chance, self._start_s = self.chance.redrawn(draws, time_s), time_s
        self.changed_s = time_s
        for strip in self.present.values():
            strip.known = strip.known.redrawn(self.chance, time_s)
            strip.time_s = time_s
            strip.look_ahead()
            self._await_step(strip)
        numbers = [one.number for one in self._waiting]
        self._waiting = []
        for number in numbers:
            self._draw_entry(number)
        self._await_announcement()

    def add(self, setup: Setup, time_s: float) -> None:
        """Takes in the last flight of a new set-up."""
        self._setup, self._flights = setup, setup.world.flights
        filed = self._flights[-1]
        # One that appears now is no forecast, and so has no error.
        entry_s = time_s if filed.entry_s == time_s else max(time_s, self.chance.entry_s(filed))
        announced_s = max(time_s, min(filed.entry_s - setup.scenario.announce_s, entry_s))
        heapq.heappush(self._waiting, _Waiting(announced_s, len(self._flights) - 1, entry_s))
        self._await_announcement()

    def remove(self, callsign: str, time_s: float) -> bool:
        """Takes out a flight that is present or to come. Says whether there is one."""
        if strip := self.present.get(callsign):
            strip.remove(time_s)
            self._let_go(strip)
        else:
            to_come = [*self._order[self._drawn :], *(one.number for one in self._waiting)]
            number = next((n for n in to_come if self._flights[n].plan.callsign == callsign), None)
            if number is None:
                return False
            rest = tuple(one for one in self._order[self._drawn :] if one != number)
            self._order = self._order[: self._drawn] + rest
            self._waiting = sorted(one for one in self._waiting if one.number != number)
            self._await_announcement()
        self.removed |= {callsign}
        self.gone += 1
        return True

    def encounters(self, since_s: float, until_s: float) -> tuple[list[Strip], list[Encounter]]:
        """The flights in the air between two past times, and their true encounters then."""
        strips = [strip for strip in self.present.values() if strip.airborne]
        for strip in reversed(self.departed):
            if strip.time_s <= since_s:
                break
            if strip.has_begun(until_s):
                strips.append(strip)
        strips.sort(key=_NUMBER)
        world = self._setup.world
        is_plain = not (self.removed or world.has_tolerances or any(map(_STRAYING, strips)))
        if is_plain and len(strips) <= _FEW:
            dossiers = [strip.known.truth.dossier for strip in strips]
            return strips, encounters_of_few(dossiers, since_s, until_s, world.minima)
        flown = [strip.flown(math.inf) for strip in strips]
        return strips, SeparationSearch(flown, since_s, until_s).encounters(world.minima)

    def roll(self) -> Roll:
        if self._roll is None:
            callsigns = list(self.present)
            self._roll = Roll(list(self.present.values()), callsigns, indexed(callsigns))
        return self._roll

    def strips(self) -> list[Strip]:
        """Of all flights that have been announced, in the scenario's order."""
        return sorted([*self.departed, *self.present.values()], key=_NUMBER)

    def next_announcement_s(self) -> float | None:
        order = self._order
        while self._drawn < len(order):
            earliest_s = max(
                self._start_s, self._flights[order[self._drawn]].entry_s - self._lead_s
            )
            if self._waiting and earliest_s > self._waiting[0].announced_s:
                break
            self._draw_entry(order[self._drawn])
            self._drawn += 1
        return self._waiting[0].announced_s if self._waiting else None

    def give(self, strip: Strip, clearance: Clearance, time_s: float) -> None:
        """Issues a clearance in the name of the flight's owner. Raises ClearanceError.

        `heed_clearances` must follow before the clock goes on.
        """
        if not strip.owner:
            return
        radio = not (strip.airborne and self.chance.is_out("radio", strip.owner, time_s))
        if strip.give(clearance, strip.owner, time_s, radio):
            self.changed_s, self.cleared[strip] = time_s, None

    def heed_clearances(self) -> None:
        """Each flight is flown anew only here, once for all the clearances of an instant."""
        for strip in self.cleared:
            strip.look_ahead()
            self._await_step(strip)
        self.cleared = {}

    def wake(self, due: Due) -> None:
        if due.what == "announcement":
            if due.number == self._announcements:
                self._announce()
            return
        strip = self.present.get(due.callsign)
        if strip is None or due.number != strip.alarms:
            return
        strip.take_step()
        if strip.completed:
            self._let_go(strip)
            self.gone += 1
        else:
            self._await_step(strip)

    def _let_go(self, strip: Strip) -> None:
        self.departed.append(self.present.pop(strip.callsign))
        self._roll = None

    def _first_moment_s(self) -> float:
        """0, or earlier if the first flights are to be announced or come early."""
        scenario, order = self._setup.scenario, self._setup.world.entry_order
        first_s, last_s = self._flights[order[0]].entry_s, self._flights[order[-1]].entry_s
        airborne = scenario.airborne_at_start
        if airborne is None:
            airborne = first_s == last_s
        start_s = 0.0 if airborne or first_s > 0 else first_s - scenario.announce_s
        lead_s = _EARLIEST_SDS * self.chance.errors.entry_time_sd_s
        for number in order:
            if self._flights[number].entry_s - lead_s > start_s:
                break
            start_s = min(start_s, self.chance.entry_s(self._flights[number]))
        return start_s

    def _draw_entry(self, number: int) -> None:
        filed = self._flights[number]
        entry_s = self.chance.entry_s(filed)
        due_s = filed.entry_s - self._setup.scenario.announce_s
        waiting = _Waiting(max(self._start_s, min(due_s, entry_s)), number, entry_s)
        heapq.heappush(self._waiting, waiting)

    def _announce(self) -> None:
        time_s, number, entry_s = heapq.heappop(self._waiting)
        has_tcas = "tcas" in self._setup.scenario.safety_nets
        known = realised(self._flights[number], entry_s, self.chance, has_tcas)
        self.changed_s = min(self.changed_s, entry_s)
        strip = Strip(number, known, time_s, self._setup, self.log)
        self.present[strip.callsign], self._roll = strip, None
        strip.look_ahead()
        self._await_announcement()
        self._await_step(strip)

    def _await_announcement(self) -> None:
        self._announcements += 1
        if (time_s := self.next_announcement_s()) is not None:
            self.clock.set(time_s, FLIGHTS, Due("announcement", number=self._announcements))

    def _await_step(self, strip: Strip) -> None:
        strip.alarms += 1
        self.clock.set(strip.next_step()[0], FLIGHTS, Due("step", strip.callsign, strip.alarms))
