"""Places a scenario's metering restrictions on the map."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from airspace.intent.flight import Flight
from airspace.metering import FixMeter, HandoffMeter, LineMeter, Meter, Spacing
from airspace.surface import Globe, Surface
from airspace.units import Point
from airspace.volumes.sectors import Airspace
from scenarios.errors import InputError
from scenarios.model.keys import ScenarioKeys
from scenarios.model.metering import MeteringSpec

# A geographic line runs straight in latitude and longitude, as the edges of sectors do.
_STEP_DEG = 0.25
_SHORTEST_LINE_NM = 1e-3


def build_meters(
    scenario: ScenarioKeys, surface: Surface, airspace: Airspace, flights: Sequence[Flight]
) -> tuple[Meter, ...]:
    """Raises InputError for a restriction that names or lies at no real place."""
    faults = [
        f"metering {number}: {fault}"
        for number, spec in enumerate(scenario.metering, start=1)
        for fault in _faults(spec, scenario, surface)
    ]
    if faults:
        raise InputError(scenario.source, faults)
    meters: list[Meter] = []
    for number, spec in enumerate(scenario.metering, start=1):
        name = spec.label
        if any(meter.name == name for meter in meters):
            name += f" #{number}"
        spacing = Spacing(spec.minutes_in_trail, spec.miles_in_trail, spec.downstream_speed_kt)
        if spec.handoff:
            meters.append(HandoffMeter(name, spacing, spec.handoff, airspace))
        elif spec.across:
            meters.append(LineMeter(name, spacing, _path(spec, scenario, surface)))
        else:
            meters.append(FixMeter(name, spacing, _path(spec, scenario, surface)[0], flights))
    return tuple(meters)


def _faults(spec: MeteringSpec, scenario: ScenarioKeys, surface: Surface) -> Iterator[str]:
    sectors = dict.fromkeys(sector.name for sector in scenario.sectors)
    for name in spec.handoff or ():
        if name not in sectors:
            yield f"there is no sector {name}{_choices(list(sectors))}"
    unknown = [one for one in spec.places if isinstance(one, str) and one not in scenario.fixes]
    for name in unknown:
        yield f"there is no fix {name}{_choices(list(scenario.fixes))}"
    if unknown or spec.handoff:
        return
    if isinstance(surface, Globe):
        for lat, lon in _positions(spec, scenario):
            if abs(lat) > 90 or abs(lon) > 360:
                yield f"[{lat:g}, {lon:g}] is no [lat, lon], and the scenario is geographic"
                return
    path = _path(spec, scenario, surface)
    if isinstance(surface, Globe) and not all(surface.reaches(*point) for point in path):
        yield "it is on the far side of the globe from the traffic"
    elif spec.across and math.dist(path[0], path[-1]) < _SHORTEST_LINE_NM:
        yield "the line has no length"


def _choices(names: Sequence[str]) -> str:
    if not names:
        return "; the scenario has none"
    return f"; choose from {', '.join(names[:12])}{', ...' * (len(names) > 12)}"


def _positions(spec: MeteringSpec, scenario: ScenarioKeys) -> list[Point]:
    return [scenario.fixes[one] if isinstance(one, str) else one for one in spec.places]


def _path(spec: MeteringSpec, scenario: ScenarioKeys, surface: Surface) -> list[Point]:
    """The map points of a fix or along a line."""
    points = np.array(_positions(spec, scenario), dtype=float)
    if spec.across and isinstance(surface, Globe):
        points[:, 1] = np.unwrap(points[:, 1], period=360)
        steps = math.ceil(np.ptp(points, axis=0).max() / _STEP_DEG)
        points = np.linspace(points[0], points[1], max(steps, 1) + 1)
    x_nm, y_nm = surface.to_map(points[:, 0], points[:, 1])
    return list(zip(x_nm.tolist(), y_nm.tolist(), strict=True))
