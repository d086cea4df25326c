"""The two benchmark families of Cafieri and Rey, section 5.1."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from scenarios.endless_tracks import Vectors, sufficient_lengths_nm
from scenarios.generators.synthetic import straight_flight
from scenarios.model.fields import Speed
from scenarios.scenario import Scenario

Size = Annotated[float, Field(ge=1, le=10_000)]

_LEVEL = 350
_SEPARATION_NM = 5.0


def random_circle(
    rng: np.random.Generator,
    aircraft: int = 20,
    *,
    radius_nm: Size | None = None,
    deviation_deg: Annotated[float, Field(ge=0, le=180)] = 30.0,
    speed_kt: Speed = 400.0,
) -> Scenario:
    """On a circle, bound near its centre. The radius is 100 NM up to 10 aircraft, then 200 NM."""
    radius_nm = radius_nm or (100.0 if aircraft <= 10 else 200.0)
    outward: Vectors = np.exp(1j * math.tau * np.arange(aircraft) / aircraft)
    turn = np.exp(1j * np.radians(rng.uniform(-deviation_deg, deviation_deg, aircraft)))
    return _on_one_level(radius_nm * outward, -outward * turn, speed_kt, 2 * radius_nm)


def random_trajectories(
    rng: np.random.Generator, aircraft: int = 20, *, side_nm: Size = 100.0, speed_kt: Speed = 400.0
) -> Scenario:
    """Anywhere in a square, on any heading, so some diverge and some start too close."""
    starts = rng.uniform(0, side_nm, (aircraft, 2)) @ np.array([1, 1j])
    directions = np.exp(1j * rng.uniform(0, math.tau, aircraft))
    return _on_one_level(starts, directions, speed_kt, side_nm)


def _on_one_level(
    starts: Vectors, directions: Vectors, speed_kt: float, shortest_nm: float
) -> Scenario:
    lengths_nm = sufficient_lengths_nm(starts, speed_kt * directions, _SEPARATION_NM, shortest_nm)
    routes = zip(starts.tolist(), (starts + lengths_nm * directions).tolist(), strict=True)
    flights = tuple(
        straight_flight(f"A{number}", start, end, _LEVEL, speed_kt)
        for number, (start, end) in enumerate(routes, 1)
    )
    return Scenario(levels=(_LEVEL,), separation_nm=_SEPARATION_NM, flights=flights)


FAMILIES = {"rcp": random_circle, "rtp": random_trajectories}
