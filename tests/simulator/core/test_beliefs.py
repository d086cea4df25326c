"""The engine's short cuts give what whole trajectories give."""

import pickle
from dataclasses import replace

import numpy as np
import pytest

from controllers import ClearanceError, Controller, Plan, Resume, SetHeading, SetLevel, SetSpeed
from simulator import Simulation, run
from tests.builders import box, flight, random_flights, scenario

WIND = [{"from_deg": 250, "speed_kt": 70, "flight_level": 300}, {"from_deg": 300, "speed_kt": 20}]


def pictures(uncertainty):
    """Of dense traffic in wind, with clearances under way."""
    flights = random_flights(np.random.default_rng(3), 24, size=60, entries_s=400)
    traffic = scenario(*flights, wind=WIND, uncertainty=uncertainty, lookahead_s=150)
    simulation = Simulation(traffic, "layered,trial_limit=200", seed=1)
    for time_s in (0, 65, 185, 300, 422):
        simulation.advance(time_s)
        yield simulation.picture()


def assert_alike(conflicts, others):
    for one, other in zip(conflicts, others, strict=True):
        assert one.pair == other.pair
        for name in ("start_s", "end_s", "least_distance_nm"):
            assert getattr(one, name) == pytest.approx(getattr(other, name))


@pytest.mark.parametrize("uncertainty", ["none", "en-route"])
def test_a_picture_made_on_demand_is_the_same_as_one_made_whole(uncertainty):
    found = 0
    for quick in pictures(uncertainty):
        conflicts, off_plan = quick.conflicts(margin_nm=12), quick.off_plan
        whole = pickle.loads(pickle.dumps(quick))
        assert_alike(conflicts, whole.conflicts(margin_nm=12))
        assert [one.callsign for one in off_plan] == [one.callsign for one in whole.off_plan]
        assert list(quick.arrays.cleared_speed_kt) == list(whole.arrays.cleared_speed_kt)
        errors_nm = [quick.uncertainty.along_track_sd_nm(one, 200) for one in whole]
        assert quick.greatest_sd_nm(200) == max(errors_nm)
        for ahead_s in (250, 900):
            further = replace(quick, lookahead_s=ahead_s)
            assert_alike(quick.looking_ahead(ahead_s).conflicts(), further.conflicts())
        found += len(conflicts)
    assert found > 20


@pytest.mark.parametrize("uncertainty", ["none", "en-route"])
def test_the_closest_conflict_is_the_closest_of_those_on_the_predicted_trajectory(uncertainty):
    found = 0
    for picture in pictures(uncertainty):
        picture = picture.looking_ahead(np.inf)
        for one in picture:
            name = one.callsign
            trials = SetSpeed(name, one.min_speed_kt), SetLevel(name, 350), Resume(name)
            for clearance in (*trials, SetHeading(name, 10, 60)):
                trajectory = one.predict(clearance)
                conflicts = picture.conflicts_of(name, margin_nm=2, trajectory=trajectory)
                closest = picture.closest_conflict(clearance, margin_nm=2)
                least_nm = min((c.least_distance_nm for c in conflicts), default=None)
                assert (closest and closest.least_distance_nm) == pytest.approx(least_nm)
                found += bool(conflicts)
            with pytest.raises(ClearanceError):
                picture.closest_conflict(SetSpeed(name, 900))
    assert found > 50


def test_a_picture_that_is_read_late_still_shows_its_own_moment():
    traffic = scenario(flight("A", (0, 0), (200, 0)), uncertainty="en-route")
    kept, read = (Simulation(traffic, "none") for _ in range(2))
    for simulation in (kept, read):
        simulation.advance(120)
    picture, rows = kept.picture(), read.picture()["A"].trajectory.rows
    kept.issue(SetLevel("A", 370))
    kept.run()
    assert picture["A"].history == ()
    assert np.array_equal(picture["A"].trajectory.rows, rows)


@pytest.mark.parametrize(("west_nm", "under_control"), [(-10, 1), (3, 1), (20, 0)])
def test_a_loss_is_under_control_if_either_has_an_owner_during_it(west_nm, under_control):
    flights = flight("A", (-100, 0), (100, 0)), flight("B", (0, -100), (0, 100))
    summary = run(scenario(*flights, sectors=[box("E", west_nm, 100)]), "none").summary
    assert (summary["losses_of_separation"], summary["losses_under_control"]) == (1, under_control)


def test_the_beginning_of_a_belief_is_that_of_the_whole():
    for picture in pictures("en-route"):
        for aircraft, ahead_s in zip(picture, [0, 100, 299, 500] * 6, strict=False):
            time_s = picture.time_s + ahead_s
            state = aircraft.trajectory_until(time_s).state_at(time_s)
            assert state == pytest.approx(aircraft.trajectory.state_at(time_s))


@pytest.mark.parametrize("dynamics", ["realistic", "ideal"])
def test_the_clearances_of_one_call_give_what_they_would_if_each_were_flown_first(dynamics):
    flights = flight("A", (0, 0), (90, 0), (90, 90)), flight("B", (0, 50), (99, 50), entry=200)
    simulation = Simulation(scenario(*flights, wind=WIND, dynamics=dynamics), "none")
    simulation.advance(100)
    for aircraft in simulation.picture():
        name = aircraft.callsign
        call = SetLevel(name, 370), SetHeading(name, 60), SetSpeed(name, 430), SetLevel(name, 330)
        one_by_one = aircraft._flight
        for clearance in call:
            cleared = one_by_one.cleared(clearance, 100)
            one_by_one = cleared.with_trajectory(cleared.trajectory)
        assert aircraft.predict(*call).rows == pytest.approx(one_by_one.trajectory.rows)


def test_searching_only_the_crowd_misses_no_conflict_even_after_other_sectors_have_cleared():
    found = []

    class Checking(Controller):
        def plan(self, picture):
            whole = replace(picture)
            for margin_nm in (0, 4):
                conflicts = picture.conflicts(margin_nm=margin_nm, everywhere=True)
                assert_alike(conflicts, whole.conflicts(margin_nm=margin_nm, everywhere=True))
                found.extend(conflicts)
            return Plan([SetHeading(one.callsign, 90) for one in picture.own[::2]])

    flights = random_flights(np.random.default_rng(5), 160, size=300, entries_s=0)
    sectors = [box("W", -900, 0, -900, 900), box("E", 0, 900, -900, 900)]
    traffic = scenario(*flights, sectors=sectors, ring_nm=200)
    Simulation(traffic, Checking, strict=True).advance(60)
    assert len(found) > 20
