"""Lateral guidance: the ground track that a pilot flies along, off and back to a route."""

import math
from collections.abc import Callable, Sequence

from airspace import paths
from airspace.intent.plans import Waypoint
from airspace.paths import NEGLIGIBLE_NM, Pose, Segment, labelled
from airspace.surface import Surface
from airspace.units import Point, wrap

# Legs whose coordinates were rounded meet at a slight angle, which needs no turn.
_KINK = math.radians(0.05)
# A sharper corner is overflown, because cutting it would miss the fix by more than a turn radius.
_SHARPEST_FLY_BY = math.radians(120)


class Navigator:
    """Lays tracks along one route with one turn radius. A radius of 0 turns on the spot."""

    def __init__(
        self,
        route: Sequence[Waypoint],
        radius_nm: float,
        surface: Surface,
        is_known: Callable[[int, Pose], bool] | None = None,
    ) -> None:
        """A track ends at the first leg and pose from which the rest `is_known`."""
        self._route = route
        self._radius_nm = radius_nm
        self._surface = surface
        self._is_known = is_known
        self._shapes: dict[int, Segment] = {}

    def filed(self) -> list[Segment]:
        """The whole route, from its first point."""
        if self._route[1].arc_deg:
            return self._onwards(labelled(paths.subdivided(self.leg_shape(1), self._surface), 1))
        start, fix = self._route[0].point, self._route[1].point
        return self._onwards(paths.straight(start, fix, self._surface, 1))

    def direct(self, pose: Pose, leg: int, *, lined_up: bool = False) -> list[Segment]:
        """Straight to a fix, and on along the route. `lined_up` leaves out the first turn."""
        if lined_up:
            return self._onwards(
                paths.straight(pose.point, self._route[leg].point, self._surface, leg)
            )
        return self._onwards(self._to_fix(pose, leg))

    def heading(
        self, pose: Pose, leg: int, direction: float, hold_nm: float, *, lined_up: bool = False
    ) -> list[Segment]:
        """Onto a direction for `hold_nm` after the turn, and then back to the route."""
        track = []
        if self._radius_nm and not lined_up:
            side = paths.nearer_side(pose, direction)
            turn = paths.turn(pose, direction, self._radius_at(pose), side)
            track = labelled([turn], leg, vectored=True)
            pose = track[0].end
        held = Segment(Pose(pose.x_nm, pose.y_nm, direction), 0.0, hold_nm, leg, True)
        end = held.end
        back = self.direct(end, self.fix_ahead(end.point, leg))
        return track + paths.subdivided(held, self._surface) + back

    def straight_on(self, pose: Pose, direction: float, length_nm: float) -> list[Segment]:
        """From the entry along a direction, and never back to the route."""
        held = Segment(pose._replace(direction=direction), 0.0, length_nm)
        return labelled(paths.subdivided(held, self._surface), 1, vectored=True)

    def arc(self, pose: Pose, leg: int, shape: Segment, *, lined_up: bool = False) -> list[Segment]:
        """Along an arc from the aircraft to a fix, and on along the route."""
        track = self._capture(shape.start if lined_up else pose, shape)
        if not track:
            return self.direct(pose, leg)
        return self._onwards(labelled(track, leg, vectored=True))

    def fix_ahead(self, point: Point, leg: int) -> int:
        """The first fix from `leg` on that is not behind `point`. The exit is never passed over."""
        while leg < len(self._route) - 1:
            start, fix = self._route[leg - 1].point, self._route[leg].point
            inbound = (paths.bearing(start, fix), self.leg_shape(leg).end.direction)
            if any(math.cos(paths.bearing(fix, point) - direction) <= 0 for direction in inbound):
                break
            leg += 1
        return leg

    def leg_shape(self, leg: int) -> Segment:
        """The filed leg as one arc."""
        if leg not in self._shapes:
            start, end = self._route[leg - 1], self._route[leg]
            self._shapes[leg] = paths.arc(start.point, end.point, end.arc_deg, self._surface)
        return self._shapes[leg]

    def _onwards(self, stretch: list[Segment]) -> list[Segment]:
        """Extends a stretch that ends at a fix to the end of the route."""
        track: list[Segment] = []
        while (leg := stretch[-1].leg + 1) < len(self._route):
            shape = self.leg_shape(leg)
            stretch = self._cut_corner(stretch, shape)
            track += stretch
            pose = stretch[-1].end
            if self._is_known and self._is_known(leg, pose):
                return track
            captured = self._route[leg].arc_deg and labelled(self._capture(pose, shape), leg)
            stretch = captured or self._to_fix(pose, leg)
        return track + stretch

    def _cut_corner(self, stretch: list[Segment], next_leg: Segment) -> list[Segment]:
        """Ends the stretch where the fly-by turn onto the next leg begins, if there is room."""
        end = stretch[-1].end
        corner = abs(wrap(next_leg.start.direction - end.direction))
        if not self._radius_nm or not _KINK < corner <= _SHARPEST_FLY_BY:
            return stretch
        lead_nm = self._radius_at(end) * math.tan(corner / 2)
        curvature = stretch[-1].curvature
        room_nm = sum([part.length_nm for part in stretch if part.curvature == curvature])
        if lead_nm >= min(room_nm - NEGLIGIBLE_NM, next_leg.length_nm):
            return stretch
        return paths.shortened(stretch, lead_nm)

    def _to_fix(self, pose: Pose, leg: int) -> list[Segment]:
        """Turns towards a fix and flies to it, passing over fixes too close to turn for."""
        here, fix = pose.point, self._route[leg].point
        distance_nm = math.dist(here, fix)
        direction = paths.bearing(here, fix) + self._surface.bulge(here, fix)
        on_course = abs(wrap(direction - pose.direction)) <= _KINK or distance_nm < NEGLIGIBLE_NM
        if on_course or not self._radius_nm:
            return paths.straight(here, fix, self._surface, leg)
        aim = paths.along_arc(*here, direction, 0.0, distance_nm).point
        side, radius_nm = paths.nearer_side(pose, direction), self._radius_at(pose)
        turn = paths.turn_towards(pose, aim, radius_nm, side)
        if turn is None and leg < len(self._route) - 1:
            return self._to_fix(pose, leg + 1)
        turn = turn or paths.turn_towards(pose, aim, radius_nm, -side)
        assert turn is not None, "a point lies inside at most one of the two turns"
        return labelled([turn], leg) + paths.straight(turn.end.point, fix, self._surface, leg)

    def _capture(self, pose: Pose, shape: Segment) -> list[Segment]:
        """Joins an arc as early as the bank limit allows. Empty if the arc is too short for it."""
        offset_nm = math.dist(pose.point, shape.start.point)
        corner = abs(wrap(shape.start.direction - pose.direction))
        if not self._radius_nm or (offset_nm < 1e-6 and corner <= _KINK):
            return paths.subdivided(shape, self._surface)
        radius_nm = self._radius_at(pose)
        # From its start, turning onto the arc's heading alone takes this long.
        nearest_nm = min(offset_nm, radius_nm) if offset_nm >= 1e-6 else corner * radius_nm
        along_nm = max(nearest_nm, 0.02 * radius_nm)
        while along_nm < shape.length_nm:
            # Any more turning than this is a loop.
            if join := paths.join(pose, shape.pose_at(along_nm), radius_nm, corner + math.pi):
                return join + paths.subdivided(shape.part(along_nm, shape.length_nm), self._surface)
            along_nm *= 1.1
        return []

    def _radius_at(self, pose: Pose) -> float:
        return self._radius_nm * self._surface.scale_at(pose.x_nm, pose.y_nm)
