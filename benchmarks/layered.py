"""`layered` on single-level circles, and on acrp-lib instances.

python benchmarks/layered.py [--seeds N] [FILE.dat ...]
"""

import argparse
import time
from collections.abc import Iterable

from scenarios import Scenario, generate, load_scenario
from simulator import run


def report(label: str, scenarios: Iterable[Scenario]) -> None:
    started = time.process_time()
    runs = [run(scenario, "layered", strict=True).summary for scenario in scenarios]

    def total(key: str) -> float:
        return sum(summary[key] for summary in runs)

    print(
        f"{label}: {len(runs)} runs, {total('losses_of_separation')} losses "
        f"({total('losses_at_entry')} at entry), "
        f"{total('flights_completed')} of {total('flights')} flights completed, "
        f"{total('clearances') / total('flights'):.1f} clearances a flight, "
        f"{total('extra_distance_pct') / len(runs):.1f}% extra distance, "
        f"{(time.process_time() - started) / len(runs):.1f} CPU s a run",
        flush=True,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("instances", nargs="*")
    arguments = parser.parse_args()
    for aircraft in (8, 20, 30) if arguments.seeds else ():
        seeds = range(arguments.seeds)
        circles = (generate("circle", aircraft, seed=seed, jitter_nm=1) for seed in seeds)
        report(f"circle of {aircraft}", circles)
    if arguments.instances:
        report("acrp-lib", map(load_scenario, arguments.instances))


if __name__ == "__main__":
    main()
