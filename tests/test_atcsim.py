"""`import atcsim`, also beside a user's files that have the names of our packages."""

import json
import os
import subprocess
import sys
from importlib import import_module, metadata
from pathlib import Path

import pytest

import atcsim

PACKAGES = ("airspace", "controllers", "scenarios", "simulator")
COMMAND = Path(sys.executable).with_name("atcsim")
MINE = """
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent))

import atcsim
import helper

class Mine(atcsim.Controller):
    def plan(self, picture):
        return atcsim.Plan()
"""


def call(folder, *words, **variables):
    env = os.environ | variables
    return subprocess.run(words, cwd=folder, env=env, capture_output=True, text=True)


def test_it_has_every_public_name_of_the_four_packages():
    names = set()
    for package in map(import_module, PACKAGES):
        names.update(package.__all__)
        for name in package.__all__:
            assert getattr(atcsim, name) is getattr(package, name), name
    assert atcsim.__all__ == sorted(names)
    assert names < set(dir(atcsim))
    assert atcsim.__version__ == metadata.version("atcsim")
    assert not hasattr(atcsim, "rnu")


def test_help_does_not_load_numpy(tmp_path):
    done = call(tmp_path, sys.executable, "-X", "importtime", "-m", "atcsim", "--help")
    assert done.returncode == 0
    assert "montecarlo" in done.stdout
    assert "numpy" not in done.stderr


def test_plain_folders_hide_nothing(tmp_path):
    for name in (*PACKAGES, "atcsim"):
        (tmp_path / name).mkdir()
    done = call(tmp_path, sys.executable, "-c", "import atcsim; atcsim.load_scenario('demo')")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.parametrize("file", [*(f"{name}.py" for name in PACKAGES), "scenarios/__init__.py"])
def test_a_file_that_hides_a_package_is_named_in_one_line(tmp_path, file):
    (tmp_path / file).parent.mkdir(exist_ok=True)
    (tmp_path / file).write_text("print('it was run')")
    (tmp_path / "script.py").write_text("import atcsim")
    outcomes = [
        call(tmp_path, sys.executable, "script.py"),
        call(tmp_path, sys.executable, "-m", "atcsim", "run", "demo"),
        call(tmp_path, COMMAND, "run", "demo", PYTHONPATH="."),
    ]
    if file != "simulator.py":
        outcomes.append(call(tmp_path, sys.executable, "-c", "import simulator"))
    if file == "airspace.py":
        outcomes.append(call(tmp_path, sys.executable, "-c", "import scenarios"))
    culprit = tmp_path / Path(file).parts[0]
    for done in outcomes:
        (line,) = done.stderr.splitlines()
        assert line.startswith(f"error: {culprit} hides atcsim's package `{culprit.stem}`: rename")
        assert (done.returncode, done.stdout) == (1, "")


def test_a_script_may_hide_a_package_that_it_does_not_need(tmp_path):
    (tmp_path / "simulator.py").write_text("import scenarios; scenarios.load_scenario('demo')")
    done = call(tmp_path, sys.executable, "simulator.py")
    assert (done.returncode, done.stderr) == (0, "")


@pytest.mark.slow
def test_a_plug_in_called_controllers_py_flies_in_workers(tmp_path):
    (tmp_path / "controllers.py").write_text(MINE)
    (tmp_path / "helper.py").touch()
    options = ["--controller=controllers.py:Mine", "--runs=2", "--workers=1", "--out=study"]
    done = call(tmp_path, COMMAND, "montecarlo", "boundary", *options)
    assert done.returncode == 0, done.stderr
    (entry,) = json.loads((tmp_path / "study" / "summary.json").read_text())["controllers"]
    assert (entry["runs"], entry["failed_runs"]) == (2, 0)
