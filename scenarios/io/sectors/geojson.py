"""Sectors from GeoJSON: each polygon is a slab, and slabs of one name are one sector."""

import re
from collections.abc import Iterator
from typing import Any
from unicodedata import normalize

from pydantic import ValidationError

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.readers.json_text import document
from scenarios.io.sectors.long_edges import as_meant
from scenarios.io.sectors.vertical_limits import VerticalLimits
from scenarios.model.keys import SectorSpec
from scenarios.text.messages import counted, listed, printable, shown
from scenarios.text.quantities import squashed
from scenarios.validation.checks import off_the_globe
from scenarios.validation.pydantic_errors import explain

_NAMES = (
    "name",
    "code",
    "id",
    "designator",
    "ident",
    "identifier",
    "sectorname",
    "sector",
    "txtname",
    "title",
    "label",
)
_LON_LAT_SYSTEMS = re.compile(r"CRS:?84|\b(4326|4258|4269|4979)\b")
_TELLTALE = re.compile(r'"type"\s*:\s*"(FeatureCollection|Feature|(Multi)?Polygon)"')

_Polygon = list[list[tuple[float, float]]]
"""A boundary, and then its holes."""


def recognises(file: InputFile) -> bool:
    return file.suffix == ".geojson" or bool(_TELLTALE.search(file.text, 0, 10_000))


def read_sectors(file: InputFile, *, geographic: bool) -> tuple[SectorSpec, ...]:
    """Positions are [lon, lat] if `geographic`, else [x, y] in NM. Notes go to the file."""
    content = document(file)
    features = _features(content, file)
    _check_system(content, file, geographic)
    slabs: list[SectorSpec] = []
    faults, skipped, nameless = [], [], 0
    vertical, short_way, raised = VerticalLimits(), [], []
    for feature in features:
        vertical.survey(_properties(feature))
    for number, feature in enumerate(features, start=1):
        if not isinstance(feature, dict):
            faults.append(f"feature {number}: must be an object, not {shown(feature)}")
            continue
        name = _name(feature)
        place = printable(f"feature {number} ({name[:40]})" if name else f"feature {number}")
        whys: list[str] = []
        polygons = _rings(feature, geographic, whys)
        if geographic and _follow_long_edges(polygons):
            short_way.append(place)
        levels = vertical.read(_properties(feature), whys) if polygons else {}
        found = _slabs(polygons, name or f"sector {number}", levels, whys)
        if found and not (levels or whys) and _has_heights(feature["geometry"]):
            raised.append(place)
        nameless += bool(found and not name)
        slabs += found
        if len(slabs) > limits.SLABS:
            raise file.error(limits.too_many("slab", limits.SLABS))
        faults += [f"{place}: {why}" for why in dict.fromkeys(whys)]
        if not found:
            skipped.append(place)
    if faults or not slabs:
        raise file.error(faults or "has no Polygon or MultiPolygon, so it gives no sectors")
    notes = vertical.notes()
    if skipped:
        notes.append(f"skipped {counted(len(skipped), 'feature')} with no area: {listed(skipped)}")
    if nameless and any(map(_properties, features)):
        notes.append(f"numbered {counted(nameless, 'sector')} with no property called name")
    if raised:
        notes.append(
            f"ignored the heights in the positions of {listed(raised)}; give max_fl instead"
        )
    if short_way:
        notes.append(
            f"edges over 180° go the short way, across the antimeridian, in {listed(short_way)}; "
            "to send one the long way, add a point in its middle"
        )
    file.notes += [f"{file.path.name}: {note}" for note in notes]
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


def _properties(feature: object) -> dict[str, Any]:
    given = feature.get("properties") if isinstance(feature, dict) else None
    return given if isinstance(given, dict) else {}


def _name(feature: dict[str, Any]) -> str:
    properties = {squashed(key): value for key, value in _properties(feature).items()}
    names = [*map(properties.get, _NAMES), feature.get("id")]
    texts = (str(name).strip() for name in names if type(name) in (str, int, float))
    # Composed, so that the name is the one that a keyboard types.
    return normalize("NFC", next(filter(None, texts), ""))


def _rings(feature: dict[str, Any], geographic: bool, faults: list[str]) -> list[_Polygon]:
    try:
        polygons = [
            [_ring(ring, geographic) for ring in _listed(polygon)]
            for polygon in _polygons(feature.get("geometry"))
        ]
    except ValueError as error:
        faults.append(str(error))
        # The other faults of the feature can still be found.
        return [[[(0, 0), (0, 1), (1, 0)]]]
    return [rings for rings in polygons if rings]


def _has_heights(geometry: object) -> bool:
    """For a geometry that is known to be sound."""
    rings = (ring for polygon in _polygons(geometry) for ring in _listed(polygon))
    return any(any(position[2:3]) for ring in rings for position in ring)


def _follow_long_edges(polygons: list[_Polygon]) -> bool:
    """Changes the rings in place, and says whether any was in doubt."""
    in_doubt = False
    for rings in polygons:
        for index, ring in enumerate(rings):
            rings[index], doubtful = as_meant(ring, hole=index > 0)
            in_doubt |= doubtful
    return in_doubt


def _slabs(
    polygons: list[_Polygon], name: str, levels: dict[str, tuple[str, float]], faults: list[str]
) -> list[SectorSpec]:
    bounds = {side: level for side, (_, level) in levels.items()}
    written = {side: key for side, (key, _) in levels.items()} | {"name": "its name"}
    slabs = []
    for boundary, *holes in polygons:
        try:
            slab = {"name": name, "boundary": boundary, "holes": holes, **bounds}
            slabs.append(SectorSpec.model_validate(slab))
        except ValidationError as error:
            for path, why in explain(error, SectorSpec):
                faults.append(f"{written.get(str(path[0]), 'a coordinate')} {why}" if path else why)
    return slabs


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
            if type(value) not in (int, float) or not abs(value) < 1e300:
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
