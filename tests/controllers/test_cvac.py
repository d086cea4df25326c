import math
from itertools import combinations, product

import numpy as np
import pytest
from scipy.optimize import linprog

from controllers import Resume, SetLevel, SetSpeed, load_controller
from simulator import Simulation, run, solve
from tests.builders import box, crossing, events, flight, sampled_distances, scenario

LEVELS = (340, 350, 360)


def first_picture(*flights, **settings):
    return Simulation(scenario(*flights, lookahead_s=1e5, **settings), "none").picture()


def converging(rng, count):
    """Straight flights towards the middle, too long for their ends to matter."""
    flights = []
    for number, angle in enumerate(rng.permutation(12)[:count] * math.tau / 12):
        start = rng.uniform(55, 65) * np.exp(1j * angle)
        end = start - 4000 * np.exp(1j * (angle + rng.uniform(-0.1, 0.1)))
        route = (start.real, start.imag), (end.real, end.imag)
        level = int(rng.choice(LEVELS[:2], p=[0.25, 0.75]))
        flights.append(flight(f"F{number}", *route, level=level, speed=rng.uniform(420, 470)))
    return flights


def enumerated_optimum(flights, levels, level_cost, faster_cost):
    """Tries every level for every aircraft and both sides of the cone for every pair."""
    starts = np.array([one["route"][0] for one in flights])
    tracks = np.array([one["route"][1] for one in flights]) - starts
    tracks /= np.linalg.norm(tracks, axis=1, keepdims=True)
    speeds = np.array([one["speed_kt"] for one in flights])

    def sides(i, j):
        gap = starts[j] - starts[i]
        for sign in (1, -1):
            edge = math.atan2(gap[1], gap[0]) + sign * math.asin(5 / np.linalg.norm(gap))
            inward = sign * np.array([math.sin(edge), -math.cos(edge)])
            row = np.zeros(len(flights))
            row[i], row[j] = tracks[i] @ inward, -tracks[j] @ inward
            yield row

    def speed_cost(group):
        best = 0.0 if len(group) < 2 else math.inf
        for rows in product(*(sides(i, j) for i, j in combinations(group, 2))) if best else ():
            solved = linprog(
                np.concatenate([faster_cost / (0.15 * speeds), 1 / (0.15 * speeds)]),
                np.hstack([rows, -np.array(rows)]),
                -np.array(rows) @ speeds,
                bounds=[(0, limit) for limit in (*(0.05 * speeds), *(0.1 * speeds))],
            )
            best = min(best, solved.fun if solved.success else math.inf)
        return best

    indices = range(len(flights))
    costs = {
        group: speed_cost(group)
        for size in range(len(flights) + 1)
        for group in combinations(indices, size)
    }
    return min(
        sum(
            level_cost * abs(z - one["flight_level"]) / 10
            for z, one in zip(choice, flights, strict=True)
        )
        + sum(costs[tuple(i for i in indices if choice[i] == level)] for level in levels)
        for choice in product(levels, repeat=len(flights))
    )


@pytest.mark.parametrize("seed", range(12))
def test_is_optimal_against_enumeration(seed):
    flights = converging(np.random.default_rng(seed), 4)
    level_cost, faster_cost = [(1, 1), (0.3, 1), (2, 3)][seed % 3]
    picture = first_picture(*flights, levels=LEVELS, dynamics="ideal")
    spec = f"cvac,margin_nm=0,level_cost={level_cost},faster_cost={faster_cost}"
    plan = load_controller(spec).plan(picture)
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(
        enumerated_optimum(flights, LEVELS, level_cost, faster_cost), abs=1e-4
    )
    assert not picture.what_if(plan).conflicts()


def test_earlier_manoeuvres_make_the_next_one_dearer():
    simulation = Simulation(scenario(*crossing(), levels=[350], lookahead_s=2000), "none")
    costs = {}
    for callsign in ("A", "B", "B", "B"):
        simulation.issue(SetSpeed(callsign, 449))
        simulation.issue(Resume(callsign, level=False))
        plan = load_controller("cvac,faster_cost=9").plan(simulation.picture())
        (clearance,) = plan
        costs[callsign] = (clearance.callsign, plan.objective)
    assert (costs["A"][0], costs["B"][0]) == ("B", "A")
    assert costs["B"][1] - costs["A"][1] == pytest.approx(2)


def test_a_climbing_aircraft_takes_up_the_levels_it_crosses_and_is_not_moved():
    climber = flight(
        "A", (-30, 0), {"to": (100, 0), "flight_level": 390}, level=310, climb_rate_fpm=1000
    )
    picture = first_picture(climber, flight("B", (0, -30), (0, 100)))
    plan = load_controller("cvac").plan(picture)
    assert {clearance.callsign for clearance in plan} == {"B"}
    assert not picture.what_if(plan).conflicts()
    assert not load_controller("cvac,coordinated=false").plan(picture).clearances


def test_a_new_climb_is_not_ordered_through_an_occupied_level():
    def escort(name, x):
        return flight(
            name, (x, 2), (-x, 2), level=360, levels=[360], min_speed_kt=450, max_speed_kt=450
        )

    head_on = flight("A", (-60, 0), (60, 0)), flight("B", (60, 0), (-60, 0))
    flights = (
        *head_on,
        escort("over A", -60),
        escort("over B", 60) | {"route": [(60, 2), (35, 2)]},
    )
    picture = first_picture(*flights, levels=[300, 310, 350, 360, 370])
    cheap = load_controller("cvac").plan(picture)
    assert [clearance.flight_level for clearance in cheap] == [310]
    assert not picture.what_if(cheap).conflicts()


def test_without_a_full_plan_it_warns_and_resolves_what_it_can():
    head_on = flight("C", (-60, 200), (60, 200)), flight("D", (60, 200), (-60, 200))
    result = run(scenario(*crossing(), *head_on, levels=[350]), "cvac")
    assert [loss[:2] for loss in result.losses] == [("C", "D")]
    assert "leaves C/D in conflict" in events(result, "controller_warning")[0].detail


def test_a_loss_at_the_start_is_ended():
    result = run(scenario(flight("A", (0, 0), (100, 0)), flight("B", (0, 1), (100, 1))), "cvac")
    (loss,) = result.losses
    assert loss.end_s == pytest.approx(50)


def test_the_pair_filter_leaves_out_distant_pairs():
    picture = first_picture(*crossing())
    assert not load_controller("cvac,pair_distance_nm=141").plan(picture).clearances
    assert load_controller("cvac,pair_distance_nm=142").plan(picture).clearances


def test_an_entry_conflict_is_resolved_by_the_entry_level_which_is_given_back():
    flights = (
        flight("A", (-60, 0), (200, 0), levels=[350]),
        flight("B", (0, 0), (0, 200), entry=480),
    )
    result = run(scenario(*flights, performance={"slowest_pct": 0, "fastest_pct": 0}), "cvac")
    assert not result.losses
    assert abs(result.trajectories["B"].state_at(480).altitude_ft - 35000) == 1000
    assert result.trajectories["B"].state_at(1500).altitude_ft == 35000


def test_asks_a_neighbour_when_its_own_aircraft_cannot_move():
    flights = flight("A", (-100, 0), (100, 0), levels=[350]), flight("B", (100, 0), (-100, 0))
    result = run(scenario(*flights, sectors=[box("W", -100, 0), box("E", 0, 100)]), "cvac")
    assert events(result, "request_accepted")[0][2:5] == ("E", "B", "W")
    assert not result.losses


def test_leaves_aircraft_in_no_conflict_alone():
    abreast = flight("C", (0, 200), (80, 260)), flight("D", (-3, 204), (77, 264))
    picture = first_picture(*crossing(), *abreast, dynamics="ideal")
    plan = load_controller("cvac,margin_nm=0").plan(picture)
    assert {clearance.callsign for clearance in plan} <= {"A", "B"}
    assert not any(isinstance(clearance, SetLevel) for clearance in plan)
    assert plan.status == "optimal"


@pytest.mark.parametrize("dynamics", ["realistic", "ideal"])
@pytest.mark.parametrize("seed", range(3))
def test_keeps_dense_converging_traffic_apart_in_closed_loop(seed, dynamics):
    flights = converging(np.random.default_rng(seed), 10)
    for one in flights:
        start, end = np.array(one["route"])
        one["route"] = start.tolist(), (start + (end - start) / 25).tolist()
    summary = run(scenario(*flights, dynamics=dynamics), "cvac", strict=True).summary
    assert (summary["losses_of_separation"], summary["flights_completed"]) == (0, 10)
    assert 0 < summary["clearances"] <= 30


def test_speeds_alone_separate_flights_that_enter_at_different_times():
    traffic = [
        ("A", (-38, 53), (-4.7, 1.2), 423, 455),
        ("B", (73.5, 3.5), (-109, -1), 423, 271),
        ("C", (-12.8, 102.4), (-4.3, -30), 396, 21),
        ("D", (91.5, 26.5), (-95, -29), 382, 54),
    ]
    flights = [
        flight(name, *route, speed=kt, entry=entry, min_speed_kt=0.85 * kt, max_speed_kt=1.1 * kt)
        for name, *route, kt, entry in traffic
    ]
    solution = solve(scenario(*flights, levels=[350]), "cvac")
    assert solution.status == "feasible"
    # The best of 15,000 random sets of speeds costs 0.81.
    assert solution.objective < 0.7
    for _, _, distances in sampled_distances(solution.trajectories, 0.5):
        assert distances.min() >= 5


def test_it_claims_no_optimum_where_a_planned_climb_ends_the_conflict():
    """A slower B would climb away with 5 NM left. The model keeps more, so it is not the best."""
    leader = flight("A", (14, 0), (900, 0), speed=440, levels=[350])
    legs = (0, 0), (452, 0), {"to": (460, 0), "flight_level": 370}, (900, 0)
    traffic = scenario(leader, flight("B", *legs, speed=450), levels=[350, 370])
    solution = solve(traffic, "cvac", strict=True)
    assert (solution.status, solution.losses) == ("feasible", ())
    assert solution.min_separation_nm > 5.01
