"""The PettingZoo environment: an agent for each aircraft, as they come and go."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Space
from pettingzoo import ParallelEnv

from atcsim.rl.actions import Action
from atcsim.rl.episodes import SEEDS, Episode, Report, Task, running
from atcsim.rl.frames import METADATA, checked_mode, frame
from atcsim.rl.observations import Observation
from atcsim.rl.rewards import Reward
from scenarios import InputError, Scenario
from scenarios.generators import drawn
from simulator.core.controller_choice import ControllerSpec
from simulator.results.result import Result

ByAgent = dict[str, Any]


def parallel_env(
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
    render_mode: str | None = None,
) -> "TrafficEnv":
    """A PettingZoo environment over any scenario. Raises InputError.

    `step_s` replaces the scenario's replan interval, and `overrides` its other keys. Agents steer
    in the named `sectors`, or else in all, and `controller` flies the rest. If that one fails, the
    step raises ControllerError, unless `strict` is False.
    """
    task = Task(
        scenario,
        step_s=step_s,
        overrides=overrides,
        sectors=sectors,
        controller=controller,
        observation=observation,
        action=action,
        reward=reward,
        strict=strict,
    )
    return TrafficEnv(task, render_mode)


class TrafficEnv(ParallelEnv[str, Any, Any]):  # type: ignore[misc]
    """What `parallel_env` makes. An agent lives from its first chance to steer to its exit."""

    metadata = METADATA | {"name": "atcsim_traffic_v0"}

    def __init__(self, task: Task, render_mode: str | None = None) -> None:
        self._task = task
        self.render_mode = checked_mode(render_mode)
        """`rgb_array` if `render` is to give an image, or else None."""
        self._episode: Episode | None = None
        self._random = np.random.default_rng()
        self.agents: list[str] = []
        self._list_agents(drawn(task.scenario, 0))

    @property
    def scenario(self) -> Scenario:
        """What each episode is a run of. Give it to `monte_carlo` to judge a policy."""
        return self._task.scenario

    def observation_space(self, agent: str) -> Space[Any]:
        """The same for all agents."""
        return self._task.observation_space

    def action_space(self, agent: str) -> Space[Any]:
        """The same for all agents."""
        return self._task.action_space

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[ByAgent, ByAgent]:
        """Starts the run of that seed, and flies it until it has an agent."""
        if seed is None:
            self._episode = self._task.begin(int(self._random.integers(SEEDS)))
        else:
            self._episode, self._random = self._task.begin(seed), np.random.default_rng(seed)
        self._list_agents(self._episode.simulation.scenario)
        self.agents = []
        observations, _, _, _, infos = _by_kind(self._newcomers(self._episode))
        if not self.agents:
            why = "no flight that takes clearances is in the agents' sectors at any step"
            raise InputError(self.scenario.source, why)
        return observations, infos

    def step(self, actions: ByAgent) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
        """Flies to the next replan. An agent with no action keeps the clearances that it has."""
        episode = running(self._episode)
        if unknown := actions.keys() - self._known:
            raise ValueError(f"there is no agent {min(map(repr, unknown))}; they are callsigns")
        if not self.agents:
            return {}, {}, {}, {}, {}
        episode.act(actions, self.agents)
        episode.advance()
        reports = {agent: episode.report(agent) for agent in self.agents}
        self.agents = [agent for agent in self.agents if not reports[agent].has_left]
        return _by_kind(reports | self._newcomers(episode))

    def render(self) -> Any:
        """An image, if `render_mode` is "rgb_array"."""
        return frame(running(self._episode), ()) if self.render_mode else None

    def result(self) -> Result:
        """The episode so far as an ordinary run, to save, report or plot."""
        return running(self._episode).result()

    def _list_agents(self, scenario: Scenario) -> None:
        self.possible_agents = [flight.callsign for flight in scenario.flights]
        self._known = set(self.possible_agents)
        self.observation_spaces = dict.fromkeys(self.possible_agents, self._task.observation_space)
        self.action_spaces = dict.fromkeys(self.possible_agents, self._task.action_space)

    def _newcomers(self, episode: Episode) -> dict[str, Report]:
        """Having no agents would end the episode, so such a spell is flown through."""
        living = set(self.agents)
        while True:
            steered = [one.callsign for one in episode.overview if episode.steers(one)]
            new = [callsign for callsign in steered if callsign not in living]
            self.agents = self.agents + new
            if self.agents or episode.simulation.finished:
                return {agent: episode.report(agent) for agent in new}
            episode.advance()


def _by_kind(reports: Mapping[str, Report]) -> tuple[ByAgent, ByAgent, ByAgent, ByAgent, ByAgent]:
    return (
        {agent: report.observation for agent, report in reports.items()},
        {agent: report.reward for agent, report in reports.items()},
        {agent: report.has_left for agent, report in reports.items()},
        dict.fromkeys(reports, False),
        {agent: report.info for agent, report in reports.items()},
    )
