"""What control has cost besides time and distance: fuel, and levels that were not met."""

from collections.abc import Sequence
from typing import Any

from airspace import Trajectory
from airspace.flight import Flight
from airspace.trajectory import smoothed
from simulator.results.fuel import CO2_PER_FUEL, Burner, burnt_kg
from simulator.results.record import FlightRecord

_MISSED_FT = 200.0
_ROUNDING_FT = 1e-3


def with_fuel(
    records: Sequence[FlightRecord], flights: Sequence[Flight], flown: Sequence[Trajectory]
) -> tuple[FlightRecord, ...]:
    """The records, with the fuel of each flight whose type is known."""
    burners: list[Burner] = []
    places: dict[int, tuple[int, int]] = {}
    for index, (flight, trajectory) in enumerate(zip(flights, flown, strict=True)):
        envelope = flight.plan.envelope
        if envelope is None or envelope.mass_kg is None:
            continue
        factor = 1 + flight.filing.conditions.speed_error
        # The plan counts only for a flight that has left, and has not kept to it.
        diverted = records[index].exit_time_s is not None and trajectory is not flight.planned
        places[index] = len(burners), len(burners) + diverted
        for one in (trajectory, flight.planned)[: 1 + diverted]:
            one = smoothed(one, flight.surface) if flight.recorded else one
            burners.append(Burner(one, flight.plan.aircraft_type, envelope.mass_kg, factor))
    fuel_kg = burnt_kg(burners) if burners else []
    records = list(records)
    for index, (as_flown, as_planned) in places.items():
        left = records[index].exit_time_s is not None
        records[index] = records[index]._replace(
            fuel_kg=fuel_kg[as_flown],
            extra_fuel_kg=fuel_kg[as_flown] - fuel_kg[as_planned] if left else None,
            co2_kg=CO2_PER_FUEL * fuel_kg[as_flown],
        )
    return tuple(records)


def level_changes_ft(planned: Trajectory, flown: Trajectory) -> tuple[float, float]:
    """How far above its plan a flight has entered, and has left."""
    if flown is planned:
        return 0.0, 0.0
    entry_ft = (
        flown.state_at(flown.start_s).altitude_ft - planned.state_at(planned.start_s).altitude_ft
    )
    exit_ft = flown.state_at(flown.end_s).altitude_ft - planned.state_at(planned.end_s).altitude_ft
    return entry_ft, exit_ft


def summarise_costs(records: Sequence[FlightRecord]) -> dict[str, Any]:
    burning = [record.fuel_kg for record in records if record.fuel_kg is not None]
    planned_kg = extra_kg = 0.0
    for record in records:
        if record.fuel_kg is not None and record.extra_fuel_kg is not None:
            planned_kg += record.fuel_kg - record.extra_fuel_kg
            extra_kg += record.extra_fuel_kg
    entries_ft = [abs(record.entry_level_change_ft or 0.0) for record in records]
    exits_ft = [abs(record.exit_level_miss_ft or 0.0) for record in records]
    return {
        "entry_level_changes": sum(one > _ROUNDING_FT for one in entries_ft),
        "exit_level_misses": sum(one > _MISSED_FT + _ROUNDING_FT for one in exits_ft),
        "flights_with_fuel": len(burning),
        "fuel_kg": sum(burning) if burning else None,
        "co2_kg": CO2_PER_FUEL * sum(burning) if burning else None,
        "extra_fuel_pct": 100 * extra_kg / planned_kg if planned_kg else None,
    }
