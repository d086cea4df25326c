"""The resolution advisories that stand, and what their pilots do about them."""

from collections.abc import Mapping, Sequence
from copy import copy
from typing import NamedTuple

from airspace.aircraft import tcas
from airspace.aircraft.deviations import Excursion
from airspace.aircraft.tcas import FIRST_RESPONSE, LATER_RESPONSE, Advisory, Threat
from simulator.core.draws import Series
from simulator.core.flights.chance import Chance, log_normal
from simulator.core.flights.strip import Strip
from simulator.core.flights.truth import UncertainFlight
from simulator.results.events import Event

# An advisory stands at least so long, and gives the standard pilot time to meet it.
_SETTLING_S = 9.0

# From each of these times on, so many feet a second.
_Rates = tuple[tuple[float, float], ...]


class _Standing(NamedTuple):
    advisory: Advisory
    since_s: float


class _Manoeuvre(NamedTuple):
    """One flight's, from its first advisory until it is clear of all threats."""

    rate: float
    """What it has last been told."""
    rates: _Rates
    """What it flies. There are none if the pilot ignores it."""


class Advisories:
    def __init__(self) -> None:
        self.standing: dict[tuple[str, str], _Standing] = {}
        """By own callsign and the threat's."""
        self._manoeuvres: dict[str, _Manoeuvre] = {}
        self._counts: dict[str, int] = {}

    def forked(self) -> "Advisories":
        twin = copy(self)
        twin.standing, twin._manoeuvres = self.standing.copy(), self._manoeuvres.copy()
        twin._counts = self._counts.copy()
        return twin

    def update(
        self, threats: list[tuple[str, str]], strips: Mapping[str, Strip], time_s: float
    ) -> list[Event]:
        """Revises what stands, and advises against these threats if they are new."""
        events = []
        for pair in dict.fromkeys([*self.standing, *threats]):
            own, other = (strips.get(callsign) for callsign in pair)
            before = self.standing.pop(pair, None)
            if own is None:
                continue
            after = other and self._advised(own, other, before, time_s)
            if after:
                self.standing[pair] = after
            if after != before:
                detail = str(after.advisory) if after else "clear of conflict"
                events.append(
                    Event(float(time_s), "ra", own.owner, pair[0], None, pair[1], detail=detail)
                )
        return events

    def fly(self, strips: Mapping[str, Strip], chance: Chance, time_s: float) -> bool:
        """Has the pilots act on what stands. Says whether a trajectory has changed."""
        by_flight: dict[str, list[Advisory]] = {callsign: [] for callsign in self._manoeuvres}
        for (callsign, _), standing in self.standing.items():
            by_flight.setdefault(callsign, []).append(standing.advisory)
        changed = False
        for callsign, advisories in by_flight.items():
            strip = strips.get(callsign)
            if strip and advisories:
                changed |= self._follow(strip, _rate_to_fly(advisories), chance, time_s)
            else:
                changed |= _return_to_clearance(strip, self._manoeuvres.pop(callsign), time_s)
        return changed

    def _follow(self, strip: Strip, rate: float, chance: Chance, time_s: float) -> bool:
        before = self._manoeuvres.get(strip.callsign)
        if before is None:
            rates = self._first_response(strip, rate, chance, time_s)
        elif before.rate != rate:
            rates = _revised_response(before.rates, rate, time_s)
        else:
            return False
        self._manoeuvres[strip.callsign] = _Manoeuvre(rate, rates)
        if rates:
            _equipped(strip).leave_level(Excursion(rates), anew=before is None)
        return bool(rates)

    def _advised(
        self, own: Strip, other: Strip, before: _Standing | None, time_s: float
    ) -> _Standing | None:
        threat = Threat.of(own.known.actual, other.known.actual, time_s)
        if before is None:
            sense = self._sense(own.callsign, other.callsign) or tcas.chosen_sense(threat)
            return _Standing(tcas.first_advisory(threat, sense), time_s)
        if time_s < before.since_s + _SETTLING_S:
            return before
        if threat.is_past:
            return None
        advisory = tcas.revised(before.advisory, threat)
        return before if advisory == before.advisory else _Standing(advisory, time_s)

    def _sense(self, own: str, other: str) -> int:
        """The opposite of the one that the other has chosen against it, or else 0."""
        theirs = self.standing.get((other, own))
        return -theirs.advisory.sense if theirs else 0

    def _first_response(self, strip: Strip, rate: float, chance: Chance, time_s: float) -> _Rates:
        callsign, errors = strip.callsign, chance.errors
        number = self._counts[callsign] = self._counts.get(callsign, -1) + 1
        if Series(chance.draws, "ra-ignored", callsign).happens(
            number, errors.ra_ignored_probability
        ):
            return ()
        response = FIRST_RESPONSE
        if errors.ra_delay_sd_s:
            normal = Series(chance.draws, "ra-delay", callsign).value(number)
            delay_s = log_normal(response.delay_s, errors.ra_delay_sd_s, normal)
            response = response._replace(delay_s=delay_s)
        present_rate = strip.known.actual.piece_at(time_s + response.delay_s).climb
        return ((time_s + response.changes_after_s(present_rate, rate), rate),)


def _rate_to_fly(advisories: Sequence[Advisory]) -> float:
    """The strongest. Between a threat above and one below, it flies level."""
    agreed = len({one.sense for one in advisories}) == 1
    return max((one.rate for one in advisories), key=abs) if agreed else 0.0


def _revised_response(rates: _Rates, rate: float, time_s: float) -> _Rates:
    """A pilot who ignored the advisory ignores this too, and a late one meets it no sooner."""
    if not rates:
        return ()
    last_s, last_rate = rates[-1]
    change_s = max(last_s, time_s + LATER_RESPONSE.changes_after_s(last_rate, rate))
    return (*rates, (change_s, rate))


def _return_to_clearance(strip: Strip | None, manoeuvre: _Manoeuvre, time_s: float) -> bool:
    if not (strip and manoeuvre.rates):
        return False
    rate = strip.flight.plan.performance.climb_rate_fpm / 60
    back = Excursion(manoeuvre.rates, time_s + FIRST_RESPONSE.delay_s, rate)
    _equipped(strip).leave_level(back, anew=False)
    return True


def _equipped(strip: Strip) -> UncertainFlight:
    assert isinstance(strip.known, UncertainFlight), "a recording gets no advisory"
    return strip.known
