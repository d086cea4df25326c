"""Keeps account of what a BlueSky file asks for and does not get, each with its line."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import NamedTuple

from scenarios.io.bluesky import navdata
from scenarios.io.saving import NOTES_FILE
from scenarios.text.messages import counted, printable

_MOST_NOTES, _MOST_LINES, _LONGEST_LIST = 7, 4, 140


class Line(NamedTuple):
    file: str
    """Empty for the scenario's own file."""
    number: int

    def __str__(self) -> str:
        return _spelt([self])


_Cases = dict[str, list[Line]]
"""The lines that a note is about, by what it says of each."""


class CommandError(Exception):
    """Says why a command is not carried out."""


class UnknownCommandError(CommandError):
    """Holds the command's name."""


class UnresolvedNameError(CommandError):
    """Holds the name of a place."""


class MissingFileError(CommandError):
    """Says which file is not there."""


class AbsentAircraftError(CommandError):
    """Holds the callsign."""


class RejectedError(CommandError):
    """Says why BlueSky does not carry a command out either."""


NOT_UNDERSTOOD = "that atcsim does not understand"
NOT_CARRIED_OUT = "that cannot be carried out"
NOT_FOUND = "whose file is missing"
NOT_RESOLVED = "with a name that does not resolve"
NOT_IN_NAVDATA = "with a name that is not in BlueSky's navigation data"
NOT_THERE = "for an aircraft that does not exist at that time"
REJECTED = "that BlueSky does not carry out either"
_HEADINGS = {
    UnknownCommandError: NOT_UNDERSTOOD,
    MissingFileError: NOT_FOUND,
    CommandError: NOT_CARRIED_OUT,
    AbsentAircraftError: NOT_THERE,
    RejectedError: REJECTED,
}
_GRAVE = (UnknownCommandError, MissingFileError, UnresolvedNameError, CommandError)
_AS_IN_BLUESKY = (AbsentAircraftError, RejectedError)


def _heading(kind: type[CommandError]) -> str:
    if kind is not UnresolvedNameError:
        return _HEADINGS[kind]
    if navdata.folder():
        return f"{NOT_IN_NAVDATA} (define it with DEFWPT, or give --fixes FILE)"
    return f"{NOT_RESOLVED} ({navdata.INSTALL}, or give --fixes FILE)"


class Remarks:
    def __init__(self) -> None:
        self.line = Line("", 0)
        """That of the command in hand."""
        self._refused: dict[type[CommandError], _Cases] = defaultdict(dict)
        self._warned: dict[tuple[str, str], _Cases] = defaultdict(dict)
        self._remarked: dict[tuple[str, str], _Cases] = defaultdict(dict)

    def refuse(self, error: CommandError, line: Line) -> None:
        self._refused[type(error)].setdefault(str(error), []).append(line)

    def warn(self, note: str, noun: str, line: Line, detail: str = "") -> None:
        """For what can change the result. `note` has a {} for the count of the `noun`."""
        self._warned[note, noun].setdefault(detail, []).append(line)

    def remark(self, note: str, noun: str, line: Line) -> None:
        """The same for what cannot."""
        self._remarked[note, noun].setdefault("", []).append(line)

    def refusals(self) -> list[str]:
        """A short note on each kind of command that was passed over."""
        return self._refusals((*_GRAVE, *_AS_IN_BLUESKY), short=True)

    def notes(self, others: Sequence[str]) -> tuple[list[str], list[str]]:
        """Notes that fit a screen, the gravest first, and all of them if that leaves any out."""
        short, in_full = (self._all(others, short=short) for short in (True, False))
        graver = len(short) - len(self._remarked)
        if short[:graver] == in_full[:graver] and len(short) <= _MOST_NOTES + 1:
            return short, []
        left = len(short) - _MOST_NOTES
        more = f"{counted(left, 'more note')} and " if left > 0 else ""
        pointer = f"{NOTES_FILE}, which --out writes, has {more}every cause and line"
        return [*short[:_MOST_NOTES], pointer], in_full

    def _all(self, others: Sequence[str], *, short: bool) -> list[str]:
        return [
            *self._refusals(_GRAVE, short=short),
            *_changes(self._warned, short=short),
            *self._refusals(_AS_IN_BLUESKY, short=short),
            *others,
            *_changes(self._remarked, short=short),
        ]

    def _refusals(self, kinds: Sequence[type[CommandError]], *, short: bool) -> list[str]:
        notes = []
        for kind in kinds:
            if causes := self._refused.get(kind):
                count = counted(sum(map(len, causes.values())), "command")
                notes.append(_note(f"passed over {count} {_heading(kind)}", causes, short=short))
        return notes


def _changes(noted: dict[tuple[str, str], _Cases], *, short: bool) -> list[str]:
    notes = []
    for (note, noun), cases in noted.items():
        count = counted(sum(map(len, cases.values())), noun)
        notes.append(_note(note.replace("{}", count, 1), cases, short=short))
    return notes


def _note(heading: str, cases: _Cases, *, short: bool) -> str:
    each = [f"{what} ({_spelt(lines, short=short)})" for what, lines in cases.items()]
    listed = _first_few(each) if short else "; ".join(each)
    return printable(heading + ("" if "" in cases else ": ") + listed)


def _first_few(causes: Sequence[str]) -> str:
    count, length = 1, len(causes[0])
    while count < len(causes) and (length := length + len(causes[count]) + 2) <= _LONGEST_LIST:
        count += 1
    more = [f"and {len(causes) - count:,} more"] if count < len(causes) else []
    return "; ".join([*causes[:count], *more])


def _spelt(lines: Iterable[Line], *, short: bool = False) -> str:
    """Such as: lines 3, 7, legs.scn line 2"""
    distinct = sorted(set(lines))
    shown = distinct[:_MOST_LINES] if short else distinct
    parts = []
    for file, own in groupby(shown, key=lambda line: line.file):
        numbers = [str(line.number) for line in own]
        parts.append(f"{file} line{'s' * (len(numbers) > 1)} {', '.join(numbers)}".lstrip())
    return ", ".join(parts) + (", ..." if len(distinct) > len(shown) else "")
