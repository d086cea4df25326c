"""Lays a scenario out on a map: flights with their planned trajectories, and sectors."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import shapely

from airspace.flight import Flight, RouteError
from airspace.metering import Meter
from airspace.motion import Conditions
from airspace.outlines import outline
from airspace.plans import FlightPlan, Performance, Waypoint
from airspace.sectors import Airspace, Slab
from airspace.separation import Minima
from airspace.surface import Globe, Surface
from airspace.survey import survey
from airspace.trajectory import END, START, Trajectory, positions, stacked
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Point
from scenarios.checks import cross_check, refusal
from scenarios.metering import build_meters
from scenarios.model import FlightSpec, Leg, Recording, Scenario
from scenarios.places import Fault, KeyPath
from scenarios.wind import build_forecast
from scenarios.workload import check_curves, run_faults

_USUAL_LEVELS = (290, 410)
_UNLIMITED_FL = 999
# Slabs further than this from all planned traffic, beyond the ring, are left out.
_VICINITY_NM = 300.0
_SHORTEST_LEG_NM = 1e-4


@dataclass(frozen=True)
class World:
    surface: Surface
    airspace: Airspace
    flights: tuple[Flight, ...]
    minima: Minima
    levels: tuple[int, ...]
    notes: tuple[str, ...]
    meters: tuple[Meter, ...] = ()


class _LegError(RouteError):
    """A fault of one leg, with the path to it from the route."""

    def __init__(self, why: str, *path: str | int) -> None:
        super().__init__(why)
        self.path: KeyPath = path


def build_world(scenario: Scenario) -> World:
    """Raises InputError for whatever cannot be flown."""
    cross_check(scenario)
    surface = _surface(scenario)
    flights, faults = _flights(scenario, surface)
    if faults := faults or run_faults(scenario, flights):
        raise refusal(scenario, faults)
    airspace, notes = _airspace(scenario, surface, flights)
    minima = Minima(scenario.separation_nm, scenario.separation_ft)
    levels = _levels(scenario)
    meters = build_meters(scenario, surface, airspace, flights)
    notes = [*scenario.notes, *notes]
    return World(surface, airspace, tuple(flights), minima, levels, tuple(notes), meters)


def route_faults(scenario: Scenario) -> list[Fault]:
    """What cannot be flown in a scenario whose flights pass the cross-checks."""
    return _flights(scenario, _surface(scenario))[1]


def _flights(scenario: Scenario, surface: Surface) -> tuple[list[Flight], list[Fault]]:
    levels = _levels(scenario)
    limits = scenario.performance
    performance = Performance(
        limits.bank_deg,
        limits.acceleration_kt_s,
        limits.climb_rate_fpm,
        limits.pilot_delay_s,
        instant=scenario.dynamics == "ideal",
    )
    conditions = Conditions(build_forecast(scenario.wind, surface))
    flights, faults = [], []
    for index, spec in enumerate(scenario.flights):
        try:
            plan = _flight_plan(spec, scenario, surface, levels, performance)
            check_curves(plan, surface)
            flights.append(Flight.filed(plan, surface, conditions))
        except RouteError as error:
            leg = error.path if isinstance(error, _LegError) else _only_arc(spec)
            faults.append(Fault(("flights", index, "route", *leg), str(error)))
    for index, recording in enumerate(scenario.recordings):
        try:
            flights.append(_replay(recording, scenario, surface, performance))
        except RouteError as error:
            faults.append(Fault(("recordings", index, "reports"), str(error)))
    return flights, faults


def _only_arc(spec: FlightSpec) -> KeyPath:
    """The path to a route's RF leg, if it has just one: that is the leg too tight to fly."""
    arcs = [
        (index, "arc_deg" if leg.arc_deg else "radius_nm")
        for index, leg in enumerate(spec.route)
        if leg.arc_deg or leg.radius_nm
    ]
    return arcs[0] if len(arcs) == 1 else ()


def _position(leg: Leg, scenario: Scenario) -> Point:
    return scenario.fixes[leg.to] if isinstance(leg.to, str) else leg.to


def _surface(scenario: Scenario) -> Surface:
    if scenario.coordinates == "planar":
        return Surface()
    points = [_position(leg, scenario) for flight in scenario.flights for leg in flight.route]
    points += [one.reports[end][1:3] for one in scenario.recordings for end in (0, -1)]
    return Globe.around(*np.array(points).T)


def _levels(scenario: Scenario) -> tuple[int, ...]:
    return tuple(sorted(set(scenario.levels or _default_levels(scenario))))


def _default_levels(scenario: Scenario) -> range:
    """FL290 to FL410, stretched to the highest flight and to 2,000 ft under the lowest."""
    filed = [flight.flight_level for flight in scenario.flights]
    filed += [leg.flight_level for one in scenario.flights for leg in one.route if leg.flight_level]
    lowest = min([_USUAL_LEVELS[0], *(level // 10 * 10 - 20 for level in filed)])
    return range(max(lowest, 10), max([_USUAL_LEVELS[1], *filed]) + 1, 10)


def _flight_plan(
    spec: FlightSpec,
    scenario: Scenario,
    surface: Surface,
    levels: tuple[int, ...],
    performance: Performance,
) -> FlightPlan:
    if spec.climb_rate_fpm is not None:
        performance = replace(performance, climb_rate_fpm=spec.climb_rate_fpm)
    limits = scenario.performance
    slowest_kt, fastest_kt = spec.planned_speeds_kt
    return FlightPlan(
        spec.callsign,
        spec.entry_time_s,
        tuple(_route(spec, scenario, surface)),
        spec.speed_kt,
        spec.min_speed_kt or slowest_kt * (1 + limits.slowest_pct / 100),
        spec.max_speed_kt or fastest_kt * (1 + limits.fastest_pct / 100),
        tuple(sorted(set(spec.levels))) if spec.levels else levels,
        performance,
        spec.type,
    )


def _route(spec: FlightSpec, scenario: Scenario, surface: Surface) -> Iterator[Waypoint]:
    level, speed_kt, rate_fpm, previous = spec.flight_level, None, None, None
    unnamed = {0: "ENTRY", len(spec.route) - 1: "EXIT"}
    for index, leg in enumerate(spec.route):
        name = leg.to if isinstance(leg.to, str) else unnamed.get(index, f"#{index}")
        x_nm, y_nm = map(float, surface.to_map(*_position(leg, scenario)))
        _check_reach(surface, x_nm, y_nm, name, index)
        if leg.flight_level is not None:
            level, rate_fpm = leg.flight_level, None
        speed_kt, rate_fpm = leg.speed_kt or speed_kt, leg.climb_rate_fpm or rate_fpm
        fix = Waypoint(name, x_nm, y_nm, level, leg.arc_deg, speed_kt, rate_fpm)
        if previous and math.dist(previous.point, fix.point) < _SHORTEST_LEG_NM:
            if len(spec.route) == 2:
                raise _LegError("it starts at its exit", index)
            raise _LegError(f"the leg from {previous.name} to {name} has no length", index)
        if previous and leg.radius_nm:
            half_chord_nm = surface.distance_nm(previous.point, fix.point) / 2
            if leg.radius_nm < half_chord_nm * (1 - 1e-9):
                raise _LegError(
                    f"the RF leg to {name} has a radius of {leg.radius_nm:g} NM, "
                    f"less than half its chord ({half_chord_nm:.3f} NM)",
                    index,
                    "radius_nm",
                )
            arc_deg = math.degrees(math.asin(min(1.0, half_chord_nm / leg.radius_nm)))
            # A right turn bulges to the left of its chord.
            fix = fix._replace(arc_deg=arc_deg if leg.turn == "right" else -arc_deg)
        yield fix
        previous = fix


def _check_reach(surface: Surface, x_nm: float, y_nm: float, name: str, *path: int) -> None:
    if isinstance(surface, Globe) and not surface.reaches(x_nm, y_nm):
        raise _LegError(
            f"{name} is more than {Globe.REACH_DEG:g}° round the globe from the middle of the "
            "traffic, too far for one map; split the scenario",
            *path,
        )


def _replay(
    recording: Recording, scenario: Scenario, surface: Surface, performance: Performance
) -> Flight:
    time_s, first, second, altitude_ft = np.array(recording.reports).T
    x_nm, y_nm = surface.to_map(first, second)
    _check_reach(surface, float(np.hypot(x_nm, y_nm).max()), 0.0, "a report")
    trajectory = Trajectory.through(
        time_s, x_nm, y_nm, altitude_ft, surface, scenario.altitude_tolerance_ft
    )
    route = tuple(
        Waypoint(name, float(x_nm[end]), float(y_nm[end]), round(altitude_ft[end] / FEET_PER_LEVEL))
        for name, end in (("ENTRY", 0), ("EXIT", -1))
    )
    hours = (trajectory.end_s - trajectory.start_s) / SECONDS_PER_HOUR
    speed_kt = max(1.0, trajectory.distance_nm() / hours)
    plan = FlightPlan(
        recording.callsign, trajectory.start_s, route, speed_kt, speed_kt, speed_kt, (), performance
    )
    return Flight(plan, surface, trajectory, trajectory, recorded=True)


def _airspace(
    scenario: Scenario, surface: Surface, flights: Sequence[Flight]
) -> tuple[Airspace, list[str]]:
    if not scenario.sectors:
        return Airspace(None, surface.boundary_width_nm), []
    rows, _ = stacked(flight.planned for flight in flights)
    x_nm, y_nm, altitude_ft = positions(rows, np.linspace(rows[:, START], rows[:, END], 5))
    region = shapely.box(x_nm.min() - 1, y_nm.min() - 1, x_nm.max() + 1, y_nm.max() + 1)
    slabs, notes = [], []
    for spec in scenario.sectors:
        area, repairs = outline(spec.boundary, spec.holes, surface)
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
