"""Whatever stops a command, its output folder holds a whole result or what it held before."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from simulator import run

RUN = [sys.executable, "-m", "simulator", "run", "boundary", "--controller", "none"]


def contents(folder):
    files = (file for file in folder.iterdir() if file.name != "timings.json")
    return {file.name: file.read_bytes() for file in files}


def test_a_closed_pipe_does_not_lose_the_result(tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*RUN, "--out", tmp_path], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (0, b"")
    assert "summary.json" in contents(tmp_path)


def test_a_full_disk_is_one_line_and_leaves_the_earlier_result(tmp_path):
    run("demo", "none").save(tmp_path)
    before = contents(tmp_path)
    done = subprocess.run(
        [*RUN, "--out", tmp_path, "--tracks", "0.1"],
        capture_output=True,
        text=True,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (10**6, 10**6)),
    )
    assert (done.returncode, done.stderr) == (1, f"error: {tmp_path}: File too large\n")
    assert contents(tmp_path) == before


def test_ctrl_c_while_files_move_into_place_mixes_no_results(tmp_path, monkeypatch):
    result = run("boundary", "none")
    result.save(tmp_path / "whole")
    run("demo", "none").save(tmp_path / "out")
    replace = Path.replace

    def interrupted(path, target):
        if target.parent == tmp_path / "out":
            signal.raise_signal(signal.SIGINT)
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", interrupted)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path / "out")
    signal.signal(signal.SIGINT, handler)
    assert contents(tmp_path / "out") == contents(tmp_path / "whole")
