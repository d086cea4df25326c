"""The search for rare events against known answers, and against Reich's model.

python benchmarks/rare.py flown [--runs N] [--only TEXT]     real flights, one seed
python benchmarks/rare.py stand-in [--runs N] [--seeds N]    the real estimator on formulas
python benchmarks/rare.py reich [--runs N]
"""

import argparse
import math

from rare_problems import BOX_FT, BOX_NM, KNOTS, PROBLEMS, flight

from scenarios import Scenario
from simulator import monte_carlo

FIGURE = "{estimate:.3g} [{low:.3g}, {high:.3g}]"


def flown(problems, runs, seeds):
    for name, problem in problems.items():
        study = monte_carlo(
            problem.scenario(),
            problem.controller,
            runs=runs,
            rare=True,
            event=problem.event,
            workers=1,
        )
        (entry,) = study.summary["controllers"]
        found, answer = entry[f"{problem.event}_probability"], problem.answer()
        print(
            f"{name:32} {answer:.3g}: {FIGURE.format(**found)}, {found['estimate'] / answer:.2f}"
            f" times, in {entry['runs']:,} runs",
            *entry["rare_events"]["doubts"],
            sep="; ",
            flush=True,
        )


def stand_in(problems, runs, seeds):
    covered = close = 0
    for number, (name, problem) in enumerate(problems.items()):
        answer = problem.answer()
        found = [problem.searched(runs, 1000 * number + n).probability for n in range(seeds)]
        ratios = sorted(one.estimate / answer for one in found)
        widths = sorted(one.high / one.low if one.low else math.inf for one in found)
        covers = sum(one.low <= answer <= one.high for one in found)
        covered, close = covered + covers, close + sum(0.5 <= one <= 2 for one in ratios)
        print(
            f"{name:32} {answer:.3g}: {ratios[0]:.2f} to {ratios[-1]:.2f} times, mean"
            f" {sum(ratios) / seeds:.2f}; {covers} of {seeds} cover;"
            f" median high/low {widths[seeds // 2]:.2g}",
            flush=True,
        )
    print(f"Of {seeds * len(problems)}, {covered} cover and {close} are within a factor of 2")


def reich(problems, runs, seeds):
    """Three flights each way on one route of 150 NM, 5 minutes apart, at FL350 and FL360."""
    each_way, length_nm, sd_ft, sd_nm = 3, 150, 80, 0.3
    ends = [(0, 0), (length_nm, 0)]
    flights = [flight(f"E{n}", 350, ends, 300 * n) for n in range(each_way)]
    flights += [flight(f"W{n}", 360, ends[::-1], 300 * n) for n in range(each_way)]
    errors = {"tails": "laplace", "altimetry_sd_ft": sd_ft, "cross_track_sd_nm": sd_nm}

    def density(apart, sd):
        """Of the difference of two Laplace errors."""
        scale = sd / math.sqrt(2)
        return (1 + apart / scale) * math.exp(-apart / scale) / (4 * scale)

    # The errors are constant, so Reich's terms for lateral and vertical speed are 0.
    vertical, lateral = 2 * BOX_FT * density(1000, sd_ft), 2 * BOX_NM * density(0, sd_nm)
    passings = each_way**2 / (2 * each_way * length_nm / KNOTS)
    by_hand = vertical * lateral * passings
    print(
        f"Pz(1000) {vertical:.3g} x Py(0) {lateral:.3g} x {passings:g} passings/h = {by_hand:.3g}"
    )
    scenario = Scenario(flights=flights, uncertainty=errors, replan_interval_s=3600)
    study = monte_carlo(scenario, "none", runs=runs, rare=True, event="collision", workers=1)
    (entry,) = study.summary["controllers"]
    found = entry["collisions_per_flight_hour"]
    print(
        f"{FIGURE.format(**found)}, {found['estimate'] / by_hand:.2f} times, {entry['runs']:,} runs"
    )


if __name__ == "__main__":
    parts = {"flown": flown, "stand-in": stand_in, "reich": reich}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, default=50_000)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of problems' names")
    given = parser.parse_args()
    chosen = {name: one for name, one in PROBLEMS.items() if any(map(name.count, given.only))}
    parts[given.part](chosen, given.runs, given.seeds)
