"""The thesis's problem (section 2.1): one speed for each body, with the greatest sum.

A replan shares the result, a `Tuning`, and the steps that deal with priorities.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from airspace.units import Bools, Floats, Ints
from controllers import Picture, SetSpeed
from controllers.geometry import CORRECTION_MARGIN_NM, MOST_CORRECTIONS, keeps_cleared_speed
from controllers.velocity_tuning.legs import Bodies
from controllers.velocity_tuning.options import Callsigns
from controllers.velocity_tuning.problem import Problem
from controllers.velocity_tuning.search import SpeedSearch
from controllers.velocity_tuning.wedges import (
    Crossings,
    find_crossings,
    near_regions,
    no_nearer_than_at_start,
)

Pair = tuple[str, str]

_SETTLED_KT = 0.02


@dataclass
class Tuning:
    """Speeds for all aircraft of a picture, and how they came about."""

    crossings: Crossings
    problem: Problem
    """The crossings that were decided, with the pinned priorities."""
    speeds_kt: Floats
    parts: int = 0
    blamed: list[list[int]] = field(default_factory=list)
    """Sets of bodies that no speeds separate."""
    solved: bool = True
    """Whether the speeds meet every crossing and priority."""
    finished: bool = True
    """False if a limit stopped a search."""
    in_wind: bool = False
    """Whether ground speeds fail to follow the cleared speeds, so that nothing is proven."""


def is_among(picture: Picture, bodies: Ints, pairs: Iterable[Pair]) -> Bools:
    """For rows of two bodies, the lower first, whether each is one of these pairs of callsigns."""
    count = len(picture.aircraft)
    known = [sorted(map(picture.index, pair)) for pair in pairs]
    return np.isin(bodies @ [count, 1], [i * count + j for i, j in known])


def pinned(problem: Problem, picture: Picture, priorities: Iterable[Pair]) -> Problem:
    """The problem without the wedges that go against a priority."""
    barred = np.zeros_like(problem.barred)
    for first, second in priorities:
        if first in picture and second in picture:
            second_ahead = problem.bodies == picture.index(second)
            barred |= second_ahead & (problem.bodies[:, ::-1] == picture.index(first))
    return replace(problem, barred=barred)


def separable(part: Problem, search: SpeedSearch) -> Problem:
    """An unsolvable part without its hopeless pairs, nor any priority that costs a separation."""
    part = part.take(~part.of_pairs_without(part.unpinned().usable))
    held = part.unpinned()
    for pair in np.unique(part.pair[part.barred.any(axis=1)]):
        its_own = part.pair == pair
        trial = replace(held, barred=held.barred | (part.barred & its_own[:, None]))
        if search.any(trial.connected_to(its_own)).speeds_kt is not None:
            held = trial
    return held


class _Round(NamedTuple):
    conflicts: int
    tuning: Tuning


def tune_once(picture: Picture, priorities: Callsigns, search: SpeedSearch) -> Tuning:
    """The speeds of a single plan."""
    # A body has one speed, which takes the place of any that its legs plan.
    steady = picture.what_if(
        SetSpeed(one.callsign, one.max_speed_kt)
        for one in picture
        if one.movable and not keeps_cleared_speed(one)
    )
    if all(keeps_cleared_speed(one) for one in steady if one.movable):
        tuning = _tune(steady, priorities, search, 0.0)
    else:
        rounds = _rounds_in_wind(steady, priorities, search)
        tuning = min(rounds, key=lambda one: (one.conflicts, -one.tuning.speeds_kt.sum())).tuning
        tuning.in_wind = True
    # No model is needed for two that have no choice.
    free = tuning.problem.low_kt < tuning.problem.high_kt
    fixed = [picture.aircraft[body] for body in np.flatnonzero(~free)]
    if len(fixed) > 1:
        pairs = {one.pair for one in picture.limited_to(fixed).conflicts(everywhere=True)}
        tuning.blamed += sorted(sorted(map(picture.index, pair)) for pair in pairs)
    return tuning


def _rounds_in_wind(
    picture: Picture, priorities: Callsigns, search: SpeedSearch
) -> Iterator[_Round]:
    """Tunings, each modelled at the speeds of the last, with the number of conflicts left."""
    before_kt = picture.arrays.cleared_speed_kt
    for done in range(2 * MOST_CORRECTIONS):
        # Speeds that will not settle get a growing margin.
        late = max(0, done + 1 - MOST_CORRECTIONS)
        tuning = _tune(picture, priorities, search, CORRECTION_MARGIN_NM * 2**late)
        picture = _flying(picture, tuning.speeds_kt)
        left = len(_left(picture))
        yield _Round(left, tuning)
        if np.abs(tuning.speeds_kt - before_kt).max() < _SETTLED_KT or (late and not left):
            return
        before_kt = tuning.speeds_kt


def _tune(picture: Picture, priorities: Callsigns, search: SpeedSearch, margin_nm: float) -> Tuning:
    bodies = Bodies.of(picture.aircraft, math.inf, {})
    regions = near_regions(bodies, picture.minima.widened(margin_nm))
    if margin_nm:
        regions = no_nearer_than_at_start(bodies, regions, picture.minima)
    crossings = find_crossings(bodies, regions, picture.minima)
    whole = pinned(crossings.problem, picture, priorities)
    # A crossing that a climb may make harmless is left out until the probe finds a loss there.
    left_out = crossings.cautious & ~whole.barred.any(axis=1)
    while True:
        tuning = Tuning(crossings, whole.take(~left_out), whole.high_kt.copy())
        for part in search.parts(tuning.problem):
            _decide(part, tuning, search)
        lost = _left(_flying(picture, tuning.speeds_kt)) if left_out.any() else ()
        needed = left_out & is_among(picture, whole.bodies, lost)
        if not needed.any():
            return tuning
        left_out &= ~needed


def _decide(part: Problem, tuning: Tuning, search: SpeedSearch) -> None:
    speeds_kt, finished = search.best(part)
    if speeds_kt is None:
        blamed = search.blame(part)
        tuning.blamed += blamed
        tuning.solved &= not (finished or blamed)
        speeds_kt = part.high_kt.copy()
        for rest in separable(part, search).components():
            speeds_kt[rest.involved] = search.most(rest)[rest.involved]
    tuning.speeds_kt[part.involved] = speeds_kt[part.involved]
    tuning.finished &= finished
    tuning.parts += 1


def _flying(picture: Picture, speeds_kt: Floats) -> Picture:
    both = zip(picture, speeds_kt.tolist(), strict=True)
    return picture.what_if(SetSpeed(one.callsign, speed) for one, speed in both if one.movable)


def _left(picture: Picture) -> set[Pair]:
    return {conflict.pair for conflict in picture.conflicts()}
