"""Writes the way that an aircraft flew as the legs of a filed route."""

import math
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from airspace import paths
from airspace.motion import Target
from airspace.navigation import Navigator
from airspace.paths import Pose, Segment
from airspace.plans import Waypoint
from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL, Point, wrap
from scenarios.io.bluesky.flying.aircraft import (
    SHORTEST_LEG_NM,
    TURNING,
    Aircraft,
    Stretch,
    turn_radius_nm,
)
from scenarios.io.bluesky.flying.autopilot import PERFORMANCE
from scenarios.io.bluesky.navaids import Navaids, Place

_STRAIGHT_DEG = 0.02
_SAME_TRACK_NM = 0.05


class _Leg(NamedTuple):
    end: Point
    target: Target
    arc_deg: float = 0.0
    place: Place | None = None


def filed_route(aircraft: Aircraft, start: Place, navaids: Navaids) -> list[Any]:
    """Empty if it hardly moved.

    A turn at a waypoint is left to the engine where that flies it alike, and is else an RF leg.
    """
    globe, stretches = aircraft.steering.globe, _without_slivers(aircraft.stretches)
    if not stretches:
        return []
    top_kt = max(aircraft.entry_kt, *(stretch.target.speed_kt for stretch in stretches))
    radius_nm = turn_radius_nm(top_kt)
    legs = _legs(stretches, radius_nm, globe, with_corners=True)
    if len(legs) < len(stretches) and not _flown_alike(legs, stretches, radius_nm, globe):
        legs = _legs(stretches, radius_nm, globe, with_corners=False)

    def stated(place: Place) -> str | Point:
        return navaids.label(place) if place.name else place.position

    route: list[Any] = [stated(start)]
    before = Target(aircraft.entry_ft, aircraft.entry_kt, PERFORMANCE.climb_rate_fpm)
    lats, lons = np.round(globe.to_lat_lon(*np.transpose([leg.end for leg in legs])), 8) + 0.0
    for leg, position in zip(legs, zip(lats.tolist(), lons.tolist(), strict=True), strict=True):
        keys = {"to": stated(leg.place or Place(position)), **_changes(before, leg.target)}
        route.append(keys | {"arc_deg": leg.arc_deg})
        before = leg.target
    return route


def _changes(before: Target, after: Target) -> dict[str, float]:
    changes: dict[str, float] = {}
    rate_fpm = before.climb_rate_fpm
    if after.altitude_ft != before.altitude_ft:
        changes["flight_level"] = round(after.altitude_ft / FEET_PER_LEVEL)
        rate_fpm = PERFORMANCE.climb_rate_fpm
    if after.climb_rate_fpm != rate_fpm:
        changes["climb_rate_fpm"] = after.climb_rate_fpm
    if after.speed_kt != before.speed_kt:
        changes["speed_kt"] = after.speed_kt
    return changes


def _without_slivers(stretches: Sequence[Stretch]) -> list[Stretch]:
    """A stretch too short to be a leg is left to the next, whose leg then begins that early."""
    joined: list[Stretch] = []
    for stretch in stretches:
        if joined and joined[-1].length_nm < SHORTEST_LEG_NM:
            sliver = joined.pop()
            if math.isclose(sliver.curvature, stretch.curvature, rel_tol=0.01):
                stretch = stretch._replace(segments=sliver.segments + stretch.segments)
        joined.append(stretch)
    return joined[:-1] if joined and joined[-1].length_nm < SHORTEST_LEG_NM else joined


def _legs(
    stretches: Sequence[Stretch], radius_nm: float, globe: Globe, *, with_corners: bool
) -> list[_Leg]:
    legs: list[_Leg] = []
    start, direction, index = stretches[0].start, None, 0
    while index < len(stretches):
        stretch, following = stretches[index], stretches[index + 1 : index + 3]
        index += 1
        leg, waypoint = _as_flown(stretch, globe), stretch.passes
        if direction is not None:
            leg = _joined_up(leg, Pose(*start, direction), radius_nm, globe)
        if math.dist(start, leg.end) < SHORTEST_LEG_NM / 2 or _too_tight(leg, start, legs, globe):
            continue
        direction = paths.arc(start, leg.end, leg.arc_deg, globe).end.direction
        corner = with_corners and waypoint and not leg.arc_deg
        if corner and waypoint and _is_plain_turn(following, radius_nm, globe):
            leg, direction = _Leg(waypoint.point, leg.target, 0.0, waypoint.place), None
            index += 1
        legs.append(leg)
        start = leg.end
    return legs


def _as_flown(stretch: Stretch, globe: Globe) -> _Leg:
    arc_deg = 0.0
    if stretch.turn:
        arc_deg = _rounded(-stretch.turn / 2 - globe.bulge(stretch.start, stretch.end))
    if (waypoint := stretch.passes) and math.dist(waypoint.point, stretch.end) < SHORTEST_LEG_NM:
        return _Leg(waypoint.point, stretch.target, arc_deg, waypoint.place)
    return _Leg(stretch.end, stretch.target, arc_deg)


def _rounded(half_angle: float) -> float:
    arc_deg = math.degrees(half_angle)
    return round(arc_deg, 5) if abs(arc_deg) > _STRAIGHT_DEG else 0.0


def _joined_up(leg: _Leg, pose: Pose, radius_nm: float, globe: Globe) -> _Leg:
    """Bends a leg that is too short or too tight for the engine to turn onto it at a kink."""
    shape = paths.arc(pose.point, leg.end, leg.arc_deg, globe)
    kink = wrap(pose.direction - shape.start.direction)
    roomy = shape.length_nm > radius_nm * max(10 * abs(kink), 0.2 * bool(leg.arc_deg))
    if not _rounded(kink) or (roomy and abs(shape.curvature) * radius_nm < 0.3):
        return leg
    return leg._replace(arc_deg=_rounded(wrap(math.radians(leg.arc_deg) + kink)))


def _too_tight(leg: _Leg, start: Point, earlier: Sequence[_Leg], globe: Globe) -> bool:
    """Whether the engine would refuse it. The next leg then takes its place."""
    if not earlier or not leg.arc_deg:
        return False
    needed_nm = TURNING.turn_radius_nm(max(leg.target.speed_kt, earlier[-1].target.speed_kt))
    curvature = paths.arc(start, leg.end, leg.arc_deg, globe).curvature * globe.scale_at(*start)
    return abs(curvature) * needed_nm > 0.99


def _is_plain_turn(stretches: Sequence[Stretch], radius_nm: float, globe: Globe) -> bool:
    """Whether they are a turn much like the engine's, and a straight that goes on from it."""
    if len(stretches) < 2:
        return False
    turn, straight = stretches
    if not turn.turn or straight.turn or (turn.aim, turn.target) != (straight.aim, straight.target):
        return False
    own_nm = turn.length_nm / abs(turn.turn) / globe.scale_at(*turn.start)
    return abs(radius_nm - own_nm) * (1 - math.cos(turn.turn / 2)) < _SAME_TRACK_NM / 2


def _flown_alike(
    legs: Sequence[_Leg], stretches: Sequence[Stretch], radius_nm: float, globe: Globe
) -> bool:
    route = [Waypoint("", *stretches[0].start, 0)]
    route += [Waypoint("", *leg.end, 0, leg.arc_deg) for leg in legs]
    filed = Navigator(route, radius_nm, globe).filed()
    flown = [segment for stretch in stretches for segment in stretch.segments]
    ends_nm = np.cumsum([segment.length_nm for segment in flown]).tolist()
    return abs(sum(one.length_nm for one in filed) - ends_nm[-1]) < _SAME_TRACK_NM and all(
        math.dist(segment.end.point, point) < 2 * _SAME_TRACK_NM
        for segment, point in zip(flown, _points_along(filed, ends_nm), strict=True)
    )


def _points_along(track: Sequence[Segment], distances_nm: Sequence[float]) -> Iterator[Point]:
    index, passed_nm = 0, 0.0
    for distance_nm in distances_nm:
        while index < len(track) - 1 and passed_nm + track[index].length_nm < distance_nm:
            passed_nm += track[index].length_nm
            index += 1
        yield track[index].pose_at(distance_nm - passed_nm).point
