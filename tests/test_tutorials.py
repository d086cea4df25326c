"""Runs the tutorials' code. A block that begins with `# name.ext` is a file, and is saved."""

import importlib.util
import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").glob("*.md"))]
TRAINS = re.compile(r"ppo\.py")
RUNNERS = {"sh": ["bash", "-euc"], "python": [sys.executable, "-c"]}


def blocks_of(page):
    text = (ROOT / "docs" / page).read_text("utf-8")
    return re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("name", ["run", "safety", "controller", "learning"])
@pytest.mark.slow
def test_the_tutorial_works(name, tmp_path):
    blocks = [block for block in blocks_of(f"tutorial-{name}.md") if not TRAINS.search(block[1])]
    assert len(blocks) >= 5
    follow(blocks, tmp_path)


@pytest.mark.slow
def test_the_tutorials_training_and_study_work_at_a_small_size(tmp_path):
    if not importlib.util.find_spec("stable_baselines3"):
        pytest.skip("it needs stable-baselines3, which brings PyTorch")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    blocks = []
    for language, code in blocks_of("tutorial-learning.md"):
        if TRAINS.search(code) or language == "toml":
            smaller = re.sub(r"--steps \d+", "--steps 1", code)
            blocks.append((language, re.sub(r"--runs \d+", "--runs 1 --out study", smaller)))
    follow(blocks, tmp_path)
    cases = json.loads((tmp_path / "study" / "summary.json").read_text())["controllers"]
    assert [case["failures"] for case in cases] == [[], [], []]


def test_the_scripts_of_the_manual_work(capsys):
    for _, code in blocks_of("stepping.md"):
        exec(code, {})
    assert "are in a loss since" in capsys.readouterr().out


def follow(blocks, tmp_path):
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    for language, code in blocks:
        if file := re.match(r"# (\w+\.\w+)\n", code):
            (tmp_path / file[1]).write_text(code, "utf-8")
            continue
        done = subprocess.run(
            [*RUNNERS[language], code],
            cwd=tmp_path,
            env=os.environ | {"PATH": path},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, code + done.stdout + done.stderr


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"
