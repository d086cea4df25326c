"""A flight: its intent, and the trajectory that follows from that in given conditions.

The intent is the plan, the ground track as cleared, and the assigned speed and level. The same
intent gives the truth in the true conditions, and the belief in the forecast.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from airspace import kernels, steering
from airspace.clearances import (
    Clearance,
    ClearanceError,
    DirectTo,
    FlyArc,
    MistakenClearanceError,
    Resume,
    SetHeading,
    SetLevel,
    SetSpeed,
    finite,
)
from airspace.kernels.tables import AIRSPEED, ALTITUDE, TRACK_LEG, Pilot
from airspace.lazy import lazy
from airspace.motion import STILL_AIR, TRACK_START, Conditions, fly_on, room_for
from airspace.plans import FlightPlan
from airspace.predictions import dossier_of
from airspace.surface import Surface
from airspace.trajectory import Trajectory
from airspace.units import STANDING_KT, Floats, feet_of, level_of

# Once a flight is this late, on top of its planned duration, it can no longer be led off its route.
# So every flight ends, whatever its controllers do.
_GRACE_S = 3600.0
# Solvers return their bounds with a little noise.
_SPEED_NOISE_KT = 1e-4
_NO_ERRORS = np.empty((0, 3))
# What tells a value in the wrong unit from one that is merely out of range.
_HIGHEST_MACH, _SLOWEST_AEROPLANE_KT, _LOWEST_IN_FEET = 3.0, 30.0, 1100.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Filing:
    """What no clearance changes about a flight."""

    plan: FlightPlan
    surface: Surface
    track: Floats
    """The ground track of the filed route."""
    planned: Trajectory
    """What it would fly with no clearance."""
    conditions: Conditions = STILL_AIR
    recorded: bool = False
    """A recorded flight replays its reports and takes no clearance."""
    open_ended: bool = False
    """Whether it may hold a heading for ever, as in a one-shot plan, and so miss its exit."""


class Flight:
    """Never changed: a clearance gives a new flight with the same past and another future."""

    def __init__(
        self,
        filing: Filing,
        track: Floats,
        trajectory: Trajectory,
        assigned_speed_kt: float | None = None,
        assigned_level: float | None = None,
        rerouted: bool = False,
    ) -> None:
        self.filing, self.plan = filing, filing.plan
        self.track, self.trajectory, self.entry_s = track, trajectory, trajectory.start_s
        self.assigned_speed_kt, self.assigned_level = assigned_speed_kt, assigned_level
        self.rerouted = rerouted
        """Whether a lateral clearance has changed its track."""

    @classmethod
    def filed(cls, plan: FlightPlan, surface: Surface, conditions: Conditions = STILL_AIR) -> Self:
        """The flight as planned. Its top speed is lowered to what its RF legs allow."""
        plan = steering.limited_by_arcs(plan, surface)
        track = steering.filed_track(plan, surface)
        speed_kt = STANDING_KT if plan.from_rest else plan.speed_kt
        entry = plan.entry_time_s, feet_of(plan.route[0].flight_level), speed_kt
        planned = _from_entry(track, *entry, pilot_for(plan, None, None), conditions)
        filing = Filing(
            plan=plan, surface=surface, track=track, planned=planned, conditions=conditions
        )
        return cls(filing, track, planned)

    @classmethod
    def replaying(cls, plan: FlightPlan, surface: Surface, reports: Trajectory) -> Self:
        """A recorded flight. It has no intent, and so no track."""
        track = np.empty((0, 0))
        filing = Filing(plan=plan, surface=surface, track=track, planned=reports, recorded=True)
        return cls(filing, track, reports)

    def __getstate__(self) -> dict[str, object]:
        return {name: value for name, value in vars(self).items() if name != "dossier"}

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @property
    def surface(self) -> Surface:
        return self.filing.surface

    @property
    def planned(self) -> Trajectory:
        return self.filing.planned

    @property
    def recorded(self) -> bool:
        return self.filing.recorded

    @lazy
    def pilot(self) -> Pilot:
        return pilot_for(self.plan, self.assigned_speed_kt, self.assigned_level)

    @property
    def is_diverted(self) -> bool:
        """Whether its intent differs from its plan, or once did."""
        return self.rerouted or (self.assigned_speed_kt, self.assigned_level) != (None, None)

    def target_speed_kt(self, leg: int) -> float:
        return self.assigned_speed_kt or self.plan.route[leg].speed_kt or self.plan.speed_kt

    def target_level(self, leg: int) -> float:
        if self.assigned_level is None:
            return self.plan.route[leg].flight_level
        return self.assigned_level

    def effective_time_s(self, issued_s: float) -> float:
        """When the pilot acts on a clearance."""
        if issued_s < self.entry_s:
            return self.entry_s
        return issued_s + self.plan.performance.delay_s

    def leg_at(self, time_s: float) -> int:
        return self.trajectory.leg_at(time_s)

    @lazy
    def dossier(self) -> bytes:
        """For a belief that is this very flight."""
        entry_kt = self.plan.leg_speed_kt(0)
        return dossier_of(self.trajectory, self.track, _NO_ERRORS, self.pilot, entry_kt)

    def flight_at(self, time_s: float) -> Self:
        """A flight stands for itself where a `Tracker` could stand."""
        return self

    def with_trajectory(self, trajectory: Trajectory, filing: Filing | None = None) -> "Flight":
        """The same intent, flown otherwise."""
        assigned = self.assigned_speed_kt, self.assigned_level
        return Flight(filing or self.filing, self.track, trajectory, *assigned, self.rerouted)

    def refiled(self, **changes: Any) -> "Flight":
        """The same flight, with other values in its filing."""
        return self.with_trajectory(self.trajectory, replace(self.filing, **changes))

    def entering_in(self, conditions: Conditions, entry_s: float) -> "Flight":
        """The same intent from the start, in other conditions and from another time."""

        def anew(track: Floats, before: Trajectory, pilot: Pilot) -> Trajectory:
            altitude_ft, speed_kt = before.rows.item(0, ALTITUDE), before.rows.item(0, AIRSPEED)
            return _from_entry(track, entry_s, altitude_ft, speed_kt, pilot, conditions)

        planned = flown = anew(self.filing.track, self.planned, pilot_for(self.plan, None, None))
        if self.trajectory is not self.planned:
            flown = anew(self.track, self.trajectory, self.pilot)
        return self._in(conditions, planned, flown)

    def going_on_in(self, conditions: Conditions, time_s: float) -> "Flight":
        """The same past, and the same intent in other conditions from `time_s` on."""

        def anew(track: Floats, before: Trajectory, pilot: Pilot) -> Trajectory:
            if time_s >= before.end_s:
                return before
            out = room_for(len(before.rows))
            count, place, *state = kernels.flying.keep_past(before.rows, track, time_s, out)
            altitude_ft, speed_kt = state
            out, count = fly_on(
                out, count, track, place, time_s, altitude_ft, speed_kt, pilot, conditions
            )
            return Trajectory(out[:count])

        planned = flown = anew(self.filing.track, self.planned, pilot_for(self.plan, None, None))
        if self.trajectory is not self.planned:
            flown = anew(self.track, self.trajectory, self.pilot)
        return self._in(conditions, planned, flown)

    def cleared(
        self, clearance: Clearance, issued_s: float, effective_s: float | None = None
    ) -> "Flight":
        """The flight after a clearance, or this very flight if it changes nothing.

        A clearance given before the entry sets how the flight appears. `effective_s` replaces the
        pilot's usual delay. Raises ClearanceError if it cannot be flown.
        """
        filing, plan = self.filing, self.plan
        if filing.recorded:
            raise ClearanceError("a recorded flight takes no clearance")
        time_s = self.effective_time_s(issued_s) if effective_s is None else effective_s
        before_entry = issued_s < self.entry_s
        speed_kt, level = self.assignments(clearance)
        reassigned = speed_kt != self.assigned_speed_kt or level != self.assigned_level
        lateral = steering.may_turn(clearance, self.rerouted)
        rows, track = self.trajectory.rows, self.track
        if time_s >= self.trajectory.end_s or not (reassigned or lateral):
            return self

        out = room_for(len(rows))
        count, place, altitude_ft, start_kt = kernels.flying.keep_past(rows, track, time_s, out)
        leg = 0 if before_entry else int(track.item(place[0], TRACK_LEG))
        if plan.handling and (lateral or speed_kt != self.assigned_speed_kt):
            self._refuse_before_a_stand(leg)
        if lateral:
            self._refuse_if_overdue(clearance, time_s)
            helm = steering.Helm(plan, filing.surface, filing.track, track, place, before_entry)
            track, place = helm.steer(clearance, self.assigned_speed_kt, filing.open_ended)
            if track is self.track and not reassigned:
                return self
        if before_entry or plan.performance.instant:
            altitude_ft, start_kt = self.met_at_once(speed_kt, level, leg, altitude_ft, start_kt)
        pilot = pilot_for(plan, speed_kt, level)
        out, count = fly_on(
            out, count, track, place, time_s, altitude_ft, start_kt, pilot, filing.conditions
        )
        rerouted = self.rerouted or track is not self.track
        return Flight(filing, track, Trajectory(out[:count]), speed_kt, level, rerouted)

    def met_at_once(
        self,
        speed_kt: float | None,
        level: float | None,
        leg: int,
        altitude_ft: float,
        start_kt: float,
    ) -> tuple[float, float]:
        """The altitude and the speed, where an assignment takes no time. Leg 0 is the entry."""
        if level != self.assigned_level:
            bound_for = self.plan.route[leg].flight_level if level is None else level
            altitude_ft = feet_of(bound_for)
        if speed_kt != self.assigned_speed_kt and (leg or not self.plan.from_rest):
            start_kt = speed_kt or self.plan.leg_speed_kt(leg)
        return altitude_ft, start_kt

    def _in(self, conditions: Conditions, planned: Trajectory, flown: Trajectory) -> "Flight":
        filing = replace(self.filing, conditions=conditions, planned=planned)
        return self.with_trajectory(flown, filing)

    def assignments(self, clearance: Clearance) -> tuple[float | None, float | None]:
        """The assigned speed and level after a clearance."""
        speed_kt, level, plan = self.assigned_speed_kt, self.assigned_level, self.plan
        if isinstance(clearance, SetSpeed):
            low_kt, high_kt = plan.min_speed_kt, plan.max_speed_kt
            wanted_kt = finite("speed_kt", clearance.speed_kt)
            speed_kt = min(max(wanted_kt, low_kt), high_kt)
            if abs(speed_kt - wanted_kt) > _SPEED_NOISE_KT:
                raise _speed_refusal(wanted_kt, low_kt, high_kt)
            as_planned = speed_kt == plan.leg_speed_kt(0)
            if as_planned and all(
                speed_kt == (fix.speed_kt or plan.speed_kt) for fix in plan.route
            ):
                speed_kt = None
        elif isinstance(clearance, SetLevel):
            wanted = finite("flight_level", clearance.flight_level)
            filed = {fix.flight_level for fix in plan.route}
            if wanted not in plan.levels and wanted not in filed:
                raise _level_refusal(wanted)
            level = None if filed == {wanted} else level_of(feet_of(wanted))
        elif isinstance(clearance, Resume):
            speed_kt = None if clearance.speed else speed_kt
            level = None if clearance.level else level
        elif not isinstance(clearance, SetHeading | DirectTo | FlyArc):
            raise ClearanceError(f"{type(clearance).__name__} is not a kind of clearance")
        return speed_kt, level

    def _refuse_before_a_stand(self, leg: int) -> None:
        """It would come to rest short of the place, and creep there for hours."""
        if any(fix.speed_kt == STANDING_KT for fix in self.plan.route[leg:]):
            raise ClearanceError("it has yet to stand, and until then takes only levels")

    def _refuse_if_overdue(self, clearance: Clearance, time_s: float) -> None:
        planned_s = self.planned.end_s - self.planned.start_s
        overdue = time_s > self.planned.end_s + planned_s + _GRACE_S
        if overdue and isinstance(clearance, SetHeading | FlyArc):
            raise ClearanceError("it is long overdue and must now follow its route")


def _speed_refusal(wanted_kt: float, low_kt: float, high_kt: float) -> ClearanceError:
    why = f"{wanted_kt:g} kt is outside its envelope of {low_kt:g} to {high_kt:g} kt"
    if 0 < wanted_kt < _HIGHEST_MACH and low_kt > _SLOWEST_AEROPLANE_KT:
        hint = "it looks like a Mach number, and speed_kt is a true airspeed in knots"
        return MistakenClearanceError(f"{why}; {hint}")
    return ClearanceError(why)


def _level_refusal(wanted: float) -> ClearanceError:
    why = f"FL{wanted:g} is not among the levels it may be assigned"
    if wanted >= _LOWEST_IN_FEET:
        hint = f"it looks like feet, and {wanted:,.0f} ft is flight_level {level_of(wanted):g}"
        return MistakenClearanceError(f"{why}; {hint}")
    return ClearanceError(why)


def pilot_for(plan: FlightPlan, speed_kt: float | None, level: float | None) -> Pilot:
    return Pilot(
        math.nan if speed_kt is None else speed_kt,
        math.nan if level is None else feet_of(level),
        plan.performance.climb_rate_fpm,
        plan.performance.acceleration_kt_s,
    )


def _from_entry(
    track: Floats,
    entry_s: float,
    altitude_ft: float,
    speed_kt: float,
    pilot: Pilot,
    conditions: Conditions,
) -> Trajectory:
    out, count = fly_on(
        room_for(len(track)),
        0,
        track,
        TRACK_START,
        entry_s,
        altitude_ft,
        speed_kt,
        pilot,
        conditions,
    )
    return Trajectory(out[:count])
