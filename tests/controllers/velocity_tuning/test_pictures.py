import numpy as np
import pytest
from matplotlib.figure import Figure

from controllers.velocity_tuning.state_space import conflict_area
from simulator import solve
from tests.builders import scenario
from tests.controllers.velocity_tuning.oracle import body

AT_60_DEG = body("A", (-50, 0), (50, 0)), body("B", (-25, -25 * 3**0.5), (25, 25 * 3**0.5))


def drawn(solution, name):
    figure = Figure()
    solution.plan.drawings[name](figure)
    return figure.axes[0]


def test_the_ellipse_has_the_corrected_axes():
    axes = drawn(solve(scenario(*AT_60_DEG), "velocity-tuning"), "state_space_A_B")
    outline = axes.patches[-2].get_path().vertices
    squared = ((outline - 50) ** 2).sum(axis=1)
    assert (squared.max(), squared.min()) == pytest.approx((50, 50 / 3), rel=0.005)


def test_a_bridge_runs_along_the_path_of_the_first():
    solution = solve(scenario(*AT_60_DEG), 'velocity-tuning,priorities=[["A","B"]]')
    rails = drawn(solution, "bridges").collections[-1]
    assert "limits" in rails.get_label()
    assert np.mean(rails.get_segments(), axis=(0, 1)) == pytest.approx([0, 0], abs=1e-6)
    assert np.diff(rails.get_segments(), axis=1)[..., 1] == pytest.approx(0, abs=1e-6)


def test_a_conflict_area_starts_where_both_orders_are_just_possible():
    tau, sigma = np.array([[40, 60, 60, 40], [40, 40, 60, 60]])
    # From (20, 20), the slope 2 grazes the corner (40, 60), and 1/2 the corner (60, 40).
    assert conflict_area(tau, sigma, 0.5, 2) == ((20, 60), (20, 60))


def test_any_pair_can_be_drawn(tmp_path):
    later = body("$C", (50, 3), (0, 3), (-20, 40), entry=100)
    spec = 'velocity-tuning,draw_pairs=[["A","$C"]]'
    written = solve(scenario(*AT_60_DEG, later), spec).save(tmp_path / "out")
    names = {path.name for path in written}
    assert names >= {"bridges.png", "conflict_areas.png", "state_space_A__C.png"}
