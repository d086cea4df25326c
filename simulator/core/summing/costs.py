"""What control has cost besides time and distance: fuel, and levels that were not met."""

import cmath
from collections.abc import Sequence
from typing import Any

from airspace import Trajectory
from airspace.aircraft.aircraft_types import TAXI_KT
from airspace.intent.flight import Flight
from airspace.kernels.tables import AIRSPEED, ALTITUDE, DIRECTION, END, START
from airspace.trajectory import exit_altitude_ft, smoothed
from airspace.wind import Wind
from simulator.core.flights.strip import Strip
from simulator.results.fuel import CO2_PER_FUEL, Burner, burnt_kg, energy_gained_ft
from simulator.results.record import FlightRecord

_MISSED_FT = 200.0
_ROUNDING_FT = 1e-3


def left_alone(strip: Strip) -> Trajectory:
    """The altitudes and speeds that it would fly with no clearance, its level busts included."""
    straying, planned = strip.known.straying, strip.flight.planned
    return straying.with_busts(planned) if straying else planned


def with_fuel(
    records: Sequence[FlightRecord],
    strips: Sequence[Strip],
    flown: Sequence[Trajectory],
    forecast: Wind | None,
) -> tuple[FlightRecord, ...]:
    """The records, with the fuel of each flight whose type is known."""
    burners: list[Burner] = []
    places: dict[int, tuple[int, int]] = {}
    for index, (strip, trajectory) in enumerate(zip(strips, flown, strict=True)):
        flight = strip.flight
        if (burner := burner_of(flight, trajectory, forecast)) is None:
            continue
        # The plan counts only for a flight that has left, and has not kept to it.
        diverted = records[index].exit_time_s is not None and trajectory is not flight.planned
        places[index] = len(burners), len(burners) + diverted
        if not diverted:
            burners.append(burner)
            continue
        # To appear higher or faster, or to leave lower or slower, must not pass for a saving.
        planned = left_alone(strip)
        owed_ft = energy_gained_ft(planned) - energy_gained_ft(burner.trajectory)
        burners.append(burner._replace(owed_ft=owed_ft if owed_ft > _ROUNDING_FT else 0.0))
        burners.append(burner._replace(trajectory=planned))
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


def burner_of(flight: Flight, flown: Trajectory, forecast: Wind | None) -> Burner | None:
    """None for a flight whose fuel is not known."""
    envelope = flight.plan.envelope
    if envelope is None or envelope.mass_kg is None:
        return None
    if flight.recorded:
        flown = _through_the_air(flown, flight, forecast)
    factor = 1 + flight.filing.conditions.speed_error
    return Burner(flown, flight.plan.aircraft_type, envelope.mass_kg, factor)


def _through_the_air(recorded: Trajectory, flight: Flight, forecast: Wind | None) -> Trajectory:
    """A recording smoothed, and with airspeeds in the place of its ground speeds."""
    smooth = smoothed(recorded, flight.surface)
    if forecast is None:
        return smooth
    rows = smooth.rows.copy()
    middles_s = (rows[:, START] + rows[:, END]) / 2
    for row, *place in zip(rows, *smooth.positions(middles_s), middles_s, strict=True):
        if row[AIRSPEED] >= TAXI_KT:
            row[AIRSPEED] = abs(cmath.rect(row[AIRSPEED], row[DIRECTION]) - forecast.at(*place))
    return Trajectory(rows)


def level_changes_ft(strip: Strip, flown: Trajectory) -> tuple[float, float]:
    """How far above its plan a flight has entered, and has left."""
    planned = left_alone(strip)
    if flown is planned:
        return 0.0, 0.0
    entered_ft, left_ft = flown.rows.item(0, ALTITUDE), exit_altitude_ft(flown)
    filed_ft, alone_ft = planned.rows.item(0, ALTITUDE), exit_altitude_ft(planned)
    # To leave nearer to the forecast than its own errors would have let it is no miss.
    low_ft, high_ft = sorted((alone_ft, strip.flight.filing.exit_ft))
    return entered_ft - filed_ft, left_ft - min(max(left_ft, low_ft), high_ft)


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
