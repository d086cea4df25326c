"""Monte-Carlo studies of two crossing aircraft, whose chance of a loss has a closed form.

python benchmarks/montecarlo.py [speed] [coverage]
"""

import math
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from scipy import stats

from scenarios import Scenario, save_scenario
from simulator import monte_carlo
from simulator.montecarlo.intervals import proportion

SD_S = 30.0
# On square tracks at 450 kt, entries less than this apart lose separation.
CRITICAL_S = 5 * math.sqrt(2) / 450 * 3600


def pair(apart_s: float) -> tuple[Scenario, float]:
    """The scenario, and its chance of a loss."""
    common = {"flight_level": 350, "speed_kt": 450}
    flights = [
        {"callsign": "A", "route": [(-50, 0), (50, 0)], **common},
        {"callsign": "B", "route": [(0, -50), (0, 50)], "entry_time_s": apart_s, **common},
    ]
    gap = stats.norm(apart_s, SD_S * math.sqrt(2))
    scenario = Scenario(flights=flights, uncertainty={"entry_time_sd_s": SD_S})
    return scenario, gap.cdf(CRITICAL_S) - gap.cdf(-CRITICAL_S)


def speed() -> None:
    """Whole commands, by the wall clock, with the coordinator's own peak memory."""
    with tempfile.TemporaryDirectory() as scratch:
        save_scenario(pair(60)[0], file := Path(scratch, "pair.toml"))
        tiny = ["the pair", file, "--controller=none"]
        demo = ["the demo", "demo", "--controller=layered", "--set=uncertainty=en-route"]
        studies = [(tiny, 10_000, 2), (tiny, 40_000, 1), (tiny, 40_000, 2)]
        studies += [(demo, 2_500, 1), (demo, 2_500, 2)]
        for (name, *arguments), runs, workers in studies:
            arguments += [f"--runs={runs}", f"--workers={workers}"]
            seconds, megabytes = timed_study(*arguments, f"--out={scratch}/{runs}-{workers}")
            print(
                f"{name}, {runs:,} runs on {workers} workers: {seconds:.1f} s, {megabytes:.0f} MB"
            )
        # What the machine itself makes of two busy cores.
        halves = [[*demo[1:], "--runs=1250", "--workers=1", f"--out={scratch}/{n}"] for n in "ab"]
        with ThreadPoolExecutor() as at_once:
            seconds, _ = max(at_once.map(lambda half: timed_study(*half), halves))
        print(f"the demo, as two separate studies of half as many at once: {seconds:.1f} s")


def timed_study(*arguments: object) -> tuple[float, float]:
    command = [sys.executable, "-m", "simulator", "montecarlo", *arguments]
    started = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as study:
        _, status, usage = os.wait4(study.pid, 0)
        study.returncode = status
    if status:
        sys.exit("the study failed")
    return time.perf_counter() - started, usage.ru_maxrss / 1024


def coverage(studies: int = 400, runs: int = 100) -> None:
    """Runs are independent, so one long study cuts into many."""
    scenario, truth = pair(60)
    rows = monte_carlo(scenario, "none", runs=studies * runs).rows()
    losses = np.array([row["losses_of_separation"] for row in rows]).reshape(studies, runs)
    found = [proportion(int(count), runs) for count in losses.sum(axis=1)]
    covered = sum(low <= truth <= high for _, low, high in found)
    print(f"{covered} of {studies} studies of {runs} runs cover the chance of {truth:.4f}")


if __name__ == "__main__":
    parts = {"speed": speed, "coverage": coverage}
    for name in sys.argv[1:] or parts:
        parts[name]()
