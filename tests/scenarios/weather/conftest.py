import pytest

from scenarios.weather import cutting, source
from tests.weather import forecast, saved


@pytest.fixture(autouse=True)
def in_this_process(request, monkeypatch):
    """A process for each file would cost a second. Slow tests have the real thing."""
    if not request.node.get_closest_marker("slow"):
        monkeypatch.setattr(source, "read_apart", cutting.read_cut)
    source._read_once.cache_clear()


@pytest.fixture
def wind_file(tmp_path):
    return saved(forecast(), tmp_path / "wind.nc")
