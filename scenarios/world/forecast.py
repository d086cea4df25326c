"""Places a scenario's forecast wind on the map."""

import cmath
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from airspace.intent.flight import Flight
from airspace.surface import Globe, Surface
from airspace.units import Point, direction_of, feet_of
from airspace.wind import Profile, Wind, forecast, gridded
from scenarios.model.keys import ScenarioKeys
from scenarios.model.wind import WindSpec, utc_text
from scenarios.text.messages import printable
from scenarios.weather.cuts import Cut
from scenarios.weather.source import cut_for
from scenarios.world.coverage import beyond_notes, need_of


class Weather(NamedTuple):
    """The forecast, and the part of a file that it comes from, if it does."""

    wind: Wind | None = None
    cut: Cut | None = None

    def notes(self, scenario: ScenarioKeys, flights: Sequence[Flight]) -> list[str]:
        """What was assumed in reading the file, and where these flights get beyond it."""
        if not self.cut:
            return []
        notes = list(self.cut.notes)
        if self.cut.start_utc and not scenario.start_utc:
            start = utc_text(self.cut.start_utc)
            notes.append(
                f"there is no start_utc, so the run starts at the file's first time, {start}"
            )
        notes += beyond_notes(self.cut, [flight for flight in flights if not flight.recorded])
        name = printable(Path(scenario.wind_file or "").name)
        return [f"{name}: {note}" for note in notes]


STILL = Weather()


def build_weather(scenario: ScenarioKeys, surface: Surface, levels: Sequence[float]) -> Weather:
    """Raises InputError for a wind file that cannot be used."""
    if not (scenario.wind_file and isinstance(surface, Globe)):
        return Weather(build_forecast(scenario.wind, surface))
    cut = cut_for(scenario, need_of(scenario, surface, levels))
    return Weather(gridded(cut.grid, surface), cut)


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
