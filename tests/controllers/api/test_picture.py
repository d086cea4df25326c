import math

import pytest

from controllers import ClearanceError, Plan, SetHeading, SetLevel, SetSpeed
from simulator import Simulation
from tests.builders import box, crossing, flight, scenario


def picture_at(time_s, *flights, sector=None, **settings):
    simulation = Simulation(scenario(*flights, **settings), "none")
    simulation.advance(time_s)
    return simulation.picture(sector)


def test_holds_own_ring_and_announced_aircraft_as_objects_and_arrays():
    flights = [
        flight("own", (-50, 0), (-50, 50)),
        flight("ring", (59, 0), (99, 0), speed=400),
        flight("beyond", (61, 20), (99, 20)),
        flight("above", (10, 40), (99, 40), level=400),
        flight("soon", (-80, 0), (-80, 50), entry=300),
        flight("later", (-90, 0), (-90, 50), entry=301),
    ]
    sectors = [box("W", -100, 0, ceiling_fl=355), box("E", 0, 100)]
    picture = picture_at(0, *flights, sector="W", sectors=sectors)
    names = [
        [one.callsign for one in group] for group in (picture.own, picture.ring, picture.announced)
    ]
    assert names == [["own", "soon"], ["ring"], ["soon"]]
    assert picture.arrays.x_nm.tolist() == [-50, 59, -80]
    assert picture.arrays.vx_kt == pytest.approx([0, 400, 0])
    assert picture.arrays.own.tolist() == [True, False, True]
    with pytest.raises(ValueError, match="read-only"):
        picture.arrays.x_nm[0] = 0


def test_probes_along_the_route_within_the_look_ahead():
    turning = flight("A", (0, 0), (30, 0), (30, 60))
    picture = picture_at(0, turning, flight("B", (90, 30), (0, 30)), dynamics="ideal")
    (conflict,) = picture.conflicts()
    assert (conflict.least_time_s, conflict.least_distance_nm) == pytest.approx((480, 0))
    assert not picture.looking_ahead(400).conflicts()
    assert picture_at(0, *crossing()).looking_ahead(math.inf).conflicts()


def test_what_if_takes_in_the_plan_so_far_and_changes_nothing():
    picture = picture_at(300, *crossing())
    assert picture.is_clear(SetLevel("A", 360))
    assert not picture.is_clear(Plan([SetLevel("B", 360)]), SetLevel("A", 360))
    assert not picture.is_clear(SetSpeed("A", 449))
    assert not picture.is_clear(SetSpeed("A", 900))
    assert picture.what_if(SetHeading("A", 120))["A"].vectored
    assert len(picture.conflicts()) == 1
    with pytest.raises(ClearanceError):
        picture.what_if(SetSpeed("A", 900))


def test_a_climb_that_comes_too_late_is_not_clear():
    assert picture_at(720, *crossing()).is_clear(SetLevel("A", 360))
    assert not picture_at(725, *crossing()).is_clear(SetLevel("A", 360))


def test_a_pending_clearance_is_part_of_the_prediction():
    simulation = Simulation(scenario(*crossing()), "none")
    simulation.advance(300)
    simulation.issue(SetLevel("A", 370))
    aircraft = simulation.picture()["A"]
    assert (aircraft.altitude_ft, aircraft.flight_level, aircraft.changing_level) == (
        35000,
        370,
        True,
    )
    assert aircraft.pending == (SetLevel("A", 370),)
    assert not simulation.picture().conflicts()
    simulation.advance(310)
    assert simulation.picture()["A"].pending == ()


@pytest.mark.parametrize("faster_kt", [30, 60, 200])
def test_a_conflict_that_outlasts_the_look_ahead_is_given_whole(faster_kt):
    # It begins after 540 s, and ends within a second look-ahead or after it.
    behind_nm = 5 + faster_kt * 540 / 3600
    pair = (
        flight("A", (0, 0), (900, 0), speed=300),
        flight("B", (-behind_nm, 0), (900, 0), speed=300 + faster_kt),
    )
    picture = Simulation(scenario(*pair, lookahead_s=600), "none").picture()
    for (conflict,) in picture.conflicts(), picture.conflicts_of("B"):
        times_s = conflict.start_s, conflict.least_time_s, conflict.end_s
        assert times_s == pytest.approx([540 + nm / faster_kt * 3600 for nm in (0, 5, 10)])
