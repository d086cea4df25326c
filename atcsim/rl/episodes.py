"""What both environments do with the engine. A step is one replan of an ordinary run."""

from collections.abc import Collection, Mapping, Sequence
from copy import deepcopy
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from airspace.intent.clearances import MistakenClearanceError
from airspace.units import SAME_INSTANT_S
from atcsim.rl.actions import Action, ContinuousAction
from atcsim.rl.observations import NearestIntruders, Observation
from atcsim.rl.rewards import Penalties, Reward, Transition
from controllers import Aircraft, Clearance, ClearanceError, Picture
from controllers.none import NoControl
from scenarios import InputError, Scenario
from scenarios.world import World
from simulator.core.controller_choice import ControllerSpec
from simulator.core.engine import simulation_of
from simulator.core.setup import Setup, opened, set_up
from simulator.results.monitor import Loss
from simulator.results.result import Result

SEEDS = 2**48


class Agents(NoControl):
    """Stands in the agents' sectors, so that a result says who gave its clearances."""


class Task:
    """What all episodes of an environment share. `parallel_env` explains the arguments."""

    def __init__(
        self,
        scenario: Scenario | str | Path,
        *,
        step_s: float | None = None,
        overrides: Mapping[str, object] | None = None,
        sectors: Sequence[str] | str | None = None,
        controller: ControllerSpec | None = None,
        observation: Observation | None = None,
        action: Action | None = None,
        reward: Reward | None = None,
        strict: bool = True,
    ) -> None:
        changes = dict(overrides or {})
        if step_s is not None and changes.setdefault("replan_interval_s", step_s) != step_s:
            raise InputError("step_s", "it sets replan_interval_s, so give only one of the two")
        if sectors is None and controller is not None:
            raise InputError(
                "controller", "it flies the other sectors, so name the agents' sectors"
            )
        self.scenario = opened(scenario, changes)
        self.sectors = [sectors] if isinstance(sectors, str) else sectors
        self._controller, self._strict = controller, strict
        self.observation = NearestIntruders() if observation is None else observation
        self.action = ContinuousAction() if action is None else action
        self.reward = Penalties() if reward is None else reward
        # Copied, because a space has a random generator, which two environments must not share.
        self.observation_space = deepcopy(self.observation.space)
        self.action_space = deepcopy(self.action.space)
        self._world: World | None = None

    def begin(self, seed: int) -> "Episode":
        setup = set_up(
            self.scenario,
            Agents if self.sectors is None else self._controller_for_an_episode(),
            sector_controllers=dict.fromkeys(self.sectors or (), Agents),
            seed=seed,
            strict=self._strict,
            world=self._world,
        )
        if self.scenario.generator is None:
            self._world = setup.world
        # Only between sectors can a replan change what the agents see.
        return Episode(self, replace(setup, takes_turns=not setup.world.airspace.undivided))

    def _controller_for_an_episode(self) -> ControllerSpec | None:
        """An instance is copied, so that an episode depends on its seed alone."""
        return deepcopy(self._controller)


class _Order(NamedTuple):
    aircraft: Aircraft
    given: tuple[Clearance, ...] = ()
    refused: int = 0


class Report(NamedTuple):
    """What an agent is told after a step."""

    observation: Any
    reward: float
    has_left: bool
    info: dict[str, Any]


class Episode:
    """One run, in which agents are known by their callsigns."""

    def __init__(self, task: Task, setup: Setup) -> None:
        self.simulation, self.world, self.seed = simulation_of(setup), setup.world, setup.seed
        self._task, self._setup = task, setup
        self._orders: dict[str, _Order] = {}
        self._observations: dict[str, Any] = {}
        self._in_loss: set[tuple[str, str]] = set()
        self._began_s = self.simulation.time_s
        self.advance()

    def advance(self) -> None:
        """Flies to the next replan."""
        simulation, self._began_s = self.simulation, self.simulation.time_s
        simulation.step()
        self.overview = simulation.overview()
        self._pictures: dict[str, Picture] = {}
        self._note_losses(self._began_s, simulation.time_s)

    def result(self) -> Result:
        """Where replans were left out, it is flown again with them, for the log of conflicts."""
        if self._setup.takes_turns:
            return self.simulation.result()
        again = simulation_of(replace(self._setup, takes_turns=True))
        for deed in self.simulation._deeds:
            again.advance(deed.time_s)
            again.issue(*deed.clearances)
        again.advance(self.simulation.time_s)
        return again.result()

    def steers(self, aircraft: Aircraft) -> bool:
        """Whether an agent's action reaches it now."""
        ours = self._task.sectors is None or aircraft.owner in self._task.sectors
        return ours and aircraft.movable and not aircraft.announced

    def act(self, actions: Mapping[str, Any], agents: Collection[str]) -> None:
        """Gives the clearances of the actions, all chosen from the same pictures."""
        wishes: dict[str, Sequence[Clearance]] = {}
        self._orders = {}
        for callsign in agents:
            picture = self._picture_for(callsign)
            aircraft = picture[callsign]
            self._orders[callsign] = _Order(aircraft)
            if callsign in actions and self.steers(aircraft):
                wishes[callsign] = self._task.action(actions[callsign], aircraft, picture)
        for callsign, clearances in wishes.items():
            given = self._issue(clearances)
            aircraft = self._orders[callsign].aircraft
            self._orders[callsign] = _Order(aircraft, given, len(clearances) - len(given))

    def report(self, callsign: str) -> Report:
        """One that has left keeps its last observation, and one that is new has earned nothing."""
        picture, after, now_s = self.overview, None, self.simulation.time_s
        if callsign in picture:
            picture = self._picture_for(callsign)
            after = picture[callsign]
            self._observations[callsign] = observation = self._task.observation(after, picture)
        else:
            observation = deepcopy(self._observations.pop(callsign))
        losses = self._new_losses(callsign) if callsign in self._newly_in_loss else ()
        reward, order = 0.0, self._orders.get(callsign)
        if order:
            duration_s = now_s - self._began_s
            step = Transition(order.aircraft, order.given, after, picture, duration_s, losses)
            reward = float(self._task.reward(step))
        info = {
            "seed": self.seed,
            "time_s": now_s,
            "losses": len(losses),
            "clearances": len(order.given) if order else 0,
            "refused": order.refused if order else 0,
            "steered": after is not None and self.steers(after),
        }
        return Report(observation, reward, after is None, info)

    def _issue(self, clearances: Sequence[Clearance]) -> tuple[Clearance, ...]:
        """Gives those that can be flown, and returns them."""
        record = self.simulation._deeds
        before = len(record)
        try:
            if clearances:
                self.simulation.issue(*clearances)
        except MistakenClearanceError:
            raise
        except ClearanceError:
            given = len(record[-1].clearances) if len(record) > before else 0
            return (*clearances[:given], *self._issue(clearances[given + 1 :]))
        return tuple(clearances)

    def _note_losses(self, since_s: float, until_s: float) -> None:
        """Few steps begin an agent's loss, so the monitor's whole account waits until one does."""
        self._were_in_loss, self._in_loss = self._in_loss, set()
        self._newly_in_loss: set[str] = set()
        self._losses: tuple[Loss, ...] | None = None
        strips, encounters = self.simulation._traffic.encounters(since_s, until_s)
        for met in encounters:
            pair = strips[met.first].callsign, strips[met.second].callsign
            if self._is_new(pair, met.start_s):
                self._newly_in_loss.update(pair)
            if met.end_s >= until_s - SAME_INSTANT_S:
                self._in_loss.add(pair)

    def _new_losses(self, callsign: str) -> tuple[Loss, ...]:
        self._losses = self._losses or self.simulation.losses()
        own = [loss for loss in self._losses if callsign in (loss.first, loss.second)]
        return tuple([one for one in own if self._is_new((one.first, one.second), one.start_s)])

    def _is_new(self, pair: tuple[str, str], start_s: float) -> bool:
        return pair not in self._were_in_loss or start_s > self._began_s + SAME_INSTANT_S

    def _picture_for(self, callsign: str) -> Picture:
        """Its owner's, as a controller would be given it."""
        owner = None if self.world.airspace.undivided else self.overview[callsign].owner
        if owner is None:
            return self.overview
        if owner not in self._pictures:
            self._pictures[owner] = self.simulation.picture(owner)
        return self._pictures[owner]


def running(episode: Episode | None) -> Episode:
    if episode is None:
        raise RuntimeError("call reset() first")
    return episode
