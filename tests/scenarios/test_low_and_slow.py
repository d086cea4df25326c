"""Levels to the foot, and legs that roll, brake and stand."""

import pytest

from airspace.intent.clearances import Resume, SetHeading, SetLevel, SetSpeed
from scenarios import InputError, load_scenario, save_scenario
from simulator import run
from tests.builders import filed, flight, scenario

DRONES = {"separation_nm": 0.03, "separation_ft": 25}


def head_on(level, other_level):
    return scenario(
        flight("A", (-1, 0), (1, 0), level=level, speed=25),
        flight("B", (1, 0), (-1, 0), level=other_level, speed=25),
        **DRONES,
    )


@pytest.mark.parametrize(
    ("level", "other", "losses"), [(2.2, 2.45, 0), (0.29, 0.54, 0), (1.45, 1.69, 1)]
)
def test_levels_are_judged_to_the_foot(level, other, losses):
    assert len(run(head_on(level, other), "none").losses) == losses


def test_levels_are_saved_as_given_and_whole_ones_stay_ints(tmp_path):
    save_scenario(head_on(2.25, 3.0), tmp_path / "a.toml")
    again = load_scenario(tmp_path / "a.toml")
    assert [repr(one.flight_level) for one in again.flights] == ["2.25", "3"]
    assert '"flight_level":3,' in again.model_dump_json()
    with pytest.raises(InputError, match="whole number of feet"):
        again.with_overrides({"flights.0.flight_level": 2.255})


def test_default_levels_follow_a_thin_minimum():
    drone = filed((0, 0), (1, 0), level=2, speed=25, settings=DRONES)
    assert drone.plan.levels == (1.5, 1.75, 2, 2.25, 2.5)
    cleared = drone.cleared(SetLevel("A", 2.25), 0)
    assert cleared.trajectory.state_at(60).altitude_ft == 225
    assert str(SetLevel("A", 2.25)) == "level 225 ft"
    assert filed((0, 0), (9, 0), level=350.5).plan.levels == tuple(range(290, 411, 10))


@pytest.mark.parametrize("controller", ["layered", "first-fit", "mvp,vertical=true"])
def test_controllers_keep_drones_in_their_layers(controller):
    result = run(head_on(2, 2).with_overrides({"replan_interval_s": 5}), controller)
    assert not result.losses and not result.summary["controller_failures"]
    for trajectory in result.trajectories.values():
        assert abs(trajectory.positions(range(280))[2] - 200).max() <= 50


def test_a_roll_from_rest_takes_its_own_acceleration_and_no_wind():
    roll = {"to": (1, 0), "acceleration_kt_s": 4, "in_wind": False}
    wind = {"wind": [{"from_deg": 90, "speed_kt": 30}]}
    taking_off = filed((0, 0), roll, (9, 0), level=0, speed=150, from_rest=True, settings=wind)
    state_at = taking_off.planned.state_at
    assert state_at(10).speed_kt == pytest.approx(40, abs=0.03)
    assert state_at(30).x_nm == pytest.approx(4 * 30**2 / 2 / 3600, abs=1e-3)
    assert state_at(160).x_nm - state_at(100).x_nm == pytest.approx(120 / 60)


def test_a_stand_lasts_for_its_length_unless_a_clearance_cancels_it():
    braking_nm, waiting_nm = 20**2 / 2 / 5 / 3600, 0.02 * 60 / 3600
    stand = {"to": (1 + braking_nm + waiting_nm, 0), "stands": True, "acceleration_kt_s": 5}
    drone = filed((0, 0), (1, 0), stand, (2, 0), level=2, speed=20, settings=DRONES)
    speeds_kt = [drone.planned.state_at(time_s).speed_kt for time_s in (180, 185, 243, 300)]
    assert speeds_kt == pytest.approx([20, 0.02, 0.02, 20])
    for clearance in (SetHeading("A", 0, 30), SetSpeed("A", 19)):
        cleared = drone.cleared(clearance, 100).cleared(Resume("A"), 120)
        assert 350 < cleared.trajectory.end_s < 390 < drone.planned.end_s
    assert drone.cleared(SetLevel("A", 2.25), 100).trajectory.end_s == pytest.approx(
        drone.planned.end_s
    )


def test_a_leg_may_bank_further():
    arc = {"to": (4, 0), "radius_nm": 2, "turn": "right"}
    with pytest.raises(InputError, match="too tight"):
        filed((0, 0), arc)
    assert filed((0, 0), arc | {"bank_deg": 60}).planned.distance_nm() == pytest.approx(
        6.2832, 1e-4
    )
