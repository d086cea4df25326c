"""Errors of altimetry and navigation, level busts, outages, collisions and severity."""

import math

import numpy as np
import pytest
import shapely
from scipy import stats
from shapely import affinity

from airspace.aircraft.deviations import beside
from controllers import SetLevel
from simulator import Simulation, load_result, run
from simulator.results.collisions import overlap_spans
from tests.builders import Once, crossing, filed, flight, random_flights, scenario

HEAD_ON = flight("A", (-20, 0), (20, 0)), flight("B", (20, 0), (-20, 0), level=360)


@pytest.mark.parametrize(
    ("tails", "law"), [("gaussian", stats.norm()), ("laplace", stats.laplace(scale=0.5**0.5))]
)
def test_the_errors_have_their_tails(tails, law):
    flights = [flight(f"F{n}", (0, 20 * n), (10, 20 * n)) for n in range(1500)]
    errors = {"altimetry_sd_ft": 60, "cross_track_sd_nm": 0.5, "tails": tails}
    result = run(scenario(*flights, uncertainty=errors), "none")
    above = np.array([one.altimetry_error_ft for one in result.flights]) / 60
    left = np.array([result.trajectories[f"F{n}"].state_at(40).y_nm - 20 * n for n in range(1500)])
    for sample in (above, left / 0.5):
        assert stats.kstest(sample, law.cdf).pvalue > 0.01
    assert result.summary["extra_distance_pct"] == 0


@pytest.mark.parametrize("left_nm", [0.8, -0.8, 30.0])
def test_a_parallel_track_stays_abeam(left_nm):
    track = filed((0, 0), (30, 0), {"to": (60, 20), "arc_deg": -40}, (20, 60)).trajectory
    moved = beside(track, left_nm)
    for time_s in np.linspace(0, track.end_s, 97):
        here, there = track.state_at(time_s), moved.state_at(time_s)
        heading = math.radians(here.heading_deg)
        expected = here.x_nm - left_nm * math.cos(heading), here.y_nm + left_nm * math.sin(heading)
        assert there[:2] == pytest.approx(expected, abs=1e-6)


def test_a_controller_sees_the_offset_and_not_the_altimetry_error():
    errors = {"cross_track_sd_nm": 1, "altimetry_sd_ft": 300}
    simulation = Simulation(scenario(*HEAD_ON, uncertainty=errors), "none")
    simulation.advance(70)
    seen, true = simulation.picture()["A"], simulation.result().trajectories["A"].state_at(70)
    assert abs(true.y_nm) > 0.01
    assert (seen.y_nm, seen.altitude_ft) == pytest.approx((true.y_nm, 35_000))


def test_altimetry_makes_collisions_and_no_losses(tmp_path):
    traffic, seen = scenario(*HEAD_ON, uncertainty={"altimetry_sd_ft": 700}), set()
    for seed in range(120):
        result = run(traffic, "none", seed=seed)
        lower, upper = (one.altimetry_error_ft for one in result.flights)
        apart_ft = abs(1000 + upper - lower)
        found = result.summary["collisions"], result.summary["near_collisions"]
        assert found == (apart_ft < 55, apart_ft < 100)
        assert not result.losses
        seen.add(found)
    assert len(seen) == 3
    result.save(tmp_path)
    assert load_result(tmp_path).flights == result.flights


@pytest.mark.parametrize("seed", range(12))
def test_footprints_overlap_as_polygons_do(seed):
    rng = np.random.default_rng(seed)
    angle, aside = rng.uniform(0.2, 2 * math.pi - 0.2), rng.uniform(-0.03, 0.03)
    end = np.array([math.cos(angle), math.sin(angle)])
    first = filed((-1, aside), (1, aside)).trajectory
    second = filed(tuple(-end), tuple(end)).trajectory
    spans = overlap_spans(first, second, 0.03)

    def footprint(state):
        square = affinity.rotate(shapely.box(-0.015, -0.015, 0.015, 0.015), -state.heading_deg)
        return affinity.translate(square, state.x_nm, state.y_nm)

    for time_s in np.linspace(7, 9, 101):
        touching = footprint(first.state_at(time_s)).intersects(footprint(second.state_at(time_s)))
        assert touching == any(start_s < time_s < end_s for start_s, end_s in spans)


def test_severity_is_the_least_share_of_both_minima(tmp_path):
    result = run(scenario(*random_flights(np.random.default_rng(2), 14, size=25)), "none")
    assert any(0 < loss.vertical_ft < 1000 for loss in result.losses)
    result.save(tmp_path)
    for loss in load_result(tmp_path).losses:
        times_s = np.linspace(loss.start_s, loss.end_s, 20_001)
        pair = (result.trajectories[name].positions(times_s) for name in loss[:2])
        east, north, up = np.subtract(*pair)
        kept = np.maximum(np.hypot(east, north) / 5, np.abs(up) / 1000).min()
        assert loss.separation_pct == pytest.approx(100 * kept, abs=0.05)
        assert loss.severity == (
            1 if kept > 0.75 else 3 if kept > 0.5 else 7 if kept > 0.25 else 10
        )


def test_a_level_bust_flies_on_to_the_next_level_and_comes_back():
    traffic = scenario(flight("A", (0, 0), (60, 0)), uncertainty={"level_bust_probability": 1})
    result = run(traffic, Once(SetLevel("A", 360)))
    # It begins at 10 s and takes 40 s for 1,000 ft. The bust is noticed 60 s after it began.
    altitudes_ft = result.trajectories["A"].positions([50, 70, 90, 110, 130, 150, 400])[2]
    assert altitudes_ft == pytest.approx([36_000, 36_500, 37_000, 37_000, 36_500, 36_000, 36_000])
    assert [one.time_s for one in result.events if one.kind == "level_bust"] == pytest.approx([50])


@pytest.mark.parametrize(("what", "kind"), [("surveillance", "outage"), ("radio", "missed")])
def test_a_sector_that_is_out_resolves_nothing(what, kind):
    result = run(scenario(*crossing(), uncertainty={f"{what}_outages_per_hour": 12}), "layered")
    assert result.summary["collisions"] == 1
    assert any(event.kind == kind for event in result.events)


def test_outages_come_as_often_as_stated():
    errors = {"surveillance_outages_per_hour": 6, "outage_s": 120}
    slow = flight("A", (0, 0), (3000, 0), speed=100)
    result = run(scenario(slow, uncertainty=errors, replan_interval_s=120), "none")
    assert sum(event.kind == "outage" for event in result.events) == pytest.approx(180, abs=36)


def test_the_new_errors_leave_the_other_streams_alone():
    traffic = scenario(*crossing(entry=400))
    entries = [
        [one.entry_time_s for one in run(traffic, "none", overrides={"uncertainty": name}).flights]
        for name in ("en-route", "rvsm")
    ]
    assert entries[0] == entries[1] != [400, 400]
