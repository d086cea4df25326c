"""The options of `subliminal`."""

from typing import Annotated, Any, Literal

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    model_validator,
)

from controllers import ControllerOptions


class SubliminalOptions(ControllerOptions):
    objective: Literal["pairs", "aircraft"] = "pairs"
    """The most separated pairs (Models 1 and 2), or the largest conflict-free set (3 and 4)."""
    divergence: bool = True
    """False gives Models 1 and 3, which count a conflict in the past as a conflict."""
    method: Literal["exact", "greedy"] = "exact"
    """`greedy` is Algorithm 3. It seeks a conflict-free set, so its objective is `aircraft`."""

    # The range (13) of each speed, in per cent of the nominal one.
    slowest_pct: Annotated[float, Field(ge=-50, le=0)] = -6.0
    fastest_pct: Annotated[float, Field(ge=0, le=50)] = 3.0

    lookahead_s: PositiveFloat = 1800.0
    """Small changes need time, so it looks this far ahead even if the sector's probe does not."""
    margin_nm: NonNegativeFloat = 0.5
    """Added to the minimum in closed loop, where speeds take time to change."""
    resume: bool = True
    node_limit: PositiveInt = 10_000
    least_change_node_limit: NonNegativeInt = 2000
    """For the choice among optimal plans. 0 takes any of them, as the paper does."""
    work_limit: PositiveInt | None = None
    """Nodes times rows, over one plan's searches. By default 3,000,000; in closed loop 100,000."""
    time_limit_s: PositiveFloat | None = None

    @model_validator(mode="before")
    @classmethod
    def _greedy_counts_aircraft(cls, given: Any) -> Any:
        greedy = isinstance(given, dict) and given.get("method") == "greedy"
        return {"objective": "aircraft", **given} if greedy else given
