"""Looks for overlaps and gaps between sectors, so that they can be reported."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import shapely
from shapely.geometry.base import BaseGeometry

from airspace.surface import Globe, Surface
from airspace.units import FEET_PER_LEVEL
from airspace.volumes.sectors import Airspace, Slab

_MOST_FINDINGS = 1000


def survey(
    airspace: Airspace, surface: Surface, region: BaseGeometry, low_ft: float, high_ft: float
) -> list[str]:
    """Describes each overlap, and each gap that sectors enclose, where the traffic flies."""
    near = [
        slab
        for slab in airspace.slabs
        if slab.floor_ft <= high_ft and slab.ceiling_ft > low_ft and slab.area.intersects(region)
    ]
    # Stacked slabs mostly share their areas, so each is cut and compared once.
    areas = {id(slab.area): slab.area for slab in near}
    cropped = {key: area & region for key, area in areas.items()}
    slabs = [replace(slab, area=cropped[id(slab.area)]) for slab in near]
    apart: set[tuple[int, int]] = set()
    limits_ft = sorted({limit for slab in slabs for limit in (slab.floor_ft, slab.ceiling_ft)})
    findings: dict[tuple[str, ...], str] = {}
    for floor_ft, ceiling_ft in pairwise(limits_ft):
        if floor_ft > high_ft or ceiling_ft <= low_ft:
            continue
        layer = [slab for slab in slabs if slab.floor_ft <= floor_ft < slab.ceiling_ft]
        level = f"FL{max(floor_ft, low_ft) / FEET_PER_LEVEL:03.0f}"
        for ruling, other in _touching(layer):
            if len(findings) >= _MOST_FINDINGS:
                return [*findings.values(), "there may be more overlaps and gaps between sectors"]
            key = (ruling.sector, other.sector)
            shapes = id(ruling.area), id(other.area)
            if key[0] == key[1] or key in findings or shapes in apart:
                continue
            if place := _place(ruling.area & other.area, surface):
                findings[key] = (
                    f"sectors {key[0]} and {key[1]} overlap at {level} near {place}; "
                    f"the overlap belongs to {key[0]}"
                )
            else:
                apart.add(shapes)
        for gap in _holes(layer):
            if place := _place(gap, surface):
                findings.setdefault((place,), f"the sectors leave a gap at {level} near {place}")
    return list(findings.values())


def _touching(layer: Sequence[Slab]) -> Iterator[tuple[Slab, Slab]]:
    """The pairs whose boxes meet, in the layer's order."""
    tree = shapely.STRtree([slab.area for slab in layer])
    for index, slab in enumerate(layer):
        yield from ((slab, layer[near]) for near in sorted(tree.query(slab.area)) if near > index)


def _holes(layer: Sequence[Slab]) -> list[BaseGeometry]:
    covered = shapely.union_all([slab.area for slab in layer])
    polygons = [part for part in shapely.get_parts(covered) if isinstance(part, shapely.Polygon)]
    return [shapely.Polygon(ring) - covered for part in polygons for ring in part.interiors]


def _place(area: BaseGeometry, surface: Surface) -> str | None:
    """A point in the area, in the scenario's coordinates. None if it is no wider than a line."""
    core = area.buffer(-surface.boundary_width_nm) if area.area else area
    if not core.area:
        return None
    point = core.representative_point()
    if isinstance(surface, Globe):
        lat, lon = surface.to_lat_lon(point.x, point.y)
        return f"lat {lat:.2f}, lon {lon:.2f}"
    return f"({point.x:.1f}, {point.y:.1f})"
