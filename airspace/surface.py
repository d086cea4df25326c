"""The map that everything is flown on: a plane, or a conformal projection of WGS-84."""

import cmath
import math
from collections.abc import Sequence
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from airspace.kernels.steps.projection import Projection, isometric_shift, map_scale, sphere_stretch
from airspace.units import METRES_PER_NM, Floats, Point

_EQUATOR_RADIUS_NM = 6378137.0 / METRES_PER_NM
# How far a piece may stray from the geodesic, sideways or along it.
_PIECE_ERROR_NM = 0.001
# The most that the ellipsoid's flattening changes the scale by, per NM.
_FLATTENING_GRADIENT = 1e-6
# A shorter geodesic keeps to a circle on the map within a tenth of a piece's error. It is taken as
# one, because pyproj is too slow for every trial clearance.
_ARC_LIKE_NM = 350.0


class Surface:
    """A plane in NM, with x to the east and y to the north."""

    is_flat = True
    boundary_width_nm = 1e-7
    """A point this close to a sector boundary is on it."""

    def to_map(self, first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
        """Map coordinates of scenario coordinates: (x, y) on a plane, else (lat, lon)."""
        return np.asarray(first, dtype=float), np.asarray(second, dtype=float)

    def scale_at(self, x_nm: float, y_nm: float) -> float:
        """Map length per ground length."""
        return 1.0

    def north_at(self, x_nm: float, y_nm: float) -> float:
        """The direction of true north on the map."""
        return math.pi / 2

    def distance_nm(self, start: Point, end: Point) -> float:
        """The shortest way over the ground between two map points."""
        return math.dist(start, end)

    def bulge(self, start: Point, end: Point) -> float:
        """The angle by which the shortest way sets off to the left of the map's straight line."""
        return 0.0

    def longest_piece_nm(self, start: Point, end: Point) -> float:
        """The longest stretch between two map points over which the scale may be averaged."""
        return math.inf

    def geodesic(self, start: Point, end: Point) -> Sequence[Point]:
        """Map points along the shortest way, both ends included."""
        return start, end


class Globe(Surface):
    """WGS-84 under one oblique stereographic projection.

    The projection is conformal and keeps circles, so RF legs stay arcs. It has no seam at the
    antimeridian or the poles, and fails only near the point opposite its centre.
    """

    is_flat = False
    boundary_width_nm = 0.01
    REACH_DEG = 140.0
    """How far from the centre, as an angle at the Earth's core, traffic may be."""

    def __init__(self, lat: float, lon: float) -> None:
        import pyproj

        self.centre = (lat, lon)
        self._project = pyproj.Proj(proj="stere", lat_0=lat, lon_0=lon, ellps="WGS84", units="kmi")
        self._geod = pyproj.Geod(ellps="WGS84")
        sine = math.sin(math.radians(lat))
        sin_centre = math.tanh(math.atanh(sine) - isometric_shift(sine))
        cos_centre, stretch = math.sqrt(1 - sin_centre**2), sphere_stretch(sine)
        self.radius_nm = _EQUATOR_RADIUS_NM / stretch
        self.projection = Projection(self.radius_nm, sin_centre, cos_centre, stretch)
        self.pole_nm = 2 * self.radius_nm * cos_centre / (1 + sin_centre)
        """Where the North Pole is on the map's y axis."""

    @classmethod
    def around(cls, lat: ArrayLike, lon: ArrayLike) -> Self:
        """The projection centred on the given points."""
        phi, lam = np.radians(lat), np.radians(lon)
        x, y = (np.cos(phi) * np.cos(lam)).mean(), (np.cos(phi) * np.sin(lam)).mean()
        centre_lat = math.degrees(math.atan2(np.sin(phi).mean(), math.hypot(x, y)))
        # Rounded, so that the map does not depend on the order of the points.
        return cls(
            max(-89.0, min(89.0, round(centre_lat, 1))), round(math.degrees(math.atan2(y, x)), 1)
        )

    def __reduce__(self) -> tuple[type[Self], Point]:
        return type(self), self.centre

    def to_map(self, first: ArrayLike, second: ArrayLike) -> tuple[Floats, Floats]:
        return super().to_map(*self._project(second, first))

    def to_lat_lon(self, x_nm: ArrayLike, y_nm: ArrayLike) -> tuple[Floats, Floats]:
        lon, lat = self._project(x_nm, y_nm, inverse=True)
        return np.asarray(lat, dtype=float), np.asarray(lon, dtype=float)

    def reaches(self, x_nm: float, y_nm: float) -> bool:
        limit_nm = 2 * self.radius_nm * math.tan(math.radians(self.REACH_DEG / 2))
        return math.hypot(x_nm, y_nm) <= limit_nm

    def scale_at(self, x_nm: float, y_nm: float) -> float:
        return map_scale(self.projection, x_nm, y_nm)

    def north_at(self, x_nm: float, y_nm: float) -> float:
        return math.atan2(self.pole_nm - y_nm, -x_nm) + self.bulge(
            (x_nm, y_nm), (0.0, self.pole_nm)
        )

    def distance_nm(self, start: Point, end: Point) -> float:
        return float(self._geod.inv(*self._lon_lat(start), *self._lon_lat(end))[2]) / METRES_PER_NM

    def bulge(self, start: Point, end: Point) -> float:
        cross = start[0] * end[1] - start[1] * end[0]
        dot = start[0] * end[0] + start[1] * end[1]
        return -math.atan2(cross, 4 * self.radius_nm**2 + dot)

    def longest_piece_nm(self, start: Point, end: Point) -> float:
        furthest_nm = max(math.hypot(*start), math.hypot(*end))
        gradient = furthest_nm / (2 * self.radius_nm**2) + _FLATTENING_GRADIENT
        return math.sqrt(8 * _PIECE_ERROR_NM / gradient)

    def geodesic(self, start: Point, end: Point) -> Sequence[Point]:
        # A long geodesic may be furthest from the centre between its ends.
        bulge = self.bulge(start, end)
        half_bulge = math.tan(bulge / 2) / 2
        east_nm, north_nm = end[0] - start[0], end[1] - start[1]
        middle = (
            start[0] + east_nm / 2 - half_bulge * north_nm,
            start[1] + north_nm / 2 + half_bulge * east_nm,
        )
        longest_nm = min(self.longest_piece_nm(start, end), self.longest_piece_nm(middle, middle))
        # No way over the ground is longer than its image on the map, but for the flattening.
        chord_nm = math.hypot(east_nm, north_nm)
        if chord_nm < 0.99 * longest_nm:
            return start, end
        if chord_nm < _ARC_LIKE_NM:
            bend, scale = self._bend_by_flattening(middle, east_nm / chord_nm, north_nm / chord_nm)
            count = math.ceil(chord_nm / scale / longest_nm)
            return _on_arc(start, end, bulge + bend * chord_nm / 2, count)
        ends = (*self._lon_lat(start), *self._lon_lat(end))
        inner = math.ceil(self._geod.inv(*ends)[2] / METRES_PER_NM / longest_nm) - 1
        if inner < 1:
            return start, end
        lons, lats = zip(*self._geod.npts(*ends, inner), strict=True)
        xs, ys = self._project(lons, lats)
        return [start, *zip(xs, ys, strict=True), end]

    def _bend_by_flattening(self, point: Point, east: float, north: float) -> tuple[float, float]:
        """What the ellipsoid adds to a geodesic's curvature to the right, and the scale there.

        On a conformal map, that curvature is the rate at which the scale's logarithm grows to the
        left. The sphere's part of it is in `bulge`.
        """
        (x_nm, y_nm), diameter_squared = point, 4 * self.radius_nm**2
        left, right = (
            self.scale_at(x_nm - north, y_nm + east),
            self.scale_at(x_nm + north, y_nm - east),
        )
        of_sphere = 2 * (y_nm * east - x_nm * north) / (diameter_squared + x_nm**2 + y_nm**2)
        return (left - right) / (left + right) - of_sphere, (left + right) / 2

    def _lon_lat(self, point: Point) -> Point:
        lon, lat = self._project(*point, inverse=True)
        return lon, lat


def _on_arc(start: Point, end: Point, bulge: float, count: int) -> list[Point]:
    """The ends of equal parts of the arc that sets off by the angle `bulge` to the left."""
    place = complex(*start)
    share = math.sin(bulge / count) / math.sin(bulge) if bulge else 1 / count
    part = (complex(*end) - place) * cmath.rect(share, bulge - bulge / count)
    turn = cmath.rect(1.0, -2 * bulge / count)
    points = [start]
    for _ in range(count - 1):
        place, part = place + part, part * turn
        points.append((place.real, place.imag))
    return [*points, end]
