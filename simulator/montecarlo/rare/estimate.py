"""What a search adds up to: the risk, its interval, who carries it, and what is in doubt."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from functools import cached_property
from typing import Literal, TypeVar

import numpy as np

from airspace.units import Floats
from simulator.montecarlo import intervals
from simulator.montecarlo.intervals import UNSEEN, Interval
from simulator.montecarlo.rare.descent import SMALLEST_CHANCE, Descent, Trail
from simulator.montecarlo.rare.groups import Way
from simulator.montecarlo.rare.search import RareEvents

Measure = Literal["chance", "events"]
Key = TypeVar("Key", bound=Hashable)

_FEWEST_ROOTS = 8
_NOTABLE_SHARE = 0.5
# A given sudden cause that is expected in fewer runs than this may well go unseen.
_FEWEST_TRIES = 3


class Estimate:
    """`has_generator` says that each seed has traffic of its own, which no move changes."""

    def __init__(self, search: RareEvents, *, has_generator: bool = False) -> None:
        self.search, self._has_generator = search, has_generator
        runs = sum(descent.runs for descent in search.descents)
        self._descents = [(descent.runs / runs, descent) for descent in search.descents]
        self.independent_runs = sum(descent.roots for descent in search.descents)
        self.unseen = min(1.0, UNSEEN / self.independent_runs)
        """The chance that is left for a way to the event which gives no sign of itself."""

    @cached_property
    def probability(self) -> Interval:
        """Of at least one event in a run."""
        found = self._interval("chance")
        return Interval(*(min(1.0, value or 0.0) for value in found))

    @cached_property
    def events(self) -> Interval:
        """The mean number of pairs that have it in a run."""
        return self._interval("events")

    @cached_property
    def events_met(self) -> Interval:
        """The same by the ways that the search met, with no allowance for any other."""
        return _sampled(self._descents, "events")

    def shares(self, key: Callable[[Way], Key]) -> list[tuple[Key, float]]:
        """Of the number of events, the greatest first."""
        sums: dict[Key, float] = defaultdict(float)
        for weight, descent in self._descents:
            for term in descent.terms:
                sums[key(term.way)] += weight * term.events
        total = math.fsum(sums.values())
        shares = [(name, value / total) for name, value in sums.items() if value]
        return sorted(shares, key=lambda item: -item[1])

    def doubts(self) -> Iterator[str]:
        """Each reason for which the interval is wider than the runs alone would make it."""
        by_root = _by_root(self._descents, "events")
        total = math.fsum(by_root)
        if not total:
            yield "the search met no event, so it gives only an upper bound"
        elif _FEWEST_ROOTS * math.fsum((by_root / total) ** 2) > 1:
            yield "the estimate rests on a few independent runs; give it more runs"
        for ending, what in (("stalled", "could come no closer"), ("cut short", "ran out of runs")):
            open_ones = [(w, trail) for w, trail in self._trails() if trail.ending == ending]
            if math.fsum(w * trail.safe_bound for w, trail in open_ones) > _NOTABLE_SHARE * total:
                widest = max((trail for _, trail in open_ones), key=lambda one: one.safe_bound)
                where = _named(widest.nearest)
                yield f"the search {what} for {where}; the upper bound allows for it"
        if self._scout_disagrees():
            yield "the scouting runs found more risk than the rest; the upper bound allows for it"
        yield from self._blind_spots

    @cached_property
    def _blind_spots(self) -> dict[str, float]:
        """The reasons to expect ways that gave no sign, each with a bound on their chance."""
        bounds = {}
        if self._has_generator:
            why = (
                "the search cannot steer a generator's traffic, so the upper bound allows for "
                f"traffic that none of its {self.independent_runs:,} independent runs drew"
            )
            bounds[why] = self.unseen
        found = (run.outcome.findings for run in self.search.runs if not run.task.moves)
        untried = [
            stroke.chance / stroke.chance_in_a_search
            for stroke in {stroke for one in found if one for stroke in one.strokes}
            if self.independent_runs * stroke.chance_in_a_search < _FEWEST_TRIES
        ]
        if untried:
            why = (
                "the runs are too few to try every sudden cause on every pair; the upper "
                "bound allows for those that were not tried"
            )
            bounds[why] = self.unseen * max(untried)
        return bounds

    def _interval(self, measure: Measure) -> Interval:
        estimate, low, high = _sampled(self._descents, measure)
        assert estimate is not None and high is not None
        for weight, trail in self._trails():
            high += weight * (trail.safe_bound if self._is_open(trail) else trail.bound)
        if self.search.scout and self._scout_disagrees():
            high = max(high, _sampled([(1.0, self.search.scout)], measure).high or 0.0)
        heaviest_followed = any(
            group.band == 0 and trail.bound
            for _, descent in self._descents
            for group, trail in descent.trails.items()
        )
        high += max(
            [*self._blind_spots.values(), 0.0 if estimate or heaviest_followed else self.unseen]
        )
        return Interval(estimate, low, high if estimate else max(high, SMALLEST_CHANCE))

    def _is_open(self, trail: Trail) -> bool:
        """Whether its bound may be all that is known of the risk."""
        return trail.ending != "negligible" or not any(one.terms for _, one in self._descents)

    def _trails(self) -> Iterator[tuple[float, Trail]]:
        for weight, descent in self._descents:
            for trail in descent.trails.values():
                yield weight, trail

    def _scout_disagrees(self) -> bool:
        if not self.search.scout:
            return False
        scouted = _sampled([(1.0, self.search.scout)], "events")
        return (scouted.low or 0.0) > (self.events_met.high or 0.0)


def _sampled(descents: Sequence[tuple[float, Descent]], measure: Measure) -> Interval:
    """From the spread between the roots, but no narrower than the levels' own errors allow."""
    found = intervals.skewed_sum(_by_root(descents, measure))
    total, low, high = (value or 0.0 for value in found)
    if not total:
        return Interval(0.0, 0.0, 0.0)
    variance = math.fsum(
        (weight * getattr(trail, measure) / total) ** 2 * math.expm1(min(50, trail.log_variance))
        for weight, descent in descents
        for trail in descent.trails.values()
    )
    least_low, least_high = intervals.log_normal_range(total, variance)
    return Interval(total, min(low, least_low), max(high, least_high))


def _by_root(descents: Sequence[tuple[float, Descent]], measure: Measure) -> Floats:
    """What each independent run has added, with all that were bred from it."""
    parts = []
    for weight, descent in descents:
        sums = [0.0] * descent.roots
        for term in descent.terms:
            sums[term.root] += weight * getattr(term, measure)
        parts += sums
    return np.array(parts)


def _named(way: Way) -> str:
    return f"{way.first}/{way.second} with {way.cause}" if way.first else f"pairs with {way.cause}"
