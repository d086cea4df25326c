"""Times `subliminal` on RCP and RTP, and checks it against the known optima of acrp-lib.

python benchmarks/subliminal.py [ACRP_LIB_FOLDER]
"""

import csv
import sys
from pathlib import Path

from solve_times import report

from scenarios import generate, load_scenario
from simulator import solve

INSTANCES = 20
OPTIMA = {"pairs": "most_separated_pairs", "aircraft": "largest_conflict_free_set"}


def check_acrp_lib(folder):
    with (folder / "expected.csv").open() as file:
        rows = list(csv.DictReader(file))
    for aircraft in dict.fromkeys(row["aircraft"] for row in rows):
        some = [row for row in rows if row["aircraft"] == aircraft]
        scenarios = [load_scenario(folder / f"{row['instance']}.dat") for row in some]
        for objective, column in OPTIMA.items():
            solved = report(f"acrp-lib {aircraft}", scenarios, f"subliminal,objective={objective}")
            right = sum(
                one.objective == int(row[column]) for one, row in zip(solved, some, strict=True)
            )
            least = sum(one.plan.details["least_change_proven"] for one in solved)
            print(f"  {right} match the known optimum, {least} proven to change speeds least")


def main(folder=None):
    solve(generate("rcp", 10), "subliminal")  # Loads the compiled probe.
    for family, aircraft in (("rcp", 20), ("rtp", 20), ("rcp", 30)):
        scenarios = [generate(family, aircraft, seed=seed) for seed in range(INSTANCES)]
        for objective in OPTIMA:
            report(f"{family.upper()}-{aircraft}", scenarios, f"subliminal,objective={objective}")
    if folder:
        check_acrp_lib(Path(folder))
        for name in ("CP_12", "CP_20"):
            (solution,) = report(name, [Path(folder, f"{name}.dat")], "subliminal")
            print(f"  {solution.objective} pairs separated")


if __name__ == "__main__":
    main(*sys.argv[1:])
