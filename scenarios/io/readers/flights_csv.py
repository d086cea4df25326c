"""The flights CSV: one flight a row."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from airspace.atmosphere import sound_kt
from airspace.units import FEET_PER_LEVEL
from scenarios import limits
from scenarios.drafts import Draft, by_type
from scenarios.io.files import InputFile
from scenarios.io.headings import cell_value
from scenarios.io.readers.entry_times import entry_times
from scenarios.io.tables import Row, Table, find_header, is_blank
from scenarios.text import angles
from scenarios.text.locations import FlightRow, TableRows, Unreadable
from scenarios.text.messages import listed, nearest, shown
from scenarios.text.quantities import FEET, LEVELS, converted

_REQUIRED = ("callsign", "entry_time_s", "flight_level", "speed_kt")
_PLANAR = ("x_nm", "y_nm", "exit_x_nm", "exit_y_nm")
_GEOGRAPHIC = ("lat", "lon", "exit_lat", "exit_lon")
_OPTIONAL = ("min_speed_kt", "max_speed_kt", "arc_deg", "route", "exit_flight_level", "type")
# What else a column may be called. Any name may have a unit added.
_OTHER_NAMES = {
    "callsign": ("acid", "aircraft_id", "flight", "flight_id"),
    "entry_time_s": ("entry_time", "entry", "time"),
    "flight_level": ("fl", "entry_flight_level", "entry_fl", "level", "altitude", "alt"),
    "speed_kt": ("tas", "true_airspeed", "ktas", "speed"),
    "lat": ("latitude", "entry_lat", "entry_latitude"),
    "lon": ("longitude", "entry_lon", "entry_longitude"),
    "exit_lat": ("exit_latitude",),
    "exit_lon": ("exit_longitude",),
    "x_nm": ("x",),
    "y_nm": ("y",),
    "exit_x_nm": ("exit_x",),
    "exit_y_nm": ("exit_y",),
    "min_speed_kt": ("min_speed",),
    "max_speed_kt": ("max_speed",),
    "exit_flight_level": ("exit_fl", "xfl", "exit_level", "exit_altitude"),
    "type": ("aircraft_type", "ac_type", "typecode"),
}
_COLUMNS = {name: name for name in (*_REQUIRED, *_PLANAR, *_GEOGRAPHIC, *_OPTIONAL, "date")}
_COLUMNS |= {name: column for column, names in _OTHER_NAMES.items() for name in names}
_MACH = re.compile(r"M(\d{3})|M ?(\d?[.,]\d{1,3})", re.IGNORECASE)
_VIA_POINT = re.compile(r"[\[(]([^\[\]()]*)[\])]")
_BETWEEN_COORDINATES = re.compile(r"\s*;\s*|,?\s+")
# Less alike than this, an unknown column is taken for the user's own.
_MISSPELT = 0.8


def recognises(file: InputFile) -> bool:
    return file.suffix in (".csv", ".tsv", ".xlsx") or find_header(file, _COLUMNS) is not None


def read(file: InputFile) -> Draft:
    table = Table(file, _COLUMNS)
    positions = _position_columns(table)
    _check_columns(table, (*_REQUIRED, *positions))
    rows = list(islice(table.rows(), limits.FLIGHTS + 1))
    if len(rows) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    times_s, start = entry_times(rows, table)
    flights: list[object] = []
    places = []
    for row, time_s in zip(rows, times_s, strict=True):
        flight = _flight(row, table, positions)
        flight["entry_time_s"] = time_s
        flights.append(Unreadable(row.fault) if row.fault else flight)
        places.append(FlightRow(row.line, row.cells.get("callsign", ""), len(flight["route"]) - 1))
    coordinates = "planar" if positions == _PLANAR else "geographic"
    data = {"coordinates": coordinates, "start_utc": start, "flights": flights}
    origin = TableRows(tuple(places), (positions[0], positions[1]), table.headings)
    return Draft(file.source, data | by_type(flights), file.notes, origin)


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
    used = (*required, *_OPTIONAL, "date")
    ignored += [text for name, text in table.headings.items() if name not in used]
    ignored += table.outranked
    if ignored:
        table.file.notes.append(f"ignored the columns {listed(map(shown, ignored), 20)}")
    for name, unit in (("speed_kt", "knots"), ("x_nm", "NM")):
        if (
            (column := table.columns.get(name))
            and column.name in ("speed", "x")
            and not column.unit
        ):
            table.file.notes.append(f"read {column.heading} as {unit}, where a cell names no unit")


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
    level, speed_kt = value("flight_level"), value("speed_kt")
    if (mach := _MACH.fullmatch(row.cells.get("speed_kt", ""))) and isinstance(level, float):
        ratio = int(mach[1]) / 100 if mach[1] else float(mach[2].replace(",", "."))
        speed_kt = round(ratio * sound_kt(min(max(level, 0), 999) * FEET_PER_LEVEL), 1)
    return {
        "callsign": row.cells.get("callsign", ""),
        "flight_level": level,
        "speed_kt": speed_kt,
        "route": [coordinates[:2], *via, last],
        "type": row.cells["type"] if "type" in given else "",
    } | {name: value(name) for name in ("min_speed_kt", "max_speed_kt") if name in given}


def _number(cell: str, column: str, table: Table) -> float | Unreadable:
    if not cell:
        return Unreadable("is empty")
    try:
        if column.endswith("flight_level"):
            return _level(cell, column, table)
        return table.number(cell, column)
    except ValueError as error:
        return Unreadable(str(error))


def _level(cell: str, column: str, table: Table) -> float:
    value, own = cell_value(cell, column, table.is_decimal)
    heading, unit = table.headings[column], own or table.columns[column].unit
    if not own and unit in (None, LEVELS) and value >= 1000 and not cell.isdecimal():
        # 36,000 is an altitude, whatever the column is called.
        unit = None if value % 100 else FEET
    elif not unit and "alt" not in table.columns[column].name:
        unit = LEVELS
    if not unit and (value < 1000 or value % 100):
        raise ValueError(
            f"{shown(cell)} may not be in feet; add ft, m or FL to it or to the heading"
        )
    level = converted(value, unit or FEET, LEVELS)
    if unit in (None, FEET, LEVELS) or not 0 <= level <= 999 or level == round(level):
        return level
    if (
        note := f"rounded {heading} from {unit.name} to whole flight levels"
    ) not in table.file.notes:
        table.file.notes.append(note)
    return float(round(level))


def _named_positions(cell: str) -> list[object]:
    """Points as a flight plan has them, as in 4652N00830E DCT 47N009E. Empty if they are not."""
    words = [word for word in cell.split() if word != "DCT"]
    try:
        points: list[object] = [angles.position(word) for word in words]
    except ValueError as error:
        return [Unreadable(str(error))]
    return points if all(points) else []


def _via_points(cell: str, table: Table, axes: tuple[str, ...]) -> Iterator[object]:
    points = [_BETWEEN_COORDINATES.split(point.strip()) for point in _VIA_POINT.findall(cell)]
    if axes == _GEOGRAPHIC and (named := _named_positions(cell)):
        yield from named
        return
    stray = _VIA_POINT.sub("", cell).strip(" ,;>\n")
    if stray or any(len(point) != 2 for point in points):
        form = f"[{axes[0]} {axes[1]}]"
        yield Unreadable(f"must be points such as {form} {form}, not {shown(cell)}")
        return
    for point in points:
        yield [_number(text, axis, table) for text, axis in zip(point, axes, strict=False)]
