"""Latitudes and longitudes in degrees, minutes and seconds. A ValueError says what is wrong."""

import re

from scenarios.text import parsing
from scenarios.text.messages import shown

_HEMISPHERES = {"latitude": "NS", "longitude": "EW"}
_DEGREE_DIGITS = {"latitude": 2, "longitude": 3}
_EXAMPLES = {
    "latitude": "46.875, 465230N or 46°52'30\"N",
    "longitude": "8.5, 0083015E or 8°30'15\"E",
}
_MARKS = "°º˚'’′\"”″:"
_BODY = rf"\d[\d.,\s{_MARKS}-]*"
_ANGLE = re.compile(rf"([NSEW+-]?)\s*({_BODY})([NSEW]?)")
_PARTS = re.compile(rf"[\s{_MARKS}-]+")
_PART = re.compile(r"(\d+)([.,]\d+)?")
_POSITIONS = (
    re.compile(rf"({_BODY}[NS])[\s,;/]*({_BODY}[EW])"),
    re.compile(rf"([NS]\s*{_BODY})[;/]?\s*([EW]\s*{_BODY})"),
)
_LONGEST = 80


def degrees(text: str, axis: str) -> float:
    """`axis` is latitude or longitude. No thousands fit in either, so 46,125 has one meaning."""
    try:
        return parsing.number(text.removesuffix("°"), lambda _: True)
    except ValueError:
        found = len(text) <= _LONGEST and _ANGLE.fullmatch(text.upper().replace("\u2212", "-"))
        if not found:
            raise
    before, body, after = found.groups()
    side = before + after
    if side not in ("", "+", "-", *_HEMISPHERES[axis]):
        raise ValueError(
            f"{shown(text)} is no {axis}, which ends in {' or '.join(_HEMISPHERES[axis])}"
        )
    parts = _PARTS.sub(" ", body).split()
    if len(parts) == 1 and side.isalpha():
        parts = _unpacked(parts[0], _DEGREE_DIGITS[axis])
    whole = all(part.isdecimal() for part in parts[:-1])
    if not (1 <= len(parts) <= 3 and whole and _PART.fullmatch(parts[-1])):
        raise ValueError(f"{shown(text)} is not a {axis} such as {_EXAMPLES[axis]}")
    values = [float(part.replace(",", ".")) for part in parts]
    if max(values[1:], default=0) >= 60:
        raise ValueError(f"{shown(text)} has minutes or seconds of 60 or more")
    angle = round(sum(value / 60**place for place, value in enumerate(values)), 9)
    return -angle if side in ("-", "S", "W") else angle


def _unpacked(digits: str, degree_digits: int) -> list[str]:
    """0083015 as 008, 30 and 15. Empty if the number of digits leaves it open."""
    if not (found := _PART.fullmatch(digits)):
        return []
    whole, fraction = found.groups("")
    if len(whole) <= degree_digits:
        return [digits]
    if (len(whole) - degree_digits) % 2:
        return []
    parts = [whole[:degree_digits], *re.findall("..", whole[degree_digits:])]
    return [*parts[:-1], parts[-1] + fraction]


def position(text: str) -> tuple[float, float] | None:
    """A latitude and a longitude with their hemispheres, or None if the text is no such thing."""
    for pattern in _POSITIONS:
        if len(text) <= _LONGEST and (found := pattern.fullmatch(text.strip().upper())):
            return degrees(found[1].rstrip(", "), "latitude"), degrees(found[2], "longitude")
    return None
