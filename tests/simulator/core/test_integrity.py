"""Nothing that a controller or an interruption does makes a run report what was not flown."""

import copy
import math
import pickle
import platform
from itertools import permutations

import numpy as np
import pytest

from controllers import Controller, Plan, SetHeading, SetLevel, SetSpeed
from simulator import ControllerError, Simulation, run, solve
from tests.builders import crossing, flight, scenario

EASTBOUND = flight("A", (-100, 0), (100, 0))


@pytest.mark.parametrize(
    ("raised", "seen"), [(KeyboardInterrupt, KeyboardInterrupt), (ValueError, ControllerError)]
)
def test_a_run_that_was_stopped_in_a_replan_refuses_to_go_on(raised, seen):
    class Stops(Controller):
        def plan(self, picture):
            if picture.time_s == 120:
                raise raised
            return Plan()

    simulation = Simulation(scenario(*crossing()), Stops, strict=True)
    with pytest.raises(seen):
        simulation.run()
    for go_on in (simulation.run, simulation.step, lambda: simulation.issue(SetLevel("A", 360))):
        with pytest.raises(RuntimeError, match="stopped at 120 s"):
            go_on()
    assert simulation.picture().time_s == 120
    summary = simulation.result().summary
    assert summary["flight_hours"] == pytest.approx(2 * 120 / 3600)
    assert "stopped at 120 s" in summary["notes"][0]


@pytest.mark.parametrize(
    "tamper",
    [
        lambda one: setattr(one.trajectory, "altitude_tolerance_ft", 1000),
        lambda one: setattr(one.trajectory, "end_s", 1),
        lambda one: setattr(one.trajectory, "rows", one.trajectory.rows + 50),
        lambda one: delattr(one.trajectory, "rows"),
        lambda one: one.trajectory.rows.fill(0),
        lambda one: one.trajectory.rows.setflags(write=True),
        lambda one: setattr(one.flight_plan, "speed_kt", 300),
    ],
)
def test_an_assignment_to_the_picture_fails_and_the_loss_is_reported(tamper):
    class Tampers(Controller):
        def plan(self, picture):
            tamper(picture.own[0])
            return Plan()

    summary = run(scenario(*crossing()), Tampers).summary
    assert summary["losses_of_separation"] == 1
    assert summary["controller_failures"] > 0


def test_a_trajectory_can_still_be_copied():
    trajectory = run(scenario(EASTBOUND), "none").trajectories["A"]
    for twin in (copy.deepcopy(trajectory), pickle.loads(pickle.dumps(trajectory))):
        assert twin.state_at(100) == trajectory.state_at(100)


def test_a_belief_has_the_sightings_for_its_past_and_the_route_for_its_future():
    errors = {"position_sd_nm": 2, "speed_sd_pct": 5}
    simulation = Simulation(scenario(EASTBOUND, uncertainty=errors), "none", seed=3)
    sightings = {}
    for time_s in (60, 120, 180):
        simulation.advance(time_s)
        aircraft = simulation.picture()["A"]
        sightings[time_s] = aircraft.x_nm, aircraft.y_nm
    believed, flown = aircraft.trajectory, simulation.run().trajectories["A"]
    assert believed.state_at(0)[:2] == (-100, 0)
    for time_s, place in sightings.items():
        assert believed.state_at(time_s)[:2] == pytest.approx(place)
        assert abs(place[0] - flown.state_at(time_s).x_nm) > 0.01
    assert believed.state_at(math.inf)[:2] == pytest.approx((100, aircraft.y_nm))
    assert aircraft.ground_speed_kt == pytest.approx(450)


def test_the_last_crossing_of_a_restriction_is_timed_by_surveillance():
    metering = [{"at": (-50, 0), "minutes_in_trail": 2}]
    traffic = scenario(EASTBOUND, metering=metering, uncertainty={"position_sd_nm": 1})
    errors_s = []
    for seed in range(40):
        simulation = Simulation(traffic, "none", seed=seed)
        simulation.advance(480)
        errors_s.append(simulation.picture().restrictions[0].last_crossing.time_s - 400)
    assert np.std(errors_s) == pytest.approx(8, rel=0.3)


@pytest.mark.parametrize(
    "clearances",
    list(permutations([SetHeading("A", 100, math.inf), SetSpeed("A", 440), SetLevel("A", 360)])),
)
def test_a_one_shot_plan_flies_in_any_order(clearances):
    class Gives(Controller):
        def plan(self, picture):
            return Plan(list(clearances))

    (planned,) = solve(scenario(EASTBOUND), Gives, strict=True).flights
    assert (planned.speed_kt, planned.flight_level) == (440, 360)
    assert planned.heading_change_deg == pytest.approx(10)


def test_a_conflict_that_outlasts_the_lookahead_is_described_whole():
    head_on = scenario(EASTBOUND, flight("B", (100, 3), (-100, 3)), lookahead_s=790)
    picture = Simulation(head_on, "none").picture()
    trial = picture["A"].predict()
    for found in (
        picture.conflicts(),
        picture.conflicts_of("B"),
        picture.conflicts_of("A", trajectory=trial),
    ):
        (conflict,) = found
        assert (conflict.start_s, conflict.least_time_s, conflict.end_s) == pytest.approx(
            (784, 800, 816)
        )
        assert conflict.least_distance_nm == pytest.approx(3)
    assert not picture.looking_ahead(780).conflicts()


def test_a_result_says_what_made_it():
    versions = run(scenario(EASTBOUND), "none").summary["versions"]
    assert (versions["python"], versions["numpy"]) == (platform.python_version(), np.__version__)
    assert versions["atcsim"]
