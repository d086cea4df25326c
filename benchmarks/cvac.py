"""Times `cvac` on its testbed, and on instances of acrp-lib that reach its limit on work.

python benchmarks/cvac.py [ACRP_LIB_FOLDER]
"""

import sys
from pathlib import Path
from statistics import fmean

from solve_times import report

from scenarios import generate
from simulator import solve

INSTANCES = 25
CASES = [
    (50, {"levels": 10}),
    (50, {"levels": 5}),
    (100, {"levels": 10}),
]
HARD = ("levels-5/RCP_100_1", "levels-3/RCP_150_1")


def main(folder=None):
    solve(generate("cvac", 20), "cvac")  # Loads the compiled probe.
    for aircraft, options in CASES:
        scenarios = [generate("cvac", aircraft, seed=k, **options) for k in range(INSTANCES)]
        solutions = report(f"{aircraft} aircraft, {options}", scenarios, "cvac")
        print(f"  mean objective {fmean(one.objective for one in solutions):.2f}")
    for name in HARD if folder else ():
        (solution,) = report(name, [Path(folder, f"{name}.dat")], "cvac")
        print(f"  {solution.remaining_conflicts} conflicts left")


if __name__ == "__main__":
    main(*sys.argv[1:])
