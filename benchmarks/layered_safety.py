"""How often `layered` loses separation under the preset `en-route`, and what it costs.

python benchmarks/layered_safety.py [--runs N] [--first-seed N] [SCENARIO]

Without a scenario it flies random traffic of 20 aircraft, drawn anew for each seed. It also runs
under the first release's Python, for that release's figures.
"""

import argparse
from collections import Counter

from scipy.stats import chi2

from scenarios import Scenario, load_scenario
from simulator import run

SUMMED = ("flight_hours", "clearances", "exit_level_misses", "extra_fuel_pct", "mean_delay_s")


def rate(count: float, hours: float) -> str:
    """With the exact 95% interval of a Poisson count."""
    low = chi2.ppf(0.025, 2 * count) / 2 if count else 0.0
    high = chi2.ppf(0.975, 2 * count + 2) / 2
    return f"{count:g}, or {count / hours:.1e} [{low / hours:.1e}, {high / hours:.1e}] an hour"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first-seed", type=int, default=1_000_000)
    parser.add_argument("scenario", nargs="?")
    arguments = parser.parse_args()
    if arguments.scenario:
        scenario = load_scenario(arguments.scenario, overrides={"uncertainty": "en-route"})
    else:
        scenario = Scenario(generator={"family": "random", "aircraft": 20}, uncertainty="en-route")
    total, runs = Counter(), arguments.runs
    for seed in range(arguments.first_seed, arguments.first_seed + runs):
        result = run(scenario, "layered", seed=seed, strict=True)
        total.update({key: result.summary.get(key) or 0 for key in SUMMED})
        for loss in result.losses:
            when = "at entry" if loss.at_entry else "after entry"
            total[when] += 1
            print(f"seed {seed}: {loss.first}/{loss.second} at {loss.start_s:.0f} s, {when}")
    hours = total["flight_hours"]
    print(f"{runs} runs, {hours:,.0f} flight hours")
    for when in ("after entry", "at entry"):
        print(f"losses {when}: {rate(total[when], hours)}")
    print("a run:", ", ".join(f"{key} {total[key] / runs:.3f}" for key in SUMMED[1:]))


if __name__ == "__main__":
    main()
