"""CPU time, losses and costs of this checkout beside another installation, on the same seeds.

python benchmarks/against_release.py OTHER_PYTHON [--day SCENARIO.toml SECTORS.geojson]

Each job runs in a process of its own. A machine's speed drifts, so the studies take turns, of which
the median counts, and this checkout flies the day again and again for as long as the other takes
over it once. Keep the machine otherwise idle.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from operator import itemgetter
from os.path import abspath
from statistics import fmean

PRESET = {"uncertainty": "en-route"}
CROSSING = [
    {"callsign": "A", "flight_level": 350, "speed_kt": 450, "route": [(-50, 0), (30, 0)]},
    {"callsign": "B", "flight_level": 350, "speed_kt": 450, "route": [(0, -50), (0, 30)]},
]
STUDY_RUNS = {"demo": 100, "two aircraft": 1500, "20 random aircraft": 40}
TURNS = 3
FIGURES = ("losses_of_separation", "clearances", "mean_delay_s", "extra_distance_pct")


def study(name: str) -> dict:
    """The cost of one more run in a study: two studies' times, less each other.

    They are taken by the wall clock, because a worker that is killed reports no CPU time.
    """
    from scenarios import Scenario, load_scenario
    from simulator import monte_carlo

    scenarios = {
        "demo": load_scenario("demo", overrides=PRESET),
        "two aircraft": Scenario(flights=CROSSING, **PRESET),
        "20 random aircraft": Scenario(generator={"family": "random", "aircraft": 20}, **PRESET),
    }
    monte_carlo(scenarios[name], "layered", runs=2, workers=1)
    costs_s = []
    for runs in (2, 2 + STUDY_RUNS[name]):
        started = time.perf_counter()
        rows = list(monte_carlo(scenarios[name], "layered", runs=runs, workers=1).rows())
        costs_s.append(time.perf_counter() - started)
    means = {key: sum(row[key] for row in rows) / len(rows) for key in FIGURES}
    return {"seconds": (costs_s[1] - costs_s[0]) / STUDY_RUNS[name], **means}


def day(scenario: str, sectors: str, uncertainty: str) -> dict:
    """Reading the files, laying the day out, the run and the monitor."""
    from scenarios import load_scenario
    from simulator import run

    run("demo", "layered")
    started = cpu_s()
    loaded = load_scenario(scenario, sectors=sectors, overrides={"uncertainty": uncertainty})
    result = run(loaded, "layered")
    seconds = cpu_s() - started
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024
    keys = ("flight_hours", *FIGURES, "losses_at_entry", "losses_under_control")
    return {
        "seconds": seconds,
        "MB": megabytes,
        **{key: result.summary.get(key) for key in keys},
        "exits_over_200_ft_off": sum(
            abs(flown.state_at(math.inf)[2] - result.planned[name].state_at(math.inf)[2]) > 200
            for name, flown in result.trajectories.items()
        ),
    }


def cpu_s() -> float:
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def measured(python: str, *job: str) -> dict:
    # Away from the checkout, so that each Python imports its own installation.
    with tempfile.TemporaryDirectory() as elsewhere:
        command = [python, "-P", __file__, "--job", *job]
        done = subprocess.run(command, check=True, stdout=subprocess.PIPE, cwd=elsewhere)
    return json.loads(done.stdout)


def side_by_side(other_python: str, job: tuple[str, ...]) -> None:
    with ThreadPoolExecutor() as beside:
        other, ours = beside.submit(measured, other_python, *job), []
        while not other.done():
            ours.append(measured(sys.executable, *job))
    seconds = fmean(one["seconds"] for one in ours)
    show(job, {"other": other.result(), "this": ours[0] | {"seconds": seconds}})


def in_turns(other_python: str, job: tuple[str, ...]) -> None:
    pythons = {"other": other_python, "this": sys.executable}
    tries = [{name: measured(one, *job) for name, one in pythons.items()} for _ in range(TURNS)]
    typical = {}
    for name in pythons:
        typical[name] = sorted((one[name] for one in tries), key=itemgetter("seconds"))[TURNS // 2]
    show(job, typical)


def show(job: tuple[str, ...], typical: dict[str, dict]) -> None:
    ratio = typical["other"]["seconds"] / typical["this"]["seconds"]
    print(f"{job[0]}, {job[-1]}: {ratio:.1f} times as fast")
    for name, figures in typical.items():
        shown = (f"{key} {value:.5g}" for key, value in figures.items() if value is not None)
        print(f"  {name:5}", ", ".join(shown), flush=True)


def main() -> None:
    if sys.argv[1:2] == ["--job"]:
        print(json.dumps({"study": study, "day": day}[sys.argv[2]](*sys.argv[3:])))
        return
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other_python")
    parser.add_argument("--day", nargs=2, metavar=("SCENARIO", "SECTORS"), type=abspath)
    arguments = parser.parse_args()
    if arguments.day:
        for uncertainty in ("en-route", "none"):
            side_by_side(arguments.other_python, ("day", *arguments.day, uncertainty))
    else:
        for name in STUDY_RUNS:
            in_turns(arguments.other_python, ("study", name))


if __name__ == "__main__":
    main()
