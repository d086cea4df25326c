"""What a run found: its summary and its tables."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from airspace import Trajectory
from airspace.volumes.sectors import Visit
from scenarios import InputError, Scenario, load_scenario
from simulator.results.events import Event
from simulator.results.map_data import MapData
from simulator.results.metering.spacing import CrossingRecord
from simulator.results.monitor import Loss
from simulator.results.transcript import Answer

FORMAT_VERSION = 1


class FlightRecord(NamedTuple):
    """One row of flights.csv. A flight still in the air has no exit, delay or extra distance."""

    callsign: str
    entry_time_s: float
    exit_time_s: float | None
    delay_s: float | None
    distance_nm: float
    planned_distance_nm: float
    extra_distance_nm: float | None
    clearances: int
    handoffs: int
    losses: int
    uncontrolled_s: float
    first_sector: str | None
    last_sector: str | None
    entry_level_change_ft: float | None = None
    exit_level_miss_ft: float | None = None
    fuel_kg: float | None = None
    extra_fuel_kg: float | None = None
    co2_kg: float | None = None
    altimetry_error_ft: float = 0.0


class ScenarioFile(NamedTuple):
    """The scenario that was saved with a run. It may be large, so it is read only on demand."""

    path: Path
    sha256: str

    def is_intact(self) -> bool:
        return self.path.is_file() and sha256_of(self.path) == self.sha256

    def read(self) -> Scenario:
        if not self.is_intact():
            state = "has been changed since the run" if self.path.exists() else "is missing"
            raise InputError(self.path, f"the scenario as flown {state}")
        return load_scenario(self.path)


@dataclass(frozen=True, repr=False)
class RunRecord:
    """The contents of a `Result`, without the means to store them."""

    summary: Mapping[str, Any]
    flights: tuple[FlightRecord, ...]
    losses: tuple[Loss, ...]
    events: tuple[Event, ...]
    trajectories: Mapping[str, Trajectory] = field(compare=False)
    timings: Mapping[str, Any] = field(compare=False)
    crossings: tuple[CrossingRecord, ...]
    planned: Mapping[str, Trajectory] = field(compare=False)
    """What each flight would have flown with no clearance."""
    owners: Mapping[str, tuple[Visit, ...]]
    """For each flight, which sector has owned it since when."""
    _map: MapData = field(compare=False)
    _scenario: Scenario | ScenarioFile = field(compare=False)
    _transcript: tuple[Answer, ...] = field(compare=False)

    @cached_property
    def scenario(self) -> Scenario:
        """The scenario as flown, with its sectors and overrides."""
        return self._scenario if isinstance(self._scenario, Scenario) else self._scenario.read()


def sha256_of(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
