"""A solution of the CVAC model, and its cost under objective (2)."""

from dataclasses import dataclass, field
from typing import NamedTuple

from controllers import Aircraft, Clearance, Picture, Resume, SetLevel, SetSpeed
from controllers.cvac.options import CvacOptions


@dataclass
class Manoeuvres:
    """New speeds and levels by index in the picture."""

    speeds_kt: dict[int, float] = field(default_factory=dict)
    levels: dict[int, float] = field(default_factory=dict)
    unresolved: int = 0
    proven: bool = True
    stopped: bool = False
    """Whether a limit ended the search."""


class UnitCosts(NamedTuple):
    """One aircraft's terms of objective (2)."""

    faster_per_kt: float
    slower_per_kt: float
    per_level: float
    speed_change: float
    level_change: float


def objective(picture: Picture, options: CvacOptions, outcome: Manoeuvres) -> float:
    total = 0.0
    for index in sorted({*outcome.speeds_kt, *outcome.levels}):
        aircraft = picture.aircraft[index]
        prices = prices_of(aircraft, picture.sector, options)
        if index in outcome.speeds_kt:
            change_kt = outcome.speeds_kt[index] - aircraft.cleared_speed_kt
            per_kt = prices.faster_per_kt if change_kt > 0 else prices.slower_per_kt
            total += per_kt * abs(change_kt) + prices.speed_change
        if index in outcome.levels:
            steps = level_steps(aircraft, outcome.levels[index])
            total += prices.per_level * steps + prices.level_change
    return total


def prices_of(aircraft: Aircraft, sector: str, options: CvacOptions) -> UnitCosts:
    speed_changes, level_changes = _manoeuvres(aircraft, sector)
    per_kt = options.speed_weight / (aircraft.max_speed_kt - aircraft.min_speed_kt or 1.0)
    return UnitCosts(
        per_kt * options.faster_cost,
        per_kt * options.slower_cost,
        options.level_weight * options.level_cost,
        options.manoeuvre_weight * options.speed_count_cost * speed_changes,
        options.manoeuvre_weight * options.level_count_cost * level_changes,
    )


def level_steps(aircraft: Aircraft, level: float) -> int:
    """ρ: how many assignable levels away a new level is."""
    now = aircraft.flight_level
    return max(1, sum(now < z <= level or level <= z < now for z in aircraft.levels))


def _manoeuvres(aircraft: Aircraft, sector: str) -> tuple[int, int]:
    """n^v and n^a: the speed and level changes that the aircraft has had in its sector."""
    given: list[Clearance] = [
        issued.clearance
        for issued in aircraft.history
        if issued.sector == (aircraft.owner or sector)
    ]
    resumes = [clearance for clearance in given if isinstance(clearance, Resume)]
    return (
        sum(isinstance(one, SetSpeed) for one in given) + sum(one.speed for one in resumes),
        sum(isinstance(one, SetLevel) for one in given) + sum(one.level for one in resumes),
    )
