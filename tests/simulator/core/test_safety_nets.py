import math

import numpy as np
import pytest

from controllers import Controller, Plan, SetLevel
from simulator import Simulation, picture_at, run
from tests.builders import Once, crossing, flight, random_flights, scenario

HEAD_ON = flight("A", (-20, 0), (40, 0)), flight("B", (20, 0), (-40, 0))
TCAS = {"safety_nets": ["tcas"]}


def events(result, kind, callsign="A"):
    return [one for one in result.events if (one.kind, one.callsign) == (kind, callsign)]


def apart_ft(result, time_s):
    one, other = (flown.state_at(time_s).altitude_ft for flown in result.trajectories.values())
    return abs(one - other)


def test_tcas_alerts_when_daidalus_does_and_gives_alim():
    result = run(scenario(*HEAD_ON, **TCAS), "none")
    assert events(result, "ta")[0].time_s == pytest.approx(111.443, abs=1)
    assert events(result, "ra")[0].time_s == pytest.approx(124.455, abs=1)
    first = {events(result, "ra", name)[0].detail for name in "AB"}
    assert first == {"climb 1500 ft/min", "descend 1500 ft/min"}
    assert apart_ft(result, 160) >= 600
    assert events(result, "ra")[-1].detail == "clear of conflict"
    assert result.summary["near_collisions"] == result.summary["exit_level_misses"] == 0
    assert run(scenario(*HEAD_ON), "none").summary["collisions"] == 1


def test_the_standard_pilot_acts_after_five_seconds_at_a_quarter_g():
    result = run(scenario(*HEAD_ON, **TCAS), "none")
    pulling_s = 25 / (0.25 * 32.174)
    climbed_ft = 25 * pulling_s / 2 + 25 * (10 - 5 - pulling_s)
    assert result.trajectories["A"].state_at(135).altitude_ft == pytest.approx(35_000 + climbed_ft)


def test_an_advisory_is_strengthened_against_a_threat_that_follows():
    reports = [
        (0, 20, 0, 34_900),
        (128, 4, 0, 34_900),
        (200, -5, 0, 36_100),
        (300, -17.5, 0, 36_100),
    ]
    chaser = {"callsign": "B", "reports": reports}
    result = run(scenario(HEAD_ON[0], recordings=[chaser], **TCAS), "none")
    assert [one.detail for one in events(result, "ra")][:2] == [
        "climb 1500 ft/min",
        "climb 2500 ft/min",
    ]
    assert not events(result, "ra", "B")
    assert apart_ft(result, 160) > 300


def test_pilots_who_ignore_it_collide_and_late_ones_pass_closer():
    ignored = run(scenario(*HEAD_ON, **TCAS, uncertainty={"ra_ignored_probability": 1}), "none")
    assert (ignored.summary["resolution_advisories"], ignored.summary["collisions"]) == (1, 1)
    late = scenario(*HEAD_ON, **TCAS, uncertainty={"ra_delay_sd_s": 5})
    early_ft = [apart_ft(run(late, "none", seed=seed), 135) for seed in range(20)]
    assert min(early_ft) < apart_ft(run(scenario(*HEAD_ON, **TCAS), "none"), 135) < max(early_ft)


def test_an_advisory_overrides_a_clearance_which_is_flown_afterwards():
    traffic = scenario(*HEAD_ON, **TCAS, replan_interval_s=10)
    result = run(traffic, Once(SetLevel("A", 330), at_s=130))
    altitudes_ft = result.trajectories["A"].positions([160, 470])[2]
    assert altitudes_ft[0] > 35_250
    assert altitudes_ft[1] == pytest.approx(33_000)


def test_adjacent_levels_raise_no_alert():
    above = {**HEAD_ON[1], "flight_level": 360}
    result = run(scenario(HEAD_ON[0], above, safety_nets=["stca", "tcas"]), "none")
    assert not {"stca", "ta", "ra"} & {event.kind for event in result.events}


def test_stca_has_the_sector_plan_at_once():
    times_s = []

    class Listening(Controller):
        def plan(self, picture):
            times_s.append(picture.time_s)
            return Plan()

    result = run(scenario(*crossing(), safety_nets=["stca"], replan_interval_s=500), Listening)
    alert_s = math.ceil(800 - 5 / (450 * math.sqrt(2)) * 3600 - 120)
    assert [one.time_s for one in events(result, "stca")] == [alert_s]
    assert times_s == [0, 500, alert_s, 1000, 1500]


def test_stca_saves_what_the_replans_miss():
    late = {"replan_interval_s": 2000, "announce_s": 0, "airborne_at_start": True}
    flights = crossing(entry=10)
    assert run(scenario(*flights, **late), "layered").summary["collisions"] == 1
    assert not run(scenario(*flights, **late, safety_nets=["stca"]), "layered").losses


def busy(**settings):
    flights = random_flights(np.random.default_rng(5), 14, size=15)
    return scenario(*flights, safety_nets=["stca", "tcas"], **settings)


def test_stca_alerts_the_pairs_that_brute_force_does():
    result = run(busy().with_overrides({"safety_nets": ["stca"]}), "none")
    ahead_s, expected = np.linspace(0, 120, 481)[:, None], {}
    for one, first in result.trajectories.items():
        for other, second in result.trajectories.items():
            now_s = np.arange(
                math.ceil(max(first.start_s, second.start_s)), min(first.end_s, second.end_s)
            )
            if one >= other or not len(now_s):
                continue
            here, next_ = (
                np.subtract(first.positions(times), second.positions(times))
                for times in (now_s, now_s + 1e-4)
            )
            east, north, up = here[:, None] + (next_ - here)[:, None] / 1e-4 * ahead_s
            alerting = ((np.hypot(east, north) < 5) & (np.abs(up) < 999.99)).any(axis=0)
            if alerting.any():
                expected[frozenset((one, other))] = now_s[alerting.argmax()]
    found = {}
    for event in reversed([one for one in result.events if one.kind == "stca"]):
        found[frozenset((event.callsign, event.other_callsign))] = event.time_s
    assert len(expected) > 10
    assert found == pytest.approx(expected, abs=1)


def test_a_fork_and_a_replay_keep_the_advisories():
    errors = {"preset": "rvsm", "level_bust_probability": 0.5, "radio_outages_per_hour": 12}
    traffic = busy(uncertainty={**errors, "entry_time_sd_s": 1}, announce_s=0)
    whole = run(traffic, "mvp", seed=1)
    during_s = next(one.time_s for one in whole.events if one.kind == "ra") + 8
    simulation = Simulation(traffic, "mvp", seed=1)
    simulation.advance(during_s)
    assert simulation.fork().run() == whole
    past = simulation.fork(3).run().trajectories
    for name, flown in whole.trajectories.items():
        if flown.start_s < during_s:
            assert past[name].state_at(during_s) == pytest.approx(flown.state_at(during_s))
    assert len(picture_at(whole, during_s + 60).aircraft) > 1


@pytest.mark.parametrize(("altitude_ft", "alerts"), [(35_975, 0), (35_750, 1)])
def test_stca_allows_a_recording_the_monitors_tolerance(altitude_ft, alerts):
    reports = [(0, 20, 0, altitude_ft), (480, -40, 0, altitude_ft)]
    close = flight("C", (-20, 50), (40, 50)), flight("D", (20, 50), (-40, 50), level=359)
    recordings = [{"callsign": "R", "reports": reports}]
    traffic = scenario(HEAD_ON[0], *close, recordings=recordings, safety_nets=["stca"])
    summary = run(traffic, "none").summary
    assert summary["stca_alerts"] == summary["losses_of_separation"] == alerts + 1


@pytest.mark.parametrize("order", [1, -1])
def test_near_the_ground_nobody_is_told_to_descend(order):
    lower = flight("A", (0, 0), (10, 0), level=10.5, speed=150)
    upper = flight("B", (10, 0), (0, 0), level=10.8, speed=150)
    result = run(scenario(*(lower, upper)[::order], **TCAS), "none")
    for flown in result.trajectories.values():
        assert flown.positions(np.arange(240.0))[2].min() >= 1050 - 1e-6
    assert apart_ft(result, 120) >= 200
