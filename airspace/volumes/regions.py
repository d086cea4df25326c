"""Packs polygons so that compiled code can tell which of them holds a point."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from airspace.kernels.tables import BOX_COLUMNS, HIGH, LOW, NORTH, WEST, Regions
from airspace.units import Floats, Ints


def pack_regions(
    areas: Sequence[BaseGeometry],
    sectors: Sequence[int],
    heights_ft: Sequence[tuple[float, float]],
    width_nm: float,
) -> Regions:
    """Each area has a sector, and a floor and a ceiling. An empty one holds nothing."""
    boxes, bands = np.full((len(areas), BOX_COLUMNS), np.nan), np.zeros((len(areas), 2), np.intp)
    edge_tables, edge_counts = [np.empty((0, 4))], [np.zeros(1, np.intp)]
    # Stacked slabs mostly repeat each other's outlines.
    packed: dict[int, int] = {}
    band_count = 0
    for index, area in enumerate(areas):
        twin = packed.setdefault(id(area), index)
        if twin != index:
            boxes[index], bands[index] = boxes[twin], bands[twin]
        elif len(edges := _edges(area)):
            west, south, east, north = area.bounds
            south, north = south - width_nm, north + width_nm
            boxes[index, WEST : NORTH + 1] = west - width_nm, east + width_nm, south, north
            banded, counts = _in_bands(edges, south, north, width_nm)
            edge_tables.append(banded)
            edge_counts.append(counts)
            bands[index] = band_count, len(counts)
            band_count += len(counts)
        boxes[index, LOW], boxes[index, HIGH] = heights_ft[index]
    present = ~np.isnan(boxes[:, WEST])
    return Regions(
        boxes=boxes[present],
        sectors=np.array(sectors, dtype=np.intp)[present],
        bands=bands[present],
        first_edges=np.concatenate(edge_counts).cumsum(),
        edges=np.vstack(edge_tables),
        width_nm=width_nm,
    )


def _edges(area: BaseGeometry) -> Floats:
    rings = shapely.get_rings(shapely.get_parts(area))
    points, ring = shapely.get_coordinates(rings, return_index=True)
    is_edge = (ring[:-1] == ring[1:]) & (points[:-1] != points[1:]).any(axis=1)
    return np.asarray(np.hstack([points[:-1], points[1:]])[is_edge])


def _in_bands(edges: Floats, south: float, north: float, width_nm: float) -> tuple[Floats, Ints]:
    """The edges band by band, and how many each band has."""
    ends_nm = np.sort(edges[:, [1, 3]], axis=1) + np.array([-2 * width_nm, 2 * width_nm])
    shares = (ends_nm - south) / (north - south)
    # So many bands that an edge stands in two of them on average, however jagged the outline is.
    count = math.ceil(len(edges) / (shares[:, 1] - shares[:, 0]).sum())
    first, last = (shares * count).clip(0, count - 1).astype(np.intp).T
    copies = last - first + 1
    edge = np.repeat(np.arange(len(edges)), copies)
    band = first[edge] + np.arange(len(edge)) - (copies.cumsum() - copies)[edge]
    return edges[edge[band.argsort(kind="stable")]], np.bincount(band, minlength=count)
