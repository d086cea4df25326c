import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from simulator.cli import main
from tests.browsing import chromium_path, launch

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=50, database=None)
settings.load_profile("seeded")

PUBLIC_DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def _unavailable(reason):
    (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)(reason)


@pytest.fixture(scope="session")
def public_data():
    if not PUBLIC_DATA.is_dir():
        _unavailable("the public data is not in ../shared/data")
    return PUBLIC_DATA


@pytest.fixture(scope="session")
def swiss_day(public_data):
    """The path of one day of ADS-B reports over Switzerland."""
    fetch = subprocess.run(["bash", public_data / "get-swiss-day"], capture_output=True, text=True)
    if fetch.returncode:
        _unavailable(f"the Swiss day could not be fetched: {fetch.stderr}")
    return Path(fetch.stdout.strip())


@pytest.fixture
def atcsim(monkeypatch, capsys, tmp_path):
    """Runs the command in a scratch folder. Gives its exit status and all that it printed."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        monkeypatch.setattr(sys, "argv", ["atcsim", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, "".join(capsys.readouterr())

    return command


@pytest.fixture(scope="module")
def browser():
    if not chromium_path():
        _unavailable("there is no Chromium on PATH; install it, or name one in $CHROMIUM")
    with launch() as started:
        yield started
