"""Distances and courses on WGS-84."""

import math

import pyproj

from airspace.units import METRES_PER_NM, Point

_WGS84 = pyproj.Geod(ellps="WGS84")


def along_geodesic(start: Point, course_deg: float, distance_nm: float) -> Point:
    lon, lat, _ = _WGS84.fwd(start[1], start[0], course_deg, distance_nm * METRES_PER_NM)
    return lat, lon


def course_deg(start: Point, end: Point) -> float:
    return float(_WGS84.inv(start[1], start[0], end[1], end[0])[0])


def along_rhumb(start: Point, course_deg: float, distance_nm: float) -> Point:
    """Where a constant course leads, over a distance well short of that to the pole."""
    course = math.radians(course_deg)
    lats = [along_geodesic(start, 0, distance_nm * math.cos(course) * at)[0] for at in (0, 0.5, 1)]
    first, middle, last = (1 / _parallel_radius_nm(lat) for lat in lats)
    # Simpson's rule, which unlike the closed form holds due east too.
    eastward = distance_nm * math.sin(course) * (first + 4 * middle + last) / 6
    return lats[-1], start[1] + math.degrees(eastward)


def _parallel_radius_nm(lat: float) -> float:
    phi = math.radians(lat)
    return _WGS84.a * math.cos(phi) / math.sqrt(1 - _WGS84.es * math.sin(phi) ** 2) / METRES_PER_NM
