"""What is settled before a run starts, and never changes in it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from pathlib import Path

from controllers.api.registry import Recipe
from controllers.uncertainty import PredictionError
from scenarios import InputError, Scenario, load_scenario
from scenarios.drafts import Draft, finish
from scenarios.generators import drawn
from scenarios.limits import check_seed
from scenarios.model.keys import FlightSpec
from scenarios.model.uncertainty import Uncertainty
from scenarios.validation.checks import refusal
from scenarios.validation.workload import run_faults
from scenarios.world import World, build_world
from scenarios.world.flights import lay_out_flights
from scenarios.world.meters import build_meters
from simulator.core.causes import SuddenCauses
from simulator.core.collector import collecting_seldom
from simulator.core.controller_choice import ControllerSpec, choose_controllers
from simulator.core.draws import Draws, is_raised, parse_moves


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
    takes_turns: bool = True
    """If not, a replan is only a moment at which a script may look and act."""


def opened(source: Scenario | str | Path, overrides: Mapping[str, object]) -> Scenario:
    if isinstance(source, Scenario):
        return source.with_overrides(overrides)
    return load_scenario(source, overrides=overrides)


@collecting_seldom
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


def first_draws(setup: Setup) -> Draws:
    """Those that the run starts with. Raises InputError for moves that cannot be read."""
    flights, errors, spells = setup.world.flights, setup.errors, 1
    if flights and (errors.radio_outages_per_hour or errors.surveillance_outages_per_hour):
        span_s = max(one.trajectory.end_s for one in flights) - min(one.entry_s for one in flights)
        spells = len(setup.world.airspace.sector_names) * (1 + int(span_s // errors.outage_s))
    raised, moves = is_raised(setup.moves), parse_moves(setup.moves)
    tosses = next((move.seed for move in reversed(moves) if move.tosses_anew), setup.seed)
    pairs = setup.world.close_pairs
    causes = SuddenCauses(
        tosses, raised=raised, flights=len(flights), spells=spells, close_pairs=pairs
    )
    return Draws(setup.seed, moves, causes=causes)


def with_flight(setup: Setup, keys: Mapping[str, object]) -> tuple[Setup, FlightSpec]:
    """The set-up with one more flight on the same map, and that flight. Raises InputError."""
    scenario, world = setup.scenario, setup.world
    # What bears on no route is left out, because checking it again would be slow.
    data = dict(scenario) | {"recordings": (), "sectors": (), "metering": ()}
    data |= {"sector_controllers": {}, "levels": world.levels, "flights": [dict(keys)]}
    # A script gives airspeeds, as in its clearances.
    data |= {"speeds": "air"}
    alone = finish(Scenario, Draft("add_flight", data), {})
    (spec,) = alone.flights
    if any(flight.plan.callsign == spec.callsign for flight in world.flights):
        raise InputError(alone.source, f"the run already has a flight {spec.callsign}")
    added, faults, notes, _ = lay_out_flights(alone, world.surface, world.forecast)
    if faults := faults or run_faults(alone, added):
        raise refusal(alone, faults)
    flights = (*world.flights, *added)
    meters = build_meters(scenario, world.surface, world.airspace, flights)
    world = replace(
        world,
        flights=flights,
        meters=meters,
        notes=tuple(dict.fromkeys([*world.notes, *notes])),
        wind_notes=tuple(dict.fromkeys([*world.wind_notes, *world.weather.notes(scenario, added)])),
    )
    return replace(setup, world=world), spec
