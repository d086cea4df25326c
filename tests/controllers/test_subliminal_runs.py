"""`subliminal` in closed loop."""

import pytest

from airspace.kernels.tables import AIRSPEED
from scenarios import generate
from simulator import run
from tests.builders import box, crossing, events, flight, scenario


def assert_subliminal(result, nominal_kt):
    for trajectory in result.trajectories.values():
        ratios = trajectory.rows[:, AIRSPEED] / nominal_kt
        assert 0.94 - 1e-9 <= ratios.min() <= ratios.max() <= 1.03 + 1e-9


@pytest.mark.parametrize("dynamics", ["realistic", "ideal"])
@pytest.mark.parametrize("spec", ["subliminal", "subliminal,method=greedy"])
def test_separates_a_circle_and_gives_the_speeds_back(spec, dynamics):
    circle = generate("rcp", 12, seed=4).with_overrides({"dynamics": dynamics})
    assert run(circle, "none").losses
    result = run(circle, spec, strict=True)
    assert not result.losses
    assert_subliminal(result, 400)
    assert all(path.state_at(path.end_s).speed_kt == 400 for path in result.trajectories.values())


def test_replans_do_not_add_up_to_more_than_the_range():
    """A stream that keeps arriving asks the same aircraft to slow down again and again."""
    rivals = [
        flight(f"R{k}", (x, -150), (x, 30), entry=8 * x - 1200 + 20 * k, min_speed_kt=450)
        for k, x in enumerate(range(200, 700, 100))
    ]
    result = run(scenario(flight("A", (0, 0), (700, 0)), *rivals), "subliminal", strict=True)
    assert sum(event.callsign == "A" for event in events(result, "clearance")) > 2
    assert_subliminal(result, 450)


def test_keeps_the_speeds_when_told_not_to_resume():
    flights = flight("A", (-200, 0), (100, 0)), flight("B", (0, -200), (0, 100))
    result = run(scenario(*flights), "subliminal,resume=false", strict=True)
    assert not result.losses
    assert any(path.state_at(path.end_s).speed_kt < 450 for path in result.trajectories.values())


def test_a_head_on_pair_is_reported_and_left_alone():
    head_on = flight("A", (-100, 0), (100, 0)), flight("B", (100, 0), (-100, 0))
    result = run(scenario(*head_on), "subliminal", strict=True)
    assert (result.summary["losses_of_separation"], result.summary["clearances"]) == (1, 0)
    assert "another manoeuvre is needed" in events(result, "controller_warning")[0].detail


def test_asks_a_neighbour_to_share_a_change():
    sectors = [box("W", -100, -20, -101), box("E", -20, 100, -101)]
    result = run(scenario(*crossing(), sectors=sectors, ring_nm=100), "subliminal", strict=True)
    assert events(result, "request_accepted")
    assert not result.losses
    assert_subliminal(result, 450)


def test_sets_the_entry_speed_of_an_announced_flight():
    fixed = flight("A", (-225, 0), (100, 0), min_speed_kt=450, max_speed_kt=450)
    result = run(scenario(fixed, flight("B", (0, -150), (0, 100), entry=600)), "subliminal")
    assert result.trajectories["B"].state_at(600).speed_kt < 450
    assert not result.losses
