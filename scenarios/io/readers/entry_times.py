"""A column of entry times, written as seconds, as clock times or as dates with times."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from itertools import pairwise

from scenarios.io.tables import Table
from scenarios.limits import DAY_S
from scenarios.text import parsing
from scenarios.text.locations import Unreadable
from scenarios.text.messages import shown
from scenarios.text.quantities import CLOCK

# Clock times with a pause this long more likely run through midnight.
_LONGEST_PAUSE_S = 18 * 3600

_Time = float | datetime | Unreadable


def entry_times_s(cells: Sequence[str], table: Table) -> list[float | Unreadable]:
    """Clock times count from midnight, and dated ones from the earliest of them."""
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
    for early_s, why in midnight_doubts(clocks):
        seconds[seconds.index(early_s)] = Unreadable(why)
    return seconds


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


def _from_earliest(
    cells: Sequence[str], times: Sequence[_Time], notes: list[str]
) -> list[float | Unreadable]:
    dated = [time for time in times if isinstance(time, datetime)]
    zoned = any(time.tzinfo for time in dated)
    origin = min(time for time in dated if bool(time.tzinfo) == zoned)
    notes.append(f"entry times count from the earliest, {origin.isoformat(sep=' ')}")

    def seconds(cell: str, time: _Time) -> float | Unreadable:
        if isinstance(time, Unreadable):
            return time
        if not isinstance(time, datetime):
            return Unreadable(f"{shown(cell)} has no date, though other entry times have")
        if zoned and not time.tzinfo:
            return Unreadable(f"{shown(cell)} has no time zone, though other entry times have")
        return (time - origin).total_seconds()

    return [seconds(cell, time) for cell, time in zip(cells, times, strict=True)]
