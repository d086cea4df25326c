"""ADS-B reports from JSON records or a table, with the column names of the traffic library."""

import functools
import math
import re
from array import array
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from datetime import UTC

from scenarios import spellings
from scenarios.files import InputFile
from scenarios.readers.json_text import records
from scenarios.tables import Row, Table, find_header, is_blank, squashed
from scenarios.wording import nearest, shown

MEASURES = ("timestamp", "latitude", "longitude", "altitude", "groundspeed")
_REQUIRED = ("icao24", "callsign", *MEASURES[:-1])
_COLUMNS = {name: name for name in (*_REQUIRED, *MEASURES)}
_LIMITS = {"timestamp": 1e11, "latitude": 90, "longitude": 360, "altitude": 1e5, "groundspeed": 1e5}
_NULLS = ("nan", "nat")
# What a spreadsheet leaves of a long number: 1.5331E+12.
_ROUNDED_OFF = re.compile(r"\d([.,]\d{1,6})?E\+\d+", re.IGNORECASE)
_JSON_START = re.compile(r"\s*(\{|\[\s*[\]{])")
_MOST_FAULTS = 1000

_ReadNumber = Callable[[str, str], float]


@dataclass
class Reports:
    """Reports in the file's order. A missing measure is NaN, and a missing name is empty."""

    icao24: list[str] = field(default_factory=list)
    callsign: list[str] = field(default_factory=list)
    measures: "array[float]" = field(default_factory=lambda: array("d"))
    """MEASURES of each report in turn, in Unix seconds, degrees, feet and knots."""


def recognises(file: InputFile) -> bool:
    if _is_json(file):
        return True
    header = find_header(file, _COLUMNS)
    names = set(map(squashed, header.headings if header else ()))
    # A table of flights may carry an icao24 or a timestamp along, but no tracks have an exit.
    return bool(names & {"timestamp", "icao24"}) and not names & {"exitlat", "exitxnm", "speedkt"}


def read_reports(file: InputFile) -> Reports:
    if _is_json(file):
        return _gathered(_json_rows(file), file, "record {}, {}", _json_number)
    table = Table(file, _COLUMNS)
    if faults := _missing(table.headings, table.unknown):
        raise file.error([f"line {table.header.line}: {fault}" for fault in faults])
    return _gathered(map(_table_row, table.rows()), file, "line {}, column {}", table.number)


def _is_json(file: InputFile) -> bool:
    return file.suffix in (".json", ".jsonl", ".ndjson") or bool(_JSON_START.match(file.text))


def _missing(present: Collection[str], unknown: Collection[str]) -> list[str]:
    return [
        f"ADS-B tracks need the column {name}"
        + (f"; is {shown(close)} meant to be it?" if (close := nearest(name, unknown)) else "")
        for name in _REQUIRED
        if name not in present
    ]


def _table_row(row: Row) -> tuple[int, Mapping[str, object] | str]:
    return row.line, f"line {row.line}: {row.fault}" if row.fault else row.cells


def _json_rows(file: InputFile) -> Iterator[tuple[int, Mapping[str, object] | str]]:
    proper = functools.cache(squashed)
    keys: set[str] = set()
    for number, record in enumerate(records(file), start=1):
        if isinstance(record, dict):
            cells = {proper(key): value for key, value in record.items()}
            keys.update(cells)
            yield number, cells
        else:
            yield number, f"record {number}: must be an object, not {shown(record)}"
    if keys and (faults := _missing(keys, sorted(keys - _COLUMNS.keys()))):
        raise file.error(faults)


def _json_number(text: str, column: str) -> float:
    return spellings.number(text, lambda mark: mark == ".")


def _gathered(
    rows: Iterable[tuple[int, Mapping[str, object] | str]],
    file: InputFile,
    place: str,
    read_number: _ReadNumber,
) -> Reports:
    """Each row comes with its number, and is either its cells or its fault."""
    reports = Reports()
    faults: list[str] = []
    # Cached so that each name is held once, and each time is parsed once.
    name_of = functools.cache(_name)
    time_of = functools.cache(functools.partial(_written_time, read_number=read_number))
    for number, cells in rows:
        if len(faults) >= _MOST_FAULTS:
            break
        if isinstance(cells, str):
            faults.append(cells)
            continue
        reports.icao24.append(name_of(str(cells.get("icao24"))).lower())
        reports.callsign.append(name_of(str(cells.get("callsign"))))
        for column in MEASURES:
            value = cells.get(column)
            try:
                if isinstance(value, str):
                    text = name_of(value) if len(value) < 5 else value.strip()
                    if not text:
                        value = None
                    else:
                        value = (
                            time_of(text) if column == "timestamp" else read_number(text, column)
                        )
                reports.measures.append(_measure(value, column))
            except ValueError as error:
                faults.append(f"{place.format(number, column)}: {error}")
    if faults:
        raise file.error(faults)
    return reports


def _name(text: str) -> str:
    text = text.strip().encode(errors="replace").decode()
    return "" if is_blank(text) or text.lower() in _NULLS else text


def _written_time(text: str, read_number: _ReadNumber) -> float:
    if _ROUNDED_OFF.fullmatch(text):
        raise ValueError(f"{shown(text)} has lost its last digits, as happens in a spreadsheet")
    if spellings.is_dated(text) or ":" in text:
        time = spellings.instant(text)
        return (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp()
    return read_number(text, "timestamp")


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
