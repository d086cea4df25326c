"""The options of `layered`."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveInt

from controllers import ControllerOptions


class LayeredOptions(ControllerOptions):
    margin_nm: NonNegativeFloat = 0.4
    """Added to the minimum even when the picture is exact."""
    sigmas: NonNegativeFloat = 3.0
    """How many standard deviations of the picture's stated error the margins cover."""
    max_turn_deg: Annotated[float, Field(ge=0, le=90)] = 90.0
    resume: bool = True
    keep_exit_levels: bool = True
    """Whether a missed exit level is a cost, which may be worth a detour."""
    trial_limit: PositiveInt = 50_000
    """The most trial trajectories that one plan may try."""
