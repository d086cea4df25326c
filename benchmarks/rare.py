"""The search for rare events against known answers, and against Reich's model.

python benchmarks/rare.py flown [--runs N] [--seeds N] [--only TEXT]    real flights
python benchmarks/rare.py stand-in [the same]    the real estimator on formulas
python benchmarks/rare.py reich [--runs N]
python benchmarks/rare.py straight --scenario FILE [--runs N]    level, direct flights under `none`
"""

import argparse
import math
from itertools import combinations

import numpy as np
from rare_problems import BOX_FT, BOX_NM, KNOTS, PROBLEMS, Problem, flight, overlap
from scipy.integrate import quad

from scenarios import Scenario, load_scenario
from scenarios.world import build_world
from simulator import monte_carlo


def known_answers(given):
    search = Problem.flown if given.part == "flown" else Problem.searched
    covered, close = [], []
    for number, (name, problem) in enumerate(PROBLEMS.items()):
        if not any(map(name.count, given.only)):
            continue
        answer = problem.answer()
        for seed in range(1000 * number, 1000 * number + given.seeds):
            found = search(problem, given.runs or problem.budget, seed)
            ratio, low, high = (one / answer for one in found.probability)
            covered.append(low <= 1 <= high)
            close.append(0.5 <= ratio <= 2)
            figures = f"{ratio:.2f} [{low:.2f}, {high:.2f}] times {answer:.3g}"
            runs = f"{len(found.search.runs):,} runs"
            print(f"{name:36} {figures}", runs, *found.doubts(), sep="; ", flush=True)
    print(f"Of {len(close)}, {sum(covered)} cover and {sum(close)} are within a factor of 2")


def compare_rate(scenario, runs, expected):
    study = monte_carlo(
        scenario, "none", runs=runs or 2000, rare=True, event="collision", workers=1
    )
    (entry,) = study.summary["controllers"]
    rate, low, high = entry["collisions_per_flight_hour"].values()
    print(
        f"{rate:.3g} [{low:.3g}, {high:.3g}], {rate / expected:.2f} times, {entry['runs']:,} runs"
    )


def straight(given):
    """A sum over pairs by plane geometry, with neither the engine nor the search."""
    scenario = load_scenario(given.scenario, overrides={"replan_interval_s": 1e5})
    errors, rng = scenario.uncertainty.settled(), np.random.default_rng(0)
    paths = [one.trajectory for one in build_world(scenario).flights]
    lines = [drawn_lines(path, errors, rng) for path in paths]
    collisions = sum(
        chance_of_overlap(lines[one], lines[other])
        for one, other in combinations(range(len(paths)), 2)
        if paths[one].piece_at(0).altitude_ft == paths[other].piece_at(0).altitude_ft
    )
    collisions *= overlap({"sd": errors.altimetry_sd_ft, "tails": errors.tails}, "sd", 0, BOX_FT)
    rate = collisions * 3600 / sum(path.end_s - path.start_s for path in paths)
    print(f"By geometry {rate:.3g} collisions per flight hour")
    compare_rate(scenario, given.runs, rate)


def drawn_lines(path, errors, rng, count=20_000):
    """Places at time 0, velocities, entries and exits. The wind's error is each flight's own."""
    ends = (path.state_at(time_s) for time_s in (path.start_s, path.end_s))
    start, end = (complex(one.x_nm, one.y_nm) for one in ends)
    length_nm, heading = abs(end - start), (end - start) / abs(end - start)
    speed = length_nm / (path.end_s - path.start_s)
    sd = math.hypot(speed * errors.speed_sd_pct / 100, errors.wind_sd_kt / 3600)
    speeds = rng.normal(speed, sd, count)
    entries_s = rng.normal(path.start_s, errors.entry_time_sd_s, count)
    aside_nm = rng.laplace(0, errors.cross_track_sd_nm / math.sqrt(2), count)
    places = start + heading * (1j * aside_nm - speeds * entries_s)
    return places, heading * speeds, entries_s, entries_s + length_nm / speeds


def chance_of_overlap(first, second, band_nm=0.2):
    """The share that pass within `band_nm` while both fly, scaled to the width of the boxes."""
    apart, closing = first[0] - second[0], first[1] - second[1]
    closest_s = -(apart / closing).real
    meet = np.maximum(first[2], second[2]) < closest_s
    meet &= closest_s < np.minimum(first[3], second[3])
    meet &= abs(apart + closing * closest_s) < band_nm
    angles = [np.angle(one[1][meet] / closing[meet]) for one in (first, second)]
    widths_nm = sum(abs(np.cos(one)) + abs(np.sin(one)) for one in angles) * BOX_NM / 2
    return widths_nm.sum() / band_nm / len(meet)


def reich(given):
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
    across_the_box = quad(density, 1000 - BOX_FT, 1000 + BOX_FT, args=(sd_ft,))[0]
    print(f"Integrated across the box, Pz is {across_the_box / vertical:.2f} times that")
    scenario = Scenario(flights=flights, uncertainty=errors, replan_interval_s=3600)
    compare_rate(scenario, given.runs, by_hand)


if __name__ == "__main__":
    parts = {
        "flown": known_answers,
        "stand-in": known_answers,
        "reich": reich,
        "straight": straight,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    parser.add_argument("--runs", type=int, help="in place of each problem's own budget")
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only", nargs="+", default=[""], help="parts of problems' names")
    parser.add_argument("--scenario")
    given = parser.parse_args()
    parts[given.part](given)
