"""The traffic of Le Ny and Pappas (2010), rebuilt from their prose."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat

from scenarios.errors import InputError
from scenarios.generators.synthetic import straight_flight
from scenarios.model.fields import Speed
from scenarios.model.metering import MeteringSpec
from scenarios.scenario import Scenario

_LEVEL = 350
_FIX = (500.0, 200.0)
_DRAWS = 1000
_Minutes = Annotated[float, Field(ge=0, le=10_000)]


def merge(
    rng: np.random.Generator,
    aircraft: int = 6,
    *,
    minutes_in_trail: _Minutes = 0.0,
    separation_nm: Annotated[float, Field(ge=0.001, le=1000)] = 10.0,
) -> Scenario:
    """Le Ny and Pappas, Figure 7: from a 100 by 400 NM box to one metered fix.

    A `minutes_in_trail` of 0 means the paper's 10, or an hour shared among more than six aircraft.
    """
    flights = []
    for number, start in enumerate(_scattered(rng, aircraft, 100, 400, separation_nm), 1):
        slowest_kt = 200.0 if number % 2 else 250.0
        envelope = {"min_speed_kt": slowest_kt, "max_speed_kt": slowest_kt + 100}
        flights.append(
            straight_flight(f"M{number}", start, complex(*_FIX), _LEVEL, 300.0, **envelope)
        )
    gap = minutes_in_trail or min(10.0, 60 / aircraft)
    return Scenario(
        levels=(_LEVEL,),
        separation_nm=separation_nm,
        metering=(MeteringSpec(name="FIX", at=_FIX, minutes_in_trail=gap),),
        flights=tuple(flights),
    )


def square(
    rng: np.random.Generator,
    aircraft: int = 20,
    *,
    side_nm: Annotated[float, Field(gt=0, le=10_000)] = 300.0,
    apart_nm: NonNegativeFloat = 30.0,
    length_nm: Annotated[float, Field(ge=1, le=10_000)] = 600.0,
) -> Scenario:
    """Le Ny and Pappas, Figure 10: random places, headings and speeds in a square."""
    envelope = {"min_speed_kt": 180.0, "max_speed_kt": 300.0}
    flights = []
    for number, start in enumerate(_scattered(rng, aircraft, side_nm, side_nm, apart_nm), 1):
        end = start + length_nm * complex(np.exp(1j * rng.uniform(0, math.tau)))
        speed_kt = round(rng.uniform(180, 300), 3)
        flights.append(straight_flight(f"S{number}", start, end, _LEVEL, speed_kt, **envelope))
    return Scenario(levels=(_LEVEL,), flights=tuple(flights))


def metered_flows(
    rng: np.random.Generator,
    aircraft: Annotated[int, Field(le=200)] = 14,
    *,
    lines: Annotated[int, Field(ge=1, le=2)] = 1,
    minutes_in_trail: Annotated[PositiveFloat, Field(le=10_000)] = 6.0,
    apart_nm: Annotated[float, Field(gt=0, le=100)] = 20.0,
    jitter_nm: Annotated[float, Field(ge=0, le=100)] = 0.0,
    speed_kt: Annotated[Speed, Field(ge=2, le=4000)] = 240.0,
) -> Scenario:
    """Le Ny and Pappas, Figures 12 and 13: two crossing flows, with one or both metered.

    The flows mirror each other in the diagonal, so each aircraft meets its image.
    """
    count = math.ceil(aircraft / 2)
    axis_nm = 100 + count * apart_nm
    line_nm = axis_nm + 200
    envelope = {"min_speed_kt": 0.75 * speed_kt, "max_speed_kt": 1.25 * speed_kt}
    flights = []
    for number in range(aircraft):
        place, eastbound = divmod(number, 2)
        start = complex(axis_nm, (count - 1 - place) * apart_nm)
        start += complex(*rng.uniform(-jitter_nm, jitter_nm, 2))
        ends = start, complex(axis_nm, line_nm + 100)
        near, far = (complex(end.imag, end.real) if eastbound else end for end in ends)
        callsign = f"{'NE'[eastbound]}{place + 1}"
        flights.append(straight_flight(callsign, near, far, _LEVEL, speed_kt, **envelope))
    north = (axis_nm - 100, line_nm), (axis_nm + 100, line_nm)
    east = (line_nm, axis_nm - 100), (line_nm, axis_nm + 100)
    metering = [
        MeteringSpec(name=name, across=line, minutes_in_trail=minutes_in_trail)
        for name, line in (("NORTH", north), ("EAST", east))
    ]
    return Scenario(levels=(_LEVEL,), metering=tuple(metering[:lines]), flights=tuple(flights))


def _scattered(
    rng: np.random.Generator, count: int, width_nm: float, height_nm: float, apart_nm: float
) -> list[complex]:
    """Uniform in a box. A point too near an earlier one is drawn again."""
    points: list[complex] = []
    for _ in range(count):
        for _ in range(_DRAWS):
            point = complex(*rng.uniform(0, (width_nm, height_nm)).round(3))
            if all(abs(point - other) > apart_nm for other in points):
                points.append(point)
                break
        else:
            raise InputError(
                "aircraft",
                f"only {len(points)} of {count} could be placed {apart_nm:g} NM apart in "
                f"{width_nm:g} by {height_nm:g} NM",
            )
    return points


FAMILIES = {"merge": merge, "square": square, "metered-flows": metered_flows}
