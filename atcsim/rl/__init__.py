"""Reinforcement learning on the real engine: Gymnasium, PettingZoo, and policies as controllers.

Importing it registers `atcsim/Sector-v0`. docs/learning.md describes it.
"""

try:
    import gymnasium
    import pettingzoo  # noqa: F401
except ModuleNotFoundError as error:
    raise ModuleNotFoundError(
        f"atcsim.rl needs {error.name}: install atcsim's extra `rl`", name=error.name
    ) from None

from atcsim.rl.actions import Action, ContinuousAction, DiscreteAction
from atcsim.rl.many_agents import TrafficEnv, parallel_env
from atcsim.rl.observations import NearestIntruders, Observation
from atcsim.rl.one_agent import SectorEnv
from atcsim.rl.policy import PolicyController
from atcsim.rl.rewards import Penalties, Transition

__all__ = [
    "Action",
    "ContinuousAction",
    "DiscreteAction",
    "NearestIntruders",
    "Observation",
    "Penalties",
    "PolicyController",
    "SectorEnv",
    "TrafficEnv",
    "Transition",
    "parallel_env",
]

gymnasium.register("atcsim/Sector-v0", entry_point="atcsim.rl:SectorEnv")
