import subprocess
from pathlib import Path

import pytest

from scenarios import InputError, load_scenario
from scenarios.world import build_world


@pytest.fixture
def written(tmp_path):
    """Writes text or bytes to a scratch file, and gives its path."""

    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def refusal():
    """The message with which a scenario is refused before it flies."""

    def message(source, **options):
        with pytest.raises(InputError) as caught:
            build_world(load_scenario(source, **options))
        return str(caught.value)

    return message


@pytest.fixture(scope="session")
def recording(public_data):
    """The path of a public recording, by the name that `get-sample` knows it by."""

    def fetch(name):
        command = ["bash", public_data / "get-sample", name]
        return Path(subprocess.check_output(command, text=True).strip())

    return fetch
