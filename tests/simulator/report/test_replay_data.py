"""What a page holds of a run, and of two."""

import base64
import math
import re
import zlib

import numpy as np
import pytest

from controllers import SetHeading, SetLevel, SetSpeed
from scenarios import InputError
from simulator import Simulation, load_result, run, write_report
from simulator.output.wall_clock import WallClock
from simulator.report.comparison import compare
from simulator.report.replay.conflicts import opening
from simulator.report.replay.data import Hindsight
from simulator.report.replay.series import flight_series
from simulator.report.replay.tracks import PRECISIONS, packed_tracks
from tests.builders import Once, crossing, flight, random_flights, scenario

ASIDE = flight("C", (100, 50), (-100, 50), level=370)


def unpacked(text, length):
    planes = np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8).reshape(-1, length)
    size, is_negative = np.divmod(256 ** np.arange(len(planes)) @ planes, 2)
    return np.where(is_negative, -size, size)


@pytest.mark.parametrize("precision", PRECISIONS)
@pytest.mark.parametrize("dynamics", ["ideal", "realistic"])
def test_tracks_are_as_precise_as_the_page_says(precision, dynamics):
    rng = np.random.default_rng(2)
    traffic = scenario(*random_flights(rng, 6), dynamics=dynamics, uncertainty={"wind_sd_kt": 20})
    said = SetSpeed("F0", 440), SetHeading("F1", 10, 100), SetLevel("F2", 300)
    flown = list(run(traffic, Once(*said, at_s=180)).trajectories.values())
    tracks = packed_tracks(flown, precision)
    changes = [unpacked(column, sum(tracks["counts"])) for column in tracks["changes"]]
    points = np.cumsum(changes, axis=1) / np.array(tracks["steps"])[:, None]
    for exact, track in zip(flown, np.hsplit(points, np.cumsum(tracks["counts"])), strict=False):
        times_s = rng.uniform(exact.start_s, exact.end_s, 300)
        x, y, feet, _, _, knots = (np.interp(times_s, track[0], column) for column in track[1:])
        east, north, up = np.subtract((x, y, feet), exact.positions(times_s))
        assert np.hypot(east, north).max() <= precision.within_nm
        assert np.abs(up).max() <= 3
        airspeeds_kt = [exact.state_at(time_s).speed_kt for time_s in times_s]
        assert np.abs(knots - airspeeds_kt).max() <= precision.within_kt


def test_the_wind_is_that_which_was_stated_and_the_fuel_adds_up():
    settings = {"wind": [{"from_deg": 270, "speed_kt": 50}], "performance": {"model": "openap"}}
    result = run(scenario(*crossing(type="A320"), **settings), Once(SetSpeed("A", 430), at_s=60))
    series = flight_series(result, Hindsight.of(result).again, 10)
    # A flies east, and B north with the wind from its left.
    winds = [set(series[name][part]) for name in "AB" for part in ("tailwind", "crosswind")]
    assert winds == [{50}, {0}, {0}, {-50}]
    for record in result.flights:
        minutes = (record.exit_time_s - record.entry_time_s) / 60
        burnt_kg = np.mean(series[record.callsign]["fuel"]) / 10 * minutes
        # The record adds the price of the speed that A never regains.
        assert burnt_kg == pytest.approx(record.fuel_kg, rel=0.02 if record.clearances else 0.002)
    planned_kg = np.mean(series["A"]["plannedFuel"]) / 10 * result.planned["A"].end_s / 60
    assert planned_kg == pytest.approx(
        result.flights[0].fuel_kg - result.flights[0].extra_fuel_kg, rel=0.002
    )


def test_the_true_wind_explains_the_ground_speed_before_and_after_a_fork():
    errors = {"wind_sd_kt": 15, "wind_correlation_s": 600}
    simulation = Simulation(scenario(crossing()[0], uncertainty=errors), "none")
    simulation.advance(900)
    result = simulation.fork(4).run()
    winds, flown = (
        flight_series(result, Hindsight.of(result).again, 10)["A"],
        result.trajectories["A"],
    )
    times_s = np.linspace(0, flown.end_s, len(winds["tailwind"]))[1:-1]
    ground_kt = 3600 * (flown.positions(times_s + 0.5)[0] - flown.positions(times_s - 0.5)[0])
    expected_kt = np.sqrt(450**2 - np.square(winds["crosswind"])) + winds["tailwind"]
    assert np.ptp(ground_kt) > 15
    # A flight takes the wind only every 10 NM.
    assert ground_kt == pytest.approx(expected_kt[1:-1], abs=2.5)


def test_the_clock_of_a_dated_run_passes_midnight():
    result = run(scenario(ASIDE, start_utc="2018-08-02T01:59:30+02:00"), "none")
    assert [WallClock.of(result.summary)(time_s) for time_s in (0, 29.6, 3700)] == [
        "23:59:30",
        "00:00:00",
        "01:01:10",
    ]


def test_a_page_dates_a_span_over_midnight_and_never_gives_a_loss_the_minimum(tmp_path):
    # B is 1,000 ft above A after 780 s, when the two are 3.54 NM apart and still closing.
    climb = {"to": (0, 100), "flight_level": 380, "climb_rate_fpm": 1000 / 13}
    flights = crossing()[0], flight("B", (0, -100), climb)
    result = run(scenario(*flights, start_utc="2018-08-01T23:50:00Z"), "none")
    page = write_report(result, tmp_path / "page.html").read_text("utf-8")
    assert "2018-08-01 23:50:00 to 2018-08-02 00:16:40" in page
    assert re.search(r"3.54 NM</td>\s+<td>&lt;1,000 ft", page)


def test_half_a_second_goes_up_as_it_does_on_the_page():
    assert [WallClock(None)(time_s) for time_s in (-0.2, 0.5, 2.5)] == [
        "0:00:00",
        "0:00:01",
        "0:00:03",
    ]


def test_a_page_opens_on_the_worst_loss_or_else_the_closest_pair():
    near = flight("D", (-100, 58), (100, 58), level=370)
    assert opening(run(scenario(*crossing(), ASIDE, near), "none"), []) == (
        pytest.approx(800),
        ("A", "B"),
        "loss",
    )
    assert opening(run(scenario(crossing()[0], ASIDE, near), "none"), []) == (
        pytest.approx(800),
        ("C", "D"),
        None,
    )


def test_a_page_opens_on_the_closest_pair_however_far_apart_it_is():
    far = flight("D", (-100, 110), (100, 110), level=370)
    assert opening(run(scenario(crossing()[0], ASIDE, far), "none"), [])[:2] == (
        pytest.approx(800),
        ("C", "D"),
    )


def test_a_comparison_lists_the_flights_and_losses_that_differ():
    traffic = scenario(*crossing(), ASIDE, dynamics="ideal")
    none = run(traffic, "none")
    slowed, lifted = (
        run(traffic, Once(one, at_s=240)) for one in (SetSpeed("B", 420), SetLevel("B", 360))
    )
    assert compare(none, none) == ([], [], [])
    flights, (loss,), caveats = compare(lifted, none)
    assert ([one[:2] for one in flights], caveats) == ([("B", 240)], [])
    assert (loss.first, loss.second, loss.verdict) == ("A", "B", "Loss in B only")
    assert [miss.vertical_ft for miss in loss.misses] == pytest.approx([1000, 0])
    flights, (loss,), _ = compare(none, slowed)
    assert ([one[:2] for one in flights], loss.verdict) == ([("B", 240)], "Loss in both")
    assert loss.misses[1].distance_nm == pytest.approx(70 * 30 / math.hypot(450, 420))


def test_other_errors_are_the_same_traffic_and_are_named(tmp_path):
    traffic = scenario(*crossing(), uncertainty={"entry_time_sd_s": 30})
    one, other = (run(traffic, "none", seed=seed) for seed in (1, 2))
    page = write_report(one, tmp_path / "both.html", against=other).read_text("utf-8")
    assert "B differs in random draws<" in page


@pytest.mark.parametrize(
    ("keys", "caveats"),
    [
        ({"safety_nets": ["tcas"], "lookahead_s": 300}, ["lookahead_s", "safety_nets"]),
        ({"coordination": False}, ["coordination"]),
        ({"uncertainty.missed_clearance_probability": 0.5}, ["uncertainty"]),
        ({"flights.0.levels": [350]}, ["flights"]),
        ({"name": "other", "controller": "mvp", "uncertainty.speed_sd_pct": 0}, []),
    ],
)
def test_a_comparison_names_whatever_else_differs(keys, caveats):
    traffic = scenario(*crossing())
    assert compare(run(traffic, "none"), run(traffic, "none", overrides=keys)).caveats == caveats


def test_a_comparison_says_when_it_cannot_tell_what_else_differs(tmp_path):
    result = run(scenario(*crossing()), "none")
    result.save(tmp_path)
    (tmp_path / "scenario.toml").unlink()
    (caveat,) = compare(result, load_result(tmp_path)).caveats
    assert "scenario.toml is missing" in caveat


def test_drawn_traffic_is_the_same_only_for_the_same_seed(tmp_path):
    drawn = scenario(generator={"family": "sector", "aircraft": 3})
    one, windy = run(drawn, "none"), {"wind": [{"from_deg": 0, "speed_kt": 40}]}
    run(drawn, "none", overrides=windy).save(tmp_path)
    assert "B differs in wind<" in write_report(tmp_path, against=one).read_text("utf-8")
    with pytest.raises(InputError, match="different traffic"):
        write_report(tmp_path, against=run(drawn, "none", seed=1))


@pytest.mark.parametrize(
    ("other", "why"),
    [
        (scenario(*crossing(), ASIDE), "C is not in both"),
        (scenario(*crossing(level=360)), "A has another flight plan"),
        (scenario(crossing()[0], flight("B", (0, -100), (0, 150))), "B has another flight plan"),
        (scenario(crossing()[0], flight("B", (0, -100), "END"), fixes={"END": (1, 100)}), "B has"),
    ],
)
def test_runs_of_different_traffic_are_refused(atcsim, tmp_path, other, why):
    run(scenario(*crossing()), "none").save("one")
    run(other, "none").save("other")
    status, printed = atcsim("report", "one", "--against", "other")
    assert (status, list(tmp_path.rglob("*.html"))) == (2, [])
    assert f"other: the two runs are of different traffic: {why}" in printed


def test_a_study_is_no_run_to_compare(small_study):
    with pytest.raises(InputError, match="only two single runs"):
        write_report(run(scenario(ASIDE), "none"), against=small_study)
