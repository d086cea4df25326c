"""The forecast wind as a scenario states it, and on the map."""

import cmath
from collections import defaultdict
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from airspace.surface import Surface
from airspace.units import FEET_PER_LEVEL, Point, direction_of
from airspace.wind import Forecast, Profile
from scenarios.fields import Level, Model, Number, Position


class WindSpec(Model):
    """The wind at one place and level. Alone, it holds everywhere."""

    from_deg: Annotated[Number, Field(ge=0, le=360)]
    speed_kt: Annotated[Number, Field(ge=0, le=500)]
    at: Position | None = None
    flight_level: Level | None = None


def build_forecast(specs: Sequence[WindSpec], surface: Surface) -> Forecast | None:
    by_place: dict[Point | None, dict[float, complex]] = defaultdict(dict)
    for spec in specs:
        velocity_kt = cmath.rect(spec.speed_kt, direction_of(spec.from_deg + 180))
        by_place[spec.at][(spec.flight_level or 0) * FEET_PER_LEVEL] = velocity_kt
    profiles = []
    for place, levels in by_place.items():
        x_nm, y_nm = map(float, surface.to_map(*place)) if place else (0.0, 0.0)
        altitudes_ft = sorted(levels)
        profiles.append(Profile((x_nm, y_nm), altitudes_ft, [levels[one] for one in altitudes_ft]))
    return Forecast(profiles, surface) if any(spec.speed_kt for spec in specs) else None
