"""For how long the radar shows each conflict, and the moment that a page opens on."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from airspace.separation import Minima, all_encounters
from simulator.report.replay.explanations import Call
from simulator.results.events import Event
from simulator.results.monitor import Loss, by_severity
from simulator.results.result import Result
from simulator.results.sector_loads import Occupancy, time_span_s

# A conflict stays for so long after its clearance, while the pilot acts.
_ACTING_S = 60.0
_JUST_OVER = 1.05


class ConflictAhead(NamedTuple):
    first: str
    second: str
    since_s: float
    until_s: float
    due_s: float
    distance_nm: float


class Opening(NamedTuple):
    time_s: float
    callsigns: tuple[str, ...] = ()
    lane: str | None = None
    """That of the event which it is."""


def conflicts_ahead(result: Result, calls: Sequence[Call]) -> list[ConflictAhead]:
    """Those that a sector logged, and those that a clearance met before any had."""
    calls_to: dict[str, list[Call]] = defaultdict(list)
    for call in calls:
        calls_to[call.callsign].append(call)
    lost = {frozenset((loss.first, loss.second)) for loss in result.losses}
    found = []
    for event in result.events:
        if event.kind == "conflict":
            logged = _as_logged(event)
            since_then = [
                call
                for call in calls_to[logged.first] + calls_to[logged.second]
                if logged.since_s <= call.time_s < logged.due_s
            ]
            answers = _answers(logged, since_then, frozenset(logged[:2]) in lost)
            until_s = min([logged.due_s, *(call.time_s + _ACTING_S for call in answers)])
            found.append(logged._replace(until_s=until_s))
    for call in calls:
        miss = call.misses and (call.misses.without_either or call.misses.without)
        if call.other and miss and miss.lost:
            span_s = call.time_s, min(call.time_s + _ACTING_S, miss.time_s)
            pair = call.callsign, call.other
            found.append(ConflictAhead(*pair, *span_s, miss.time_s, miss.distance_nm))
    # Of a pair's conflicts at one time the page shows the last: the newest, or the exact one.
    return sorted(found, key=lambda one: one.since_s)


def _as_logged(event: Event) -> ConflictAhead:
    distance_nm, _, _, due_s, _ = event.detail.split()
    pair = str(event.callsign), str(event.other_callsign)
    return ConflictAhead(*pair, event.time_s, float(due_s), float(due_s), float(distance_nm))


def _answers(conflict: ConflictAhead, calls: Sequence[Call], came_true: bool) -> Sequence[Call]:
    """The log does not say when a prediction ends, so that is told from the pair's clearances."""
    resolving = []
    for call in calls:
        if call.misses and {call.callsign, call.other} == {conflict.first, conflict.second}:
            after = call.misses.with_it
            resolving += [] if after and after.lost else [call]
    return resolving or ([] if came_true else calls)


def opening(result: Result, calls: Sequence[Call]) -> Opening:
    """The worst loss, or else the clearance that averted the worst, or else the closest pair."""
    if result.losses:
        worst = min(result.losses, key=lambda loss: (_is_beyond_help(loss), by_severity(loss)))
        return Opening(worst.least_time_s, (worst.first, worst.second), "loss")
    if explained := [call for call in calls if call.other]:
        call = min(explained, key=lambda one: _averted_nm(one, result))
        return Opening(call.time_s, (call.callsign, str(call.other)), "clearance")
    names, flown = list(result.trajectories), list(result.trajectories.values())
    least_nm, minima = result.summary["min_separation_nm"], result._map.minima
    near = least_nm and all_encounters(flown, Minima(_JUST_OVER * least_nm, minima.vertical_ft))
    if near:
        met = min(near, key=lambda one: one.least_distance_nm)
        return Opening(met.least_time_s, (names[met.first], names[met.second]))
    if not flown:
        return Opening(time_span_s(result)[0])
    time_s = Occupancy.of((one.start_s, one.end_s) for one in flown).peak_time_s
    flying = [name for name in names if _is_flying(result, name, time_s)]
    return Opening(time_s, tuple(flying[:2]))


def _is_beyond_help(loss: Loss) -> bool:
    """Such a loss says little of the controller."""
    return loss.at_entry or not (loss.first_sector or loss.second_sector)


def _averted_nm(call: Call, result: Result) -> tuple[bool, bool, float]:
    """Sorts first what averted a loss, with both flights in the air, and the closest of those."""
    miss = call.misses and (call.misses.without_either or call.misses.without)
    in_air = all(_is_flying(result, str(name), call.time_s) for name in (call.callsign, call.other))
    return not (miss and miss.lost), not in_air, round(miss.distance_nm, 2) if miss else 0.0


def _is_flying(result: Result, callsign: str, time_s: float) -> bool:
    flown = result.trajectories.get(callsign)
    # The time of a peak is rounded.
    return flown is not None and flown.start_s - 1e-5 <= time_s <= flown.end_s
