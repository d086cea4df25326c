"""Every installed controller on the kit's encounters, and on the demo under the preset.

python benchmarks/comparison.py [RUNS]
"""

import sys

from controllers import list_controllers
from simulator import check_controller, monte_carlo
from simulator.cli.cards import shown_cost

FIGURES = {
    "loss_probability": "Chance of a loss",
    "losses_per_flight_hour": "Losses per flight hour",
    "clearances_per_flight_hour": "Clearances per flight hour",
    "mean_delay_s": "Mean delay, s",
}


def print_table(heading: list[str], rows: list[list[str]]) -> None:
    for cells in (heading, ["---"] * len(heading), *rows):
        print(f"| {' | '.join(cells)} |")
    print(flush=True)


def interval(figure: dict[str, float], decimals: int) -> str:
    return "{} [{}, {}]".format(*(f"{value:z.{decimals}f}" for value in figure.values()))


def scorecard(names: list[str]) -> None:
    rows = []
    for name in names:
        card = check_controller(name)
        marks = [shown_cost(score) or "no" for score in card.scores]
        contract = "kept" if card.keeps_contract else "broken"
        rows.append([f"`{name}`", *marks, contract])
    encounters = [score.encounter for score in card.scores]
    print_table(["Cost", *encounters, "Contract"], rows)


def study(names: list[str], runs: int) -> None:
    found = monte_carlo("demo", names, runs=runs, overrides={"uncertainty": "en-route"})
    rows = []
    for entry in found.summary["controllers"]:
        figures = (
            interval(entry[key], 3 if key == "losses_per_flight_hour" else 2) for key in FIGURES
        )
        faults = entry["failed_runs"] + entry["runs_with_controller_failures"]
        rows.append([f"`{entry['controller']}`", *figures, str(faults)])
    print_table(["Controller", *FIGURES.values(), "Runs with failures"], rows)


if __name__ == "__main__":
    installed = [info.name for info in list_controllers()]
    scorecard(installed)
    study(installed, int(sys.argv[1]) if sys.argv[1:] else 100)
