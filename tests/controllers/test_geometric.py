import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize

from controllers.geometric.bounds import PoleBound, cosecant_bound, sine_bound
from controllers.geometric.program import Monomial, Program, condensed
from scenarios import InputError, generate, load_scenario
from simulator import run, solve
from tests.builders import crossing, flight, scenario

WIDEST = math.radians(15)
# A heading is π plus a turn of at most 75°.
headings = st.floats(math.radians(105), math.radians(255))
angles = st.floats(1e-6, math.pi - 1e-6)
widths = st.floats(0, WIDEST)


@settings(max_examples=200)
@given(headings, st.floats(0.02, math.pi - 0.02))
def test_19_bounds_the_sine_wherever_the_heading_is_above_a_half(psi0, angle):
    bound = sine_bound(psi0, angle)
    psi = np.linspace(max(0.5, psi0 - angle), psi0 - angle + math.pi, 200)
    assert (bound.factor * (psi / psi0) ** bound.power >= np.sin(psi - psi0 + angle) - 1e-12).all()
    assert bound.at(1.0) == pytest.approx(math.sin(angle))


def test_19_fails_below_a_half_which_is_why_headings_are_shifted():
    assert sine_bound(0.1, 0.8).at(0.05 / 0.1) < math.sin(0.75)


@settings(max_examples=300)
@given(headings, angles, widths, widths)
def test_20_to_22_bound_the_cosecant_over_the_whole_interval(psi0, angle, below, above):
    bound = cosecant_bound(psi0, angle, below, above)
    for at in np.linspace(max(angle - below, 1e-6), min(angle + above, math.pi - 1e-6), 60):
        psi = psi0 + at - angle
        value = bound.at(psi if isinstance(bound, PoleBound) else psi / psi0)
        assert value * math.sin(at) >= 1 - 1e-8


@given(headings, st.floats(0.05, math.pi - 0.05))
def test_the_bound_on_the_cosecant_closes_as_the_interval_narrows(psi0, angle):
    assert cosecant_bound(psi0, angle, 1e-4, 1e-4).at(1.0) * math.sin(angle) < 1 + 1e-5


@given(st.lists(st.tuples(st.floats(0.01, 100), st.floats(0.1, 10)), min_size=1, max_size=3))
def test_a_condensed_sum_never_exceeds_the_sum(pairs):
    terms = [Monomial(size, {index: 1.0}) for index, (size, _) in enumerate(pairs)]
    values = np.array([value for _, value in pairs])
    assert condensed(terms).at(values) <= sum(term.at(values) for term in terms) * (1 + 1e-12)
    assert condensed(terms).coefficient == pytest.approx(sum(size for size, _ in pairs))


def test_a_program_with_a_long_sum_reaches_its_closed_form():
    program = Program()
    weights = [1.0, 4.0, 9.0, 16.0, 25.0]
    variables = [program.variable(1.0, low=0.01) for _ in weights]
    terms = [x**-1 * weight for x, weight in zip(variables, weights, strict=True)]
    values = program.minimise(program.sum([*variables, *terms]))
    assert [x.at(values) for x in variables] == pytest.approx([1, 2, 3, 4, 5], rel=1e-3)


def straight_on(instance, solution):
    """Each flight's start, at time 0, and velocity, from the reported speed and heading change."""
    for spec, planned in zip(instance.flights, solution.flights, strict=True):
        start, end = (complex(*leg.to) for leg in spec.route)
        turn = np.exp(-1j * math.radians(planned.heading_change_deg))
        velocity = planned.speed_kt / 3600 * (end - start) / abs(end - start) * turn
        yield spec.entry_time_s, start - velocity * spec.entry_time_s, velocity


def least_distance_nm(instance, solution):
    distances = []
    for one, other in combinations(straight_on(instance, solution), 2):
        offset, closing = other[1] - one[1], other[2] - one[2]
        closest_s = max(one[0], other[0], -(offset / (closing or 1e9)).real)
        distances.append(abs(offset + closing * closest_s))
    return min(distances)


@pytest.mark.parametrize("controller", ["geometric", "geometric,method=paper"])
@pytest.mark.parametrize("seed", range(2))
def test_figure_10_instances_are_separated_for_ever(controller, seed):
    instance = generate("square", 20, seed=seed)
    solution = solve(instance, controller, strict=True)
    assert solve(instance, "none").losses
    assert solution.status == "feasible"
    assert least_distance_nm(instance, solution) >= 5


def test_later_entries_are_separated_for_ever_too():
    circle = generate("circle", 6, seed=1, jitter_nm=3)
    entries = {f"flights.{number}.entry_time_s": 7.0 * number for number in range(6)}
    instance = circle.with_overrides(entries)
    solution = solve(instance, "geometric", strict=True)
    assert solution.status == "feasible"
    assert least_distance_nm(instance, solution) >= 5


@pytest.mark.parametrize("rho", [0.2, 5.0])
def test_it_reaches_the_optimum_of_the_exact_nonlinear_program(rho):
    def miss_nm(x):
        closing = x[1] * 1j * np.exp(1j * x[3]) - x[0] * np.exp(1j * x[2])
        return ((100 - 100j) / closing).imag * abs(closing)

    def cost(x):
        ratios = np.array([x[0], x[1], 1 + x[2] / math.pi, 1 + x[3] / math.pi])
        return np.maximum(ratios, 1 / ratios) @ [1, 1, rho, rho]

    # Each start lies in an orthant in which the cost is smooth.
    optima = [
        minimize(
            cost,
            [1 + 0.02 * a, 1 - 0.02 * a, 0.02 * b, 0.02 * b],
            bounds=[sorted([1, 1.05 if s > 0 else 0.9]) for s in (a, -a)]
            + [sorted([0, b / 4])] * 2,
            constraints={"type": "ineq", "fun": lambda x: abs(miss_nm(x)) - 5},
            tol=1e-10,
        )
        for a in (1, -1)
        for b in (1, -1)
    ]
    best = min(one.fun for one in optima if one.success) - 2 - 2 * rho
    found = solve(scenario(*crossing()), f"geometric,rho={rho}").objective - 2 - 2 * rho
    assert best - 1e-6 <= found <= 1.03 * best


def test_a_head_on_pair_turns_right_by_the_half_angle_of_the_cone():
    instance = scenario(flight("E", (0, 0), (300, 0)), flight("W", (15, 0), (-300, 0)))
    solution = solve(instance, "geometric", strict=True)
    needed_deg = math.degrees(math.asin(5 / 15))
    assert [one.heading_change_deg for one in solution.flights] == pytest.approx(
        [needed_deg] * 2, abs=0.05
    )
    assert solution.plan.details["turned_in_phase_one"] == ["E", "W"]


def test_phase_one_ends_where_no_turn_can_help():
    solution = solve(generate("circle", 10, radius_nm=8.2), "geometric,rounds=3", strict=True)
    assert solution.plan.details["programs"] <= 6
    assert all(abs(one.heading_change_deg) <= 75 for one in solution.flights)
    assert (solution.plan.status == "feasible") == (not solution.losses)


def test_it_changes_sides_where_the_papers_choice_is_infeasible():
    # A is slightly ahead, but B has no choice and A can only slow down.
    first = flight("A", (-99, 0), (100, 0), max_speed_kt=450)
    second = flight("B", (0, -100), (0, 100), min_speed_kt=450, max_speed_kt=450)
    instance, options = scenario(first, second), "geometric,max_turn_deg=0.1"
    assert solve(instance, f"{options},method=paper", strict=True).status == "partial"
    solution = solve(instance, options, strict=True)
    assert solution.status == "feasible"
    assert solution.plan.details["sides_changed"] == 1


def test_it_finds_another_order_where_first_come_first_served_fails():
    instance = generate("merge", 6, seed=0)
    assert solve(instance, "geometric,method=paper", strict=True).status == "partial"
    solution = solve(instance, "geometric", strict=True)
    assert solution.status == "feasible"
    assert not any(one.heading_change_deg for one in solution.flights)


def test_a_metered_boundary_is_met_on_the_reported_headings():
    instance = load_scenario("one-metered-flow")
    solution = solve(instance, strict=True)
    (west_nm, line_nm), (east_nm, _) = instance.metering[0].across
    northbound = [one for one in straight_on(instance, solution) if one[2].imag > one[2].real]
    times_s = [(line_nm - start.imag) / velocity.imag for _, start, velocity in northbound]
    assert len(times_s) == len(solution.crossings) == 7
    assert 360 - 1e-3 <= np.diff(sorted(times_s)).min() < 361
    assert all(west_nm < row.x_nm < east_nm for row in solution.crossings)
    assert least_distance_nm(instance, solution) >= 5


def test_a_turn_stretches_the_way_to_a_line_when_speeds_are_fixed():
    fixed = {"min_speed_kt": 450, "max_speed_kt": 450}
    flights = flight("A", (0, 0), (200, 200), **fixed), flight("B", (-50, 0), (150, 200), **fixed)
    line = [{"across": ((-500, 100), (500, 100)), "minutes_in_trail": 2}]
    solution = solve(scenario(*flights, metering=line), "geometric", strict=True)
    times_s = [
        800 / math.sin(math.radians(45 - one.heading_change_deg)) for one in solution.flights
    ]
    assert solution.status == "feasible"
    assert abs(times_s[0] - times_s[1]) == pytest.approx(120, abs=0.5)


def test_other_levels_are_left_alone():
    first, second = crossing()
    solution = solve(scenario(first, second | {"flight_level": 360}), "geometric", strict=True)
    assert (solution.status, len(solution.plan), solution.objective) == ("optimal", 0, 4)


@pytest.mark.parametrize("example", ["two-metered-flows", "boundary"])
def test_the_bundled_examples_fly_clean_to_their_exits(example):
    instance = load_scenario(example)
    assert run(instance, "none").losses
    result = run(instance, instance.controller or "geometric", strict=True)
    assert result.summary["dynamics"] == "realistic"
    assert (result.summary["losses_of_separation"], result.summary["metering_violations"]) == (0, 0)
    assert result.summary["extra_distance_pct"] < 0.5
    for spec in instance.flights:
        flown = result.trajectories[spec.callsign]
        assert flown.state_at(flown.end_s)[:2] == pytest.approx(spec.route[-1].to, abs=1e-6)


def test_the_square_keeps_its_starts_apart_or_says_that_it_cannot():
    starts = [one.route[0].to for one in generate("square", 40).flights]
    assert min(math.dist(*pair) for pair in combinations(starts, 2)) > 30
    with pytest.raises(InputError, match="could be placed"):
        generate("square", 10, side_nm=40)


@pytest.mark.parametrize("aircraft", [4, 7])
def test_a_circle_costs_no_more_than_a_roundabout(aircraft):
    instance = generate("circle", aircraft)
    radius_nm = math.hypot(*instance.flights[0].route[0].to)
    # All turn alike, to tangents of a small circle on which neighbours are 5 NM apart.
    turn = math.asin(2.5 / math.sin(math.pi / aircraft) / radius_nm)
    solution = solve(instance, "geometric", strict=True)
    assert not solution.losses
    assert solution.objective - 2 * aircraft <= 1.01 * aircraft * turn / math.pi
