"""The Gymnasium environment: one agent steers one aircraft."""

from pathlib import Path
from typing import Any

import gymnasium

from atcsim.rl.episodes import SEEDS, Episode, Task, running
from atcsim.rl.frames import METADATA, checked_mode, frame
from scenarios import InputError, Scenario
from scenarios.drafts import Draft, finish
from simulator.results.result import Result

_STEP_S = 5.0


class SectorEnv(gymnasium.Env[Any, Any]):
    """`atcsim/Sector-v0`. An episode lasts until the agent's aircraft leaves.

    Each reset draws `aircraft` flights of the family `sector`, 16 by default, unless a `scenario`
    is given. The agent steers `callsign`, or else the first flight. `step_s` is 5 by default, or
    a scenario's own replan interval. The other arguments are those of `parallel_env`.
    """

    metadata = METADATA

    def __init__(
        self,
        aircraft: int | None = None,
        step_s: float | None = None,
        *,
        scenario: Scenario | str | Path | None = None,
        callsign: str | None = None,
        render_mode: str | None = None,
        **settings: Any,
    ) -> None:
        if scenario is None:
            generator = {"family": "sector", "aircraft": aircraft}
            keys = {"name": "sector", "generator": generator, "replan_interval_s": _STEP_S}
            scenario = finish(Scenario, Draft("atcsim/Sector-v0", keys), {})
        elif aircraft is not None:
            raise InputError("aircraft", "a scenario has its own; give one or the other")
        self._task = Task(scenario, step_s=step_s, **settings)
        self.observation_space = self._task.observation_space
        self.action_space = self._task.action_space
        self.render_mode = checked_mode(render_mode)
        """`rgb_array` if `render` is to give an image, or else None."""
        self._wanted, self._episode, self._has_left = callsign, None, False
        self.callsign = callsign or ""
        """The agent's aircraft in this episode."""

    _episode: Episode | None

    @property
    def scenario(self) -> Scenario:
        """What each episode is a run of. Give it to `monte_carlo` to judge a policy."""
        return self._task.scenario

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Any, dict[str, Any]]:
        """Starts the run of that seed, and flies it until the agent's aircraft can be steered."""
        super().reset(seed=seed)
        episode = self._task.begin(int(self.np_random.integers(SEEDS)) if seed is None else seed)
        callsign = self._wanted or episode.world.flights[0].plan.callsign
        if all(flight.plan.callsign != callsign for flight in episode.world.flights):
            raise InputError(self.scenario.source, f"there is no flight {callsign}")
        while not (callsign in episode.overview and episode.steers(episode.overview[callsign])):
            if episode.simulation.finished:
                why = "it is a recording, or is in none of the agent's sectors at any step"
                raise InputError(self.scenario.source, f"{callsign} cannot be steered: {why}")
            episode.advance()
        self._episode, self.callsign, self._has_left = episode, callsign, False
        report = episode.report(callsign)
        return report.observation, report.info

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        """Gives the action's clearances, and flies to the next replan."""
        episode = running(None if self._has_left else self._episode)
        episode.act({self.callsign: action}, [self.callsign])
        episode.advance()
        observation, reward, self._has_left, info = episode.report(self.callsign)
        return observation, reward, self._has_left, False, info

    def render(self) -> Any:
        """An image, if `render_mode` is "rgb_array"."""
        return frame(running(self._episode), [self.callsign]) if self.render_mode else None

    def result(self) -> Result:
        """The episode so far as an ordinary run, to save, report or plot."""
        return running(self._episode).result()
