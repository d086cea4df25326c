"""Traffic that belongs to no one paper: a circle, and random straight flights."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from scenarios import limits
from scenarios.errors import InputError
from scenarios.generators.appearing import Passage, separated
from scenarios.model.fields import Level, Speed
from scenarios.model.keys import FlightSpec, Leg
from scenarios.scenario import Scenario

_CRUISE_LEVELS = tuple(range(290, 391, 10))


def straight_flight(
    callsign: str, start: complex, end: complex, level: float, speed_kt: float, **more: object
) -> FlightSpec:
    """A flight between two points given as x + iy."""
    route = [Leg(to=(round(point.real, 9), round(point.imag, 9))) for point in (start, end)]
    fields = {"callsign": callsign, "flight_level": level, "speed_kt": speed_kt, "route": route}
    return FlightSpec.model_validate(fields | more)


def circle(
    rng: np.random.Generator,
    aircraft: int = 8,
    *,
    radius_nm: PositiveFloat = 100.0,
    jitter_nm: NonNegativeFloat = 0.0,
    speed_kt: Speed = 450.0,
    flight_level: Level = 350,
) -> Scenario:
    """Evenly spaced on a circle, on one level, each bound for the opposite point."""
    places = radius_nm * np.exp(1j * math.tau * np.arange(aircraft) / aircraft)
    starts = places + rng.uniform(-jitter_nm, jitter_nm, (aircraft, 2)) @ np.array([1, 1j])
    flights = tuple(
        straight_flight(f"C{number}", start, -place, flight_level, speed_kt)
        for number, (start, place) in enumerate(
            zip(starts.tolist(), places.tolist(), strict=True), 1
        )
    )
    return Scenario(levels=(flight_level,), flights=flights)


def random_traffic(
    rng: np.random.Generator,
    aircraft: int = 50,
    *,
    hours: Annotated[float, Field(ge=0, le=1000)] = 1.0,
    density: PositiveFloat = 50.0,
) -> Scenario:
    """Straight flights across a square on FL290-390, with `aircraft` in the air for `hours`.

    `density` is in aircraft per (250 NM)². Each flight that leaves is replaced at the edge.
    One that would appear too close to another takes the nearest level that is free.
    """
    side_nm = 250 * math.sqrt(aircraft / density)
    passages: list[Passage] = []
    for place in range(aircraft):
        time_s = 0.0
        start = complex(*rng.uniform(0, side_nm, 2))
        direction = complex(np.exp(1j * rng.uniform(0, math.tau)))
        while True:
            length_nm = max(1.0, to_edge_nm(start, direction, side_nm))
            level, speed_kt = int(rng.choice(_CRUISE_LEVELS)), round(rng.uniform(420, 480), 1)
            end = start + length_nm * direction
            passages.append(Passage(place, time_s, start, end, speed_kt, level))
            if len(passages) > limits.FLIGHTS:
                raise InputError("family random", limits.too_many("flight", limits.FLIGHTS))
            time_s = round(time_s + 3600 * length_nm / speed_kt, 3)
            if time_s >= 3600 * hours:
                break
            # Entering by the cosine law keeps the density even across the square.
            inward = 1j ** int(rng.integers(4))
            start = side_nm * (0.5 + 0.5j + inward * complex(-0.5, rng.uniform(-0.5, 0.5)))
            direction = inward * complex(np.exp(1j * math.asin(rng.uniform(-1, 1))))
    flights = tuple(
        straight_flight(
            f"R{number}", one.start, one.end, one.level, one.speed_kt, entry_time_s=one.entry_s
        )
        for number, one in enumerate(separated(passages, _CRUISE_LEVELS), 1)
    )
    return Scenario(levels=_CRUISE_LEVELS, airborne_at_start=True, flights=flights)


def to_edge_nm(start: complex, direction: complex, side_nm: float) -> float:
    """How far it is to the edge of the square from 0 to `side_nm`."""
    axes = ((start.real, direction.real), (start.imag, direction.imag))
    return min((side_nm * (step > 0) - at) / step for at, step in axes if step)


FAMILIES = {"circle": circle, "random": random_traffic}
