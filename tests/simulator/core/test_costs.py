import numpy as np
import pytest

from controllers import DelayEntry, Resume, SetHeading, SetLevel, SetSpeed
from simulator import Simulation, load_result, monte_carlo, run
from tests.builders import Once, crossing, flight, scenario

BY_TYPE = {"performance": {"model": "openap"}}


def refusal(result):
    assert result.summary["controller_failures"] == 1
    return " ".join(event.detail for event in result.events)


@pytest.mark.parametrize("uncertainty", ["none", "en-route"])
def test_a_later_entry_counts_as_delay(uncertainty, tmp_path):
    traffic = scenario(*crossing(entry=600), uncertainty=uncertainty)
    traffic = traffic.with_overrides({"uncertainty.missed_clearance_probability": 0})
    free, held = run(traffic, "none"), run(traffic, Once(DelayEntry("B", 200)))
    assert held.flights[1].entry_time_s == pytest.approx(free.flights[1].entry_time_s + 200)
    assert held.flights[1].delay_s == pytest.approx(200, abs=1e-6 if uncertainty == "none" else 10)
    assert held.flights[1].extra_distance_nm == pytest.approx(0, abs=1e-6)
    assert held.summary["losses_of_separation"] == 0
    held.save(tmp_path)
    assert load_result(tmp_path).flights == held.flights


def test_a_fork_keeps_a_later_entry():
    simulation = Simulation(scenario(*crossing(entry=600)), Once(DelayEntry("B", 200)))
    simulation.advance(650)
    fork = simulation.fork()
    fork.advance(np.inf)
    assert fork.result().flights[1].entry_time_s == pytest.approx(800)


def test_only_an_announced_flight_can_enter_later():
    result = run(scenario(*crossing(entry=600)), Once(DelayEntry("B", 60), at_s=700))
    assert "already entered" in refusal(result)


def test_changed_levels_are_counted_at_both_ends():
    result = run(scenario(*crossing(entry=600)), Once(SetLevel("B", 390)))
    moved = result.flights[1]
    assert (moved.entry_level_change_ft, moved.exit_level_miss_ft) == (4000, 4000)
    assert (result.summary["entry_level_changes"], result.summary["exit_level_misses"]) == (1, 1)


def test_a_scenario_limits_how_far_an_entry_moves():
    traffic = scenario(*crossing(entry=600), entry_level_limit_ft=2000)
    assert "within 2,000 ft" in refusal(run(traffic, Once(SetLevel("B", 380))))
    assert run(traffic, Once(SetLevel("B", 370))).summary["controller_failures"] == 0
    assert run(traffic, Once(SetLevel("B", 390), at_s=600)).summary["controller_failures"] == 0


@pytest.mark.parametrize(("level", "why"), [(0, "to the ground"), (20, "least level")])
def test_nobody_is_cleared_too_low(level, why):
    traffic = scenario(*crossing(level=50, speed=250), levels=[0, 20, 30, 50], least_level=30)
    assert why in refusal(run(traffic, Once(SetLevel("B", level))))


def test_a_detour_costs_fuel_as_it_costs_distance():
    traffic = scenario(*crossing(type="A320"), **BY_TYPE)
    summary = run(traffic, Once(SetHeading("B", 40))).summary
    assert summary["extra_distance_pct"] > 1
    assert summary["extra_fuel_pct"] == pytest.approx(summary["extra_distance_pct"], rel=0.02)


@pytest.mark.parametrize("model", ["kinematic", "openap"])
def test_layered_holds_a_descent_no_longer_than_its_exit_level_allows(model):
    arrival = flight("A", (-60, 0), {"to": (60, 0), "flight_level": 200}, speed=400, type="A320")
    crowd = [
        flight(f"L{level}", (-60, 0.1), (0, 0.1), level=level, speed=400, type="A320")
        for level in (330, 320)
    ]
    traffic = scenario(arrival, *crowd, performance={"model": model})
    assert run(traffic, "none").summary["losses_of_separation"] == 2
    late = [{**one, "entry_time_s": 400} for one in (arrival, *crowd)]
    summary = run(scenario(*late, performance={"model": model}), "layered").summary
    assert (summary["losses_of_separation"], summary["exit_level_misses"]) == (0, 0)


@pytest.mark.slow
def test_a_study_gives_fuel_only_where_it_is_known():
    typed = scenario(*crossing(type="A320"), **BY_TYPE)
    study = monte_carlo(typed, ["none", "layered"], runs=2, workers=1).summary
    single = run(typed, "layered").summary
    assert study["controllers"][1]["fuel_kg"]["estimate"] == pytest.approx(single["fuel_kg"])
    difference = study["comparisons"][0]["extra_fuel_pct"]["estimate"]
    assert difference == pytest.approx(single["extra_fuel_pct"])
    plain = monte_carlo(scenario(*crossing()), ["none"], runs=2, workers=1).summary
    assert plain["controllers"][0]["fuel_kg"] == {"estimate": None, "low": None, "high": None}


@pytest.mark.parametrize("clearance", [SetLevel("A", 370), SetSpeed("A", 470)])
def test_to_appear_higher_or_faster_costs_as_much_as_to_get_there(clearance):
    def extra_kg(given_s, resumed_s):
        cruise = flight("A", (0, 0), (150, 0), entry=200, type="A320")
        simulation = Simulation(scenario(cruise, **BY_TYPE), "none")
        simulation.advance(given_s)
        simulation.issue(clearance)
        simulation.advance(resumed_s)
        simulation.issue(Resume("A"))
        return simulation.run().flights[0].extra_fuel_kg

    # The gift itself is worth 30 kg or 13.
    assert extra_kg(10, 400) == pytest.approx(extra_kg(201, 450), abs=3)


def test_a_level_bust_is_no_cost_of_control():
    climb = flight("A", (0, 0), {"to": (20, 0), "flight_level": 320}, level=300, type="A320")
    busts = {"level_bust_probability": 1, "cross_track_sd_nm": 0.5}
    result = run(scenario(climb, uncertainty=busts, **BY_TYPE), "none")
    assert result.trajectories["A"].state_at(1e4).altitude_ft > 32_300
    assert (result.summary["extra_fuel_pct"], result.summary["exit_level_misses"]) == (0, 0)


def test_no_level_bust_goes_through_the_ground():
    landing = flight("A", (0, 0), {"to": (20, 0), "flight_level": 0}, level=20, speed=150)
    result = run(scenario(landing, uncertainty={"level_bust_probability": 1}), "none")
    assert result.trajectories["A"].positions(np.arange(480.0))[2].min() == pytest.approx(0)


@pytest.mark.parametrize("seed", range(4))
def test_an_interrupted_descent_makes_for_the_exit_that_controllers_expect(seed):
    # 40 NM at 400 kt take 6 minutes, so it is planned to leave at 32,000 ft, still descending.
    descent = {"to": (40, 0), "flight_level": 250, "climb_rate_fpm": 500}
    arrival = flight("A", (0, 0), descent, speed=400, type="A320")
    traffic = scenario(arrival, uncertainty={"climb_rate_sd_pct": 40}, **BY_TYPE)
    simulation = Simulation(traffic, "none", seed=seed)
    simulation.advance(30)
    simulation.issue(SetSpeed("A", 410))
    simulation.advance(180)
    expected_ft = simulation.picture()["A"].trajectory.state_at(np.inf).altitude_ft
    result = simulation.run()
    left_ft = result.trajectories["A"].state_at(np.inf).altitude_ft
    assert (expected_ft, left_ft) == pytest.approx((32_000, 32_000), abs=20)
    assert result.summary["exit_level_misses"] == 0


def head_on_at_their_exits(level):
    """They have no time to come back from another level before they leave."""
    pair = flight("A", (-50, 0), (3, 0), level=level), flight("B", (50, 0), (-3, 0), level=level)
    return scenario(*pair, airborne_at_start=True)


def test_en_route_layered_buys_no_exit_level_with_a_detour():
    summary = run(head_on_at_their_exits(350)).summary
    assert summary["losses_of_separation"] == summary["extra_distance_pct"] == 0
    assert summary["exit_level_misses"] == 1


def test_low_down_layered_buys_an_exit_level_with_a_detour_unless_it_is_told_not_to():
    traffic = head_on_at_their_exits(100)
    kept, free = (
        run(traffic, f"layered,keep_exit_levels={on}").summary for on in ("true", "false")
    )
    assert kept["losses_of_separation"] == free["losses_of_separation"] == 0
    assert (kept["exit_level_misses"], free["exit_level_misses"]) == (0, 1)
    assert kept["extra_distance_pct"] > free["extra_distance_pct"] == 0


def climb_then_drift(**keys):
    """As an import gives them. The climb ends after 480 s, and the drift two hours later."""
    climb = {"to": (60, 0), "flight_level": 350, "climb_rate_fpm": 1250}
    drift = {"to": (1000, 0), "flight_level": 360, "climb_rate_fpm": 8}
    by_type = {"model": "openap", "believe_plans": True}
    one = flight("A", (0, 0), climb, drift, level=250, type="A320")
    return scenario(one, performance=by_type, **keys)


@pytest.mark.parametrize(("level", "back_ft"), [(320, 35_000), (390, 36_000)])
@pytest.mark.parametrize("detour", [[], [SetHeading("A", 100, 600)]])
def test_a_resumed_flight_comes_back_to_a_drifting_leg_at_its_usual_rate(level, back_ft, detour):
    simulation = Simulation(climb_then_drift(), "none")
    simulation.advance(900)
    simulation.issue(SetLevel("A", level))
    simulation.advance(1500)
    simulation.issue(Resume("A"), *detour)
    flown = simulation.run().trajectories["A"]
    assert flown.state_at(1500).altitude_ft == 100 * level
    assert flown.state_at(2100).altitude_ft == pytest.approx(back_ft, abs=120)


def test_a_slow_climber_does_not_stay_low_until_a_clearance_saves_its_fuel():
    traffic = climb_then_drift(uncertainty={"climb_rate_sd_pct": 15})
    alone = run(traffic, "none", seed=1).trajectories["A"]
    assert alone.state_at(480).altitude_ft < 34_500
    assert alone.state_at(900).altitude_ft == pytest.approx(35_000, abs=60)
    nudged = run(traffic, Once(SetSpeed("A", 451), at_s=100), seed=1)
    assert abs(nudged.summary["extra_fuel_pct"]) < 0.1
