"""Tracks with named columns, in a table, in JSON or in Parquet."""

import functools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain, islice

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.headings import Column, Names
from scenarios.io.tables import Table, find_header
from scenarios.io.tracks.formats import parquet
from scenarios.io.tracks.formats.documents import json_reports
from scenarios.io.tracks.formats.gathering import Row, Source, gather
from scenarios.io.tracks.formats.layouts import (
    COLUMNS,
    GEOMETRIC,
    NAMES,
    RND_ARCHIVE,
    TABLES,
    Layout,
)
from scenarios.io.tracks.reports import Reports
from scenarios.text.messages import listed, nearest, shown
from scenarios.text.quantities import squashed

_NAMES = Names(COLUMNS)
_JSON_START = re.compile(r"\s*(\{|\[\s*[\]{])")
_SAMPLE_RECORDS = 1000
# A table of flights may carry an icao24 or a timestamp along, but no tracks have an entry or exit.
_OF_FLIGHTS = re.compile(r"exit(lat|lon|[xy])|entrytime")
_MAY_BEAR = re.compile(r"alt|level|height|time|date|^lat|^lon|pos|speed|veloc|ground|unit|stale")
_HARMLESS = {"utc", "lastcontact", "geoaltitude", "altgeom", "positionsource", "verticalspeed"}
# One column of each of these.
_NEEDED = (
    ("time_s", "position_time_s"),
    ("lat", "position"),
    ("lon", "position"),
    ("altitude_ft",),
    ("callsign", "icao24", "flight_id"),
)
_POINTS_FILE = re.compile(r"flight_points(_actual|_filed)?", re.IGNORECASE)


def recognises(file: InputFile) -> bool:
    if _is_json(file):
        return True
    header = find_header(file, COLUMNS)
    headings = header.headings if header else []
    if any(_OF_FLIGHTS.match(squashed(heading)) for heading in headings):
        return False
    telltales = {"time_s", "position_time_s", "icao24"}
    found = telltales.intersection(map(_NAMES.column, headings))
    return bool(found or {"baroaltitude", "ectrlid"}.intersection(map(squashed, headings)))


def read_reports(file: InputFile) -> Reports:
    reports = Reports()
    if parquet.recognises(file):
        source = _from_parquet(file)
    elif _is_json(file):
        source = _from_json(file, reports)
    else:
        source = _from_table(file)
    reports.title, reports.sparse = source.layout.title, source.layout.sparse
    gather(source, file, reports)
    if source.layout.is_one_flight and not any(reports.aircraft):
        names = set(reports.callsign) - {""} or {file.stem}
        if len(names) == 1:
            reports.aircraft = [*names] * len(reports.aircraft)
    if source.layout == RND_ARCHIVE and "type" not in source.columns:
        types = _types_beside(file)
        reports.type = [types.get(flight_id, "") for flight_id in reports.aircraft]
    return reports


def _is_json(file: InputFile) -> bool:
    return file.suffix in (".json", ".jsonl", ".ndjson") or bool(_JSON_START.match(file.text))


def _from_table(file: InputFile) -> Source:
    table = Table(file, COLUMNS)
    _check(table.columns, table.header.headings, file, f"line {table.header.line}: ")
    rows = ((n, f"line {n}: {fault}" if fault else cells) for n, cells, fault in table.rows())
    return Source(
        rows, table.columns, _layout(table.columns), "line {}, column {}", table.is_decimal
    )


def _from_parquet(file: InputFile) -> Source:
    table = parquet.ParquetTable(file)
    columns = _matched(table.names, file)
    values = table.rows([column.heading for column in columns.values()])
    rows = enumerate((dict(zip(columns, row, strict=True)) for row in values), start=1)
    return Source(rows, columns, _layout(columns), "row {}, column {}")


def _from_json(file: InputFile, reports: Reports) -> Source:
    layout, records = json_reports(file, reports.counts)
    sample = list(islice(records, _SAMPLE_RECORDS))
    keys = {squashed(key): key for one in sample if isinstance(one, dict) for key in one}
    columns = _matched(list(keys.values()), file) if keys else {}
    rows = _json_rows(chain(sample, records), columns)
    return Source(rows, columns, layout if layout.rows else _layout(columns), "record {}, {}")


def _json_rows(records: Iterable[object], columns: Mapping[str, Column]) -> Iterator[Row]:
    proper = {squashed(column.heading): name for name, column in columns.items()}
    column_of = functools.cache(lambda key: proper.get(squashed(key), ""))
    for number, record in enumerate(records, start=1):
        if isinstance(record, dict):
            yield number, {column_of(key): value for key, value in record.items()}
        else:
            yield number, f"record {number}: must be an object, not {shown(record)}"


def _matched(headings: Sequence[str], file: InputFile) -> dict[str, Column]:
    try:
        columns = _NAMES.matched(headings)
    except ValueError as error:
        raise file.error(str(error)) from None
    _check(columns, headings, file)
    return columns


def _layout(columns: Mapping[str, Column]) -> Layout:
    names = {
        column.name
        for name, column in columns.items()
        if name != "position" or "lat" not in columns
    }
    return next((layout for layout in TABLES if layout.telltale in names), Layout())


def _check(
    columns: Mapping[str, Column], headings: Sequence[str], file: InputFile, place: str = ""
) -> None:
    """Refuses a file that lacks a column, and notes those left unread that may have mattered."""
    used = {column.heading for column in columns.values()}
    unused = [heading for heading in headings if heading and heading not in used]
    missing = [either[0] for either in _NEEDED if columns.keys().isdisjoint(either)]
    if missing and {"flight_id", "type"} <= columns.keys() and "lat" in missing:
        raise file.error(
            "lists flights without their points; import the Flight_Points file beside it"
        )
    if missing:
        raise file.error([place + _lack(column, unused) for column in missing])
    doubtful = [
        shown(heading)
        for heading in unused
        if squashed(heading) not in _HARMLESS
        and (_MAY_BEAR.search(squashed(heading)) or _NAMES.column(heading))
    ]
    if doubtful:
        file.notes.append(f"ignored the columns {listed(doubtful, 20)}")
    if (altitude := columns["altitude_ft"]).name in GEOMETRIC:
        why = "so losses of separation are not judged as controllers would, on pressure altitude"
        file.notes.append(f"{altitude.heading} is geometric, {why}")


def _lack(column: str, unused: Sequence[str]) -> str:
    names = NAMES[column]
    close = nearest(names[0], unused)
    hint = f"; is {shown(close)} meant to be it?" if close else ""
    return f"tracks need the column {' or '.join(names[:3])}{hint}"


def _types_beside(file: InputFile) -> dict[str, str]:
    """EUROCONTROL's archive has the types in a file of their own, by the flights' keys."""
    name, renamed = _POINTS_FILE.subn("Flights", file.path.name)
    plain = file.path.with_name(name.removesuffix(".gz"))
    for path in (plain, plain.with_name(f"{plain.name}.gz")) if renamed else ():
        if path.is_file():
            table = Table(InputFile(path), COLUMNS)
            if {"flight_id", "type"} <= table.columns.keys():
                file.notes.append(f"took the aircraft types from {path.name}")
                rows = (row.cells for row in islice(table.rows(), limits.REPORTS))
                return {cells.get("flight_id", ""): cells.get("type", "") for cells in rows}
    if renamed:
        file.notes.append(
            f"the flights have no types, for there is no {plain.name} beside the file"
        )
    return {}
