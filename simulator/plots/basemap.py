"""What lies under the traffic on a map: its frame, sector outlines and the graticule."""

import math
from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from airspace.kernels.tables import END, START
from airspace.surface import Globe
from airspace.trajectory import Trajectory, positions, stacked
from airspace.units import Floats, Point
from airspace.volumes.sectors import Slab
from simulator.results.result import Result

DETAIL = 2e-4
"""How far thinning may move a line, as a share of the map's longer side."""

_GRATICULE_STEPS_DEG = (0.05, 0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30)
_MOST_GRID_LINES = 8
_POINTS_PER_GRID_LINE = 361
# About 170° from the centre. Beyond it, neighbours may lie on opposite sides of the map.
_FAR_SIDE_NM = 80_000


class Extent(NamedTuple):
    west: float
    south: float
    east: float
    north: float
    low_ft: float
    high_ft: float

    @property
    def size_nm(self) -> float:
        return max(self.east - self.west, self.north - self.south)

    def box(self, margin: float = 0.0) -> BaseGeometry:
        """The margin is a share of the longer side."""
        by = margin * self.size_nm
        return shapely.box(self.west - by, self.south - by, self.east + by, self.north + by)


class GridLine(NamedTuple):
    label: str
    is_meridian: bool
    points: Floats


def extent_of(result: Result) -> Extent:
    """Holds all that was flown or planned, with room for the separation minimum."""
    trajectories = [*result.trajectories.values(), *result.planned.values()]
    return extent_around(trajectories, result._map.minima.horizontal_nm)


def extent_around(trajectories: Iterable[Trajectory], by: float) -> Extent:
    rows, _ = stacked(trajectories)
    places = np.zeros((3, 1))
    if len(rows):
        places = np.reshape(positions(rows, np.linspace(rows[:, START], rows[:, END], 9)), (3, -1))
    (west, south, low_ft), (east, north, high_ft) = places.min(1).tolist(), places.max(1).tolist()
    return Extent(west - by, south - by, east + by, north + by, low_ft, high_ft)


def slabs_in_use(result: Result, extent: Extent) -> list[Slab]:
    """The slabs at the levels that were flown."""
    return [
        slab
        for slab in result._map.slabs
        if slab.floor_ft <= extent.high_ft and slab.ceiling_ft > extent.low_ft
    ]


def polygons(area: BaseGeometry) -> list[BaseGeometry]:
    """Clipping leaves stray points and lines, which are dropped here."""
    return [part for part in shapely.get_parts(shapely.get_parts(area)) if part.area]


def name_place(area: BaseGeometry, extent: Extent) -> tuple[float, float, float] | None:
    """Where a sector has most room for its name among the traffic: x, y and that room in NM."""
    inside = shapely.MultiPolygon(polygons(area & extent.box()))
    if inside.is_empty:
        return None
    radius = shapely.maximum_inscribed_circle(inside, extent.size_nm / 200)
    x_nm, y_nm = radius.coords[0]
    return x_nm, y_nm, radius.length


def visible_lines(
    globe: Globe, lat_lon: Floats, frame: BaseGeometry, tolerance_nm: float
) -> list[Floats]:
    """Projects lines, which rows of NaN part, clips them to a box and thins them."""
    points = np.column_stack(globe.to_map(lat_lon[:, 0], lat_lon[:, 1]))
    near = np.hypot(points[:, 0], points[:, 1]) < _FAR_SIDE_NM
    has_neighbour = np.append(near[1:], False) | np.append(False, near[:-1])
    kept = near & has_neighbour
    if not kept.any():
        return []
    _, line_numbers = np.unique(np.cumsum(~near)[kept], return_inverse=True)
    lines = shapely.linestrings(points[kept], indices=line_numbers)
    inside = shapely.get_parts(shapely.clip_by_rect(lines, *frame.bounds))
    thinned = shapely.simplify(inside, tolerance_nm, preserve_topology=False)
    # An island smaller than the tolerance has shrunk to a point.
    return [shapely.get_coordinates(line) for line in thinned if line.length > 0]


def graticule(
    globe: Globe, extent: Extent, *, margin: float = 2.0, detail: float = DETAIL
) -> Iterator[GridLine]:
    """Parallels and meridians, spaced to suit the extent and clipped to a margin round it.

    A line that leaves the frame and comes back is given once for each part.
    """
    lat_step, lon_step = map(_round_step, _degrees_within(globe, extent.box()))
    frame = extent.box(margin)
    (south, north), (west, east) = _degrees_within(globe, frame)
    # Meridians stop short of a pole, where they would run together.
    south, north = max(south - lat_step, lat_step - 90), min(north + lat_step, 90 - lat_step)
    west, east = west - lon_step, min(east + lon_step, west - lon_step + 360)
    lats = np.linspace(south, north, _POINTS_PER_GRID_LINE)
    lons = np.linspace(west, east, _POINTS_PER_GRID_LINE)
    lines = {}
    for lat in _multiples(lat_step, south, north):
        lines[_degrees(lat, "NS"), False] = np.column_stack([np.full_like(lons, lat), lons])
    for lon in _multiples(lon_step, west, east):
        lines[_degrees(lon, "EW"), True] = np.column_stack([lats, np.full_like(lats, lon)])
    for (label, is_meridian), lat_lon in lines.items():
        for points in visible_lines(globe, lat_lon, frame, detail * extent.size_nm):
            yield GridLine(label, is_meridian, points)


def _degrees_within(globe: Globe, frame: BaseGeometry) -> tuple[Point, Point]:
    """The range of latitude, and that of longitude, which may run on past 180°."""
    edge = shapely.get_coordinates(frame.segmentize(frame.length / 400))
    lat, lon = globe.to_lat_lon(edge[:, 0], edge[:, 1])
    lon = np.unwrap(lon, period=360)
    poles = [pole for pole in (-90, 90) if shapely.intersects_xy(frame, *globe.to_map(pole, 0))]
    lats = [lat.min(), lat.max(), *poles]
    return (min(lats), max(lats)), (-180, 180) if poles else (lon.min(), lon.max())


def _round_step(span_deg: Point) -> float:
    low, high = span_deg
    steps = (step for step in _GRATICULE_STEPS_DEG if high - low <= step * _MOST_GRID_LINES)
    return next(steps, _GRATICULE_STEPS_DEG[-1])


def _multiples(step: float, low: float, high: float) -> list[float]:
    first, last = math.ceil(round(low / step, 6)), math.floor(round(high / step, 6))
    return [number * step for number in range(first, last + 1)]


def _degrees(value: float, sides: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{sides[value < 0] if value % 180 else ''}"
