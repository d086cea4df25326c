"""Why a flight was given a clearance, and how near it would have come to the other without it.

A *call* is all that one flight was told at one instant.
"""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cached_property
from typing import Literal, NamedTuple

from airspace.kernels.tables import END
from airspace.separation import SeparationSearch
from airspace.trajectory import Trajectory
from controllers import Resume
from simulator.report.replay.misses import Miss, miss_of
from simulator.report.replay.orders import Order
from simulator.report.replay.rerun import Instant
from simulator.results.result import Result

Evidence = Literal["named", "averted", "logged"]

# Controllers look beyond the look-ahead, to see a conflict whole.
_LOOKAHEADS = 2
# A callsign may have spaces and punctuation in it, as "KLM 12/B" has.
_WORD = re.compile(r"[\w-]+|[^\w\s]")
_MOST_WORDS_IN_A_CALLSIGN = 12


class Misses(NamedTuple):
    """Of a pair. All but the last take it that neither is ever told anything more."""

    without_either: Miss | None
    """Only if the other flight was called at the same instant."""
    without: Miss | None
    with_it: Miss | None
    flown: Miss | None


class Call(NamedTuple):
    time_s: float
    callsign: str
    without: Trajectory | None = None
    """What the flight would have flown. None if that is not known."""
    other: str | None = None
    evidence: Evidence | None = None
    """For `other`: the reason names it, the two would have lost separation, or a sector said so."""
    misses: Misses | None = None


class Explainer:
    """Gathers the calls of a run while it is flown again."""

    def __init__(self, result: Result) -> None:
        self._result = result
        self._calls: dict[tuple[float, str], Call] = {}
        self._logged: dict[str, list[tuple[float, str]]] = defaultdict(list)
        for event in result.events:
            if event.kind == "conflict" and event.callsign and event.other_callsign:
                self._logged[event.callsign].append((event.time_s, event.other_callsign))
                self._logged[event.other_callsign].append((event.time_s, event.callsign))
        self._called_s: dict[str, float] = {}

    def look(self, instant: Instant) -> None:
        lookahead_s = self._result.scenario.lookahead_s
        sky = _Sky(instant, self._result, _LOOKAHEADS * lookahead_s)
        for callsign, orders in _by_flight(instant.orders).items():
            call = Call(instant.time_s, callsign, _future(instant.before[callsign], instant.time_s))
            if cause := self._cause(sky, callsign, orders, lookahead_s):
                other, evidence = cause
                misses = self._misses(instant, callsign, other)
                call = call._replace(other=other, evidence=evidence, misses=misses)
            self._calls[instant.time_s, callsign] = call
        self._called_s.update(dict.fromkeys(instant.before, instant.time_s))

    def calls(self, orders: Sequence[Order], faithful: Collection[str]) -> list[Call]:
        """All calls. Figures are kept only of flights that were flown again as they are stored."""
        calls = {}
        for order in orders:
            key = order.time_s, order.callsign
            call = self._calls.get(key)
            if call is None or call.callsign not in faithful:
                named = _named_in([order], self._result.trajectories)
                call = Call(*key, other=named[0], evidence="named") if named else Call(*key)
            elif call.other and call.other not in faithful:
                call = call._replace(misses=None)
            calls[key] = call
        return list(calls.values())

    def _cause(
        self, sky: "_Sky", callsign: str, orders: Sequence[Order], lookahead_s: float
    ) -> tuple[str, Evidence] | None:
        instant, flown = sky.instant, self._result.trajectories
        named = [name for name in _named_in(orders, flown) if name in instant.present]
        if named[1:]:
            met = [name for name in sky.met_by(callsign) if name in named]
            named = met or named
        if named:
            return named[0], "named"
        if all(isinstance(order.clearance, Resume) for order in orders):
            return None
        if other := next(sky.met_by(callsign), None):
            return other, "averted"
        # Under uncertainty a sector may see a conflict where there is none.
        for seen_s, other in reversed(self._logged[callsign]):
            answered_s = max(self._called_s.get(name, seen_s - 1) for name in (callsign, other))
            is_open = max(answered_s, instant.time_s - lookahead_s) < seen_s <= instant.time_s
            if is_open and other in instant.present and other in flown:
                return other, "logged"
        return None

    def _misses(self, instant: Instant, callsign: str, other: str) -> Misses:
        def miss(one: Trajectory, another: Trajectory) -> Miss | None:
            return miss_of(one, another, instant.time_s, self._result._map)

        own, theirs = instant.before[callsign], instant.with_all(other)
        flown = self._result.trajectories
        return Misses(
            without_either=miss(own, instant.before[other]) if other in instant.before else None,
            without=miss(own, theirs),
            with_it=miss(instant.with_all(callsign), theirs),
            flown=miss(flown[callsign], flown[other]) if callsign in flown else None,
        )


class _Sky:
    """All flights at an instant, laid out for a search only if one is needed."""

    def __init__(self, instant: Instant, result: Result, horizon_s: float) -> None:
        self.instant, self._minima, self._horizon_s = instant, result._map.minima, horizon_s
        self._names = [name for name in instant.present if name in result.trajectories]

    @cached_property
    def _searches(self) -> tuple[SeparationSearch, SeparationSearch]:
        """Before this instant's clearances, and after them."""
        instant, names = self.instant, self._names
        futures = [instant.with_none(name) for name in names]
        before = SeparationSearch(futures, instant.time_s, instant.time_s + self._horizon_s)
        called = {n: instant.with_all(one) for n, one in enumerate(names) if one in instant.before}
        return before, before.replaced(called)

    def met_by(self, callsign: str) -> Iterator[str]:
        """With whom a flight would lose separation without its call, the earliest first."""
        if callsign not in self._names:
            return
        index, without = self._names.index(callsign), self.instant.before[callsign]
        for search in self._searches:
            for met in search.against(index, without, self._minima):
                yield self._names[met.second]


def _by_flight(orders: Sequence[Order]) -> dict[str, list[Order]]:
    by_flight = defaultdict(list)
    for order in orders:
        by_flight[order.callsign].append(order)
    return by_flight


def _named_in(orders: Sequence[Order], callsigns: Collection[str]) -> list[str]:
    """The other flights that the reasons name. A bare number may be anything, and names none."""
    found = [name for order in orders for name in _callsigns_in(order.reason, callsigns)]
    named = [name for name in found if name != orders[0].callsign and not name.isdigit()]
    return list(dict.fromkeys(named))


def _callsigns_in(text: str, callsigns: Collection[str]) -> Iterator[str]:
    """Whole words only, and of callsigns that begin at one place the longest."""
    words, read_to = list(_WORD.finditer(text)), 0
    for place, first in enumerate(words):
        if first.start() < read_to:
            continue
        for last in reversed(words[place : place + _MOST_WORDS_IN_A_CALLSIGN]):
            if (phrase := text[first.start() : last.end()]) in callsigns:
                read_to = last.end()
                yield phrase
                break


def _future(trajectory: Trajectory, time_s: float) -> Trajectory:
    """From the piece that is being flown. The past would only take up memory."""
    first = min(trajectory.rows[:, END].searchsorted(time_s, "right"), len(trajectory.rows) - 1)
    return Trajectory(trajectory.rows[first:])
