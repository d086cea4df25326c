import math
import subprocess
import sys

import numpy as np
import pytest

from scenarios import generate
from simulator import run
from tests.builders import flight, scenario


def roundabout_pct(count):
    """Neighbours on a ring stay 5.4 NM apart, and each route bends once, to touch that ring."""
    return 100 * (math.hypot(1, 2.7 / math.sin(math.pi / count) / 100) - 1)


@pytest.mark.parametrize("count", [4, 9, pytest.param(24, marks=pytest.mark.slow)])
def test_a_circle_costs_at_most_twice_a_roundabout(count):
    result = run(generate("circle", count, seed=3, jitter_nm=1), "layered", strict=True)
    assert not result.losses
    assert result.summary["extra_distance_pct"] < 2 * roundabout_pct(count)


def test_a_knot_that_is_no_circle_is_shorter_than_one_remedy_at_a_time(monkeypatch):
    rng = np.random.default_rng(5)
    flights = []
    for number, bearing in enumerate(np.radians([0, 25, 70, 95, 170, 200, 260])):
        speed_kt, inbound = rng.uniform(400, 490), np.array([math.cos(bearing), math.sin(bearing)])
        meeting = rng.uniform(-3, 3, 2)
        ends = meeting - inbound * speed_kt / 4, meeting + inbound * rng.uniform(60, 120)
        flights.append(flight(f"K{number}", *(end.tolist() for end in ends), speed=speed_kt))
    traffic = scenario(*flights, levels=[350])
    together = run(traffic, "layered", strict=True)
    monkeypatch.setattr("controllers.layered.untangle", lambda *_: None)
    singly = run(traffic, "layered", strict=True)
    assert not together.losses
    assert together.summary["extra_distance_pct"] < 0.7 * singly.summary["extra_distance_pct"]


@pytest.mark.slow
def test_ordinary_traffic_does_not_load_the_joint_solver():
    program = (
        "import atcsim, sys; atcsim.run('demo', 'layered', strict=True); "
        "assert 'controllers.toolkit.joint' not in sys.modules; atcsim.list_controllers(); "
        "assert 'controllers.toolkit.joint._branching' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)
