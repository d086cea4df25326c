"""`subliminal` in one shot, against public optima, enumeration and closed forms."""

import csv
import math
from functools import cache
from itertools import combinations, pairwise, product

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.optimize import linprog

from controllers import SpecError, load_controller
from controllers.geometry import forbidden_ratios
from scenarios import generate, load_scenario
from simulator import solve
from tests.builders import crossing, flight, random_flights, scenario

SLOWEST, FASTEST = 0.94, 1.03


def lost_pairs(solution):
    return sorted({tuple(sorted(loss[:2])) for loss in solution.losses})


def assert_confirmed(solution, instance):
    """The monitor finds just the losses that the plan admits, and the speeds are subliminal."""
    assert lost_pairs(solution) == solution.plan.unresolved
    needy = set(solution.plan.details["need_another_manoeuvre"])
    assert all(needy.intersection(pair) for pair in lost_pairs(solution))
    for filed, planned in zip(instance.flights, solution.flights, strict=True):
        assert SLOWEST - 1e-9 <= planned.speed_kt / filed.speed_kt <= FASTEST + 1e-9


@pytest.mark.parametrize("name", [f"RCP_{n}_{k}" for n in (10, 20, 30, 40) for k in range(1, 6)])
@pytest.mark.slow
def test_matches_the_known_optima_of_acrp_lib(public_data, name):
    with (public_data / "acrp-lib" / "expected.csv").open() as file:
        (row,) = (row for row in csv.DictReader(file) if row["instance"] == name)
    instance = load_scenario(public_data / "acrp-lib" / f"{name}.dat")
    columns = {"pairs": "most_separated_pairs", "aircraft": "largest_conflict_free_set"}
    for objective, column in columns.items():
        spec = f"subliminal,objective={objective},least_change_node_limit=0"
        solution = solve(instance, spec, strict=True)
        assert (solution.status, solution.objective) == ("optimal", int(row[column]))
        assert len(solution.plan.details["nominal_conflicts"]) == int(row["nominal_conflicts"])
        assert_confirmed(solution, instance)


def tracks(instance):
    starts, ends = np.array([[complex(*leg.to) for leg in one.route] for one in instance.flights]).T
    speeds = np.array([one.speed_kt for one in instance.flights])
    return starts, speeds * (ends - starts) / np.abs(ends - starts)


def separated(gap, closing, divergence=True):
    """The paper's (4), or (15), as printed."""
    along = (gap.conjugate() * closing).real
    apart = abs(gap) ** 2 - 25
    return (abs(closing) ** 2 * apart >= along**2) | (divergence & (along >= 0) & (apart >= 0))


def enumerated(instance, objective, divergence):
    """The optimum and its least Σ|q − 1|, by an LP for each choice of the pairs' safe ranges.

    The ranges lie between the roots of the discriminant (5), and the root of (15), in q_i / q_j.
    """
    starts, velocities = tracks(instance)
    count = len(starts)
    pairs = list(combinations(range(count), 2))

    @cache
    def safe_ranges(i, j):
        gap, one, other = starts[i] - starts[j], velocities[i], velocities[j]
        along = np.array([(gap.conjugate() * one).real, -(gap.conjugate() * other).real])
        squared = np.array([abs(one) ** 2, -2 * (one.conjugate() * other).real, abs(other) ** 2])
        roots = np.roots(np.convolve(along, along) - squared * (abs(gap) ** 2 - 25))
        ends = [SLOWEST / FASTEST, FASTEST / SLOWEST]
        cuts = sorted(ends + [r.real for r in roots if not r.imag and ends[0] < r.real < ends[1]])
        spans = pairwise(cuts)
        return [s for s in spans if separated(gap, np.mean(s) * one - other, divergence)]

    def least_change(kept):
        best = math.inf
        for spans in product(*(safe_ranges(*pair) for pair in kept)):
            rows = np.zeros((2 * len(kept) + 1, count))
            for at, ((i, j), (low, high)) in enumerate(zip(kept, spans, strict=True)):
                rows[2 * at, [i, j]], rows[2 * at + 1, [i, j]] = (1, -high), (-1, low)
            bounds = [(0, FASTEST - 1)] * count + [(0, 1 - SLOWEST)] * count
            lp = linprog(np.ones(2 * count), np.hstack([rows, -rows]), -rows.sum(1), bounds=bounds)
            best = min(best, lp.fun if lp.success else math.inf)
        return best

    subjects = pairs if objective == "pairs" else range(count)
    for size in range(len(subjects), 0, -1):
        choices = combinations(subjects, size)
        if objective == "aircraft":
            choices = (list(combinations(some, 2)) for some in choices)
        if (change := min(map(least_change, choices))) < math.inf:
            return size, change
    return 0, 0.0


@pytest.mark.parametrize("divergence", [True, False])
@pytest.mark.parametrize("objective", ["pairs", "aircraft"])
@pytest.mark.parametrize(
    ("family", "options"),
    [
        ("rcp", {"seed": 1, "radius_nm": 70, "deviation_deg": 6}),
        ("rcp", {"seed": 4, "radius_nm": 110, "deviation_deg": 3}),
        ("rtp", {"seed": 0, "side_nm": 25}),
        ("rtp", {"seed": 3, "side_nm": 35}),
    ],
)
def test_models_1_to_4_reach_the_enumerated_optimum_with_the_least_change(
    family, options, objective, divergence
):
    instance = generate(family, 4 if family == "rcp" else 5, **options)
    spec = f"subliminal,objective={objective},divergence={str(divergence).lower()}"
    solution = solve(instance, spec, strict=True)
    optimum, change = enumerated(instance, objective, divergence)
    assert (solution.status, solution.objective) == ("optimal", optimum)
    ours = sum(abs(one.speed_kt / 400 - 1) for one in solution.flights)
    assert ours == pytest.approx(change, abs=1e-4)
    assert_confirmed(solution, instance)


@pytest.mark.parametrize("divergence", [True, False])
@pytest.mark.parametrize(("family", "seed"), [("rcp", 0), ("rtp", 2)])
def test_both_detections_agree_with_a_grid_of_speeds(family, seed, divergence):
    instance = generate(family, 14, seed=seed)
    spec = f"subliminal,divergence={str(divergence).lower()},least_change_node_limit=0"
    details = solve(instance, spec, strict=True).plan.details
    starts, velocities = tracks(instance)
    ratios = np.linspace(SLOWEST / FASTEST, FASTEST / SLOWEST, 4001)
    nominal, potential = set(), set()
    for i, j in combinations(range(14), 2):
        pair, gap = tuple(sorted((f"A{i + 1}", f"A{j + 1}"))), starts[i] - starts[j]
        if not separated(gap, velocities[i] - velocities[j], divergence):
            nominal.add(pair)
        if not separated(gap, ratios * velocities[i] - velocities[j], divergence).all():
            potential.add(pair)
    assert set(details["nominal_conflicts"]) == nominal
    assert set(details["potential_conflicts"]) == potential


def test_the_discriminant_of_figure_1_is_not_concave_and_its_interval_is_exact():
    gap, one, other = -100 + 100j, 400 + 0j, 400j

    def discriminant(q_one, q_other):
        closing = q_one * one - q_other * other
        return (gap.conjugate() * closing).real ** 2 - abs(closing) ** 2 * (abs(gap) ** 2 - 25)

    # Conditions (27)-(29) hold here, and yet the middle of a chord lies above the function.
    assert discriminant(0.94, 0.94) + discriminant(1.03, 1.03) > 2 * discriminant(0.985, 0.985)
    (low,), (high,) = forbidden_ratios(np.array([gap]), np.array([1 + 0j]), np.array([1j]), 5.0)
    for ratio in np.linspace(0.9, 1.1, 201):
        assert (discriminant(ratio, 1) > 0) == (low < ratio < high)


def test_a_conflict_in_the_past_counts_only_without_divergence():
    parted = scenario(flight("A", (10, 0), (100, 0)), flight("B", (0, 10), (0, 100)))
    with_it, without = (solve(parted, f"subliminal,divergence={x}") for x in ("true", "false"))
    assert (with_it.objective, without.objective) == (1, 0)
    assert without.plan.details["past_conflicts"] == [("A", "B")]
    assert without.plan.details["need_another_manoeuvre"] == []
    assert not without.losses


def test_two_that_start_too_close_are_not_separated_although_they_keep_their_distance():
    """Their discriminant is 0, which (9) would accept."""
    abreast = scenario(flight("A", (0, 0), (100, 0)), flight("B", (0, 3), (100, 3)))
    solution = solve(abreast, "subliminal")
    assert (solution.status, solution.objective, len(solution.plan)) == ("optimal", 0, 0)
    assert solution.plan.details["already_in_loss"] == [("A", "B")]


def test_a_crossing_takes_the_closed_form_change_and_bystanders_are_left_alone():
    beside = flight("C", (0, 200), (90, 200)), flight("D", (0, 205), (90, 205))
    above = flight("E", (100, 0), (-100, 0), level=360)
    solution = solve(scenario(*crossing(), *beside, above), "subliminal")
    # The miss distance is 100 (1 - r) / sqrt(1 + r²) for the speed ratio r. Slowing is cheaper.
    ratio = min(np.roots([1e4 - 25, -2e4, 1e4 - 25]))
    speeds = [one.speed_kt / 450 for one in solution.flights]
    assert sorted(speeds[:2]) == pytest.approx([SLOWEST, SLOWEST / ratio], abs=1e-6)
    assert speeds[2:] == [1, 1, 1]
    assert (solution.status, solution.objective) == ("optimal", 10)


def test_names_the_one_aircraft_that_needs_another_manoeuvre():
    stream = [flight(f"S{k}", (-100 - 30 * k, 0), (100, 0)) for k in range(3)]
    solution = solve(scenario(*stream, flight("WRONG", (100, 0), (-200, 0))), "subliminal")
    assert (solution.objective, solution.remaining_conflicts) == (3, 3)
    assert "another manoeuvre is needed for WRONG" in solution.warnings[0]
    figure = Figure()
    solution.plan.drawings["speeds"](figure)
    assert figure.axes[0].lines[-1].get_xdata().tolist() == [3]


@pytest.mark.parametrize(("family", "seed"), [("rcp", 1), ("rcp", 2), ("rtp", 1), ("rtp", 2)])
def test_greedy_keeps_a_conflict_free_set_no_larger_than_the_optimum(family, seed):
    instance = generate(family, 10 if family == "rcp" else 20, seed=seed)
    exact = solve(instance, "subliminal,objective=aircraft")
    greedy = solve(instance, "subliminal,method=greedy", strict=True)
    removed = set(greedy.plan.details["removed"])
    assert all(removed.intersection(pair) for pair in lost_pairs(greedy))
    assert exact.objective - 2 <= len(instance.flights) - len(removed) <= exact.objective
    assert_confirmed(greedy, instance)
    assert greedy.flights == solve(instance, "subliminal,method=greedy").flights


@pytest.mark.parametrize("entry_s", [-200, -30, 45, 300])
def test_staggered_entries_are_separated_with_almost_no_room_to_spare(entry_s):
    late = flight("B", (0, -130 + entry_s / 8), (0, 100), entry=300 + entry_s)
    solution = solve(scenario(flight("A", (-130, 0), (100, 0), entry=300), late), "subliminal")
    assert (solution.status, solution.objective) == ("optimal", 1)
    assert 5 <= solution.min_separation_nm < 5.1


@pytest.mark.parametrize("seed", range(5))
def test_the_monitor_confirms_plans_on_corners_arcs_and_climbs(seed):
    flights = random_flights(np.random.default_rng(seed), 12, size=70, levels=(350, 350, 360))
    instance = scenario(*flights)
    solution = solve(instance, "subliminal", strict=True)
    assert_confirmed(solution, instance)
    assert solution.objective == 66 - solution.remaining_conflicts
    assert solution.remaining_conflicts <= solve(instance, "none").remaining_conflicts


@pytest.mark.parametrize("controller", ["subliminal", "cvac"])
@pytest.mark.parametrize("from_deg", [45, 225])
def test_wind_leaves_no_shortfall(controller, from_deg):
    flights = flight("A", (-200, 0), (100, 0)), flight("B", (0, -200), (0, 100))
    windy = scenario(*flights, levels=[350], wind=[{"from_deg": from_deg, "speed_kt": 120}])
    solution = solve(windy, controller, strict=True)
    assert solution.status in ("optimal", "feasible")
    assert 5 <= solution.min_separation_nm < 6.5


def test_a_speed_must_suit_the_legs_ahead_too():
    slowing = flight("A", (-200, 0), (50, 0), {"to": (200, 0), "speed_kt": 380})
    solution = solve(scenario(slowing, flight("B", (0, -200), (0, 100))), "subliminal")
    assert [clearance.callsign for clearance in solution.plan] == ["B"]
    assert not solution.losses


def test_a_work_limit_gives_an_honest_plan():
    instance = generate("rcp", 20, seed=1, deviation_deg=12)
    solution = solve(instance, "subliminal,node_limit=1,least_change_node_limit=1", strict=True)
    assert_confirmed(solution, instance)
    assert solution.objective == 190 - solution.remaining_conflicts
    assert not solution.plan.details["least_change_proven"]


@pytest.mark.parametrize("option", ["objective=all", "slowest_pct=6", "fastest_pct=-1", "method=x"])
def test_bad_options_are_refused(option):
    with pytest.raises(SpecError, match=option.partition("=")[0]):
        load_controller(f"subliminal,{option}")
