"""The speed and the level that a flight has been assigned, and which others it may be."""

import math
from typing import NamedTuple

from airspace import atmosphere
from airspace.intent.clearances import (
    Clearance,
    ClearanceError,
    DelayEntry,
    DirectTo,
    FlyArc,
    MistakenClearanceError,
    Resume,
    SetAirspeed,
    SetHeading,
    SetLevel,
    SetSpeed,
    finite,
)
from airspace.intent.plans import FlightPlan
from airspace.kernels.tables import Pilot
from airspace.motion import NO_BANDS
from airspace.units import feet_of, level_name, level_of

# Solvers return their bounds with a little noise.
_SPEED_NOISE_KT = 1e-4
# What tells a value in the wrong unit from one that is merely out of range.
_HIGHEST_MACH, _SLOWEST_AEROPLANE_KT, _LOWEST_IN_FEET = 3.0, 30.0, 1100.0
# Two sightings of a climb, or the belief and the truth, may be this far apart.
_UNSURE_FT = 500.0
_LONGEST_DELAY_S = 3600.0


class Assigned(NamedTuple):
    """What stands in the place of the plan."""

    speed_kt: float | None = None
    level: float | None = None
    cas_kt: float = 0.0
    mach: float = 0.0
    """Where one of these is not 0 it is held, and `speed_kt` is what it gives at the level."""
    delay_s: float = 0.0
    """Of the entry."""
    left_level: float | None = None
    """The one that was assigned before. A speed that was chosen for that may still follow."""
    interrupted: bool = False
    """Whether it has ever had a speed or a level, and may be behind its planned profile."""


AS_PLANNED = Assigned()


class Moment(NamedTuple):
    """Where a flight is when it is given a clearance. Leg 0 is the time before its entry."""

    leg: int
    altitude_ft: float


def assign(plan: FlightPlan, before: Assigned, clearance: Clearance, moment: Moment) -> Assigned:
    """What is assigned after a clearance: `before` if that is the same. Raises ClearanceError."""
    speed_kt, level, cas_kt, mach, delay_s, left_level, _ = before
    if isinstance(clearance, SetSpeed):
        wanted_kt, cas_kt, mach = finite("speed_kt", clearance.speed_kt), 0.0, 0.0
        speed_kt = _allowed_kt(wanted_kt, plan, before, moment)
        speed_kt = None if _is_planned_throughout(speed_kt, plan) else speed_kt
    elif isinstance(clearance, SetLevel):
        level = _allowed_level(finite("flight_level", clearance.flight_level), plan, moment)
    elif isinstance(clearance, Resume):
        if clearance.speed:
            speed_kt, cas_kt, mach = None, 0.0, 0.0
        level = None if clearance.level else level
    elif isinstance(clearance, SetAirspeed):
        cas_kt, mach = _schedule(clearance)
        bound_for_ft = feet_of(plan.route[moment.leg].flight_level if level is None else level)
        wanted_kt = atmosphere.scheduled_kt(cas_kt, mach, bound_for_ft)
        speed_kt = _allowed_kt(wanted_kt, plan, before, moment)
    elif isinstance(clearance, DelayEntry):
        return before._replace(delay_s=_allowed_delay_s(clearance, delay_s, moment))
    elif not isinstance(clearance, SetHeading | DirectTo | FlyArc):
        raise ClearanceError(f"{type(clearance).__name__} is not a kind of clearance")
    if level != before.level:
        left_level = before.level
    elif (speed_kt, cas_kt, mach) == (before.speed_kt, before.cas_kt, before.mach):
        return before
    return Assigned(speed_kt, level, cas_kt, mach, delay_s, left_level, interrupted=True)


def speed_limits_kt(plan: FlightPlan, altitude_ft: float) -> tuple[float, float]:
    """Those of its type prevail over those of its plan."""
    if plan.envelope is None:
        return plan.min_speed_kt, plan.max_speed_kt
    slowest_kt, fastest_kt = plan.envelope.speed_limits_kt(altitude_ft)
    return (
        min(max(plan.min_speed_kt, slowest_kt), fastest_kt),
        max(min(plan.max_speed_kt, fastest_kt), slowest_kt),
    )


def wanted_speed_kt(plan: FlightPlan, assigned: Assigned, leg: int, altitude_ft: float) -> float:
    """The true airspeed that the pilot makes for at an altitude."""
    speed_kt = assigned.speed_kt or plan.leg_speed_kt(leg)
    held = assigned if assigned.speed_kt else plan.leg_handling(leg)
    if held.cas_kt or held.mach:
        speed_kt = atmosphere.scheduled_kt(held.cas_kt, held.mach, altitude_ft)
    if plan.envelope is None:
        return speed_kt
    slowest_kt, fastest_kt = plan.envelope.speed_limits_kt(altitude_ft)
    return min(max(speed_kt, slowest_kt), fastest_kt)


def assignable_levels(plan: FlightPlan, *, before_entry: bool) -> tuple[float, ...]:
    if not before_entry or plan.entry_limit_ft == math.inf:
        return plan.levels
    return tuple([level for level in plan.levels if _may_appear_on(level, plan)])


def pilot_for(plan: FlightPlan, assigned: Assigned, exit_ft: float = math.nan) -> Pilot:
    """`exit_ft` is where the flight is forecast to leave with no clearance."""
    speed_kt = math.nan if assigned.speed_kt is None else assigned.speed_kt
    altitude_ft = math.nan if assigned.level is None else feet_of(assigned.level)
    performance, envelope = plan.performance, plan.envelope
    if envelope is None:
        rates = performance.climb_rate_fpm, performance.acceleration_kt_s
        return Pilot(speed_kt, altitude_ft, *rates, NO_BANDS)
    catches_up = assigned.interrupted and envelope.ceiling_ft < math.inf
    return Pilot(
        speed_kt=speed_kt,
        altitude_ft=altitude_ft,
        climb_rate_fpm=0.0 if envelope.has_rates else performance.climb_rate_fpm,
        acceleration_kt_s=performance.acceleration_kt_s,
        bands=envelope.bands,
        cas_kt=assigned.cas_kt,
        mach=assigned.mach,
        under_kt=envelope.under_kt,
        over_kt=envelope.over_kt,
        believed=float(envelope.believed),
        exit_ft=exit_ft if catches_up else math.nan,
    )


def _allowed_kt(wanted_kt: float, plan: FlightPlan, assigned: Assigned, moment: Moment) -> float:
    """A speed may suit where it is or where it is bound for. Elsewhere it flies the nearest."""
    low_kt, high_kt = speed_limits_kt(plan, moment.altitude_ft)
    if plan.envelope and not low_kt <= wanted_kt <= high_kt:
        planned = plan.route[moment.leg].flight_level
        levels = (one for one in (assigned.level, assigned.left_level, planned) if one is not None)
        altitudes_ft = [feet_of(level) for level in levels]
        if altitudes_ft[0] != moment.altitude_ft:
            altitudes_ft += moment.altitude_ft - _UNSURE_FT, moment.altitude_ft + _UNSURE_FT
        for slowest_kt, fastest_kt in (speed_limits_kt(plan, one) for one in altitudes_ft):
            low_kt, high_kt = min(low_kt, slowest_kt), max(high_kt, fastest_kt)
    speed_kt = min(max(wanted_kt, low_kt), high_kt)
    if abs(speed_kt - wanted_kt) > _SPEED_NOISE_KT:
        raise _speed_refusal(wanted_kt, low_kt, high_kt)
    return speed_kt


def _is_planned_throughout(speed_kt: float, plan: FlightPlan) -> bool:
    if speed_kt != plan.leg_speed_kt(0) or any(leg.cas_kt or leg.mach for leg in plan.handling):
        return False
    return all(speed_kt == (fix.speed_kt or plan.speed_kt) for fix in plan.route)


def _schedule(clearance: SetAirspeed) -> tuple[float, float]:
    cas_kt, mach = (
        0.0 if value is None else finite(name, value)
        for name, value in (("cas_kt", clearance.cas_kt), ("mach", clearance.mach))
    )
    if cas_kt < 0 or not 0 <= mach < 1 or not (cas_kt or mach):
        raise MistakenClearanceError("give a positive cas_kt, a mach under 1, or both")
    return cas_kt, mach


def _allowed_level(wanted: float, plan: FlightPlan, moment: Moment) -> float | None:
    """None for the one level that it has planned throughout."""
    filed = {fix.flight_level for fix in plan.route}
    if filed == {wanted}:
        return None
    if wanted <= 0:
        raise ClearanceError("no aircraft is cleared to the ground")
    if wanted < plan.least_level:
        raise ClearanceError(f"{level_name(plan.least_level)} is the least level that is assigned")
    if wanted not in plan.levels and wanted not in filed:
        raise _level_refusal(wanted, plan)
    if moment.leg == 0 and not _may_appear_on(wanted, plan):
        raise ClearanceError(
            f"it must enter within {plan.entry_limit_ft:,.0f} ft of its filed level"
        )
    return level_of(feet_of(wanted))


def _may_appear_on(level: float, plan: FlightPlan) -> bool:
    return abs(feet_of(level) - feet_of(plan.route[0].flight_level)) <= plan.entry_limit_ft


def _allowed_delay_s(clearance: DelayEntry, so_far_s: float, moment: Moment) -> float:
    delay_s = finite("delay_s", clearance.delay_s)
    if moment.leg:
        raise ClearanceError("it has already entered")
    if not 0 <= delay_s <= _LONGEST_DELAY_S - so_far_s:
        raise ClearanceError(f"a flight's delays add up to between 0 and {_LONGEST_DELAY_S:g} s")
    return so_far_s + delay_s


def _speed_refusal(wanted_kt: float, low_kt: float, high_kt: float) -> ClearanceError:
    why = f"{wanted_kt:g} kt is outside its envelope of {low_kt:g} to {high_kt:g} kt"
    if 0 < wanted_kt < _HIGHEST_MACH and low_kt > _SLOWEST_AEROPLANE_KT:
        hint = "it looks like a Mach number, and speed_kt is a true airspeed in knots"
        return MistakenClearanceError(f"{why}; {hint}")
    return ClearanceError(why)


def _level_refusal(wanted: float, plan: FlightPlan) -> ClearanceError:
    why = f"FL{wanted:g} is not among the levels it may be assigned"
    if wanted >= _LOWEST_IN_FEET:
        hint = f"it looks like feet, and {wanted:,.0f} ft is flight_level {level_of(wanted):g}"
        return MistakenClearanceError(f"{why}; {hint}")
    if plan.envelope and feet_of(wanted) > plan.envelope.ceiling_ft:
        why += f"; its ceiling is {plan.envelope.ceiling_ft:,.0f} ft"
    return ClearanceError(why)
