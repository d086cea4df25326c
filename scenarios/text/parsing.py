"""Numbers and times as people write them. Each ValueError here says what is wrong in words."""

import re
from collections.abc import Callable, Collection
from datetime import datetime

from scenarios.text.messages import shown

_SPACES = "[ \u00a0\u202f\u2009'’]"
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(
    rf"[+-]?[1-9]\d{{0,2}}([.,]|{_SPACES})\d{{3}}(?:\1\d{{3}})*(?:(?!\1)[.,]\d+)?"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?|Z|UTC)?")
_PACKED_CLOCK = re.compile(r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)?")
# So many times that all pass for HHMMSS are no counts of seconds.
_TELLING_CLOCKS = 20
_DATED = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:[T,\s]+(.+))?")
_COMPACT = re.compile(r"\d{8}T\d{4}.*")


def number(text: str, is_decimal: Callable[[str], bool]) -> float:
    """`is_decimal` says whether the mark in a number like 1,234 is known to be a decimal one."""
    text = text.replace("\u2212", "-")
    if (either := _EITHER.fullmatch(text)) and not is_decimal(either[1]):
        raise ValueError(
            f"{shown(text)} may mean {text.replace(either[1], '')} or {text.replace(',', '.')}; "
            "leave out thousands separators, and use one decimal mark throughout"
        )
    if _PLAIN.fullmatch(text):
        return float(text.replace(",", "."))
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    raise ValueError(f"must be a number, not {shown(text)}")


def decimal_mark(text: str) -> str | None:
    """The decimal mark of a number that can be read in only one way."""
    if _EITHER.fullmatch(text) or not _PLAIN.fullmatch(text):
        return None
    return next((mark for mark in ".," if mark in text), None)


def clock_s(text: str) -> float:
    """Seconds after midnight, from HHMM, HHMMSS, H:MM or H:MM:SS, whose H may pass 24."""
    tidy = text.strip().upper()
    digits = tidy.removesuffix("Z")
    # A spreadsheet drops the zero of 0855.
    if packed := _PACKED_CLOCK.fullmatch("0" * (len(digits) in (3, 5)) + digits):
        tidy = ":".join(packed.groups("00"))
    clock = _CLOCK.fullmatch(tidy)
    if not clock or (clock[4] and not 1 <= int(clock[1]) <= 12):
        raise ValueError(f"{shown(text)} is not a time such as 08:30:00")
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "P") if clock[4] else int(clock[1])
    return hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))


def may_be_packed_clocks(texts: Collection[str]) -> bool:
    """Whether all of these would pass for HHMM or HHMMSS, with or without a zero in front."""
    padded = ("0" * (len(text) % 2) + text for text in texts)
    return bool(texts) and all(map(_PACKED_CLOCK.fullmatch, padded))


def packed_clock_doubt(texts: Collection[str]) -> str | None:
    """What is wrong with a column of plain numbers that may be times of day, such as 0855."""
    distinct = set(texts)
    if not all(_PACKED_CLOCK.fullmatch(text.zfill(4)) for text in distinct):
        return None
    padded = [
        text
        for text in distinct
        if text.startswith("0") and len(text) > 3 and clock_s(text) != int(text)
    ]
    many = [text for text in distinct if len(text) == 6 and not text.endswith("00")]
    if not padded and (len(many) < _TELLING_CLOCKS or len({text[:4] for text in many}) < 2):
        return None
    text = min(padded or many)
    clock = ":".join(re.findall("..", text))
    how = "add the colon or the s, or put hhmm or s in a row of units under the header"
    return f"{shown(text)} may be the time {clock} or {int(text)} s; {how}"


def is_dated(text: str) -> bool:
    return bool(_DATED.fullmatch(text.upper()) or _COMPACT.fullmatch(text.upper()))


def midnight(date: str, *, day_first: bool = False) -> datetime:
    """The start of a day, in UTC. A spreadsheet may have added that time."""
    day = date.removesuffix(" 00:00:00")
    try:
        return instant(f"{day}T0000Z" if day.isdecimal() else f"{day} 00:00Z", day_first=day_first)
    except ValueError:
        raise ValueError(f"its date must be written as 2024-03-01, not {shown(date)}") from None


def instant(text: str, *, day_first: bool = False) -> datetime:
    """A date with a time of day, in ISO 8601 or with its year first, or last if `day_first`."""
    tidy = re.sub(r"\s*(UTC|GMT|Z)$", "Z", text.upper())
    if dated := _DATED.fullmatch(tidy):
        year, _, month, day, time = dated.groups()
        if day_first and len(day) == 4:
            year, day = day, year
        if len(year) < 4:
            raise ValueError(
                f"{shown(text)} may put the day or the month first; write it as 2024-03-01 08:30:00"
            )
        if not time:
            raise ValueError(f"{shown(text)} has no time of day")
        tidy = f"{year}-{month:0>2}-{day:0>2}T{'0' * (time[1:2] == ':')}{time}"
    try:
        return datetime.fromisoformat(tidy)
    except ValueError:
        raise ValueError(f"{shown(text)} is not a time such as 2024-03-01 08:30:00") from None
