"""The step that keeps a replan from doing harm, and the limits on work."""

from itertools import combinations, product

import numpy as np
import pytest

from controllers import Plan, Request, Resume, SetLevel, SetSpeed, load_controller
from controllers.toolkit.choosing import Prices, cheapest_choices
from controllers.toolkit.safeguard import any_speed, safeguarded
from scenarios import generate
from simulator import Simulation, run, solve
from tests.builders import box, crossing, flight, least_distances, scenario


def first_picture(*flights, sector=None, **settings):
    simulation = Simulation(scenario(*flights, lookahead_s=1200, **settings), "none")
    return simulation.picture(sector) if sector else simulation.picture()


def near_miss():
    """B is 4 NM late at the crossing, so the two pass within 2.8 NM."""
    return flight("A", (-50, 0), (50, 0)), flight("B", (0, -54), (0, 50))


def test_a_sound_plan_is_passed_on_as_it_is():
    plan = Plan([SetLevel("A", 360)], objective=1.0)
    assert safeguarded(first_picture(*crossing()), plan, any_speed) is plan


def test_only_the_clearance_that_causes_a_loss_is_dropped():
    above = flight("C", (-100, 3), (100, 3), level=370)
    picture = first_picture(*crossing(), above, flight("D", (-100, 60), (100, 60), level=370))
    plan = Plan([SetLevel("B", 340), SetLevel("C", 350)])
    assert list(safeguarded(picture, plan)) == [SetLevel("B", 340)]


def test_a_loss_just_beyond_the_look_ahead_is_not_caused_either():
    picture = first_picture(flight("A", (-170, 0), (50, 0)), flight("B", (0, -180), (0, 50)))
    plan = Plan([SetSpeed("A", 425)])
    assert not picture.what_if(plan).conflicts()
    assert picture.looking_ahead(1500).what_if(plan).conflicts()
    assert not safeguarded(picture, plan).clearances


def test_a_loss_is_not_deepened_and_an_alternative_ends_it():
    picture, plan = first_picture(*near_miss()), Plan([SetSpeed("A", 430)])
    dropped = safeguarded(picture, plan)
    assert (dropped.clearances, dropped.status, dropped.unresolved) == ([], "partial", [("A", "B")])
    mended = safeguarded(picture, plan, any_speed)
    assert mended.status == "feasible"
    assert not picture.what_if(mended).conflicts()


def test_a_resume_survives_the_mending_of_another_clearance():
    picture = first_picture(*near_miss(), flight("C", (-50, 90), (50, 90)))
    plan = Plan([SetSpeed("A", 430), Resume("C")])
    assert list(safeguarded(picture.what_if(SetSpeed("C", 420)), plan)) == [Resume("C")]


@pytest.mark.parametrize(("start_nm", "kept"), [(-2, True), (2, False)])
def test_a_clearance_may_rely_on_an_own_aircraft_but_not_on_a_request(start_nm, kept):
    flights = flight("A", (-30, 0), (60, 0)), flight("B", (start_nm, 0), (-60, 0), level=340)
    sectors = [box("W", -100, 0), box("E", 0, 100)]
    picture = first_picture(*flights, sector="W", sectors=sectors)
    plan = Plan([SetLevel("A", 340), SetLevel("B", 320)])
    assert not picture.what_if(plan).conflicts()
    assert (SetLevel("A", 340) in safeguarded(picture, plan)) == kept


@pytest.mark.parametrize(("speed_kt", "accepted"), [(430, False), (455, True)])
def test_a_request_that_deepens_a_conflict_is_refused(speed_kt, accepted):
    request = Request("other", "A", (SetSpeed("A", speed_kt),))
    assert load_controller("cvac").review(request, first_picture(*near_miss())) == accepted


@pytest.mark.parametrize("name", ["subliminal", "velocity-tuning", "cvac", "fix-metering"])
def test_a_pair_that_only_the_extreme_speeds_separate_is_separated(name):
    envelope = {"speed": 400, "min_speed_kt": 376, "max_speed_kt": 412}

    def pair(distance_nm):
        one = flight("A", (-distance_nm, 0), (20, 0), **envelope)
        return scenario(one, flight("B", (0, -distance_nm), (0, 20), **envelope), levels=[350])

    def extremes_separate(distance_nm):
        picture = Simulation(pair(distance_nm), "none").picture().looking_ahead(3000)
        return picture.is_clear([SetSpeed("A", 412), SetSpeed("B", 376)])

    nearest_nm = next(filter(extremes_separate, np.arange(78, 90, 0.25).tolist()))
    assert not extremes_separate(nearest_nm - 0.25)
    instance = pair(nearest_nm).with_overrides({"lookahead_s": 900})
    assert not run(instance, name, strict=True).losses


@pytest.mark.slow
@pytest.mark.parametrize("name", ["subliminal", "velocity-tuning", "fix-metering"])
def test_pairs_that_are_given_up_come_no_nearer(name):
    for seed in (2, 5):
        instance = generate("t1", 8, seed=seed)
        free = least_distances(run(instance, "none"))
        left = least_distances(run(instance, name, strict=True))
        assert 0 < len(left) < len(free)
        assert all(left[pair] >= free[pair] - 1e-3 for pair in left)


def test_the_local_search_leaves_as_few_conflicts_as_enumeration():
    rng = np.random.default_rng(0)
    for _ in range(10):
        prices = Prices(
            {index: rng.random(4) for index in range(5)},
            {pair: 10.0 * (rng.random((4, 4)) < 0.4) for pair in combinations(range(5), 2)},
        )
        best = min(prices.total(dict(enumerate(one))) for one in product(range(4), repeat=5))
        found = cheapest_choices(prices, [dict.fromkeys(range(5), 0)], rng, 10_000)
        assert prices.total(found) // 10 == best // 10


@pytest.mark.parametrize("spec", ["subliminal", "subliminal,objective=aircraft", "cvac"])
def test_with_no_work_for_the_milp_the_plan_is_near_the_optimum_and_claims_no_more(spec):
    instance = generate("rcp", 12, seed=2).with_overrides({"levels": [350, 360]})
    exact = solve(instance, spec, strict=True)
    rough, again = (solve(instance, f"{spec},work_limit=500", strict=True) for _ in range(2))
    assert rough.flights == again.flights
    assert set(rough.plan.unresolved) == set(least_distances(rough))
    assert rough.remaining_conflicts <= exact.remaining_conflicts + 1
    assert rough.status != "optimal" or rough.objective == exact.objective


@pytest.mark.slow
def test_cvac_clears_a_hundred_on_five_levels_within_its_limit(public_data):
    solution = solve(public_data / "acrp-lib/levels-5/RCP_100_1.dat", "cvac", strict=True)
    assert (solution.status, solution.remaining_conflicts) == ("feasible", 0)
