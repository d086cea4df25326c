"""Sectors from GeoJSON: each polygon is a slab, and slabs of one name are one sector."""

import re
from collections.abc import Iterator
from typing import Any
from unicodedata import normalize

from pydantic import ValidationError

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.readers.json_text import document
from scenarios.io.tables import squashed
from scenarios.model.keys import SectorSpec
from scenarios.text.messages import counted, listed, nearest, printable, shown
from scenarios.validation.checks import off_the_globe
from scenarios.validation.pydantic_errors import explain

_NAMES = ("name", "code", "id")
_LIMITS = {"floor_fl": ("min_fl", "floor_fl"), "ceiling_fl": ("max_fl", "ceiling_fl")}
_LIMIT_WORDS = {"GND": 0, "SFC": 0, "UNL": 999}
_LON_LAT_SYSTEMS = re.compile(r"CRS:?84|\b(4326|4258|4269|4979)\b")
_TELLTALE = re.compile(r'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?Polygon)"')


def recognises(file: InputFile) -> bool:
    return file.suffix == ".geojson" or bool(_TELLTALE.search(file.text, 0, 10_000))


def read_sectors(file: InputFile, *, geographic: bool) -> tuple[SectorSpec, ...]:
    """Positions are [lon, lat] if `geographic`, else [x, y] in NM. Notes go to the file."""
    content = document(file)
    features = _features(content, file)
    _check_system(content, file, geographic)
    slabs: list[SectorSpec] = []
    faults, skipped = [], []
    for number, feature in enumerate(features, start=1):
        if not isinstance(feature, dict):
            faults.append(f"feature {number}: must be an object, not {shown(feature)}")
            continue
        name = _name(feature)
        place = printable(f"feature {number} ({name[:40]})" if name else f"feature {number}")
        found, whys = _slabs(feature, name or f"sector {number}", geographic)
        slabs += found
        if len(slabs) > limits.SLABS:
            raise file.error(limits.too_many("slab", limits.SLABS))
        faults += [f"{place}: {why}" for why in dict.fromkeys(whys)]
        if not found:
            skipped.append(place)
    if faults or not slabs:
        raise file.error(faults or "has no Polygon or MultiPolygon, so it gives no sectors")
    if skipped:
        what = counted(len(skipped), "feature")
        file.notes.append(f"{file.path.name}: skipped {what} with no area: {listed(skipped)}")
    return tuple(slabs)


def _features(content: Any, file: InputFile) -> list[Any]:
    match content:
        case {"features": list(features)}:
            return features
        case {"geometry": _}:
            return [content]
        case {"coordinates": _} | {"geometries": _}:
            return [{"geometry": content}]
    raise file.error("is not GeoJSON: it is no FeatureCollection, feature or geometry")


def _check_system(content: dict[str, Any], file: InputFile, geographic: bool) -> None:
    match content:
        case {"crs": {"properties": {"name": str(system)}}}:
            in_degrees = bool(_LON_LAT_SYSTEMS.search(system))
            if geographic and not in_degrees:
                raise file.error(f"its crs is {shown(system)}; export it in WGS-84 (EPSG:4326)")
            if in_degrees and not geographic:
                file.notes.append(
                    f"{file.path.name} says that it is in degrees, but the scenario is planar, "
                    "so its positions were read as x and y in NM"
                )


def _properties(feature: dict[str, Any]) -> dict[str, tuple[str, Any]]:
    """Each property that has a value, with its key as written, by its squashed key."""
    given = feature.get("properties")
    return {
        squashed(key): (key, value.strip() if isinstance(value, str) else value)
        for key, value in (given.items() if isinstance(given, dict) else ())
        if value is not None and str(value).strip()
    }


def _name(feature: dict[str, Any]) -> str:
    properties = _properties(feature)
    names = [*(properties[key][1] for key in _NAMES if key in properties), feature.get("id")]
    name = next((str(name).strip() for name in names if type(name) in (str, int, float)), "")
    # Composed, so that the name is the one that a keyboard types.
    return normalize("NFC", name)


def _slabs(
    feature: dict[str, Any], name: str, geographic: bool
) -> tuple[list[SectorSpec], list[str]]:
    try:
        polygons = [
            [_ring(ring, geographic) for ring in _listed(polygon)]
            for polygon in _polygons(feature.get("geometry"))
        ]
    except ValueError as error:
        # The other faults of the feature can still be found.
        polygons, faults = [[[(0, 0), (0, 1), (1, 0)]]], [str(error)]
    else:
        polygons, faults = [rings for rings in polygons if rings], []
    if not polygons:
        return [], []
    bounds, written = _limits(_properties(feature), faults)
    slabs = []
    for boundary, *holes in polygons:
        try:
            slab = {"name": name, "boundary": boundary, "holes": holes, **bounds}
            slabs.append(SectorSpec.model_validate(slab))
        except ValidationError as error:
            for path, why in explain(error, SectorSpec):
                faults.append(f"{written.get(str(path[0]), 'a coordinate')} {why}" if path else why)
    return slabs, faults


def _limits(
    properties: dict[str, tuple[str, Any]], faults: list[str]
) -> tuple[dict[str, object], dict[str, str]]:
    """The floor and ceiling, and the key that the file has for each of the model's."""
    bounds, written = {}, {"name": "its name"}
    proper = {squashed(key): key for keys in _LIMITS.values() for key in keys}
    for limit, keys in _LIMITS.items():
        given = [properties[squashed(key)] for key in keys if squashed(key) in properties]
        if len(given) > 1 and given[0][1] != given[1][1]:
            faults.append(f"{given[0][0]} and {given[1][0]} disagree")
        if given:
            written[limit], value = given[0]
            bounds[limit] = _LIMIT_WORDS.get(str(value).upper(), value)
            continue
        # A misspelt limit would silently make the sector unlimited.
        for short, (key, _) in properties.items():
            if short not in proper and (close := nearest(short, map(squashed, keys), 0.8)):
                faults.append(f"unknown property {shown(key)}; did you mean {proper[close]}?")
    return bounds, written


def _polygons(geometry: Any) -> Iterator[object]:
    match geometry:
        case {"type": str(kind)}:
            kind = kind.strip().lower()
            if kind == "polygon":
                yield geometry.get("coordinates")
            elif kind == "multipolygon":
                yield from _listed(geometry.get("coordinates"))
            elif kind == "geometrycollection":
                for part in _listed(geometry.get("geometries")):
                    yield from _polygons(part)
            elif kind.removeprefix("multi") not in ("point", "linestring"):
                raise ValueError(f"{shown(geometry['type'])} is no type of geometry")
        case None:
            return
        case _:
            raise ValueError("its geometry has no type")


def _ring(positions: object, geographic: bool) -> list[tuple[float, float]]:
    ring = []
    for position in _listed(positions):
        if len(pair := _listed(position)[:2]) < 2:
            raise ValueError("a position has fewer than two numbers")
        for value in pair:
            if type(value) not in (int, float) or abs(value) > 1e300:
                raise ValueError(f"a coordinate must be a number, not {shown(value)}")
        ring.append((pair[1], pair[0]) if geographic else (pair[0], pair[1]))
    if geographic and (found := off_the_globe(ring)):
        raise ValueError(f"{found[2]}; GeoJSON positions are [longitude, latitude] in degrees")
    if len(ring) < 3:
        raise ValueError(f"a ring has {counted(len(ring), 'position')}, and needs at least 3")
    return ring[:-1] if len(ring) > 3 and ring[0] == ring[-1] else ring


def _listed(value: object) -> list[Any]:
    if not isinstance(value, list):
        raise ValueError(f"its coordinates have {shown(value)} where a list belongs")
    return value
