"""Turns what a reader found into a valid scenario, or into all of its faults at once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Self, TypeVar

from pydantic import ValidationError

from scenarios.errors import InputError
from scenarios.model.keys import ScenarioKeys
from scenarios.model.positions import with_numeric_positions
from scenarios.overrides import OVERRIDE, overridden
from scenarios.text.locations import Fault, TableRows, describe
from scenarios.validation.checks import NO_FLIGHTS, cross_faults
from scenarios.validation.partial import sound_parts
from scenarios.validation.pydantic_errors import explain
from scenarios.validation.workload import count_faults
from scenarios.weather.source import pinned
from scenarios.world.flights import route_faults

Kind = TypeVar("Kind", bound=ScenarioKeys)

_ROUTES_DEPEND_ON = {"coordinates", "dynamics", "performance", "fixes"}


@dataclass
class Draft:
    """A scenario's keys before they are validated, and where they came from."""

    source: str
    data: dict[str, Any]
    notes: list[str] = field(default_factory=list)
    rows: TableRows | None = None
    overridden: tuple[str, ...] = ()
    may_lack_flights: bool = False
    """For a file of airspace alone, which loads but does not run."""
    notes_in_full: Sequence[str] = ()
    """Given when `notes` are cut short to fit a screen."""

    @classmethod
    def of(cls, scenario: ScenarioKeys) -> Self:
        notes = list(scenario.notes)
        draft = cls(scenario.source, dict(scenario), notes, scenario._rows, scenario._overridden)
        draft.notes_in_full = scenario._notes_in_full
        return draft


def by_type(flights: Iterable[object]) -> dict[str, Any]:
    """The keys of an import that names its aircraft's types. What it states is flown as it is."""
    if not any(isinstance(flight, Mapping) and flight.get("type") for flight in flights):
        return {}
    return {"performance": {"model": "openap", "believe_plans": True}}


def finish(kind: type[Kind], draft: Draft, overrides: Mapping[str, object]) -> Kind:
    """Raises InputError. A fault that is not there without the overrides is blamed on them."""
    # Another wind file has another digest.
    unpinned = {"wind_sha256": None} if "wind_file" in overrides else {}
    data = overridden(draft.data | unpinned, overrides)
    if excess := [fault.why for fault in count_faults(data)]:
        raise InputError(draft.source, excess)
    scenario, faults = _examined(kind, data, draft.rows)
    usable = not faults or (draft.may_lack_flights and faults == [NO_FLIGHTS])
    if usable and isinstance(scenario, kind):
        scenario._source = draft.source
        scenario._notes = tuple(draft.notes)
        scenario._notes_in_full = tuple(draft.notes_in_full)
        scenario._overridden = tuple(dict.fromkeys([*draft.overridden, *overrides]))
        return _with_wind_pinned(scenario, overrides) if scenario.wind_file else scenario
    in_file = set(_examined(kind, draft.data, draft.rows)[1] if overrides else faults)
    own = [fault for fault in faults if fault in in_file]
    if not own:
        raise InputError(OVERRIDE, [describe(fault, data) for fault in faults])
    own += _route_faults_of_the_rest(scenario, faults)
    own.sort(key=_flight_number)
    raise InputError(draft.source, [describe(fault, data, draft.rows) for fault in own])


def _with_wind_pinned(scenario: Kind, overrides: Mapping[str, object]) -> Kind:
    """A path starts at the scenario's file. One that a user has just typed may also start here."""
    folders = [Path(scenario.source).parent, *([Path()] if "wind_file" in overrides else [])]
    return scenario.model_copy(update=pinned(scenario, folders))


def _examined(
    kind: type[ScenarioKeys], data: dict[str, Any], rows: TableRows | None
) -> tuple[ScenarioKeys, list[Fault]]:
    """The scenario, or its sound parts, and its faults."""
    try:
        scenario, faults = kind.model_validate(data), []
    except ValidationError as error:
        scenario, faults = sound_parts(with_numeric_positions(data)), explain(error)
    scenario._rows = rows
    # Flights that are misspelt or malformed are not also missing.
    spanning = [fault for fault in cross_faults(scenario) if fault.path or not faults]
    return scenario, faults + spanning


def _flight_number(fault: Fault) -> int:
    match fault.path:
        case ("flights", int(index), *_):
            return index
    return -1


def _route_faults_of_the_rest(scenario: ScenarioKeys, faults: Sequence[Fault]) -> list[Fault]:
    """The faults in the routes of the flights that have none so far."""
    if any(fault.path and fault.path[0] in _ROUTES_DEPEND_ON for fault in faults):
        return []
    faulty = {fault.path[:2] for fault in faults}
    sound = [index for index in range(len(scenario.flights)) if ("flights", index) not in faulty]
    flights = tuple(scenario.flights[index] for index in sound)
    if not flights:
        return []
    found = route_faults(scenario.model_copy(update={"flights": flights, "recordings": ()}))
    return [Fault(("flights", sound[int(path[1])], *path[2:]), why) for path, why in found]
