"""A column of entry times, written as seconds, as clock times or as dates with times."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from itertools import pairwise
from typing import NamedTuple

from scenarios.io.tables import Row, Table
from scenarios.limits import DAY_S
from scenarios.model.wind import LAST_YEAR
from scenarios.text import parsing
from scenarios.text.locations import Unreadable
from scenarios.text.messages import shown
from scenarios.text.quantities import CLOCK

FIRST_DATED_YEAR = 1972
# Clock times with a pause this long more likely run through midnight.
_LONGEST_PAUSE_S = 18 * 3600

_Time = float | datetime | Unreadable


class EntryTimes(NamedTuple):
    seconds: list[float | Unreadable]
    start: datetime | None = None
    """The moment from which they count, if they have dates."""


def entry_times(rows: Sequence[Row], table: Table) -> EntryTimes:
    """Clock times count from midnight, and dated ones from the earliest of them."""
    cells = [row.cells.get("entry_time_s", "") for row in rows]
    column = table.columns["entry_time_s"]
    if (
        not table.units_line
        and column.unit != CLOCK
        and (
            why := parsing.packed_clock_doubt(
                [cell for cell in cells if not _is_clock(cell, table)]
            )
        )
    ):
        raise table.file.error(f"column {column.heading}: {why}")
    times = [_time(cell, table) for cell in cells]
    if any(isinstance(time, datetime) for time in times):
        return _from_earliest(cells, times, table.file.notes)
    seconds = [time for time in times if not isinstance(time, datetime)]
    pairs = zip(cells, seconds, strict=True)
    clocks = {
        time: cell for cell, time in pairs if _is_clock(cell, table) and isinstance(time, float)
    }
    if clocks:
        short = any(cell.count(":") == 1 or len(cell) <= len("0855Z") for cell in clocks.values())
        how = "hours:minutes" if short else "clock times"
        table.file.notes.append(f"entry times were read as {how}, counted from 00:00")
    elif not column.unit and any(seconds):
        table.file.notes.append(f"read {column.heading} as seconds")
    if days := _days(rows, table):
        first = min(days)
        table.file.notes.append(f"entry times count from the start of {first:%Y-%m-%d} in UTC")
        for index, (time_s, day) in enumerate(zip(seconds, days, strict=True)):
            if isinstance(time_s, float):
                seconds[index] = time_s + (day - first).total_seconds()
        return EntryTimes(seconds, first)
    for early_s, why in midnight_doubts(clocks):
        seconds[seconds.index(early_s)] = Unreadable(why)
    return EntryTimes(seconds)


def _days(rows: Sequence[Row], table: Table) -> list[datetime]:
    """The start of each row's day, if a column of dates gives one for all."""
    if "date" not in table.columns:
        return []
    dates = [row.cells.get("date", "") for row in rows]
    with suppress(ValueError):
        days = list(map(parsing.midnight, dates))
        if all(FIRST_DATED_YEAR <= day.year <= LAST_YEAR for day in days):
            return days
    if len(set(dates)) > 1:
        why = "lays flights of different days on one; give each row a date such as 2024-03-01"
        table.file.notes.append(f"ignored the column {table.headings['date']}, which {why}")
    else:
        table.file.notes.append(f"ignored the column {table.headings['date']}")
    return []


def midnight_doubts(clocks: Mapping[float, str]) -> Iterator[tuple[float, str]]:
    """Of these clock times, each with its spelling, the one that may be on the next day."""
    for early_s, late_s in pairwise(sorted(clocks)):
        if late_s - early_s > _LONGEST_PAUSE_S and late_s < DAY_S:
            why = f"{shown(clocks[early_s])} may be before {shown(clocks[late_s])}"
            yield early_s, f"{why} or on the day after; add dates, or count the hours on past 24"


def _is_clock(cell: str, table: Table) -> bool:
    return ":" in cell or cell.endswith(("Z", "z")) or table.columns["entry_time_s"].unit == CLOCK


def _time(cell: str, table: Table) -> _Time:
    if not cell:
        return Unreadable("is empty")
    try:
        if parsing.is_dated(cell):
            return parsing.instant(cell)
        if _is_clock(cell, table):
            return parsing.clock_s(cell)
        return table.number(cell, "entry_time_s")
    except ValueError as error:
        return Unreadable(str(error))


def _from_earliest(cells: Sequence[str], times: Sequence[_Time], notes: list[str]) -> EntryTimes:
    dated = [time for time in times if isinstance(time, datetime)]
    zoned = any(time.tzinfo for time in dated)
    origin = min(time for time in dated if bool(time.tzinfo) == zoned)
    zone = "" if zoned else ", taken for UTC"
    notes.append(f"entry times count from the earliest, {origin.isoformat(sep=' ')}{zone}")

    def seconds(cell: str, time: _Time) -> float | Unreadable:
        if isinstance(time, Unreadable):
            return time
        if not isinstance(time, datetime):
            return Unreadable(f"{shown(cell)} has no date, though other entry times have")
        if zoned and not time.tzinfo:
            return Unreadable(f"{shown(cell)} has no time zone, though other entry times have")
        return (time - origin).total_seconds()

    # A spreadsheet's times of day come with its day zero, which is no date of theirs.
    start = origin if FIRST_DATED_YEAR <= origin.year <= LAST_YEAR else None
    return EntryTimes([seconds(*pair) for pair in zip(cells, times, strict=True)], start)
