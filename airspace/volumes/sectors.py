"""Sectors as stacks of polygonal slabs, and which of them holds or sees an aircraft."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from shapely.geometry.base import BaseGeometry

from airspace import kernels
from airspace.kernels.tables import FULL, HIGH, LOW, NOBODY, Regions
from airspace.predictions import PieceTable
from airspace.trajectory import Trajectory
from airspace.units import FEET_PER_LEVEL, Bools, Ints
from airspace.volumes.regions import pack_regions

WHOLE_AIRSPACE = "ALL"
"""The name of the one sector that covers everything when a scenario has none."""
_LEVELS = np.arange(1000)
_USUAL_VISITS = 64
_ROUNDING_NM = 1e-9


@dataclass(frozen=True)
class Slab:
    """Part of a sector: an area on the map, from its floor up to but not including its ceiling."""

    sector: str
    area: BaseGeometry
    floor_ft: float = -math.inf
    ceiling_ft: float = math.inf


class Visit(NamedTuple):
    """From `start_s` the aircraft belongs to this sector, or to none."""

    start_s: float
    sector: str | None


class Airspace:
    """All sectors of a run. Where slabs overlap the smaller one rules, then the first listed."""

    def __init__(self, slabs: Sequence[Slab] | None, boundary_width_nm: float) -> None:
        self.undivided = slabs is None
        self.boundary_width_nm = boundary_width_nm
        names = dict.fromkeys(slab.sector for slab in slabs or ())
        self.sector_names = (WHOLE_AIRSPACE,) if self.undivided else tuple(names)
        self.sector_numbers: dict[str | None, int] = {None: NOBODY}
        self.sector_numbers.update((name, n) for n, name in enumerate(self.sector_names))
        self.slabs = sorted(
            slabs or (), key=lambda slab: (slab.area.area, slab.ceiling_ft - slab.floor_ft)
        )
        self._rings: dict[float, Regions] = {}

    @cached_property
    def uncontrolled_levels(self) -> frozenset[int]:
        """The flight levels that no slab holds."""
        if self.undivided:
            return frozenset()
        altitudes_ft, boxes = _LEVELS[:, None] * FEET_PER_LEVEL, self._regions.boxes
        held = (altitudes_ft >= boxes[:, LOW]) & (altitudes_ft < boxes[:, HIGH])
        return frozenset(_LEVELS[~held.any(axis=1)].tolist())

    def sector_at(self, x_nm: float, y_nm: float, altitude_ft: float) -> str | None:
        if self.undivided:
            return WHOLE_AIRSPACE
        return self._name(kernels.regions.owner_at(self._regions, x_nm, y_nm, altitude_ft, NOBODY))

    def visits(
        self, trajectory: Trajectory, from_s: float, owner: str | None = None
    ) -> list[Visit]:
        """The owners of a trajectory from `from_s` on. On a boundary, `owner` stays the owner."""
        if self.undivided:
            return [Visit(from_s, WHOLE_AIRSPACE)]
        if from_s >= trajectory.end_s:
            return [Visit(from_s, owner)]
        room, count = _USUAL_VISITS, FULL
        while count == FULL:
            cuts, found = np.empty(room), np.empty((room, 2))
            count = kernels.regions.find_visits(
                self._regions, trajectory.rows, from_s, self.sector_numbers[owner], cuts, found
            )
            room *= 4
        changes = [Visit(time_s, self._name(int(one))) for time_s, one in found[1:count].tolist()]
        if changes and changes[0].start_s == from_s:
            return changes
        return [Visit(from_s, owner), *changes]

    def within_rings(
        self, table: PieceTable, spans: Ints, later_s: float, ring_nm: float, ring_ft: float
    ) -> Bools:
        """Sectors by aircraft: whether one is near a sector, and its levels by `later_s`."""
        if ring_nm not in self._rings:
            # The ring's edge need not be exact, and buffering thousands of vertices is slow.
            grown = {id(one): one.simplify(ring_nm / 500).buffer(ring_nm) for one in self._outlines}
            self._rings[ring_nm] = self._packed(
                [grown[id(one)] for one in self._areas], _ROUNDING_NM
            )
        seen = np.zeros((len(self.sector_names), len(spans)), dtype=bool)
        kernels.regions.mark_seen(
            self._rings[ring_nm], table.rows, spans, table.since_s, later_s, ring_ft, seen
        )
        return seen

    @cached_property
    def _areas(self) -> list[BaseGeometry]:
        """Each slab's, with one object for those that are the same."""
        distinct: dict[bytes, BaseGeometry] = {}
        return [distinct.setdefault(slab.area.wkb, slab.area) for slab in self.slabs]

    @property
    def _outlines(self) -> Iterable[BaseGeometry]:
        return {id(area): area for area in self._areas}.values()

    @cached_property
    def _regions(self) -> Regions:
        return self._packed(self._areas, self.boundary_width_nm)

    def _packed(self, areas: Sequence[BaseGeometry], width_nm: float) -> Regions:
        sectors = [self.sector_numbers[slab.sector] for slab in self.slabs]
        heights_ft = [(slab.floor_ft, slab.ceiling_ft) for slab in self.slabs]
        return pack_regions(areas, sectors, heights_ft, width_nm)

    def _name(self, number: int) -> str | None:
        return None if number == NOBODY else self.sector_names[number]
