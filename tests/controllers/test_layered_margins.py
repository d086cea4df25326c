"""`layered` under errors that a margin on the distance does not cover."""

import numpy as np
import pytest

from controllers import Resume, SetLevel
from controllers.early_levels import hastened
from controllers.layered import Layered
from simulator import Simulation, run
from tests.builders import filed, flight, scenario

PILOTS = {"pilot_delay_sd_s": 5, "climb_rate_sd_pct": 15}
EXACT = {}


def plan_at(time_s, flights, held, uncertainty):
    """What `layered` would do, after some aircraft have been held at other levels from 0 s."""
    simulation = Simulation(scenario(*flights, uncertainty=uncertainty), "none")
    for callsign, level in held.items():
        simulation.issue(SetLevel(callsign, level))
    simulation.advance(time_s)
    return list(Layered().plan(simulation.picture()))


def resumed(*setting):
    return [one.callsign for one in plan_at(*setting) if isinstance(one, Resume)]


def opposite(meeting_s, levels=(350, 350)):
    apart_nm = meeting_s / 4
    return (
        flight("A", (0, 0), (200, 0), level=levels[0]),
        flight("B", (apart_nm, 0), (-100, 0), level=levels[1]),
    )


def test_a_level_is_not_resumed_while_a_prompt_pilot_would_leave_too_soon():
    # They are 5 NM apart at 305 s. A pilot is expected to act at 310 s, and may at 302 s.
    setting = opposite(285), {"A": 340}
    assert resumed(300, *setting, EXACT) == ["A"]
    assert resumed(300, *setting, PILOTS) == []
    assert resumed(360, *setting, PILOTS) == ["A"]


def test_a_level_is_not_resumed_while_a_steep_climb_would_arrive_too_soon():
    # From FL300 at 310 s, it passes FL340 at 470 s, or at 420 s if it climbs 45% faster.
    setting = opposite(425), {"A": 300}
    assert resumed(300, *setting, EXACT) == ["A"]
    assert resumed(300, *setting, {"climb_rate_sd_pct": 15}) == []


def test_a_steep_climb_counts_where_the_usual_one_would_be_cut_short_by_the_exit():
    # A leaves at 344 s, right under B. It is at 33,850 ft by then, or over FL340 if it is quick.
    flights = flight("A", (0, 0), (43, 0)), flight("B", (86, 0), (-100, 0))
    assert resumed(300, flights, {"A": 330}, EXACT) == ["A"]
    assert resumed(300, flights, {"A": 330}, PILOTS) == []


@pytest.mark.parametrize(
    ("meeting_s", "uncertainty"), [(330, PILOTS), (385, {"missed_clearance_probability": 1e-9})]
)
def test_a_level_is_not_given_on_the_strength_of_another_call(meeting_s, uncertainty):
    # B is held on A's level, with A just under it. In step, they would keep exactly 1,000 ft.
    setting = opposite(meeting_s, (350, 360))[::-1], {"A": 340, "B": 350}
    assert resumed(300, *setting, EXACT) == ["B", "A"]
    assert resumed(300, *setting, uncertainty) == ["B"]


def test_it_does_not_count_on_one_flight_leaving_just_before_another_enters():
    # One per cent more speed would have A gone a second before B is due at the same place.
    flights = flight("A", (0, 0), (50, 0)), flight("B", (50, 0), (50, 60), entry=398)
    traffic = scenario(*flights, announce_s=500, uncertainty={"entry_time_sd_s": 15})
    assert [seed for seed in range(10) if run(traffic, seed=seed).losses] == []


@pytest.mark.parametrize("level", [310, 380])
def test_a_hastened_change_keeps_its_ground_track(level):
    turning = filed((0, 0), {"to": (60, 0), "arc_deg": 40})
    predicted = turning.cleared(SetLevel("A", level), 100).trajectory
    early = hastened(predicted, 100 * level, 110, 8, 1.5)
    change_ft = 100 * (level - 350)
    assert (early.start_s, early.end_s) == pytest.approx((102, 110 + abs(change_ft) / 25))
    times_s = np.linspace(early.start_s, early.end_s, 50)
    *place, altitude_ft = early.positions(times_s)
    assert np.allclose(place, predicted.positions(times_s)[:2])
    moved_ft = np.minimum(1.5 * 25 * (times_s - 102), abs(change_ft))
    assert altitude_ft == pytest.approx(35_000 + np.sign(change_ft) * moved_ft)
    assert hastened(turning.trajectory, 35_000, 110, 8, 1.5) is None
