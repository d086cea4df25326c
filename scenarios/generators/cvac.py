"""The testbed of Alonso-Ayuso, Escudero and Martín-Campo, section 5.2. The sizes are ours."""

import math
from typing import Annotated

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.generators.synthetic import straight_flight, to_edge_nm
from scenarios.model.keys import FlightSpec, SectorSpec
from scenarios.scenario import Scenario

Size = Annotated[float, Field(ge=1, le=5000)]

_LOWEST_LEVEL = 290
_SPEEDS_KT = (400.0, 500.0)
_SEPARATION_NM = 5.0
_DRAWS = 1000


def testbed(
    rng: np.random.Generator,
    aircraft: int = 50,
    *,
    levels: Annotated[int, Field(ge=1, le=50)] = 10,
    side_nm: Size = 60.0,
    ring_nm: Size = 20.0,
) -> Scenario:
    """Uniform traffic in a square sector and its ring, with four sectors around it."""
    flight_levels = tuple(range(_LOWEST_LEVEL, _LOWEST_LEVEL + 10 * levels, 10))
    reach_nm = side_nm / 2 + ring_nm
    edge_nm = 3 * reach_nm
    taken: dict[int, list[complex]] = {level: [] for level in flight_levels}
    flights: list[FlightSpec] = []
    for number in range(1, aircraft + 1):
        for _ in range(_DRAWS):
            start, level = complex(*rng.uniform(-reach_nm, reach_nm, 2)), rng.choice(flight_levels)
            if all(abs(start - other) >= _SEPARATION_NM for other in taken[level]):
                break
        else:
            raise InputError("family cvac", f"{aircraft} aircraft do not fit; add levels or room")
        taken[level].append(start)
        direction = complex(np.exp(1j * rng.uniform(0, math.tau)))
        corner = complex(edge_nm, edge_nm)
        end = start + direction * to_edge_nm(start + corner, direction, 2 * edge_nm)
        speed_kt = round(rng.uniform(*_SPEEDS_KT), 1)
        flights.append(straight_flight(f"A{number}", start, end, int(level), speed_kt))
    return Scenario(
        levels=flight_levels,
        separation_nm=_SEPARATION_NM,
        ring_nm=ring_nm,
        sectors=_sectors(side_nm / 2, edge_nm),
        flights=tuple(flights),
    )


def _sectors(inner_nm: float, outer_nm: float) -> tuple[SectorSpec, ...]:
    """A square, and a trapezoid on each of its sides."""
    corners = [(-1, 1), (1, 1), (1, -1), (-1, -1)]
    inner, outer = ([(x * size, y * size) for x, y in corners] for size in (inner_nm, outer_nm))
    around = (
        SectorSpec(name=name, boundary=(inner[side - 1], outer[side - 1], outer[side], inner[side]))
        for side, name in enumerate(("WEST", "NORTH", "EAST", "SOUTH"))
    )
    return (SectorSpec(name="CENTRE", boundary=tuple(inner)), *around)


FAMILIES = {"cvac": testbed}
