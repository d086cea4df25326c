"""The plug-in interface."""

from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

from pydantic import BaseModel, ConfigDict

from airspace.lazy import lazy
from controllers.api.picture import Picture
from controllers.api.plan import Plan, Request

FORESIGHT = 2.0
"""For how many look-aheads a remedy or a resume should hold.

One that holds for the look-ahead alone merely puts the conflict off to the next replan.
"""

# Flying a trajectory again from a later point moves it by less than this.
_NOISE_NM = 1e-5


class ControllerOptions(BaseModel):
    """The base of a controller's typed options: a pydantic model with a default for each."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


class Controller(ABC):
    """A conflict-resolution strategy. Each sector of each run gets its own instance."""

    Options: ClassVar[type[ControllerOptions]] = ControllerOptions
    """Replace this with a subclass to take options. They arrive, validated, as `self.options`."""

    manoeuvres: ClassVar[tuple[str, ...]] = ()
    """What it changes, such as "speed" or "level", for `atcsim controllers` to list."""
    paper: ClassVar[str] = ""
    """The paper that it implements, if any."""

    def __new__(cls, *arguments: Any, **options: Any) -> Self:
        # Kept here, so that they survive an `__init__` that does not pass them on.
        controller = super().__new__(cls)
        declared = getattr(cls.Options, "model_fields", ())
        if given := {key: value for key, value in options.items() if key in declared}:
            vars(controller)["_given_options"] = given
        return controller

    def __init__(self, settled: ControllerOptions | None = None, /, **options: Any) -> None:
        given = vars(self).pop("_given_options", {}) | dict(settled or {})
        self.options = self.Options(**given | options)

    if not TYPE_CHECKING:

        @lazy
        def options(self):
            """Its validated `Options`."""
            return self.Options(**vars(self).get("_given_options", {}))

    @abstractmethod
    def plan(self, picture: Picture) -> Plan:
        """Called at each replan at which the sector owns an aircraft.

        If a clearance is turned down, it is called again at once with that aircraft not `movable`.
        """

    def review(self, request: Request, picture: Picture) -> bool:
        """Whether to accept another sector's request.

        By default it does, unless that adds a conflict or deepens one.
        """
        before_nm = _least_distances_nm(picture, request.callsign)
        after = picture.what_if(request.alongside, request.clearances)
        return all(
            pair in before_nm and distance_nm >= before_nm[pair] - _NOISE_NM
            for pair, distance_nm in _least_distances_nm(after, request.callsign).items()
        )


def _least_distances_nm(picture: Picture, callsign: str) -> dict[tuple[str, str], float]:
    least_nm: dict[tuple[str, str], float] = {}
    for conflict in picture.conflicts_of(callsign):
        distance_nm = conflict.least_distance_nm
        least_nm[conflict.pair] = min(distance_nm, least_nm.get(conflict.pair, distance_nm))
    return least_nm
