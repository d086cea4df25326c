"""However a worker ends, no process that a plug-in has started is left."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from simulator import monte_carlo
from simulator.montecarlo.keeper import KeptProcess

# A forked child that holds the worker's pipes, a plain child, and an orphan in its own session.
BREED = """
import ctypes, multiprocessing, os, subprocess, sys, time

def breed():
    forked = multiprocessing.Process(target=time.sleep, args=(60,))
    forked.start()
    plain = subprocess.Popen(["sleep", "60"])
    detach = "sleep 60 >/dev/null & echo $!"
    orphan = subprocess.check_output(detach, shell=True, start_new_session=True)
    with open({record!r}, "a") as record:
        print(os.getpid(), forked.pid, plain.pid, int(orphan), file=record)
"""
PLUG_IN = """
from atcsim import Controller, Plan

class Breeder(Controller):
    def plan(self, picture):
        breed()
        {then}
"""
HOLD_THE_INTERPRETER = "ctypes.PyDLL(None).sleep(60)"

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux finds every orphan")


class Brood:
    def __init__(self, folder):
        self.folder, self.record = folder, folder / "pids"
        self.record.touch()
        self.code = BREED.format(record=str(self.record))

    def plug_in(self, then):
        (self.folder / "breeder.py").write_text(self.code + PLUG_IN.format(then=then))
        return str(self.folder / "breeder.py")

    def born(self):
        return [int(pid) for pid in self.record.read_text().split()]

    def living(self):
        found = []
        for pid in self.born():
            with suppress(psutil.NoSuchProcess):
                if psutil.Process(pid).status() != psutil.STATUS_ZOMBIE:
                    found.append(pid)
        return found


@pytest.fixture
def brood(tmp_path):
    return Brood(tmp_path)


def wait_until(condition, patience_s):
    deadline = time.monotonic() + patience_s
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_hung_run_ends_on_time_with_its_children(brood):
    plug_in = brood.plug_in("time.sleep(60)")
    (row,) = monte_carlo("boundary", plug_in, runs=1, timeout_s=2).rows()
    assert row["status"] == "hung"
    assert time.time() - brood.record.stat().st_mtime < 15
    assert brood.born() and not brood.living()


@pytest.mark.parametrize(
    ("end", "status"), [("os._exit(7)", 7), ("os.kill(os.getpid(), 15)", -signal.SIGTERM)]
)
def test_a_crash_closes_the_pipes_and_keeps_its_status(brood, tmp_path, end, status):
    command = [sys.executable, "-c", f"{brood.code}\nbreed()\n{end}"]
    process = KeptProcess(command, str(tmp_path), os.environ)
    assert process.status(wait_s=30) == status
    assert brood.born() and not brood.living()
    assert process.stdout.read() == b""
    process.end()


@pytest.mark.slow
def test_the_end_of_a_study_ends_the_children(brood):
    (row,) = monte_carlo("boundary", brood.plug_in("return Plan()"), runs=1).rows()
    assert row["status"] == "ok"
    assert brood.born() and not brood.living()


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL], ids=["ctrl-c", "killed"])
@pytest.mark.slow
def test_everything_ends_with_the_coordinator(brood, tmp_path, stop):
    (scratch := tmp_path / "scratch").mkdir()
    options = ["--controller", brood.plug_in(HOLD_THE_INTERPRETER), "--runs=1"]
    with subprocess.Popen(
        [sys.executable, "-m", "atcsim", "montecarlo", "boundary", *options],
        env=os.environ | {"TMPDIR": str(scratch)},
        # A shell starts its background jobs deaf to Ctrl-C.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as study:
        wait_until(brood.born, 200)
        study.send_signal(stop)
        wait_until(lambda: not brood.living() and not any(scratch.iterdir()), 15)
