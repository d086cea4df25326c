"""Flies the speed controllers where many losses cannot be prevented, and counts the harm done.

python benchmarks/no_harm.py [SPEC ...]
"""

import sys
from itertools import combinations

from controllers import SetSpeed
from scenarios import generate
from simulator import Simulation, run

SPECS = ("velocity-tuning", "fix-metering", "cvac", "subliminal")
SCENARIOS = [generate("t1", 8, seed=seed) for seed in range(20)]


def least_distances(result):
    least_nm = {}
    for loss in result.losses:
        pair = frozenset((loss.first, loss.second))
        least_nm[pair] = min(loss.least_distance_nm, least_nm.get(pair, loss.least_distance_nm))
    return least_nm


def hopeless_pairs(scenario):
    """How many pairs lose separation even alone, with one at top speed and one at its least."""
    picture, count = Simulation(scenario, "none").picture().looking_ahead(3600), 0
    for pair in combinations(picture, 2):
        alone = picture.limited_to(pair)
        count += not any(
            alone.is_clear(
                [
                    SetSpeed(fast.callsign, fast.max_speed_kt),
                    SetSpeed(slow.callsign, slow.min_speed_kt),
                ]
            )
            for fast, slow in (pair, pair[::-1])
        )
    return count


def main(specs):
    free = [least_distances(run(scenario, "none")) for scenario in SCENARIOS]
    hopeless = sum(map(hopeless_pairs, SCENARIOS))
    print(f"none: {sum(map(len, free))} pairs lose separation, {hopeless} of them at any speeds")
    for spec in specs:
        lost = caused = deepened = 0
        for scenario, free_nm in zip(SCENARIOS, free, strict=True):
            for pair, distance_nm in least_distances(run(scenario, spec, strict=True)).items():
                lost += 1
                caused += pair not in free_nm
                deepened += distance_nm < free_nm.get(pair, 0.0) - 1e-3
        print(f"{spec}: {lost} pairs, {caused} caused, {deepened} deepened", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or SPECS)
