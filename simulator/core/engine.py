"""The simulation: flights and replanning rounds on SimPy's clock."""

import math
import time
from collections.abc import Callable, Mapping
from copy import copy
from operator import index
from pathlib import Path
from typing import Any, NamedTuple, Self

from airspace import kernels
from airspace.intent.clearances import check_callsign
from controllers import Clearance, ClearanceError, Controller, Picture
from scenarios import InputError, Scenario
from scenarios.limits import check_seed
from simulator.core.clock import REPLAN, Due
from simulator.core.collector import collecting_seldom
from simulator.core.controller_choice import ControllerSpec, make_controllers
from simulator.core.controller_host import ControllerHost, with_warning
from simulator.core.coordination import Coordination
from simulator.core.draws import Draws
from simulator.core.flights.chance import Chance
from simulator.core.flights.traffic import Traffic
from simulator.core.nets.safety_nets import SafetyNets
from simulator.core.restrictions import LastCrossings
from simulator.core.setup import Setup, first_draws, opened, set_up, with_flight
from simulator.core.summing.result_builder import build_result
from simulator.core.surveillance import Surveillance
from simulator.results.monitor import Flown, Loss, losses_so_far
from simulator.results.result import Result
from simulator.results.transcript import Deed


class _Fork(NamedTuple):
    """A new seed, and when it was given: at a time, and after so many deeds of a script."""

    time_s: float
    seed: int
    issued: int


class Simulation:
    """One run. It shares nothing with any other, and can be advanced step by step.

    `scenario` is a Scenario or whatever `load_scenario` reads. `overrides` gives its keys other
    values. `controller` is a SPEC, a class or an instance for all sectors, in place of the
    scenario's choices; `sector_controllers` makes exceptions.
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
        overrides: Mapping[str, object] | None = None,
    ) -> None:
        started = time.perf_counter()
        setup = set_up(
            opened(scenario, overrides or {}),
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
        """The scenario that the run began with, with its overrides."""
        self._setup, self._started = setup, started
        self._stopped_by: str | None = None
        self._deeds: list[Deed] = []
        self._forks: tuple[_Fork, ...] = ()
        draws = first_draws(setup)
        chance = Chance(setup.errors, draws, setup.world.forecast, self.scenario.replan_interval_s)
        self._traffic = Traffic(setup, chance)
        self._sectors = {}
        names = setup.world.airspace.sector_names
        for name, controller in make_controllers(setup.recipes, names).items():
            self._sectors[name] = ControllerHost(name, controller, self._traffic.log, setup.strict)
        self._coordination = Coordination(setup, self._traffic, self._sectors)
        nets = self.scenario.safety_nets
        self._nets = SafetyNets(self.scenario, self._traffic) if nets else None
        self._crossings = LastCrossings(setup.world.meters)
        self._time_s = self._step_began_s = float(self._traffic.clock.now)
        self._latest_round_s = -math.inf
        self._latest_view: Surveillance | None = None
        """It serves until the time or the traffic changes."""
        self._await_replan(math.ceil(self._time_s / self.scenario.replan_interval_s))

    @property
    def time_s(self) -> float:
        """How far the run has come."""
        return self._time_s

    @property
    def flights(self) -> int:
        """How many flights the scenario has, with those that were added."""
        return len(self._setup.world.flights)

    @property
    def flights_completed(self) -> int:
        """How many of them have flown to their exit."""
        return self._traffic.gone - len(self._traffic.removed)

    @property
    def finished(self) -> bool:
        """Whether the last flight has left."""
        return self._traffic.gone == len(self._setup.world.flights)

    @property
    def sectors(self) -> tuple[str, ...]:
        """The names of the sectors near the traffic."""
        return tuple(self._sectors)

    @property
    def controllers(self) -> Mapping[str, Controller]:
        """Each sector's own instance."""
        return {name: host.controller for name, host in self._sectors.items()}

    def advance(self, until_s: float) -> None:
        """Runs up to and including `until_s`, or until the last flight has left."""
        if not until_s >= self._time_s:
            raise ValueError(f"cannot go from {self._time_s:g} s back to {until_s:g} s")
        began_s = self._time_s
        self._catch_up(until_s)
        if self._time_s > began_s:
            self._step_began_s = began_s

    def step(self) -> None:
        """Runs up to and including the next replan that has any traffic."""
        previous_s, self._step_began_s = self._latest_round_s, self._time_s
        self._run_until(lambda: self._latest_round_s != previous_s)
        self._catch_up(max(self._time_s, self._latest_round_s))

    def run(self) -> Result:
        """Runs to the end."""
        self.advance(math.inf)
        return with_warning(self._result())

    def picture(self, sector: str | None = None) -> Picture:
        """What a sector sees now. Its name is needed only if there are several."""
        if sector is None and len(self._sectors) == 1:
            (sector,) = self._sectors
        if sector is None or sector not in self._sectors:
            names = ", ".join(self._sectors)
            raise ValueError(f"name one of the sectors: {names}; overview() shows them all")
        return self._coordination.picture(self._present_view(), sector)

    def overview(self) -> Picture:
        """What all sectors believe now, in one picture. Every aircraft with an owner is `own`."""
        return self._present_view().overview()

    def losses(self, since_s: float | None = None) -> tuple[Loss, ...]:
        """The monitor's losses during the latest `step` or `advance`, or else since a time.

        Each is given from its real start up to now, so one that goes on is there again next time.
        """
        since_s = self._step_began_s if since_s is None else since_s
        if not since_s < self._time_s:
            return ()
        strips, encounters = self._traffic.encounters(since_s, self._time_s)
        flights = [Flown(one.callsign, one.flown(math.inf), one.owners) for one in strips]
        return losses_so_far(flights, encounters, self._setup.world, since_s, self._time_s)

    def issue(self, clearance: Clearance, *more: Clearance) -> None:
        """Gives clearances now, in the name of each aircraft's owner.

        Raises ClearanceError at the first that cannot be flown. Those before it stand.
        """
        self._catch_up(self._time_s)
        given, sector = [], ""
        try:
            for one in (clearance, *more):
                check_callsign(one.callsign)
                strip = self._traffic.present.get(one.callsign)
                if strip is None or strip.owner is None:
                    raise ClearanceError(f"no sector owns {one.callsign} at {self._time_s:g} s")
                self._traffic.give(strip, one, self._time_s)
                given.append(one)
                sector = strip.owner
        finally:
            if given:
                self._record(Deed(self._time_s, sector, tuple(given)))

    def add_flight(self, callsign: str, **keys: Any) -> None:
        """Adds a flight, with the keys of a scenario's `[[flights]]`. Raises InputError.

        It appears now, unless its `entry_time_s` is later.
        """
        self._catch_up(self._time_s)
        keys = {"callsign": callsign, "entry_time_s": self._time_s} | keys
        setup, spec = with_flight(self._setup, keys)
        if spec.entry_time_s < self._time_s:
            why = f"entry_time_s is {spec.entry_time_s:g}, and the run is at {self._time_s:g} s"
            raise InputError("add_flight", f"{callsign}: {why}")
        self._setup = setup
        self._crossings.follow(setup.world.meters)
        self._traffic.add(setup, self._time_s)
        self._await_replan(math.floor(self._time_s / self.scenario.replan_interval_s) + 1)
        stated = spec.model_dump(mode="json", exclude_defaults=True)
        self._record(Deed(self._time_s, "", other={"kind": "add_flight", "flight": stated}))

    def remove_flight(self, callsign: str) -> None:
        """Takes a flight out now, even if it has yet to enter. Raises InputError."""
        self._catch_up(self._time_s)
        check_callsign(callsign)
        if not self._traffic.remove(callsign, self._time_s):
            why = f"no flight {callsign} is in the air or still to come at {self._time_s:g} s"
            raise InputError("remove_flight", why)
        self._record(Deed(self._time_s, "", other={"kind": "remove_flight", "callsign": callsign}))

    def fork(self, seed: int | None = None) -> Self:
        """An independent copy of the run as it stands, its controllers' state included.

        With no seed it has the same future. With one, it keeps its past and draws anew what has
        not happened yet. docs/uncertainty.md says what that is.
        """
        if seed is not None:
            check_seed(seed)
        self._catch_up(self._time_s)
        twin = copy(self)
        twin._latest_view = None
        twin._traffic = traffic = self._traffic.forked()
        copies: dict[int, object] = {id(self): twin}
        twin._sectors = {
            name: one.forked(traffic.log, copies) for name, one in self._sectors.items()
        }
        twin._coordination = self._coordination.forked(traffic, twin._sectors)
        twin._deeds = self._deeds.copy()
        twin._crossings = copy(self._crossings)
        twin._nets = self._nets and self._nets.forked(traffic)
        if seed is not None:
            twin._forks += (_Fork(self._time_s, index(seed), len(self._deeds)),)
            traffic.redraw(Draws(seed, forks=len(twin._forks)), self._time_s)
            if twin._nets:
                twin._nets.heed_changes()
            if not traffic.present:
                twin._await_replan(math.floor(self._time_s / self.scenario.replan_interval_s) + 1)
        return twin

    def result(self) -> Result:
        """The monitor's findings on all that has been flown so far."""
        return with_warning(self._result())

    def _result(self) -> Result:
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
            outside_clearances=[deed.answer() for deed in self._deeds],
            started=self._started,
            notes=self._notes(),
        )

    def _notes(self) -> list[str]:
        notes = [self._stopped_by] if self._stopped_by else []
        added = self.flights - len(self.scenario.flights) - len(self.scenario.recordings)
        if added or self._traffic.removed:
            notes.append(
                f"a script added {added} flights and removed {len(self._traffic.removed)}, "
                "which the scenario does not show"
            )
        return notes

    def _record(self, deed: Deed) -> None:
        self._deeds.append(deed)
        self._latest_view = None

    def _catch_up(self, until_s: float) -> None:
        clock = self._traffic.clock
        if self._stopped_by or self._traffic.cleared or clock.peek() <= until_s:
            self._run_until(lambda: clock.peek() > until_s)
        self._time_s = float(max(self._time_s, clock.now) if self.finished else until_s)

    @collecting_seldom
    def _run_until(self, reached: Callable[[], bool]) -> None:
        if self._stopped_by:
            raise RuntimeError(f"{self._stopped_by}, so it cannot go on; start a new Simulation")
        clock = self._traffic.clock
        try:
            if self._traffic.cleared:
                self._heed_changes()
            while not (reached() or self.finished):
                self._wake(clock.ring())
        except BaseException as error:
            # Half of a replan has happened, and no run that went on from there could be repeated.
            self._time_s = float(clock.now)
            cause = type(error).__name__
            self._stopped_by = f"the run was stopped at {self._time_s:g} s by a {cause}"
            raise

    def _wake(self, due: Due) -> None:
        if due.what == "replan":
            self._replan(due.number)
            if not self._traffic.cleared:
                return
        elif due.what != "nets":
            self._traffic.wake(due)
        elif self._nets and (warned := self._nets.watch(due.number)):
            self._answer_stca(warned, float(due.number))
        self._heed_changes()

    def _heed_changes(self) -> None:
        self._latest_view = None
        if self._traffic.cleared:
            self._traffic.heed_clearances()
        if self._nets:
            self._nets.heed_changes()

    def _answer_stca(self, pairs: list[tuple[str, str]], time_s: float) -> None:
        strips = [self._traffic.present[callsign] for pair in pairs for callsign in pair]
        for strip in strips:
            strip.known.scrutinise(time_s)
        if time_s != self._next_tick * self.scenario.replan_interval_s:
            self._coordination.answer_alerts(self._view(time_s), {one.owner for one in strips})

    def _replan(self, tick: int) -> None:
        interval_s = self.scenario.replan_interval_s
        # A fork with a seed sets the next replan anew.
        if tick != self._next_tick:
            return
        if self._traffic.present:
            self._latest_round_s = tick * interval_s
            if self._setup.takes_turns:
                self._latest_view = self._view(self._latest_round_s)
                self._coordination.replan(self._latest_view)
        self._await_replan(tick + 1)

    def _await_replan(self, tick: int) -> None:
        interval_s, traffic = self.scenario.replan_interval_s, self._traffic
        # An empty sky needs no replans.
        if not traffic.present and (next_s := traffic.next_announcement_s()) is not None:
            tick = max(tick, math.ceil(next_s / interval_s))
        self._next_tick = tick
        traffic.clock.set(tick * interval_s, REPLAN, Due("replan", number=tick))

    def _present_view(self) -> Surveillance:
        if not self._stopped_by:
            self._catch_up(self._time_s)
        if self._latest_view is None or self._latest_view.time_s != self._time_s:
            self._latest_view = self._view(self._time_s)
        return self._latest_view

    def _view(self, time_s: float) -> Surveillance:
        seed = self._forks[-1].seed if self._forks else self._setup.seed
        restrictions = self._crossings.restrictions(self._traffic, time_s)
        return Surveillance(self._setup, self._traffic.roll(), time_s, seed, restrictions)


def simulation_of(setup: Setup) -> Simulation:
    """A run whose set-up is already made, as in a study."""
    simulation = Simulation.__new__(Simulation)
    simulation._begin(setup, time.perf_counter())
    return simulation


def draws_of(simulation: Simulation) -> Draws:
    """They tell a study what has struck the run."""
    return simulation._traffic.chance.draws


def run(
    scenario: Scenario | str | Path,
    controller: ControllerSpec | None = None,
    *,
    sector_controllers: Mapping[str, ControllerSpec] | None = None,
    seed: int = 0,
    strict: bool = False,
    allow_code: bool = False,
    overrides: Mapping[str, object] | None = None,
) -> Result:
    """One closed-loop run from start to end. The arguments are those of Simulation."""
    simulation = Simulation(
        scenario,
        controller,
        sector_controllers=sector_controllers,
        seed=seed,
        strict=strict,
        allow_code=allow_code,
        overrides=overrides,
    )
    simulation.advance(math.inf)
    return with_warning(simulation._result())
