"""Lays a scenario out on a map: flights with their planned trajectories, and sectors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, partial

import numpy as np
import shapely

from airspace.intent.flight import Flight
from airspace.kernels.tables import END, START
from airspace.metering import Meter
from airspace.separation import Minima, closest_encounters
from airspace.surface import Surface
from airspace.trajectory import positions, stacked
from airspace.units import FEET_PER_LEVEL, Floats
from airspace.volumes.outlines import outline
from airspace.volumes.sectors import Airspace, Slab
from airspace.volumes.survey import survey
from airspace.wind import Wind
from scenarios.model.keys import ScenarioKeys
from scenarios.validation.checks import cross_check, refusal
from scenarios.validation.workload import run_faults
from scenarios.world.flights import choose_surface, lay_out_flights, usable_levels
from scenarios.world.forecast import STILL, Weather, build_weather
from scenarios.world.meters import build_meters

_UNLIMITED_FL = 999
# Slabs further than this from all planned traffic, beyond the ring, are left out.
_VICINITY_NM = 300.0


@dataclass(frozen=True)
class World:
    surface: Surface
    airspace: Airspace
    flights: tuple[Flight, ...]
    minima: Minima
    levels: tuple[float, ...]
    notes: tuple[str, ...]
    meters: tuple[Meter, ...] = ()
    weather: Weather = STILL
    wind_notes: tuple[str, ...] = ()

    @cached_property
    def entry_order(self) -> tuple[int, ...]:
        """The numbers of the flights, in order of their filed entry."""
        return tuple(sorted(range(len(self.flights)), key=lambda one: self.flights[one].entry_s))

    @cached_property
    def tolerances_ft(self) -> Floats:
        return np.array([flight.planned.altitude_tolerance_ft for flight in self.flights])

    @cached_property
    def has_tolerances(self) -> bool:
        return bool(self.tolerances_ft.any())

    @cached_property
    def planned_distances_nm(self) -> dict[tuple[str, str], float]:
        """How near the pairs that share a level come as planned, if within 12 minima."""
        names = [flight.plan.callsign for flight in self.flights]
        reach = Minima(12 * self.minima.horizontal_nm, self.minima.vertical_ft)
        found = closest_encounters([flight.trajectory for flight in self.flights], reach)
        return {(names[i], names[j]): met.least_distance_nm for (i, j), met in found.items()}

    def close_pairs(self) -> list[tuple[str, str]]:
        """Those that are planned to come within two minima, and so are likely to need control."""
        limit_nm = 2 * self.minima.horizontal_nm
        return [pair for pair, nm in self.planned_distances_nm.items() if nm < limit_nm]

    @property
    def forecast(self) -> Wind | None:
        return self.weather.wind


def build_world(scenario: ScenarioKeys) -> World:
    """Raises InputError for whatever cannot be flown."""
    cross_check(scenario)
    surface = choose_surface(scenario)
    levels = usable_levels(scenario)
    weather = build_weather(scenario, surface, levels)
    flights, faults, fleet_notes, timing_notes = lay_out_flights(scenario, surface, weather.wind)
    if faults := faults or run_faults(scenario, flights):
        raise refusal(scenario, faults)
    airspace, notes = _airspace(scenario, surface, flights)
    minima = Minima(scenario.separation_nm, scenario.separation_ft)
    meters = build_meters(scenario, surface, airspace, flights)
    notes = [*scenario.notes, *fleet_notes, *notes]
    world = World(surface, airspace, tuple(flights), minima, levels, tuple(notes), meters)
    wind_notes = (*weather.notes(scenario, flights), *timing_notes)
    return replace(world, weather=weather, wind_notes=wind_notes)


def _airspace(
    scenario: ScenarioKeys, surface: Surface, flights: Sequence[Flight]
) -> tuple[Airspace, list[str]]:
    if not scenario.sectors:
        return Airspace(None, surface.boundary_width_nm), []
    rows, _ = stacked(flight.planned for flight in flights)
    x_nm, y_nm, altitude_ft = positions(rows, np.linspace(rows[:, START], rows[:, END], 5))
    region = shapely.box(x_nm.min() - 1, y_nm.min() - 1, x_nm.max() + 1, y_nm.max() + 1)
    slabs, notes = [], []
    # Stacked slabs mostly repeat each other's outlines.
    outline_of = cache(partial(outline, surface=surface))
    for spec in scenario.sectors:
        area, repairs = outline_of(spec.boundary, spec.holes)
        notes += [
            f"sector {spec.name} has an invalid ring, which was repaired: {why}" for why in repairs
        ]
        if repairs and area.is_empty:
            notes[-1] = f"sector {spec.name} has a ring that encloses nothing, which was left out"
        if shapely.dwithin(area, region, _VICINITY_NM + scenario.ring_nm):
            floor_ft = spec.floor_fl * FEET_PER_LEVEL or -math.inf
            unlimited = spec.ceiling_fl >= _UNLIMITED_FL
            ceiling_ft = math.inf if unlimited else spec.ceiling_fl * FEET_PER_LEVEL
            slabs.append(Slab(spec.name, area, floor_ft, ceiling_ft))
    airspace = Airspace(slabs, surface.boundary_width_nm)
    notes += survey(airspace, surface, region, altitude_ft.min(), altitude_ft.max())
    return airspace, list(dict.fromkeys(notes))
