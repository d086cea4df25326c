"""The options of `geometric`."""

from typing import Annotated, Literal

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from controllers import ControllerOptions


class GeometricOptions(ControllerOptions):
    rho: Annotated[float, Field(ge=1e-3, le=1e3)] = 1.0
    """The weight of heading changes against speed changes in (37)."""
    max_turn_deg: Annotated[float, Field(ge=0.01, le=60)] = 15.0
    """The largest heading change of phase II, from where phase I left the heading."""
    method: Literal["iterated", "paper"] = "iterated"
    """`paper` solves one program, with the first choice of sides for every pair."""
    rounds: PositiveInt | None = None
    """The most programs in one search. By default 60 for a single plan, and 15 in closed loop."""
    refinements: NonNegativeInt = 3
    """The programs that improve a plan once it is safe, each over a narrower interval."""
    margin_nm: NonNegativeFloat = 1.0
    margin_s: NonNegativeFloat = 6.0
    """Added to the minimum and to each gap in closed loop, where manoeuvres take time."""
    reoptimise_s: PositiveFloat = 600.0
    """In closed loop, how often a plan that is still safe is optimised again."""
