"""Chooses a scenario's map, and lays its flights out on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from airspace.intent.flight import Flight
from airspace.intent.plans import FlightPlan, Handling, Performance, Waypoint
from airspace.intent.steering import RouteError
from airspace.motion import Conditions
from airspace.surface import Globe, Surface
from airspace.trajectory import Trajectory
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, STANDING_KT, Point, feet_of, level_of
from airspace.wind import Wind
from scenarios.model.keys import FlightSpec, Leg, LegSpeed, Recording, ScenarioKeys
from scenarios.text.locations import Fault, KeyPath
from scenarios.validation.workload import check_curves
from scenarios.world.airspeeds import Timekeeper
from scenarios.world.performance import Fleet, MassError

_USUAL_LEVELS = (290, 410)
_HIGHEST_LAYER, _MOST_LAYERS = 50, 100
_SHORTEST_LEG_NM, _SHORTEST_OWN_NM = 1e-4, 1e-6


class _LegError(RouteError):
    """A fault of one leg, with the path to it from the route."""

    def __init__(self, why: str, *path: str | int) -> None:
        super().__init__(why)
        self.path: KeyPath = path


def route_faults(scenario: ScenarioKeys) -> list[Fault]:
    """What cannot be flown in a scenario whose flights pass the cross-checks."""
    return lay_out_flights(scenario, choose_surface(scenario), None).faults


class Laid(NamedTuple):
    flights: list[Flight]
    faults: list[Fault]
    notes: list[str]
    timing_notes: list[str]


def lay_out_flights(scenario: ScenarioKeys, surface: Surface, wind: Wind | None) -> Laid:
    levels = usable_levels(scenario)
    limits = scenario.performance
    performance = Performance(
        limits.bank_deg,
        limits.acceleration_kt_s,
        limits.climb_rate_fpm,
        limits.pilot_delay_s,
        instant=scenario.dynamics == "ideal",
    )
    conditions = Conditions(wind)
    keeper = Timekeeper(wind) if wind and scenario.speeds == "ground" else None
    fleet = Fleet(limits)
    flights, faults = [], []
    for index, spec in enumerate(scenario.flights):
        try:
            plan = stated = _flight_plan(spec, scenario, surface, levels, performance)
            if keeper:
                plan = keeper.at_guessed_airspeeds(stated, spec)
            plan = fleet.equipped(plan, spec)
            check_curves(plan, surface)
            flight = Flight.filed(plan, surface, conditions)
            flights.append(fleet.settled(keeper.on_time(flight, stated) if keeper else flight))
        except MassError as error:
            faults.append(Fault(("flights", index, "mass_kg"), str(error)))
        except RouteError as error:
            leg = error.path if isinstance(error, _LegError) else _only_arc(spec)
            faults.append(Fault(("flights", index, "route", *leg), str(error)))
    for index, recording in enumerate(scenario.recordings):
        try:
            replay = _replay(recording, scenario, surface, performance)
            plan = fleet.recorded(replay.plan, recording.mass_kg)
            flights.append(fleet.settled(replay.refiled(plan=plan)))
        except MassError as error:
            faults.append(Fault(("recordings", index, "mass_kg"), str(error)))
        except RouteError as error:
            faults.append(Fault(("recordings", index, "reports"), str(error)))
    return Laid(flights, faults, fleet.notes(), keeper.notes() if keeper else [])


def _only_arc(spec: FlightSpec) -> KeyPath:
    """The path to a route's RF leg, if it has just one: that is the leg too tight to fly."""
    arcs = [
        (index, "arc_deg" if leg.arc_deg else "radius_nm")
        for index, leg in enumerate(spec.route)
        if leg.arc_deg or leg.radius_nm
    ]
    return arcs[0] if len(arcs) == 1 else ()


def _position(leg: Leg, scenario: ScenarioKeys) -> Point:
    return scenario.fixes[leg.to] if isinstance(leg.to, str) else leg.to


def choose_surface(scenario: ScenarioKeys) -> Surface:
    if scenario.coordinates == "planar":
        return Surface()
    points = [_position(leg, scenario) for flight in scenario.flights for leg in flight.route]
    points += [one.reports[end][1:3] for one in scenario.recordings for end in (0, -1)]
    return Globe.around(*np.array(points).T)


def usable_levels(scenario: ScenarioKeys) -> tuple[float, ...]:
    return _assignable(scenario.levels or _default_levels(scenario), scenario)


def _assignable(levels: Sequence[float], scenario: ScenarioKeys) -> tuple[float, ...]:
    return tuple(sorted({level for level in levels if level > 0 and level >= scenario.least_level}))


def _default_levels(scenario: ScenarioKeys) -> Sequence[float]:
    """FL290 to FL410, stretched to the highest flight and to 2,000 ft under the lowest."""
    filed = [flight.flight_level for flight in scenario.flights]
    filed += [leg.flight_level for one in scenario.flights for leg in one.route if leg.flight_level]
    low_level = scenario.separation_ft < 1000 and max(filed, default=0) <= _HIGHEST_LAYER
    if filed and (low_level or scenario.separation_ft < FEET_PER_LEVEL):
        return _layers(feet_of(min(filed)), feet_of(max(filed)), scenario.separation_ft)
    lowest = min([_USUAL_LEVELS[0], *(int(level) // 10 * 10 - 20 for level in filed)])
    return range(max(lowest, 10), int(max([_USUAL_LEVELS[1], *filed])) + 1, 10)


def _layers(lowest_ft: float, highest_ft: float, separation_ft: float) -> list[float]:
    """For drones: one minimum apart, from two under the traffic to two over it."""
    step_ft = math.ceil(separation_ft)
    step_ft *= max(1, math.ceil((highest_ft - lowest_ft) / step_ft / _MOST_LAYERS))
    first, last = max(int(lowest_ft // step_ft) - 2, 1), math.ceil(highest_ft / step_ft) + 2
    return [min(level_of(number * step_ft), 999) for number in range(first, last + 1)]


def _flight_plan(
    spec: FlightSpec,
    scenario: ScenarioKeys,
    surface: Surface,
    levels: tuple[float, ...],
    performance: Performance,
) -> FlightPlan:
    if spec.climb_rate_fpm is not None:
        performance = replace(performance, climb_rate_fpm=spec.climb_rate_fpm)
    limits = scenario.performance
    speeds = spec.leg_speeds()
    slowest_kt, fastest_kt = min(speeds).true_kt, max(speeds).true_kt
    limit_ft = scenario.entry_level_limit_ft
    return FlightPlan(
        callsign=spec.callsign,
        entry_time_s=spec.entry_time_s,
        route=tuple(_route(spec, speeds, scenario, surface)),
        speed_kt=speeds[0].true_kt,
        min_speed_kt=spec.min_speed_kt or slowest_kt * (1 + limits.slowest_pct / 100),
        max_speed_kt=spec.max_speed_kt or fastest_kt * (1 + limits.fastest_pct / 100),
        levels=_assignable(spec.levels, scenario) if spec.levels else levels,
        performance=performance,
        aircraft_type=spec.type,
        handling=_handling(spec, speeds),
        from_rest=spec.from_rest,
        least_level=scenario.least_level,
        entry_limit_ft=math.inf if limit_ft is None else limit_ft,
    )


def _handling(spec: FlightSpec, speeds: Sequence[LegSpeed]) -> tuple[Handling, ...]:
    if spec.speed_kt and not any(leg.has_own_handling for leg in spec.route):
        return ()
    handling = []
    for leg, speed in zip(spec.route, speeds, strict=True):
        held = (0.0, 0.0) if leg.stands else (speed.cas_kt, speed.mach)
        in_wind = leg.in_wind and not leg.stands
        handling.append(Handling(leg.acceleration_kt_s, leg.bank_deg, in_wind, *held))
    return tuple(handling)


def _route(
    spec: FlightSpec, speeds: Sequence[LegSpeed], scenario: ScenarioKeys, surface: Surface
) -> Iterator[Waypoint]:
    level, speed_kt, rate_fpm, previous = spec.flight_level, None, None, None
    unnamed = {0: "ENTRY", len(spec.route) - 1: "EXIT"}
    points = [_position(leg, scenario) for leg in spec.route]
    xs_nm, ys_nm = surface.to_map(*zip(*points, strict=True))
    for index, leg in enumerate(spec.route):
        name = leg.to if isinstance(leg.to, str) else unnamed.get(index, f"#{index}")
        x_nm, y_nm = xs_nm.item(index), ys_nm.item(index)
        _check_reach(surface, x_nm, y_nm, name, index)
        if leg.flight_level is not None:
            level, rate_fpm = leg.flight_level, None
        rate_fpm = leg.climb_rate_fpm or rate_fpm
        if speed_kt or leg.speed_kt or speeds[index].true_kt != speeds[0].true_kt:
            speed_kt = speeds[index].true_kt
        fix = Waypoint(name, x_nm, y_nm, level, leg.arc_deg, speed_kt, rate_fpm)
        if leg.stands:
            fix = fix._replace(speed_kt=STANDING_KT)
        # A moment's stand, or a start from one, covers only millimetres.
        shortest_nm = _SHORTEST_OWN_NM if leg.has_own_handling else _SHORTEST_LEG_NM
        if previous and math.dist(previous.point, fix.point) < shortest_nm:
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
    recording: Recording, scenario: ScenarioKeys, surface: Surface, performance: Performance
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
        recording.callsign,
        trajectory.start_s,
        route,
        speed_kt,
        speed_kt,
        speed_kt,
        (),
        performance,
        recording.type,
    )
    return Flight.replaying(plan, surface, trajectory)
