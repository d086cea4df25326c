import pytest

from simulator import monte_carlo
from tests.builders import crossing, scenario


@pytest.fixture(scope="session")
def small_study(tmp_path_factory):
    """The folder of a study in which two flights always meet, unless they are controlled."""
    folder = tmp_path_factory.mktemp("study")
    meeting = scenario(*crossing(), name="</script><b>", uncertainty={"entry_time_sd_s": 2})
    sweeps = {"lookahead_s": [300, 600]}
    monte_carlo(meeting, ["none", "mvp"], runs=3, sweeps=sweeps, workers=1, out=folder)
    return folder
