"""The options of `cluster-disperse`."""

from typing import Literal

from pydantic import NonNegativeInt, PositiveInt, field_validator

from controllers import load_controller
from controllers.rf_leg.options import ClusterOptions
from controllers.toolkit.arcs.limits import LevelOptions


class ClusterDisperseOptions(LevelOptions, ClusterOptions):
    planar: str = "rf-leg"
    """The SPEC of the controller that solves each level."""
    per_cluster: PositiveInt = 1
    """r: the most flights that leave one cluster in an iteration."""
    per_level: PositiveInt = 2
    """R: the most flights that leave one level in an iteration."""
    iterations: NonNegativeInt = 300
    """N. With 0 the plan is the initial one."""
    patience: PositiveInt | None = None
    """Iterations without a better plan before it gives up: 100, or 8 in closed loop."""
    destination: Literal["random", "quietest"] | None = None
    """Where a dispersed flight goes: at random, or in closed loop to the fewest conflicts."""
    warm_start: bool = True
    changed_only: bool = True
    """Whether to leave a level alone when no flight has joined or left it."""
    resume: bool = True

    @field_validator("planar")
    @classmethod
    def _can_be_loaded(cls, spec: str) -> str:
        load_controller(spec)
        return spec
