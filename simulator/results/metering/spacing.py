"""The spacing at restrictions: who crossed when, and how far behind whom."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from airspace.intent.flight import Flight
from airspace.metering import SPACING_TOLERANCE_S, Crossing, Meter


class CrossingRecord(NamedTuple):
    """One row of crossings.csv. The first to cross a restriction has no leader."""

    restriction: str
    callsign: str
    time_s: float
    planned_time_s: float | None
    delay_s: float | None
    speed_kt: float
    x_nm: float
    y_nm: float
    leader: str | None
    gap_s: float | None
    required_gap_s: float | None
    violation: bool


def last_crossing(
    meter: Meter, flights: Iterable[Flight], time_s: float, known: Crossing | None = None
) -> Crossing | None:
    past = [
        one for flight in flights for one in crossings_of(meter, flight) if one.time_s <= time_s
    ]
    return max([*past, known] if known else past, key=_in_order, default=None)


def measure_spacing(
    meters: Sequence[Meter],
    flights: Collection[Flight],
    until_s: float,
    removed_s: Mapping[str, float] = {},
) -> tuple[CrossingRecord, ...]:
    """Every crossing really flown up to `until_s`, by restriction and then in order of time."""
    return tuple(one for meter in meters for one in _records(meter, flights, until_s, removed_s))


def summarise_spacing(meters: Sequence[Meter], records: Sequence[CrossingRecord]) -> dict[str, Any]:
    """The metering keys of a summary."""
    details = []
    for meter in meters:
        own = [record for record in records if record.restriction == meter.name]
        gaps_s = [record.gap_s for record in own if record.gap_s is not None]
        details.append(
            {
                "name": meter.name,
                "kind": meter.kind,
                "in_trail": str(meter.spacing),
                "crossings": len(own),
                "violations": sum(record.violation for record in own),
                "least_gap_s": round(min(gaps_s), 6) if gaps_s else None,
                "delay_s": _total_delay_s(own),
            }
        )
    return {
        "metering_violations": sum(record.violation for record in records),
        "metering_delay_s": _total_delay_s(records),
        "metering": details,
    }


def idle_notes(meters: Sequence[Meter], flights: Collection[Flight]) -> list[str]:
    return [
        f"no flight crosses the restriction {meter.name}; check its place"
        for meter in meters
        if not any(crossings_of(meter, flight) for flight in flights)
    ]


def _records(
    meter: Meter, flights: Collection[Flight], until_s: float, removed_s: Mapping[str, float]
) -> Iterator[CrossingRecord]:
    planned_s: dict[Crossing, float | None] = {}
    for flight in flights:
        filed = (one.time_s for one in meter.trial(flight.plan.callsign, flight.planned))
        for crossing in crossings_of(meter, flight):
            if crossing.time_s <= removed_s.get(crossing.callsign, until_s):
                planned_s[crossing] = next(filed, None)
    leader = None
    for crossing in sorted(planned_s, key=_in_order):
        due_s = planned_s[crossing]
        spacing: tuple[str | None, float | None, float | None, bool] = (None, None, None, False)
        if leader and leader.callsign != crossing.callsign:
            gap_s, required_s = (
                crossing.time_s - leader.time_s,
                meter.spacing.gap_s(leader.speed_kt),
            )
            spacing = (leader.callsign, gap_s, required_s, gap_s < required_s - SPACING_TOLERANCE_S)
        yield CrossingRecord(
            meter.name,
            crossing.callsign,
            crossing.time_s,
            due_s,
            None if due_s is None else crossing.time_s - due_s,
            crossing.speed_kt,
            crossing.x_nm,
            crossing.y_nm,
            *spacing,
        )
        leader = crossing


def _total_delay_s(records: Iterable[CrossingRecord]) -> float:
    """Each flight counts once, at its latest, and an early one makes up for no other."""
    worst_s: dict[str, float] = {}
    for record in records:
        worst_s[record.callsign] = max(worst_s.get(record.callsign, 0.0), record.delay_s or 0.0)
    return round(sum(worst_s.values(), 0.0), 6)


def crossings_of(meter: Meter, flight: Flight) -> Sequence[Crossing]:
    return meter.crossings(flight.plan.callsign, flight.trajectory)


def _in_order(crossing: Crossing) -> tuple[float, str]:
    return crossing.time_s, crossing.callsign
