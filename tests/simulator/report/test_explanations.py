"""The miss with and without a clearance, against closed forms and runs that never gave it."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from controllers import (
    Controller,
    DelayEntry,
    DirectTo,
    Plan,
    Resume,
    SetAirspeed,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from controllers.layered import Layered
from controllers.mvp import Mvp
from simulator import Simulation, load_result, run
from simulator.report.replay.conflicts import conflicts_ahead, opening
from simulator.report.replay.data import Hindsight
from simulator.report.replay.orders import Order, cleared_states
from tests.builders import Once, crossing, flight, random_flights, scenario

TESTS = Path(__file__).parents[2]
IDEAL = scenario(*crossing(), dynamics="ideal")


def calls_of(result):
    return Hindsight.of(result).calls


def test_the_misses_of_a_change_of_speed_are_the_closed_form():
    (call,) = calls_of(run(IDEAL, Once(SetSpeed("B", 420), at_s=240)))
    assert (call.time_s, call.callsign, call.other, call.evidence) == (240, "B", "A", "averted")
    either, without, with_it, flown = call.misses
    assert (either, without.lost) == (None, True)
    assert without[:3] == pytest.approx((800, 0, 0), abs=1e-6)
    # Each is 70 NM from the crossing, and they fly at right angles.
    assert with_it.distance_nm == pytest.approx(70 * 30 / math.hypot(450, 420))
    assert with_it.time_s == pytest.approx(240 + 3600 * 70 * 870 / (450**2 + 420**2))
    assert (with_it.lost, flown) == (True, with_it)


def test_a_pair_that_is_called_together_is_also_shown_with_neither_called():
    result = run(IDEAL, Once(SetLevel("A", 360), SetLevel("B", 330, reason="for A"), at_s=240))
    first, second = calls_of(result)
    assert [miss.vertical_ft for miss in first.misses] == pytest.approx([0, 2000, 3000, 3000])
    assert [miss.vertical_ft for miss in second.misses] == pytest.approx([0, 1000, 3000, 3000])
    assert [miss.lost for miss in second.misses] == [True, False, False, False]
    assert (first.evidence, second.evidence) == ("averted", "named")
    assert opening(result, [first, second]) == (240, ("A", "B"), "clearance")
    # The sector sees it ten minutes ahead, and it stays for a minute after the clearance.
    assert {one[2:4] for one in conflicts_ahead(result, [first, second])} == {
        (180, 300),
        (240, 300),
    }


def test_a_clearance_with_no_conflict_behind_it_is_given_none():
    apart = scenario(flight("A", (0, 0), (100, 0)), flight("2", (0, 50), (100, 50)))
    (call,) = calls_of(run(apart, Once(SetLevel("A", 370, reason="one of 2"), at_s=60)))
    assert (call.other, call.misses) == (None, None)
    assert call.without.state_at(700).altitude_ft == 35_000


@pytest.mark.parametrize(
    ("reason", "other"),
    [
        ("keeps clear of KLM 12.", "KLM 12"),
        ("behind 'KLM'", "KLM"),
        ("A/KLM 12: too near", "KLM 12"),
        ("unlike KLM-2 or XKLM", None),
    ],
)
def test_a_reason_may_name_a_flight_in_a_sentence(reason, other):
    names = "A", "KLM", "KLM 12"
    apart = scenario(*(flight(name, (0, 50 * n), (99, 50 * n)) for n, name in enumerate(names)))
    (call,) = calls_of(run(apart, Once(SetLevel("A", 370, reason=reason), at_s=60)))
    assert call.other == other


def silenced(kind, time_s, callsigns):
    """A controller that says nothing to these flights at that time, and nothing at all later."""

    class Silenced(Controller):
        def __init__(self):
            self.inner = kind()

        def plan(self, picture):
            plan = self.inner.plan(picture) if picture.time_s <= time_s else []
            left_out = callsigns if picture.time_s == time_s else ()
            return Plan([one for one in plan if one.callsign not in left_out])

    return Silenced


def assert_sampled(miss, result, call):
    """By brute force: the two pass as stated, and that is their closest."""
    one, other = (result.trajectories[name] for name in (call.callsign, call.other))
    start_s = max(call.time_s, one.start_s, other.start_s)
    times_s = np.append(np.arange(start_s, min(one.end_s, other.end_s), 0.02), miss.time_s)
    east, north, up = np.subtract(one.positions(times_s), other.positions(times_s))
    distances_nm, level = np.hypot(east, north), np.abs(up) < 999.999
    assert (distances_nm[-1], abs(up[-1])) == pytest.approx(miss[1:3], abs=1e-3)
    on_one_level_nm = distances_nm[level].min(initial=math.inf)
    assert miss.lost == (on_one_level_nm < 5)
    least_nm = [on_one_level_nm] if miss.lost else [on_one_level_nm, distances_nm.min()]
    assert min(abs(miss.distance_nm - one) for one in least_nm) < 0.006


@pytest.mark.slow
@pytest.mark.parametrize("kind", [Layered, Mvp])
def test_each_miss_is_that_of_a_run_which_never_gave_the_clearance(kind):
    flights = random_flights(np.random.default_rng(5), 8, levels=(340, 350))
    wind = [{"from_deg": 250, "speed_kt": 60}]
    traffic = scenario(*flights, wind=wind, uncertainty="en-route")
    result = run(traffic, kind, seed=3)
    calls = [call for call in calls_of(result) if call.misses]
    assert len(calls) >= 4
    for call in calls[:: len(calls) // 4]:
        left_out = [(call.callsign, call.other), (call.callsign,), ()]
        for miss, callsigns in zip(call.misses, left_out, strict=False):
            if miss:
                again = run(traffic, silenced(kind, call.time_s, callsigns), seed=3)
                assert_sampled(miss, again, call)
        assert_sampled(call.misses.flown, result, call)


def test_a_missed_clearance_changes_no_miss():
    deaf = scenario(*crossing(), uncertainty={"missed_clearance_probability": 1})
    (call,) = calls_of(run(deaf, Once(SetLevel("A", 360), at_s=240)))
    assert call.misses.without == call.misses.with_it
    assert call.misses.with_it.lost


def test_scripts_forks_and_safety_nets_are_all_flown_again():
    errors = {"wind_sd_kt": 1, "pilot_delay_sd_s": 5, "cross_track_sd_nm": 0.05}
    traffic = scenario(*crossing(), uncertainty=errors, safety_nets=["stca", "tcas"])
    simulation = Simulation(traffic, "none")
    simulation.advance(100)
    simulation.add_flight("C", route=[(-90, 90), (90, -90)], flight_level=350, speed_kt=480)
    simulation.add_flight(
        "D", route=[(50, 90), (90, 90)], flight_level=300, speed_kt=400, entry_time_s=200
    )
    simulation.advance(130)
    simulation.issue(SetSpeed("A", 450.1), DelayEntry("D", 20))
    simulation = simulation.fork(7)
    simulation.issue(SetHeading("C", 170, 60))
    simulation.advance(300)
    simulation.remove_flight("D")
    simulation.advance(1000)
    result = simulation.result()
    assert result.summary["resolution_advisories"]
    assert Hindsight.of(result).again.strips.keys() == {"A", "B", "C", "D"}


def test_nothing_is_said_of_a_flight_that_does_not_come_out_as_stored(tmp_path):
    result = run(IDEAL, Once(SetSpeed("B", 420, reason="avoids A"), at_s=240))
    for moved, is_way_known in (("A", True), ("B", False)):
        flown = {**result.trajectories, moved: result.trajectories[moved].shifted(east_nm=0.01)}
        (call,) = calls_of(replace(result, trajectories=flown))
        assert (call.other, call.misses, bool(call.without)) == ("A", None, is_way_known)
    result.save(tmp_path)
    (tmp_path / "scenario.toml").unlink()
    hindsight = Hindsight.of(load_result(tmp_path))
    assert (hindsight.calls[0].misses, "missing" in hindsight.unknown) == (None, True)


def test_a_run_of_the_first_release_is_explained():
    calls = calls_of(load_result(TESTS / "stored" / "version-1" / "run"))
    assert (calls[0].misses.without.lost, calls[0].misses.flown.lost) == (True, False)


def test_a_label_gives_a_low_or_an_odd_level_in_feet():
    orders = [Order(n, "A", "", SetLevel("A", one), 0) for n, one in enumerate((1.5, 12.5, 90))]
    assert [one.level for one in cleared_states(orders)["A"]] == ["C150ft", "C1250ft", "C090"]


def test_a_label_follows_what_stands_after_each_clearance():
    said = [
        (0, SetLevel("A", 90)),
        (10, SetHeading("A", 359.8, 100)),
        (20, SetAirspeed("A", cas_kt=280, mach=0.78)),
        (200, SetHeading("A", 45, 100)),
        (210, DirectTo("A")),
        (220, SetSpeed("A", 455.6)),
        (400, Resume("A", speed=False)),
        (500, SetHeading("A", -90, 50)),
    ]
    assert cleared_states(Order(time_s, "A", "", one, -1) for time_s, one in said)["A"] == [
        (0, "C090", "", ""),
        (10, "C090", "H360", ""),
        (20, "C090", "H360", "K280/M.78"),
        (110, "C090", "", "K280/M.78"),
        (200, "C090", "H045", "K280/M.78"),
        (210, "C090", "", "K280/M.78"),
        (220, "C090", "", "S456"),
        (400, "", "", "S456"),
        (500, "", "H270", "S456"),
        (550, "", "", "S456"),
    ]
