"""Numbers and times as people write them. Each ValueError here says what is wrong in words."""

import re
from collections.abc import Callable
from datetime import datetime

from scenarios.text.messages import shown

_SPACES = "[ \u00a0\u202f\u2009'’]"
_PLAIN = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_GROUPED = re.compile(
    rf"[+-]?[1-9]\d{{0,2}}([.,]|{_SPACES})\d{{3}}(?:\1\d{{3}})*(?:(?!\1)[.,]\d+)?"
)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_CLOCK = re.compile(r"(\d{1,4}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([AP])\.?M\.?|Z|UTC)?")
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
    """Seconds after midnight, from H:MM or H:MM:SS. Hours may run past 24."""
    clock = _CLOCK.fullmatch(text.strip().upper())
    if not clock or (clock[4] and not 1 <= int(clock[1]) <= 12):
        raise ValueError(f"{shown(text)} is not a time such as 08:30:00")
    hours = int(clock[1]) % 12 + 12 * (clock[4] == "P") if clock[4] else int(clock[1])
    return hours * 3600 + int(clock[2]) * 60 + float((clock[3] or "0").replace(",", "."))


def is_dated(text: str) -> bool:
    return bool(_DATED.fullmatch(text.upper()) or _COMPACT.fullmatch(text.upper()))


def instant(text: str) -> datetime:
    """A date with a time of day, in ISO 8601 or with its year first."""
    tidy = re.sub(r"\s*(UTC|GMT|Z)$", "Z", text.upper())
    if dated := _DATED.fullmatch(tidy):
        year, _, month, day, time = dated.groups()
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
