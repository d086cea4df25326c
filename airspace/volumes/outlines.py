"""Turns the rings that users give into valid polygons on the map."""

from collections.abc import Sequence

import numpy as np
import shapely
from shapely.affinity import translate
from shapely.geometry.base import BaseGeometry

from airspace.surface import Globe, Surface
from airspace.units import Floats, Point

# Edges run straight in latitude and longitude, as in GeoJSON. Steps this short follow them to
# within the width of a boundary.
_STEP_DEG = 0.1
# The map cannot show the far side of the globe.
_ANTIPODE_GAP_DEG = 20.0


def outline(
    boundary: Sequence[Point], holes: Sequence[Sequence[Point]], surface: Surface
) -> tuple[BaseGeometry, list[str]]:
    """The area inside a ring, less its holes, and what had to be repaired. It may be empty."""
    repairs: list[str] = []
    area = _enclosed(boundary, surface, repairs)
    for hole in holes:
        area = area.difference(_enclosed(hole, surface, repairs))
    if isinstance(surface, Globe):
        area = _projected(area, surface)
    return area, repairs


def _enclosed(ring: Sequence[Point], surface: Surface, repairs: list[str]) -> BaseGeometry:
    points = np.array([*ring, ring[0]], dtype=float)
    if isinstance(surface, Globe):
        points = _unwrapped(points[:, ::-1])
    area = shapely.Polygon(points)
    if not area.is_valid:
        repairs.append(shapely.is_valid_reason(area))
        area = _valid(area)
    return _recentred(area, surface.centre[1]) if isinstance(surface, Globe) else area


def _valid(area: BaseGeometry) -> BaseGeometry:
    return shapely.make_valid(area, method="structure", keep_collapsed=False)


def _unwrapped(lon_lat: Floats) -> Floats:
    """Takes every edge the short way round, past 180° of longitude if need be."""
    lon, lat = np.unwrap(lon_lat[:, 0], period=360), lon_lat[:, 1]
    points = np.column_stack([lon, lat])
    if abs(lon[-1] - lon[0]) > 180:
        pole = 90.0 if lat.mean() > 0 else -90.0
        return np.vstack([points, (lon[-1], pole), (lon[0], pole)])
    # A band from -180° to 180° does mean the long way.
    return points if np.ptp(lon) else lon_lat


def _recentred(area: BaseGeometry, centre_lon: float) -> BaseGeometry:
    """The same area within 180° of the map's central meridian."""
    world = shapely.box(centre_lon - 180, -90, centre_lon + 180, 90)
    if world.contains(area.envelope):
        return area
    copies = [translate(area, turns * 360).intersection(world) for turns in range(-2, 3)]
    return _valid(shapely.union_all([copy for copy in copies if copy.area]).buffer(0))


def _projected(area: BaseGeometry, globe: Globe) -> BaseGeometry:
    lat, lon = globe.centre
    for far_lon in (lon - 180, lon + 180):
        far_side = shapely.Point(far_lon, -lat).buffer(_ANTIPODE_GAP_DEG, quad_segs=2)
        if far_side.intersects(area):
            area = area.difference(far_side)
    on_map = shapely.transform(
        shapely.segmentize(area, _STEP_DEG),
        lambda lon_lat: np.column_stack(globe.to_map(lon_lat[:, 1], lon_lat[:, 0])),
    )
    return on_map if on_map.is_valid else _valid(on_map)
