"""The options of `velocity-tuning`."""

from typing import Annotated, Literal

from pydantic import ConfigDict, Field, NonNegativeFloat, PositiveFloat, field_validator

from controllers import ControllerOptions

Method = Literal["violated-first", "branch-cut", "branch-cut-swap", "brute-force"]
Sorting = Literal["sum-of-wedges", "smallest-wedge", "incremental", "random"]
Callsigns = tuple[tuple[str, str], ...]


class VelocityTuningOptions(ControllerOptions):
    model_config = ConfigDict(coerce_numbers_to_str=True)

    method: Method = "violated-first"
    sorting: Sorting = "sum-of-wedges"
    components: bool = True
    """Whether each connected part of the branch graph is searched by itself."""
    priorities: Callsigns = ()
    """Pairs of callsigns. In each, the first is to pass before the second."""
    draw_pairs: Callsigns = ()
    """The pairs whose state spaces are drawn. By default, the most telling few."""
    lookahead_s: PositiveFloat = 1800.0
    """A change of speed needs time, so it looks this far even if the sector's probe does not."""
    margin_nm: NonNegativeFloat = 0.5
    """Added to the minimum in closed loop."""
    resume: bool = True
    work_limit: Annotated[int, Field(gt=0, le=10**18)] = 20_000_000
    """The most steps of a search, and about half those of a plan. A step enters one wedge."""
    time_limit_s: PositiveFloat | None = None

    @field_validator("priorities", "draw_pairs", mode="before")
    @classmethod
    def _are_pairs(cls, pairs: object) -> object:
        if not isinstance(pairs, list | tuple) or not all(
            isinstance(pair, list | tuple) and len(pair) == 2 and pair[0] != pair[1]
            for pair in pairs
        ):
            raise ValueError('give pairs of two callsigns, such as [["A", "B"], ["C", "A"]]')
        return pairs

    @field_validator("priorities")
    @classmethod
    def _agree(cls, pairs: Callsigns) -> Callsigns:
        for first, second in pairs:
            if (second, first) in pairs:
                raise ValueError(f"{first} and {second} cannot both pass first")
        return pairs
