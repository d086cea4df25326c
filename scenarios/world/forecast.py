"""Places a scenario's forecast wind on the map."""

import cmath
from collections import defaultdict
from collections.abc import Sequence

from airspace.surface import Surface
from airspace.units import Point, direction_of, feet_of
from airspace.wind import Profile, Wind, forecast
from scenarios.model.wind import WindSpec


def build_forecast(specs: Sequence[WindSpec], surface: Surface) -> Wind | None:
    by_place: dict[Point | None, dict[float, complex]] = defaultdict(dict)
    for spec in specs:
        velocity_kt = cmath.rect(spec.speed_kt, direction_of(spec.from_deg + 180))
        by_place[spec.at][feet_of(spec.flight_level or 0)] = velocity_kt
    profiles = []
    for place, levels in by_place.items():
        x_nm, y_nm = map(float, surface.to_map(*place)) if place else (0.0, 0.0)
        altitudes_ft = sorted(levels)
        profiles.append(Profile((x_nm, y_nm), altitudes_ft, [levels[one] for one in altitudes_ft]))
    return forecast(profiles, surface) if any(spec.speed_kt for spec in specs) else None
