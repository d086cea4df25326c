"""The level-and-arc controllers on the case study, judged by the monitor.

Times are CPU seconds for the whole of `solve` or `run`: laying out, planning and the monitor.
Under `solve` the controller's own part is given too.
"""

import argparse
import time
from statistics import mean

from controllers import Controller, Picture, Plan, load_controller
from scenarios import Scenario, generate
from simulator import run, solve

# Name: controller, flights, instances.
SOLVED = {
    "subliminal": ("cluster-disperse,planar=subliminal", 320, 5),
    "1600": ("first-fit", 1600, 5),
    "2000": ("first-fit", 2000, 5),
}
# Name: controller, whether the first flights enter at time 0, instances.
FLOWN = {
    "loop": ("cluster-disperse", False, 20),
    "loop-from-0": ("cluster-disperse", True, 20),
}


def solved(spec: str, flights: int, instances: int) -> str:
    controller, planning_s = load_controller(spec), []

    class Timed(Controller):
        def plan(self, picture: Picture) -> Plan:
            started = time.process_time()
            plan = controller.plan(picture)
            planning_s.append(time.process_time() - started)
            return plan

    solve(generate("case-study", 10), spec)
    seconds, extras_pct, work, cleared = [], [], [], 0
    for seed in range(instances):
        scenario = generate("case-study", flights, seed=seed)
        started = time.process_time()
        solution = solve(scenario, Timed, strict=True)
        seconds.append(time.process_time() - started)
        extras_pct.append(solution.plan.details["extra_distance_pct"])
        work.append(solution.plan.details["work"])
        cleared += not solution.losses
    return (
        f"{spec}, {flights} flights: {cleared} of {instances} cleared in a mean of "
        f"{mean(seconds):.1f} s (most {max(seconds):.1f} s, work {max(work)}), "
        f"{mean(planning_s):.1f} s of it in the controller, "
        f"paths {mean(extras_pct):.3f}% longer (most {max(extras_pct):.3f}%)"
    )


def from_time_zero(scenario: Scenario) -> Scenario:
    first_s = min(flight.entry_time_s for flight in scenario.flights)
    flights = tuple(
        flight.model_copy(update={"entry_time_s": flight.entry_time_s - first_s})
        for flight in scenario.flights
    )
    return scenario.model_copy(update={"flights": flights})


def flown(spec: str, from_zero: bool, instances: int) -> str:
    run(generate("case-study", 10), spec)
    seconds, starts_s, cleared = [], [], 0
    for seed in range(instances):
        scenario = generate("case-study", 320, seed=seed)
        started = time.process_time()
        result = run(from_time_zero(scenario) if from_zero else scenario, spec, strict=True)
        seconds.append(time.process_time() - started)
        starts_s += [round(loss.start_s, 1) for loss in result.losses]
        cleared += not result.losses
    return (
        f"{spec}, closed loop{' from time 0' * from_zero}: {cleared} of {instances} without a "
        f"loss in a mean of {mean(seconds):.1f} s; losses begin at {sorted(starts_s)} s"
    )


def main() -> None:
    names = [*SOLVED, *FLOWN]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=names, default=names)
    for name in parser.parse_args().only:
        print(solved(*SOLVED[name]) if name in SOLVED else flown(*FLOWN[name]), flush=True)


if __name__ == "__main__":
    main()
