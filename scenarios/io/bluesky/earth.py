"""Distances and courses on WGS-84."""

import math
from typing import NamedTuple

import pyproj

from airspace.units import METRES_PER_NM, Point

_WGS84 = pyproj.Geod(ellps="WGS84")
_RADIUS_NM = _WGS84.a / METRES_PER_NM


class Way(NamedTuple):
    """The shortest way between two positions."""

    course_deg: float
    final_deg: float
    length_nm: float


def way(start: Point, end: Point) -> Way:
    course, back, metres = _WGS84.inv(start[1], start[0], end[1], end[0])
    return Way(course, back + 180, metres / METRES_PER_NM)


def course_deg(start: Point, end: Point) -> float:
    return way(start, end).course_deg


def distance_nm(start: Point, end: Point) -> float:
    return way(start, end).length_nm


def turn_deg(from_deg: float, to_deg: float) -> float:
    """The shorter turn between two courses, positive to the right. A reversal is to the left."""
    return (to_deg - from_deg + 180) % 360 - 180


def along_geodesic(start: Point, course_deg: float, distance_nm: float) -> Point:
    return along_arc(start, course_deg, distance_nm, 0.0)[0]


def along_arc(
    start: Point, course_deg: float, length_nm: float, turned_deg: float
) -> tuple[Point, float]:
    """The position and the course after a steady turn to the right."""
    half = math.radians(turned_deg / 2)
    chord_m = length_nm * METRES_PER_NM * (math.sin(half) / half if half else 1.0)
    lon, lat, back = _WGS84.fwd(start[1], start[0], course_deg + turned_deg / 2, chord_m)
    return (lat, lon), (back + 180 + turned_deg / 2) % 360


def along_rhumb(start: Point, course_deg: float, distance_nm: float) -> Point:
    """Where a constant course leads, over a distance well short of that to the pole."""
    course = math.radians(course_deg)
    lats = [along_geodesic(start, 0, distance_nm * math.cos(course) * at)[0] for at in (0, 0.5, 1)]
    first, middle, last = (1 / _parallel_radius_nm(lat) for lat in lats)
    # Simpson's rule, which unlike the closed form holds due east too.
    eastward = distance_nm * math.sin(course) * (first + 4 * middle + last) / 6
    return lats[-1], math.remainder(start[1] + math.degrees(eastward), 360)


def convergence_deg(lat: float, course_deg: float, distance_nm: float) -> float:
    """By how much the course of a straight line changes over a short distance."""
    east_nm = distance_nm * math.sin(math.radians(course_deg))
    return math.degrees(east_nm * math.sin(math.radians(lat)) / _parallel_radius_nm(lat))


def _parallel_radius_nm(lat: float) -> float:
    phi = math.radians(lat)
    return _RADIUS_NM * math.cos(phi) / math.sqrt(1 - _WGS84.es * math.sin(phi) ** 2)
