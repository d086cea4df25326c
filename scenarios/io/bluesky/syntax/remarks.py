"""Keeps account of what a BlueSky file asks for and does not get, each with its line."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

from scenarios.text.messages import counted, printable


class Line(NamedTuple):
    file: str
    """Empty for the scenario's own file."""
    number: int

    def __str__(self) -> str:
        return _spelt([self])


class CommandError(Exception):
    """Says why a command is not carried out."""


class UnknownCommandError(CommandError):
    """Holds the command's name."""


class UnresolvedNameError(CommandError):
    """Holds the name of a place."""


class AbsentAircraftError(CommandError):
    """Holds the callsign."""


_HEADINGS = {
    UnknownCommandError: "that atcsim does not understand",
    UnresolvedNameError: "with a name that does not resolve (define it with DEFWPT, or import "
    "with --fixes FILE)",
    AbsentAircraftError: "for an aircraft that does not exist at that time",
    CommandError: "that cannot be carried out",
}


class Remarks:
    def __init__(self) -> None:
        self._refused: dict[type[CommandError], dict[str, list[Line]]] = {
            kind: defaultdict(list) for kind in _HEADINGS
        }
        self._changed: dict[tuple[str, str], list[Line]] = defaultdict(list)

    def refuse(self, error: CommandError, line: Line) -> None:
        self._refused[type(error)][str(error)].append(line)

    def remark(self, note: str, noun: str, line: Line) -> None:
        """`note` has a {} for the count of the `noun`."""
        self._changed[note, noun].append(line)

    def refusals(self) -> list[str]:
        """One note for each kind, naming every cause and every line."""
        notes = []
        for kind, causes in self._refused.items():
            if count := sum(map(len, causes.values())):
                each = "; ".join(f"{cause} ({_spelt(lines)})" for cause, lines in causes.items())
                notes.append(f"passed over {counted(count, 'command')} {_HEADINGS[kind]}: {each}")
        return list(map(printable, notes))

    def changes(self) -> list[str]:
        return [
            printable(f"{note.format(counted(len(lines), noun))} ({_spelt(lines, most=5)})")
            for (note, noun), lines in self._changed.items()
        ]


def _spelt(lines: Iterable[Line], most: int | None = None) -> str:
    """Such as: lines 3, 7, legs.scn line 2"""
    distinct = sorted(set(lines))
    parts = []
    for file, own in groupby(distinct[:most], key=lambda line: line.file):
        numbers = [str(line.number) for line in own]
        parts.append(f"{file} line{'s' * (len(numbers) > 1)} {', '.join(numbers)}".lstrip())
    return ", ".join(parts) + (", ..." if most and len(distinct) > most else "")
