"""Finds a feature's floor and ceiling among its properties, under the names that sources use."""

import json
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from scenarios.text import quantities
from scenarios.text.messages import listed, nearest, shown
from scenarios.text.quantities import FEET, LEVELS, METRES, Unit, squashed

UNLIMITED_FL = 999

# A key is one word for its side, among words for its role and its unit, and any of the fillers.
_SIDES = {
    "floor_fl": "lower|lowest|low|minimum|min|floor|bottom|base|from|untergrenze|plancher",
    "ceiling_fl": "upper|highest|high|maximum|max|ceiling|top|to|obergrenze|plafond",
}
_ROLES = {"unit": "units?|uom", "datum": "referencedatum|reference|datum|ref|code"}
_UNITS = "flightlevels?|fl|feet|ft|metres|meters|m"
_FILLERS = "limits?|levels?|altitudes?|alt|height|value|val|vertical|vert?|dist|ceiling|bound"
_FILLERS += "|flight|z"
_OTHER_WORDS = "|".join([*_ROLES.values(), _UNITS, _FILLERS])
_WORD = re.compile(_OTHER_WORDS)
_KEYS = {
    side: re.compile(rf"((?:{_OTHER_WORDS})*?)(?:{words})((?:{_OTHER_WORDS})*)")
    for side, words in _SIDES.items()
}
_UNIT_OF_BOTH = re.compile(rf"(?:{_FILLERS})*(?:{_ROLES['unit']})(?:dimensions)?")
_KEY_OF_BOTH = re.compile(rf"(?:{_UNITS}|{_FILLERS})+")
_RANGE = re.compile(r"([^-–/]+?)\s*(?:[-–]|\bto\b)\s*([^-–/]+)", re.IGNORECASE)
_OWN_KEYS = {"floor_fl": ("min_fl", "floor_fl"), "ceiling_fl": ("max_fl", "ceiling_fl")}
# By themselves these may mean something else, such as an air base.
_VAGUE = {"low", "min", "base", "high", "max", "top"}
# These are dates or places, unless another word says that they are heights.
_TOO_VAGUE = {"from", "to", "flightfrom", "flightto"}
_OPENAIP_UNITS = {"0": METRES, "1": FEET, "6": LEVELS}
_ABOVE_GROUND = {"0", "AGL", "ASFC", "GND", "SFC", "HEI"}
_LEVEL_WORDS = dict.fromkeys(("GND", "SFC", "GROUND", "SURFACE", "MSL"), 0) | dict.fromkeys(
    ("UNL", "UNLTD", "UNLIM", "UNLIMITED", "INF", "INFINITY"), UNLIMITED_FL
)
_DATUM = re.compile(r"(.*?[\dTM.])\s*(AMSL|(?<!A)MSL|AGL|ASFC|GND|SFC|STD|ALT|QNH)")
_MAY_BEAR = re.compile(r"alt|level|elev|limit|height|floor|ceil|vert|lower|upper|^.?fl|fl$|uom")
_LOOKS_LIKE_A_LEVEL = re.compile(r"\b(FL ?\d{2,3}|\d+ ?(ft|feet)|GND|SFC|UNL)\b", re.IGNORECASE)
_ROUND = re.compile(r"[1-9]\d{0,3}[05]|999")
_UNBOUNDED = "ignored {}, and left those sectors unlimited in height; min_fl and max_fl set limits"
_LONGEST_KEY = 40


class _Given(NamedTuple):
    key: str
    value: Any
    unit: Unit | None = None
    """The unit in its key."""


class _Height(NamedTuple):
    key: str
    value: float
    unit: Unit | None


@dataclass
class VerticalLimits:
    """Reads the features of one file. Whether bare numbers are feet depends on all of them."""

    _in_feet: bool = False
    _remarks: dict[str, dict[str, None]] = field(default_factory=lambda: defaultdict(dict))

    def survey(self, properties: Mapping[str, Any]) -> None:
        """To be called for every feature before any is read."""
        heights = self._heights(properties, [], VerticalLimits())
        self._in_feet |= any(not one.unit and _is_high(one.value) for one in heights.values())

    def read(
        self, properties: Mapping[str, Any], faults: list[str]
    ) -> dict[str, tuple[str, float]]:
        """`floor_fl` and `ceiling_fl` where they are given, each with its key in the file."""
        heights = self._heights(properties, faults, self)
        levels = {}
        for side, height in heights.items():
            try:
                unit = height.unit or self._bare_unit(side, heights)
                level = quantities.converted(height.value, unit, LEVELS)
                if unit == LEVELS and level > UNLIMITED_FL + 1 and _is_high(level):
                    raise ValueError(f"{level:g} is no flight level; if it is in feet, add ft")
                levels[side] = height.key, level
            except ValueError as error:
                faults.append(f"{height.key} {error}")
        return levels

    def notes(self) -> list[str]:
        return [remark.format(listed(keys, 12)) for remark, keys in self._remarks.items()]

    def _remark(self, remark: str, key: str) -> None:
        self._remarks[remark][shown(key)] = None

    def _bare_unit(self, side: str, heights: Mapping[str, _Height]) -> Unit:
        key, value, _ = heights[side]
        if value == 0 or (value >= UNLIMITED_FL and not _is_high(value)):
            return LEVELS
        unit = FEET if self._in_feet else LEVELS
        if self._in_feet and not _is_high(value):
            # Sources mix feet with flight levels. Only one of them may leave the sector a height.
            other = heights.get("ceiling_fl" if side == "floor_fl" else "floor_fl")
            other_ft = other.value * (other.unit or FEET).size if other else None
            if other_ft and side == "ceiling_fl" and other_ft >= 1000:
                unit = LEVELS
            elif not (other_ft and side == "floor_fl" and 1000 <= other_ft <= 100 * value):
                raise ValueError(f"{value:g} may be in feet or a flight level; add ft or FL")
        self._remark(f"read bare numbers of {{}} as {unit.name}", key)
        return unit

    @staticmethod
    def _heights(
        properties: Mapping[str, Any], faults: list[str], remarks: "VerticalLimits"
    ) -> dict[str, _Height]:
        given, others = _sorted_out(properties)
        heights: dict[str, _Height] = {}
        for side, own_keys in _OWN_KEYS.items():
            own = set(map(squashed, own_keys))
            for one in sorted(given[side, ""], key=lambda one: squashed(one.key) not in own):
                if squashed(one.key) in _VAGUE and not _is_a_height(one.value):
                    remarks._remark("ignored {}", one.key)
                    continue
                try:
                    height, above_ground = _height(one, given[side, "unit"] or given["", "unit"])
                except ValueError as error:
                    faults.append(f"{one.key} {error}")
                    continue
                datums = {str(datum.value).upper() for datum in given[side, "datum"]}
                if height.value and (above_ground or datums & _ABOVE_GROUND):
                    remarks._remark("took heights above the ground in {} for altitudes", one.key)
                first = heights.setdefault(side, height)
                if _agree(first, height):
                    continue
                if squashed(first.key) in own and squashed(one.key) not in own:
                    remarks._remark("ignored {}", one.key)
                else:
                    faults.append(f"{first.key} and {one.key} disagree")
            if not given[side, ""]:
                faults += _misspellings(others, own_keys)
        unread = "ignored {}" if heights else _UNBOUNDED
        for key, value in others.items():
            short = squashed(key)
            is_level = short != "name" and _LOOKS_LIKE_A_LEVEL.search(str(value)[:200])
            # Where no limit is found, any round number may have been one.
            is_round = not heights and _ROUND.fullmatch(str(value)) and not short.endswith("id")
            if _MAY_BEAR.search(short) or is_level or is_round:
                remarks._remark(unread, key)
        return heights


def _is_high(value: float) -> bool:
    """Too high for a flight level, and not a row of nines that stands for no limit."""
    return value > UNLIMITED_FL and set(f"{value:.0f}") != {"9"}


def _agree(one: _Height, other: _Height) -> bool:
    """To within the rounding of metres. A bare number may be in either usual unit."""
    feet, others = (
        [unit.size * h.value for unit in ([h.unit] if h.unit else [FEET, LEVELS])]
        for h in (one, other)
    )
    return any(abs(some - more) <= METRES.size for some in feet for more in others)


def _misspellings(keys: Iterable[str], own_keys: Iterable[str]) -> Iterator[str]:
    """A misspelt limit would make the sector unlimited."""
    proper = {squashed(key): key for key in own_keys}
    for key in keys:
        if close := nearest(squashed(key), proper, 0.8):
            yield f"unknown property {shown(key)}; did you mean {proper[close]}?"


def _flattened(properties: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """openAIP has lowerLimit = {value, unit}, which a GIS may have turned into text."""
    for key, value in properties.items():
        inner = value.strip() if isinstance(value, str) else value
        if isinstance(inner, str) and inner.startswith("{") and len(inner) < 200 and not prefix:
            with suppress(ValueError):
                inner = json.loads(inner)
        if isinstance(inner, dict) and inner:
            yield from _flattened(inner, f"{prefix}{key}.")
        elif len(key) <= _LONGEST_KEY and (limits := _both_limits(key, inner)):
            yield from zip((f"{prefix}{key} lower", f"{prefix}{key} upper"), limits, strict=True)
        elif isinstance(inner, float) and inner.is_integer() and abs(inner) < 1e12:
            yield prefix + key, int(inner)
        elif inner is not None and inner != "":
            yield prefix + key, inner


def _both_limits(key: str, value: Any) -> list[Any]:
    """From one property, such as levels = [245, 660] or limits = "GND - FL195"."""
    if isinstance(value, str) and (found := _RANGE.fullmatch(value[:100])):
        value = list(found.groups())
    is_pair = isinstance(value, list) and len(value) == 2 and all(map(_is_a_height, value))
    return value if is_pair and _KEY_OF_BOTH.fullmatch(squashed(key)) else []


def _sorted_out(
    properties: Mapping[str, Any],
) -> tuple[dict[tuple[str, str], list[_Given]], dict[str, Any]]:
    """The properties of the limits by side and role, and all the others."""
    given: dict[tuple[str, str], list[_Given]] = defaultdict(list)
    others = {}
    for key, value in _flattened(properties):
        short = squashed(key) if len(key) <= _LONGEST_KEY else ""
        if _UNIT_OF_BOTH.fullmatch(short) and (short != "unit" or _unit(value, codes=False)):
            given["", "unit"].append(_Given(key, value))
            continue
        for side, pattern in _KEYS.items():
            if short not in _TOO_VAGUE and (found := pattern.fullmatch(short)):
                words = _WORD.findall(found[1]) + _WORD.findall(found[2])
                roles = [
                    role
                    for role, named in _ROLES.items()
                    for word in words
                    if re.fullmatch(named, word)
                ]
                units = [_unit(word) for word in words if re.fullmatch(_UNITS, word)]
                given[side, roles[0] if roles else ""].append(_Given(key, value, *units[:1]))
                break
        else:
            others[key] = value
    return given, others


def _unit(word: object, *, codes: bool = True) -> Unit | None:
    coded = _OPENAIP_UNITS.get(str(word)) if codes else None
    return coded or quantities.unit_named(str(word), "height")


def _is_a_height(value: object) -> bool:
    text = str(value).upper()
    return text in _LEVEL_WORDS or any(map(str.isdigit, text))


def _height(given: _Given, units: list[_Given]) -> tuple[_Height, bool]:
    """With whether it says that it is above the ground. Raises ValueError."""
    if type(given.value) not in (int, float, str):
        raise ValueError(f"must be a number, not {shown(given.value)}")
    if not isinstance(given.value, str) and not abs(given.value) < 1e12:
        raise ValueError(f"must be a height, not {shown(given.value)}")
    text = str(given.value).upper()[:100]
    if text in _LEVEL_WORDS:
        return _Height(given.key, _LEVEL_WORDS[text], LEVELS), False
    text, datum = found.groups() if (found := _DATUM.fullmatch(text)) else (text, "")
    # Nobody gives feet to a thousandth, so 19.500 ft has thousands.
    point = "" if text.strip().endswith(("FT", "FEET")) else "."
    value, unit = quantities.quantity(text.strip(), "height", lambda mark: mark == point)
    unit = unit or given.unit
    if not unit and units and not (unit := _unit(units[0].value)):
        raise ValueError(f"has the unit {shown(units[0].value)}, which is none of ft, m and FL")
    if not unit and datum:
        unit = LEVELS if datum == "STD" and value <= UNLIMITED_FL else FEET
    return _Height(given.key, value, unit), datum in _ABOVE_GROUND
