"""The plug-in interface."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict

from controllers.api.picture import Picture
from controllers.api.plan import Plan, Request

FORESIGHT = 2.0
"""For how many look-aheads a remedy or a resume should hold.

One that holds for the look-ahead alone merely puts the conflict off to the next replan.
"""


class ControllerOptions(BaseModel):
    """The base of a controller's typed options: a pydantic model with a default for each."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Controller(ABC):
    """A conflict-resolution strategy. Each sector of each run gets its own instance."""

    Options: ClassVar[type[ControllerOptions]] = ControllerOptions
    """Replace this with a subclass to take options. They arrive, validated, as `self.options`."""

    manoeuvres: ClassVar[tuple[str, ...]] = ()
    paper: ClassVar[str] = ""

    def __init__(self, **options: Any) -> None:
        self.options = self.Options(**options)

    @abstractmethod
    def plan(self, picture: Picture) -> Plan:
        """Called at each replan at which the sector owns an aircraft.

        If a clearance is turned down, it is called again at once with that aircraft not `movable`.
        """

    def review(self, request: Request, picture: Picture) -> bool:
        """Whether to accept another sector's request. By default: unless it adds a conflict."""
        after = picture.what_if(request.alongside, request.clearances)
        known = {conflict.pair for conflict in picture.conflicts_of(request.callsign)}
        return all(conflict.pair in known for conflict in after.conflicts_of(request.callsign))
