import os
import subprocess
import sys
import time

import pytest

from airspace import compiling
from controllers import Controller, Plan
from simulator import run
from tests.builders import flight, scenario

INNER = "from airspace.compiling import compiled\n@compiled\ndef inner():\n    return {}\n"
OUTER = """
from airspace.compiling import compiled
from inner import inner
@compiled
def outer():
    return inner() + 1
"""


@pytest.fixture
def call(tmp_path):
    """Calls a compiled function of one file, which calls one of another, in a new process."""
    (tmp_path / "inner.py").write_text(INNER.format(1))
    (tmp_path / "outer.py").write_text(OUTER)

    def in_new_process(**environment):
        command = [sys.executable, "-B", "-c", "import outer; print(outer.outer())"]
        inherited = {key: one for key, one in os.environ.items() if key != "NUMBA_CACHE_DIR"}
        done = subprocess.run(
            command, cwd=tmp_path, env=inherited | environment, capture_output=True, text=True
        )
        return done.stdout.strip(), done.stderr

    return in_new_process


@pytest.mark.slow
def test_it_says_that_it_compiles_once_and_again_when_a_called_function_changes(call, tmp_path):
    answer, said = call()
    assert (answer, said.count("compiling")) == ("2", 1)
    assert call() == ("2", "")
    (tmp_path / "inner.py").write_text(INNER.format(5))
    assert call()[0] == "6"


def test_it_works_where_no_cache_can_be_written(call, tmp_path):
    # Permissions do not stop root, and a file in the place of each folder does.
    blocker = tmp_path / "__pycache__"
    blocker.touch()
    answer, said = call(HOME=str(blocker), XDG_CACHE_HOME=str(blocker))
    assert answer == "2"
    assert "Traceback" not in said


@pytest.mark.slow
def test_compiling_is_not_booked_as_the_controllers_time():
    class Compiles(Controller):
        compiled_s = 0.0

        def plan(self, picture):
            started = time.perf_counter()
            namespace = {"__name__": "made_up"}
            exec("def double(x): return 2 * x", namespace)
            assert compiling.compiled(namespace["double"])(2) == 4
            Compiles.compiled_s += time.perf_counter() - started
            return Plan()

    timings = run(scenario(flight("A", (0, 0), (5, 0))), Compiles, strict=True).timings
    assert timings["controllers_s"] < Compiles.compiled_s / 2
