"""Values with units, as tables and flight plans write them. A ValueError says what is wrong."""

import math
import re
from collections.abc import Callable
from typing import NamedTuple

from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR
from scenarios.text import parsing
from scenarios.text.messages import shown


class Unit(NamedTuple):
    name: str
    size: float
    """In feet, NM, knots, seconds or degrees."""


FEET, METRES, LEVELS = (
    Unit("feet", 1),
    Unit("metres", 1 / METRES_PER_FOOT),
    Unit("flight levels", 100),
)
KNOTS, KM_H = Unit("knots", 1), Unit("km/h", 1000 / METRES_PER_NM)
METRES_S = Unit("m/s", SECONDS_PER_HOUR / METRES_PER_NM)
SECONDS, DEGREES, NM = Unit("seconds", 1), Unit("degrees", 1), Unit("NM", 1)
CLOCK = Unit("clock times", 1)

_METRE_WORDS = "m metre metres meter meters"
# The words for each unit, by what it measures: `m` and `ms` mean more than one thing.
_WORDS = {
    "height": {
        FEET: "ft feet foot",
        METRES: _METRE_WORDS,
        LEVELS: "fl flightlevel flightlevels 100ft hft",
        Unit("km", 1000 / METRES_PER_FOOT): "km",
    },
    "speed": {
        KNOTS: "kt kts kn knot knots",
        METRES_S: "ms mps msec ms1",
        KM_H: "kmh kph kmph",
        Unit("mph", 5280 * METRES_PER_FOOT / METRES_PER_NM): "mph",
    },
    "distance": {
        NM: "nm nmi",
        Unit("km", 1000 / METRES_PER_NM): "km",
        Unit("metres", 1 / METRES_PER_NM): _METRE_WORDS,
    },
    "time": {
        SECONDS: "s sec secs second seconds unix epoch",
        Unit("milliseconds", 0.001): "ms msec milliseconds",
        Unit("minutes", 60): "min mins minute minutes",
        Unit("hours", SECONDS_PER_HOUR): "h hr hrs hour hours",
        CLOCK: "hhmm hhmmss utc z iso iso8601",
    },
    "angle": {
        DEGREES: "deg degree degrees degn dege degreesnorth degreeseast dd dms wgs84",
        Unit("radians", 180 / math.pi): "rad radians",
        Unit("arc-minutes", 1 / 60): "arcmin arcminutes",
    },
}
_UNITS = {
    (kind, word): unit
    for kind, units in _WORDS.items()
    for unit, words in units.items()
    for word in words.split()
}
# The letters that a flight plan puts before a number, each with its unit and how many of it.
_PREFIXES = {
    "height": {
        "FL": (LEVELS, 1),
        "F": (LEVELS, 1),
        "A": (FEET, 100),
        "S": (METRES, 10),
        "M": (METRES, 10),
    },
    "speed": {"N": (KNOTS, 1), "K": (KM_H, 1)},
}
_WITH_UNIT = re.compile(r"([A-Z]{0,2})\s*([^A-Z]*\d(?:E[+-]?\d+)?)\s*([A-Z][A-Z/.]*)?")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d?([.,])\d{3}")


def squashed(name: str) -> str:
    """A name without case, spaces or punctuation: `Speed (kt)` is `speed_kt`."""
    return re.sub(r"[\W_]+", "", name.casefold())


def unit_named(word: str, kind: str) -> Unit | None:
    """`kind` is height, speed, distance, time or angle."""
    return _UNITS.get((kind, squashed(word.replace("°", "deg"))))


def quantity(text: str, kind: str, is_decimal: Callable[[str], bool]) -> tuple[float, Unit | None]:
    """A number, and its unit if it has one: `450`, `450 kt`, `N0450`, `FL350` or `36,000`."""
    if kind == "height" and (grouped := _THOUSANDS.fullmatch(text)) and not is_decimal(grouped[1]):
        # Nobody gives a height to a thousandth, so this is no number with two readings.
        return float(text.replace(grouped[1], "")), None
    if text[:1].isdigit() and text[-1].isdigit():
        return parsing.number(text, is_decimal), None
    found = _WITH_UNIT.fullmatch(text[:100].upper())
    prefix, digits, word = found.groups("") if found and len(text) <= 100 else ("", "", "")
    if prefix in _PREFIXES.get(kind, ()) and not word:
        meant, count = _PREFIXES[kind][prefix]
        return count * parsing.number(digits, is_decimal), meant
    if not prefix and (unit := unit_named(word, kind)) and unit != CLOCK:
        return quantity(digits, kind, is_decimal)[0], unit
    if found and word and not prefix:
        raise ValueError(
            f"must be a number, not {shown(text)}: {shown(word.lower())} is no unit of {kind}"
        )
    return parsing.number(text, is_decimal), None


def converted(value: float, unit: Unit, wanted: Unit) -> float:
    """Rounded, so that 10,668 m is exactly 35,000 ft."""
    return value if unit == wanted else round(value * unit.size / wanted.size, 8)
