"""What a release has stored opens, whole, in every later one."""

import csv
import json
from pathlib import Path

import pytest

from scenarios import load_scenario
from simulator import load_result, picture_at, write_report

VERSIONS = sorted((Path(__file__).parent / "stored").iterdir())
each_version = pytest.mark.parametrize("stored", VERSIONS, ids=lambda folder: folder.name)


@each_version
def test_a_run_opens_with_its_scenario_and_tables(stored):
    result = load_result(stored / "run")
    assert result.scenario == load_scenario(stored / "scenario.toml")
    assert (
        json.loads((stored / "run" / "summary.json").read_text()).items() <= result.summary.items()
    )
    for table in ("flights", "losses", "events", "crossings"):
        with (stored / "run" / f"{table}.csv").open(newline="") as file:
            assert len(list(csv.DictReader(file))) == len(getattr(result, table))
    for flight in result.flights:
        flown_nm = result.trajectories[flight.callsign].distance_nm()
        assert flown_nm == pytest.approx(flight.distance_nm)


@each_version
@pytest.mark.parametrize(("folder", "controller"), [("run", "cvac"), ("study", "none")])
def test_a_report_is_written_from_it(stored, folder, controller, tmp_path):
    page = write_report(stored / folder, tmp_path / "report.html").read_text("utf-8")
    assert "stored" in page
    assert controller in page


def test_a_picture_of_a_released_run_under_uncertainty_is_rebuilt():
    folder = Path(__file__).parent / "released" / "5af65bf-uncertain"
    then = json.loads((folder / "picture.json").read_text())
    picture = picture_at(folder, then["time_s"], then["sector"])
    assert [one.callsign for one in picture] == list(then["aircraft"])
    for one in picture:
        seen = [one.x_nm, one.y_nm, one.altitude_ft, one.speed_kt]
        assert seen == pytest.approx(then["aircraft"][one.callsign], abs=1e-6)
