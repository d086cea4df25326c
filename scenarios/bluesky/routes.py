"""Writes the way that an aircraft flew as the legs of a filed route."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from airspace.motion import Target
from airspace.navigation import Navigator
from airspace.paths import Segment
from airspace.plans import Waypoint
from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL, Point
from scenarios.bluesky.aircraft import Aircraft, Stretch, turn_radius_nm
from scenarios.bluesky.autopilot import PERFORMANCE
from scenarios.bluesky.navaids import Navaids, Place

_SHORTEST_LEG_NM = 0.02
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
    legs = list(_with_corners(stretches, radius_nm, globe))
    if len(legs) < len(stretches) and not _flown_alike(legs, stretches, radius_nm, globe):
        legs = [_as_flown(stretch, globe) for stretch in stretches]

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
        if joined and joined[-1].length_nm < _SHORTEST_LEG_NM:
            sliver = joined.pop()
            if math.isclose(sliver.curvature, stretch.curvature, rel_tol=0.01):
                stretch = stretch._replace(segments=sliver.segments + stretch.segments)
        joined.append(stretch)
    return joined[:-1] if joined and joined[-1].length_nm < _SHORTEST_LEG_NM else joined


def _as_flown(stretch: Stretch, globe: Globe) -> _Leg:
    arc_deg = 0.0
    if stretch.turn:
        arc_deg = math.degrees(-stretch.turn / 2 - globe.bulge(stretch.start, stretch.end))
    arc_deg = round(arc_deg, 5) if abs(arc_deg) > _STRAIGHT_DEG else 0.0
    if (waypoint := stretch.passes) and math.dist(waypoint.point, stretch.end) < 1e-3:
        return _Leg(waypoint.point, stretch.target, arc_deg, waypoint.place)
    return _Leg(stretch.end, stretch.target, arc_deg)


def _with_corners(stretches: Sequence[Stretch], radius_nm: float, globe: Globe) -> Iterator[_Leg]:
    index = 0
    while index < len(stretches):
        stretch, following = stretches[index], stretches[index + 1 : index + 3]
        if stretch.passes and not stretch.turn and _is_plain_turn(following, radius_nm, globe):
            yield _Leg(stretch.passes.point, stretch.target, 0.0, stretch.passes.place)
            index += 2
        else:
            yield _as_flown(stretch, globe)
            index += 1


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
    if min(math.dist(a.point, b.point) for a, b in pairwise(route)) < _SHORTEST_LEG_NM / 2:
        return False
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
