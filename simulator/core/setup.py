"""What is settled before a run starts, and never changes in it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields

from controllers.api.registry import Recipe
from controllers.uncertainty import PredictionError
from scenarios import Scenario
from scenarios.generators import drawn
from scenarios.limits import check_seed
from scenarios.model.uncertainty import Uncertainty
from scenarios.world import World, build_world
from simulator.core.collector import collecting_seldom
from simulator.core.controller_choice import ControllerSpec, choose_controllers


@dataclass(frozen=True, kw_only=True)
class Setup:
    scenario: Scenario
    """With its generator's traffic, if it has one."""
    world: World
    recipes: Mapping[str | None, Recipe]
    """The controller of each sector that has its own, and under None that of all others."""
    seed: int
    moves: str
    strict: bool
    logs_conflicts: bool
    errors: Uncertainty
    prediction_error: PredictionError
    """What controllers are told of the errors."""


@collecting_seldom()
def set_up(
    scenario: Scenario,
    controller: ControllerSpec | None,
    *,
    sector_controllers: Mapping[str, ControllerSpec] | None = None,
    seed: int = 0,
    moves: str = "",
    strict: bool = False,
    allow_code: bool = False,
    world: World | None = None,
    logs_conflicts: bool = True,
) -> Setup:
    """Raises InputError or SpecError. `world` is that of an earlier run of the same traffic."""
    check_seed(seed)
    scenario = drawn(scenario, seed)
    errors = scenario.uncertainty.settled()
    told = {one.name: getattr(errors, one.name) for one in fields(PredictionError)}
    return Setup(
        scenario=scenario,
        world=world or build_world(scenario),
        recipes=choose_controllers(scenario, controller, sector_controllers or {}, allow_code),
        seed=seed,
        moves=moves,
        strict=strict,
        logs_conflicts=logs_conflicts,
        errors=errors,
        prediction_error=PredictionError(**told),
    )
