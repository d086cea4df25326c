import json
import math
import os
import shlex
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
from scipy import stats

from controllers import Controller, Plan, SpecError
from scenarios import InputError, load_scenario, save_scenario
from simulator import monte_carlo, run
from simulator.montecarlo.fingerprints import code_digest
from tests.builders import crossing, scenario

ATCSIM = [sys.executable, "-m", "simulator"]
# At 450 kt on square tracks, a pair loses separation if its entries are less than this apart.
CRITICAL_S = 5 * math.sqrt(2) / 450 * 3600

IDLE = "from controllers import *\nclass Idle(Controller):\n    def plan(self, _): return Plan()"
MOODY = """
import os, time
from controllers import Controller, Plan

class Moody(Controller):
    def plan(self, picture):
        print("chatter")
        if picture.seed % 5 == 0:
            os._exit(7)
        if picture.seed % 5 == 1:
            time.sleep(60)
        if picture.seed % 5 == 2:
            raise ValueError("=bad, day")
        return Plan()
"""


@pytest.fixture
def pair(tmp_path):
    path = tmp_path / "pair.toml"
    settings = {"uncertainty": {"entry_time_sd_s": 60}, "replan_interval_s": 300}
    save_scenario(scenario(*crossing(), **settings), path)
    return path


def command(pair, out, *more):
    controller = f"{pair.parent / 'idle.py'}:Idle"
    (pair.parent / "idle.py").write_text(IDLE)
    return [
        *ATCSIM,
        "montecarlo",
        pair,
        "--controller",
        controller,
        "--runs",
        "300",
        "--out",
        out,
        *more,
    ]


def await_rows(table, count):
    deadline = time.monotonic() + 200
    while not (table.exists() and table.read_bytes().count(b"\n") > count):
        assert time.monotonic() < deadline
        time.sleep(0.01)


@pytest.fixture
def no_plots(monkeypatch):
    """They take longer to draw than a small study takes to fly."""
    monkeypatch.setattr("simulator.plots.study.study_drawings", lambda _: {})


@pytest.mark.slow
def test_the_chance_agrees_with_the_closed_form_and_the_worst_run_replays(pair, tmp_path, no_plots):
    study = monte_carlo(pair, "none", runs=3000, precision=0.04, out=tmp_path / "out", workers=1)
    (entry,) = study.summary["controllers"]
    truth = 2 * stats.norm.cdf(CRITICAL_S / (60 * math.sqrt(2))) - 1
    chance = entry["loss_probability"]
    assert chance["low"] < truth < chance["high"] < chance["estimate"] + 0.04
    assert 500 < entry["runs"] < 1000

    table = pd.read_csv(tmp_path / "out" / "runs.csv")
    assert (table.losses_of_separation > 0).mean() == pytest.approx(chance["estimate"])
    assert list(table.seed) == [row["seed"] for row in study.rows()]
    worst = entry["worst_runs"][0]
    assert worst["min_separation_nm"] == pytest.approx(table.min_separation_nm.min())
    replay = [*ATCSIM, *shlex.split(worst["command"])[1:], "--out", tmp_path / "replay"]
    subprocess.run(replay, check=True, capture_output=True)
    replayed = json.loads((tmp_path / "replay" / "summary.json").read_text())
    assert round(replayed["min_separation_nm"], 7) == worst["min_separation_nm"]


@pytest.mark.slow
def test_sweeps_and_comparisons_share_their_draws(pair, tmp_path):
    class Idle(Controller):
        def plan(self, picture):
            return Plan()

    sweeps = {"separation_nm": [3, 8]}
    study = monte_carlo(
        pair, ["none", Idle, "layered"], runs=30, sweeps=sweeps, out=tmp_path / "o", workers=1
    )
    entries = study.summary["controllers"]
    assert [(one["controller"], one["settings"]["separation_nm"]) for one in entries] == [
        (name, size) for size in (3, 8) for name in ("none", "Idle", "layered")
    ]
    assert 0 < entries[0]["runs_with_loss"] == entries[1]["runs_with_loss"]
    assert entries[0]["runs_with_loss"] < entries[3]["runs_with_loss"]
    assert entries[2]["loss_probability"] == {
        "estimate": 0,
        "low": 0,
        "high": pytest.approx(0.1157, abs=1e-4),
    }
    same, better = study.summary["comparisons"][:2]
    assert same["loss_probability"]["estimate"] == 0
    assert better["loss_probability"]["high"] < 0 < better["clearances_per_flight_hour"]["low"]
    assert (tmp_path / "o" / "sweep.png").exists()


def test_an_option_is_swept_over_drawn_traffic():
    drawn = scenario(generator={"family": "circle", "aircraft": 2, "jitter_nm": 1})
    study = monte_carlo(
        drawn, "layered", runs=3, sweeps={"controller.margin_nm": [0.1, 4]}, workers=1
    )
    least = [row["min_separation_nm"] for row in study.rows()]
    assert len(set(least)) == 6
    assert 5 < min(least[:3]) < 9 < min(least[3:])


@pytest.mark.slow
def test_failed_and_hung_runs_are_counted_and_bound_the_chance(pair, tmp_path):
    (tmp_path / "moody.py").write_text(MOODY)
    study = monte_carlo(pair, str(tmp_path / "moody.py"), runs=5, seed=1, timeout_s=2, workers=1)
    rows, (entry,) = list(study.rows()), study.summary["controllers"]
    expected = [{0: "crashed", 1: "hung"}.get(row["seed"] % 5, "ok") for row in rows]
    assert [row["status"] for row in rows] == expected
    assert set(expected) == {"crashed", "hung", "ok"}
    assert (entry["runs"], entry["failed_runs"]) == (5, 5 - expected.count("ok"))
    assert entry["runs_with_controller_failures"] == sum(row["seed"] % 5 == 2 for row in rows) > 0
    assert entry["loss_probability"]["high"] > (entry["runs_with_loss"] + entry["failed_runs"]) / 5


@pytest.mark.slow
def test_the_summary_is_the_same_however_the_study_was_run(pair, tmp_path):
    def finished(name, *more):
        subprocess.run(command(pair, tmp_path / name, *more), check=True, capture_output=True)
        return [(tmp_path / name / file).read_bytes() for file in ("summary.json", "runs.csv")]

    alone = finished("one", "--workers", "1")
    with subprocess.Popen(command(pair, tmp_path / "killed", "--workers", "2")) as study:
        await_rows(tmp_path / "killed" / "runs.csv", 20)
        study.kill()
    assert not (tmp_path / "killed" / "summary.json").exists()
    with (tmp_path / "killed" / "runs.csv").open("a") as table:
        table.write("0,half a ro")
    assert finished("killed", "--workers", "2") == alone

    distributed = pytest.importorskip("distributed")
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **loopback) as cluster:
        on_cluster = command(pair, tmp_path / "dask", "--scheduler", cluster.scheduler_address)
        with subprocess.Popen(on_cluster, stdout=subprocess.DEVNULL) as study:
            await_rows(tmp_path / "dask" / "runs.csv", 20)
            # From here on, the plug-in exists only in what was sent.
            (tmp_path / "idle.py").unlink()
            os.kill(cluster.workers[0].pid, signal.SIGKILL)
        assert study.returncode == 0
    assert [
        (tmp_path / "dask" / file).read_bytes() for file in ("summary.json", "runs.csv")
    ] == alone


def test_a_folder_extends_but_refuses_other_settings(pair, tmp_path, no_plots):
    out = tmp_path / "out"

    def intrude(_, done, __):
        if done == 1:
            with pytest.raises(InputError, match="a study is running in it"):
                monte_carlo(pair, "none", runs=3, out=out, workers=1)

    first = list(monte_carlo(pair, "none", runs=3, out=out, workers=1, progress=intrude).rows())
    # As pandas writes the table back once it has held a failed run.
    pd.read_csv(out / "runs.csv", dtype={"flights": float}).to_csv(out / "runs.csv", index=False)
    assert list(monte_carlo(pair, "none", runs=5, out=out, workers=1).rows())[:3] == first
    before = (out / "runs.csv").read_bytes()
    for other, named in (({"seed": 1}, "seed"), ({"overrides": {"separation_nm": 3}}, "scenario")):
        with pytest.raises(InputError, match=rf"different settings \({named}\)"):
            monte_carlo(pair, "none", runs=5, out=out, **other)
    assert (out / "runs.csv").read_bytes() == before

    (out / "summary.json").unlink()
    with pytest.raises(InputError, match="holds a Monte-Carlo study"):
        run(pair, "none").save(out)

    (tmp_path / "mine").mkdir()
    shutil.copy(pair, tmp_path / "mine" / "runs.csv")
    with pytest.raises(InputError, match="not from a study"):
        monte_carlo(pair, "none", out=tmp_path / "mine")


@pytest.mark.slow
def test_a_plug_in_edited_midway_is_flown_as_it_was_and_replays(
    pair, tmp_path, monkeypatch, no_plots
):
    (home := tmp_path / "one, two").mkdir()
    (scratch := tmp_path / "scratch").mkdir()
    monkeypatch.setattr("tempfile.tempdir", str(scratch))
    monkeypatch.chdir(tmp_path)
    for folder in (tmp_path, home):
        (folder / "idle.py").write_text(IDLE)

    def edit(_, done, __):
        if done == 1:
            (tmp_path / "idle.py").write_text("half a thought")

    loaded = load_scenario(pair)
    study = monte_carlo(loaded, "idle.py", runs=40, workers=1, out="out", progress=edit)
    (entry,) = study.summary["controllers"]
    assert (entry["runs"], entry["failed_runs"]) == (40, 0)
    words = shlex.split(entry["worst_runs"][0]["command"])
    assert words[2:5] == ["scenario.toml", "--controller", str(tmp_path / "idle.py")]

    monkeypatch.chdir(home)
    assert [row["status"] for row in monte_carlo(pair, "idle.py", runs=1).rows()] == ["ok"]
    assert not list(scratch.iterdir())
    save_scenario(loaded.with_overrides({"separation_nm": 3}), "scenario.toml")
    with pytest.raises(InputError, match=r"another scenario\.toml"):
        monte_carlo(loaded, "none", runs=1, out=".")


def test_an_edit_to_a_notebooks_class_changes_its_fingerprint():
    def fingerprint(cell):
        names = {"__name__": "notebook"}
        exec(cell, names)
        return code_digest(names["Idle"])

    cell = IDLE.replace("Plan()", "helper()") + "\nSTEP = 1\ndef helper(): return Plan([] * STEP)"
    assert fingerprint(cell) == fingerprint(cell + "\nunrelated = 3")
    assert fingerprint(cell) != fingerprint(cell.replace("STEP = 1", "STEP = 2"))
    assert fingerprint(cell) != fingerprint(cell.replace("[] *", "[] +"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"runs": 0}, "from 1"),
        ({"rare": True}, "from 2,000"),
        ({"event": "crash"}, "one of loss, near-collision, collision"),
        ({"precision": 5}, "between 0 and 1"),
        ({"sweeps": {"separaton_nm": [3]}}, "did you mean separation_nm"),
        ({"sweeps": {"separation_nm": []}}, "list of values"),
        ({"sweeps": {"separation_nm": 3}}, "list of values"),
        ({"sweeps": {"separation_nm": [math.nan]}}, "finite numbers"),
        ({"sweeps": {"controller": ["cvac", "mvp"]}}, "no effect"),
        ({"runs": 1e3}, "must be an int"),
        ({"sweeps": {"controller.colour": [1]}}, "has the option colour"),
        ({"overrides": {"generator": {"family": "cirle"}}}, "did you mean circle"),
    ],
)
def test_bad_settings_are_refused_before_any_run(pair, tmp_path, arguments, message):
    with pytest.raises((InputError, SpecError), match=message):
        monte_carlo(pair, "none", out=tmp_path / "out", **arguments)
    assert not (tmp_path / "out").exists()
