"""Times `cvac` on its testbed.

python benchmarks/cvac.py
"""

from statistics import fmean

from solve_times import report

from scenarios import generate
from simulator import solve

INSTANCES = 25
CASES = [
    (50, {"levels": 10}),
    (50, {"levels": 10, "side_nm": 20, "ring_nm": 5}),
    (50, {"levels": 5}),
    (100, {"levels": 10}),
]


def main():
    solve(generate("cvac", 20), "cvac")  # Loads the compiled probe.
    for aircraft, options in CASES:
        scenarios = [generate("cvac", aircraft, seed=k, **options) for k in range(INSTANCES)]
        solutions = report(f"{aircraft} aircraft, {options}", scenarios, "cvac")
        print(f"  mean objective {fmean(one.objective for one in solutions):.2f}")


if __name__ == "__main__":
    main()
