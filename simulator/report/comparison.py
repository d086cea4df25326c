"""Two runs of the same traffic: whether they are, and the flights and losses that differ."""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from airspace.separation import Minima
from airspace.surface import Globe
from scenarios import InputError, Scenario
from simulator.report.replay.misses import SAME_S, Miss, miss_of, parting_s
from simulator.report.replay.moments import Moment
from simulator.results.record import FlightRecord
from simulator.results.result import Result

SIDES = ("A", "B")
# Keys of the summary.
_SETTINGS = {
    "seed": "random draws",
    "moves": "random draws",
    "forks": "random draws",
    "dynamics": "dynamics",
    "start_utc": "start_utc",
}
# Keys of a scenario that change nothing, or are what is being compared, or are compared otherwise.
_NO_CAVEAT = {"name", "description", "controller", "sector_controllers", "wind_file", *_SETTINGS}


class FlightDifference(NamedTuple):
    callsign: str
    since_s: float
    records: tuple[FlightRecord, FlightRecord]


class LossDifference(NamedTuple):
    """A pair that loses separation in only one run, or otherwise in each."""

    first: str
    second: str
    time_s: float
    verdict: str
    misses: tuple[Miss | None, Miss | None]


class Comparison(NamedTuple):
    flights: list[FlightDifference]
    """The greatest difference in delay comes first."""
    losses: list[LossDifference]
    """The closest comes first."""
    caveats: list[str]
    """What differs besides the controllers."""

    def moments(self, minima: Minima) -> Iterator[Moment]:
        for flight in self.flights:
            one, other = (record.clearances for record in flight.records)
            text = f"clearances: {one} in A, and {other} in B"
            yield Moment(
                flight.since_s, "difference", "Flies differently", (flight.callsign,), text
            )
        for loss in self.losses:
            sides = zip(SIDES, loss.misses, strict=True)
            text = "; ".join(f"{side}: {miss_text(miss, minima)}" for side, miss in sides)
            yield Moment(loss.time_s, "difference", loss.verdict, (loss.first, loss.second), text)


def check_same_traffic(one: Result, other: Result, other_name: str | Path) -> None:
    """Raises InputError unless the two runs are of the same flights, as filed."""
    if why := _traffic_difference(one, other):
        raise InputError(other_name, f"the two runs are of different traffic: {why}")


def compare(one: Result, other: Result) -> Comparison:
    theirs = {record.callsign: record for record in other.flights}
    flights = []
    for record in one.flights:
        ours, others = (result.trajectories[record.callsign] for result in (one, other))
        since_s = parting_s(ours, others)
        if since_s is None and abs(ours.end_s - others.end_s) > SAME_S:
            since_s = min(ours.end_s, others.end_s)
        if since_s is not None:
            records = record, theirs[record.callsign]
            flights.append(FlightDifference(record.callsign, since_s, records))
    flights.sort(key=lambda it: -abs((it.records[0].delay_s or 0) - (it.records[1].delay_s or 0)))
    losses = sorted(_loss_differences(one, other), key=_closest_nm)
    return Comparison(flights, losses, list(dict.fromkeys(_caveats(one, other))))


def miss_text(miss: Miss | None, minima: Minima) -> str:
    return " and ".join(miss.texts(minima)) if miss else "never in the air together"


def _traffic_difference(one: Result, other: Result) -> str | None:
    if alone := sorted(one.trajectories.keys() ^ other.trajectories.keys()):
        more = f", nor {len(alone) - 1:,} more" if alone[1:] else ""
        return f"{alone[0]} is not in both{more}"
    centres = [
        it._map.surface.centre if isinstance(it._map.surface, Globe) else None
        for it in (one, other)
    ]
    planned = [(one.planned[name], other.planned[name]) for name in one.trajectories]
    # Plans that were flown alike need no scenario. Others may differ by wind or errors alone.
    if any(parting_s(a, b) is not None or abs(a.end_s - b.end_s) > SAME_S for a, b in planned):
        ours, theirs = _as_filed(one.scenario), _as_filed(other.scenario)
        for callsign in one.trajectories:
            if callsign not in ours or ours[callsign] != theirs.get(callsign):
                return f"{callsign} has another flight plan"
    return None if centres[0] == centres[1] else "they are flown on different maps"


def _as_filed(scenario: Scenario) -> dict[str, object]:
    filed: dict[str, object] = {one.callsign: one.reports for one in scenario.recordings}
    for flight in scenario.flights:
        places = [scenario.fixes.get(leg.to) for leg in flight.route if isinstance(leg.to, str)]
        filed[flight.callsign] = flight.model_dump(), places
    return filed


def _loss_differences(one: Result, other: Result) -> Iterator[LossDifference]:
    worst: dict[tuple[str, str], list[Miss | None]] = defaultdict(lambda: [None, None])
    for side, result in enumerate((one, other)):
        for loss in sorted(result.losses, key=lambda loss: -loss.least_distance_nm):
            miss = Miss(loss.least_time_s, loss.least_distance_nm, loss.vertical_ft, lost=True)
            worst[min(loss.first, loss.second), max(loss.first, loss.second)][side] = miss
    minima = one._map.minima
    for pair, (ours, theirs) in worst.items():
        if ours and theirs:
            if (
                miss_text(ours, minima) != miss_text(theirs, minima)
                or abs(ours.time_s - theirs.time_s) > 1
            ):
                yield LossDifference(*pair, ours.time_s, "Loss in both", (ours, theirs))
        elif ours:
            yield LossDifference(*pair, ours.time_s, "Loss in A only", (ours, _flown(other, pair)))
        elif theirs:
            yield LossDifference(
                *pair, theirs.time_s, "Loss in B only", (_flown(one, pair), theirs)
            )


def _flown(result: Result, pair: tuple[str, str]) -> Miss | None:
    one, other = (result.trajectories[callsign] for callsign in pair)
    return miss_of(one, other, one.start_s, result._map)


def _closest_nm(loss: LossDifference) -> float:
    return min(miss.distance_nm for miss in loss.misses if miss and miss.lost)


def _caveats(one: Result, other: Result) -> Iterator[str]:
    for key, name in _SETTINGS.items():
        if one.summary.get(key) != other.summary.get(key):
            yield name
    try:
        yield from _other_keys(one.scenario, other.scenario)
    except InputError:
        yield from _other_traces(one, other)


def _other_keys(one: Scenario, other: Scenario) -> Iterator[str]:
    for key in Scenario.model_fields:
        if key not in _NO_CAVEAT and _in_effect(one, key) != _in_effect(other, key):
            yield "wind_file" if key == "wind_sha256" else key


def _in_effect(scenario: Scenario, key: str) -> object:
    """A key's value, without what is only a way of writing it."""
    match key:
        case "uncertainty":
            return scenario.uncertainty.settled()
        case "safety_nets":
            return set(scenario.safety_nets)
        case "flights":
            return {flight.callsign: flight for flight in scenario.flights}
    return getattr(scenario, key)


def _other_traces(one: Result, other: Result) -> Iterator[str]:
    """What shows in the results themselves, for when a scenario is lost."""
    if one._map.minima != other._map.minima:
        yield "minima"
    if one._map.slabs != other._map.slabs:
        yield "sectors"
    if any(parting_s(one.planned[name], other.planned[name]) is not None for name in one.planned):
        yield "winds, errors or performance"
    yield "perhaps more, since a scenario.toml is missing or has been changed"
