import numpy as np
import pytest

from controllers import Controller, Plan, SetHeading, SetLevel
from controllers.layered.exit_levels import ExitCosts
from controllers.layered.failures import Failures
from controllers.layered.probing import Probe
from scenarios import generate, import_scenario, load_scenario, save_scenario
from simulator import Simulation, run, solve
from tests.builders import box, crossing, events, flight, random_flights, scenario


def given(result):
    return [event.detail.split()[0] for event in events(result, "clearance")]


def head_on(**more):
    return flight("A", (-100, 0), (100, 0), **more), flight("B", (100, 0), (-100, 0), **more)


def merging(rng, count=6):
    return [
        flight(
            f"F{number}",
            (0, float(rng.choice([-60, 0, 60]))),
            (200, 0),
            (260, 0),
            entry=100 * number + rng.uniform(0, 30),
            speed=rng.uniform(420, 470),
        )
        for number in range(count)
    ]


def test_it_is_the_default_and_leaves_separated_traffic_alone():
    result = run(scenario(flight("A", (0, 0), (99, 0)), flight("B", (0, 6), (99, 6))))
    assert (result.summary["controller"], given(result)) == ("layered", [])


@pytest.mark.parametrize(
    ("traffic", "levels", "remedy"),
    [
        ((crossing()[0], flight("B", (0, -105), (0, 100))), None, {"speed"}),
        (head_on(), None, {"level"}),
        (head_on(), [350], {"heading", "arc"}),
    ],
)
def test_one_aircraft_gets_the_least_intrusive_remedy_and_returns_to_its_plan(
    traffic, levels, remedy
):
    result = run(scenario(*traffic, levels=levels), strict=True)
    assert result.summary["losses_of_separation"] == 0
    first, *rest = given(result)
    assert first in remedy
    assert rest in ([], ["resume"])
    assert len({event.callsign for event in events(result, "clearance")}) == 1
    assert all(event.reason and "\n" not in event.reason for event in events(result, "clearance"))
    for filed in traffic:
        final = result.trajectories[filed["callsign"]].state_at(np.inf)
        assert final[:2] == pytest.approx(filed["route"][-1], abs=1e-6)
        assert (final.altitude_ft, final.speed_kt) == (35_000, 450)


def test_the_aircraft_in_every_conflict_is_the_one_that_moves():
    crossers = [flight(f"X{x}", (x, -x), (x, 100)) for x in (30, 40, 50)]
    result = run(scenario(flight("A", (0, 0), (150, 0)), *crossers))
    assert result.summary["losses_of_separation"] == 0
    assert {event.callsign for event in events(result, "clearance")} == {"A"}


def test_a_loss_that_cannot_be_avoided_is_made_as_wide_as_by_both_turning_hard():
    traffic = scenario(flight("A", (0, 0), (80, 0)), flight("B", (12, 0), (-68, 0)), levels=[350])

    class HardRight(Controller):
        def plan(self, picture):
            turns = [SetHeading(one.callsign, one.heading_deg + 90, 120) for one in picture]
            return Plan(turns if picture.time_s == 0 else [])

    best_nm = run(traffic, HardRight).summary["min_separation_nm"]
    assert 1 < best_nm < 5
    assert run(traffic).summary["min_separation_nm"] >= 0.98 * best_nm


def test_it_keeps_aircraft_on_levels_that_a_sector_holds_unless_nothing_else_is_clear():
    traffic = scenario(*head_on(), sectors=[box("S", -200, 200, floor_fl=345, ceiling_fl=355)])
    summary = run(traffic).summary
    assert summary["losses_of_separation"] == summary["uncontrolled_hours"] == 0
    cornered = run(traffic, "layered,max_turn_deg=0")
    assert (given(cornered), cornered.losses) == (["level"], ())


@pytest.mark.parametrize("interval_s", [770, 900, 5000])
def test_it_looks_past_the_next_replan(interval_s):
    assert not run(scenario(*head_on(), replan_interval_s=interval_s)).losses


def test_it_leaves_a_stream_at_exactly_the_minimum_alone():
    stream = [flight(f"T{n}", (0, 0), (100, 0), entry=40 * n) for n in range(4)]
    summary = run(scenario(*stream)).summary
    assert summary["losses_of_separation"] == summary["clearances"] == 0


def test_a_pending_clearance_counts():
    simulation = Simulation(scenario(*head_on(), performance={"pilot_delay_s": 200}))
    simulation.advance(170)
    simulation.issue(SetLevel("A", 370))
    assert given(simulation.run()) == ["level", "resume"]


def test_margins_grow_with_the_stated_uncertainty():
    def planned_miss_nm(**uncertainty):
        return run(scenario(*head_on(), levels=[350], uncertainty=uncertainty)).summary[
            "min_separation_nm"
        ]

    assert 5 < planned_miss_nm() < planned_miss_nm(speed_sd_pct=3) - 2


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_an_unforeseen_drift_does_not_close_up_a_stream(seed):
    stream = [flight(f"T{n}", (0, 0), (400, 0), entry=300 + 75 * n) for n in range(4)]
    traffic = scenario(*stream, levels=[350], uncertainty={"preset": "en-route"})
    assert not run(traffic, seed=seed).losses


@pytest.mark.parametrize("seed", range(3))
def test_random_routes_with_arcs_and_climbs_are_kept_apart(seed):
    flights = random_flights(np.random.default_rng(seed), 14, size=60)
    later = [one | {"entry_time_s": one["entry_time_s"] + 200} for one in flights]
    assert run(scenario(*later), "none").losses
    assert not run(scenario(*later), strict=True).losses


def test_a_circle_on_one_level_is_kept_apart():
    summary = run(generate("circle", 12, seed=5, jitter_nm=1), strict=True).summary
    assert (summary["losses_of_separation"], summary["flights_completed"]) == (0, 12)
    assert summary["clearances"] <= 3 * 12


@pytest.mark.parametrize(
    "settings",
    [
        {"metering": [{"at": (200, 0), "minutes_in_trail": 3}], "levels": [350]},
        {"metering": [{"across": ((220, -50), (220, 50)), "miles_in_trail": 20}]},
        {
            "metering": [{"handoff": ("W", "E"), "minutes_in_trail": 3}],
            "sectors": [box("W", -10, 220, -400, 400), box("E", 220, 400, -400, 400)],
        },
    ],
)
def test_it_honours_metering(settings):
    traffic = scenario(*merging(np.random.default_rng(1)), **settings)
    assert run(traffic, "none").summary["metering_violations"]
    summary = run(traffic, strict=True).summary
    assert summary["metering_violations"] == summary["losses_of_separation"] == 0
    assert solve(traffic).status == "feasible"


@pytest.mark.slow
def test_the_swiss_day_is_kept_apart_cheaply(swiss_day, public_data, tmp_path):
    save_scenario(import_scenario(swiss_day, reading="direct"), tmp_path / "day.toml")
    sectors = public_data / "eurocontrol" / "ansps_ace_406.geojson"
    summary = run(load_scenario(tmp_path / "day.toml", sectors=sectors), strict=True).summary
    assert (summary["losses_of_separation"], summary["flights_completed"]) == (0, 1244)
    assert summary["extra_distance_pct"] < 0.1
    assert summary["clearances"] <= 4 * 67


def test_it_takes_no_loop_where_a_smaller_detour_will_do():
    """Two arrivals meet just before their exit, where the way back from a turn is a circle."""
    arrivals = [
        flight(name, (-22, side), (0, 0), (2, 0), speed=250, min_speed_kt=250, max_speed_kt=250)
        for name, side in (("A", 12), ("B", -12))
    ]
    settings = {"levels": [350], "separation_nm": 3, "performance": {"bank_deg": 10}}
    result = run(scenario(*arrivals, **settings), "layered")
    assert not result.losses
    assert sum(one.extra_distance_nm for one in result.flights) < 10


@pytest.mark.parametrize("seed", range(3))
def test_passing_over_remedies_that_are_like_failed_ones_changes_no_choice(seed, monkeypatch):
    traffic = generate("random", 30, seed=seed, hours=0.2).with_overrides(
        {"uncertainty": "en-route", "levels": [340, 350]}
    )
    tried, obstacle = [], Probe.obstacle

    def counting(probe, clearance):
        tried.append(clearance)
        return obstacle(probe, clearance)

    monkeypatch.setattr(Probe, "obstacle", counting)
    quick, quick_trials = run(traffic, "layered"), len(tried)
    monkeypatch.setattr(Failures, "rule_out", lambda *_: False)
    monkeypatch.setattr(Failures, "futile_speeds_kt", lambda *_: (0.0, 0.0))
    monkeypatch.setattr(ExitCosts, "least", lambda *_: 0.0)
    assert quick.events == run(traffic, "layered").events
    assert len(tried) - quick_trials > quick_trials


def test_a_planned_level_that_is_too_far_to_enter_on_is_passed_over_without_a_failure():
    climbing = {"to": (200, 0), "flight_level": 390, "climb_rate_fpm": 100}
    flights = flight("A", (0, 0), climbing, entry=200), flight("B", (80, 0), (-100, 0))
    result = run(scenario(*flights, entry_level_limit_ft=2000, levels=[350]), strict=True)
    assert result.summary["clearances"]
    assert not result.losses
