"""Reads the lines of a .scn file, and of those that it calls, as commands in order of time."""

import os
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from scenarios.errors import InputError
from scenarios.io.bluesky.syntax.arguments import seconds
from scenarios.io.bluesky.syntax.remarks import (
    CommandError,
    Line,
    MissingFileError,
    RejectedError,
    Remarks,
)
from scenarios.io.bluesky.syntax.vocabulary import proper_name
from scenarios.io.files import InputFile
from scenarios.limits import too_many
from scenarios.text.messages import listed, printable, shown

DEEPEST_CALL = 16
MOST = {"calls": 100_000, "called characters": 50_000_000, "commands": 2_000_000}

EXPORTED = "Written by atcsim."
"""How the first line of an exported file ends."""

_TIME = r"\d+:\d+:(?:\d+:)?[\d.]+"
_STAMPED = re.compile(rf"({_TIME})\s*>(.*)")
_OPENING = re.compile(rf"\s*+(?:#.*+\s*+)*+{_TIME}\s*>")
_ROOT_NAMES = ("scenario", "scenarios")
_HIGHEST_ROOT = 3
# Only a quote that begins a word is one: N52'30'00" is a latitude.
_WORD = re.compile(r"""(?:"([^"]*)"|'([^']*)'|([^\s,]+)|(?=,))\s*,?\s*""")
_PARAMETER = re.compile(r"%(\d)")
_CALLS = ("PCALL", "CALL")


class Command(NamedTuple):
    time_s: float
    words: tuple[str, ...]
    """An omitted argument is an empty word."""
    line: Line
    is_conditional: bool = False
    """Whether an aircraft has set it off."""


def recognises(file: InputFile) -> bool:
    """By its suffix, or else by a first line that is a command."""
    if file.suffix in (".scn", ".toml", ".csv", ".json", ".geojson", ".dat", ".parquet"):
        return file.suffix == ".scn"
    return bool(_OPENING.match(file.text))


def is_exported(file: InputFile) -> bool:
    first = file.text.partition("\n")[0].strip()
    return first.startswith("#") and first.endswith(EXPORTED)


def scenario_names(file: InputFile) -> list[str]:
    """The name of each SCEN of a batch, which is a file with more than one."""
    if len(re.findall(r"(?i)[>;]\s*SCEN", file.text)) < 2:
        return []
    names = list(_blocks(_parse(file, "", Remarks()))[1])
    return names if len(names) > 1 else []


def read_commands(file: InputFile, remarks: Remarks, scen: str | None = None) -> list[Command]:
    """Those of the scenario `scen`, if the file is a batch.

    Raises InputError for a call that leaves the folder, goes in a circle or passes a limit.
    """
    own = _parse(file, "", remarks)
    shared, blocks = _blocks(own)
    if scen is not None or len(blocks) > 1:
        alike = [name for name in blocks if scen in (name, name.lower(), name.upper())]
        if not alike:
            names = listed(blocks, 20)
            if scen is None:
                why = f"is a batch of {len(blocks):,} scenarios; pick one with --scen NAME: {names}"
            else:
                why = f"has no SCEN {shown(scen)}" + (f"; it has {names}" if blocks else "")
            raise file.error(printable(why))
        name = scen if scen in blocks else alike[0]
        first, *rest = blocks[name]
        own = [*shared, first._replace(words=("SCEN", name)), *rest]
    return _Script(file, remarks).commands(_by_time(own))


def _blocks(commands: Sequence[Command]) -> tuple[list[Command], dict[str, list[Command]]]:
    """The commands before the first SCEN, and those from each. A second ABC becomes ABC-2."""
    shared: list[Command] = []
    blocks: dict[str, list[Command]] = {}
    block, seen = shared, Counter[str]()
    for command in commands:
        if proper_name(command.words[0]) == "SCEN" and command.words[1:]:
            name = stated = " ".join(command.words[1:])
            while name in blocks:
                seen[stated] += 1
                name = f"{stated}-{seen[stated] + 1}"
            block = blocks[name] = []
        block.append(command)
    return shared, blocks


def _by_time(commands: Sequence[Command]) -> list[Command]:
    return sorted(commands, key=lambda command: command.time_s)


class _Script:
    def __init__(self, file: InputFile, remarks: Remarks) -> None:
        self._file, self._remarks = file, remarks
        self._folder = Path(os.path.realpath(file.path.parent))
        self._found: dict[tuple[Path, str], Path | None] = {}
        self._parsed: dict[Path, tuple[list[Command], int]] = {}
        self._due: list[Command] = []
        self._queued: list[Command] = []
        self._spent = Counter[str]()
        self._costs: dict[tuple[Path, tuple[str, ...]], Counter[str]] = {}
        self._rehearsing = True

    def commands(self, own: Sequence[Command]) -> list[Command]:
        chain = (self._folder / self._file.path.name,)
        # The rehearsal only adds up what repeated calls cost, so a blow-up is refused at once.
        for rehearsing in (True, False):
            self._rehearsing, self._spent = rehearsing, Counter()
            for command in own:
                self._add(command, chain, command.time_s)
        # At one time, the file's own commands come before those that were queued for it earlier.
        return _by_time(self._due + self._queued)

    def _add(self, command: Command, chain: tuple[Path, ...], now_s: float) -> None:
        self._spend(command, "commands", 1)
        try:
            command = postponed(command)
            first = [word.upper() for word in command.words[:2]]
            if first[0] in _CALLS:
                self._call(command, command.words[1:], chain, now_s)
            elif first[-1] in _CALLS and first[0] != "ECHO" and command.words[2:]:
                callsign, _, name, *rest = command.words
                self._call(command, (name, callsign, *rest), chain, now_s)
            elif not self._rehearsing:
                (self._due if command.time_s <= now_s else self._queued).append(command)
        except CommandError as error:
            if not self._rehearsing:
                self._remarks.refuse(error, command.line)

    def _call(
        self, call: Command, words: Sequence[str], chain: tuple[Path, ...], now_s: float
    ) -> None:
        self._spend(call, "calls", 1)
        path, values = self._target(call, words, chain[-1])
        if path in chain:
            circle = " > ".join(one.name for one in (*chain[chain.index(path) :], path))
            raise self._fault(call, f"the calls form a cycle: {circle}")
        if len(chain) > DEEPEST_CALL:
            raise self._fault(call, f"calls are nested more than {DEEPEST_CALL} deep, the limit")
        timing = values.pop(0).upper() if values and values[0].upper() in ("ABS", "REL") else "REL"
        if self._rehearsing and (cost := self._costs.get((path, tuple(values)))):
            for what, amount in cost.items():
                self._spend(call, what, amount)
            return
        before = self._spent.copy()
        offset_s = call.time_s if timing == "REL" else 0.0
        commands, size = self._contents(path)
        self._spend(call, "called characters", size)
        for command in commands:
            filled = self._filled(command, values) if values else command.words
            time_s = max(call.time_s, command.time_s + offset_s)
            self._add(Command(time_s, filled, command.line), (*chain, path), now_s)
        self._costs[path, tuple(values)] = self._spent - before

    def _target(self, call: Command, words: Sequence[str], caller: Path) -> tuple[Path, list[str]]:
        """The file and its arguments. A callsign may stand before the file's name."""
        if not words or not words[0]:
            raise CommandError("PCALL: the file's name is missing")
        for index, name in enumerate(words[:2]):
            if (caller, name) not in self._found:
                self._found[caller, name] = self._find(call, name, caller.parent)
            if path := self._found[caller, name]:
                return path, [*words[:index], *words[index + 1 :]]
        raise MissingFileError(f"PCALL: there is no file {shown(words[0])}")

    def _find(self, call: Command, name: str, beside: Path) -> Path | None:
        relative = name.replace("\\", "/")
        if "\0" in name:
            return None
        if not relative.lower().endswith(".scn"):
            relative += ".scn"
        paths = [_in_any_case(folder / relative) for folder in (self._folder, beside)]
        inside = [path for path in paths if path.is_relative_to(self._folder)]
        if not inside or re.match(r"[A-Za-z]:/", relative):
            why = f"{shown(name)} lies outside the scenario's folder; copy it in, and call it there"
            raise self._fault(call, why)
        return next(filter(os.path.isfile, inside), None) or self._from_root(call, relative)

    def _from_root(self, call: Command, relative: str) -> Path | None:
        """BlueSky counts from its folder of scenarios, which may lie above this one."""
        if ".." in Path(relative).parts:
            return None
        for root in self._folder.parents[:_HIGHEST_ROOT]:
            path = _in_any_case(root / relative)
            if not os.path.isfile(path) or not path.is_relative_to(root):  # noqa: PTH113
                continue
            if path.is_relative_to(self._folder):
                return path
            if root.name.lower() in _ROOT_NAMES or _holds_scenarios(root):
                note = f"read {{}} from {root}, taken for BlueSky's folder of scenarios"
                self._remarks.remark(note, "called file", call.line)
                return path
        return None

    def _contents(self, path: Path) -> tuple[list[Command], int]:
        if path not in self._parsed:
            name = Path(os.path.relpath(path, self._folder)).as_posix()
            file = InputFile(path, str(self._file.path.parent / name))
            empty = path.stat().st_size == 0
            self._parsed[path] = (
                ([], 0) if empty else (_by_time(_parse(file, name, self._remarks)), len(file.text))
            )
            self._file.notes += file.notes
        return self._parsed[path]

    def _filled(self, command: Command, values: Sequence[str]) -> tuple[str, ...]:
        """The words with %0, %1 and so on replaced."""

        def value(match: re.Match[str]) -> str:
            text = values[int(match[1])] if int(match[1]) < len(values) else match[0]
            self._spend(command, "called characters", len(text))
            return text

        return tuple(_PARAMETER.sub(value, word) if "%" in word else word for word in command.words)

    def _spend(self, command: Command, what: str, amount: int) -> None:
        self._spent[what] += amount
        if self._spent[what] > MOST[what]:
            raise self._fault(command, f"there are more than {MOST[what]:,} {what}, the limit")

    def _fault(self, command: Command, why: str) -> InputError:
        return self._file.error(printable(f"{command.line}: {why}"))


def _holds_scenarios(folder: Path) -> bool:
    try:
        return any(one.suffix.lower() == ".scn" for one in folder.iterdir())
    except OSError:
        return False


def _in_any_case(path: Path) -> Path:
    """The real path, with links followed. Files from Windows are called in any letter case."""
    found = Path(path.anchor)
    for part in path.parts[1:]:
        if not os.path.lexists(found / part):
            try:
                alike = (one.name for one in found.iterdir() if one.name.lower() == part.lower())
                part = min(alike, default=part)
            except OSError:
                pass
        found /= part
    return Path(os.path.realpath(found))


def postponed(command: Command) -> Command:
    """The command that DELAY or SCHEDULE holds, at its own time."""
    time_s, words, start = command.time_s, command.words, 0
    while (name := words[start].upper()) in ("DELAY", "SCHEDULE"):
        if len(words) < start + 3:
            raise CommandError(f"{name}: needs a time and a command")
        stated_s = seconds(words[start + 1])
        time_s = time_s + stated_s if name == "DELAY" else max(time_s, stated_s)
        start += 2
    return command._replace(time_s=time_s, words=words[start:])


def _parse(file: InputFile, name: str, remarks: Remarks) -> list[Command]:
    commands = []
    for number, text in _statements(file.text):
        line = Line(name, number)
        try:
            if not (stamped := _STAMPED.fullmatch(text)):
                raise RejectedError("the line does not begin with a time such as 00:05:00.00>")
            time_s = seconds(stamped[1])
        except CommandError as error:
            remarks.refuse(error, line)
            continue
        for part in stamped[2].split(";"):
            words = ["".join(forms) for forms in _WORD.findall(part.strip())]
            while words and not words[-1]:
                words.pop()
            if words:
                commands.append(Command(time_s, tuple(words), line))
        if len(commands) > MOST["commands"]:
            raise file.error(too_many("command", MOST["commands"]))
    return commands


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Each line with those that continue it, without comments, and the number of the first."""
    first, parts = 0, list[str]()
    for number, raw in enumerate(text.split("\n"), start=1):
        if not (line := raw.partition("#")[0].strip()):
            continue
        # A stray backslash must not swallow the next command.
        if parts and _STAMPED.match(line):
            yield first, " ".join(parts)
            parts = []
        first = first if parts else number
        parts.append(line.removesuffix("\\"))
        if not line.endswith("\\"):
            yield first, " ".join(parts)
            parts = []
    if parts:
        yield first, " ".join(parts)
