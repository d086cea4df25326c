"""TCAS's risk ratio: near collisions with it over those without, on the same random encounters.

python benchmarks/tcas.py [ENCOUNTERS]
"""

import math
import sys

import numpy as np
from comparison import print_table

from scenarios import Scenario
from simulator import run
from simulator.montecarlo import intervals

MEET_S = 120.0
PILOTS = {
    "Both follow as the standard pilot": {},
    "As in `rvsm`: late, and one in ten not at all": {
        "ra_delay_sd_s": 3,
        "ra_ignored_probability": 0.1,
    },
}


def random_flight(callsign, rng, heading, meets_at, meets_ft):
    """Half are level. The rest climb or descend all the way, at 500 to 3,000 ft/min."""
    speed_kt = rng.uniform(380, 500)
    half_way = speed_kt * MEET_S / 3600 * np.array([math.sin(heading), math.cos(heading)])
    rate_fpm = rng.choice([0, 0, -1, 1]) * rng.uniform(500, 3000)
    first, last = (round(meets_ft + sign * rate_fpm * MEET_S / 60) / 100 for sign in (-1, 1))
    return {
        "callsign": callsign,
        "flight_level": first,
        "speed_kt": speed_kt,
        "climb_rate_fpm": abs(rate_fpm) or 1500,
        "route": [
            (meets_at - half_way).tolist(),
            {"to": (meets_at + half_way).tolist(), "flight_level": last},
        ],
    }


def encounter(seed):
    """Within 500 ft horizontally and 1,000 ft vertically, so that TCAS can do harm too."""
    rng = np.random.default_rng(seed)
    heading, aside = rng.uniform(0.25, 2 * math.pi - 0.25), rng.uniform(-0.05, 0.05, 2)
    return [
        random_flight("A", rng, 0.0, np.zeros(2), 33_000),
        random_flight("B", rng, heading, aside, 33_000 + rng.uniform(-1000, 1000)),
    ]


def near_collisions(count, errors, nets):
    settings = {"uncertainty": {"altimetry_sd_ft": 55, "tails": "laplace", **errors}}
    found = 0
    for seed in range(count):
        traffic = Scenario(flights=encounter(seed), safety_nets=nets, **settings)
        found += run(traffic, "none", seed=seed).summary["near_collisions"]
    return found


def main(count):
    without = near_collisions(count, {}, [])
    rows = []
    for pilots, errors in PILOTS.items():
        left = near_collisions(count, errors, ["tcas"])
        high = intervals.proportion(left, count).high * count / without
        rows.append([pilots, str(without), str(left), f"{left / without:.3f}", f"{high:.3f}"])
    print_table(["Pilots", "Without TCAS", "With", "Risk ratio", "At most (95%)"], rows)


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 3000)
