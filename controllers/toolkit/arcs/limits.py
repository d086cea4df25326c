"""Which arcs and levels a flight may be given."""

import math
from typing import Annotated

from pydantic import Field, NonNegativeInt, PositiveFloat, field_validator

from controllers import Aircraft, ControllerOptions, Picture, Plan
from controllers.pieces import Pieces

ArcLimit = Annotated[float, Field(ge=0, le=90)]

# A real climb goes to one of this many nearest other levels.
CLIMB_CHOICES = 6


class ArcOptions(ControllerOptions):
    max_arc_deg: ArcLimit = 25.0
    """The bound on half the arc's angle, to either side."""
    arc_limits: dict[str, ArcLimit] = Field(default={})
    """Bounds of single flights in its place, by callsign."""
    time_limit_s: PositiveFloat | None = None

    @field_validator("arc_limits", mode="before")
    @classmethod
    def _from_pairs(cls, value: object) -> object:
        if not isinstance(value, list):
            return value
        if not all(isinstance(pair, list | tuple) and len(pair) == 2 for pair in value):
            raise ValueError('write it as [["CALLSIGN", degrees], ...]')
        return {str(callsign): limit for callsign, limit in value}

    def arc_limit_deg(self, callsign: str) -> float:
        return self.arc_limits.get(callsign, self.max_arc_deg)

    def warn_of_unknown_callsigns(self, picture: Picture, plan: Plan) -> None:
        """Only a picture of the whole scenario can show that a callsign is misspelt."""
        unknown = [callsign for callsign in self.arc_limits if callsign not in picture]
        if unknown and picture.one_shot:
            plan.warn(f"arc_limits names no flight of this scenario: {', '.join(unknown)}")


class LevelOptions(ArcOptions):
    max_level_change: NonNegativeInt | None = None
    """How many thousand feet a flight may be from the level that it filed."""

    def open_levels(self, aircraft: Aircraft) -> list[float]:
        """The levels that it may be given, the nearest first."""
        if not can_move(aircraft):
            return []
        filed = aircraft.fixes[0].flight_level
        if aircraft.announced:
            filed = aircraft.flight_plan.route[0].flight_level
        reach = math.inf if self.max_level_change is None else 10 * self.max_level_change
        levels = [level for level in aircraft.levels if abs(level - filed) <= reach]
        return sorted(levels, key=lambda level: (abs(level - aircraft.flight_level), -level))


def can_move(aircraft: Aircraft) -> bool:
    """Ring aircraft are left to their owners, who are shown the same conflicts."""
    return aircraft.own and aircraft.movable and aircraft.responds_at_s < aircraft.trajectory.end_s


def jumps_levels(aircraft: Aircraft) -> bool:
    """Whether it would be on a new level at once, with no climb through the others."""
    return aircraft.announced or aircraft.flight_plan.performance.instant


def steady_altitude_ft(aircraft: Aircraft) -> float | None:
    """The altitude at which it flies from now to its exit, if there is only one."""
    pieces = Pieces(aircraft.trajectory, aircraft.responds_at_s)
    varies = pieces.climb_ft_s.any() or (pieces.altitude_ft != aircraft.altitude_ft).any()
    return None if varies else aircraft.altitude_ft
