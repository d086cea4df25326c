"""The simulation: flights and replanning rounds as SimPy processes."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import fields
from pathlib import Path

import simpy

from controllers import Clearance, ClearanceError, Picture
from controllers.uncertainty import PredictionError
from scenarios import Scenario, load_scenario
from simulator.core.clock import PAUSE, REPLAN, At
from simulator.core.controller_choice import ControllerSpec
from simulator.core.controller_host import ControllerHost
from simulator.core.coordination import Coordination
from simulator.core.draws import Draws, parse_moves
from simulator.core.restrictions import LastCrossings
from simulator.core.result_builder import build_result
from simulator.core.setup import Setup, set_up
from simulator.core.surveillance import Surveillance
from simulator.core.traffic import Process, Traffic
from simulator.core.truth import KnownFlight, realised
from simulator.results.events import Event
from simulator.results.result import Result
from simulator.results.transcript import Answer, transcribed


class Simulation:
    """One run. It shares nothing with any other, and can be advanced step by step.

    `scenario` is a Scenario or whatever `load_scenario` reads. `controller` is a SPEC or a class
    for all sectors, in place of the scenario's choices; `sector_controllers` makes exceptions.
    With `strict`, a controller's failure raises ControllerError. With `allow_code`, the scenario
    itself may name controllers in Python files. `moves` replays a run of a rare-event study.
    """

    def __init__(
        self,
        scenario: Scenario | str | Path,
        controller: ControllerSpec | None = None,
        *,
        sector_controllers: Mapping[str, ControllerSpec] | None = None,
        seed: int = 0,
        strict: bool = False,
        allow_code: bool = False,
        moves: str = "",
    ) -> None:
        started = time.perf_counter()
        setup = set_up(
            scenario if isinstance(scenario, Scenario) else load_scenario(scenario),
            controller,
            sector_controllers=sector_controllers,
            seed=seed,
            moves=moves,
            strict=strict,
            allow_code=allow_code,
        )
        self._begin(setup, started)

    def _begin(self, setup: Setup, started: float) -> None:
        self._started = started
        self._stopped_by: str | None = None
        self._seed, self._moves = setup.seed, setup.moves
        self.scenario = setup.scenario
        self._world, self._recipes = setup.world, setup.recipes
        self._log: list[Event] = []
        self._sectors = {
            name: ControllerHost(
                name, self._recipes.get(name, self._recipes[None])(), self._log, setup.strict
            )
            for name in self._world.airspace.sector_names
        }
        errors = self.scenario.uncertainty.settled()
        self._error = PredictionError(
            *(getattr(errors, one.name) for one in fields(PredictionError))
        )
        draws = Draws(setup.seed, parse_moves(setup.moves))
        flights = realised(self._world.flights, errors, draws, self.scenario.replan_interval_s)
        self._time_s = _start_s(self.scenario, flights)
        self._env = simpy.Environment(self._time_s)
        self._traffic = Traffic(self._env, self.scenario, self._world.airspace, flights, self._log)
        self._coordination = Coordination(
            self._traffic, self._sectors, self.scenario.coordination, setup.logs_conflicts
        )
        self._crossings = LastCrossings(self._world.meters, self._traffic.strips)
        self._env.process(self._replan())

    @property
    def time_s(self) -> float:
        """How far the run has come."""
        return self._time_s

    @property
    def flights(self) -> int:
        """How many flights the scenario has."""
        return len(self._traffic.strips)

    @property
    def flights_completed(self) -> int:
        """How many of them have left."""
        return self._traffic.completed

    @property
    def finished(self) -> bool:
        """Whether the last flight has left."""
        return self.flights_completed == self.flights

    @property
    def sectors(self) -> tuple[str, ...]:
        """The names of the sectors near the traffic."""
        return tuple(self._sectors)

    def advance(self, until_s: float) -> None:
        """Runs up to and including `until_s`, or until the last flight has left."""
        if not until_s >= self._time_s:
            raise ValueError(f"cannot go from {self._time_s:g} s back to {until_s:g} s")
        pause = At(self._env, until_s, PAUSE)
        self._run_until(lambda: pause.processed)
        self._time_s = float(self._env.now if self.finished else until_s)

    def step(self) -> None:
        """Runs up to and including the next replan that has any traffic."""
        previous_s = self._coordination.latest_round_s
        self._run_until(lambda: self._coordination.latest_round_s != previous_s)
        self.advance(max(self._time_s, self._coordination.latest_round_s))

    def run(self) -> Result:
        """Runs to the end."""
        self.advance(math.inf)
        return self.result()

    def picture(self, sector: str | None = None) -> Picture:
        """What a sector sees now. Its name is needed only if there are several."""
        if sector is None and len(self._sectors) == 1:
            (sector,) = self._sectors
        if sector is None or sector not in self._sectors:
            raise ValueError(f"name one of the sectors: {', '.join(self._sectors)}")
        if not self._stopped_by:
            self.advance(self._time_s)
        return self._coordination.picture(self._view(self._time_s), sector)

    def issue(self, clearance: Clearance) -> None:
        """Gives a clearance now, in the name of the aircraft's owner. Raises ClearanceError."""
        self.advance(self._time_s)
        strip = self._traffic.present.get(clearance.callsign)
        if strip is None or strip.owner is None:
            raise ClearanceError(f"no sector owns {clearance.callsign} at {self._time_s:g} s")
        strip.give(clearance, strip.owner, self._time_s)
        answer = Answer(self._time_s, strip.owner, None, transcribed([clearance]))
        self._sectors[strip.owner].answers.append(answer)

    def result(self) -> Result:
        """The monitor's findings on all that has been flown so far."""
        return build_result(
            self.scenario,
            self._world,
            self._traffic.strips,
            self._log,
            until_s=self._time_s,
            settings={
                "controller": self._recipes[None].label,
                "sector_controllers": {
                    name: one.label for name, one in self._recipes.items() if name
                },
                "seed": self._seed,
                **({"moves": self._moves} if self._moves else {}),
            },
            sectors=self._sectors.values(),
            started=self._started,
            notes=[self._stopped_by] if self._stopped_by else [],
        )

    def _run_until(self, reached: Callable[[], bool]) -> None:
        if self._stopped_by:
            raise RuntimeError(f"{self._stopped_by}, so it cannot go on; start a new Simulation")
        try:
            while not (self.finished or reached()):
                self._env.step()
        except BaseException as error:
            # Half of a replan has happened, and no run that went on from there could be repeated.
            self._time_s = float(self._env.now)
            cause = type(error).__name__
            self._stopped_by = f"the run was stopped at {self._time_s:g} s by a {cause}"
            raise

    def _view(self, time_s: float) -> Surveillance:
        strips = self._traffic.present.values()
        restrictions = self._crossings.restrictions(time_s)
        return Surveillance(
            self.scenario, self._world, strips, time_s, self._seed, restrictions, self._error
        )

    def _replan(self) -> Process:
        interval_s = self.scenario.replan_interval_s
        tick = math.ceil(self._time_s / interval_s)
        while True:
            yield At(self._env, tick * interval_s, REPLAN)
            if self._traffic.present:
                self._coordination.replan(self._view(tick * interval_s))
            tick += 1
            # An empty sky needs no replans.
            if not self._traffic.present and self._traffic.next_announcement_s is not None:
                tick = max(tick, math.ceil(self._traffic.next_announcement_s / interval_s))


def simulation_of(setup: Setup) -> Simulation:
    """A run whose set-up is already made, as in a study."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(setup, time.perf_counter())
    return simulation


def _start_s(scenario: Scenario, flights: Sequence[KnownFlight]) -> float:
    """0, or earlier if the first flights are to be announced or come early."""
    filed_s = [flight.nominal.planned.start_s for flight in flights]
    airborne = scenario.airborne_at_start
    if airborne is None:
        airborne = min(filed_s) == max(filed_s)
    announced_s = 0.0 if airborne or min(filed_s) > 0 else min(filed_s) - scenario.announce_s
    return min(announced_s, *(flight.truth.planned.start_s for flight in flights))


def run(
    scenario: Scenario | str | Path,
    controller: ControllerSpec | None = None,
    *,
    sector_controllers: Mapping[str, ControllerSpec] | None = None,
    seed: int = 0,
    strict: bool = False,
    allow_code: bool = False,
) -> Result:
    """One closed-loop run from start to end. The arguments are those of Simulation."""
    return Simulation(
        scenario,
        controller,
        sector_controllers=sector_controllers,
        seed=seed,
        strict=strict,
        allow_code=allow_code,
    ).run()
