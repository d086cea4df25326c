import json
import math

import numpy as np
import pytest

from controllers import Controller, FlyArc, Plan, SetHeading, SetLevel, SetSpeed
from scenarios import InputError
from scenarios.generators import families, generate
from scenarios.world import build_world
from simulator import solve
from tests.builders import crossing, flight, scenario


def giving(plan):
    return type("Fixed", (Controller,), {"plan": lambda self, picture: plan})


def test_flights_show_how_each_sets_off():
    later = flight("C", (0, 300), (100, 300), entry=9000)
    plan = Plan([SetHeading("A", 80), SetSpeed("A", 440), SetLevel("C", 370), FlyArc("C", 12)])
    solution = solve(scenario(*crossing(), later), giving(plan))
    assert [flight[1:5] for flight in solution.flights] == [
        pytest.approx((440, -10, 350, 0)),
        (450, 0, 350, 0),
        (450, 0, 370, 12),
    ]


@pytest.mark.parametrize(
    ("plan", "status"),
    [
        (Plan(), "partial"),
        (Plan([SetLevel("A", 360)]), "feasible"),
        (Plan(status="optimal"), "partial"),
        (Plan(status="optimal", unresolved=[("B", "A")]), "optimal"),
        (Plan(status="infeasible"), "infeasible"),
    ],
)
def test_the_monitor_overrules_a_plan_that_hides_a_loss(plan, status):
    solution = solve(scenario(*crossing()), giving(plan))
    assert (solution.status, solution.remaining_conflicts) == (status, 0 if plan.clearances else 1)


def test_a_failure_is_shown_and_the_json_stays_strict():
    plan = Plan([SetLevel("GHOST", 360)], objective=math.inf, details={"x": np.array([1, np.nan])})
    printed = json.loads(
        json.dumps(solve(scenario(*crossing()), giving(plan)).as_json(), allow_nan=False)
    )
    assert "GHOST is not in the picture" in printed["warnings"][0]
    assert (printed["objective"], printed["details"]) == (None, {"x": [1, None]})


def test_cvac_slows_one_of_two_crossing_flights_by_the_closed_form(tmp_path):
    solution = solve(scenario(*crossing(), levels=[350]), "cvac")
    # The miss distance is 100 (1 - r) / sqrt(1 + r²) for the speed ratio r.
    ratio = min(np.roots([1e4 - 25, -2e4, 1e4 - 25]))
    assert (solution.status, solution.remaining_conflicts) == ("optimal", 0)
    assert solution.objective == pytest.approx((1 - ratio) / 0.15, abs=1e-4)
    assert [path.name for path in solution.save(tmp_path)] == ["plan.png", "solution.json"]


@pytest.mark.parametrize("family", families())
def test_every_family_is_seeded_and_can_be_flown(family):
    instance = generate(family, 6, seed=4)
    assert instance == generate(family, 6, seed=4)
    assert len(build_world(instance).flights) >= 6


def test_random_traffic_keeps_its_number_in_the_air():
    flights = build_world(generate("random", 40, hours=2)).flights
    for time_s in (1, 3000, 7000):
        assert sum(one.planned.start_s <= time_s < one.planned.end_s for one in flights) == 40


@pytest.mark.parametrize(
    ("family", "options", "message"),
    [
        ("cirlce", {}, "did you mean circle"),
        ("circle", {"size": 1}, "no option size"),
        ("circle", {"radius_nm": -1}, "radius_nm"),
    ],
)
def test_bad_requests_for_a_family_are_explained(family, options, message):
    with pytest.raises(InputError, match=message):
        generate(family, 4, **options)


@pytest.mark.parametrize("controller", ["cvac", "subliminal", "fix-metering"])
def test_a_flight_is_gone_before_another_enters_at_its_exit(controller):
    flights = flight("A", (0, 0), (100, 0)), flight("B", (100, 0), (0, 0), entry=780)
    solution = solve(scenario(*flights, levels=[350]), controller)
    assert 1e-5 < 780 - 100 * 3600 / solution.flights[0].speed_kt < 0.1
