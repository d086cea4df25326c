"""Where on the Earth a map is: coasts, borders and the graticule, in the map's coordinates."""

import gzip
import json
from collections import Counter
from collections.abc import Iterator
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from airspace.surface import Globe, Surface
from airspace.units import Floats
from simulator.plots.basemap import DETAIL, Extent, GridLine, graticule, visible_lines

CREDIT = "Coasts and borders: Natural Earth"

# The data's outlines are cut open along 180° and closed at the South Pole. Neither is a coast.
_SEAM_LON_DEG = 179.999
_SEAM_LAT_DEG = -89.99


class EarthLines(NamedTuple):
    """Each coast and border is an array of rows of x and y, in NM on the map."""

    coasts: list[Floats]
    borders: list[Floats]
    graticule: list[GridLine]


def earth_lines(
    surface: Surface, extent: Extent, *, margin: float = 0.0, detail: float = DETAIL
) -> EarthLines:
    """The lines within the extent and a margin round it. A flat surface has none.

    `margin` and `detail`, which is how far thinning may move a line, are shares of the extent's
    longer side. The data is at 1:50 million, so it may itself be a few NM out.
    """
    if not isinstance(surface, Globe):
        return EarthLines([], [], [])
    frame, tolerance_nm = extent.box(margin), detail * extent.size_nm
    coasts, borders = _outlines()
    return EarthLines(
        coasts=visible_lines(surface, coasts, frame, tolerance_nm),
        borders=visible_lines(surface, borders, frame, tolerance_nm),
        graticule=list(graticule(surface, extent, margin=margin, detail=detail)),
    )


@cache
def _outlines() -> tuple[Floats, Floats]:
    """Coasts and borders as rows of latitude and longitude, with a row of NaN after each line."""
    packed = files("simulator.plots").joinpath("data/countries-50m.json.gz").read_bytes()
    topology = json.loads(gzip.decompress(packed))
    scale, shift = topology["transform"]["scale"], topology["transform"]["translate"]
    countries_along: Counter[int] = Counter()
    for country in topology["objects"]["countries"]["geometries"]:
        countries_along.update(_arc_numbers(country["arcs"]))
    coasts: list[Floats] = []
    borders: list[Floats] = []
    for number, steps in enumerate(topology["arcs"]):
        lon, lat = (np.cumsum(steps, axis=0) * scale + shift).T
        on_seam = (np.abs(lon) > _SEAM_LON_DEG) | (lat < _SEAM_LAT_DEG)
        breaks = [*(np.flatnonzero(on_seam[:-1] & on_seam[1:]) + 1), len(lat)]
        line = np.insert(np.column_stack([lat, lon]), breaks, np.nan, axis=0)
        (borders if countries_along[number] > 1 else coasts).append(line)
    return np.concatenate(coasts), np.concatenate(borders)


def _arc_numbers(nested: list[Any]) -> Iterator[int]:
    """TopoJSON writes ~n for arc n followed backwards."""
    for item in nested:
        if isinstance(item, list):
            yield from _arc_numbers(item)
        else:
            yield item if item >= 0 else ~item
