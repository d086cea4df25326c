"""Time and memory for ten times the flights at the same density, each run in a fresh process.

python benchmarks/scaling.py [CONTROLLER ...]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from scenarios import generate
from simulator import run

# Aircraft in the air and hours, in pairs that differ tenfold: by duration, and by area.
SIZES = {"longer": ((50, 16), (50, 165)), "wider": ((500, 4), (5000, 11))}


def measure(controller: str, aircraft: int, hours: float) -> tuple[int, float, float, float]:
    run("demo", controller)
    scenario = generate("random", aircraft, hours=hours)
    started = time.process_time()
    summary = run(scenario, controller).summary
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return summary["flights"], summary["flight_hours"], time.process_time() - started, megabytes


def main(*controllers: str) -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for controller in controllers or ("none",):
            for label, sizes in SIZES.items():
                small, large = (pool.submit(measure, controller, *size).result() for size in sizes)
                names = ("flights", "flight hours", "CPU s", "MB")
                figures = (
                    f"{one:,.1f} to {other:,.1f} {name} (x{other / one:.1f})"
                    for name, one, other in zip(names, small, large, strict=True)
                )
                print(f"{controller}, {label}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
