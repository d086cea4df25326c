"""Carries out the commands of a .scn file, and gives the scenario that they describe."""

import math
from collections.abc import Callable, Sequence
from typing import Any

from scenarios import limits
from scenarios.drafts import Draft
from scenarios.io.bluesky.flying.autopilot import PERFORMANCE
from scenarios.io.bluesky.flying.traffic import Traffic
from scenarios.io.bluesky.navaids import Navaids, read_navaids
from scenarios.io.bluesky.surroundings import Surroundings
from scenarios.io.bluesky.syntax.arguments import Arguments
from scenarios.io.bluesky.syntax.remarks import CommandError, Remarks, UnknownCommandError
from scenarios.io.bluesky.syntax.script import Command, read_commands
from scenarios.io.bluesky.syntax.vocabulary import moves_nothing, proper_name
from scenarios.io.files import InputFile
from scenarios.io.tracks.reading import make_distinct
from scenarios.model.keys import SectorSpec
from scenarios.text.messages import shown

_STOPS = ("IC", "QUIT", "RESET")
_LONGEST_NAME = 40


def read(file: InputFile, fixes: InputFile | None = None) -> Draft:
    """A file of shapes alone gives a scenario without flights."""
    navaids = read_navaids(fixes) if fixes else Navaids()
    remarks = Remarks()
    commands, stop_s = _until_stop(read_commands(file, remarks), remarks)
    if sum(proper_name(command.words[0]) == "CRE" for command in commands) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    surroundings = _surroundings(commands, navaids, remarks)
    traffic = Traffic(navaids, surroundings.winds, remarks)
    interpreter = _Interpreter(surroundings, traffic, remarks)
    for command in commands:
        interpreter.carry_out(command)
    flights = traffic.flights(stop_s)
    make_distinct(flights, file.notes)
    refusals = remarks.refusals()
    if not flights and (traffic.callsigns or not (surroundings.shapes or navaids.fixes)):
        raise file.error(["there are no flights", *refusals])
    data: dict[str, Any] = {
        **surroundings.settings,
        "description": "Imported from a BlueSky scenario.",
        "coordinates": "geographic",
        "airborne_at_start": True,
        "performance": PERFORMANCE,
        "wind": surroundings.winds,
        "fixes": navaids.fixes,
        "sectors": list(surroundings.shapes.values()),
        "flights": flights,
    }
    notes = [*refusals, *remarks.changes(), *file.notes, *(fixes.notes if fixes else ())]
    if not flights:
        notes.append("there are no flights; give the file to a scenario with --sectors")
    return Draft(file.source, data, notes, may_lack_flights=True)


def read_sectors(file: InputFile) -> tuple[SectorSpec, ...]:
    """The shapes of a file, whatever else it holds."""
    remarks = Remarks()
    shapes = _surroundings(read_commands(file, remarks), Navaids(), remarks).shapes
    if not shapes:
        raise file.error(["holds no POLY, POLYALT, BOX or CIRCLE", *remarks.refusals()])
    file.notes += [f"{file.path.name}: {note}" for note in remarks.refusals()]
    return tuple(map(SectorSpec.model_validate, shapes.values()))


def _until_stop(commands: Sequence[Command], remarks: Remarks) -> tuple[Sequence[Command], float]:
    """The commands before the first that ends the run once it has traffic, and its time."""
    started = False
    for index, command in enumerate(commands):
        name = proper_name(command.words[0])
        started |= name == "CRE"
        if started and name in _STOPS:
            why = f"it comes after the {name} of {command.line}, which ends the run"
            for later in commands[index + 1 :]:
                remarks.refuse(CommandError(why), later.line)
            return commands[: index + 1], command.time_s
    return commands, math.inf


def _surroundings(commands: Sequence[Command], navaids: Navaids, remarks: Remarks) -> Surroundings:
    """These hold for the whole run, so they are read before any aircraft flies."""
    surroundings = Surroundings(navaids)
    for command in commands:
        name = proper_name(command.words[0])
        if carry_out := surroundings.commands.get(name):
            done = _attempt(name, command, remarks, carry_out, Arguments(command.words[1:]))
            if done and command.time_s and name not in ("DEFWPT", "SCEN"):
                note = "applied {} for shapes, wind or minima to the whole run, whatever the time"
                remarks.remark(note, "later command", command.line)
    return surroundings


def _attempt(
    name: str, command: Command, remarks: Remarks, action: Callable[..., None], *arguments: object
) -> bool:
    try:
        action(*arguments)
    except CommandError as error:
        plain = type(error) is CommandError
        remarks.refuse(CommandError(f"{name}: {error}") if plain else error, command.line)
        return False
    return True


class _Interpreter:
    def __init__(self, surroundings: Surroundings, traffic: Traffic, remarks: Remarks) -> None:
        self._surroundings, self._traffic, self._remarks = surroundings, traffic, remarks

    def carry_out(self, command: Command) -> None:
        name, words = self._in_order(command.words)
        _attempt(name, command, self._remarks, self._dispatch, name, words, command)

    def _in_order(self, words: Sequence[str]) -> tuple[str, Sequence[str]]:
        """The command's name and its arguments. KL204 ALT FL100 is ALT KL204 FL100."""
        first = proper_name(words[0])
        if self._is_known(first) or moves_nothing(first, words[1:]):
            return first, words[1:]
        # A callsign alone shows the aircraft.
        second = proper_name(words[1]) if words[1:] else "POS"
        if words[0].upper() in self._traffic.callsigns or second in (*self._traffic.orders, "DEL"):
            return second, (words[0], *words[2:])
        return first, words[1:]

    def _is_known(self, name: str) -> bool:
        tables = (self._traffic.orders, self._surroundings.commands, _STOPS, ("CRE", "DEL"))
        return any(name in table for table in tables)

    def _dispatch(self, name: str, words: Sequence[str], command: Command) -> None:
        if name == "CRE":
            self._traffic.create(command, Arguments(words))
        elif name in self._traffic.orders:
            self._traffic.order(name, command, Arguments(words))
        elif name == "DEL":
            self._delete(words, command)
        elif name == "WIND":
            self._traffic.in_wind = True
        elif name == "IC" and words:
            raise CommandError(f"{shown(words[0])} is not loaded; run it alone, or use PCALL")
        elif moves_nothing(name, words):
            note = "passed over {} for the display or the clock"
            self._remarks.remark(note, "command", command.line)
        elif name == "RESO":
            raise CommandError("choose how conflicts are resolved with --controller")
        elif not self._is_known(name) or proper_name(command.words[0]) != name:
            raise UnknownCommandError(name[:_LONGEST_NAME] or "a comma")

    def _delete(self, words: Sequence[str], command: Command) -> None:
        if not words:
            raise CommandError("the callsign is missing")
        for name in (word.upper() for word in words if word):
            lasting = name == "WIND" or name in self._surroundings.shapes
            if lasting and name not in self._traffic.callsigns:
                why = "DEL: shapes and wind last for the whole run"
                self._remarks.refuse(CommandError(why), command.line)
            else:
                _attempt("DEL", command, self._remarks, self._traffic.delete, name, command.time_s)
