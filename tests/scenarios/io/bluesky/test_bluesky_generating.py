"""TRAFGEN's flows, against their definitions."""

import numpy as np
import pytest

from scenarios import InputError
from tests.scripts import Path, apart_nm, imported

PLACES = "DEFWPT HOME,50,4", "DEFWPT FAR,50,30", "TRAFGEN CIRCLE 50,4,60"


def entries_s(scenario):
    return np.array([flight.entry_time_s for flight in scenario.flights])


def test_a_flow_has_its_rate_and_its_types_while_it_is_on(tmp_path):
    source = "TRAFGEN SRC SEGM90"
    lines = [*PLACES, f"{source} DEST HOME 1 A320:3 B738", "TRAFGEN GAIN 2"]
    lines += [(10, f"{source} FLOW 7200"), (60, f"{source} FLOW 0"), (61, "QUIT")]
    scenario = imported(tmp_path, "PERF OFF", *lines)
    times_s = entries_s(scenario)
    assert len(times_s) == pytest.approx(200, abs=3 * 200**0.5)
    assert times_s.min() >= 10 and times_s.max() <= 60
    assert np.mean([one.type == "A320" for one in scenario.flights]) == pytest.approx(0.75, abs=0.1)
    assert all(200 <= one.flight_level <= 300 for one in scenario.flights)
    assert not [note for note in scenario.notes if "passed over" in note]


def test_the_seed_decides_the_draw(tmp_path):
    lines = *PLACES, "TRAFGEN SRC HOME FLOW 3600", (5, "QUIT")
    first, again = (imported(tmp_path, *lines).flights for _ in range(2))
    assert first == again != imported(tmp_path, "SEED 7", *lines).flights


def test_departures_queue_for_their_runway_and_climb_straight_out(tmp_path):
    lines = "TRAFGEN SRC HOME RUNWAY RW09", "TRAFGEN SRC HOME FLOW 600", (700, "QUIT")
    scenario = imported(tmp_path, *PLACES, *lines)
    assert np.diff(entries_s(scenario)) == pytest.approx(90)
    path = Path(scenario)
    assert scenario.flights[0].from_rest
    assert (path.course_at(650), path.state_at(650).altitude_ft) == pytest.approx((90, 1e4), abs=1)


def test_arrivals_enter_on_the_side_of_their_origin_and_land(tmp_path):
    drain = "TRAFGEN DRN HOME"
    lines = f"{drain} ORIG FAR", f"{drain} ALT FL150", f"{drain} FLOW 360", (30, f"{drain} FLOW 0")
    path = Path(imported(tmp_path, *PLACES, *lines))
    entry, end_s = path.at([path.trajectory.start_s]), path.trajectory.end_s
    assert apart_nm(entry, (50, 4)) == pytest.approx(60, abs=0.01) and entry[1] > 5.5
    assert path.state_at(0).altitude_ft == 15_000 and path.state_at(end_s).altitude_ft < 100
    assert apart_nm(path.at([end_s]), (50, 4)) < 0.01


def test_the_circle_serves_as_an_area(tmp_path):
    lines = "AREA SPAWN", "TRAFGEN SRC HOME FLOW 360", (30, "TRAFGEN GAIN 0")
    scenario = imported(tmp_path, *PLACES, *lines)
    path = Path(scenario)
    assert apart_nm(path.at([path.trajectory.end_s]), (50, 4)) == pytest.approx(60, abs=0.1)
    assert not scenario.sectors


def test_a_flood_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"TRAFGEN: the scenario .*200,000"):
        imported(tmp_path, "TRAFGEN SRC SEGM90 FLOW 1000000")
