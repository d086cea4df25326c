"""Sectors as stacks of polygonal slabs, and which of them holds or sees a point."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from airspace.units import FEET_PER_LEVEL, Bools, Floats

WHOLE_AIRSPACE = "ALL"
"""The name of the one sector that covers everything when a scenario has none."""
_LEVELS = np.arange(1000)


@dataclass(frozen=True)
class Slab:
    """Part of a sector: an area on the map, from its floor up to but not including its ceiling."""

    sector: str
    area: BaseGeometry
    floor_ft: float = -math.inf
    ceiling_ft: float = math.inf


class Airspace:
    """All sectors of a run. Where slabs overlap the smaller one rules, then the first listed."""

    def __init__(self, slabs: Sequence[Slab] | None, boundary_width_nm: float) -> None:
        self.undivided = slabs is None
        self.boundary_width_nm = boundary_width_nm
        names = dict.fromkeys(slab.sector for slab in slabs or ())
        self.sector_names = (WHOLE_AIRSPACE,) if self.undivided else tuple(names)
        self.slabs = sorted(
            slabs or (), key=lambda slab: (slab.area.area, slab.ceiling_ft - slab.floor_ft)
        )
        if self.undivided:
            return
        self._areas = np.array([slab.area for slab in self.slabs], dtype=object)
        self._boundaries = shapely.boundary(self._areas)
        shapely.prepare(self._areas)
        shapely.prepare(self._boundaries)
        self._bounds = shapely.bounds(self._areas).reshape(-1, 4)
        self._floors_ft = np.array([slab.floor_ft for slab in self.slabs])
        self._ceilings_ft = np.array([slab.ceiling_ft for slab in self.slabs])
        self._rings: dict[tuple[int, float], BaseGeometry] = {}
        self.limits_ft = np.unique([self._floors_ft, self._ceilings_ft])
        self.edges = _distinct_edges(self._areas)
        self.edge_index = shapely.STRtree(shapely.linestrings(self.edges.reshape(-1, 2, 2)))

    @cached_property
    def uncontrolled_levels(self) -> frozenset[int]:
        """The flight levels that no slab holds."""
        if self.undivided:
            return frozenset()
        altitudes_ft = _LEVELS[:, None] * FEET_PER_LEVEL
        held = (altitudes_ft >= self._floors_ft) & (altitudes_ft < self._ceilings_ft)
        return frozenset(_LEVELS[~held.any(axis=1)].tolist())

    def claimants(self, x_nm: Floats, y_nm: Floats, altitude_ft: Floats) -> list[list[str]]:
        """For each point, the sectors that may own it: one, none, or several on a boundary."""
        if self.undivided:
            return [[WHOLE_AIRSPACE] for _ in x_nm]
        width_nm = self.boundary_width_nm
        point, slab = np.nonzero(self._near(x_nm, y_nm, altitude_ft, altitude_ft, width_nm))
        places = shapely.points(x_nm[point], y_nm[point])
        on_boundary = shapely.dwithin(self._boundaries[slab], places, width_nm)
        inside = shapely.contains_xy(self._areas[slab], x_nm[point], y_nm[point]) & ~on_boundary
        claims: list[list[str]] = [[] for _ in x_nm]
        for which in np.flatnonzero(on_boundary):
            claims[point[which]].append(self.slabs[slab[which]].sector)
        for which in np.flatnonzero(inside)[::-1]:
            claims[point[which]] = [self.slabs[slab[which]].sector]
        return claims

    def sector_at(self, x_nm: float, y_nm: float, altitude_ft: float) -> str | None:
        (claims,) = self.claimants(*np.array([[x_nm], [y_nm], [altitude_ft]], dtype=float))
        return claims[0] if claims else None

    def within_ring(
        self, x_nm: Floats, y_nm: Floats, low_ft: Floats, high_ft: Floats, ring_nm: float
    ) -> dict[str, Bools]:
        """For each sector, the altitude spans that meet one of its slabs within `ring_nm`."""
        near = self._near(x_nm, y_nm, low_ft, high_ft, ring_nm)
        seen: dict[str, Bools] = {}
        for slab in np.flatnonzero(near.any(axis=0)).tolist():
            inside = near[:, slab] & shapely.intersects_xy(self._ring(slab, ring_nm), x_nm, y_nm)
            sector = self.slabs[slab].sector
            seen[sector] = seen.get(sector, inside) | inside
        return seen

    def _near(
        self, x_nm: Floats, y_nm: Floats, low_ft: Floats, high_ft: Floats, reach_nm: float
    ) -> Bools:
        """Points by slabs: whether the altitudes meet and the bounding box is within reach."""
        west, south, east, north = self._bounds.T
        x, y = x_nm[:, None], y_nm[:, None]
        near = (high_ft[:, None] >= self._floors_ft) & (low_ft[:, None] < self._ceilings_ft)
        near &= (x >= west - reach_nm) & (x <= east + reach_nm)
        near &= (y >= south - reach_nm) & (y <= north + reach_nm)
        return np.asarray(near)

    def _ring(self, slab: int, ring_nm: float) -> BaseGeometry:
        if (slab, ring_nm) not in self._rings:
            # The ring's edge need not be exact, and buffering thousands of vertices is slow.
            ring = self.slabs[slab].area.simplify(ring_nm / 500).buffer(ring_nm)
            shapely.prepare(ring)
            self._rings[slab, ring_nm] = ring
        return self._rings[slab, ring_nm]


def _distinct_edges(areas: Sequence[BaseGeometry] | np.ndarray) -> Floats:
    """Rows of (x, y, next x, next y). Stacked slabs mostly repeat each other's."""
    points, ring = shapely.get_coordinates(
        shapely.get_rings(shapely.get_parts(areas)), return_index=True
    )
    edges: Floats = np.hstack([points[:-1], points[1:]])[ring[:-1] == ring[1:]]
    return np.unique(edges, axis=0)
