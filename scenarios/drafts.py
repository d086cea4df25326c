"""Turns what a reader found into a valid scenario, or into all of its faults at once."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Self

from pydantic import ValidationError

from scenarios.checks import NO_FLIGHTS, cross_faults
from scenarios.errors import InputError
from scenarios.explaining import explain
from scenarios.model import Scenario
from scenarios.overrides import OVERRIDE, overridden
from scenarios.places import Fault, TableRows, describe
from scenarios.salvage import salvaged, unflyable
from scenarios.workload import count_faults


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

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        notes = list(scenario.notes)
        return cls(scenario.source, dict(scenario), notes, scenario._rows, scenario._overridden)


def finish(draft: Draft, overrides: Mapping[str, object]) -> Scenario:
    """Raises InputError. A fault that is not there without the overrides is blamed on them."""
    data = overridden(draft.data, overrides)
    if excess := [fault.why for fault in count_faults(data)]:
        raise InputError(draft.source, excess)
    scenario, faults = _examined(data, draft.rows)
    if not faults or (draft.may_lack_flights and faults == [NO_FLIGHTS]):
        scenario._source = draft.source
        scenario._notes = tuple(draft.notes)
        scenario._overridden = tuple(dict.fromkeys([*draft.overridden, *overrides]))
        return scenario
    in_file = set(_examined(draft.data, draft.rows)[1] if overrides else faults)
    own = [fault for fault in faults if fault in in_file]
    if not own:
        raise InputError(OVERRIDE, [describe(fault, data) for fault in faults])
    own += unflyable(scenario, faults)
    own.sort(key=_flight_number)
    raise InputError(draft.source, [describe(fault, data, draft.rows) for fault in own])


def _examined(data: dict[str, Any], rows: TableRows | None) -> tuple[Scenario, list[Fault]]:
    """The scenario, or what can be salvaged of it, and its faults."""
    try:
        scenario, faults = Scenario.model_validate(data), []
    except ValidationError as error:
        scenario, faults = salvaged(data), explain(error)
    scenario._rows = rows
    # Flights that are misspelt or malformed are not also missing.
    spanning = [fault for fault in cross_faults(scenario) if fault.path or not faults]
    return scenario, faults + spanning


def _flight_number(fault: Fault) -> int:
    match fault.path:
        case ("flights", int(index), *_):
            return index
    return -1
