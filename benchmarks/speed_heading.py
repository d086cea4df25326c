"""`speed-heading` on the acrp-lib instances, against the best values that are known.

python benchmarks/speed_heading.py FOLDER [INSTANCE ...]

FOLDER has the .dat files, and speed-heading.csv with the columns instance, objective and search.
"""

import argparse
import csv
import statistics
import time
from collections import defaultdict
from pathlib import Path

from scenarios import generate, load_scenario
from simulator import solve

INSTANCES = [
    *(f"CP_{count}" for count in (3, 4, 5, 8, 12, 20)),
    *(f"RCP_{count}_{number}" for count in (10, 20, 30, 40) for number in range(1, 6)),
    *(f"levels-{levels}/RCP_{count}_1" for levels in (5, 3) for count in (50, 100, 150)),
]


def verdict(objective: float, known: dict[str, str] | None) -> str:
    if known is None:
        return ""
    # The known values have six digits.
    excess = objective / float(known["objective"]) - 1
    met = abs(excess) <= 1e-3 if known["search"] == "closed" else excess <= 5e-6
    return f"{100 * excess:+z.3f}% on the {known['search']} value: {'met' if met else 'MISSED'}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("instances", nargs="*", default=INSTANCES)
    arguments = parser.parse_args()
    with (arguments.folder / "speed-heading.csv").open(newline="") as file:
        known = {row["instance"]: row for row in csv.DictReader(file)}
    solve(generate("circle", 3), "speed-heading")  # Loads the compiled code.
    times_s = defaultdict(list)
    for name in arguments.instances:
        scenario = load_scenario(arguments.folder / f"{name}.dat")
        started = time.process_time()
        solution = solve(scenario, "speed-heading", strict=True)
        spent_s = time.process_time() - started
        times_s[name.rpartition("_")[0]].append(spent_s)
        details = solution.plan.details
        gap = "none" if details["gap"] is None else f"{100 * details['gap']:.2f}%"
        print(
            f"{name:19} {solution.status:8} {solution.objective:.5e}, gap {gap:>6}, "
            f"{details['level_changes']} level changes, {solution.remaining_conflicts} conflicts, "
            f"{spent_s:.2f} CPU s  {verdict(solution.objective, known.get(name))}",
            flush=True,
        )
    for family, spent in times_s.items():
        if family.startswith("RCP"):
            print(f"{family}: median {statistics.median(spent):.2f} CPU s, most {max(spent):.2f}")


if __name__ == "__main__":
    main()
