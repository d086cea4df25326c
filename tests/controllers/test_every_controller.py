"""Every built-in controller on seeded traffic: its word, and its losses against `none`."""

from functools import cache

import numpy as np
import pytest

from controllers.api.registry import installed, recipe
from scenarios import generate
from simulator import run, solve
from tests.builders import box, least_distances, random_flights, scenario

BUILT_IN = [name for name, entry in installed().items() if entry.module.startswith("controllers.")]
# It reacts to present velocities alone, as in BlueSky, so only its total is held.
MAY_TRADE_LOSSES = {"mvp"}


def routes(seed, **settings):
    """Corners, RF legs, climbs and later entries."""
    flights = random_flights(np.random.default_rng(seed), 6, size=30, entries_s=150)
    return scenario(*flights, levels=[340, 350, 360], **settings)


def by_type(seed):
    """Near their ceilings, where the envelopes are narrow and differ."""
    flights = random_flights(np.random.default_rng(seed), 6, size=30, levels=(390, 400, 410))
    for one, name in zip(flights, ["A320", "B744", "C550", "E190", "A388", "B738"], strict=True):
        one["type"] = name
    return scenario(
        *flights, levels=[380, 390, 400, 410, 420, 430], performance={"model": "openap"}
    )


TRAFFIC = {
    "crossing": lambda: generate("rcp", 5, seed=3, radius_nm=50),
    "sectors": lambda: generate("cvac", 12, seed=1, levels=2, side_nm=40),
    "routes": lambda: routes(6),
    "types": lambda: by_type(3),
    "wind": lambda: routes(
        14,
        wind=[{"from_deg": 250, "speed_kt": 60}],
        sectors=[box("W", -300, 0, -300, 300), box("E", 0, 300, -300, 300)],
    ),
}
KINDS = ["crossing", *(pytest.param(kind, marks=pytest.mark.slow) for kind in [*TRAFFIC][1:])]


@cache
def solved(kind, name):
    return solve(TRAFFIC[kind](), name, strict=True)


@cache
def flown(kind, name):
    return least_distances(run(TRAFFIC[kind](), name, strict=True))


def test_the_papers_controllers_are_among_those_tested():
    assert {"cvac", "subliminal", "velocity-tuning", "geometric", "rf-leg"} <= set(BUILT_IN)


@pytest.mark.parametrize("name", BUILT_IN)
@pytest.mark.parametrize("kind", KINDS)
def test_its_status_is_what_the_monitor_finds(kind, name):
    solution = solved(kind, name)
    lost, status = set(least_distances(solution)), solution.plan.status
    if status is None:
        assert solution.status == ("partial" if lost else "feasible")
        return
    assert solution.status == status
    assert lost == set(solution.plan.unresolved)
    # Only a model that maximises the separated pairs can be optimal with some left.
    if (name, status) != ("subliminal", "optimal"):
        assert bool(lost) == (status in ("partial", "infeasible"))
    if status == "infeasible":
        means = set(recipe(name).kind.manoeuvres)
        for other in BUILT_IN:
            if set(recipe(other).kind.manoeuvres) <= means:
                assert solved(kind, other).losses


@pytest.mark.parametrize("name", sorted(set(BUILT_IN) - {"none"}))
@pytest.mark.parametrize("kind", KINDS)
def test_it_neither_causes_nor_deepens_a_loss(kind, name):
    free, controlled = flown(kind, "none"), flown(kind, name)
    assert free
    assert len(controlled) <= len(free)
    if name not in MAY_TRADE_LOSSES:
        assert controlled.keys() <= free.keys()
        assert all(controlled[pair] >= free[pair] - 1e-3 for pair in controlled)
