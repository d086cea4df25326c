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
