"""The part of a flight that all its clearances, and the belief in it, have in common."""

from dataclasses import dataclass

from airspace.intent import steering
from airspace.intent.plans import FlightPlan
from airspace.lazy import lazy
from airspace.motion import STILL_AIR, Conditions
from airspace.surface import Surface
from airspace.trajectory import Trajectory, exit_altitude_ft
from airspace.units import Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Filing:
    """What no clearance changes about a flight."""

    plan: FlightPlan
    surface: Surface
    track: Floats
    """The ground track of the filed route."""
    planned: Trajectory
    """What it would fly with no clearance."""
    conditions: Conditions = STILL_AIR
    recorded: bool = False
    """A recorded flight replays its reports and takes no clearance."""
    open_ended: bool = False
    """Whether it may hold a heading for ever, as in a one-shot plan, and so miss its exit."""
    forecast: "Filing | None" = None
    """The same flight in the forecast, if these conditions are others."""

    def flown_in(self, conditions: Conditions, planned: Trajectory) -> "Filing":
        """This forecast in other conditions. It shares what has been worked out of the intent."""
        filing = object.__new__(Filing)
        vars(filing).update(vars(self), conditions=conditions, planned=planned, forecast=self)
        return filing

    @lazy
    def exit_ft(self) -> float:
        """Where it is forecast to leave. That is intent, so a pilot's errors do not move it."""
        if self.forecast:
            return self.forecast.exit_ft
        return exit_altitude_ft(self.planned)

    @lazy
    def guidance(self) -> steering.Guidance:
        if self.forecast:
            return self.forecast.guidance
        return steering.Guidance(self.plan, self.surface, self.track)
