"""Carries out the commands of a .scn file, and gives the scenario that they describe."""

import math
from collections.abc import Sequence
from typing import Any

from scenarios import limits
from scenarios.drafts import Draft, by_type
from scenarios.io.bluesky import air
from scenarios.io.bluesky.commands.interpreter import Interpreter
from scenarios.io.bluesky.commands.surroundings import Surroundings
from scenarios.io.bluesky.flying import envelopes
from scenarios.io.bluesky.flying.filing import PERFORMANCE, Tolerance, filed
from scenarios.io.bluesky.flying.sky import Flight
from scenarios.io.bluesky.navaids import Navaids, read_navaids
from scenarios.io.bluesky.syntax.remarks import RejectedError, Remarks
from scenarios.io.bluesky.syntax.script import Command, is_exported, read_commands, scenario_names
from scenarios.io.bluesky.syntax.vocabulary import CREATING, RESUMING, STOPS, proper_name
from scenarios.io.files import InputFile
from scenarios.io.tracks.reading import make_distinct
from scenarios.model.keys import SectorSpec

# How closely a route follows the track, as shares of the minima.
_SIDEWAYS, _UPWARDS = 0.03, 0.02
_USUAL_NM, _USUAL_FT = 5.0, 1000.0


def read(file: InputFile, fixes: InputFile | None = None, scen: str | None = None) -> Draft:
    """`scen` picks one scenario of a batch. A file of shapes alone gives one without flights."""
    remarks = Remarks()
    navaids = read_navaids(fixes, remarks) if fixes else Navaids(remarks)
    in_batch = bool(scenario_names(file))
    commands, stop_s = _until_stop(read_commands(file, remarks, scen), remarks, in_batch)
    if sum(proper_name(command.words[0]) == "CRE" for command in commands) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    surroundings = Surroundings(navaids, remarks)
    surroundings.read(commands)
    interpreter = Interpreter(surroundings, navaids, remarks, stop_s)
    # An export holds what was flown, within whatever limits applied there.
    interpreter.creating.with_limits = not is_exported(file)
    interpreter.run(commands)
    flights = _filed(interpreter.sky.created, surroundings, navaids, remarks)
    make_distinct(flights, file.notes)
    if not flights and (interpreter.sky.created or not (surroundings.shapes or navaids.fixes)):
        raise file.error(["there are no flights", *remarks.refusals()])
    performance = PERFORMANCE.model_dump(exclude_defaults=True)
    # An export names whatever type has limits wide enough.
    if not is_exported(file) and envelopes.are_aeroplanes({one["type"] for one in flights}):
        performance |= by_type(flights)["performance"]
    data: dict[str, Any] = {
        **surroundings.settings,
        "description": "Imported from a BlueSky scenario.",
        "coordinates": "geographic",
        "airborne_at_start": True,
        "performance": performance,
        "wind": surroundings.winds,
        "fixes": navaids.fixes,
        "sectors": list(surroundings.shapes.values()),
        "flights": flights,
    }
    others = [*file.notes, *(fixes.notes if fixes else ())]
    if not flights:
        others.append("there are no flights; give the file to a scenario with --sectors")
    notes, in_full = remarks.notes(others)
    return Draft(file.source, data, notes, may_lack_flights=True, notes_in_full=in_full)


def read_sectors(file: InputFile) -> tuple[SectorSpec, ...]:
    """The shapes of a file, whatever else it holds."""
    remarks = Remarks()
    surroundings = Surroundings(Navaids(remarks), remarks)
    surroundings.read(read_commands(file, remarks), shapes_only=True)
    if not surroundings.shapes:
        raise file.error(["holds no POLY, POLYALT, BOX or CIRCLE", *remarks.refusals()])
    file.notes += [f"{file.path.name}: {note}" for note in remarks.refusals()]
    return tuple(map(SectorSpec.model_validate, surroundings.shapes.values()))


def _until_stop(
    commands: Sequence[Command], remarks: Remarks, in_batch: bool
) -> tuple[Sequence[Command], float]:
    """The commands up to the first that ends the run once it has traffic, and its time.

    A HOLD at the start, or one that a later OP, FF or HOLD expects to end, is only a pause.
    """
    names = [proper_name(command.words[0]) for command in commands]
    resumed_at = {commands[at].time_s: at for at, name in enumerate(names) if name in RESUMING}
    held_s = [one.time_s for name, one in zip(names, commands, strict=True) if name == "HOLD"]
    last_resumed = max(resumed_at.values(), default=0)
    started_s = math.inf
    for index, (name, command) in enumerate(zip(names, commands, strict=True)):
        if name in CREATING:
            started_s = min(started_s, command.time_s)
        if name not in STOPS or started_s == math.inf:
            continue
        resumed = resumed_at.get(command.time_s, 0) > index or command.time_s == started_s
        if name == "HOLD" and not in_batch:
            resumed |= last_resumed > index or held_s[-1] > command.time_s
        if name == "HOLD" and resumed:
            remarks.remark("flew on after {}, taken for a pause", "HOLD", command.line)
            continue
        last = index + 1
        while name == "HOLD" and last < len(commands) and commands[last].time_s == command.time_s:
            last += 1
        for later in commands[last:]:
            why = f"it comes after the {name} of {command.line}, which ends the run"
            remarks.refuse(RejectedError(why), later.line)
        return commands[:last], command.time_s
    return commands, math.inf


def _filed(
    flights: Sequence[Flight], surroundings: Surroundings, navaids: Navaids, remarks: Remarks
) -> list[dict[str, Any]]:
    within = Tolerance(
        _SIDEWAYS * min(surroundings.settings.get("separation_nm", _USUAL_NM), _USUAL_NM),
        _UPWARDS * min(surroundings.settings.get("separation_ft", _USUAL_FT), _USUAL_FT),
    )
    windy, all_keys = bool(surroundings.winds), list[dict[str, Any]]()
    for flight in flights:
        count = len(all_keys)
        for start, samples in (*flight.earlier, (flight.start, flight.aircraft.samples)):
            if keys := filed(samples, start, navaids, within, windy=windy):
                all_keys.append({"callsign": flight.callsign, "type": flight.type, **keys})
        if len(all_keys) > count:
            _note_manner(flight, remarks)
        else:
            remarks.remark("left out {} that ended as soon as created", "flight", flight.line)
    return all_keys


def _note_manner(flight: Flight, remarks: Remarks) -> None:
    aircraft, autopilot = flight.aircraft, flight.aircraft.autopilot

    def warn(note: str) -> None:
        remarks.warn(note, "flight", flight.line)

    if aircraft.held and aircraft.envelope != envelopes.Envelope():
        whose = "their type" if envelopes.is_known(flight.type) else "a B744, for an unknown type"
        note = f"held {{}} to the limits of {whose}, which PERF OFF lifts"
        changes = " and ".join(_limited(unit, *values) for unit, values in aircraft.held.items())
        remarks.warn(note, "flight", flight.line, f"{flight.callsign} {changes}")
    if any(one.true_kt > air.sound_kt(one.altitude_ft) for one in aircraft.samples):
        warn("flew {} at over Mach 1 for a time; BlueSky's speeds are calibrated, not true")
    if autopilot.took_true_for_calibrated:
        warn("sped {} up in the turn at the first waypoint, as BlueSky 1.1.1 does under VNAV")
    waypoints = autopilot.route.waypoints
    if not autopilot.used_vnav and any(one.altitude_ft for one in waypoints):
        warn("flew {} past the altitudes of their waypoints, which need VNAV ON after the route")


def _limited(unit: str, asked: float, allowed: float) -> str:
    if unit == "Mach":
        return f"from Mach {asked:.2f} to {allowed:.2f}"
    return f"from {asked:,.0f} to {allowed:,.0f} {unit}"
