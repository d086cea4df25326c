"""The case study of Gharibi and Clarke's Cluster & Disperse."""

from typing import Annotated

import numpy as np
from pydantic import Field

from scenarios.errors import InputError
from scenarios.generators.synthetic import straight_flight
from scenarios.model.fields import Speed
from scenarios.scenario import Scenario

_SPACING_NM = 5.4
_WIDTH, _HEIGHT = 10, 12
_SLOT_S = 72.0
_LOWEST_LEVEL = 300


def case_study(
    rng: np.random.Generator,
    aircraft: int = 320,
    *,
    levels: Annotated[int, Field(ge=1, le=60)] = 12,
    slots: Annotated[int, Field(ge=1, le=100_000)] = 50,
    speed_kt: Speed = 533.0,
) -> Scenario:
    """Between the edges of a 54 by 64.8 NM sector in an hour, all filed on one of 12 levels.

    Each of 40 points releases at most one flight in each of `slots` steps of 0.02 h.
    """
    edges = [
        *([complex(x, y) for x in range(1, _WIDTH)] for y in (0, _HEIGHT)),
        *([complex(x, y) for y in range(1, _HEIGHT)] for x in (0, _WIDTH)),
    ]
    points = [(side, _SPACING_NM * point) for side, edge in enumerate(edges) for point in edge]
    if aircraft > (releases := slots * len(points)):
        fault = f"{slots} slots hold at most {releases} flights; raise the option slots"
        raise InputError("family case-study", fault)
    flight_levels = tuple(range(_LOWEST_LEVEL, _LOWEST_LEVEL + 10 * levels, 10))
    flights = []
    for number, release in enumerate(sorted(rng.choice(releases, aircraft, replace=False)), 1):
        slot, place = divmod(int(release), len(points))
        side, start = points[place]
        exits = [point for other_side, point in points if other_side != side]
        flights.append(
            straight_flight(
                f"F{number}",
                start,
                exits[rng.integers(len(exits))],
                flight_levels[(levels - 1) // 2],
                speed_kt,
                entry_time_s=(slot + 1) * _SLOT_S,
            )
        )
    return Scenario(levels=flight_levels, flights=tuple(flights))


FAMILIES = {"case-study": case_study, "cluster-disperse": case_study}
