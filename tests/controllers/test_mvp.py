import numpy as np
import pytest

from controllers import SetHeading, SetLevel, SetSpeed, load_controller
from simulator import Simulation, run
from tests.builders import crossing, events, flight, scenario

WIDE = {"min_speed_kt": 100, "max_speed_kt": 900}


@pytest.mark.parametrize("start", [(30, -29), (60, 2), (20, 22)])
def test_either_resolution_alone_makes_the_track_touch_the_zone(start):
    aim = np.array([30, 0]) - start
    other = flight("B", start, tuple(start + 9 * aim), **WIDE)
    picture = Simulation(scenario(flight("A", (0, 0), (200, 0), **WIDE), other), "none").picture()
    plan = load_controller("mvp,zone_factor=1.2").plan(picture)
    speeds = {one.callsign: one.speed_kt for one in plan if isinstance(one, SetSpeed)}
    headings = {one.callsign: one.heading_deg for one in plan if isinstance(one, SetHeading)}
    for mover, still in ("AB", "BA"):
        closing = speeds[mover] * np.exp(1j * np.radians(90 - headings[mover]))
        closing -= 450 * np.exp(1j * np.radians(90 - picture[still].heading_deg))
        miss_nm = abs((complex(*start) * closing.conjugate()).imag) / abs(closing)
        assert miss_nm == pytest.approx(6, abs=1e-6)


def test_an_exact_head_on_pair_both_turn_right():
    traffic = scenario(flight("A", (0, 0), (150, 0)), flight("B", (150, 0), (0, 0)))
    result = run(traffic, "mvp", strict=True)
    assert not result.losses
    assert (
        result.trajectories["A"].state_at(600).y_nm
        < -2
        < 2
        < result.trajectories["B"].state_at(600).y_nm
    )


def test_it_resolves_a_crossing_and_gives_speeds_back():
    result = run(scenario(*crossing()), "mvp", strict=True)
    assert not result.losses
    assert {one.state_at(np.inf).speed_kt for one in result.trajectories.values()} == {450}


def test_it_ignores_adjacent_levels():
    traffic = scenario(crossing()[0], crossing(level=360)[1])
    assert not events(run(traffic, "mvp"), "clearance")


VERTICAL = "mvp,vertical=true,heading=false,speed=false"


def first_plan(spec, *flights, at_s=600):
    simulation = Simulation(scenario(*flights), "none")
    simulation.advance(at_s)
    return load_controller(spec).plan(simulation.picture())


def climbing_through():
    """B leaves FL290 at 560 s, and is near FL350 when it meets A."""
    climb = {"to": (0, 100), "flight_level": 390, "climb_rate_fpm": 1500}
    return crossing()[0], flight("B", (0, -100), (0, -30), climb, level=290)


@pytest.mark.parametrize(
    ("options", "kinds"),
    [
        ("heading=false", {SetSpeed}),
        ("speed=false", {SetHeading}),
        ("vertical=true", {SetSpeed, SetHeading, SetLevel}),
        ("vertical=true,heading=false,speed=false", {SetLevel}),
    ],
)
def test_it_flies_only_the_chosen_parts(options, kinds):
    assert set(map(type, first_plan(f"mvp,{options}", *crossing()))) == kinds


@pytest.mark.parametrize(
    ("options", "levels"),
    [
        ("", {"A": 340, "B": 360}),
        (",passive=A", {"B": 360}),
        (",ignored=[A]", {"A": 340}),
        (',passive=["A"],vertical_zone_factor=1.5', {"B": 370}),
        (",vertical_zone_factor=3", {"A": 330, "B": 370}),
        (",ignored=[A,B]", {}),
    ],
)
def test_those_who_give_way_share_the_missing_height(options, levels):
    plan = first_plan(VERTICAL + options, *crossing())
    assert {one.callsign: one.flight_level for one in plan} == levels


@pytest.mark.parametrize("interval_s", [5, 60])
@pytest.mark.parametrize("options", ["", ",priority=cruising"])
@pytest.mark.parametrize("flights", [crossing(), climbing_through()])
def test_levels_alone_separate_and_are_given_back(flights, options, interval_s):
    traffic = scenario(*flights, replan_interval_s=interval_s)
    free, result = run(traffic, "none"), run(traffic, VERTICAL + options, strict=True)
    assert free.losses
    assert not result.losses
    for callsign, flown in result.trajectories.items():
        filed = free.trajectories[callsign]
        assert flown.end_s == pytest.approx(filed.end_s)
        assert flown.state_at(np.inf).altitude_ft == filed.state_at(np.inf).altitude_ft


@pytest.mark.parametrize(
    ("priority", "movers", "climbers"),
    [("none", "AB", "AB"), ("cruising", "B", "B"), ("climbing", "A", "")],
)
def test_priority_says_who_gives_way_to_whom(priority, movers, climbers):
    spec = f"mvp,vertical=true,priority={priority}"
    plan = first_plan(spec, *climbing_through())
    assert {one.callsign for one in plan} == set(movers)
    assert {one.callsign for one in plan if isinstance(one, SetLevel)} == set(climbers)
    assert {one.callsign for one in first_plan(spec, *crossing())} == {"A", "B"}


def test_a_small_zone_does_not_attract():
    other = flight("B", (0, -106), (0, 100))
    assert first_plan("mvp", crossing()[0], other)
    assert not first_plan("mvp,zone_factor=0.5", crossing()[0], other)


def test_a_speed_is_kept_for_as_long_as_it_is_needed():
    other = flight("B", (0, -103), (0, 100), **WIDE)
    traffic = scenario(crossing(**WIDE)[0], other, dynamics="ideal")
    result = run(traffic, "mvp,heading=false", strict=True)
    resumed_s = [one.time_s for one in events(result, "clearance") if "resume" in one.detail]
    assert not result.losses
    assert len(resumed_s) == 2
    assert {one.state_at(np.inf).speed_kt for one in result.trajectories.values()} == {450}
