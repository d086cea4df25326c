"""The options of `rf-leg`."""

import math
from collections.abc import Collection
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
# A conflict that a full search has left is seldom any easier at the next replan.
_RETRY_DIVISOR = 10


class ClusterOptions(ArcOptions):
    margin_nm: NonNegativeFloat = 0.625
    """s₀: the score counts events within the minimum plus this."""
    events_per_cluster: PositiveInt = 5
    """The divisor of (21)."""
    work_limit: PositiveInt | None = None
    """The most trial arcs for one plan. The default is far lower in closed loop."""

    def budget(
        self, picture: Picture, one_shot_limit: int, left: Collection[tuple[str, str]] = ()
    ) -> Budget:
        """`left` has the pairs that the last plan could not separate."""
        if picture.one_shot:
            return Budget(self.work_limit or one_shot_limit, self.time_limit_s)
        limit = self.work_limit or _CLOSED_LOOP_WORK
        if all(conflict.pair in left for conflict in picture.conflicts()):
            limit = math.ceil(limit / _RETRY_DIVISOR)
        return Budget(limit, self.time_limit_s)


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
