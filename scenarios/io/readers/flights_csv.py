"""The flights CSV: one flight a row."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from scenarios import limits
from scenarios.drafts import Draft
from scenarios.io.files import InputFile
from scenarios.io.readers.entry_times import entry_times_s
from scenarios.io.tables import Row, Table, find_header, is_blank
from scenarios.text.locations import FlightRow, TableRows, Unreadable
from scenarios.text.messages import listed, nearest, shown

_REQUIRED = ("callsign", "entry_time_s", "flight_level", "speed_kt")
_PLANAR = ("x_nm", "y_nm", "exit_x_nm", "exit_y_nm")
_GEOGRAPHIC = ("lat", "lon", "exit_lat", "exit_lon")
_OPTIONAL = ("min_speed_kt", "max_speed_kt", "arc_deg", "route", "exit_flight_level", "type")
_COLUMNS = {name: name for name in (*_REQUIRED, *_PLANAR, *_GEOGRAPHIC, *_OPTIONAL)} | {
    "latitude": "lat",
    "longitude": "lon",
    "exit_latitude": "exit_lat",
    "exit_longitude": "exit_lon",
}
_VIA_POINT = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_BETWEEN_COORDINATES = re.compile(r"\s*;\s*|,?\s+")
# Less alike than this, an unknown column is taken for the user's own.
_MISSPELT = 0.8


def recognises(file: InputFile) -> bool:
    return file.suffix in (".csv", ".tsv") or find_header(file, _COLUMNS) is not None


def read(file: InputFile) -> Draft:
    table = Table(file, _COLUMNS)
    positions = _position_columns(table)
    _check_columns(table, (*_REQUIRED, *positions))
    rows = list(islice(table.rows(), limits.FLIGHTS + 1))
    if len(rows) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    times_s = entry_times_s([row.cells.get("entry_time_s", "") for row in rows], table)
    flights: list[object] = []
    places = []
    for row, time_s in zip(rows, times_s, strict=True):
        flight = _flight(row, table, positions)
        flight["entry_time_s"] = time_s
        flights.append(Unreadable(row.fault) if row.fault else flight)
        places.append(FlightRow(row.line, row.cells.get("callsign", ""), len(flight["route"]) - 1))
    data = {"coordinates": "planar" if positions == _PLANAR else "geographic", "flights": flights}
    origin = TableRows(tuple(places), (positions[0], positions[1]), table.headings)
    return Draft(file.source, data, file.notes, origin)


def _position_columns(table: Table) -> tuple[str, ...]:
    planar, geographic = (len(table.headings.keys() & one) for one in (_PLANAR, _GEOGRAPHIC))
    if planar == geographic:
        raise table.file.error(
            f"line {table.header.line}: give either the columns {listed(_PLANAR)} "
            f"or {listed(_GEOGRAPHIC)}{', not both' if planar else ''}"
        )
    return _PLANAR if planar > geographic else _GEOGRAPHIC


def _check_columns(table: Table, required: tuple[str, ...]) -> None:
    missing = [name for name in required if name not in table.headings]
    unused = [name for name in _OPTIONAL if name not in table.headings]
    faults, ignored = [], []
    for heading in table.unknown:
        if meant := nearest(heading, missing + unused, _MISSPELT) or nearest(heading, missing):
            faults.append(f"unknown column {shown(heading)}; did you mean {meant}?")
            missing = [name for name in missing if name != meant]
        else:
            ignored.append(heading)
    faults += [f"the column {name} is missing" for name in missing]
    if faults:
        raise table.file.error([f"line {table.header.line}: {fault}" for fault in faults])
    ignored += [text for name, text in table.headings.items() if name not in required + _OPTIONAL]
    if ignored:
        table.file.notes.append(f"ignored the columns {listed(map(shown, ignored))}")


def _flight(row: Row, table: Table, positions: tuple[str, ...]) -> dict[str, Any]:
    def value(column: str) -> float | Unreadable:
        return _number(row.cells.get(column, ""), column, table)

    given = {name for name in _OPTIONAL if not is_blank(row.cells.get(name, ""))}
    coordinates = [value(column) for column in positions]
    via = list(_via_points(row.cells["route"], table, positions)) if "route" in given else []
    last: dict[str, object] = {"to": coordinates[2:]}
    if "exit_flight_level" in given:
        last["flight_level"] = value("exit_flight_level")
    if "arc_deg" in given and (arc_deg := value("arc_deg")):
        why = "with a route, it is unclear which leg is the arc; state this flight in TOML"
        last["arc_deg"] = Unreadable(why) if via else arc_deg
    return {
        "callsign": row.cells.get("callsign", ""),
        "flight_level": value("flight_level"),
        "speed_kt": value("speed_kt"),
        "route": [coordinates[:2], *via, last],
        "type": row.cells["type"] if "type" in given else "",
    } | {name: value(name) for name in ("min_speed_kt", "max_speed_kt") if name in given}


def _number(cell: str, column: str, table: Table) -> float | Unreadable:
    if not cell:
        return Unreadable("is empty")
    if column.endswith("flight_level"):
        cell = re.sub(r"(?i)^FL?\s*(?=\d)", "", cell)
    elif column.endswith(("_kt", "_nm")):
        cell = re.sub(rf"(?i)(?<=\d)\s*{column[-2:]}s?$", "", cell)
    try:
        return table.number(cell, column)
    except ValueError as error:
        return Unreadable(str(error))


def _via_points(cell: str, table: Table, axes: tuple[str, ...]) -> Iterator[object]:
    points = [_BETWEEN_COORDINATES.split(point.strip()) for point in _VIA_POINT.findall(cell)]
    stray = _VIA_POINT.sub("", cell).strip(" ,;>\n")
    if stray or any(len(point) != 2 for point in points):
        form = f"[{axes[0]} {axes[1]}]"
        yield Unreadable(f"must be points such as {form} {form}, not {shown(cell)}")
        return
    for point in points:
        yield [_number(text, axis, table) for text, axis in zip(point, axes, strict=False)]
