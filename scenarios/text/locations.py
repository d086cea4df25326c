"""Names the place of a fault as its reader sees it: a key path, or a line and a column."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from scenarios.text.messages import printable, shortened

KeyPath = tuple[str | int, ...]


class Fault(NamedTuple):
    path: KeyPath
    why: str


@dataclass(frozen=True)
class Unreadable:
    """Stands where a reader could make no value, so that its fault is reported with the others."""

    why: str


class FlightRow(NamedTuple):
    line: int
    callsign: str
    last_leg: int


@dataclass(frozen=True)
class TableRows:
    """Where the flights of a table stand."""

    rows: tuple[FlightRow, ...]
    axes: tuple[str, str]
    headings: Mapping[str, str]
    """Each column's name as the file spells it."""

    def place(self, index: int, callsign: str, keys: KeyPath) -> str | None:
        """None if the flight is no longer the one that was read."""
        if index >= len(self.rows) or self.rows[index].callsign != callsign:
            return None
        row = self.rows[index]
        place = f"line {row.line}"
        if columns := [self.headings.get(one, one) for one in self._columns(row, keys)]:
            place += f", column{'s' * (len(columns) > 1)} {' and '.join(columns)}"
        return place

    def _columns(self, row: FlightRow, keys: KeyPath) -> list[str]:
        match keys:
            case ("route", _, "arc_deg"):
                return ["arc_deg"]
            case ("route", _, "flight_level"):
                return ["exit_flight_level"]
            case ("route", int(leg), *rest) if leg in (0, row.last_leg):
                names = [f"exit_{axis}" if leg else axis for axis in self.axes]
                return [names[rest[-1]]] if rest and isinstance(rest[-1], int) else names
        return [str(key) for key in keys[:1]]


def describe(fault: Fault, scenario: object, rows: TableRows | None = None) -> str:
    """A fault with its place. `scenario` is a Scenario, or the data that failed to become one."""
    if not fault.path:
        return fault.why
    place, label = ".".join(shortened(str(key)) for key in fault.path), ""
    if len(fault.path) > 1 and isinstance(index := fault.path[1], int):
        item = _child(_child(scenario, fault.path[0]), index)
        name = _child(item, "name" if fault.path[0] == "sectors" else "callsign")
        label = name if isinstance(name, str) else ""
        if rows and fault.path[0] == "flights":
            place = rows.place(index, label, fault.path[2:]) or place
    return printable(f"{place} ({label[:40]}): {fault.why}" if label else f"{place}: {fault.why}")


def _child(parent: object, key: str | int) -> object:
    if isinstance(parent, Mapping):
        return parent.get(key)
    if isinstance(key, int):
        return parent[key] if isinstance(parent, list | tuple) and key < len(parent) else None
    return getattr(parent, key, None)
