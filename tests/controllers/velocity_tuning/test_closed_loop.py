import pytest

from scenarios import generate
from simulator import run
from tests.builders import box, crossing, events, flight, scenario


def flown(*flights, options="", **settings):
    return run(scenario(*flights, **settings), f"velocity-tuning{options}", strict=True)


def cleared(result):
    return [event.callsign for event in events(result, "clearance")]


@pytest.mark.parametrize("dynamics", ["ideal", "realistic"])
def test_one_aircraft_slows_and_gets_its_speed_back(dynamics):
    result = flown(*crossing(), flight("C", (-100, 300), (100, 300)), dynamics=dynamics)
    assert not result.losses
    slowed, *later = cleared(result)
    assert slowed != "C" and set(later) == {slowed}
    trajectory = result.trajectories[slowed]
    assert trajectory.state_at(400).speed_kt < 450 == trajectory.state_at(trajectory.end_s).speed_kt


def test_resuming_can_be_turned_off():
    assert len(cleared(flown(*crossing(), options=",resume=false"))) == 1


@pytest.mark.parametrize(("first", "second"), ["AB", "BA"])
def test_a_priority_holds(first, second):
    result = flown(*crossing(), options=f',priorities=[["{first}","{second}"]]')
    assert not result.losses
    assert set(cleared(result)) == {second}


def test_it_speeds_up_where_slowing_is_not_enough():
    result = flown(*crossing(min_speed_kt=440, max_speed_kt=500))
    assert not result.losses
    assert max(one.state_at(400).speed_kt for one in result.trajectories.values()) > 450


def test_a_hopeless_pair_is_named_and_left_alone():
    head_on = flight("C", (-30, 300), (30, 300)), flight("D", (30, 300), (-30, 300))
    result = flown(*crossing(), *head_on)
    assert {loss[:2] for loss in result.losses} == {("C", "D")}
    assert not {"C", "D"} & set(cleared(result))
    assert any("no speeds separate C and D" in event.detail for event in result.events)


def test_corners_later_entries_and_sectors():
    turning = flight("A", (-100, 60), (-80, 0), (100, 0))
    late = flight("B", (20, -130), (20, 100), entry=260)
    sectors = [box("W", -200, -10, -200, 200), box("E", -10, 200, -200, 200)]
    assert run(scenario(turning, late), "none").losses
    assert not flown(turning, late, sectors=sectors, ring_nm=120).losses


def test_the_thesis_traffic():
    traffic = generate("t2", 24, seed=0)
    assert run(traffic, "none").losses
    assert not run(traffic, "velocity-tuning", strict=True).losses
