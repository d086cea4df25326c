import json
import math
import os
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from controllers import (
    Controller,
    Plan,
    SetHeading,
    SetLevel,
    SetSpeed,
    SpecError,
    list_controllers,
)
from controllers.layered import Layered
from scenarios import InputError, load_scenario
from simulator import Simulation, check_controller, new_controller, picture_at, run
from simulator.kit.checking import scorecards
from simulator.kit.costs import costs
from simulator.kit.encounters import encounters
from tests.builders import crossing, flight, scenario


def atcsim(*arguments, **more):
    command = [sys.executable, "-m", "simulator", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, **more)


@pytest.mark.parametrize("encounter", encounters(), ids=lambda one: one.name)
def test_each_encounter_is_a_real_conflict_that_can_be_resolved(encounter):
    (loss,) = run(encounter, "none").losses
    assert loss.start_s > 400
    assert not run(encounter, "layered").losses


@pytest.mark.slow
def test_every_built_in_controller_keeps_the_contract():
    names = [one.name for one in list_controllers()]
    # The time limit is for users. On a busy machine it would make this a timed test.
    found = {one.controller: (one.breaches, len(one.scores)) for one in scorecards(names, 600)}
    assert found == {name: ([], 7) for name in names}


def test_an_empty_spec_does_not_pass_as_the_default_controller():
    with pytest.raises(SpecError, match="no controller named ''"):
        check_controller("")


def test_each_kind_of_breach_is_named():
    class Careless(Controller):
        def plan(self, picture):
            import random

            if picture.sector == "WEST":
                return Plan([SetLevel("NOBODY", 350)])
            return Plan([SetLevel("ONE", random.choice(picture.levels))] * ("ONE" in picture))

    breaches = " ".join(check_controller(Careless, max_replan_s=1e-9).breaches)
    assert "crossing: it is not deterministic" in breaches
    assert "invalid clearances, first SetLevel refused: NOBODY is not in the picture" in breaches
    assert "a replan took" in breaches


@pytest.mark.slow
def test_a_scaffold_is_listed_beside_a_broken_plug_in_and_its_own_tests_pass(tmp_path):
    folder = new_controller("my-idea", tmp_path)
    project = tomllib.loads((folder / "pyproject.toml").read_text())["project"]
    points = project["entry-points"]["atcsim.controllers"] | {"broken": "no_such_module:Thing"}
    # What pip would write. The package check in CI installs a scaffold for real.
    (record := folder / "src" / "trial-1.dist-info").mkdir()
    (record / "METADATA").write_text("Name: trial\nVersion: 1\n")
    lines = ["[atcsim.controllers]", *(f"{name} = {target}" for name, target in points.items())]
    (record / "entry_points.txt").write_text("\n".join(lines))
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(folder / "src"), *sys.path])}

    listed = {
        one["name"]: one
        for one in json.loads(atcsim("controllers", "--json", env=environment).stdout)
    }
    assert "no_such_module" in listed["broken"]["error"]
    assert listed["my-idea"]["options"] == {"margin_nm": 0.5}
    assert listed["cvac"]["manoeuvres"] == ["speed", "level"]
    tested = subprocess.run(
        [sys.executable, "-m", "pytest"], cwd=folder, env=environment, capture_output=True
    )
    assert b"3 passed" in tested.stdout, tested.stdout.decode()


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("../up", "letters and digits"),
        ("9lives", "begins with"),
        ("cvac", "installed"),
        ("taken", "not empty"),
    ],
)
def test_a_scaffold_replaces_nothing(tmp_path, name, message):
    (tmp_path / "taken").mkdir()
    (tmp_path / "taken" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=message):
        new_controller(name, tmp_path)
    assert [path.name for path in tmp_path.rglob("*")] == ["taken", "notes.txt"]


def test_a_replan_taken_from_a_stored_run_is_the_one_that_the_controller_saw(tmp_path):
    seen = {}

    class Spy(Layered):
        def plan(self, picture):
            seen.setdefault((picture.time_s, picture.sector), picture)
            return super().plan(picture)

    errors = {"preset": "en-route", "missed_clearance_probability": 0.3}
    simulation = Simulation(load_scenario("demo", overrides={"uncertainty": errors}), Spy, seed=4)
    simulation.advance(130)
    simulation.issue(SetLevel("ALB101", np.int64(300)))
    simulation.run().save(tmp_path)
    for time_s, sector in list(seen)[12::30]:
        original, taken = seen[time_s, sector], picture_at(tmp_path, time_s + 59, sector)
        assert (taken.time_s, taken.warnings) == (time_s, original.warnings)
        for one, other in zip(original, taken, strict=True):
            assert np.array_equal(one.trajectory.rows, other.trajectory.rows)
            assert (one.owner, one.history) == (other.owner, other.history)

    with pytest.raises(InputError, match="name one of the sectors"):
        picture_at(tmp_path, 900)
    shown = atcsim("picture", tmp_path, "--time", 300, "--sector", "WEST", "--controller", "cvac")
    assert "Conflicts after them: 0" in shown.stdout


def test_the_cost_of_a_speed_a_turn_and_a_level_has_its_closed_form():
    simulation = Simulation(scenario(flight("A", (0, 0), (450, 0)), dynamics="ideal"), "none")
    simulation.advance(0)
    simulation.issue(SetSpeed("A", 441))
    simulation.issue(SetHeading("A", 100, 600))
    turned = simulation.run()
    held_nm, turn = 441 / 6, math.radians(10)
    flown_nm = held_nm + math.hypot(450 - held_nm * math.cos(turn), held_nm * math.sin(turn))
    cost_s = (flown_nm - 450) * 8 + flown_nm / 441 * 3600 * 0.02**2 / 2
    assert costs(turned) == pytest.approx((cost_s, 0))
    cost_s, vertical_ft = costs(
        run(scenario(*crossing()), "mvp,vertical=true,heading=false,speed=false")
    )
    assert (cost_s, vertical_ft) == pytest.approx((0, 4000), abs=1e-6)


@pytest.mark.slow
def test_the_scorecard_holds_each_cost_against_the_yardstick():
    yardstick, mvp, idle = scorecards(["speed-heading", "mvp", "none"], 600)
    assert [score.cost_ratio for score in yardstick.scores] == pytest.approx([1] * 7)
    assert all(score.cost_ratio > 1 for score in mvp.scores if score.resolved)
    assert [score.cost_ratio for score in idle.scores] == [None] * 7
    assert [score.extra_fuel_pct for score in idle.scores] == [0] * 7
    assert all(score.fuel_kg > 100 for score in idle.scores)
