"""95% confidence intervals. Every array has one value for each run, the independent unit."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from airspace.units import Bools, Floats

CONFIDENCE = 0.95
_TAIL = (1 - CONFIDENCE) / 2
# As many events as a study can miss altogether. Runs that are all alike rule out no fewer.
_UNSEEN = -math.log(_TAIL)


class Interval(NamedTuple):
    """None where the runs cannot tell."""

    estimate: float | None = None
    low: float | None = None
    high: float | None = None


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
        return Interval(0.0, 0.0, _UNSEEN / exposure)
    ratio = total / exposure
    if len(counts) == 1:
        return Interval(ratio)
    spread = len(counts) * _standard_error(counts - ratio * exposures)
    spread = max(spread, min(math.sqrt(total), _UNSEEN / _normal()))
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
    least = _UNSEEN / min(math.fsum(first[1]), math.fsum(second[1]))
    return Interval(difference, min(low, difference - least), max(high, difference + least))


def skewed_mean(values: Floats, least_variance: float) -> Interval:
    """Of a few positive, skewed estimates: Student's interval on the logarithm of their mean.

    A sample that lacks the rare large values is both too low and too steady, so one estimate's
    variance over the squared mean is taken to be at least `least_variance`.
    """
    centre = math.fsum(values) / len(values)
    if len(values) == 1 or not centre:
        return Interval(centre, 0.0, 1.0)
    seen = _student(len(values)) * _standard_error(values - centre) / centre
    factor = math.exp(min(50, max(seen, _normal() * math.sqrt(least_variance / len(values)))))
    return Interval(centre, centre / factor, min(1.0, centre * factor))


def _standard_error(residuals: Floats) -> float:
    # Exact sums, so that no figure depends on a processor's order of adding.
    return math.sqrt(math.fsum(residuals**2) / (len(residuals) - 1) / len(residuals))


def _student(count: int) -> float:
    return float(special.stdtrit(count - 1, 1 - _TAIL))


def _normal() -> float:
    return float(special.ndtri(1 - _TAIL))
