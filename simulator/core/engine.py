"""The simulation: flights and replanning rounds on SimPy's clock."""

import math
import time
from collections.abc import Callable, Mapping
from copy import copy
from operator import index
from pathlib import Path
from typing import NamedTuple, Self

from airspace import kernels
from controllers import Clearance, ClearanceError, Picture
from scenarios import Scenario, load_scenario
from scenarios.limits import check_seed
from simulator.core.chance import Chance
from simulator.core.clock import REPLAN, Due
from simulator.core.collector import collecting_seldom
from simulator.core.controller_choice import ControllerSpec
from simulator.core.controller_host import ControllerHost
from simulator.core.coordination import Coordination
from simulator.core.draws import Draws, parse_moves
from simulator.core.restrictions import LastCrossings
from simulator.core.result_builder import build_result
from simulator.core.setup import Setup, set_up
from simulator.core.surveillance import Surveillance
from simulator.core.traffic import Traffic
from simulator.results.result import Result
from simulator.results.transcript import Answer, transcribed


class _Fork(NamedTuple):
    """A new seed, and when it was given: at a time, and after so many calls of `issue`."""

    time_s: float
    seed: int
    issued: int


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
        kernels.load()
        self.scenario = setup.scenario
        self._setup, self._started = setup, started
        self._stopped_by: str | None = None
        self._outside_clearances: list[Answer] = []
        self._forks: tuple[_Fork, ...] = ()
        draws = Draws(setup.seed, parse_moves(setup.moves))
        chance = Chance(setup.errors, draws, setup.world.forecast, self.scenario.replan_interval_s)
        self._traffic = Traffic(setup, chance, self._wake)
        self._sectors = {}
        for name in setup.world.airspace.sector_names:
            controller = setup.recipes.get(name, setup.recipes[None])()
            self._sectors[name] = ControllerHost(name, controller, self._traffic.log, setup.strict)
        self._coordination = Coordination(setup, self._traffic, self._sectors)
        self._crossings = LastCrossings(setup.world.meters)
        self._time_s = float(self._traffic.clock.now)
        self._await_replan(math.ceil(self._time_s / self.scenario.replan_interval_s))

    @property
    def time_s(self) -> float:
        """How far the run has come."""
        return self._time_s

    @property
    def flights(self) -> int:
        """How many flights the scenario has."""
        return len(self._setup.world.flights)

    @property
    def flights_completed(self) -> int:
        """How many of them have left."""
        return len(self._traffic.departed)

    @property
    def finished(self) -> bool:
        """Whether the last flight has left."""
        return len(self._traffic.departed) == len(self._setup.world.flights)

    @property
    def sectors(self) -> tuple[str, ...]:
        """The names of the sectors near the traffic."""
        return tuple(self._sectors)

    def advance(self, until_s: float) -> None:
        """Runs up to and including `until_s`, or until the last flight has left."""
        if not until_s >= self._time_s:
            raise ValueError(f"cannot go from {self._time_s:g} s back to {until_s:g} s")
        clock = self._traffic.clock
        self._run_until(lambda: clock.peek() > until_s)
        self._time_s = float(clock.now if self.finished else until_s)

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
        self._traffic.give(strip, clearance, self._time_s)
        answer = Answer(self._time_s, strip.owner, None, transcribed([clearance]))
        self._outside_clearances.append(answer)

    def fork(self, seed: int | None = None) -> Self:
        """An independent copy of the run as it stands, its controllers' state included.

        With no seed it has the same future. With one, it keeps its past and draws anew what has
        not happened yet. docs/uncertainty.md says what that is.
        """
        if seed is not None:
            check_seed(seed)
        self.advance(self._time_s)
        twin = copy(self)
        twin._traffic = traffic = self._traffic.forked(twin._wake)
        copies: dict[int, object] = {id(self): twin}
        twin._sectors = {
            name: one.forked(traffic.log, copies) for name, one in self._sectors.items()
        }
        twin._coordination = self._coordination.forked(traffic, twin._sectors)
        twin._outside_clearances = self._outside_clearances.copy()
        twin._crossings = copy(self._crossings)
        if seed is not None:
            twin._forks += (_Fork(self._time_s, index(seed), len(self._outside_clearances)),)
            traffic.redraw(Draws(seed, forks=len(twin._forks)), self._time_s)
            if not traffic.present:
                twin._await_replan(math.floor(self._time_s / self.scenario.replan_interval_s) + 1)
        return twin

    def result(self) -> Result:
        """The monitor's findings on all that has been flown so far."""
        setup = self._setup
        settings: dict[str, object] = {
            "controller": setup.recipes[None].label,
            "sector_controllers": {name: one.label for name, one in setup.recipes.items() if name},
            "seed": setup.seed,
        }
        if setup.moves:
            settings["moves"] = setup.moves
        if self._forks:
            settings["forks"] = [fork._asdict() for fork in self._forks]
        return build_result(
            self.scenario,
            setup.world,
            self._traffic.strips(),
            self._traffic.log,
            until_s=self._time_s,
            settings=settings,
            sectors=self._sectors.values(),
            outside_clearances=self._outside_clearances,
            started=self._started,
            notes=[self._stopped_by] if self._stopped_by else [],
        )

    def _run_until(self, reached: Callable[[], bool]) -> None:
        if self._stopped_by:
            raise RuntimeError(f"{self._stopped_by}, so it cannot go on; start a new Simulation")
        clock = self._traffic.clock
        try:
            with collecting_seldom():
                while not (reached() or self.finished):
                    clock.step()
        except BaseException as error:
            # Half of a replan has happened, and no run that went on from there could be repeated.
            self._time_s = float(clock.now)
            cause = type(error).__name__
            self._stopped_by = f"the run was stopped at {self._time_s:g} s by a {cause}"
            raise

    def _wake(self, due: Due) -> None:
        if due.what != "replan":
            self._traffic.wake(due)
            return
        tick, interval_s = due.number, self.scenario.replan_interval_s
        # A fork with a seed sets the next replan anew.
        if tick != self._next_tick:
            return
        if self._traffic.present:
            self._coordination.replan(self._view(tick * interval_s))
        self._await_replan(tick + 1)

    def _await_replan(self, tick: int) -> None:
        interval_s, traffic = self.scenario.replan_interval_s, self._traffic
        # An empty sky needs no replans.
        if not traffic.present and (next_s := traffic.next_announcement_s()) is not None:
            tick = max(tick, math.ceil(next_s / interval_s))
        self._next_tick = tick
        traffic.clock.set(tick * interval_s, REPLAN, Due("replan", number=tick))

    def _view(self, time_s: float) -> Surveillance:
        seed = self._forks[-1].seed if self._forks else self._setup.seed
        restrictions = self._crossings.restrictions(self._traffic, time_s)
        return Surveillance(self._setup, self._traffic.present.values(), time_s, seed, restrictions)


def simulation_of(setup: Setup) -> Simulation:
    """A run whose set-up is already made, as in a study."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(setup, time.perf_counter())
    return simulation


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
