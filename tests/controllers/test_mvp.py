import numpy as np
import pytest

from controllers import SetHeading, SetSpeed, load_controller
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
