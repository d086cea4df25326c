"""Checks of a scenario that span several of its parts."""

from scenarios.errors import InputError
from scenarios.model import Scenario


def flight_place(scenario: Scenario, index: int) -> str:
    """How messages point at a flight."""
    return f"flight {index + 1} ({scenario.flights[index].callsign})"


def cross_check(scenario: Scenario) -> None:
    """Raises InputError with every fault found."""
    faults = []
    if not scenario.flights and not scenario.recordings:
        faults.append("there are no flights")
    if faults:
        raise InputError(scenario.source, faults)
