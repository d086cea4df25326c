"""Ground tracks without time: straight and circular segments, and the turns that join them."""

import math
from collections.abc import Sequence
from itertools import pairwise, product
from typing import NamedTuple

from airspace.surface import Surface
from airspace.units import Point, wrap

NEGLIGIBLE_NM = 1e-9
_NEGLIGIBLE_ANGLE = 1e-7
# Twice as quick as calling a named tuple's class.
_named = tuple.__new__


class Pose(NamedTuple):
    x_nm: float
    y_nm: float
    direction: float

    @property
    def point(self) -> Point:
        return self.x_nm, self.y_nm


class Segment(NamedTuple):
    """A stretch of constant curvature (positive to the left), measured on the map."""

    start: Pose
    curvature: float
    length_nm: float
    leg: int = 0
    """The index in the route of the fix being flown to."""
    vectored: bool = False
    """Whether a heading or an arc clearance put the aircraft here."""

    def pose_at(self, along_nm: float) -> Pose:
        (x_nm, y_nm, direction), curvature, _, _, _ = self
        return along_arc(x_nm, y_nm, direction, curvature, along_nm)

    @property
    def end(self) -> Pose:
        (x_nm, y_nm, direction), curvature, length_nm, _, _ = self
        return along_arc(x_nm, y_nm, direction, curvature, length_nm)

    def part(self, from_nm: float, to_nm: float) -> "Segment":
        start, curvature, _, leg, vectored = self
        if from_nm:
            start = self.pose_at(from_nm)
        return _named(Segment, (start, curvature, to_nm - from_nm, leg, vectored))

    def split(self, count: int) -> list["Segment"]:
        step_nm = self.length_nm / count
        return [self.part(index * step_nm, (index + 1) * step_nm) for index in range(count)]


def along_arc(
    x_nm: float, y_nm: float, direction: float, curvature: float, along_nm: float
) -> Pose:
    half_turn = curvature * along_nm / 2
    chord_nm = along_nm * math.sin(half_turn) / half_turn if half_turn else along_nm
    x_nm += chord_nm * math.cos(direction + half_turn)
    y_nm += chord_nm * math.sin(direction + half_turn)
    return _named(Pose, (x_nm, y_nm, direction + 2 * half_turn))


def bearing(start: Point, end: Point) -> float:
    return math.atan2(end[1] - start[1], end[0] - start[0])


def straight(start: Point, end: Point, surface: Surface, leg: int = 0) -> list[Segment]:
    """The shortest way between two points."""
    segments = []
    for (x_nm, y_nm), (far_x_nm, far_y_nm) in pairwise(surface.geodesic(start, end)):
        east_nm, north_nm = far_x_nm - x_nm, far_y_nm - y_nm
        pose = _named(Pose, (x_nm, y_nm, math.atan2(north_nm, east_nm)))
        segments.append(_named(Segment, (pose, 0.0, math.hypot(east_nm, north_nm), leg, False)))
    return segments


def arc(start: Point, end: Point, arc_deg: float, surface: Surface) -> Segment:
    """The arc that sets off `arc_deg` to the left of the shortest way between two points."""
    half_angle = math.radians(arc_deg) + surface.bulge(start, end)
    chord_nm = math.dist(start, end)
    length_nm = chord_nm * half_angle / math.sin(half_angle) if half_angle else chord_nm
    pose = Pose(*start, bearing(start, end) + half_angle)
    return Segment(pose, -2 * half_angle / length_nm, length_nm)


def subdivided(segment: Segment, surface: Surface) -> list[Segment]:
    """The segment in parts over which the map's scale is nearly constant."""
    if surface.is_flat:
        return [segment]
    longest_nm = surface.longest_piece_nm(segment.start.point, segment.end.point)
    count = math.ceil(segment.length_nm / longest_nm)
    return segment.split(count) if count > 1 else [segment]


def shortened(path: Sequence[Segment], by_nm: float) -> list[Segment]:
    """The path without its last `by_nm`, which must be less than its length."""
    kept = list(path)
    while kept[-1].length_nm <= by_nm:
        by_nm -= kept.pop().length_nm
    kept[-1] = kept[-1].part(0.0, kept[-1].length_nm - by_nm)
    return kept


def turn(pose: Pose, direction: float, radius_nm: float, side: int) -> Segment:
    """The turn onto `direction`, to the left (`side` 1) or to the right (-1)."""
    length_nm = _angle(pose.direction, direction, side) * radius_nm
    return _named(Segment, (pose, side / radius_nm, length_nm, 0, False))


def labelled(track: Sequence[Segment], leg: int, *, vectored: bool = False) -> list[Segment]:
    parts = []
    for start, curvature, length_nm, _, _ in track:
        parts.append(_named(Segment, (start, curvature, length_nm, leg, vectored)))
    return parts


def nearer_side(pose: Pose, direction: float) -> int:
    return 1 if wrap(direction - pose.direction) > 0 else -1


def turn_towards(pose: Pose, target: Point, radius_nm: float, side: int) -> Segment | None:
    """The turn that ends pointing at `target`, or None if the target lies inside it."""
    centre = _centre(pose, radius_nm, side)
    distance_nm = math.dist(centre, target)
    if distance_nm < radius_nm - NEGLIGIBLE_NM:
        return None
    direction = bearing(centre, target) + side * math.asin(min(1.0, radius_nm / distance_nm))
    return turn(pose, direction, radius_nm, side)


def join(start: Pose, end: Pose, radius_nm: float, most_turn: float) -> list[Segment]:
    """The turn-straight-turn path between two poses that turns least (Dubins).

    It is empty if that turns through more than the angle `most_turn` in all.
    """
    firsts = [(side, _centre(start, radius_nm, side)) for side in (1, -1)]
    lasts = [(side, _centre(end, radius_nm, side)) for side in (1, -1)]
    ways = []
    for (first_side, first), (last_side, last) in product(firsts, lasts):
        offset_nm = (first_side - last_side) * radius_nm
        straight_squared = math.dist(first, last) ** 2 - offset_nm**2
        if straight_squared >= 0:
            straight_nm = math.sqrt(straight_squared)
            direction = bearing(first, last) + math.atan2(offset_nm, straight_nm)
            angle = _angle(start.direction, direction, first_side)
            angle += _angle(direction, end.direction, last_side)
            ways.append((angle, first_side, direction, straight_nm, last_side))
    angle, first_side, direction, straight_nm, last_side = min(ways)
    if angle > most_turn:
        return []
    turn_in = turn(start, direction, radius_nm, first_side)
    middle = Segment(turn_in.end, 0.0, straight_nm)
    return [turn_in, middle, turn(middle.end, end.direction, radius_nm, last_side)]


def _angle(start: float, end: float, side: int) -> float:
    """Of the turn to one side from one direction to another."""
    angle = (side * (end - start)) % math.tau
    return 0.0 if angle > math.tau - _NEGLIGIBLE_ANGLE else angle


def _centre(pose: Pose, radius_nm: float, side: int) -> Point:
    return (
        pose.x_nm - side * radius_nm * math.sin(pose.direction),
        pose.y_nm + side * radius_nm * math.cos(pose.direction),
    )
