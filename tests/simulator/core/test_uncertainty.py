import numpy as np
import pytest

from airspace.kernels.tables import CLIMB, START
from controllers import SetLevel, SetSpeed
from scenarios import generate, load_scenario, save_scenario
from simulator import Simulation, run
from tests.builders import crossing, events, flight, scenario


def fleet(count=300, length_nm=120, **uncertainty):
    """Flights too far apart to meet, or to share their weather."""
    flights = [flight(f"F{n}", (0, 240 * n), (length_nm, 240 * n)) for n in range(count)]
    return scenario(*flights, uncertainty=uncertainty, replan_interval_s=300)


def entries_s(result):
    return {one.callsign: one.entry_time_s for one in result.flights}


def test_entry_times_are_gaussian_and_each_flight_has_its_own_stream():
    plain = entries_s(run(fleet(entry_time_sd_s=20), "none", seed=3))
    assert np.std(list(plain.values())) == pytest.approx(20, rel=0.12)
    assert abs(np.mean(list(plain.values()))) < 3
    fewer = entries_s(run(fleet(5, entry_time_sd_s=20, wind_sd_kt=9), "layered", seed=3))
    assert fewer.items() <= plain.items()
    assert entries_s(run(fleet(5, entry_time_sd_s=20), "none", seed=4)) != fewer


def test_the_preset_errs_along_track_as_documented_and_as_the_picture_states():
    simulation = Simulation(fleet(preset="en-route"), "none")
    simulation.advance(100)
    picture = simulation.picture()
    flown = simulation.run().trajectories
    for ahead_s, rms_nm in ((0, 0.05), (300, 0.62), (600, 1.2)):
        errors_nm = [
            one.trajectory.state_at(100 + ahead_s).x_nm
            - flown[one.callsign].state_at(100 + ahead_s).x_nm
            for one in picture
        ]
        assert np.sqrt(np.mean(np.square(errors_nm))) == pytest.approx(rms_nm, rel=0.12)
        stated_nm = picture.uncertainty.along_track_sd_nm(picture.aircraft[0], ahead_s)
        assert stated_nm == pytest.approx(rms_nm, rel=0.06)


def test_pilots_vary_in_delay_and_climb_rate_and_some_miss_the_call():
    errors = {"pilot_delay_sd_s": 5, "climb_rate_sd_pct": 20, "missed_clearance_probability": 0.25}
    simulation = Simulation(fleet(400, 60, **errors), "none")
    for aircraft in simulation.picture():
        simulation.issue(SetLevel(aircraft.callsign, 360))
    assert {one.trajectory.state_at(30).altitude_ft for one in simulation.picture()} == {35_500}
    result = simulation.run()
    missed = {event.callsign for event in events(result, "missed")}
    assert len(missed) == result.summary["missed_clearances"] == pytest.approx(100, abs=25)
    climbs = []
    for callsign, trajectory in result.trajectories.items():
        assert trajectory.state_at(400).altitude_ft == (35_000 if callsign in missed else 36_000)
        climbs += [(row[0], row[9] * 60) for row in trajectory.rows if row[9]]
    assert np.mean(climbs, axis=0) == pytest.approx([10, 1500], rel=0.08)
    assert np.std(climbs, axis=0) == pytest.approx([5, 300], rel=0.2)


def test_a_missed_clearance_is_believed_until_it_is_noticed():
    simulation = Simulation(fleet(1, missed_clearance_probability=1), "none")
    simulation.issue(SetLevel("F0", 370))
    simulation.advance(59)
    believed = simulation.picture()["F0"]
    assert (believed.altitude_ft, believed.trajectory.state_at(500).altitude_ft) == (35_000, 37_000)
    simulation.advance(60)
    assert simulation.picture()["F0"].trajectory.state_at(500).altitude_ft == 35_000


def test_a_late_flight_is_expected_at_any_moment_and_can_still_be_given_its_level():
    traffic = fleet(20, entry_time_sd_s=100)
    late = [name for name, time_s in entries_s(run(traffic, "none")).items() if time_s > 30]
    simulation = Simulation(traffic, "none")
    simulation.advance(30)
    assert {
        one.callsign: one.trajectory.start_s for one in simulation.picture().announced
    } == dict.fromkeys(late, 31)
    simulation.issue(SetLevel(late[0], 300))
    assert simulation.run().trajectories[late[0]].state_at(0).altitude_ft == 30_000


def test_a_controller_that_sees_only_the_belief_can_be_wrong():
    blind = scenario(
        *crossing(), levels=[350], uncertainty={"position_sd_nm": 1}, replan_interval_s=400
    )
    losses = [
        run(blind, "layered,sigmas=0", seed=seed).summary["losses_of_separation"]
        for seed in range(12)
    ]
    assert 0 < sum(losses) < 12


def test_a_generator_draws_new_traffic_and_stated_keys_prevail(tmp_path):
    stated = scenario(
        generator={"family": "circle", "aircraft": 3, "jitter_nm": 2},
        separation_nm=3,
        uncertainty="en-route",
    )
    save_scenario(stated, tmp_path / "drawn.toml")
    assert load_scenario(tmp_path / "drawn.toml") == stated
    for seed in (0, 1):
        flown = Simulation(stated, "none", seed=seed).scenario
        assert flown.flights == generate("circle", 3, seed=seed, jitter_nm=2).flights
        assert (flown.levels, flown.separation_nm) == ((350,), 3)


def test_calls_are_acted_on_in_order_even_if_the_second_has_the_shorter_delay():
    def first_climbs_s(*, then_slow_down):
        simulation = Simulation(fleet(40, pilot_delay_sd_s=10), "none")
        for aircraft in simulation.picture():
            simulation.issue(SetLevel(aircraft.callsign, 360))
        simulation.advance(1)
        for aircraft in simulation.picture() if then_slow_down else ():
            simulation.issue(SetSpeed(aircraft.callsign, 430))
        flown = simulation.run().trajectories.values()
        return [one.rows[one.rows[:, CLIMB] != 0][0, START] for one in flown]

    assert first_climbs_s(then_slow_down=True) == first_climbs_s(then_slow_down=False)
