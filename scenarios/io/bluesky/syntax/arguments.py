"""The arguments of BlueSky's commands: times, altitudes, speeds, headings and positions."""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from airspace.units import FEET_PER_LEVEL, Point
from scenarios.io.bluesky import air
from scenarios.io.bluesky.syntax.remarks import CommandError
from scenarios.text.messages import shown
from scenarios.validation.checks import off_the_globe

_Value = TypeVar("_Value")

_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)"
_NUMBER = re.compile(rf"[+-]?{_DECIMAL}(?:E[+-]?\d+)?")
_TIME = re.compile(rf"(?:(?:(\d{{1,6}}):)?(\d{{1,6}}):)?({_DECIMAL})")
_MARK = "['\"°’′″]"
_ANGLE = re.compile(
    rf"([NSEW+-]?)({_DECIMAL})(?:{_MARK}(?:({_DECIMAL})(?:{_MARK}({_DECIMAL})?)?)?{_MARK}*)?([NSEW]?)"
)
_RUNWAY = re.compile(r"RWY?\d\d[LCR]?")
_LATEST_S = 1e9
_HIGHEST_FT = 99_900
_FASTEST_KT = 1500


class Airspeed(NamedTuple):
    """What an autopilot holds: a Mach number, or else a calibrated airspeed."""

    calibrated_kt: float = 0.0
    mach: float = 0.0

    def true_kt(self, altitude_ft: float) -> float:
        if self.mach:
            return self.mach * air.sound_kt(altitude_ft)
        return air.true_kt(self.calibrated_kt, altitude_ft)


def number(word: str, low: float = -math.inf, high: float = math.inf) -> float:
    if not _NUMBER.fullmatch(word) or not math.isfinite(float(word)):
        raise CommandError(f"must be a number, not {shown(word)}")
    if not low <= float(word) <= high:
        raise CommandError(f"must be from {low:g} to {high:g}, not {shown(word)}")
    return float(word)


def seconds(word: str) -> float:
    """From H:MM:SS.ss, MM:SS.ss or SS.ss. BlueSky ignores a fourth part, as in H:MM:SS:ss."""
    word = word.rpartition(":")[0] if re.fullmatch(r"(\d+:){3}[\d.]+", word) else word
    if time := _TIME.fullmatch(word):
        total_s = int(time[1] or 0) * 3600 + int(time[2] or 0) * 60 + float(time[3])
        if total_s <= _LATEST_S:
            return total_s
    raise CommandError(f"{shown(word)} is not a time such as 00:05:00.00")


def count(word: str, most: int) -> int:
    if not number(word, 1, most).is_integer():
        raise CommandError(f"must be a whole number, not {shown(word)}")
    return int(float(word))


def feet(word: str) -> float:
    """Any altitude, as the limits of a shape may be."""
    return number(word[2:]) * FEET_PER_LEVEL if word.startswith("FL") else number(word)


def altitude(word: str) -> float:
    """An aircraft's, in feet. Airfields lie up to 1,500 ft below the sea, and count as at 0."""
    if not -1500 <= feet(word) <= _HIGHEST_FT:
        raise CommandError(f"must be from 0 to FL999, not {shown(word)}")
    return max(0.0, round(feet(word)))


def airspeed(word: str) -> Airspeed:
    if word.startswith("M"):
        # M78 and M078 are Mach 0.78, and M2 and M200 are Mach 2. M8 and M785 can only be fractions.
        digits = re.sub(r"^([6-9]|\d\d|[7-9]\d+)$", r".\1", word[1:])
        digits = re.sub(r"^(\d)(\d\d+)$", r"\1.\2", digits)
        return Airspeed(mach=number(digits, 0.1, 5))
    value = number(word, 0, _FASTEST_KT)
    return Airspeed(mach=value) if 0.1 < value < 1 else Airspeed(value if value >= 1 else 0.0)


def heading(word: str) -> float:
    if "M" in word and _NUMBER.fullmatch(word.strip("M")):
        raise CommandError(f"must be true, not magnetic as {shown(word)} is")
    return number(word.strip("T") or word, -720, 720) % 360


def climb_rate(word: str) -> float:
    return number(word, -100_000, 100_000)


def switch(word: str) -> bool:
    if word not in ("ON", "TRUE", "YES", "Y", "1", "OFF", "FALSE", "NO", "N", "0"):
        raise CommandError(f"must be ON or OFF, not {shown(word)}")
    return word in ("ON", "TRUE", "YES", "Y", "1")


def degrees(word: str, signs: str) -> float | None:
    """A latitude if `signs` is NS, or a longitude if it is EW. None if the word is not one."""
    if _NUMBER.fullmatch(word):
        return float(word)
    if not (angle := _ANGLE.fullmatch(word)):
        return None
    sign = angle[1] if angle[1] == angle[5] else angle[1] + angle[5]
    whole, minutes, seconds = (float(part or 0) for part in angle.group(2, 3, 4))
    if sign not in ("", "+", "-", *signs) or max(minutes, seconds) > 60:
        return None
    return (whole + minutes / 60 + seconds / 3600) * (-1 if sign in ("-", signs[1]) else 1)


def on_the_globe(lat: float, lon: float) -> Point:
    if found := off_the_globe([(lat, lon)]):
        raise CommandError(found[2])
    return lat, lon if abs(lon) <= 180 else math.remainder(lon, 360)


class Arguments:
    """A command's arguments in capitals, taken one after another."""

    def __init__(self, words: Sequence[str]) -> None:
        self._words = words
        self._left = [word.upper() for word in reversed(words)]

    def __len__(self) -> int:
        return len(self._left)

    def as_written(self) -> str:
        if not self._words:
            raise CommandError("the name is missing")
        return " ".join(self._words)

    def rest(self, what: str) -> tuple[str, ...]:
        """All that are left, as they were written."""
        if not self._left:
            raise CommandError(f"the {what} is missing")
        rest, self._left = self._words[-len(self._left) :], []
        return tuple(rest)

    def peek(self) -> str:
        return self._left[-1] if self._left else ""

    def optional(self, what: str, read: Callable[[str], _Value], unset: str = "") -> _Value | None:
        word = self._left.pop() if self._left else ""
        try:
            return None if word in ("", "*", unset) else read(word)
        except CommandError as error:
            raise type(error)(f"the {what} {error}") from None

    def take(self, what: str, read: Callable[[str], _Value]) -> _Value:
        if (value := self.optional(what, read)) is None:
            raise CommandError(f"the {what} is missing")
        return value

    def last(self, what: str, read: Callable[[str], _Value]) -> _Value:
        value = self.take(what, read)
        self.done()
        return value

    def word(self, what: str) -> str:
        """A name, or the * that stands for the latest aircraft."""
        return self._left.pop() if self.peek() == "*" else self.name(what)

    def name(self, what: str = "name") -> str:
        if len(self.peek()) > 100:
            raise CommandError(f"the {what} is longer than 100 characters")
        return self.take(what, str)

    def position(self, is_name: Callable[[str], bool]) -> Point | str:
        """A latitude and a longitude, or a name. `is_name` settles words such as N1."""
        word = self.name("position")
        lat = degrees(word, "NS")
        # 5230N is a fix on the Atlantic.
        if is_name(word) or lat is None or (word[-1].isalpha() and abs(lat) > 90):
            if not word[0].isalnum() or word in ("NAN", "INF") or re.search(_MARK, word):
                raise CommandError(f"{shown(word)} is not a latitude")
            return f"{word}/{self.name()}" if _RUNWAY.fullmatch(self.peek()) else word
        if not self._left:
            raise CommandError("the longitude is missing")
        word = self.name("longitude")
        if (lon := degrees(word, "EW")) is None:
            raise CommandError(f"{shown(word)} is not a longitude")
        return on_the_globe(lat, lon)

    def done(self) -> None:
        """One too many means that the others may have slipped, as with a decimal comma."""
        if self._left:
            raise CommandError(f"there are too many arguments, from {shown(self.peek())} on")
