"""Times one-shot solves, for the benchmarks of single controllers."""

import statistics
import time

from simulator import solve


def report(label, scenarios, spec):
    """Prints the CPU time of `solve`, the monitor's check included."""
    solutions, seconds = [], []
    for scenario in scenarios:
        started = time.process_time()
        solutions.append(solve(scenario, spec, strict=True))
        seconds.append(time.process_time() - started)
    proven = sum(solution.status == "optimal" for solution in solutions)
    print(
        f"{label}, {spec}: median {statistics.median(seconds):.3f} s, "
        f"longest {max(seconds):.2f} s, {proven} of {len(solutions)} proven optimal"
    )
    return solutions
