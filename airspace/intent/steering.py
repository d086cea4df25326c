"""The ground track that a flight files, and the one that a lateral clearance makes of it."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from airspace import paths
from airspace.intent.clearances import (
    Clearance,
    ClearanceError,
    DirectTo,
    FlyArc,
    Resume,
    SetHeading,
    finite,
)
from airspace.intent.navigation import Navigator
from airspace.intent.plans import FlightPlan
from airspace.kernels.tables import (
    ALTITUDE,
    END_SCALE,
    FROM_FT,
    LEG,
    PLANNED_KT,
    PLANNED_KT_S,
    START_SCALE,
    TRACK_CURVATURE,
    TRACK_LEG,
    TRACK_LENGTH,
    TRACK_VECTORED,
)
from airspace.motion import TRACK_START, Place, Target, lay_track, segment_of
from airspace.paths import Pose, Segment
from airspace.surface import Surface
from airspace.trajectory import Trajectory
from airspace.units import SECONDS_PER_HOUR, STANDING_KT, Floats, direction_of, feet_of, wrap

_LONGEST_HOLD_S = 3600.0
_WIDEST_ARC_DEG = 135.0
# A track that ends a leg this close to the filed one, in NM and in radians, is back on it.
_REJOINED = 1e-7


class RouteError(ValueError):
    """A filed route that cannot be flown."""


def filed_track(plan: FlightPlan, surface: Surface) -> Floats:
    segments = Navigator(plan.route, plan.turn_radius_nm, surface).filed()
    return lay_track(segments, _planned_targets(plan), surface)


def with_profile(track: Floats, planned: Trajectory) -> Floats:
    """The filed track, with the altitude at which the plan begins each leg."""
    firsts = planned.rows[:, LEG].searchsorted(track[:, TRACK_LEG]).clip(max=len(planned.rows) - 1)
    track = track.copy()
    track[:, FROM_FT] = planned.rows[firsts, ALTITUDE]
    return track


def without_stands(track: Floats, place: Place, entry_kt: float) -> Floats:
    """The track with no stand from a place on, or the very same if it has none.

    Off its planned way or speed, a flight would come to rest short of one, and creep for hours.
    """
    standing = np.flatnonzero(track[:, PLANNED_KT] == STANDING_KT)
    if not len(standing) or standing[-1] < place[0]:
        return track
    track = track.copy()
    for index in standing:
        track[index, PLANNED_KT] = track[index - 1, PLANNED_KT] if index else entry_kt
        track[index, PLANNED_KT_S] = 0.0
    return track


def may_turn(clearance: Clearance, rerouted: bool) -> bool:
    """Whether a clearance can change the ground track."""
    if isinstance(clearance, Resume):
        return clearance.route and rerouted
    return isinstance(clearance, (SetHeading, DirectTo, FlyArc))


class Guidance:
    """What all lateral clearances of one flight have in common."""

    def __init__(self, plan: FlightPlan, surface: Surface, filed: Floats) -> None:
        self.plan, self.surface, self.filed = plan, surface, filed
        self.targets = _planned_targets(plan)
        if not math.isnan(filed.item(0, FROM_FT)):
            for leg, from_ft in dict(filed[:, [TRACK_LEG, FROM_FT]].tolist()).items():
                self.targets[int(leg)] = self.targets[int(leg)]._replace(from_ft=from_ft)
        legs = np.arange(len(plan.route) + 1)
        self.first_rows: list[int] = filed[:, TRACK_LEG].searchsorted(legs).tolist()
        """Where each leg begins in the filed track."""
        is_back = partial(_is_back, filed, self.first_rows)
        self.navigator = Navigator(plan.route, plan.turn_radius_nm, surface, is_back)


class Helm:
    """Steers from one place on a track. A flight that is `lined_up` makes no first turn."""

    def __init__(self, guidance: Guidance, track: Floats, place: Place, lined_up: bool) -> None:
        self._guidance, self._navigator = guidance, guidance.navigator
        self._plan, self._surface, self._filed = guidance.plan, guidance.surface, guidance.filed
        self._track, self._place, self._lined_up = track, place, lined_up
        index, along_nm = place
        self._current = segment_of(track, index)
        self._pose = self._current.pose_at(along_nm)
        self._next_leg = self._current.leg
        if self._current.vectored:
            self._next_leg = self._navigator.fix_ahead(self._pose.point, self._next_leg)

    def steer(
        self, clearance: Clearance, assigned_kt: float | None, open_ended: bool
    ) -> tuple[Floats, Place]:
        """The track after a clearance, which may be the very same, and the place on it."""
        navigator, pose, leg = self._navigator, self._pose, self._next_leg
        match clearance:
            case SetHeading():
                direction = direction_of(finite("heading_deg", clearance.heading_deg))
                if open_ended and clearance.hold_s == math.inf:
                    length_nm = sum(self._filed[:, TRACK_LENGTH].tolist())
                    return self._onto(navigator.straight_on(pose, direction, length_nm), home=False)
                if not 0 < finite("hold_s", clearance.hold_s) <= _LONGEST_HOLD_S:
                    raise ClearanceError(f"hold_s must be over 0 and at most {_LONGEST_HOLD_S:g}")
                speed_kt = assigned_kt or self._plan.leg_speed_kt(leg)
                hold_nm = clearance.hold_s * speed_kt / SECONDS_PER_HOUR
                hold_nm *= self._surface.scale_at(*pose.point)
                lined_up = self._lined_up
                return self._onto(
                    navigator.heading(pose, leg, direction, hold_nm, lined_up=lined_up)
                )
            case FlyArc():
                leg = self._leg_to(clearance.fix)
                shape = self._cleared_arc(leg, finite("arc_deg", clearance.arc_deg))
                if clearance.arc_deg:
                    return self._onto(navigator.arc(pose, leg, shape, lined_up=self._lined_up))
                return self._onto(navigator.direct(pose, leg, lined_up=self._lined_up))
            case DirectTo():
                leg = self._leg_to(clearance.fix)
                if not _runs_straight_to(leg, self._ahead):
                    return self._onto(navigator.direct(pose, leg, lined_up=self._lined_up))
            case Resume() if self._lined_up and self._ahead[:, TRACK_VECTORED].any():
                return self._filed, TRACK_START
            case Resume() if self._current.vectored:
                return self._onto(navigator.direct(pose, leg))
        return self._track, self._place

    @property
    def _ahead(self) -> Floats:
        return self._track[self._place[0] :]

    def _onto(self, segments: list[Segment], *, home: bool = True) -> tuple[Floats, Place]:
        """The track so far, then these segments, and then the filed track if they lead `home`."""
        index, along_nm = self._place
        kept, filed = index + bool(along_nm), self._filed
        home_row = (
            self._guidance.first_rows[segments[-1].leg + 1] if home and segments else len(filed)
        )
        laid = lay_track(segments, self._guidance.targets, self._surface)
        track = np.concatenate((self._track[:kept], laid, filed[home_row:]))
        if along_nm:
            track[index, TRACK_LENGTH] = along_nm
            if not self._surface.is_flat:
                start_scale, end_scale = track[index, START_SCALE : END_SCALE + 1].tolist()
                left = 1 - along_nm / self._current.length_nm
                track[index, END_SCALE] = end_scale + (start_scale - end_scale) * left
        return track, (kept, 0.0)

    def _leg_to(self, fix: str | None) -> int:
        if fix is None:
            return self._next_leg
        current_leg, names = self._current.leg, [waypoint.name for waypoint in self._plan.route]
        if fix in names[current_leg:]:
            return names.index(fix, current_leg)
        # The pilot may have sequenced the fix during the delay.
        if fix == names[current_leg - 1] and current_leg > 1:
            return self._next_leg
        raise ClearanceError(
            f"{fix} is not on its remaining route: {' '.join(names[current_leg:])}"
        )

    def _cleared_arc(self, leg: int, arc_deg: float) -> Segment:
        fix = self._plan.route[leg]
        if abs(arc_deg) > _WIDEST_ARC_DEG:
            raise ClearanceError(f"arc_deg must be within ±{_WIDEST_ARC_DEG:g}")
        if math.dist(self._pose.point, fix.point) <= paths.NEGLIGIBLE_NM:
            raise ClearanceError(f"it is already at {fix.name}")
        shape = paths.arc(self._pose.point, fix.point, arc_deg, self._surface)
        radius_nm = _ground_radius_nm(shape, self._surface)
        if radius_nm < self._plan.turn_radius_nm:
            raise ClearanceError(
                f"the arc's radius of {radius_nm:.1f} NM is tighter than the "
                f"{self._plan.turn_radius_nm:.1f} NM that it can fly"
            )
        return shape


# As a method it would tie guidance and navigator in a circle, which is freed only late.
def _is_back(filed: Floats, first_rows: list[int], leg: int, pose: Pose) -> bool:
    """Whether the filed track begins a leg in this pose, so that its rest can be taken over."""
    first = first_rows[leg]
    if not 0 < first < len(filed):
        return False
    start = segment_of(filed, first - 1).end
    same_way = abs(wrap(start.direction - pose.direction)) < _REJOINED
    return same_way and math.dist(start.point, pose.point) < _REJOINED


def _runs_straight_to(leg: int, ahead: Floats) -> bool:
    before_fix = ahead[ahead[:, TRACK_LEG] <= leg]
    if not len(before_fix) or before_fix[0, TRACK_LEG] != leg:
        return False
    return not before_fix[:, [TRACK_CURVATURE, TRACK_VECTORED]].any()


def _planned_targets(plan: FlightPlan) -> list[Target]:
    by_band = plan.envelope is not None and plan.envelope.has_rates
    usual_fpm = 0.0 if by_band else plan.performance.climb_rate_fpm
    targets = []
    for leg, fix in enumerate(plan.route):
        handling = plan.leg_handling(leg)
        target = Target(
            feet_of(fix.flight_level),
            fix.speed_kt or plan.speed_kt,
            fix.climb_rate_fpm or usual_fpm,
            handling.acceleration_kt_s or 0.0,
            handling.in_wind,
            handling.cas_kt,
            handling.mach,
        )
        targets.append(target)
    return targets


def _ground_radius_nm(shape: Segment, surface: Surface) -> float:
    curvature = abs(shape.curvature) * surface.scale_at(*shape.start.point)
    return 1 / curvature if curvature else math.inf


def limited_by_arcs(plan: FlightPlan, surface: Surface) -> FlightPlan:
    """The plan with no higher top speed than its RF legs allow. Raises RouteError."""
    for leg, fix in enumerate(plan.route):
        if not fix.arc_deg:
            continue
        shape = paths.arc(plan.route[leg - 1].point, fix.point, fix.arc_deg, surface)
        radius_nm = _ground_radius_nm(shape, surface)
        speed_kt = max(plan.leg_speed_kt(leg - 1), plan.leg_speed_kt(leg))
        performance = plan.performance
        if bank_deg := plan.leg_handling(leg).bank_deg:
            performance = replace(performance, bank_deg=bank_deg)
        needed_nm = performance.turn_radius_nm(speed_kt)
        if radius_nm < needed_nm:
            raise RouteError(
                f"the RF leg to {fix.name} is too tight: its radius is {radius_nm:.2f} NM, and "
                f"{speed_kt:g} kt at {performance.bank_deg:g}° of bank needs "
                f"{needed_nm:.2f} NM"
            )
        if radius_nm < plan.turn_radius_nm and not bank_deg:
            planned_kt = max(map(plan.leg_speed_kt, range(len(plan.route))))
            top_kt = max(planned_kt, speed_kt * math.sqrt(radius_nm / needed_nm))
            plan = replace(plan, max_speed_kt=top_kt)
    return plan
