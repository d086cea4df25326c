import csv
import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import minimize

from controllers import SetLevel
from scenarios import generate
from simulator import run, solve
from tests.builders import box, crossing, events, flight, random_flights, scenario

ONE_LEVEL = {"levels": [350]}


def converging(rng, count, *, near_nm=(15, 70)):
    """Places and velocities, as complex numbers, of aircraft that head for about one point."""
    while True:
        places = rng.uniform(*near_nm) * np.exp(1j * rng.uniform(0, math.tau, count))
        places *= rng.uniform(0.95, 1.05, count)
        if all(abs(one - other) > 6 for one, other in combinations(places, 2)):
            break
    aims = rng.uniform(-3, 3, (count, 2)) @ [1, 1j] - places
    return places, aims / np.abs(aims) * rng.uniform(430, 470, count)


def straight(places, velocities, hours=4, **settings):
    ends = places + hours * velocities
    flights = [
        flight(f"F{at}", (one.real, one.imag), (end.real, end.imag), speed=abs(velocity))
        for at, (one, end, velocity) in enumerate(zip(places, ends, velocities, strict=True))
    ]
    return scenario(*flights, **settings)


def misses_nm(places, velocities):
    """Each pair's least distance from now on. The last axis of `velocities` is the aircraft."""
    first, second = np.triu_indices(len(places), 1)
    apart, closing = (
        places[first] - places[second],
        velocities[..., first] - velocities[..., second],
    )
    hours = (-(apart * closing.conj()).real / (np.abs(closing) ** 2 + 1e-30)).clip(0)
    return np.abs(apart + hours * closing)


def brute_force(places, velocities, weight=0.5, turn_deg=30):
    """The best of a grid and of local searches on the distances. It knows nothing of sides."""
    count, turn = len(places), math.radians(turn_deg)
    if not count:
        return 0.0

    def cost(x):
        return (1 - weight) * ((x[..., :count] - 1) ** 2).sum(-1) + weight * (
            x[..., count:] ** 2
        ).sum(-1)

    def room(x):
        return misses_nm(places, velocities * x[..., :count] * np.exp(1j * x[..., count:])) - 5

    bounds = [(0.94, 1.03)] * count + [(-turn, turn)] * count
    grid = np.array(list(product(*(np.unique(np.linspace(*ends, 4)) for ends in bounds))))
    clear = grid[(room(grid) >= 0).all(axis=1)]
    best = cost(clear).min(initial=math.inf)
    for start in np.random.default_rng(0).permutation(clear)[:12] if count > 1 else ():
        found = minimize(
            cost, start, bounds=bounds, constraints={"type": "ineq", "fun": room}, tol=1e-12
        )
        if room(found.x).min() > -1e-7:
            best = min(best, found.fun)
    return best if count > 1 else 0.0


def check_against_brute_force(seed, count):
    rng = np.random.default_rng(seed)
    places, velocities = converging(rng, count)
    weight, turn_deg = rng.choice([0.02, 0.5, 0.5, 0.97]), rng.choice([5, 15, 30, 60])
    spec = f"speed-heading,heading_weight={weight},max_turn_deg={turn_deg}"
    solution = solve(straight(places, velocities, **ONE_LEVEL), spec, strict=True)
    best = brute_force(places, velocities, weight, turn_deg)
    if solution.remaining_conflicts:
        assert solution.status in ("infeasible", "partial")
        assert best == math.inf
        return solution
    assert solution.plan.details["lower_bound"] <= best * (1 + 1e-5)
    assert solution.objective <= best * (1 + 1e-4) + 1e-12
    ratios = np.array([one.speed_kt for one in solution.flights]) / np.abs(velocities)
    turns = np.radians([one.heading_change_deg for one in solution.flights])
    flown = (1 - weight) * ((ratios - 1) ** 2).sum() + weight * (turns**2).sum()
    assert solution.objective == pytest.approx(flown)
    assert np.abs(turns).max() <= math.radians(turn_deg) + 1e-9
    assert 0.94 - 1e-9 <= ratios.min() <= ratios.max() <= 1.03 + 1e-9
    return solution


@pytest.mark.parametrize("seed", range(6))
def test_brute_force_beats_neither_the_plan_nor_the_bound(seed):
    check_against_brute_force(seed, 2 + seed % 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10, 22))
def test_nor_does_it_with_four_aircraft(seed):
    check_against_brute_force(seed, 4)


def test_a_head_on_pair_has_its_closed_form():
    traffic = scenario(flight("A", (0, 0), (100, 0)), flight("B", (100, 0), (0, 0)))
    solution = solve(traffic, "speed-heading", strict=True)
    assert (solution.status, solution.remaining_conflicts) == ("optimal", 0)
    assert solution.objective == pytest.approx(math.asin(5 / 100) ** 2, rel=1e-6)


@pytest.mark.parametrize("work", [1, 30, 300])
def test_a_search_that_is_cut_short_says_no_more_than_it_knows(work):
    circle = generate("circle", 7, seed=1, jitter_nm=2)
    best = solve(circle, "speed-heading", strict=True)
    short = solve(circle, f"speed-heading,work_limit={work}", strict=True)
    assert best.status == "optimal"
    assert short.status == ("partial" if short.remaining_conflicts else "feasible")
    assert (short.plan.details["lower_bound"] or 0) <= best.objective
    assert short.plan.details["work"] < work + 30


@pytest.mark.slow
def test_it_meets_the_known_values_of_acrp_lib(public_data):
    folder = public_data / "acrp-lib"
    with (folder / "speed-heading.csv").open() as file:
        for row in csv.DictReader(file):
            spec = "speed-heading" + (",work_limit=30000" if row["search"] != "closed" else "")
            solution = solve(folder / f"{row['instance']}.dat", spec, strict=True)
            assert not solution.remaining_conflicts
            assert solution.objective <= float(row["objective"]) * (1 + 5e-6)
            if row["search"] == "closed":
                assert solution.status == "optimal"
                assert solution.objective == pytest.approx(float(row["objective"]), rel=1e-4)


@pytest.mark.parametrize("seed", range(4))
def test_it_changes_as_few_levels_as_any_assignment_does(seed):
    places, velocities = converging(np.random.default_rng(seed), 4, near_nm=(14, 18))
    spec = "speed-heading,max_turn_deg=12"
    solution = solve(straight(places, velocities, levels=[350, 360]), spec, strict=True)

    def alone(chosen):
        if not chosen.any():
            return 0.0
        part = solve(straight(places[chosen], velocities[chosen], **ONE_LEVEL), spec)
        return math.inf if part.remaining_conflicts else part.objective

    ways = [np.array(way) for way in product([False, True], repeat=4)]
    ranks = [(way.sum(), alone(way) + alone(~way)) for way in ways]
    changes, cost = min((rank for rank in ranks if rank[1] < math.inf), default=(None, None))
    if changes is None:
        assert solution.status in ("partial", "infeasible")
    else:
        assert solution.status == "optimal"
        assert solution.plan.details["level_changes"] == changes
        assert solution.objective == pytest.approx(cost, rel=1e-4)


def test_infeasible_means_that_no_plan_exists():
    head_on = flight("A", (0, 0), (100, 0)), flight("B", (100, 0), (0, 0))
    spec = "speed-heading,max_turn_deg=0"
    assert solve(scenario(*head_on), f"{spec},levels=false").status == "infeasible"
    climbed = solve(scenario(*head_on), spec)
    assert (climbed.status, climbed.objective) == ("optimal", 0)
    assert [type(one) for one in climbed.plan] == [SetLevel]
    # On endless tracks B must catch A, but a little less speed puts that past the exit.
    chase = flight("A", (20, 0), (120, 0), speed=380), flight("B", (0, 0), (120, 0), speed=450)
    assert solve(scenario(*chase, **ONE_LEVEL), spec).status != "infeasible"


def test_tracks_that_would_meet_after_an_exit_need_nothing():
    traffic = scenario(flight("A", (-100, 0), (-20, 0)), crossing()[1])
    solution = solve(traffic, "speed-heading", strict=True)
    assert (solution.status, solution.objective, len(solution.plan)) == ("optimal", 0, 0)


def test_each_aircraft_keeps_its_own_limits():
    narrow = {"min_speed_kt": 449, "max_speed_kt": 451}
    traffic = scenario(crossing(**narrow)[0], crossing(min_speed_kt=300)[1], **ONE_LEVEL)
    assert solve(traffic, "speed-heading,max_turn_deg=0").remaining_conflicts
    solution = solve(traffic, "speed-heading,max_turn_deg=0,min_speed_ratio=0.8", strict=True)
    assert (solution.status, solution.flights[0].speed_kt) == ("optimal", pytest.approx(451))


def test_other_traffic_gets_a_plan_and_no_claim_of_an_optimum():
    late = flight("B", (0, -85), (0, 0), (40, 100), entry=120)
    solution = solve(scenario(crossing()[0], late, **ONE_LEVEL), "speed-heading", strict=True)
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)
    assert solution.plan.details["lower_bound"] == 0


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"sectors": [box("W", -150, 3), box("E", 3, 150)]},
        {"wind": [{"from_deg": 250, "speed_kt": 80}]},
    ],
)
def test_in_the_loop_a_crowd_is_separated_and_gets_back_to_its_routes(settings):
    circle = generate("circle", 6, seed=2, jitter_nm=2)
    traffic = scenario(*circle.flights, **ONE_LEVEL, **settings)
    result = run(traffic, "speed-heading", strict=True)
    assert run(traffic, "none").losses
    assert not result.losses
    assert result.summary["extra_distance_pct"] < 0.5
    for filed in circle.flights:
        end = result.trajectories[filed.callsign].state_at(math.inf)
        assert math.hypot(end.x_nm, end.y_nm) == pytest.approx(100)
        assert end.speed_kt == pytest.approx(450)


def test_in_the_loop_it_changes_a_level_only_if_it_must():
    head_on = scenario(flight("A", (0, 0), (200, 0)), flight("B", (200, 0), (0, 0)))
    for spec, changes in (("speed-heading", 0), ("speed-heading,max_turn_deg=0", 1)):
        result = run(head_on, spec, strict=True)
        assert not result.losses
        assert sum("level FL" in one.detail for one in events(result, "clearance")) == changes


def least_by_pair(losses):
    least = {}
    for loss in sorted(losses, key=lambda loss: -loss.least_distance_nm):
        least[frozenset((loss.first, loss.second))] = loss.least_distance_nm
    return least


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_in_a_crush_it_causes_no_loss_and_deepens_none(seed):
    flights = random_flights(np.random.default_rng(seed), 10, size=25, levels=(350,), entries_s=60)
    traffic = scenario(*flights, **ONE_LEVEL)
    before = least_by_pair(run(traffic, "none").losses)
    after = least_by_pair(run(traffic, "speed-heading", strict=True).losses)
    assert sum(5 - least for least in after.values()) < sum(5 - least for least in before.values())
    for pair, least_nm in after.items():
        assert least_nm >= before.get(pair, 5) - 1e-6


def test_a_level_between_whole_ones_is_cleared_as_it_is():
    one = flight("A", (0, 0), (6, 0), level=2, speed=40)
    other = flight("B", (6, 0), (0, 0), level=2, speed=40)
    traffic = scenario(one, other, levels=[2, 2.25], separation_nm=0.1, separation_ft=25)
    solution = solve(traffic, "speed-heading,max_turn_deg=0", strict=True)
    assert (solution.status, solution.losses) == ("optimal", ())
    assert sorted(one.flight_level for one in solution.flights) == [2, 2.25]


def test_it_warns_where_an_exit_would_let_a_plan_beat_the_bound():
    slow = flight("B", (10, 0), (210, 0), speed=445)
    solution = solve(scenario(flight("A", (0, 0), (200, 0), speed=460), slow), "speed-heading")
    assert solution.min_separation_nm > 5.5
    assert any("one of A/B leave before they meet" in one for one in solution.warnings)
    assert not solve(scenario(*crossing()), "speed-heading").warnings


def least_cost_with_exits(places, velocities, hours):
    """Of two aircraft that leave after `hours` at their filed speeds, on a grid of plans."""
    steps = np.geomspace(0.01, 1, 8)
    turns, ratios = np.meshgrid(
        np.r_[-steps / 4, 0, steps / 4], np.r_[1 - 0.06 * steps, 1, 1 + 0.03 * steps]
    )
    turns, ratios = turns.ravel(), ratios.ravel()
    costs, factors = (turns**2 + (1 - ratios) ** 2) / 2, ratios * np.exp(1j * turns)
    apart, closing = (
        places[0] - places[1],
        velocities[0] * factors[:, None] - velocities[1] * factors,
    )
    together = np.minimum(hours[0] / ratios[:, None], hours[1] / ratios)
    closest = (-(apart * closing.conj()).real / np.abs(closing) ** 2).clip(0, together)
    return (costs[:, None] + costs)[np.abs(apart + closest * closing) >= 5].min(initial=np.inf)


def test_without_a_warning_the_bound_holds_on_routes_that_end():
    rng, beaten, unwarned = np.random.default_rng(2), 0, 0
    for _ in range(60):
        places, velocities = converging(rng, 2, near_nm=(50, 100))
        hours = (np.abs(places) + np.array([rng.uniform(-4, 14), 60])) / np.abs(velocities)
        solution = solve(straight(places, velocities, hours, **ONE_LEVEL), "speed-heading")
        bound = solution.plan.details["lower_bound"]
        if least_cost_with_exits(places, velocities, hours) < bound * (1 - 1e-6):
            beaten += 1
            assert solution.warnings
        unwarned += bound > 0 and not solution.warnings
    assert beaten and unwarned


def test_it_warns_of_a_level_change_that_only_endless_tracks_need():
    chase = flight("A", (20, 0), (110, 0), speed=380), flight("B", (0, 0), (120, 0), speed=450)
    spec = "speed-heading,max_turn_deg=0"
    solution = solve(scenario(*chase), spec, strict=True)
    assert solution.plan.details["level_changes"] == 1
    assert solution.warnings == ("fewer level changes are ruled out only on tracks without end",)
    head_on = flight("A", (0, 0), (120, 0)), flight("B", (120, 0), (0, 0))
    assert not solve(scenario(*head_on), spec, strict=True).warnings
