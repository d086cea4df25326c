"""One run of a study: what is asked for, and what came of it."""

import math
from typing import NamedTuple

import numpy as np

from simulator.core.causes import Stroke


class Task(NamedTuple):
    case: int
    run: int
    seed: int
    moves: str = ""


class RiskEvent(NamedTuple):
    """What a study can search for, with its keys in a run's figures and in the summary."""

    name: str
    figure: str
    probability: str
    rate: str


EVENTS = {
    "loss": RiskEvent("loss", "losses_of_separation", "loss_probability", "losses_per_flight_hour"),
    "near-collision": RiskEvent(
        "near collision",
        "near_collisions",
        "near_collision_probability",
        "near_collisions_per_flight_hour",
    ),
    "collision": RiskEvent(
        "collision", "collisions", "collision_probability", "collisions_per_flight_hour"
    ),
}


class Approach(NamedTuple):
    """How near a pair came to the event that is searched for."""

    first: str
    second: str
    cause: str
    margin_nm: float
    chance: float
    """Of the event, over all errors of altimetry. Without those it is 0 or 1."""
    ceiling: float
    """What that chance would be with no margin left."""


class Findings(NamedTuple):
    """What the search for rare events needs to know of a run."""

    likelihood_ratio: float
    """Of its sudden causes among raised runs, over that in truth."""
    gradual: bool
    """Whether it had any error that comes by degrees."""
    approaches: tuple[Approach, ...]
    strokes: tuple[Stroke, ...] = ()
    """They tell whether a search is long enough to try each sudden cause on each pair."""


class RunFigures(NamedTuple):
    """The figures of a run's summary. A failed run has only its `status` and `error`."""

    status: str = "ok"
    losses_of_separation: int = 0
    losses_at_entry: int = 0
    losses_under_control: int = 0
    near_collisions: int = 0
    collisions: int = 0
    min_separation_nm: float | None = None
    least_separation_pct: float | None = None
    flights: int = 0
    flight_hours: float = 0.0
    mean_delay_s: float = 0.0
    extra_distance_pct: float = 0.0
    fuel_kg: float | None = None
    extra_fuel_pct: float | None = None
    exit_level_misses: int = 0
    entry_level_changes: int = 0
    clearances: int = 0
    missed_clearances: int = 0
    metering_violations: int = 0
    controller_failures: int = 0
    error: str = ""
    findings: Findings | None = None
    solver_s: float | None = None
    longest_call_s: float = 0.0
    digest: int = 0
    """Of the flown trajectories. Like the longest call, it is not stored."""
    appraisal: tuple[float, ...] = ()
    """What its case's `appraise` gave. Nor is this stored."""

    @property
    def failed(self) -> bool:
        return self.status != "ok"

    @property
    def least_nm(self) -> float:
        return math.inf if self.min_separation_nm is None else self.min_separation_nm


FIGURES = RunFigures._fields[1 : RunFigures._fields.index("error")]


class Run(NamedTuple):
    task: Task
    outcome: RunFigures


def derived_seed(seed: int, *key: int) -> int:
    """Of 48 bits, so that it stays exact in JSON and in a spreadsheet."""
    state = np.random.SeedSequence(seed, spawn_key=key).generate_state(1, np.uint64)
    return int(state[0]) >> 16
