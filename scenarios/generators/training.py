"""Traffic to learn from: a crowd that meets once, and is the same size throughout."""

import cmath
import math
from typing import Annotated

import numpy as np
from pydantic import Field

from airspace.units import SECONDS_PER_HOUR
from scenarios.generators.synthetic import straight_flight
from scenarios.model.keys import FlightSpec
from scenarios.scenario import Scenario

_FLIGHT_S = 900.0
_LOWEST_LEVEL = 340
# The disc grows with the aircraft of one level, so that each has about one conflict.
_RADIUS_NM = 13.0
# Nobody starts in a conflict that there is no time to resolve.
_CLEAR_NM, _CLEAR_S = 8.0, 120.0


def sector(
    rng: np.random.Generator,
    aircraft: int = 16,
    *,
    levels: Annotated[int, Field(ge=1, le=10)] = 3,
) -> Scenario:
    """Straight flights of 15 minutes from all sides, each half-way at a random point of a disc."""
    radius_nm = _RADIUS_NM * math.sqrt(max(1.0, aircraft / levels))
    usable = tuple(range(_LOWEST_LEVEL, _LOWEST_LEVEL + 10 * levels, 10))
    placed: dict[int, list[tuple[complex, complex]]] = {level: [] for level in usable}
    flights: list[FlightSpec] = []
    while len(flights) < aircraft:
        out, around, course, pace, height = rng.random(5).tolist()
        level, speed_kt = usable[int(height * levels)], round(420 + 60 * pace)
        velocity = cmath.rect(speed_kt / SECONDS_PER_HOUR, math.tau * course)
        middle = cmath.rect(radius_nm * math.sqrt(out), math.tau * around)
        start = middle - velocity * _FLIGHT_S / 2
        if all(_is_clear(at - start, moving - velocity) for at, moving in placed[level]):
            placed[level].append((start, velocity))
            end, callsign = start + velocity * _FLIGHT_S, f"S{len(flights) + 1}"
            flights.append(straight_flight(callsign, start, end, level, speed_kt))
    return Scenario(levels=usable, flights=tuple(flights))


def _is_clear(apart: complex, velocity: complex) -> bool:
    closest_s = -(apart / velocity).real if velocity else 0.0
    return abs(apart + velocity * min(max(closest_s, 0.0), _CLEAR_S)) >= _CLEAR_NM


FAMILIES = {"sector": sector}
