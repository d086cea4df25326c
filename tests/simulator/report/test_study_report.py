"""A study's report: its replays are the runs that were counted, and it leaves out what is empty."""

import base64
import csv
import gzip
import html
import pickle
import re
import shutil
from pathlib import Path
from types import SimpleNamespace

import pytest
from playwright.sync_api import expect

from controllers import Controller, Plan
from scenarios import InputError, load_scenario, save_scenario
from simulator import Simulation, monte_carlo, plot, write_report
from simulator.montecarlo import evaluation
from simulator.montecarlo.runs import Approach, Findings, Run, RunFigures, Task
from simulator.montecarlo.summary import _worst
from simulator.montecarlo.worker import CaseRunner
from simulator.report import study_page, study_replays
from simulator.report.run_page import run_page
from tests.builders import crossing, flight, scenario

HOSTILE = "</script><b>"
STORED = Path(__file__).parents[2] / "stored" / "version-1" / "study"
PLUG_IN = """
from pathlib import Path
from controllers import Controller, Plan, SetLevel
Path("ran").touch()

class Step(Controller):
    def plan(self, picture):
        return Plan([SetLevel("A", 360)] if picture.time_s == 60 else [])
"""


@pytest.fixture
def quickly(monkeypatch, tmp_path):
    """Studies fly in this process, and nothing is drawn."""

    def fly(job, tasks):
        runner = CaseRunner(job.cases, tmp_path)
        return (Run(task, runner.fly(task)) for task in tasks)

    pool = SimpleNamespace(fly=fly, close=lambda: None)
    monkeypatch.setattr(evaluation, "_pool", lambda *_: pool)
    monkeypatch.setattr(evaluation, "packed", list)
    monkeypatch.setattr("simulator.plots.study.study_drawings", lambda _: {})
    monkeypatch.setattr(study_page, "_embedded", lambda _: "")
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def meeting():
    return scenario(*crossing(), uncertainty={"entry_time_sd_s": 5})


def reported(source, **options):
    """The replays' pages by case and run, and the reasons that are given for having none."""
    page = write_report(source, "page.html", **options).read_text("utf-8")
    packed = re.findall(r'id="page-replay-(\d+)-(\d+)"[^>]*>([^<]*)', page)
    pages = {
        (int(case), int(run)): gzip.decompress(base64.b64decode(text)).decode()
        for case, run, text in packed
    }
    return pages, [html.unescape(one) for one in re.findall("No replay: ([^<]*)", page)]


def edit(path, old, new):
    text = Path(path).read_text()
    assert old in text
    Path(path).write_text(text.replace(old, new))


def test_a_replay_is_the_page_of_the_run_that_its_command_flies(quickly, meeting):
    save_scenario(meeting, "pair.toml")
    sweeps = {"separation_nm": [5, 8], "controller.margin_nm": [1.5]}
    overrides = {"flights.1.entry_time_s": 9}
    study = monte_carlo(
        "pair.toml", ["none", "first-fit"], runs=1, sweeps=sweeps, overrides=overrides, out="study"
    )
    wanted = load_scenario("pair.toml", overrides=overrides | {"separation_nm": 8})
    Path("pair.toml").unlink()
    pages, reasons = reported("study")
    assert (sorted(pages), reasons) == ([(case, 0) for case in range(4)], [])
    seed = study.summary["controllers"][3]["worst_runs"][0]["seed"]
    assert pages[3, 0] == run_page(Simulation(wanted, "first-fit,margin_nm=1.5", seed=seed).run())


def test_a_run_whose_figures_differ_is_not_shown(quickly, meeting):
    monte_carlo(meeting, "none", runs=3, out="study")
    rows = list(csv.DictReader(Path("study/runs.csv").read_text().splitlines()))
    edit("study/runs.csv", rows[1]["flight_hours"] + ",0.0", rows[1]["flight_hours"] + ",1e-5")
    edit("study/runs.csv", rows[2]["min_separation_nm"], "4.5")
    pages, reasons = reported("study")
    assert not {(0, 1), (0, 2)} & pages.keys()
    assert any("mean_delay_s is 0.0, and the study counted 1e-5" in one for one in reasons)
    assert any("and the study counted 4.5" in one for one in reasons)


@pytest.mark.parametrize(
    ("name", "old", "new", "reason"),
    [
        ("scenario.toml", '"A"', '"Z"', "scenario.toml is not the scenario that the study flew"),
        ("scenario.toml", "[[flights]]", "[[flights", "scenario.toml"),
        ("runs.csv", "case,", "kase,", "runs.csv is damaged"),
        ("runs.csv", "0,none,0,", "0,none,7,", "runs.csv lacks its figures"),
        ("study.json", "{", "[", "study.json is damaged"),
        ("summary.json", "--seed", "'", "its command is damaged"),
        ("summary.json", "--seed", "--moves 1:0.5 --seed", "it now flies differently"),
    ],
)
def test_a_damaged_folder_still_has_its_report(quickly, meeting, name, old, new, reason):
    monte_carlo(meeting, "none", runs=1, out="study")
    edit(f"study/{name}", old, new)
    pages, (given,) = reported("study")
    assert not pages
    assert reason in given


def test_a_study_beside_the_users_own_scenario_file_has_replays(quickly, meeting):
    save_scenario(meeting, "scenario.toml")
    monte_carlo("scenario.toml", "none", runs=1, overrides={"separation_nm": 3}, out=".")
    assert list(reported(".")[0]) == [(0, 0)]


@pytest.mark.parametrize("named_by", ["command", "scenario"])
def test_a_plug_in_runs_only_when_allowed_and_as_the_study_ran_it(quickly, meeting, named_by):
    Path("step.py").write_text(PLUG_IN)
    save_scenario(meeting.with_overrides({"controller": "step.py"}), "pair.toml")
    spec = "step.py" if named_by == "command" else None
    monte_carlo("pair.toml", spec, runs=1, out="study", allow_code=spec is None)
    Path("ran").unlink()
    pages, (reason,) = reported("study")
    assert not pages
    assert "only with --allow-code" in reason
    assert not Path("ran").exists()
    assert list(reported("study", allow_code=True)[0]) == [(0, 0)]

    # A descent in place of the climb gives the same figures.
    edit("step.py", "360", "340")
    pages, (reason,) = reported("study", allow_code=True)
    assert not pages
    assert "is not as the study ran it" in reason
    Path("step.py").unlink()
    assert "no such file" in reported("study", allow_code=True)[1][0]


def test_a_study_in_memory_replays_a_class_that_no_file_names(quickly, meeting):
    class Idle(Controller):
        def plan(self, picture):
            return Plan()

    study = monte_carlo(meeting, Idle, runs=2)
    assert sorted(reported(study)[0]) == [(0, 0), (0, 1)]
    assert reported(pickle.loads(pickle.dumps(study)))[0] == {}


def test_the_limit_keeps_the_worst_of_each_case(quickly, meeting, monkeypatch, atcsim):
    study = monte_carlo(meeting, ["first-fit", "none"], runs=2, out="study")
    worst = [case["worst_runs"][0]["run"] for case in study.summary["controllers"]]
    assert list(reported("study", replays=2)[0]) == [(1, worst[1]), (0, worst[0])]
    monkeypatch.setattr(study_replays, "_MOST_FLIGHTS", 1)
    assert list(reported("study")[0]) == [(1, worst[1])]
    assert atcsim("report", "study", "--replays", 0)[0] == 0
    assert "4 runs were not flown again" in Path("study/report.html").read_text("utf-8")
    with pytest.raises(InputError, match="whole number"):
        write_report("study", replays=-1)


def test_a_released_study_replays_only_the_runs_that_fly_as_they_did(quickly):
    shutil.copytree(STORED, "old")
    # As if that release had flown one run a little differently.
    edit("old/runs.csv", "1.6257144", "1.6257244")
    pages, (reason,) = reported("old")
    assert sorted(pages) == [(0, 0), (0, 1)]
    assert "flies differently: min_separation_nm" in reason
    assert "was flown by atcsim 0.1.0" in Path("page.html").read_text("utf-8")


def test_a_search_lists_its_nearest_runs_though_no_two_shared_a_level():
    def run(number, margin_nm, chance):
        found = Findings(1.0, True, (Approach("A", "B", "altimetry", margin_nm, chance, 1e-9),))
        return Run(Task(0, number, number), RunFigures(findings=found))

    runs = [run(0, 0.5, 0), run(1, 0, 1e-10), run(2, 0.1, 0), run(3, 0, 1e-9)]
    assert [one.task.run for one in _worst(runs)] == [3, 1, 2, 0]


def test_what_is_zero_in_every_case_is_left_out(quickly, meeting):
    study = monte_carlo(meeting, "none", runs=1, sweeps={"lookahead_s": [300, 600]})
    assert [axes.get_title() for axes in plot(study, "sweep").axes] == [
        "chance of a loss in a run",
        "losses per flight hour",
        "median least separation (NM)",
    ]
    page = write_report(study, replays=0).read_text("utf-8")
    assert "Losses /h" in page
    assert not re.search("Clearances /h|Mean delay|Extra distance|Failed runs|ICAO", page)

    alone = monte_carlo(scenario(flight("A", (0, 0), (9, 0))), ["none", "mvp"], runs=2)
    page = write_report(alone).read_text("utf-8")
    assert re.findall("<h2>(.*)</h2>", page) == ["Notes", "Comparison"]
    # No loss in two runs: Clopper and Pearson's upper bound is 1 - 0.025^(1/2).
    assert "0 to 0.842" in page
    assert "<img" not in page


@pytest.mark.slow
def test_a_worst_run_opens_in_a_browser_and_users_text_stays_text(quickly, browser, tmp_path):
    flights = flight(HOSTILE, (-30, 0), (30, 0)), flight("B", (0, -30), (0, 30))
    meeting = scenario(*flights, name=HOSTILE, uncertainty={"entry_time_sd_s": 5})
    study = monte_carlo(meeting, "none", runs=2, sweeps={"name": [f'">{HOSTILE}']}, out="study")
    worst = study.summary["controllers"][0]["worst_runs"][0]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(study_page, "_embedded", lambda _: "data:,")
        address = write_report("study").absolute().as_uri()

    page, complaints = browser.new_page(offline=True), []
    page.on("console", lambda message: complaints.append(message.text))
    page.on("pageerror", lambda error: complaints.append(error.stack))
    page.on("request", lambda one: one.url == address or complaints.append(one.url))
    page.goto(address)
    assert page.locator("#worst .runs code").first.inner_text() == worst["command"]
    page.get_by_role("link", name=f"Replay run {worst['run']}").click()
    replay = page.frame_locator("#viewer iframe")
    patiently = {"timeout": 30_000}
    expect(replay.locator("header").first).to_contain_text(f"seed {worst['seed']}", **patiently)
    expect(replay.locator("h1")).to_contain_text(HOSTILE)
    expect(replay.locator("body")).to_contain_text(f"{worst['min_separation_nm']:.2f} NM")
    # Only the replay's own script sizes the radar.
    expect(replay.locator("canvas").first).to_have_attribute(
        "width", re.compile(r"\d"), **patiently
    )
    assert page.inner_text("#viewer h2") == f'Run {worst["run"]} of none, name=">{HOSTILE}'

    page.get_by_role("button", name="Back to the study").click()
    expect(page.locator("#viewer iframe")).to_have_count(0, **patiently)
    page.evaluate("history.forward()")
    expect(replay.locator("h1")).to_be_visible(**patiently)
    page.evaluate("history.back()")
    expect(page.locator("#viewer")).to_be_hidden(**patiently)
    assert complaints == []
