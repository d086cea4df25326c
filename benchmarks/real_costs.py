"""What `layered` leaves and what it costs on imported traffic, by type and kinematic.

python benchmarks/real_costs.py SCENARIO [--sectors FILE] [--set KEY=VALUE]...
"""

import argparse
import re
import time

from comparison import print_table

from scenarios import load_scenario, parse_override
from simulator import run
from simulator.results.monitor import Flown


def figures(result, seconds):
    summary = result.summary
    levels = (re.match(r"level FL([\d.]+)", one.detail) for one in result.events)
    moved_ft = max(abs(one.entry_level_change_ft) for one in result.flights)
    extra_fuel = summary["extra_fuel_pct"]
    return {
        "Flights": f"{summary['flights']:,}",
        "Losses": f"{summary['losses_of_separation']:,}",
        "At entry": f"{summary['losses_at_entry']:,}",
        "Under control, and not at entry": str(len(later_losses(result))),
        "Clearances": f"{summary['clearances']:,}",
        "Exit levels missed": f"{summary['exit_level_misses']:,}",
        "Entry levels changed": f"{summary['entry_level_changes']:,}",
        "Greatest change at entry, ft": f"{moved_ft:,.0f}",
        "Lowest level assigned": f"{min((float(one[1]) for one in levels if one), default=0):g}",
        "Mean delay, s": f"{summary['mean_delay_s']:z.1f}",
        "Extra distance, %": f"{summary['extra_distance_pct']:z.4f}",
        "Extra fuel, %": "" if extra_fuel is None else f"{extra_fuel:z.3f}",
        "CPU s": f"{seconds:.1f}",
    }


def later_losses(result):
    """The pairs with a loss that did not begin at an entry, and during which either was owned."""
    pairs = set()
    for loss in result.losses:
        for name in () if loss.at_entry else (loss.first, loss.second):
            flown = Flown(name, result.trajectories[name], result.owners[name])
            if flown.is_owned_between(loss.start_s, loss.end_s):
                pairs.add((loss.first, loss.second))
    return pairs


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario")
    parser.add_argument("--sectors")
    parser.add_argument("--set", action="append", default=[], type=parse_override)
    given = parser.parse_args()
    run("demo")
    columns = {}
    for model, controller in (("openap", "none"), ("openap", "layered"), ("kinematic", "layered")):
        overrides = {**dict(given.set), "performance.model": model}
        began_s = time.process_time()
        scenario = load_scenario(given.scenario, sectors=given.sectors, overrides=overrides)
        result = run(scenario, controller)
        columns[f"{controller}, {model}"] = figures(result, time.process_time() - began_s)
    names = next(iter(columns.values()))
    print_table(
        ["", *columns], [[name, *(one[name] for one in columns.values())] for name in names]
    )


if __name__ == "__main__":
    main()
