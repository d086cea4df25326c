import math
from itertools import product

import numpy as np
import pytest

from controllers import SpecError, load_controller
from scenarios import Scenario, generate
from simulator import solve
from tests.builders import random_flights, sampled_distances, scenario
from tests.controllers.velocity_tuning.oracle import (
    body,
    greatest_sum_kt,
    greatest_sum_on_grid_kt,
    random_bodies,
)

METHODS = ("violated-first", "branch-cut", "branch-cut-swap", "brute-force")
SORTINGS = ("random", "incremental", "smallest-wedge", "sum-of-wedges")
EAST, NORTH = body("A", (-50, 0), (50, 0)), body("B", (0, -50), (0, 50))
# The tangent from the origin to a circle of radius 5 about (50, 50).
BEHIND_KT = 250 * math.tan(math.pi / 4 - math.asin(5 / math.hypot(50, 50)))


def tuned(traffic, options="", **settings):
    traffic = traffic if isinstance(traffic, Scenario) else scenario(*traffic, **settings)
    solution = solve(traffic, f"velocity-tuning,{options}".rstrip(","), strict=True)
    assert {tuple(sorted(loss[:2])) for loss in solution.losses} == set(solution.plan.unresolved)
    return solution


def speeds(solution):
    return [flight.speed_kt for flight in solution.flights]


def test_a_right_angle_has_its_closed_form():
    solution = tuned([EAST, NORTH])
    assert solution.status == "optimal"
    assert sorted(speeds(solution)) == pytest.approx([BEHIND_KT, 250])
    assert solution.objective == pytest.approx(250 + BEHIND_KT)
    assert 5 <= solution.min_separation_nm < 5 + 1e-6


@pytest.mark.parametrize("seed", [*range(14), 93])
def test_every_method_agrees_with_linear_programs(seed):
    flights = random_bodies(np.random.default_rng(seed), 4 + seed % 2)
    expected_kt = greatest_sum_kt(flights)
    for method in METHODS:
        solution = tuned(flights, f"method={method}")
        assert solution.status == ("infeasible" if expected_kt is None else "optimal")
        if expected_kt is not None:
            assert solution.objective == pytest.approx(expected_kt, abs=1e-3)


@pytest.mark.parametrize("seed", range(6))
def test_every_method_and_sorting_agrees_with_brute_force(seed):
    traffic = generate("t1", 7, seed=seed)
    expected = tuned(traffic, "method=brute-force,components=false")
    for method, sorting in product(METHODS[:3], SORTINGS):
        solution = tuned(traffic, f"method={method},sorting={sorting}")
        assert solution.status == expected.status
        assert solution.objective == pytest.approx(expected.objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(20))
def test_later_entries_do_as_well_as_a_grid_of_speeds(seed):
    rng = np.random.default_rng(seed)
    flights = [one | {"entry_time_s": rng.uniform(0, 200)} for one in random_bodies(rng, 3)]
    solution, grid_kt = tuned(flights), greatest_sum_on_grid_kt(flights)
    assert solution.status == ("infeasible" if solution.losses else "optimal")
    if grid_kt is not None:
        assert solution.status == "optimal"
        assert solution.objective >= grid_kt - 0.01


@pytest.mark.parametrize("seed", range(12))
def test_corners_arcs_and_climbs_are_separated_as_claimed(seed):
    flights = random_flights(np.random.default_rng(seed), 6, levels=(350, 350 + seed % 2 * 10))
    solution = tuned([one | {"min_speed_kt": 250, "max_speed_kt": 520} for one in flights])
    assert bool(solution.losses) == (solution.status in ("partial", "infeasible"))
    for pair, _, distances_nm in sampled_distances(solution.trajectories, 1.0):
        assert pair in solution.plan.unresolved or (distances_nm >= 5 - 1e-6).all()


def test_two_crossings_of_one_pair_can_have_different_orders():
    there_and_back = body("B", (-30, -40), (-30, 40), (40, 40), (40, -30), low=250)
    flights = [body("A", (-70, 0), (70, 0), low=100), there_and_back]
    for options, firsts in (("", {"A", "B"}), ('priorities=[["B","A"]]', {"B"})):
        solution = tuned(flights, options)
        assert solution.status == "optimal"
        assert {one["first"] for one in solution.plan.details["crossings"]} == firsts


def test_paths_end():
    """In trail, the one behind may close up to 5 NM by the time that the leader leaves."""
    solution = tuned([body("A", (20, 0), (120, 0), high=200), body("B", (0, 0), (200, 0))])
    assert speeds(solution) == pytest.approx([200, 230])


@pytest.mark.parametrize("other", [((0, 5), (90, 5)), ((90, 5), (0, 5)), ((5, 0), (95, 0))])
def test_exactly_the_minimum_is_separated(other):
    solution = tuned([body("A", (0, 0), (90, 0)), body("B", *other)])
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(500))


def test_other_levels_are_no_obstacle():
    assert speeds(tuned([EAST, NORTH | {"flight_level": 360}])) == [250, 250]


def test_a_climb_that_ends_in_time_costs_no_speed():
    climbing = body("B", (0, -50), {"to": (0, 50), "flight_level": 360, "climb_rate_fpm": 120})
    solution = tuned([EAST, climbing | {"max_speed_kt": 500, "speed_kt": 250}])
    assert (solution.status, solution.objective) == ("optimal", 750)


def test_one_speed_replaces_those_that_legs_plan():
    slowing = body("B", (0, -50), (0, -40), {"to": (0, 50), "speed_kt": 200})
    solution = tuned([EAST, slowing], 'priorities=[["B","A"]]')
    assert (solution.status, speeds(solution)) == ("optimal", pytest.approx([BEHIND_KT, 250]))


@pytest.mark.parametrize("from_deg", [45, 225])
def test_wind_is_allowed_for(from_deg):
    solution = tuned([EAST, NORTH], wind=[{"from_deg": from_deg, "speed_kt": 60}])
    assert solution.status == "feasible"
    assert 5 <= solution.min_separation_nm < 5.25


def test_the_globe():
    flights = [body("A", (0, 179), (0, -179)), body("B", (-1, 180), (1, 180))]
    solution = tuned(flights, coordinates="geographic")
    assert solution.status == "optimal"
    assert 5 <= solution.min_separation_nm < 5.02


def test_a_recording_is_flown_around():
    recording = {"callsign": "R", "reports": [(0, 0, -50, 35000), (1440, 0, 50, 35000)]}
    solution = tuned([EAST], recordings=[recording])
    assert speeds(solution)[0] == pytest.approx(BEHIND_KT)


@pytest.mark.parametrize(("first", "second"), ["AB", "BA"])
def test_a_priority_is_kept_and_explained(first, second):
    solution = tuned([EAST, NORTH], f'priorities=[["{first}","{second}"]]')
    assert solution.plan.details["branches"] == 0
    assert (
        f"{second} is held to {BEHIND_KT:.1f} kt by {first}, which passes first at (0.0, 0.0)."
        in solution.plan.explanation
    )


def test_separation_comes_before_priorities():
    third = body("C", (-35, -35), (50, 50))
    solution = tuned([EAST, NORTH, third], 'priorities=[["A","B"],["B","C"],["C","A"]]')
    assert (solution.status, solution.remaining_conflicts) == ("infeasible", 0)
    assert sum("against their priority" in warning for warning in solution.warnings) == 1


def test_a_priority_for_an_unknown_flight_is_pointed_out():
    (warning,) = tuned([EAST, NORTH], 'priorities=[["A","Z"]]').warnings
    assert "no such pair flies" in warning


@pytest.mark.parametrize("pairs", ['["A","B"]', '[["A","A"]]', '[["A","B"],["B","A"]]', "A"])
def test_bad_priorities_are_refused(pairs):
    with pytest.raises(SpecError, match="priorities"):
        load_controller(f"velocity-tuning,priorities={pairs}")


def test_a_head_on_pair_is_blamed_and_the_rest_resolved():
    solution = tuned([EAST, NORTH, body("C", (0, 90), (60, 90)), body("D", (60, 90), (0, 90))])
    assert solution.status == "infeasible"
    assert solution.plan.details["blamed"] == [["C", "D"]]
    assert solution.plan.unresolved == [("C", "D")]


def test_blame_falls_on_a_set_in_which_every_member_is_needed():
    flights = [EAST, NORTH, body("C", (-35, -35), (50, 50)), body("D", (30, -90), (30, 50))]
    flights = [one | {"min_speed_kt": 205} for one in flights]
    solution = tuned(flights)
    (blamed,) = solution.plan.details["blamed"]
    culprits = [one for one in flights if one["callsign"] in blamed]
    assert len(culprits) == 3
    assert greatest_sum_kt(culprits) is None
    assert all(greatest_sum_kt(culprits[:k] + culprits[k + 1 :]) for k in range(3))
    assert solution.remaining_conflicts == 1


def test_components_are_searched_one_by_one():
    flights = [
        body(f"{one['callsign']}{k}", *((x + 200 * k, y) for x, y in one["route"]))
        for k, one in product(range(8), (EAST, NORTH))
    ]
    split, whole = (
        tuned(flights, f"method=brute-force,components={on}") for on in ("true", "false")
    )
    assert split.objective == pytest.approx(whole.objective)
    assert (split.plan.details["steps"], whole.plan.details["steps"]) == (8 * 2, 2**9 - 2)


def test_a_limit_gives_a_safe_plan_and_no_false_claim():
    solution = tuned(generate("t2", 30, seed=0), "method=brute-force,work_limit=5000")
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)
    assert "stopped at its limit" in solution.warnings[0]


def test_the_many_searches_of_a_plan_in_wind_share_the_limit():
    windy = generate("t2", 30, seed=0).with_overrides({"wind": [{"from_deg": 200, "speed_kt": 40}]})
    solution = solve(windy, "velocity-tuning,method=brute-force,work_limit=5000", strict=True)
    assert 5000 < solution.plan.details["steps"] < 3 * 5000
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)


def test_a_large_instance_needs_little_work():
    solution = tuned(generate("t2", 50, seed=2), "work_limit=1000000")
    assert solution.plan.details["branches"] >= 232
    assert solution.status == "optimal"
