"""What a new author of a plug-in does first, and must not be punished for."""

import json
import pickle
import subprocess
import sys
import threading
import warnings
from pathlib import Path

import pytest

import atcsim
from atcsim import (
    ClearanceError,
    Controller,
    ControllerOptions,
    ControllerWarning,
    InputError,
    Plan,
    SetHeading,
    SetLevel,
    SetSpeed,
    Simulation,
    SpecError,
    load_controller,
    monte_carlo,
    run,
)
from controllers.api.registry import Recipe, recipe
from simulator.montecarlo.cases import build_cases
from simulator.montecarlo.fingerprints import code_digest
from tests.builders import box, crossing, events, flight, scenario

CLIMBER = """
from atcsim import Controller, Plan, SetLevel
{top}

class Climber(Controller):
    def plan(self, picture):
        {late}
        return Plan([SetLevel(one.first.callsign, 350 + STEP) for one in picture.conflicts()])
"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text)
    return str(folder / "climber.py")


def climber(folder, step, top="from steps import STEP", late=""):
    files = {"climber.py": CLIMBER.format(top=top, late=late), "steps.py": f"STEP = {step}"}
    return write(folder, files)


def first_clearance(result):
    return events(result, "clearance")[0].detail


def fingerprint(controller):
    (case,) = build_cases("boundary", [controller])[1]
    return case.fingerprint(code_digest)


@pytest.mark.parametrize("where", ["top", "late"])
def test_each_plug_in_gets_the_module_beside_it_as_it_is_now(tmp_path, where):
    imports = {"top": "", "late": ""} | {where: "from steps import STEP"}
    path = list(sys.path)
    runs = [
        Simulation(scenario(*crossing()), climber(tmp_path / name, step, **imports), strict=True)
        for name, step in (("one", 10), ("two", 20))
    ]
    assert [first_clearance(one.run()) for one in runs] == ["level FL360", "level FL370"]
    edited = climber(tmp_path / "one", 30, **imports)
    assert first_clearance(run(scenario(*crossing()), edited)) == "level FL380"
    assert sys.path == path


@pytest.mark.parametrize("init", [{"parts/__init__.py": ""}, {}])
def test_a_package_beside_it_works_and_nothing_installed_is_hidden(tmp_path, init):
    top = "import numpy, random, controllers\nfrom parts.outer import STEP, Thing\nKEPT = Thing()"
    files = {
        "climber.py": CLIMBER.format(top=top, late="import pickle; pickle.dumps(KEPT)"),
        "parts/outer.py": "from .inner import STEP\nclass Thing: ...",
        "parts/inner.py": "from deep import STEP",
        "deep.py": "STEP = 20",
    }
    files |= dict.fromkeys(["numpy.py", "random.py", "controllers.py"], "raise SystemExit") | init
    result = run(scenario(*crossing()), write(tmp_path, files), strict=True)
    assert first_clearance(result) == "level FL370"


def test_the_programs_own_module_of_that_name_stays_its_own(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "steps", pickle)
    assert first_clearance(run(scenario(*crossing()), climber(tmp_path, 10))) == "level FL360"
    assert sys.modules["steps"] is pickle


def test_a_fingerprint_follows_imports_and_models_and_nothing_else(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path / "lib")
    top = "from steps import STEP\nMODEL = 'weights.npz'"
    spec = climber(tmp_path, 10, top, late="import far_away")
    write(tmp_path, {"lib/far_away.py": "", "weights.npz": "", "steps.py": "from deep import *"})
    write(tmp_path, {"deep.py": "STEP = 10"})
    before = fingerprint(spec)
    write(tmp_path, {"unrelated.py": "x = 1"})
    assert fingerprint(spec) == before
    for name in ("deep.py", "lib/far_away.py", "weights.npz"):
        write(tmp_path, {name: "STEP = 20"})
        before, earlier = fingerprint(spec), before
        assert before != earlier, name


@pytest.mark.slow
def test_a_study_keeps_the_module_that_it_began_with_and_refuses_to_mix(tmp_path):
    spec, out = climber(tmp_path, 10), tmp_path / "study"

    def edit(_, done, __):
        (tmp_path / "steps.py").write_text("STEP = 0")

    pair = scenario(*crossing())
    controllers = [spec, load_controller(spec), Stepper(step=10), Stepper(step=0)]
    study = monte_carlo(pair, controllers, runs=20, workers=1, out=out, progress=edit)
    assert [one["runs_with_loss"] for one in study.summary["controllers"]] == [0, 0, 0, 20]
    assert not any(one["failed_runs"] for one in study.summary["controllers"])
    with pytest.raises(InputError, match="controller's code"):
        monte_carlo(pair, controllers, runs=30, workers=1, out=out)


def _stepper():
    class Stepper(Controller):
        class Options(ControllerOptions):
            step: int = 20

        calls = 0

        def plan(self, picture):
            self.calls += 1
            level = 350 + self.options.step
            return Plan([SetLevel(one.first.callsign, level) for one in picture.conflicts()])

    return Stepper


# Local, so that it goes to a worker whole, as a notebook's class does.
Stepper = _stepper()


def test_run_takes_an_instance_and_overrides():
    mine = Stepper(step=10)
    result = run(scenario(*crossing()), mine, overrides={"replan_interval_s": 100})
    assert (first_clearance(result), result.losses) == ("level FL360", ())
    assert result.summary["controller"] == "Stepper,step=10"
    # Flights of 1,600 s, and a replan every 100 s.
    assert mine.calls == 16
    assert run("boundary", "none", overrides={"separation_nm": 7}).scenario.separation_nm == 7
    assert fingerprint(mine) != fingerprint(Stepper(step=10)) == fingerprint(Stepper(step=10))


def test_several_sectors_get_copies_of_an_instance():
    spec = "cvac,margin_nm=0.75"
    assert run("demo", load_controller(spec)).events == run("demo", spec).events
    halves = scenario(*crossing(), sectors=[box("W", -100, 10), box("E", 10, 100)])
    mine = Stepper()
    simulation = Simulation(halves, mine)
    simulation.run()
    assert mine.calls == 0 < simulation.controllers["E"].calls < simulation.controllers["W"].calls
    mine.lock = threading.Lock()
    with pytest.raises(SpecError, match=r"cannot be copied .* give the class"):
        run(halves, mine)


class Broken(Controller):
    def plan(self, picture):
        raise ValueError("no idea")


def test_a_failing_controller_is_warned_of_at_the_callers_line():
    for finish in (lambda: run("boundary", Broken), Simulation("boundary", Broken).run):
        with pytest.warns(ControllerWarning, match=r"failed \d+ times.*no idea") as caught:
            finish()
        assert [Path(one.filename).name for one in caught] == [Path(__file__).name]
    with warnings.catch_warnings(action="error"):
        run("boundary", "none")


@pytest.mark.slow
def test_a_study_warns_once(tmp_path):
    spec = climber(tmp_path, "None")
    code = f"import atcsim; atcsim.monte_carlo('boundary', {json.dumps(spec)}, runs=3, workers=1)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    (line,) = done.stderr.splitlines()
    assert "failed in 3 of 3 runs" in line and "TypeError" in line


class WithOptions(Controller):
    class Options(ControllerOptions):
        gain: int = 1

    def plan(self, picture):
        return Plan()


class Bare(WithOptions):
    def __init__(self):
        self.seen = set()


class CallsSuper(WithOptions):
    def __init__(self):
        super().__init__()


class Swallows(WithOptions):
    def __init__(self, **options):
        self.seen = set()


class Ignores(WithOptions):
    def __init__(self, options=None):
        self.seen = set()


class Keeps(WithOptions):
    def __init__(self, options):
        self.options = options


class HandsOn(WithOptions):
    def __init__(self, options):
        super().__init__(options)


class Names(WithOptions):
    def __init__(self, gain=1):
        self.gain = gain


@pytest.mark.parametrize("kind", [Bare, CallsSuper, Swallows, Ignores, Keeps, HandsOn, Names])
def test_no_init_of_its_own_loses_an_option(kind):
    assert recipe(kind)().options.gain == 1
    assert Recipe("mine", kind, {"gain": 3})().options.gain == 3
    with pytest.raises(SpecError, match="no option gian; did you mean gain"):
        Recipe("mine", kind, {"gian": 3})()
    with pytest.raises(SpecError, match="option gain"):
        Recipe("mine", kind, {"gain": "high"})()


def test_nor_when_it_is_made_by_hand():
    assert (Bare().options.gain, Swallows(gain=4).options.gain) == (1, 4)


MISTAKES = [
    (lambda one: SetHeading(one, 90), r"an Aircraft stands in place of a callsign: .*\.callsign"),
    (lambda one: SetLevel(one.callsign, 36000), "36,000 ft is flight_level 360"),
    (lambda one: SetSpeed(one.callsign, 0.78), "looks like a Mach number"),
    (lambda one: SetLevel(one.callsign, "FL360"), "must be a finite number, not 'FL360'"),
]


@pytest.mark.parametrize(("mistake", "message"), MISTAKES)
def test_a_mistake_is_named_wherever_it_is_made(mistake, message):
    class Mistaken(Controller):
        def plan(self, picture):
            return Plan([mistake(picture["A"])])

    pair = scenario(*crossing())
    with pytest.raises(atcsim.ControllerError, match=f"s: A: .*{message}"):
        run(pair, Mistaken, strict=True)
    simulation = Simulation(pair, "none")
    picture = simulation.picture()
    for attempt in (simulation.issue, picture.what_if):
        with pytest.raises(ClearanceError, match=message):
            attempt(mistake(picture["A"]))
    with pytest.warns(UserWarning, match=message):
        assert not picture.is_clear(mistake(picture["A"]))
    with pytest.raises(KeyError, match="in place of a callsign"):
        picture.conflicts_of(picture["A"])


def test_an_aircraft_has_lat_and_lon():
    along_the_equator = flight("A", (0, 10), (0, 12), speed=360)
    simulation = Simulation(scenario(along_the_equator, coordinates="geographic"), "none")
    simulation.advance(600)
    aircraft = simulation.picture()["A"]
    # A degree of the equator is 60.108 NM.
    assert (aircraft.lat, aircraft.lon) == pytest.approx((0, 10 + 60 / 60.108), abs=1e-4)
    assert Simulation(scenario(*crossing())).picture()["A"].lat is None
