"""Measures `fix-metering` and `geometric` in CPU time, and flies their bundled examples.

python benchmarks/metering.py [INSTANCES]
"""

import statistics
import sys
from collections import Counter

from scenarios import generate
from simulator import Solution, run
from simulator.papers.le_ny import separated_for_ever
from simulator.papers.timing import timed


def binds(solution: Solution) -> bool:
    """Whether some gap is down to the restriction."""
    spaced = (one for one in solution.crossings if one.gap_s and one.required_gap_s)
    return any(one.gap_s < one.required_gap_s + 0.01 for one in spaced)


def measure(controller: str, family: str, aircraft: int, count: int, **options: float) -> None:
    scenarios = [generate(family, aircraft, seed=seed, **options) for seed in range(count)]
    timed(scenarios[0], controller)
    solutions, seconds = zip(*(timed(one, controller) for one in scenarios), strict=True)
    claimed = [one for one in solutions if one.plan.status in ("optimal", "feasible")]
    wrong = sum(bool(one.losses or one.metering_violations) for one in claimed)
    test, name = (binds, "binding") if family == "merge" else (separated_for_ever, "solved")
    print(
        f"{controller} on {family} {aircraft} {options or ''}: "
        f"median {statistics.median(seconds):.3f} s, most {max(seconds):.3f} s, "
        f"{dict(Counter(one.status for one in solutions))}, "
        f"{sum(map(test, solutions))} {name}, {wrong} wrongly called feasible",
        flush=True,
    )


def main(count: int = 20) -> None:
    measure("fix-metering", "merge", 12, count, minutes_in_trail=6)
    measure("fix-metering,objective=makespan", "merge", 12, count)
    measure("fix-metering,objective=deviation", "merge", 6, count)
    measure("fix-metering,objective=deviation", "merge", 12, max(1, count // 5))
    measure("geometric", "square", 20, count)
    for example in ("merge", "one-metered-flow", "two-metered-flows"):
        for controller in ("none", None):
            summary = run(example, controller).summary
            print(
                f"{example} under {summary['controller']}: "
                f"{summary['losses_of_separation']} losses, "
                f"{summary['metering_violations']} violations, "
                f"{summary['clearances']} clearances, "
                f"extra distance {summary['extra_distance_pct']:.2f}%"
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
