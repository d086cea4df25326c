"""The search for rare events: on formulas that stand in for flights, and on real ones."""

import hashlib
import math
import random
import shlex
from typing import NamedTuple

import numpy as np
import pytest
from scipy import stats

from benchmarks.rare_problems import PROBLEMS, Problem, overlap
from scenarios import InputError
from simulator import Simulation, monte_carlo
from simulator.core.causes import SuddenCauses
from simulator.core.draws import Draws, Series, parse_moves, upper_tail
from simulator.montecarlo.barriers import barriers
from simulator.montecarlo.cases import build_cases
from simulator.montecarlo.intervals import Interval
from simulator.montecarlo.rare.altimetry import HeightError
from simulator.montecarlo.runs import Approach
from simulator.report.study_page import against_target, study_page
from tests.builders import crossing, scenario


@pytest.mark.parametrize(
    "name",
    [
        "a steady pair hides another",
        "missed calls beside a drift",
        "three missed calls, 1e-9",
        "adjacent levels, Laplace",
        "parallel routes, Gaussian",
    ],
)
def test_a_known_answer_is_covered(name):
    problem = PROBLEMS[name]
    found = problem.searched(problem.budget, seed=0)
    _, low, high = found.probability
    assert low < problem.answer() < high < 15 * low
    assert len(found.search.runs) <= problem.budget


def test_the_pair_that_is_further_but_less_steady_is_named():
    found = PROBLEMS["a steady pair hides another"].searched(3000, seed=1)
    (pair, share), *_ = found.shares(lambda way: (way.first, way.second))
    assert pair == ("A0", "B0")
    assert share > 0.9


class Formula(NamedTuple):
    """A pair whose margin is any function of its errors and its sudden causes."""

    margin_nm: object

    def stand_in(self, name, errors, normals, causes):
        margin_nm = max(0.0, self.margin_nm(normals, causes))
        return Approach(f"A{name}", f"B{name}", "", margin_nm, float(not margin_nm), 1.0)


def searched(*margins, budget=10_000, seed=0):
    return Problem([Formula(one) for one in margins], {"speed_sd_pct": 1}).searched(budget, seed)


def test_a_pair_that_looks_safe_until_its_far_tail_is_not_lost():
    # In its own deviations the second is 20 away, and the first only 6.
    found = searched(lambda x, _: 6 - x[0], lambda x, _: 20 - x[0] - 20 * max(0, x[0] - 3.2))
    _, low, high = found.probability
    assert low < stats.norm.sf(4) < high < 30 * low


def test_a_cause_that_can_strike_only_after_a_rare_approach_is_found():
    def margin_nm(x, causes):
        if x[0] < 3.5:
            return 4.5 - x[0]
        ignored = causes.strikes("ra-ignored", "A", 0, upper_tail(x[1]), 1e-3)
        return 0.0 if ignored else 1 / (x[0] - 2.5)

    _, low, high = searched(margin_nm).probability
    assert 0 < low < 1e-3 * stats.norm.sf(3.5) < high


def test_a_search_that_gets_no_closer_says_so_and_covers_the_cliff_beyond():
    found = searched(lambda x, _: max(1.0, 3 - x[0]) * (x[1] < 3.9 or x[0] < 2), budget=3000)
    assert found.probability.high > stats.norm.sf(2) * stats.norm.sf(3.9)
    assert any("could come no closer for A0/B0" in doubt for doubt in found.doubts())


def test_a_pair_in_trail_does_not_widen_the_interval():
    found = searched(lambda x, _: 3.5 - x[0], lambda x, _: math.hypot(30, 0.4 * x[0]), budget=4000)
    _, low, high = found.probability
    assert low < stats.norm.sf(3.5) < high < 10 * low


def test_with_nothing_to_follow_only_the_independent_runs_bound_the_chance():
    found = searched(lambda x, _: 20.0, budget=2000)
    assert found.probability == pytest.approx((0, 0, 3.69 / found.independent_runs), rel=0.01)
    assert "met no event" in next(found.doubts())


def test_a_budget_that_is_too_small_says_so():
    margins = [lambda x, _: 4 - x[0], lambda x, _: 30 - x[0], *[lambda x, _: 5 - x[0]] * 4]
    covered = 0
    for seed in range(3):
        found = searched(*margins, budget=2000, seed=seed)
        _, low, high = found.probability
        covered += low < stats.norm.sf(4) + 4 * stats.norm.sf(5) < high
        assert high < 10 * low or list(found.doubts())
    assert covered >= 2


@pytest.mark.parametrize("flights", [2, 6])
def test_raised_runs_weigh_what_they_are_worth(flights):
    rng, weights, thrice = np.random.default_rng(0), [], []
    for seed in range(6000):
        causes = SuddenCauses(seed, raised=bool(seed % 2), flights=flights)
        ranks = iter(rng.random(6).tolist())
        # A later call is made only if the one before was missed.
        missed = all(causes.strikes("miss", "A", row, next(ranks), 0.01) for row in range(3))
        causes.strikes("miss", "B", 0, next(ranks), 0.01)
        bust = causes.strikes("bust", "B", 0, next(ranks), 0.2)
        assert causes.strikes("bust", "B", 0, 0.5, 0.2) == bust
        weights.append(2 / (1 + causes.likelihood_ratio()))
        thrice.append(missed)
    assert np.mean(weights) == pytest.approx(1, abs=0.03)
    assert np.mean(np.multiply(weights, thrice)) == pytest.approx(1e-6, rel=0.3)


def test_both_flights_of_a_close_pair_among_many_are_raised_together():
    rng, both, weights = np.random.default_rng(0), [], []
    pairs = [("A", "B"), ("A", "C"), ("D", "E")]
    for seed in range(4000):
        causes = SuddenCauses(seed, raised=bool(seed % 2), flights=500, close_pairs=lambda: pairs)
        missed = [causes.strikes("miss", name, 0, rng.random(), 1e-3) for name in "ABD"]
        causes.strikes("blind", "S/0", 0, rng.random(), 0.1)
        weights.append(2 / (1 + causes.likelihood_ratio()))
        both.append(missed[0] and missed[1])
    assert np.mean(weights) == pytest.approx(1, abs=0.03)
    assert np.mean(np.multiply(weights, both)) == pytest.approx(1e-6, rel=0.3)


@pytest.mark.parametrize(("calls", "budget", "vouches"), [(6, 6000, True), (40, 2000, False)])
def test_missed_calls_that_matter_only_after_many_others(calls, budget, vouches):
    def margin_nm(x, causes):
        ranks = random.Random(x[0]).random
        missed = [causes.strikes("miss", "A", row, ranks(), 0.01) for row in range(calls)]
        return 0.0 if all(missed[-3:]) else 10.0

    found = Problem([Formula(margin_nm)], {}).searched(budget, 0)
    _, low, high = found.probability
    assert low < 1e-6 < high
    assert (high < 1e-4) == vouches
    assert vouches or any("too few to try" in doubt for doubt in found.doubts())


def test_a_fork_of_a_raised_run_keeps_what_has_struck():
    for seed in range(20):
        series = Series(Draws(seed, causes=SuddenCauses(seed, raised=True)), "miss", "A")
        before = [series.happens(row, 1e-6) for row in range(4)]
        forked = series.redrawn(Draws(99, forks=1), 4)
        assert [forked.happens(row, 1e-6) for row in range(5)] == [*before, False]


def test_moves_name_the_same_draws_as_in_the_first_release():
    stream = int.from_bytes(hashlib.blake2s(b"entry/A", digest_size=8).digest())

    def normals(seed, *key):
        seeds = np.random.SeedSequence(seed, spawn_key=(stream, *key))
        return np.random.default_rng(seeds).standard_normal(3)

    expected = 0.8 * normals(7) + 0.6 * normals(123, 1)
    for text in ("123:0.6", "raised,123:0.6"):
        assert Draws(7, parse_moves(text)).normals("entry", "A", 3) == pytest.approx(expected)
    with pytest.raises(InputError, match="SEED:STEP"):
        parse_moves("123:0.6,raised")


@pytest.mark.parametrize("tails", ["gaussian", "laplace"])
@pytest.mark.parametrize("gap_ft", [0, 40, 1000])
def test_altimetry_in_closed_form_agrees_with_a_convolution(tails, gap_ft):
    expected = overlap({"sd": 90, "tails": tails}, "sd", gap_ft, 55)
    error = HeightError(90, tails == "laplace")
    for gap in (gap_ft, -gap_ft):
        assert error.bridges([(gap, gap)] * 2, 55) == pytest.approx(expected, rel=1e-3, abs=0)


def test_barriers_are_found_between_cases_that_differ_by_one():
    nets = {"safety_nets": [[], ["stca"], ["stca", "tcas"]]}
    _, cases = build_cases(scenario(*crossing()), ["none", "layered"], sweeps=nets)
    rates = [Interval(one, one / 2, one * 2) for one in (1, 0.1, 1, 0.05, 0.04, 0.001)]
    found = {
        (one["barrier"], one["case"], one["without"]): one["risk_ratio"]["estimate"]
        for one in barriers(cases, rates)
    }
    assert found == {
        ("controller", 1, 0): 0.1,
        ("controller", 3, 2): 0.05,
        ("controller", 5, 4): 0.025,
        ("STCA", 2, 0): 1,
        ("STCA", 3, 1): 0.5,
        ("TCAS", 4, 2): 0.04,
        ("TCAS", 5, 3): 0.02,
    }


@pytest.mark.parametrize(
    ("low", "high", "verdict"),
    [(1e-10, 2e-9, "under it"), (1e-9, 3e-9, "these runs cannot tell"), (3e-9, 1e-8, "over it")],
)
def test_a_collision_is_two_accidents_beside_the_target(low, high, verdict):
    rate = {"estimate": math.sqrt(low * high), "low": low, "high": high}
    assert against_target(rate)[1] == verdict


@pytest.mark.slow
def test_missed_calls_are_found_in_real_flights_and_resume_and_replay(tmp_path, monkeypatch):
    monkeypatch.setattr("simulator.plots.study.study_drawings", lambda _: {})
    problem, out = PROBLEMS["three missed calls, 1e-6"], tmp_path / "out"

    def study(workers):
        found = monte_carlo(
            problem.scenario(), problem.controller, runs=2000, rare=True, out=out, workers=workers
        )
        return found.summary, [(out / name).read_bytes() for name in ("summary.json", "runs.csv")]

    summary, files = study(1)
    (entry,) = summary["controllers"]
    _, low, high = entry["loss_probability"].values()
    assert low < 1e-6 < high < 4 * low
    assert entry["rare_events"]["causes"] == [{"cause": "missed call (x3)", "share": 1}]
    assert "M0/N0 100%" in study_page(summary)

    (out / "runs.csv").write_bytes(b"".join(files[1].splitlines(keepends=True)[:-150]))
    assert study(2)[1] == files

    *_, seed, _, moves = shlex.split(entry["worst_runs"][0]["command"])
    replay = Simulation(problem.scenario(), problem.controller, seed=int(seed), moves=moves).run()
    assert (replay.summary["missed_clearances"], replay.summary["losses_of_separation"]) == (3, 1)
