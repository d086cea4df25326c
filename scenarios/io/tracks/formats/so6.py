"""EUROCONTROL's SO6: one line for each straight segment of a flight, with no header."""

import functools
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from datetime import UTC, datetime
from typing import NamedTuple

from scenarios import limits
from scenarios.io.files import InputFile
from scenarios.io.tables import is_blank, lines
from scenarios.io.tracks.reports import ADSB_GAP_S, Reports
from scenarios.text import parsing
from scenarios.text.messages import shown

_COLUMNS = (
    *("segment", "adep", "ades", "type", "time_begin", "time_end", "fl_begin", "fl_end", "status"),
    *("callsign", "date_begin", "date_end", "lat_begin", "lon_begin", "lat_end", "lon_end"),
    *("flight_id", "sequence", "length", "parity"),
)
_START = re.compile(r"\s*(\S+[ \t]+){4}(\d{6}[ \t]+){2}(\S+[ \t]+){4}(\d{6}[ \t]+){2}(\S+\s*){8}")
_MOST_FAULTS = 1000


class _Point(NamedTuple):
    time_s: float
    lat: float
    lon: float
    altitude_ft: float


class _Segment(NamedTuple):
    flight_id: str
    begin: _Point
    end: _Point
    callsign: str
    type: str


def recognises(file: InputFile) -> bool:
    return file.suffix == ".so6" or bool(_START.match(file.text[:1000]))


def read_reports(file: InputFile) -> Reports:
    """The ends of the segments. Those that follow on from each other make a chain."""
    reports = Reports(sparse=True, title="SO6 tracks")
    chains: list[list[_Segment]] = []
    ending_at: dict[tuple[str, _Point], list[_Segment]] = {}
    segments = list(_segments(file))
    distinct = sorted(dict.fromkeys(segments))
    reports.counts["copied"] = len(segments) - len(distinct)
    for segment in distinct:
        if segment.end.time_s < segment.begin.time_s:
            reports.counts["backwards"] += 1
            continue
        chain = ending_at.pop((segment.flight_id, segment.begin), None)
        if chain is None and chains and _follows(chains[-1][-1], segment):
            chain = chains[-1]
        if chain is None:
            chains.append(chain := [])
        chain.append(segment)
        ending_at[segment.flight_id, segment.end] = chain
    for number, chain in enumerate(chains):
        points = sorted({point for one in chain for point in (one.begin, one.end)})
        for point in points:
            reports.measures.extend((*point, math.nan))
        reports.aircraft += [chain[0].flight_id] * len(points)
        reports.callsign += [chain[0].callsign] * len(points)
        reports.type += [chain[0].type] * len(points)
        reports.chain += [number] * len(points)
    return reports


def _follows(earlier: _Segment, later: _Segment) -> bool:
    pause_s = later.begin.time_s - earlier.end.time_s
    return earlier.flight_id == later.flight_id and 0 <= pause_s <= ADSB_GAP_S


def _segments(file: InputFile) -> Iterator[_Segment]:
    faults: list[str] = []
    # Cached for this file, in which most segments begin where another ends.
    readers: dict[str, Callable[[str], float]] = {
        "date": functools.cache(_midnight_s),
        "time": functools.cache(_clock_s),
        "lat": functools.partial(_degrees, limit=90),
        "lon": functools.partial(_degrees, limit=360),
        "fl": functools.cache(_altitude_ft),
    }
    point = functools.lru_cache(maxsize=8)(functools.partial(_point, readers))
    begin, end = (_fields(*(f"{name}_{which}" for name in readers)) for which in ("begin", "end"))
    names, name = _fields("flight_id", "callsign", "type"), functools.cache(_name)
    for number, line in enumerate(lines(file), start=1):
        if len(faults) >= _MOST_FAULTS:
            break
        if 2 * number > limits.REPORTS:
            raise file.error(limits.too_many("report", limits.REPORTS))
        cells = line.split()
        if not cells or cells[0].startswith("#"):
            continue
        if len(cells) != len(_COLUMNS):
            faults.append(f"line {number}: has {len(cells)} fields, but SO6 has {len(_COLUMNS)}")
            continue
        flight_id, callsign, kind = map(name, names(cells))
        # A converter with no keys for its flights writes 0, as it does for all that it lacks.
        key = callsign if flight_id in ("", "0") else flight_id
        try:
            yield _Segment(key, point(begin(cells)), point(end(cells)), callsign, kind)
        except ValueError as error:
            faults.append(f"line {number}, {error}")
    if faults:
        raise file.error(faults)


def _fields(*columns: str) -> Callable[[list[str]], tuple[str, ...]]:
    return operator.itemgetter(*map(_COLUMNS.index, columns))


def _name(text: str) -> str:
    return "" if is_blank(text) else text


def _point(readers: Mapping[str, Callable[[str], float]], cells: tuple[str, ...]) -> _Point:
    values = []
    for (name, read), cell in zip(readers.items(), cells, strict=True):
        try:
            values.append(read(cell))
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    midnight_s, clock_s, lat, lon, altitude_ft = values
    return _Point(midnight_s + clock_s, lat, lon, altitude_ft)


def _midnight_s(text: str) -> float:
    try:
        return datetime.strptime(text.zfill(6), "%y%m%d").replace(tzinfo=UTC).timestamp()
    except ValueError:
        raise ValueError(f"{shown(text)} is not a date written YYMMDD") from None


def _clock_s(text: str) -> float:
    if not (clock := re.fullmatch(r"([01]\d|2[0-4])([0-5]\d)([0-5]\d)", text.zfill(6))):
        raise ValueError(f"{shown(text)} is not a time written HHMMSS")
    return int(clock[1]) * 3600 + int(clock[2]) * 60 + int(clock[3])


def _altitude_ft(text: str) -> float:
    return 100 * _number(text, 1e7)


def _degrees(text: str, limit: int) -> float:
    return round(_number(text, 60 * limit) / 60, 7)


def _number(text: str, limit: float) -> float:
    try:
        value = float(text)
    except ValueError:
        value = parsing.number(text, lambda _: True)
    if not abs(value) <= limit:
        raise ValueError(f"{shown(text)} is not within ±{limit:,.0f}")
    return value
