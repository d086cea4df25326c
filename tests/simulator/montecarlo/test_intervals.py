"""Each interval is checked by how often it covers a known truth."""

import math

import numpy as np
import pytest
from scipy import stats

from simulator.montecarlo import intervals
from simulator.montecarlo.barriers import risk_ratio


def coverage(study, truth, repeats=600):
    rng = np.random.default_rng(0)
    found = [study(rng) for _ in range(repeats)]
    return np.mean([low <= truth <= high for _, low, high in found])


@pytest.mark.parametrize(("events", "runs"), [(0, 50), (1, 10), (30, 200), (7, 7)])
def test_a_proportion_is_scipys_exact_interval(events, runs):
    exact = stats.binomtest(events, runs).proportion_ci()
    assert intervals.proportion(events, runs) == pytest.approx((events / runs, *exact))


def test_failed_runs_may_have_gone_either_way():
    estimate, low, high = intervals.proportion(2, 80, unknown=20)
    assert estimate == 2 / 80
    assert low == pytest.approx(stats.binomtest(2, 100).proportion_ci().low)
    assert high == pytest.approx(stats.binomtest(22, 100).proportion_ci().high)
    assert intervals.proportion(0, 0, unknown=5) == (None, 0, 1)


@pytest.mark.parametrize(("chance", "bunch"), [(1, 0.03), (0.1, 8), (0.9, 3)])
def test_a_rate_is_covered_even_when_events_bunch_in_runs(chance, bunch):
    def study(rng):
        counts = (rng.random(300) < chance) * rng.poisson(bunch, 300)
        return intervals.rate(counts.astype(float), rng.uniform(1, 3, 300))

    assert 0.93 <= coverage(study, chance * bunch / 2) <= 0.99


def test_no_event_gives_an_upper_bound():
    assert intervals.rate(np.zeros(100), np.full(100, 2.0)) == pytest.approx(
        (0, 0, 0.0184), rel=0.01
    )


def test_runs_that_happen_to_be_alike_claim_no_certainty():
    # With a chance of 0.75, one study of ten runs in eighteen has a loss in every run.
    ones = np.ones(10)
    assert intervals.rate(ones, ones).low < 0.75
    for counts in (ones, 0 * ones):
        difference, low, high = intervals.paired_rates((counts, ones), (counts, ones))
        assert low < -0.25 < difference == 0 < 0.25 < high


@pytest.mark.parametrize("share", [0.05, 0.5])
def test_a_quantile_is_covered(share):
    def study(rng):
        return intervals.quantile(np.sort(rng.exponential(size=300)), share)

    assert 0.94 <= coverage(study, -math.log(1 - share)) <= 0.985


def test_quantiles_are_unknown_where_no_pair_shared_a_level():
    assert intervals.quantile(np.array([1.0, *[math.inf] * 99]), 0.5) == (None, None, None)


def test_pairing_covers_the_difference_with_a_narrow_interval():
    def study(rng):
        luck = rng.random(400)
        return intervals.paired_proportions(luck < 0.45, luck < 0.4)

    assert 0.92 <= coverage(study, 0.05) <= 0.98
    _, low, high = study(np.random.default_rng(1))
    assert high - low < 0.4 * 2 * 1.96 * math.sqrt(2 * 0.24 / 400)


def test_paired_rates_are_covered():
    def study(rng):
        hours, shared = rng.uniform(1, 3, 200), rng.poisson(4, 200)
        return intervals.paired_rates((shared + rng.poisson(1, 200), hours), (shared * 1.0, hours))

    assert 0.92 <= coverage(study, 0.5) <= 0.98


@pytest.mark.parametrize("chance", [0.01, 0.9])
def test_a_sum_of_skewed_terms_is_covered(chance):
    def study(rng):
        return intervals.skewed_sum((rng.random(1000) < chance) * rng.lognormal(-0.5, 1, 1000))

    assert 0.9 <= coverage(study, 1000 * chance) <= 0.995


def test_a_ratio_of_two_rates_is_covered():
    def study(rng):
        rates = (intervals.rate(rng.poisson(mean, 200) * 1.0, np.ones(200)) for mean in (0.1, 0.5))
        return risk_ratio(*rates)

    assert 0.93 <= coverage(study, 0.2) <= 0.99
