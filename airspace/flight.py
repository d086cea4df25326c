"""A flight: its plan, the clearances in force, and the trajectory that follows from them."""

import math
from dataclasses import dataclass, replace
from numbers import Real
from typing import Self

from airspace import motion, paths
from airspace.clearances import (
    Clearance,
    ClearanceError,
    DirectTo,
    FlyArc,
    Resume,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from airspace.motion import STILL_AIR, Conditions, Target
from airspace.navigation import Navigator
from airspace.paths import Segment
from airspace.plans import FlightPlan
from airspace.surface import Surface
from airspace.trajectory import Piece, State, Trajectory
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, direction_of

_LONGEST_HOLD_S = 3600.0
_WIDEST_ARC_DEG = 135.0
# Once a flight is this late, on top of its planned duration, it can no longer be led off its route.
# So every flight ends, whatever its controllers do.
_GRACE_S = 3600.0
# Solvers return their bounds with a little noise.
_SPEED_NOISE_KT = 1e-4
_ABEAM_STEPS = 3
_LAST_MOMENT_S = 1e-3


class RouteError(ValueError):
    """A filed route that cannot be flown."""


@dataclass(frozen=True, slots=True)
class Flight:
    """Immutable: a clearance gives a new flight with the same past and another future."""

    plan: FlightPlan
    surface: Surface
    planned: Trajectory
    """What it would fly with no clearance."""
    trajectory: Trajectory
    assigned_speed_kt: float | None = None
    assigned_level: int | None = None
    recorded: bool = False
    """A recorded flight replays its reports and takes no clearance."""
    conditions: Conditions = STILL_AIR
    open_ended: bool = False
    """Whether it may hold a heading for ever, as in a one-shot plan, and so miss its exit."""

    @classmethod
    def filed(cls, plan: FlightPlan, surface: Surface, conditions: Conditions = STILL_AIR) -> Self:
        """The flight as planned. Its top speed is lowered to what its RF legs allow."""
        plan = _limited_by_arcs(plan, surface)
        pieces = motion.fly(
            Navigator(plan.route, plan.turn_radius_nm, surface).filed(),
            time_s=plan.entry_time_s,
            altitude_ft=plan.route[0].flight_level * FEET_PER_LEVEL,
            speed_kt=plan.speed_kt,
            targets=_targets(plan, None, None),
            acceleration_kt_s=plan.performance.acceleration_kt_s,
            surface=surface,
            conditions=conditions,
        )
        trajectory = Trajectory(pieces)
        return cls(plan, surface, trajectory, trajectory, conditions=conditions)

    def target_speed_kt(self, leg: int) -> float:
        return self.assigned_speed_kt or self.plan.leg_speed_kt(leg)

    def target_level(self, leg: int) -> int:
        if self.assigned_level is None:
            return self.plan.route[leg].flight_level
        return self.assigned_level

    def effective_time_s(self, issued_s: float) -> float:
        """When the pilot acts on a clearance."""
        if issued_s < self.trajectory.start_s:
            return self.trajectory.start_s
        return issued_s + self.plan.performance.delay_s

    def cleared(
        self, clearance: Clearance, issued_s: float, effective_s: float | None = None
    ) -> "Flight":
        """The flight after a clearance, or this very flight if it changes nothing.

        A clearance given before the entry sets how the flight appears. `effective_s` replaces the
        pilot's usual delay. Raises ClearanceError if it cannot be flown.
        """
        if self.recorded:
            raise ClearanceError("a recorded flight takes no clearance")
        time_s = self.effective_time_s(issued_s) if effective_s is None else effective_s
        before_entry = issued_s < self.trajectory.start_s
        speed_kt, level = self._assignments(clearance)
        if time_s >= self.trajectory.end_s:
            return self
        track = self.trajectory.track_from(time_s)
        new_track = self._steered(clearance, track, time_s, before_entry)
        if not new_track and (speed_kt, level) == (self.assigned_speed_kt, self.assigned_level):
            return self
        state = self.trajectory.state_at(time_s)
        altitude_ft, start_kt = state.altitude_ft, state.speed_kt
        targets = _targets(self.plan, speed_kt, level)
        if before_entry or self.plan.performance.instant:
            target = targets[0 if before_entry else track[0].leg]
            altitude_ft = altitude_ft if level == self.assigned_level else target.altitude_ft
            start_kt = start_kt if speed_kt == self.assigned_speed_kt else target.speed_kt
        future = self._fly(new_track or track, time_s, altitude_ft, start_kt, targets)
        return self._with(self.trajectory.continued(time_s, future), speed_kt, level)

    def following(self, actual: "Flight", time_s: float, seen: Trajectory) -> "Flight":
        """This flight as it would go on, in its own conditions, from where `actual` is seen to be.

        `seen` joins the sightings, the last of them at `time_s`. Only the intent is taken from
        `actual`: its track from the point nearest to that sighting, and the speed that it means to
        fly. The track is moved sideways to pass through the sighting.
        """
        sighted = seen.state_at(time_s)
        track = actual.trajectory.track_from(_abeam_s(actual.trajectory, time_s, sighted))
        east_nm, north_nm = sighted.x_nm - track[0].start.x_nm, sighted.y_nm - track[0].start.y_nm
        speed_kt, level = actual.assigned_speed_kt, actual.assigned_level
        future = self._fly(
            [part.moved(east_nm, north_nm) for part in track],
            time_s,
            round(sighted.altitude_ft, 6),
            actual.trajectory.state_at(time_s).speed_kt,
            _targets(self.plan, speed_kt, level),
        )
        return self._with(seen.continued(time_s, future), speed_kt, level)

    def _with(self, trajectory: Trajectory, speed_kt: float | None, level: int | None) -> "Flight":
        return replace(
            self, trajectory=trajectory, assigned_speed_kt=speed_kt, assigned_level=level
        )

    def _fly(
        self,
        track: list[Segment],
        time_s: float,
        altitude_ft: float,
        speed_kt: float,
        targets: list[Target],
    ) -> list[Piece]:
        return motion.fly(
            track,
            time_s=time_s,
            altitude_ft=altitude_ft,
            speed_kt=speed_kt,
            targets=targets,
            acceleration_kt_s=self.plan.performance.acceleration_kt_s,
            surface=self.surface,
            conditions=self.conditions,
        )

    def _assignments(self, clearance: Clearance) -> tuple[float | None, int | None]:
        """The assigned speed and level after a clearance."""
        speed_kt, level = self.assigned_speed_kt, self.assigned_level
        match clearance:
            case SetSpeed():
                low_kt, high_kt = self.plan.min_speed_kt, self.plan.max_speed_kt
                wanted_kt = _number("speed_kt", clearance.speed_kt)
                speed_kt = min(max(wanted_kt, low_kt), high_kt)
                if abs(speed_kt - wanted_kt) > _SPEED_NOISE_KT:
                    raise ClearanceError(
                        f"{wanted_kt:g} kt is outside its envelope of {low_kt:g} to {high_kt:g} kt"
                    )
                if all(speed_kt == (fix.speed_kt or self.plan.speed_kt) for fix in self.plan.route):
                    speed_kt = None
            case SetLevel():
                wanted = _number("flight_level", clearance.flight_level)
                filed = {fix.flight_level for fix in self.plan.route}
                if wanted not in self.plan.levels and wanted not in filed:
                    raise ClearanceError(f"FL{wanted:g} is not among the levels it may be assigned")
                level = None if filed == {wanted} else int(wanted)
            case Resume():
                speed_kt = None if clearance.speed else speed_kt
                level = None if clearance.level else level
            case SetHeading() | DirectTo() | FlyArc():
                pass
            case _:
                raise ClearanceError(f"{type(clearance).__name__} is not a kind of clearance")
        return speed_kt, level

    def _steered(
        self, clearance: Clearance, track: list[Segment], time_s: float, lined_up: bool
    ) -> list[Segment]:
        """The new ground track, or an empty one if the clearance leaves it alone."""
        navigator = Navigator(self.plan.route, self.plan.turn_radius_nm, self.surface)
        pose, leg = track[0].start, track[0].leg
        if track[0].vectored:
            leg = navigator.fix_ahead(pose.point, leg)
        match clearance:
            case SetHeading():
                self._refuse_if_overdue(time_s)
                direction = direction_of(_number("heading_deg", clearance.heading_deg))
                if self.open_ended and clearance.hold_s == math.inf:
                    return navigator.straight_on(pose, direction)
                if not 0 < _number("hold_s", clearance.hold_s) <= _LONGEST_HOLD_S:
                    raise ClearanceError(f"hold_s must be over 0 and at most {_LONGEST_HOLD_S:g}")
                hold_nm = clearance.hold_s * self.target_speed_kt(leg) / SECONDS_PER_HOUR
                hold_nm *= self.surface.scale_at(*pose.point)
                return navigator.heading(pose, leg, direction, hold_nm, lined_up=lined_up)
            case FlyArc():
                self._refuse_if_overdue(time_s)
                leg = self._leg_to(clearance.fix, leg, track[0].leg)
                shape = self._cleared_arc(pose, leg, _number("arc_deg", clearance.arc_deg))
                if not clearance.arc_deg:
                    return navigator.direct(pose, leg, lined_up=lined_up)
                return navigator.arc(pose, leg, shape, lined_up=lined_up)
            case DirectTo():
                leg = self._leg_to(clearance.fix, leg, track[0].leg)
                before_fix = [part for part in track if part.leg <= leg]
                if before_fix and all(_straight_to(leg, part) for part in before_fix):
                    return []
                return navigator.direct(pose, leg, lined_up=lined_up)
            case Resume(route=True) if lined_up and any(part.vectored for part in track):
                return navigator.filed()
            case Resume(route=True) if track[0].vectored:
                return navigator.direct(pose, leg)
        return []

    def _leg_to(self, fix: str | None, next_leg: int, current_leg: int) -> int:
        if fix is None:
            return next_leg
        names = [waypoint.name for waypoint in self.plan.route]
        if fix in names[current_leg:]:
            return names.index(fix, current_leg)
        # The pilot may have sequenced the fix during the delay.
        if fix == names[current_leg - 1] and current_leg > 1:
            return next_leg
        raise ClearanceError(
            f"{fix} is not on its remaining route: {' '.join(names[current_leg:])}"
        )

    def _cleared_arc(self, pose: paths.Pose, leg: int, arc_deg: float) -> Segment:
        fix = self.plan.route[leg]
        if abs(arc_deg) > _WIDEST_ARC_DEG:
            raise ClearanceError(f"arc_deg must be within ±{_WIDEST_ARC_DEG:g}")
        if math.dist(pose.point, fix.point) <= paths.NEGLIGIBLE_NM:
            raise ClearanceError(f"it is already at {fix.name}")
        shape = paths.arc(pose.point, fix.point, arc_deg, self.surface)
        radius_nm = _ground_radius_nm(shape, self.surface)
        if radius_nm < self.plan.turn_radius_nm:
            raise ClearanceError(
                f"the arc's radius of {radius_nm:.1f} NM is tighter than the "
                f"{self.plan.turn_radius_nm:.1f} NM that it can fly"
            )
        return shape

    def _refuse_if_overdue(self, time_s: float) -> None:
        planned_s = self.planned.end_s - self.planned.start_s
        if time_s > self.planned.end_s + planned_s + _GRACE_S:
            raise ClearanceError("it is long overdue and must now follow its route")


def _targets(plan: FlightPlan, speed_kt: float | None, level: int | None) -> list[Target]:
    """Each leg's target, with an assigned speed or level in the place of the planned ones."""
    usual_fpm = plan.performance.climb_rate_fpm
    return [
        Target(
            (fix.flight_level if level is None else level) * FEET_PER_LEVEL,
            speed_kt or fix.speed_kt or plan.speed_kt,
            (level is None and fix.climb_rate_fpm) or usual_fpm,
        )
        for fix in plan.route
    ]


def _abeam_s(trajectory: Trajectory, near_s: float, sighted: State) -> float:
    """When, about `near_s`, a trajectory passes nearest to a sighting, short of its very end."""
    time_s = near_s
    for _ in range(_ABEAM_STEPS):
        piece = trajectory.piece_at(time_s)
        x_nm, y_nm, direction = piece.segment.pose_at(piece.along_nm(time_s))
        ahead_nm = (sighted.x_nm - x_nm) * math.cos(direction)
        ahead_nm += (sighted.y_nm - y_nm) * math.sin(direction)
        time_s += ahead_nm / (piece.speed + piece.acceleration * (time_s - piece.start_s))
        time_s = max(trajectory.start_s, min(time_s, trajectory.end_s - _LAST_MOMENT_S))
    return time_s


def _straight_to(leg: int, part: Segment) -> bool:
    return part.leg == leg and not (part.curvature or part.vectored)


def _number(name: str, value: object) -> float:
    if not isinstance(value, Real) or not math.isfinite(value):
        raise ClearanceError(f"{name} must be a finite number, not {value!r}")
    return float(value)


def _ground_radius_nm(shape: Segment, surface: Surface) -> float:
    curvature = abs(shape.curvature) * surface.scale_at(*shape.start.point)
    return 1 / curvature if curvature else math.inf


def _limited_by_arcs(plan: FlightPlan, surface: Surface) -> FlightPlan:
    for leg, fix in enumerate(plan.route):
        if not fix.arc_deg:
            continue
        shape = paths.arc(plan.route[leg - 1].point, fix.point, fix.arc_deg, surface)
        radius_nm = _ground_radius_nm(shape, surface)
        speed_kt = max(plan.leg_speed_kt(leg - 1), plan.leg_speed_kt(leg))
        needed_nm = plan.performance.turn_radius_nm(speed_kt)
        if radius_nm < needed_nm:
            raise RouteError(
                f"the RF leg to {fix.name} is too tight: its radius is {radius_nm:.2f} NM, and "
                f"{speed_kt:g} kt at {plan.performance.bank_deg:g}° of bank needs "
                f"{needed_nm:.2f} NM"
            )
        if radius_nm < plan.turn_radius_nm:
            planned_kt = max(map(plan.leg_speed_kt, range(len(plan.route))))
            top_kt = max(planned_kt, speed_kt * math.sqrt(radius_nm / needed_nm))
            plan = replace(plan, max_speed_kt=top_kt)
    return plan
