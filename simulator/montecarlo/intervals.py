"""95% confidence intervals. Every array has one value for each run, the independent unit."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from airspace.units import Bools, Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
# As many events as a study can miss altogether. Runs that are all alike rule out no fewer.
UNSEEN = -math.log(_TAIL)
_SIGNIFICANT_DIGITS = 9
# A sum of one term would else have no degree of freedom, and no upper end.
_SPARE_TERMS = 3


class Interval(NamedTuple):
    """None where the runs cannot tell."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None


def as_json(interval: Interval) -> dict[str, float | None]:
    return {
        key: None if value is None else significant(value)
        for key, value in interval._asdict().items()
    }


def significant(value: float) -> float:
    return float(f"{value:.{_SIGNIFICANT_DIGITS}g}") + 0.0


def proportion(events: int, runs: int, unknown: int = 0) -> Interval:
    """Clopper and Pearson's exact interval. It allows for `unknown` more runs going either way."""
    total, most = runs + unknown, events + unknown
    low = special.betaincinv(events, total - events + 1, _TAIL) if events else 0.0
    high = special.betaincinv(most + 1, total - most, 1 - _TAIL) if most < total else 1.0
    return Interval(events / runs if runs else None, float(low), float(high))


def mean(values: Floats) -> Interval:
    """Student's interval."""
    if not len(values):
        return Interval()
    centre = math.fsum(values) / len(values)
    if len(values) == 1:
        return Interval(centre)
    half = _student(len(values)) * _standard_error(values - centre)
    return Interval(centre, centre - half, centre + half)


def rate(counts: Floats, exposures: Floats) -> Interval:
    """Events for each unit of exposure, with a gamma interval of the observed variance.

    For independent events this is the exact Poisson interval. It widens as they bunch in runs.
    """
    total, exposure = math.fsum(counts), math.fsum(exposures)
    if not exposure:
        return Interval()
    if not total:
        return Interval(0.0, 0.0, UNSEEN / exposure)
    ratio = total / exposure
    if len(counts) == 1:
        return Interval(ratio)
    spread = len(counts) * _standard_error(counts - ratio * exposures)
    spread = max(spread, min(math.sqrt(total), UNSEEN / _normal()))
    # As many independent events as would be this noisy.
    events = (total / spread * _normal() / _student(len(counts))) ** 2
    low, high = special.gammaincinv([events, events + 1], [_TAIL, 1 - _TAIL]) / events
    # Two or three runs give a low end such as 1e-70, which would only stretch a plot's axis.
    return Interval(ratio, float(ratio * low) if low > 1e-6 else 0.0, float(ratio * high))


def quantile(ordered: Floats, share: float) -> Interval:
    """Of distances, between order statistics, whatever their distribution."""
    count = len(ordered)
    if not count:
        return Interval()
    at_most = special.bdtr(np.arange(count + 1), count, share)
    low, high = np.searchsorted(at_most, [_TAIL, 1 - _TAIL]).tolist()
    padded = [0.0, *ordered.tolist(), math.inf]
    ranks = (max(1, math.ceil(share * count)), low, min(high, count) + 1)
    return Interval(*(padded[rank] if math.isfinite(padded[rank]) else None for rank in ranks))


def paired_proportions(first: Bools, second: Bools, unknown: int = 0) -> Interval:
    """The first less the second, with Bonett and Price's adjusted interval."""
    count = len(first)
    if not count:
        return Interval(None, -1.0, 1.0)
    more, fewer = int((first & ~second).sum()), int((second & ~first).sum())
    up, down = (more + 1) / (count + 2), (fewer + 1) / (count + 2)
    half = _normal() * math.sqrt((up + down - (up - down) ** 2) / (count + 2))
    known = count / (count + unknown)
    low, high = known * (up - down - half) - (1 - known), known * (up - down + half) + (1 - known)
    return Interval((more - fewer) / count, max(-1.0, low), min(1.0, high))


def paired_rates(first: tuple[Floats, Floats], second: tuple[Floats, Floats]) -> Interval:
    """The first's counts over exposures less the second's, by the delta method."""
    if not all(exposures.any() for _, exposures in (first, second)):
        return Interval()
    terms = []
    for counts, exposures in (first, second):
        ratio = math.fsum(counts) / math.fsum(exposures)
        terms.append(ratio + (counts - ratio * exposures) * len(counts) / math.fsum(exposures))
    difference, low, high = found = mean(terms[0] - terms[1])
    if difference is None or low is None or high is None:
        return found
    least = UNSEEN / min(math.fsum(first[1]), math.fsum(second[1]))
    return Interval(difference, min(low, difference - least), max(high, difference + least))


def skewed_sum(terms: Floats) -> Interval:
    """Of independent terms that are mostly 0, with Fay and Feuer's gamma interval.

    A sample that lacks the rare large terms is both too low and too steady, so the upper end
    allows for one more of the largest. Nor is it under Student's on a logarithmic scale, which
    is the higher where a few terms carry the sum.
    """
    total = math.fsum(terms)
    if not total:
        return Interval(0.0, 0.0)
    shares = terms / total
    largest = float(shares.max())
    variance = max(math.fsum(shares**2) - 1 / len(shares), (UNSEEN / _normal() / len(shares)) ** 2)
    low = variance * special.gammaincinv(1 / variance, _TAIL)
    scale = (variance + largest**2) / (1 + largest)
    high = scale * special.gammaincinv((1 + largest) / scale, 1 - _TAIL)
    few_terms_high = math.exp(_student(1 / variance + _SPARE_TERMS) * math.sqrt(variance))
    return Interval(total, float(total * low), total * max(float(high), few_terms_high))


def log_normal_range(estimate: float, relative_variance: float) -> tuple[float, float]:
    """Of the mean of a log-normal estimate, which is more often under its mean than over it."""
    variance = math.log1p(relative_variance)
    factor = math.exp(_normal() * math.sqrt(variance))
    return estimate / factor, estimate * factor * math.exp(variance / 2)


def _standard_error(residuals: Floats) -> float:
    # Exact sums, so that no figure depends on a processor's order of adding.
    return math.sqrt(math.fsum(residuals**2) / (len(residuals) - 1) / len(residuals))


def _student(count: float) -> float:
    return float(special.stdtrit(count - 1, 1 - _TAIL))


def _normal() -> float:
    return float(special.ndtri(1 - _TAIL))
