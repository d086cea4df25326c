"""A script that steps a run, and changes its traffic."""

import numpy as np
import pytest

from atcsim import (
    InputError,
    SetLevel,
    Simulation,
    export,
    load_result,
    picture_at,
    plot,
    run,
    write_report,
)
from tests.builders import box, crossing, flight, random_flights, scenario

HALVES = [box("W", -100, 10), box("E", 10, 100)]
NORTHBOUND = {"route": [(0, -50), (0, 100)], "flight_level": 350, "speed_kt": 450}


def test_an_added_flight_flies_like_one_of_the_scenario():
    east, _ = crossing()
    late = flight("B", (0, -50), (0, 100), entry=400)
    whole = run(scenario(east, late, sectors=HALVES, announce_s=300), "layered")
    simulation = Simulation(scenario(east, sectors=HALVES, airborne_at_start=False), "layered")
    simulation.advance(50)
    simulation.add_flight(**late)
    result = simulation.run()
    assert result.flights == whole.flights
    assert result.summary["clearances"] == whole.summary["clearances"] > 0


def test_one_that_appears_now_is_seen_at_once_and_judged():
    simulation = Simulation(scenario(crossing()[0]), "none")
    simulation.advance(400)
    simulation.add_flight("B", **NORTHBOUND)
    assert simulation.picture()["B"].y_nm == -50
    (loss,) = simulation.run().losses
    assert (loss.least_time_s, loss.least_distance_nm) == pytest.approx((800, 0), abs=1e-3)
    assert simulation.finished
    simulation.add_flight("C", **NORTHBOUND)
    assert not simulation.finished
    assert simulation.run().summary["flights_completed"] == 3


def test_replans_begin_again_for_a_flight_added_to_an_empty_sky():
    first, last = flight("Y", (0, 0), (10, 0)), flight("Z", (0, 0), (10, 0), entry=9000)
    simulation = Simulation(scenario(first, last), "layered")
    simulation.advance(1000)
    for one in crossing(entry=1000):
        simulation.add_flight(**one)
    assert not simulation.run().losses


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"callsign": "A"}, "already has a flight A"),
        ({"entry_time_s": 10}, "the run is at 60 s"),
        ({"flight_level": 35000}, "flight_level"),
        ({"route": ["NOWHERE", (0, 0)]}, "there is no fix NOWHERE"),
        ({"route": [(0, 0), (0, 0)]}, "starts at its exit"),
        ({"sped_kt": 400}, "did you mean speed_kt"),
    ],
)
def test_a_bad_flight_is_refused_and_changes_nothing(keys, message):
    simulation = Simulation(scenario(*crossing()), "none")
    simulation.advance(60)
    with pytest.raises(InputError, match=message):
        simulation.add_flight(**{"callsign": "C"} | NORTHBOUND | keys)
    assert simulation.run() == run(scenario(*crossing()), "none")


@pytest.mark.parametrize(("time_s", "losses"), [(700, 0), (790, 1)])
def test_a_removed_flight_keeps_its_past_and_has_no_future(time_s, losses):
    route = {"route": [(-100, 0), "X", (100, 0)]}
    flights = crossing()[0] | route, crossing()[1]
    metering = [{"at": "X", "minutes_in_trail": 2}]
    simulation = Simulation(scenario(*flights, fixes={"X": (0, 0)}, metering=metering), "none")
    simulation.advance(time_s)
    simulation.remove_flight("A")
    assert "A" not in simulation.picture()
    assert len(simulation.losses()) == losses
    result = simulation.run()
    assert [loss.end_s for loss in result.losses] == [time_s] * losses
    assert result.trajectories["A"].end_s == time_s
    assert (result.flights[0].delay_s, result.summary["flights_completed"]) == (None, 1)
    assert [one.callsign for one in result.crossings] == ["B"]
    with pytest.raises(InputError, match="no flight A is in the air"):
        simulation.remove_flight("A")


def test_flights_that_are_announced_or_to_come_can_be_removed():
    entries = {"A": 0, "B": 200, "C": 2000, "D": 4000, "E": 6000}
    flights = [flight(name, (0, 0), (50, 0), entry=time_s) for name, time_s in entries.items()]
    simulation = Simulation(scenario(*flights), "none")
    simulation.advance(30)
    for name in "BCE":
        simulation.remove_flight(name)
    assert list(simulation.run().trajectories) == ["A", "D"]
    assert simulation.time_s == 4400


def test_a_changed_run_forks_saves_replays_and_is_reported(tmp_path):
    traffic = scenario(*crossing(), sectors=HALVES, uncertainty="en-route")
    simulation = Simulation(traffic, "layered", seed=3)
    simulation.advance(130)
    untouched = simulation.fork()
    simulation.add_flight("C", **NORTHBOUND, entry_time_s=400)
    simulation.add_flight("D", **NORTHBOUND | {"flight_level": 300})
    simulation.issue(SetLevel("D", 310))
    simulation = simulation.fork(seed=5)
    simulation.advance(250)
    simulation.remove_flight("B")
    simulation.advance(600)
    seen, twin = simulation.picture("W"), simulation.fork()
    result = simulation.run()
    assert twin.run() == result
    assert untouched.run() == run(traffic, "layered", seed=3)

    result.save(tmp_path)
    assert load_result(tmp_path) == result
    again = picture_at(tmp_path, 600, "W")
    assert [(one.callsign, one.y_nm) for one in again] == [(one.callsign, one.y_nm) for one in seen]
    assert "added 2 flights and removed 1" in write_report(tmp_path).read_text("utf-8")
    plot(result, "map")
    export(result, tmp_path / "tracks.scn")


def test_the_overview_has_every_sector():
    far = flight("FAR", (90, 90), (90, -90), level=300)
    outside = flight("OUT", (500, 0), (600, 0))
    simulation = Simulation(scenario(*crossing(), far, outside, sectors=HALVES), "none")
    simulation.advance(300)
    overview = simulation.overview()
    assert "FAR" not in simulation.picture("W")
    assert {one.callsign: one.owner for one in overview.own} == {"A": "W", "B": "W", "FAR": "E"}
    assert not overview["OUT"].movable
    assert [one.pair for one in overview.conflicts()] == [("A", "B")]


@pytest.mark.parametrize(
    ("step_s", "settings"),
    [
        (7, {"uncertainty": "en-route"}),
        (170, {"uncertainty": "en-route"}),
        (45, {"uncertainty": {"cross_track_sd_nm": 2}}),
        (45, {"safety_nets": ["tcas"]}),
    ],
)
def test_the_losses_of_the_steps_are_those_of_the_run(step_s, settings):
    flights = random_flights(np.random.default_rng(4), 24)
    simulation = Simulation(scenario(*flights, **settings), "none", seed=1)
    latest = {}
    while not simulation.finished:
        began_s = simulation.time_s
        simulation.advance(began_s + step_s)
        simulation.picture()
        for loss in simulation.losses():
            assert loss.start_s < simulation.time_s and loss.end_s > began_s
            latest[loss.first, loss.second, round(loss.start_s, 2)] = loss
    losses = simulation.result().losses
    assert len(latest) == len(losses) == len(simulation.losses(since_s=-1e9)) > 5
    for loss in losses:
        found = latest[loss.first, loss.second, round(loss.start_s, 2)]
        assert found[2:5] == pytest.approx(loss[2:5], abs=1e-3)
        assert found.at_entry == loss.at_entry
