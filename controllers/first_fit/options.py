"""The options of `first-fit`."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, NonNegativeInt

from controllers.toolkit.arcs.limits import LevelOptions


class FirstFitOptions(LevelOptions):
    arc_step_deg: Annotated[float, Field(ge=0.5)] = 5.0
    level_cost_pct: NonNegativeFloat = 0.01
    """What 1,000 ft of level change costs, in per cent of the flight's path."""
    margin_nm: NonNegativeFloat = 0.3
    """Added to the minimum in closed loop, unless that leaves a conflict."""
    work_limit: NonNegativeInt = 200_000
    """The most moves of the local search. With 0 the plan is the first fit alone."""
    resume: bool = True
