"""What lies under the traffic: coasts, borders, the graticule, sectors, fixes and restrictions."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL
from simulator.plots.basemap import Extent, GridLine, graticule, name_place, polygons, slabs_in_use
from simulator.plots.coastlines import earth_lines
from simulator.results.result import Result

# Outlines reach this far beyond the traffic, and keep this much detail, as shares of its extent.
_MARGIN = 1.5
_DETAIL = 1e-4
_COAST_DETAIL = 2e-4
_FINER = 6


def earth(result: Result, extent: Extent) -> dict[str, Any]:
    """What two runs of the same traffic share."""
    surface = result._map.surface
    lines = earth_lines(surface, extent, margin=_MARGIN, detail=_COAST_DETAIL)
    return {
        "bounds": extent[:4],
        "levels": [
            math.floor(round(extent.low_ft) / FEET_PER_LEVEL / 10) * 10,
            math.ceil(round(extent.high_ft) / FEET_PER_LEVEL / 10) * 10,
        ],
        "geographic": isinstance(surface, Globe),
        "coasts": [flat(line, 1) for line in lines.coasts],
        "borders": [flat(line, 1) for line in lines.borders],
        "graticule": _grid(lines.graticule),
        "fineGraticule": _grid(_fine_graticule(surface, extent))
        if isinstance(surface, Globe)
        else [],
    }


def _fine_graticule(globe: Globe, extent: Extent) -> Iterator[GridLine]:
    """For a view that is zoomed in: spaced to suit a small middle, and reaching over the whole."""
    x_nm, y_nm = (extent.west + extent.east) / 2, (extent.south + extent.north) / 2
    half_nm = extent.size_nm / _FINER / 2
    middle = Extent(x_nm - half_nm, y_nm - half_nm, x_nm + half_nm, y_nm + half_nm, 0, 0)
    return graticule(globe, middle, margin=_FINER / 2, detail=_FINER * _DETAIL)


def _grid(lines: Iterable[GridLine]) -> list[dict[str, Any]]:
    return [
        {"label": line.label, "meridian": line.is_meridian, "points": flat(line.points, 2)}
        for line in lines
    ]


def airspace(result: Result, extent: Extent, sector_ids: Mapping[str, int]) -> dict[str, Any]:
    return {
        "slabs": list(_slabs(result, extent, sector_ids)),
        "fixes": [[name, *flat(point)] for name, point in result._map.fixes.items()],
        "gates": [
            {"label": f"{gate.spacing} in trail", "points": flat(gate.points)}
            for gate in result._map.gates
            if gate.points
        ],
    }


def _slabs(
    result: Result, extent: Extent, sector_ids: Mapping[str, int]
) -> Iterator[dict[str, Any]]:
    """One for each outline of a sector, with all the bands of levels that have this outline."""
    bands: dict[tuple[str, Any], list[list[float | None]]] = {}
    for slab in slabs_in_use(result, extent):
        limits_ft = (slab.floor_ft, slab.ceiling_ft)
        band = [limit / FEET_PER_LEVEL if math.isfinite(limit) else None for limit in limits_ft]
        bands.setdefault((slab.sector, slab.area), []).append(band)
    for (sector, area), levels in bands.items():
        near = (area & extent.box(_MARGIN)).simplify(extent.size_nm * _DETAIL)
        if parts := polygons(near):
            yield {
                "name": sector,
                "sector": sector_ids.get(sector),
                "bands": levels,
                "rings": [flat(ring.coords) for ring in shapely.get_rings(parts)],
                "namePlace": name_place(near, extent),
            }


def flat(points: ArrayLike, decimals: int = 3) -> list[float]:
    return list(np.round(np.asarray(points, dtype=float), decimals).ravel().tolist())
