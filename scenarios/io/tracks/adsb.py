"""ADS-B reports from a table, JSON or Parquet, in the columns of traffic or of OpenSky."""

import functools
import math
import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from datetime import UTC
from itertools import chain, islice
from typing import Any

from airspace.units import METRES_PER_NM, SECONDS_PER_HOUR
from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.readers.entry_times import midnight_doubts
from scenarios.io.readers.json_text import records
from scenarios.io.tables import Table, find_header, is_blank, squashed
from scenarios.io.tracks import parquet
from scenarios.io.tracks.reports import MEASURES, Reports
from scenarios.text import parsing
from scenarios.text.messages import nearest, shown

# Of the names that a file has for one column, the first counts.
_NAMES = {
    "timestamp": ("timestamp", "time", "time_s"),
    "latitude": ("latitude", "lat"),
    "longitude": ("longitude", "lon"),
    "altitude": ("altitude", "altitude_ft", "baroaltitude"),
    "groundspeed": ("groundspeed", "velocity"),
    "icao24": ("icao24",),
    "callsign": ("callsign",),
    "onground": ("onground",),
}
_COLUMNS = {name: name for names in _NAMES.values() for name in names}
_METRIC = {
    "baroaltitude": ("metres", 1 / 0.3048),
    "velocity": ("m/s", SECONDS_PER_HOUR / METRES_PER_NM),
}
_LIMITS = {"timestamp": 1e11, "latitude": 90, "longitude": 360, "altitude": 1e9, "groundspeed": 1e9}
_NULLS = ("nan", "nat")
_YES = frozenset({"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"})
# What a spreadsheet leaves of a long number: 1.5331E+12.
_ROUNDED_OFF = re.compile(r"\d([.,]\d{1,6})?E\+\d+", re.IGNORECASE)
_JSON_START = re.compile(r"\s*(\{|\[\s*[\]{])")
_MOST_FAULTS = 1000
_SAMPLE_RECORDS = 1000
# No airliner flies this high in metres, and all cruise higher in feet.
_HIGHEST_M = 20_000

_ReadNumber = Callable[[str, str], float]
_Layout = dict[str, str]
"""The file's name for each column that it has."""
_Row = tuple[int, Mapping[str, object] | str]
"""A row's number, and either its cells or its fault."""


def recognises(file: InputFile) -> bool:
    if _is_json(file):
        return True
    header = find_header(file, _COLUMNS)
    names = set(map(squashed, header.headings if header else ()))
    # A table of flights may carry an icao24 or a timestamp along, but no tracks have an exit.
    telltales = {"timestamp", "time", "times", "icao24", "baroaltitude"}
    return bool(names & telltales) and not names & {"exitlat", "exitxnm", "speedkt"}


def read_reports(file: InputFile) -> Reports:
    rows: Iterable[_Row]
    if parquet.recognises(file):
        columns = parquet.ParquetTable(file)
        layout = _layout(columns.names, file)
        values = columns.rows(list(layout.values()))
        rows = enumerate((dict(zip(layout.values(), row, strict=True)) for row in values), start=1)
        return _gathered(rows, layout, file, "row {}, column {}", _plain_number)
    if _is_json(file):
        rows = _json_rows(file)
        sample = list(islice(rows, _SAMPLE_RECORDS))
        keys = {key: None for _, cells in sample if not isinstance(cells, str) for key in cells}
        layout = _layout(keys, file) if keys else {}
        return _gathered(chain(sample, rows), layout, file, "record {}, {}", _plain_number)
    table = Table(file, _COLUMNS)
    layout = _layout([*table.headings, *table.unknown], file, f"line {table.header.line}: ")
    rows = ((n, f"line {n}: {fault}" if fault else cells) for n, cells, fault in table.rows())
    return _gathered(rows, layout, file, "line {}, column {}", table.number)


def _is_json(file: InputFile) -> bool:
    return file.suffix in (".json", ".jsonl", ".ndjson") or bool(_JSON_START.match(file.text))


def _layout(given: Collection[str], file: InputFile, place: str = "") -> _Layout:
    written = {squashed(name): name for name in given}
    layout = {}
    for column, names in _NAMES.items():
        if found := [written[short] for short in map(squashed, names) if short in written]:
            layout[column] = found[0]
    missing = [column for column in MEASURES[:-1] if column not in layout]
    missing += [] if layout.keys() & {"icao24", "callsign"} else ["callsign"]
    unknown = [name for name in given if name not in layout.values()]
    faults = [
        f"{place}ADS-B tracks need the column {' or '.join(_NAMES[column])}"
        + (f"; is {shown(close)} meant to be it?" if (close := nearest(column, unknown)) else "")
        for column in missing
    ]
    if faults:
        raise file.error(faults)
    return layout


def _json_rows(file: InputFile) -> Iterator[_Row]:
    proper = functools.cache(squashed)
    for number, record in enumerate(chain.from_iterable(map(_unpacked, records(file))), start=1):
        if isinstance(record, dict):
            yield number, {proper(key): value for key, value in record.items()}
        else:
            yield number, f"record {number}: must be an object, not {shown(record)}"


def _unpacked(record: Any) -> Iterable[object]:
    """The records in one JSON value. pandas writes a table as {column: {row: value}}."""
    if not isinstance(record, dict) or not isinstance(next(iter(record.values()), None), dict):
        return (record,)
    if not all(isinstance(column, dict) for column in record.values()):
        return (record,)
    labels = dict.fromkeys(chain.from_iterable(record.values()))
    return ({name: column.get(label) for name, column in record.items()} for label in labels)


def _plain_number(text: str, column: str) -> float:
    return parsing.number(text, lambda mark: mark == ".")


def _gathered(
    rows: Iterable[_Row], layout: _Layout, file: InputFile, place: str, read_number: _ReadNumber
) -> Reports:
    reports = Reports()
    faults: list[str] = []
    icao24, callsign, onground = (layout.get(one, "") for one in ("icao24", "callsign", "onground"))
    measures = [(column, layout.get(column, "")) for column in MEASURES]
    # Cached so that each name is held once, and each time is parsed once.
    name_of = functools.cache(_name)
    clocks: dict[float, str] = {}
    time_of = functools.cache(functools.partial(_written_time, read_number, clocks))
    for number, cells in rows:
        if len(faults) >= _MOST_FAULTS:
            break
        if len(reports.aircraft) > limits.REPORTS:
            raise file.error(limits.too_many("report", limits.REPORTS))
        if isinstance(cells, str):
            faults.append(cells)
            continue
        if _text(cells.get(onground)).lower() in _YES or cells.get(measures[3][1]) == "ground":
            reports.counts["ground"] += 1
            continue
        reports.aircraft.append(name_of(_text(cells.get(icao24))).lower())
        reports.callsign.append(name_of(_text(cells.get(callsign))))
        for column, key in measures:
            value = cells.get(key) if key else None
            try:
                if isinstance(value, str):
                    text = name_of(value) if len(value) < 5 else value.strip()
                    read = time_of if column == "timestamp" else read_number
                    value = read(text, column) if text else None
                reports.measures.append(_measure(value, column))
            except ValueError as error:
                faults.append(f"{place.format(number, key)}: {error}")
    faults += [why for _, why in midnight_doubts(clocks)]
    if faults:
        raise file.error(faults)
    _convert(reports, layout, file)
    return reports


def _convert(reports: Reports, layout: _Layout, file: InputFile) -> None:
    """Turns OpenSky's units into feet and knots."""
    names = [layout.get(column, "") for column in MEASURES]
    units = {"altitude": "feet", "groundspeed": "knots"}
    for index, name in enumerate(names):
        if squashed(name) not in _METRIC:
            continue
        units[MEASURES[index]], factor = _METRIC[squashed(name)]
        column = slice(index, None, len(MEASURES))
        values = reports.measures[column]
        if sum(value > _HIGHEST_M for value in values) > len(values) / 4:
            raise file.error(
                f"{name} is in {units[MEASURES[index]]}, but much of it is over {_HIGHEST_M:,}; "
                f"if it is in feet or knots, call the column {MEASURES[index]}"
            )
        # Rounded, so that 10,668 m is exactly 35,000 ft.
        reports.measures[column] = array("d", (round(value * factor, 1) for value in values))
    if units != {"altitude": "feet", "groundspeed": "knots"}:
        read = [f"{layout[column]} as {unit}" for column, unit in units.items() if column in layout]
        file.notes.append(f"read {' and '.join(read)}")


def _text(value: object) -> str:
    return str(value) if isinstance(value, str | int | float) else ""


def _name(text: str) -> str:
    text = text.strip().rstrip("\x00").encode(errors="replace").decode()
    return "" if is_blank(text) or text.lower() in _NULLS else text


def _written_time(
    read_number: _ReadNumber, clocks: dict[float, str], text: str, column: str
) -> float:
    """Adds a time without a date to `clocks`."""
    if _ROUNDED_OFF.fullmatch(text):
        raise ValueError(f"{shown(text)} has lost its last digits, as happens in a spreadsheet")
    if parsing.is_dated(text):
        time = parsing.instant(text)
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    if ":" not in text:
        return read_number(text, column)
    clocks[time_s := parsing.clock_s(text)] = text
    return time_s


def _measure(value: object, column: str) -> float:
    if value is None:
        return math.nan
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {shown(value)}")
    measure, limit = value, _LIMITS[column]
    if column == "timestamp" and limit <= value < limit * 1e9:
        # Since 1973, Unix times in s, ms, µs and ns each have a size of their own.
        measure = value / next(unit for unit in (10**3, 10**6, 10**9) if value < limit * unit)
    if abs(measure) > limit or (column == "timestamp" and measure < 0):
        why = "is no Unix time" if column == "timestamp" else f"is beyond ±{limit:,.0f}"
        raise ValueError(f"{shown(value)} {why}")
    return measure
