"""Tells from a table's headings which column is which, and in what unit."""

import re
from collections.abc import Callable, Iterable, Mapping
from typing import NamedTuple

from scenarios.text import angles, quantities
from scenarios.text.messages import shown
from scenarios.text.quantities import Unit, squashed

# What a column measures and the unit in which it is wanted, by the end of its proper name.
_MEASURES = {
    "_ft": ("height", quantities.FEET),
    "flight_level": ("height", quantities.LEVELS),
    "_kt": ("speed", quantities.KNOTS),
    "_nm": ("distance", quantities.NM),
    "_s": ("time", quantities.SECONDS),
    "_deg": ("angle", quantities.DEGREES),
    "lat": ("angle", quantities.DEGREES),
    "lon": ("angle", quantities.DEGREES),
}
_AXES = {"lat": "latitude", "lon": "longitude"}
_WORD_START = re.compile(r"(?<=[\s_(\[,/.-])(?=[\w°])|(?<=[a-z])(?=[A-Z])")
_LONGEST_HEADING = 80


class Column(NamedTuple):
    place: int
    heading: str
    name: str
    """Which of the column's accepted names the heading is, without any unit that it adds."""
    unit: Unit | None
    """The unit that the heading states."""


def measure(column: str) -> tuple[str, Unit] | None:
    """What a column measures and in which unit, by its proper name. None if it holds text."""
    return next((found for end, found in _MEASURES.items() if column.endswith(end)), None)


class Names:
    """The accepted names of columns, each with its proper one. Of two, the earlier counts."""

    def __init__(self, names: Mapping[str, str]) -> None:
        self._proper = dict(names)
        self._squashed = {squashed(name): name for name in reversed(self._proper)}
        self._rank = {name: rank for rank, name in enumerate(names)}

    def column(self, heading: str) -> str | None:
        """The proper name of the column under this heading."""
        found = self._read(heading)
        return self._proper[found[0]] if found else None

    def matched(self, headings: Iterable[str]) -> dict[str, Column]:
        """By their proper names. Raises ValueError if two have the very same heading."""
        columns: dict[str, Column] = {}
        seen = set()
        for place, heading in enumerate(headings):
            if not (found := self._read(heading)):
                continue
            column, proper = Column(place, heading, *found), self._proper[found[0]]
            if squashed(heading) in seen:
                raise ValueError(f"two columns are {proper}")
            seen.add(squashed(heading))
            if proper not in columns or self._rank[column.name] < self._rank[columns[proper].name]:
                columns[proper] = column
        return columns

    def _read(self, heading: str) -> tuple[str, Unit | None] | None:
        if len(heading) > _LONGEST_HEADING:
            return None
        if name := self._squashed.get(squashed(heading)):
            return name, self._unit(
                name, "fl" if name.endswith("flight_level") else name.split("_")[-1]
            )
        for start in _WORD_START.finditer(heading):
            stem = squashed(heading[: start.start()])
            name = self._squashed.get(stem) or self._squashed.get(stem.removesuffix("in"))
            if name and (unit := self._unit(name, heading[start.start() :])):
                return name, unit
        return None

    def _unit(self, name: str, word: str) -> Unit | None:
        found = measure(self._proper[name])
        return quantities.unit_named(word, found[0]) if found else None


def stated_unit(word: str, proper: str, column: Column) -> Unit | None:
    """The unit of a column, given what a row of units has under its heading."""
    if not (found := measure(proper)) or not squashed(word.replace("°", "deg")):
        return column.unit
    if not (unit := quantities.unit_named(word, found[0])):
        raise ValueError(f"column {column.heading}: {shown(word)} is no unit of {found[0]}")
    if column.unit not in (None, unit) and unit != quantities.CLOCK:
        raise ValueError(f"column {column.heading}: its name and its unit {shown(word)} disagree")
    return unit


def cell_value(
    cell: str, column: str, is_decimal: Callable[[str], bool]
) -> tuple[float, Unit | None]:
    """The number in a cell, and the unit that the cell itself states."""
    kind, _ = measure(column) or ("", None)
    if kind != "angle":
        return quantities.quantity(cell, kind, is_decimal)
    if column[-3:] in _AXES:
        return angles.degrees(cell, _AXES[column[-3:]]), None
    return quantities.quantity(cell.removesuffix("°"), kind, lambda _: True)
