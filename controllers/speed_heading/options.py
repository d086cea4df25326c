"""The options of `speed-heading`."""

from typing import Annotated

from pydantic import Field, NonNegativeFloat, PositiveInt

from controllers import ControllerOptions
from controllers.toolkit.joint.limits import Limits


class SpeedHeadingOptions(ControllerOptions):
    heading_weight: Annotated[float, Field(ge=0.001, le=0.999)] = 0.5
    """The w of w θ² + (1 − w)(1 − q)²."""
    max_turn_deg: Annotated[float, Field(ge=0, le=90)] = 30.0
    min_speed_ratio: Annotated[float, Field(gt=0, le=1)] = 0.94
    max_speed_ratio: Annotated[float, Field(ge=1, le=2)] = 1.03
    """Of the planned speed. The aircraft's own limits hold too."""
    levels: bool = True
    """Whether it may change levels where speeds and headings are not enough."""
    margin_nm: NonNegativeFloat = 0.4
    """Added to the minimum in the closed loop, besides the picture's stated error."""
    work_limit: PositiveInt = 250_000
    """For a one-shot plan. Each cluster of a replan gets a twentieth of it."""

    @property
    def limits(self) -> Limits:
        return Limits(
            self.heading_weight, self.max_turn_deg, self.min_speed_ratio, self.max_speed_ratio
        )
