"""BlueSky's lateral modes: along a route of waypoints, or on a constant course."""

import math
from collections import deque
from itertools import chain
from typing import NamedTuple

from airspace import paths
from airspace.navigation import Navigator
from airspace.paths import Pose, Segment
from airspace.plans import Waypoint
from airspace.surface import Globe
from airspace.units import Point, wrap
from scenarios.io.bluesky.earth import along_rhumb
from scenarios.io.bluesky.navaids import Place
from scenarios.io.bluesky.syntax.arguments import Airspeed
from scenarios.io.bluesky.syntax.remarks import CommandError

MOST_WAYPOINTS = 5000
_AT_THE_FIX_NM = 0.02
_NO_TURN = math.radians(0.02)
# An aircraft that is created this nearly towards its first waypoint starts out lined up.
_LINED_UP = math.radians(2)
_SHARPEST_FLY_BY = math.radians(120)
# An arc this long stays within 0.01 NM of a constant course. It is shortened towards the poles.
_COURSE_ARC_NM = 300.0
_POLAR_LAT = 89.5
_FURTHEST_ON_MAP_NM = 7000.0


class OffTheMapError(Exception):
    """A constant course has led to a pole, or a quarter of the way round the globe."""


class RoutePoint(NamedTuple):
    place: Place
    name: str
    """What commands call it."""
    point: Point
    altitude_ft: float | None = None
    airspeed: Airspeed | None = None
    is_destination: bool = False


class Steering:
    """Holds the route, and plans the ground track as far as the active waypoint."""

    def __init__(self, globe: Globe, position: Point, course_deg: float) -> None:
        self.globe = globe
        point = self.on_map(position)
        self.pose = Pose(*point, globe.north_at(*point) - math.radians(course_deg))
        self.route: list[RoutePoint] = []
        self.active = 0
        self.aim = 0
        """Counts the waypoints and courses that it has made for."""
        self._course_deg: float | None = course_deg
        self._track: deque[Segment] = deque()
        self._radius_nm = 0.0
        self._moved = False

    @property
    def position(self) -> Point:
        lat, lon = self.globe.to_lat_lon(*self.pose.point)
        return float(lat), float(lon)

    @property
    def on_route(self) -> bool:
        return self._course_deg is None

    @property
    def planned_segment(self) -> Segment | None:
        return self._track[0] if self._track else None

    @property
    def to_waypoint_nm(self) -> float:
        """Over the ground, to where the active waypoint counts as passed."""
        return sum(one.length_nm / self.globe.scale_at(*one.start.point) for one in self._track)

    def on_map(self, position: Point) -> Point:
        x_nm, y_nm = map(float, self.globe.to_map(*position))
        if not self.globe.reaches(x_nm, y_nm):
            raise CommandError("the waypoint is on the far side of the globe, beyond one map")
        return x_nm, y_nm

    def hold_course(self, course_deg: float | None = None) -> None:
        """By default the present one."""
        if course_deg is None:
            course_deg = math.degrees(self.globe.north_at(*self.pose.point) - self.pose.direction)
        self._course_deg = course_deg
        self._aim_anew()

    def direct(self, index: int) -> None:
        self.active = index
        if index >= len(self.route):
            self.hold_course()
        else:
            self._course_deg = None
            self._aim_anew()

    def rejoin(self) -> None:
        """Makes for the nearest waypoint still to come, or the next if there is no room to turn."""
        if self.active >= len(self.route):
            raise CommandError("there is no waypoint left to fly to")
        if not self.on_route:
            ahead = range(self.active, len(self.route))
            index = min(ahead, key=lambda one: math.dist(self.pose.point, self.route[one].point))
            point = self.route[index].point
            awkward = self._off_course(point) * self._radius_nm > math.dist(self.pose.point, point)
            self.direct(min(index + awkward, ahead[-1]))

    def index_of(self, name: str) -> int:
        for index in chain(range(self.active, len(self.route)), range(self.active)):
            if name in (self.route[index].name, self.route[index].place.name):
                return index
        raise CommandError(f"{name[:40]} is not on the route")

    def insert(self, waypoint: RoutePoint, index: int | None = None) -> None:
        """By default before the destination, which a new one replaces. It resumes the route."""
        if len(self.route) >= MOST_WAYPOINTS:
            raise CommandError(f"a route has at most {MOST_WAYPOINTS:,} waypoints")
        bound = self.active < len(self.route) and self.route[-1].is_destination
        if index is None:
            index = len(self.route) - bound
        if bound and waypoint.is_destination:
            self.route.pop()
        self.route.insert(index, waypoint)
        if self.on_route and index > self.active:
            # The turn at the active waypoint depends on the next.
            self._track.clear()
        else:
            self.direct(self.active + (index < self.active))

    def remove(self, index: int) -> None:
        del self.route[index]
        self.active -= index < self.active
        if self.on_route:
            self.direct(self.active)

    def clear(self) -> None:
        self.route, self.active = [], 0
        if self.on_route:
            self.hold_course()

    def next_segment(self, radius_nm: float) -> Segment | None:
        """None if the active waypoint counts as passed. Raises OffTheMapError."""
        if not self._track or radius_nm != self._radius_nm:
            self._radius_nm = radius_nm
            course_deg = self._course_deg
            track = self._to_waypoint() if course_deg is None else self._on_course(course_deg)
            self._track = deque(one for one in track if one.length_nm > paths.NEGLIGIBLE_NM)
        return self.planned_segment

    def advance(self, along_nm: float) -> bool:
        """Moves along the next segment. True if that passes the active waypoint."""
        segment = self._track.popleft()
        self.pose, self._moved = segment.pose_at(along_nm), True
        if segment.length_nm - along_nm > 1e-6:
            self._track.appendleft(segment.part(along_nm, segment.length_nm))
        return self.on_route and not self._track

    def _aim_anew(self) -> None:
        self.aim += 1
        self._track.clear()

    def _direction(self, start: Point, end: Point) -> float:
        return paths.bearing(start, end) + self.globe.bulge(start, end)

    def _off_course(self, point: Point) -> float:
        return abs(wrap(self._direction(self.pose.point, point) - self.pose.direction))

    def _radius_at(self, point: Point) -> float:
        return self._radius_nm * self.globe.scale_at(*point)

    def _to_waypoint(self) -> list[Segment]:
        pose, fix = self.pose, self.route[self.active].point
        if math.dist(pose.point, fix) < _AT_THE_FIX_NM:
            return []
        following = next(
            (
                self.route[index].point
                for index in range(self.active + 1, len(self.route))
                if math.dist(fix, self.route[index].point) >= _AT_THE_FIX_NM
            ),
            None,
        )
        lined_up = not self._moved and self._off_course(fix) < _LINED_UP
        if following and not lined_up:
            side = paths.nearer_side(pose, paths.bearing(pose.point, fix))
            if not paths.turn_towards(pose, fix, self._radius_at(pose.point), side):
                return []
        leg = Waypoint("", *pose.point, 0), Waypoint("", *fix, 0)
        track = Navigator(leg, self._radius_nm, self.globe).direct(pose, 1, lined_up=lined_up)
        if following is None:
            return track
        corner = abs(wrap(self._direction(fix, following) - track[-1].end.direction))
        if not _NO_TURN < corner <= _SHARPEST_FLY_BY:
            return track
        lead_nm = self._radius_at(fix) * math.tan(corner / 2)
        if lead_nm >= sum(one.length_nm for one in track) - 1e-6:
            return []
        return paths.shortened(track, lead_nm)

    def _on_course(self, course_deg: float) -> list[Segment]:
        pose, position = self.pose, self.position
        if abs(position[0]) > _POLAR_LAT or math.hypot(*pose.point) > _FURTHEST_ON_MAP_NM:
            raise OffTheMapError
        course, radius_nm = math.radians(course_deg), self._radius_at(pose.point)
        direction = self.globe.north_at(*pose.point) - course
        # The ends of a course's arcs differ a little from it, which needs no turn.
        if abs(wrap(direction - pose.direction)) > 10 * _NO_TURN:
            side = paths.nearer_side(pose, direction)
            turn = paths.turn(pose, direction, radius_nm, side)
            # North moves while it turns.
            drift = wrap(self.globe.north_at(*turn.end.point) - course - direction)
            length_nm = turn.length_nm + side * drift * radius_nm
            return [turn._replace(length_nm=max(length_nm, turn.length_nm / 2))]
        length_nm = _COURSE_ARC_NM * math.cos(math.radians(position[0]))
        middle, end = (
            self.on_map(along_rhumb(position, course_deg, share * length_nm)) for share in (0.5, 1)
        )
        half_angle = wrap(paths.bearing(pose.point, middle) - paths.bearing(middle, end))
        arc_deg = math.degrees(half_angle - self.globe.bulge(pose.point, end))
        return paths.subdivided(paths.arc(pose.point, end, arc_deg, self.globe), self.globe)
