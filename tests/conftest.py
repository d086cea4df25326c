import os
import subprocess
from pathlib import Path

import pytest
from hypothesis import settings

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
