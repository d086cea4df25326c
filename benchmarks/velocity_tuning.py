"""Times `velocity-tuning` at the thesis's sizes, and flies it in closed loop.

python benchmarks/velocity_tuning.py [INSTANCES]
"""

import statistics
import sys
import time
from collections import Counter
from itertools import count, islice

from scenarios import generate
from simulator import run, solve
from simulator.papers.velocity_tuning import count_branches

# Branches, and numbers of aircraft that often have that many.
SIZES = {107: range(33, 38), 232: range(48, 54)}


def instances(branches):
    """T2 instances with at least this many branches, and at most 5% more."""
    for seed in count():
        sizes = SIZES[branches]
        scenario = generate("t2", sizes[seed % len(sizes)], seed=seed)
        if branches <= count_branches(scenario) <= 1.05 * branches:
            yield scenario


def main(how_many=40):
    solve(generate("t1"), "velocity-tuning")
    for branches in SIZES:
        seconds, statuses, unadmitted = [], Counter(), 0
        for scenario in islice(instances(branches), how_many):
            started = time.process_time()
            solution = solve(scenario, "velocity-tuning", strict=True)
            seconds.append(time.process_time() - started)
            statuses[solution.status] += 1
            unadmitted += solution.remaining_conflicts - len(solution.plan.unresolved)
        print(
            f"{branches} branches: median {statistics.median(seconds):.3f} s, worst "
            f"{max(seconds):.3f} s of CPU, {dict(statuses)}, {unadmitted} losses not admitted"
        )
    largest = [solve(generate("t2", 60, seed=seed), "velocity-tuning") for seed in range(how_many)]
    print(f"60 aircraft: {dict(Counter(solution.status for solution in largest))}")
    scenarios = [generate("t2", 24, seed=seed) for seed in range(how_many // 2)]
    for controller in ("none", "velocity-tuning"):
        started = time.process_time()
        results = [run(scenario, controller, strict=True) for scenario in scenarios]
        losses = sum(len({loss[:2] for loss in result.losses}) for result in results)
        seconds = (time.process_time() - started) / len(results)
        print(f"closed loop, {controller}: {losses} pairs lose separation, {seconds:.2f} s a run")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
