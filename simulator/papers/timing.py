"""Times a solve in CPU seconds, which other work on the machine hardly changes."""

import time

from scenarios import Scenario
from simulator.solving import Solution, solve


def timed(scenario: Scenario, controller: str, seed: int = 0) -> tuple[Solution, float]:
    """A solution, and the CPU time of the whole of `solve`, from the map to the monitor."""
    started = time.process_time()
    solution = solve(scenario, controller, seed=seed, strict=True)
    return solution, time.process_time() - started
