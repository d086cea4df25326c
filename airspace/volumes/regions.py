"""Packs polygons so that compiled code can tell which of them holds a point."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from airspace.kernels.tables import BOX_COLUMNS, EAST, HIGH, LOW, NORTH, SOUTH, WEST, Regions
from airspace.units import Bools, Floats, Ints

_MOST_CELLS_IN_A_ROW = 48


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
    grid, first_near, near = _in_cells(boxes[present])
    return Regions(
        boxes=boxes[present],
        sectors=np.array(sectors, dtype=np.intp)[present],
        bands=bands[present],
        first_edges=np.concatenate(edge_counts).cumsum(),
        edges=np.vstack(edge_tables),
        width_nm=width_nm,
        grid=grid,
        first_near=first_near,
        near=near,
    )


def _in_cells(boxes: Floats) -> tuple[tuple[float, float, float, int], Ints, Ints]:
    """The fields of `Regions` that tell which polygons are near a point."""
    if not len(boxes):
        return (0.0, 0.0, 1.0, 1), np.zeros(3, np.intp), np.empty(0, np.intp)
    in_row = min(2 * math.isqrt(len(boxes)), _MOST_CELLS_IN_A_ROW)
    west, south = float(boxes[:, WEST].min()), float(boxes[:, SOUTH].min())
    side_nm = float(max(boxes[:, EAST].max() - west, boxes[:, NORTH].max() - south)) / in_row

    def touching(low_nm: Floats, high_nm: Floats) -> Bools:
        first, last = (np.array([low_nm, high_nm]) / side_nm).clip(0, in_row - 1).astype(np.intp)
        cells = np.arange(in_row)[:, None]
        return np.asarray((first - 1 <= cells) & (cells <= last))

    columns = touching(boxes[:, WEST] - west, boxes[:, EAST] - west)
    rows = touching(boxes[:, SOUTH] - south, boxes[:, NORTH] - south)
    near = [np.flatnonzero(row & column) for row in rows for column in columns]
    near.append(np.arange(len(boxes)))
    return (west, south, side_nm, in_row), np.cumsum([0, *map(len, near)]), np.concatenate(near)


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
