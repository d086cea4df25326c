import csv
import json
import runpy
import subprocess
import sys
from pathlib import Path

import pytest

from simulator import run
from tests.builders import flight, scenario

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
HEADER = "callsign,entry_time_s,flight_level,speed_kt,"


def summary_in(folder):
    return json.loads(Path(folder, "summary.json").read_text())


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_demo_loses_separation_only_without_a_controller(atcsim):
    assert atcsim("run", "demo", "--controller", "none", "--out", "none")[0] == 0
    assert atcsim("run", "demo", "--out", "controlled")[0] == 0
    assert summary_in("none")["losses_of_separation"] == len(table("none/losses.csv")) >= 4
    summary = summary_in("controlled")
    assert (summary["losses_of_separation"], summary["flights_completed"]) == (0, 12)
    assert (
        summary["handoffs"]
        == sum(int(row["handoffs"]) for row in table("controlled/flights.csv"))
        > 0
    )


def test_conflicts_are_counted_in_words_by_who_owns_the_pair(atcsim):
    out = atcsim("run", "four-cases", "--controller", "none", "--out", "run")[1]
    cases = [row["case"] for row in table("run/events.csv") if row["kind"] == "conflict"]
    assert f" {cases.count('1')} between a sector's own aircraft" in out
    assert f" {cases.count('2')} between a sector's own and another's" in out
    assert f" {cases.count('3.1') + cases.count('3.2')} seen by a sector that owns neither" in out


def test_outputs_are_byte_identical_between_processes(tmp_path):
    for folder in ("1", "2"):
        command = [
            sys.executable,
            "-m",
            "simulator",
            "run",
            "demo",
            "--tracks",
            "30",
            "--out",
            tmp_path / folder,
        ]
        subprocess.run(command, check=True, capture_output=True)
    names = sorted(path.name for path in (tmp_path / "1").iterdir())
    assert names == [
        "events.csv",
        "flights.csv",
        "losses.csv",
        "run.npz",
        "scenario.toml",
        "summary.json",
        "timings.json",
        "tracks.csv",
    ]
    for name in set(names) - {"timings.json"}:
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes()


def test_tracks_are_at_multiples_of_the_step_with_lat_and_lon(atcsim):
    Path("one.csv").write_text(HEADER + "lat,lon,exit_lat,exit_lon\nA,45,350,480,0,10,0,10.5\n")
    atcsim("run", "one.csv", "--out", "out", "--tracks", 60)
    rows = table("out/tracks.csv")
    assert [float(row["time_s"]) for row in rows] == [60, 120, 180, 240]
    # On the equator a degree is 111,319.5 m.
    assert float(rows[0]["lon"]) == pytest.approx(10 + 2 * 1852 / 111319.5, abs=1e-5)
    atcsim("run", "one.csv", "--out", "out")
    assert not Path("out/tracks.csv").exists()


def test_a_failing_plug_in_shows_in_the_summary(atcsim):
    Path("bad.py").write_text(
        "from controllers import Controller\n"
        "class Bad(Controller):\n"
        "    def plan(self, picture):\n"
        "        raise KeyError('[/red]')\n"
    )
    status, printed = atcsim("run", "boundary", "--controller", "bad.py:Bad", "--out", "out")
    assert status == 0
    assert "KeyError: '[/red]' (bad.py, line 4)" in printed
    assert summary_in("out")["controller_failures"] > 0
    status, printed = atcsim("run", "boundary", "--controller", "bad.py:Bad", "--strict")
    assert status == 1
    assert "the controller of WEST failed at 0 s" in printed


def test_a_scenario_runs_code_only_when_allowed(atcsim):
    Path("study").mkdir()
    Path("study/mine.py").write_text(
        (EXAMPLES / "climb_one.py").read_text() + "\nopen('ran', 'w').close()"
    )
    Path("study/s.toml").write_text(
        'controller = "mine.py:ClimbOne"\n[[flights]]\ncallsign = "A"\nflight_level = 350\n'
        "speed_kt = 450\nroute = [[0, 0], [50, 0]]\n"
    )
    status, printed = atcsim("run", "study/s.toml")
    assert (status, "--allow-code" in printed, Path("ran").exists()) == (2, True, False)
    assert (atcsim("run", "study/s.toml", "--allow-code")[0], Path("ran").exists()) == (0, True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["missing.toml"], "missing.toml"),
        (["demo", "--controller", "cvca"], "did you mean cvac"),
        (["demo", "--set", "separation_nm=-1"], "separation_nm"),
        (["demo", "--sector-controller", "NORTH=none"], "no sector NORTH"),
        (["demo", "--tracks", "10"], "needs --out"),
        (["demo", "--tracks", "0", "--out", "out"], "positive"),
        (["demo", "--out", "flights.csv"], "is a file"),
        (["demo", "--out", "."], "holds flights.csv, which is not from a run"),
    ],
)
def test_bad_input_exits_with_2_and_loses_nothing(atcsim, arguments, message):
    Path("flights.csv").write_text("mine")
    status, printed = atcsim("run", *arguments)
    assert status == 2
    assert message in printed
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("flights.csv", "mine")]


def test_a_missing_argument_is_named(atcsim):
    status, printed = atcsim("run")
    assert status == 2
    assert "Missing argument" in printed


def test_a_callsign_cannot_act_as_a_formula(tmp_path):
    run(scenario(flight("=1+1", (0, 0), (-50, 0))), "none").save(tmp_path, tracks_step_s=100)
    assert table(tmp_path / "flights.csv")[0]["callsign"] == "'=1+1"
    assert table(tmp_path / "tracks.csv")[1]["x_nm"] == "-12.5"


def test_a_failed_save_leaves_the_earlier_result_whole(tmp_path, monkeypatch):
    run("boundary", "none").save(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}

    def disk_full(*_):
        raise OSError("No space left on device")

    monkeypatch.setattr("simulator.results.storage.write_json", disk_full)
    with pytest.raises(OSError, match="No space"):
        run("boundary", "cvac").save(tmp_path)
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_examples_work(capsys):
    runpy.run_path(str(EXAMPLES / "step_by_step.py"))
    assert capsys.readouterr().out.endswith("losses of separation: 0\n")
    assert run("boundary", f"{EXAMPLES}/climb_one.py:ClimbOne").summary["losses_of_separation"] == 0


@pytest.mark.slow
def test_the_swiss_day_from_import_to_coordinated_control(atcsim, swiss_day, public_data):
    assert atcsim("import", swiss_day, "--as", "direct", "--out", "day.toml")[0] == 0
    atcsim("run", "day.toml", "--controller", "none", "--out", "none")
    summary = summary_in("none")
    assert (summary["flights"], summary["losses_of_separation"], summary["losses_at_entry"]) == (
        1244,
        67,
        4,
    )
    sectors = public_data / "eurocontrol" / "ansps_ace_406.geojson"
    atcsim("run", "day.toml", "--controller", "cvac", "--sectors", sectors, "--out", "cvac")
    summary = summary_in("cvac")
    assert (summary["flights_completed"], summary["controller_failures"]) == (1244, 0)
    assert summary["handoffs"] > 1000
    assert summary["losses_of_separation"] <= 7
