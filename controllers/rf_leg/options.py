"""The options of `rf-leg`."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from controllers import Picture
from controllers.toolkit.arcs.budget import Budget
from controllers.toolkit.arcs.limits import ArcOptions

PAPER = (
    "Gharibi and Clarke, Cluster & Disperse: a general air conflict resolution heuristic "
    "using unsupervised learning"
)
_CLOSED_LOOP_WORK = 1500


class ClusterOptions(ArcOptions):
    margin_nm: NonNegativeFloat = 0.625
    """s₀: the score counts events within the minimum plus this."""
    events_per_cluster: PositiveInt = 5
    """The divisor of (21)."""
    work_limit: PositiveInt | None = None
    """The most trial arcs for one plan. The default is far lower in closed loop."""

    def budget(self, picture: Picture, one_shot_limit: int) -> Budget:
        usual = one_shot_limit if picture.one_shot else _CLOSED_LOOP_WORK
        return Budget(self.work_limit or usual, self.time_limit_s)


class RfLegOptions(ClusterOptions):
    rate_deg: PositiveFloat = 2.0
    """The learning rate η at the start of a descent."""
    rate_up: Annotated[float, Field(gt=1)] = 1.5
    rate_down: Annotated[float, Field(gt=0, lt=1)] = 0.5
    stop_gain_nm: NonNegativeFloat = 1e-7
    slow_gain_nm: NonNegativeFloat = 1e-3
    steps: PositiveInt = 60
    """The most steps of one descent."""
    restarts: NonNegativeInt = 20
    """How often the flights still in conflict start again from random angles."""
