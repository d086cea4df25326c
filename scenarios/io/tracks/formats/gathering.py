"""Reads the cells of each report, whatever kind of file they come from."""

import functools
import math
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import UTC
from typing import NamedTuple

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.headings import Column, cell_value
from scenarios.io.readers.entry_times import midnight_doubts
from scenarios.io.tables import is_blank
from scenarios.io.tracks.formats.layouts import Layout
from scenarios.io.tracks.reports import Reports
from scenarios.text import angles, parsing
from scenarios.text.messages import shown
from scenarios.text.quantities import CLOCK, SECONDS, Unit

_LIMITS = {"lat": 90, "lon": 360, "altitude_ft": 1e9, "speed_kt": 1e9}
_LATEST_S, _LATEST_CLOCK_S = 1e11, 1e8
_NULLS = ("nan", "nat")
_YES = frozenset({"true", "t", "yes", "y", "1", "1.0", "wahr", "vrai"})
# What a spreadsheet leaves of a long number: 1.5331E+12.
_ROUNDED_OFF = re.compile(r"\d([.,]\d{1,6})?E\+\d+", re.IGNORECASE)
_PACKED_DATE = re.compile(r"((?:19|20)\d\d[01]\d[0-3]\d)([0-2]\d[0-5]\d[0-5]\d)")
# Not 36.000, which may have thousands.
_PLAIN = re.compile(r"-?\d{1,9}(\.(\d{1,2}|\d{4,20}))?")
_DESIGNATOR = re.compile(r"[A-Z][A-Z0-9]{1,3}")
_PAIR = re.compile(r"[(\[]?\s*([^\s,;]+)[\s,;]+([^\s,;)\]]+)\s*[)\]]?")
_MOST_FAULTS = 1000

Row = tuple[int, Mapping[str, object] | str]
"""A row's number, and either its cells by their proper names, or its fault."""


class Source(NamedTuple):
    rows: Iterable[Row]
    columns: Mapping[str, Column]
    layout: Layout
    place: str
    """Names a cell, given its row's number and its heading."""
    is_decimal: Callable[[str], bool] = lambda mark: mark == "."


class _CellError(ValueError):
    def __init__(self, column: str, why: object) -> None:
        super().__init__(why)
        self.column = column


def gather(source: Source, file: InputFile, reports: Reports) -> None:
    """Adds the rows to the reports. Altitudes and speeds stay in the units of their columns."""
    reader = _Reader(source, reports)
    faults: list[str] = []
    for number, cells in source.rows:
        if len(faults) >= _MOST_FAULTS:
            break
        if len(reports.aircraft) > limits.REPORTS:
            raise file.error(limits.too_many("report", limits.REPORTS))
        if isinstance(cells, str):
            faults.append(cells)
            continue
        try:
            reader.add(cells)
        except _CellError as error:
            faults.append(
                f"{source.place.format(number, source.columns[error.column].heading)}: {error}"
            )
    faults += [why for _, why in midnight_doubts(reader.clocks)]
    faults += [why] if (why := parsing.packed_clock_doubt(reader.plain_times)) else []
    if faults:
        raise file.error(faults)
    if reader.unread_date:
        file.notes.append(f"ignored dates such as {shown(reader.unread_date)}; write 2024-03-01")
    if parsing.may_be_packed_clocks(reader.plain_times):
        file.notes.append(
            f"read times such as {min(reader.plain_times)} as seconds; if they are times of day, "
            "add hhmm or hhmmss to the heading"
        )
    if column := source.columns.get("position_time_s"):
        file.notes.append(f"took the time of each position from {column.heading}")


class _Reader:
    def __init__(self, source: Source, reports: Reports) -> None:
        self._source, self._reports = source, reports
        self.clocks: dict[float, str] = {}
        """The times that have no date, each with its spelling."""
        self.plain_times: list[str] = []
        """The times that are short numbers, and so no Unix times."""
        self.unread_date = ""
        for name in ("altitude_ft", "speed_kt"):
            if name in source.columns:
                reports.columns[name] = source.columns[name]
        # Cached so that each name is held once, and each time is parsed once.
        self._name = functools.cache(_name)
        self._written_time = functools.cache(self._time_of_text)
        self._midnight = functools.cache(parsing.midnight)
        self._any_type = "type" in source.columns and source.columns["type"].name != "type"
        angles_in = (
            (axis, source.columns[axis].unit) for axis in ("lat", "lon") if axis in source.columns
        )
        self._scales = {axis: unit.size for axis, unit in angles_in if unit}
        self._has_pairs = not {"lat", "lon"} <= source.columns.keys()

    def add(self, cells: Mapping[str, object]) -> None:
        reports, text = self._reports, self._text
        grounded = (
            text(cells.get("onground")).lower() in _YES or cells.get("altitude_ft") == "ground"
        )
        altitude = math.nan if grounded else self._measure(cells, "altitude_ft")
        if grounded or (altitude == 0 and self._source.layout.ground_at_zero):
            reports.counts["ground"] += 1
            return
        time_s = heard_s = self._time_s(cells, "time_s")
        if "position_time_s" in self._source.columns:
            seen_s = self._time_s(cells, "position_time_s")
            time_s = heard_s if math.isnan(seen_s) else seen_s
            reports.heard_s.append(heard_s)
        if self._has_pairs:
            lat, lon = self._pair(cells.get("position"))
        else:
            lat, lon = self._measure(cells, "lat"), self._measure(cells, "lon")
        reports.measures.extend((time_s, lat, lon, altitude, self._measure(cells, "speed_kt")))
        address = self._name(text(cells.get("icao24")).lower())
        reports.aircraft.append(address or text(cells.get("flight_id")))
        reports.callsign.append(text(cells.get("callsign")))
        # A column called just `type` may hold anything, such as the kind of a message.
        kind = text(cells.get("type"))
        reports.type.append(
            kind if kind and (self._any_type or _DESIGNATOR.fullmatch(kind)) else ""
        )

    def _text(self, value: object) -> str:
        if value is None:
            return ""
        return self._name(str(value)) if isinstance(value, str | int | float) else ""

    def _measure(self, cells: Mapping[str, object], column: str) -> float:
        value = cells.get(column)
        scale = self._scales.get(column, 1.0)
        # Most cells are plain numbers, and there are millions.
        if type(value) is str and _PLAIN.fullmatch(value):
            value = float(value)
        if type(value) is float and abs(number := value * scale) <= _LIMITS[column]:
            return number
        try:
            if isinstance(value, str):
                value = self._number_of_text(value.strip(), column)
            elif value is None:
                return math.nan
            number = _number(value) * scale
            if abs(number) > _LIMITS[column]:
                raise ValueError(f"{shown(value)} is beyond ±{_LIMITS[column]:,.0f}")
        except ValueError as error:
            raise _CellError(column, error) from None
        return number

    def _number_of_text(self, text: str, column: str) -> float:
        if len(text) < 5 and not self._name(text):
            return math.nan
        value, unit = cell_value(text, column, self._source.is_decimal)
        if unit is None:
            return value
        self._reports.units_in_cells.setdefault(column, {})[len(self._reports.aircraft)] = unit
        return value

    def _pair(self, value: object) -> tuple[float, float]:
        if value is None or (isinstance(value, str) and len(value) < 5 and not self._name(value)):
            return math.nan, math.nan
        try:
            text = value.strip() if isinstance(value, str) and len(value) < 100 else ""
            if not (position := angles.position(text)):
                if not (pair := _PAIR.fullmatch(text)):
                    raise ValueError(f"must be a latitude and a longitude, not {shown(value)}")
                position = angles.degrees(pair[1], "latitude"), angles.degrees(pair[2], "longitude")
            if abs(position[0]) > _LIMITS["lat"] or abs(position[1]) > _LIMITS["lon"]:
                raise ValueError(f"{shown(value)} is no latitude and longitude")
        except ValueError as error:
            raise _CellError("position", error) from None
        return position

    def _time_s(self, cells: Mapping[str, object], column: str) -> float:
        if (value := cells.get(column)) is None:
            return math.nan
        unit = self._source.columns[column].unit
        date = self._text(cells.get("date"))
        try:
            if isinstance(value, str):
                return self._written_time(value.strip(), date, unit)
            if unit == CLOCK and isinstance(value, int) and value < 1e6:
                return self._written_time(str(value), date, unit)
            return self._counted(date, _unix_s(_number(value), unit))
        except ValueError as error:
            raise _CellError(column, error) from None

    def _time_of_text(self, text: str, date: str, unit: Unit | None) -> float:
        if len(text) < 5 and not self._name(text):
            return math.nan
        if _ROUNDED_OFF.fullmatch(text):
            raise ValueError(f"{shown(text)} has lost its last digits, as happens in a spreadsheet")
        if packed := _PACKED_DATE.fullmatch(text):
            text = f"{packed[1]}T{packed[2]}"
        if parsing.is_dated(text):
            return self._instant_s(text)
        if ":" in text or text.endswith("Z") or (unit == CLOCK and len(text) <= 6):
            clock_s = parsing.clock_s(text)
            if not date:
                self.clocks[clock_s] = text
            return self._on(date, clock_s)
        if len(text) <= 6 and unit is None:
            self.plain_times.append(text)
        return self._counted(date, _unix_s(parsing.number(text, self._source.is_decimal), unit))

    def _on(self, date: str, time_s: float) -> float:
        day_first = self._source.layout.day_first
        return time_s + (self._midnight(date, day_first=day_first).timestamp() if date else 0)

    def _counted(self, date: str, time_s: float) -> float:
        """A number that is too small for a Unix time counts from the start of its date."""
        try:
            return time_s if time_s > _LATEST_CLOCK_S else self._on(date, time_s)
        except ValueError:
            self.unread_date = date
            return time_s

    def _instant_s(self, text: str) -> float:
        time = parsing.instant(text, day_first=self._source.layout.day_first)
        return _unix_s(
            (time if time.tzinfo else time.replace(tzinfo=UTC)).timestamp(), SECONDS, exact=True
        )


def _name(text: str) -> str:
    text = text.strip().rstrip("\x00").encode(errors="replace").decode()
    return "" if is_blank(text) or text.lower() in _NULLS else text


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"must be a number, not {shown(value)}")
    if isinstance(value, int) and value.bit_length() > 100:
        raise ValueError(f"{shown(value)} cannot be right")
    return value


def _unix_s(value: float, unit: Unit | None, *, exact: bool = False) -> float:
    time_s = value * unit.size if unit and unit.size != 1 else value
    if not exact and _LATEST_S <= time_s < _LATEST_S * 1e9:
        # Since 1973, Unix times in s, ms, µs and ns each have a size of their own.
        time_s /= next(size for size in (10**3, 10**6, 10**9) if time_s < _LATEST_S * size)
    if time_s < 0 or time_s > _LATEST_S:
        raise ValueError(f"{shown(value)} is no Unix time")
    return time_s
