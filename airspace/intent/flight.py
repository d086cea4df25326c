"""A flight: its intent, and the trajectory that follows from that in given conditions.

The intent is the plan, the ground track as cleared, and the assigned speed and level. The same
intent gives the truth in the true conditions, and the belief in the forecast.
"""

import math
from dataclasses import replace
from typing import Any, NamedTuple, Self

import numpy as np

from airspace import kernels
from airspace.aircraft.envelopes import unlimited
from airspace.intent import steering
from airspace.intent.assignments import (
    AS_PLANNED,
    Assigned,
    Moment,
    assign,
    pilot_for,
    wanted_speed_kt,
)
from airspace.intent.clearances import Clearance, ClearanceError, FlyArc, SetHeading
from airspace.intent.filing import Filing
from airspace.intent.plans import FlightPlan
from airspace.kernels.tables import ALTITUDE, TRACK_LEG, Pilot
from airspace.lazy import lazy
from airspace.motion import (
    STILL_AIR,
    Conditions,
    Place,
    flown_again,
    flown_from_entry,
    flown_on,
)
from airspace.predictions import dossier_of
from airspace.surface import Surface
from airspace.trajectory import Trajectory
from airspace.units import STANDING_KT, Floats, feet_of

# Once a flight is this late, on top of its planned duration, it can no longer be led off its route.
# So every flight ends, whatever its controllers do.
_GRACE_S = 3600.0
_NO_ERRORS = np.empty((0, 3))


class _Onset(NamedTuple):
    """Where a flight is when it is given a call, and when it acts on that."""

    issued_s: float
    time_s: float
    moment: Moment
    past: Floats
    """Pieces that reach at least to `time_s`."""
    place: Place
    altitude_ft: float
    speed_kt: float


class Flight:
    """Never changed: a clearance gives a new flight with the same past and another future."""

    _latest_onset: _Onset | None = None
    """Trials, and the clearances of one call, all begin at the same."""

    def __init__(
        self,
        filing: Filing,
        track: Floats,
        trajectory: Trajectory,
        assigned: Assigned = AS_PLANNED,
        rerouted: bool = False,
    ) -> None:
        self.filing, self.plan = filing, filing.plan
        self.track, self.trajectory, self.entry_s = track, trajectory, trajectory.start_s
        self.assigned = assigned
        self.rerouted = rerouted
        """Whether a lateral clearance has changed its track."""

    @classmethod
    def filed(
        cls,
        plan: FlightPlan,
        surface: Surface,
        conditions: Conditions = STILL_AIR,
        track: Floats | None = None,
    ) -> Self:
        """The flight as planned. Its top speed is lowered to what its RF legs allow."""
        plan = steering.limited_by_arcs(plan, surface)
        track = steering.filed_track(plan, surface) if track is None else track
        altitude_ft = feet_of(plan.route[0].flight_level)
        speed_kt = (
            STANDING_KT if plan.from_rest else wanted_speed_kt(plan, AS_PLANNED, 0, altitude_ft)
        )
        pilot = pilot_for(plan, AS_PLANNED)
        planned = flown_from_entry(
            track, plan.entry_time_s, altitude_ft, speed_kt, pilot, conditions
        )
        if plan.envelope and plan.envelope.has_rates:
            track = steering.with_profile(track, planned)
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
        return self.pilot_with(self.assigned)

    def pilot_with(self, assigned: Assigned) -> Pilot:
        if assigned.cas_kt or assigned.mach:
            # A flight with no type needs the atmosphere for these.
            plan = replace(self.plan, envelope=self.plan.envelope or unlimited())
            return pilot_for(plan, assigned, self.filing.exit_ft)
        if self.plan.envelope is None:
            return pilot_for(self.plan, assigned)
        return pilot_for(self.plan, assigned, self.filing.exit_ft)

    @property
    def is_diverted(self) -> bool:
        """Whether its intent differs from its plan, or once did."""
        return (
            self.rerouted or self.assigned.speed_kt is not None or self.assigned.level is not None
        )

    def target_speed_kt(self, leg: int) -> float:
        return self.assigned.speed_kt or self.plan.leg_speed_kt(leg)

    def moment_at(self, time_s: float) -> Moment:
        if time_s < self.entry_s:
            return Moment(0, self.trajectory.rows.item(0, ALTITUDE))
        piece = self.trajectory.piece_at(time_s)
        elapsed_s = min(time_s, piece.end_s) - piece.start_s
        return Moment(int(piece.leg), piece.altitude_ft + piece.climb * elapsed_s)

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
        return Flight(filing or self.filing, self.track, trajectory, self.assigned, self.rerouted)

    def refiled(self, **changes: Any) -> "Flight":
        """The same flight, with other values in its filing."""
        return self.with_trajectory(self.trajectory, replace(self.filing, **changes))

    def entering_in(self, conditions: Conditions, entry_s: float) -> "Flight":
        """The same intent from the start, in other conditions and due at another time."""
        pilot = self.pilot_with(AS_PLANNED)
        planned = flown = flown_again(self.planned, self.filing.track, entry_s, pilot, conditions)
        if self.trajectory is not self.planned:
            entry_s += self.assigned.delay_s
            flown = flown_again(self.trajectory, self.track, entry_s, self.pilot, conditions)
        return self._in(conditions, planned, flown)

    def going_on_in(self, conditions: Conditions, time_s: float) -> "Flight":
        """The same past, and the same intent in other conditions from `time_s` on."""

        def anew(track: Floats, before: Trajectory, pilot: Pilot) -> Trajectory:
            if time_s >= before.end_s:
                return before
            state = kernels.flying.state_on_track(before.rows, track, time_s)
            return Trajectory(flown_on(before.rows, track, time_s, *state, pilot, conditions))

        planned = flown = anew(self.filing.track, self.planned, self.pilot_with(AS_PLANNED))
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
        onset = self._onset(issued_s, time_s)
        assigned = assign(
            plan, self.assigned, clearance, onset.moment if onset else self.moment_at(issued_s)
        )
        if assigned.delay_s != self.assigned.delay_s:
            return self._delayed(assigned)
        reassigned = assigned is not self.assigned and assigned != self.assigned
        lateral = steering.may_turn(clearance, self.rerouted)
        if onset is None or not (reassigned or lateral):
            return self

        _, _, moment, past, place, altitude_ft, start_kt = onset
        track, before_entry = self.track, issued_s < self.entry_s
        leg = 0 if before_entry else int(track.item(place[0], TRACK_LEG))
        if lateral:
            self._refuse_if_overdue(clearance, time_s)
            helm = steering.Helm(filing.guidance, track, place, before_entry)
            track, place = helm.steer(clearance, self.assigned.speed_kt, filing.open_ended)
            if track is self.track and not reassigned:
                return self
        if plan.handling and (track is not self.track or assigned.speed_kt is not None):
            track = steering.without_stands(track, place, plan.speed_kt)
        if before_entry or plan.performance.instant:
            altitude_ft, start_kt = self._met_at_once(assigned, leg, altitude_ft, start_kt)
            moment = Moment(leg, altitude_ft)
        onset = _Onset(issued_s, time_s, moment, past, place, altitude_ft, start_kt)
        return _ClearedFlight(self, track, assigned, onset)

    def rows_until(self, time_s: float) -> Floats:
        """The pieces of its trajectory, at least up to a time."""
        return self.trajectory.rows

    def _onset(self, issued_s: float, time_s: float) -> _Onset | None:
        """None if it will have left."""
        onset = self._latest_onset
        if onset and onset.time_s == time_s and onset.issued_s == issued_s:
            return onset
        if time_s >= self.trajectory.end_s:
            return None
        rows = self.trajectory.rows
        state = kernels.flying.state_on_track(rows, self.track, time_s)
        onset = self._latest_onset = _Onset(
            issued_s, time_s, self.moment_at(issued_s), rows, *state
        )
        return onset

    def _met_at_once(
        self, assigned: Assigned, leg: int, altitude_ft: float, start_kt: float
    ) -> tuple[float, float]:
        """The altitude and the speed, where an assignment takes no time. Leg 0 is the entry."""
        plan, new_level = self.plan, assigned.level != self.assigned.level
        if new_level:
            level = plan.route[leg].flight_level if assigned.level is None else assigned.level
            altitude_ft = feet_of(level)
        by_altitude = plan.envelope or assigned.cas_kt or assigned.mach
        new_speed = assigned.speed_kt != self.assigned.speed_kt or (new_level and by_altitude)
        if new_speed and (leg or not plan.from_rest):
            start_kt = wanted_speed_kt(plan, assigned, leg, altitude_ft)
        return altitude_ft, start_kt

    def _delayed(self, assigned: Assigned) -> "Flight":
        entry_s = self.entry_s + assigned.delay_s - self.assigned.delay_s
        flown = flown_again(
            self.trajectory, self.track, entry_s, self.pilot, self.filing.conditions
        )
        return Flight(self.filing, self.track, flown, assigned, self.rerouted)

    def _in(self, conditions: Conditions, planned: Trajectory, flown: Trajectory) -> "Flight":
        forecast = self.filing.forecast or self.filing
        return self.with_trajectory(flown, forecast.flown_in(conditions, planned))

    def _refuse_if_overdue(self, clearance: Clearance, time_s: float) -> None:
        planned_s = self.planned.end_s - self.planned.start_s
        overdue = time_s > self.planned.end_s + planned_s + _GRACE_S
        if overdue and isinstance(clearance, SetHeading | FlyArc):
            raise ClearanceError("it is long overdue and must now follow its route")


class _ClearedFlight(Flight):
    """It is flown only when it is looked at. Many trials and most parts of a call never are."""

    def __init__(self, before: Flight, track: Floats, assigned: Assigned, onset: _Onset) -> None:
        self.filing, self.plan, self.entry_s = before.filing, before.plan, before.entry_s
        self.track, self.assigned = track, assigned
        self.rerouted = before.rerouted or track is not before.track
        self._own_onset = onset

    @lazy
    def trajectory(self) -> Trajectory:  # type: ignore[override]
        return Trajectory(self._flown(math.inf))

    def rows_until(self, time_s: float) -> Floats:
        is_flown = "trajectory" in vars(self) or time_s <= self._own_onset.time_s
        return self.trajectory.rows if is_flown else self._flown(time_s)

    def _onset(self, issued_s: float, time_s: float) -> _Onset | None:
        own = self._own_onset
        if own.time_s == time_s and own.issued_s == issued_s and own.place[0] < len(self.track):
            return own
        return super()._onset(issued_s, time_s)

    def _flown(self, until_s: float) -> Floats:
        _, time_s, _, past, place, altitude_ft, speed_kt = self._own_onset
        conditions = self.filing.conditions
        return flown_on(
            past, self.track, time_s, place, altitude_ft, speed_kt, self.pilot, conditions, until_s
        )
