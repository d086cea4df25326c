"""`rf-leg`, `cluster-disperse` and `first-fit`."""

import json
import math
from collections import Counter
from itertools import combinations, product

import numpy as np
import pytest

from controllers import Controller, FlyArc, Plan, SetLevel, SpecError, load_controller
from controllers.first_fit.board import Board
from controllers.first_fit.choices import tracks_of
from controllers.first_fit.options import FirstFitOptions
from controllers.rf_leg.descent import Descent
from controllers.rf_leg.events import conflict_clusters, contribution_scores
from controllers.rf_leg.options import RfLegOptions
from controllers.toolkit.arcs.draft import Draft
from controllers.toolkit.arcs.leg import ArcLeg
from scenarios import InputError, generate, load_scenario
from simulator import Simulation, run, solve
from simulator.papers import Setup
from simulator.papers.cluster_disperse import case_study
from tests.builders import box, crossing, events, flight, random_flights, scenario

WITH_LEVELS = ["cluster-disperse", "first-fit"]
ALL = ["rf-leg", *WITH_LEVELS]


def picture_of(traffic, *, closed_loop=False):
    seen = []

    class Spy(Controller):
        def plan(self, picture):
            seen.append(picture)
            return Plan()

    Simulation(traffic, Spy).advance(1) if closed_loop else solve(traffic, Spy)
    return seen[0]


def on_arc(spec, arc_deg, times_s):
    """x + iy of a flight on a circle through its two points, NaN where it is not flying."""
    start, end = (complex(*leg.to) for leg in spec.route)
    half = math.radians(arc_deg) or 1e-7
    length_nm = abs(end - start) * half / math.sin(half)
    share = (times_s - spec.entry_time_s) * spec.speed_kt / 3600 / length_nm
    chord = np.sin(half * share) / math.sin(half) * np.exp(1j * half * (1 - share))
    return np.where((share >= 0) & (share <= 1), start + (end - start) * chord, np.nan)


def sampled_conflicts(traffic, choices, minimum_nm=5 - 1e-6):
    """The pairs in conflict under one (level, angle) for each flight. Uses none of the product."""
    times_s = np.arange(0, max(one.entry_time_s for one in traffic.flights) + 2000, 0.5)
    flown = [
        (spec.callsign, level, on_arc(spec, arc_deg, times_s))
        for spec, (level, arc_deg) in zip(traffic.flights, choices, strict=True)
    ]
    return {
        tuple(sorted((one[0], other[0])))
        for one, other in combinations(flown, 2)
        if one[1] == other[1] and (np.abs(one[2] - other[2]) < minimum_nm).any()
    }


def choices_in(solution):
    return [(one.flight_level, one.arc_deg) for one in solution.flights]


def dense(flights=40, levels=3, seed=0):
    """As crowded on each level as the paper's sector, or more, but for twelve minutes."""
    return generate("case-study", flights, seed=seed, levels=levels, slots=10)


def test_the_saturated_case_study_uses_every_point_in_every_slot():
    traffic = generate("case-study", 2000)
    assert len(traffic.levels) == 12
    assert len({(one.entry_time_s, one.route[0].to) for one in traffic.flights}) == 2000
    for one in traffic.flights:
        (x, y), (exit_x, exit_y) = (leg.to for leg in one.route)
        assert (x in (0, 54)) != (y in (0, 64.8))
        assert not (x == exit_x in (0, 54) or y == exit_y in (0, 64.8))
        assert one.entry_time_s % 72 == 0
    with pytest.raises(InputError, match="at most 2000 flights"):
        generate("case-study", 2001)


@pytest.mark.parametrize("arc_deg", [-25, 0.01, 12.5])
def test_the_closed_form_arc_is_the_one_that_the_pilot_flies(arc_deg):
    traffic = scenario(flight("A", (3, 4), (-40, 50), entry=7))
    (aircraft,) = picture_of(traffic)
    times_s = np.linspace(7, 500, 20)
    for path in ArcLeg(aircraft, 25).flown(arc_deg), aircraft.predict(FlyArc("A", arc_deg)):
        x_nm, y_nm, _ = path.positions(times_s)
        assert x_nm + 1j * y_nm == pytest.approx(on_arc(traffic.flights[0], arc_deg, times_s))


def test_the_score_repels():
    points = np.array([[0, 0, 0], [3, 0, 0], [0, 0, 4], [50, 0, 0]], dtype=float)
    assert contribution_scores(points, 6) == pytest.approx([3 + 2, 3 + 1, 2 + 1, 0])


def test_conflicts_at_one_place_and_other_times_fall_in_other_clusters():
    later = [one | {"callsign": one["callsign"] + "2"} for one in crossing(entry=3000)]
    draft = Draft(picture_of(scenario(*crossing(), *later)))
    options = RfLegOptions(events_per_cluster=2)
    for seed in range(5):
        clusters = conflict_clusters(draft, draft.conflicts(), options, np.random.default_rng(seed))
        assert sorted(map(sorted, clusters)) == [[0, 1], [2, 3]]


def test_the_gradient_is_that_of_the_score():
    picture = picture_of(generate("circle", 4, seed=2, radius_nm=40, jitter_nm=2))
    options = RfLegOptions()
    descent = Descent(
        Draft(picture), options, options.budget(picture, 1), picture.random(), options.arc_limit_deg
    )
    descent.turn(dict.fromkeys(range(4), 2.0))
    near = descent._near(range(4))
    for index in range(4):
        scores = []
        for arc_deg in (1.99, 2.01, 2.0):
            descent.turn({index: arc_deg})
            scores.append(descent.total_score())
        # Each meeting has two events.
        slope = 2 * descent._slope(index, near)
        assert slope == pytest.approx((scores[1] - scores[0]) / 0.02, rel=0.02, abs=0.002)


@pytest.mark.parametrize("spec", ALL)
@pytest.mark.parametrize("aircraft", [2, 5])
def test_exact_collision_courses_are_bent_apart(spec, aircraft):
    traffic = generate("circle", aircraft)
    solution = solve(traffic, spec, strict=True)
    assert solution.status == "feasible"
    assert not sampled_conflicts(traffic, choices_in(solution))
    assert 0 < max(abs(one.arc_deg) for one in solution.flights) <= 25


def test_rf_leg_bends_no_more_than_it_must():
    head_on = solve(generate("circle", 2), "rf-leg")
    # Half way along a chord c, an arc stands off by c/2 × tan(θ/2).
    gap_nm = sum(100 * math.tan(math.radians(abs(one.arc_deg)) / 2) for one in head_on.flights)
    assert 5 <= gap_nm < 5.3


@pytest.mark.parametrize("spec", WITH_LEVELS)
def test_the_case_study_from_a_csv_that_starts_at_time_zero(spec, tmp_path):
    traffic = generate("case-study", 100, seed=3, slots=15)
    rows = [
        (one.callsign, one.entry_time_s - 72, 300, 533, *one.route[0].to, *one.route[1].to)
        for one in traffic.flights[::-1]
    ]
    header = "callsign,entry_time_s,flight_level,speed_kt,x_nm,y_nm,exit_x_nm,exit_y_nm\n"
    file = tmp_path / "flights.csv"
    file.write_text(header + "".join(",".join(map(str, row)) + "\n" for row in rows))
    traffic = load_scenario(file).with_overrides({"levels": list(traffic.levels)})
    solution = solve(traffic, spec, strict=True)
    assert len(sampled_conflicts(traffic, [(300, 0)] * 100)) > 50
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)
    assert not sampled_conflicts(traffic, choices_in(solution))
    stretches = [100 / np.sinc(one.arc_deg / 180) - 100 for one in solution.flights]
    assert solution.plan.details["extra_distance_pct"] == pytest.approx(np.mean(stretches))


@pytest.mark.parametrize("spec", ALL)
def test_a_partial_plan_admits_what_it_leaves(spec):
    traffic = dense(30, levels=1)
    solution = solve(traffic, f"{spec},work_limit=150", strict=True)
    left = {tuple(sorted(loss[:2])) for loss in solution.losses}
    assert solution.status == "partial"
    assert set(solution.plan.unresolved) == left >= sampled_conflicts(traffic, choices_in(solution))
    assert len(left) < solve(traffic, "none").remaining_conflicts
    assert all(set(pair) & set(solution.plan.details["left_over"]) for pair in left)
    assert any("work_limit" in warning for warning in solution.warnings)


@pytest.mark.parametrize("spec", ALL)
def test_one_seed_gives_one_plan(spec):
    plans = [solve(dense(20, levels=2), f"{spec},work_limit=200").as_json() for _ in range(2)]
    one, other = (json.dumps(plan | {"solve_time_s": 0}) for plan in plans)
    assert one == other


@pytest.mark.parametrize("spec", WITH_LEVELS)
def test_each_flight_keeps_to_its_limits(spec):
    traffic = dense(levels=5)
    pinned = [one.model_copy(update={"levels": (320,)}) for one in traffic.flights[:6]]
    traffic = traffic.model_copy(update={"flights": (*pinned, *traffic.flights[6:])})
    limits = [[f"F{number}", 0] for number in range(10, 30)] + [["NOBODY", 3]]
    options = f"max_level_change=1,max_arc_deg=8,work_limit=500,arc_limits={json.dumps(limits)}"
    solution = solve(traffic, f"{spec},{options}", strict=True)
    levels, angles = np.abs(choices_in(solution)).T
    assert set(levels[:6]) == {320}
    assert set(levels) == {310, 320, 330}
    assert not angles[9:29].any()
    assert 0 < angles.max() <= 8
    assert any("NOBODY" in warning for warning in solution.warnings)


def test_the_initialisation_deals_a_cluster_round_the_levels():
    traffic = generate("circle", 8).with_overrides({"levels": [340, 350, 360, 370]})
    solution = solve(traffic, "cluster-disperse,iterations=0")
    assert set(Counter(one.flight_level for one in solution.flights).values()) == {2}
    assert not any(one.arc_deg for one in solution.flights)


def test_more_iterations_never_give_a_worse_plan():
    left = [
        solve(dense(), f"cluster-disperse,planar=none,iterations={count}").remaining_conflicts
        for count in (0, 3, 6, 30)
    ]
    assert left == sorted(left, reverse=True)
    assert left[-1] < left[0]


def test_only_the_levels_that_changed_are_solved_again():
    traffic = dense(60, levels=12)
    solved = {}
    for changed_only in ("true", "false"):
        solution = solve(traffic, f"cluster-disperse,planar=none,changed_only={changed_only}")
        solved[changed_only] = solution.plan.details["progress"][-1]["levels_solved"]
    assert solved["true"] < solved["false"] == 12


def test_subliminal_serves_as_the_planar_solver():
    solution = solve(dense(50, levels=8), "cluster-disperse,planar=subliminal", strict=True)
    assert solution.remaining_conflicts == 0
    assert any(one.speed_kt != 533 for one in solution.flights)
    assert not any(one.arc_deg for one in solution.flights)


def test_an_outside_plug_in_serves_as_the_planar_solver_and_sees_one_level(tmp_path):
    file = tmp_path / "bend.py"
    file.write_text(
        "from controllers import Controller, FlyArc, Plan, SetLevel\n"
        "class Bend(Controller):\n"
        "    def plan(self, picture):\n"
        "        assert len(picture.levels) == 1\n"
        "        first = picture.conflicts()[0].first.callsign\n"
        "        return Plan([FlyArc(first, 17.0), SetLevel(first, 990)])\n"
    )
    traffic = generate("circle", 4).with_overrides({"levels": [350, 360]})
    solution = solve(traffic, f"cluster-disperse,planar={file}:Bend", strict=True)
    assert not sampled_conflicts(traffic, choices_in(solution))
    assert {one.flight_level for one in solution.flights} == {350, 360}
    assert {one.arc_deg for one in solution.flights} == {0, 17}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cluster-disperse,planar=rf-lg", "option planar: .* did you mean rf-leg"),
        ("rf-leg,rate_down=2", "option rate_down"),
        ("first-fit,arc_limits=[5]", "CALLSIGN"),
    ],
)
def test_bad_options_are_explained(spec, message):
    with pytest.raises(SpecError, match=message):
        load_controller(spec)


def test_the_board_counts_what_the_exact_search_finds():
    """On corners, RF legs and real climbs. It may err only to the safe side, and only just."""
    rng = np.random.default_rng(1)
    flights = random_flights(rng, 9, size=30)
    flights[:4] = [one | {"entry_time_s": 0} for one in flights[:4]]
    traffic = scenario(*flights, levels=[340, 350, 360], airborne_at_start=True)
    picture = picture_of(traffic, closed_loop=True)
    draft, options = Draft(picture), FirstFitOptions(arc_step_deg=15)
    menus = [tracks_of(one, options) for one in picture]
    board = Board(menus, picture.minima, picture.time_s, draft.horizon_s)

    def orders(index, column):
        track, height = board.choice(index, column)
        return track.orders(picture.aircraft[index].callsign, height)

    widths = np.isfinite(board.costs_pct).sum(axis=1)
    for index in [*range(9)] * 2:
        board.place(index, int(rng.integers(widths[index])))
        draft.give(index, orders(index, board.chosen[index]))
    assert board.clashes.sum() > 20
    for index, aircraft in enumerate(picture):
        for column in range(widths[index]):
            trajectory = aircraft.predict(*orders(index, column))
            least, most = (
                len({one.second for one in draft.conflicts_of(index, trajectory, margin_nm)})
                for margin_nm in (0, 0.05)
            )
            assert least <= board.clashes[index, column] <= most


@pytest.mark.parametrize("seed", range(4))
def test_first_fit_leaves_as_few_conflicts_as_brute_force(seed):
    traffic = generate("circle", 4, seed=seed, radius_nm=25, jitter_nm=3)
    solution = solve(traffic, "first-fit,arc_step_deg=25")
    every_plan = product([(350, -25), (350, 0), (350, 25)], repeat=4)
    # Its search keeps up to 0.04 NM more than the minimum between two arcs.
    fewest = min(len(sampled_conflicts(traffic, choices, 5.04)) for choices in every_plan)
    assert solution.remaining_conflicts <= fewest


def test_local_search_repairs_what_the_first_fit_leaves():
    traffic = dense(80, levels=3)
    alone = solve(traffic, "first-fit,work_limit=0").remaining_conflicts
    assert solve(traffic, "first-fit").remaining_conflicts < alone


@pytest.mark.parametrize(("spec", "slots"), [("cluster-disperse", 50), ("first-fit", 10)])
def test_the_case_study_has_no_loss_in_closed_loop(spec, slots):
    flights = 320 * slots // 50
    result = run(generate("case-study", flights, seed=1, slots=slots), spec, strict=True)
    assert (result.summary["flights_completed"], len(result.losses)) == (flights, 0)


@pytest.mark.parametrize("spec", WITH_LEVELS)
def test_a_pair_that_must_both_turn_and_climb_at_once(spec):
    """They would lose separation after 23 s, and opposite climbs part them only after 30 s."""
    early = generate("case-study", 320, seed=21).flights
    pair = [one.model_copy(update={"entry_time_s": 0.0}) for one in (early[2], early[9])]
    assert not run(scenario(*pair, levels=[340, 350, 360]), spec, strict=True).losses


@pytest.mark.parametrize("spec", ALL)
def test_aircraft_in_the_air_are_bent_across_a_sector_boundary(spec):
    sectors = [box("WEST", -150, 10, -150, 150), box("EAST", 10, 150, -150, 150)]
    result = run(scenario(*crossing(), levels=[350], sectors=sectors), spec, strict=True)
    assert not result.losses
    assert 0 < result.summary["extra_distance_pct"] < 0.5


@pytest.mark.parametrize("spec", WITH_LEVELS)
def test_a_real_climb_keeps_clear_of_the_levels_that_it_crosses(spec):
    """The pair's only way out is FL370, and an escort above bars the way up for one of them."""
    escort = flight("C", (-100, 1), (100, 1), level=360, levels=[360])
    traffic = scenario(*crossing(levels=[350, 370]), escort, levels=[350, 360, 370])
    picture = picture_of(traffic.with_overrides({"lookahead_s": 900}), closed_loop=True)
    assert list(load_controller(f"{spec},max_arc_deg=0").plan(picture)) == [SetLevel("B", 370)]


@pytest.mark.parametrize("spec", WITH_LEVELS)
def test_a_long_flight_gets_its_level_back(spec):
    flights = flight("A", (-60, 0), (600, 0)), flight("B", (0, -60), (0, 600))
    result = run(scenario(*flights, levels=[350, 360]), f"{spec},max_arc_deg=0", strict=True)
    assert not result.losses
    assert ["resume" in one.detail for one in events(result, "clearance")] == [False, True]


def test_the_study_gives_four_figures_and_its_tables():
    findings = case_study(Setup(full=True, seed=0), flights=40, instances=1)
    tables = {table.name: table for table in findings.tables}
    assert list(findings.drawings) == [f"figure_{number}" for number in (6, 7, 8, 9)]
    assert tables["summary"].rows[0][1:] == ("20 of 20", "1 of 1", "1 of 1", "1 of 1")
    assert tables["figure_7"].rows[-1][1:] == [0, 0]
    for name in ("figure_8", "figure_9"):
        assert np.sum([row[1:] for row in tables[name].rows], axis=0) == pytest.approx(100)


@pytest.mark.parametrize("name", ["rf-leg", "cluster-disperse"])
def test_a_conflict_that_it_has_left_gets_less_work_at_the_next_replan(name):
    traffic = scenario(flight("A", (0, 0), (40, 0)), flight("B", (40, 0), (0, 0)), levels=[350])
    picture = Simulation(traffic, "none").picture()
    controller = load_controller(f"{name},max_arc_deg=3,work_limit=100")
    first, again = controller.plan(picture), controller.plan(picture)
    assert first.unresolved == again.unresolved == [("A", "B")]
    assert again.details["work"] <= 10 < first.details["work"]
