"""Time and memory for ten times the flight hours at the same density, each run in a fresh process.

python benchmarks/scaling.py [CONTROLLER [UNCERTAINTY]]
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from scenarios import generate
from simulator import Simulation, run

# Aircraft in the air and hours, in pairs that differ tenfold: by duration, and by area.
SIZES = {"longer": ((50, 16), (50, 160)), "wider": ((500, 2), (5000, 2))}


def measure(controller: str, uncertainty: str, aircraft: int, hours: float) -> tuple[float, ...]:
    run("demo", controller, overrides={"uncertainty": uncertainty})
    scenario = generate("random", aircraft, hours=hours).with_overrides(
        {"uncertainty": uncertainty}
    )
    started = time.process_time()
    simulation = Simulation(scenario, controller)
    simulation.advance(3600 * hours)
    summary = simulation.result().summary
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return summary["flights"], summary["flight_hours"], time.process_time() - started, megabytes


def main(controller: str = "layered", uncertainty: str = "en-route") -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for label, sizes in SIZES.items():
            jobs = [pool.submit(measure, controller, uncertainty, *size) for size in sizes]
            small, large = (job.result() for job in jobs)
            names = ("flights", "flight hours", "CPU s", "MB")
            figures = (
                f"{one:,.1f} to {other:,.1f} {name} (x{other / one:.1f})"
                for name, one, other in zip(names, small, large, strict=True)
            )
            print(f"{label}: {', '.join(figures)}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
