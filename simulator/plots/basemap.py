"""What lies under the traffic on a map: its frame, sector outlines and the graticule."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from airspace.kernels.tables import END, START
from airspace.surface import Globe
from airspace.trajectory import Trajectory, positions, stacked
from airspace.units import Floats
from airspace.volumes.sectors import Slab
from simulator.results.result import Result

_GRATICULE_STEPS_DEG = (0.1, 0.2, 0.5, 1, 2, 5, 10, 15, 30)
_MOST_GRID_LINES = 8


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


def graticule(globe: Globe, extent: Extent) -> Iterator[GridLine]:
    """Parallels and meridians at round values, reaching well beyond the traffic."""
    west, south, east, north = extent.box(0.1).bounds
    lat, lon = globe.to_lat_lon(*np.meshgrid(np.linspace(west, east), np.linspace(south, north)))
    centre = globe.centre[1]
    lon = (lon - centre + 180) % 360 - 180 + centre
    lats, lons = _round_values(lat, -85, 85), _round_values(lon, centre - 180, centre + 179.9)
    for is_meridian, values, across in ((False, lats, lons), (True, lons, lats)):
        # One step further, which closes the circles round a pole.
        last = across[-1] if is_meridian else 2 * across[-1] - across[-2]
        along = np.linspace(across[0], last, 120)
        for value in values.tolist():
            level = np.full_like(along, value)
            x_nm, y_nm = globe.to_map(*((along, level) if is_meridian else (level, along)))
            # The far side of the globe lies at infinity.
            if np.hypot(x_nm, y_nm).max() < 1e6:
                label = _degrees(value, "EW" if is_meridian else "NS")
                yield GridLine(label, is_meridian, np.column_stack([x_nm, y_nm]))


def _round_values(seen: Floats, least: float, most: float) -> Floats:
    low, high = seen.min(), seen.max()
    steps = (step for step in _GRATICULE_STEPS_DEG if high - low <= step * _MOST_GRID_LINES)
    step = next(steps, _GRATICULE_STEPS_DEG[-1])
    low, high = max(least, low - _MOST_GRID_LINES * step), min(most, high + _MOST_GRID_LINES * step)
    return np.arange(np.ceil(low / step), np.floor(high / step) + 1) * float(step)


def _degrees(value: float, sides: str) -> str:
    value = round((value + 180) % 360 - 180, 6)
    return f"{abs(value):g}°{sides[value < 0] if value % 180 else ''}"
