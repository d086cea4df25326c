"""The thesis's problem (section 2.1): one speed for each body, with the greatest sum."""

import math
from collections.abc import Iterator

import numpy as np

from airspace.units import Floats
from controllers import Picture, SetSpeed
from controllers.geometry import CORRECTION_MARGIN_NM, MOST_CORRECTIONS, keeps_cleared_speed
from controllers.velocity_tuning.legs import Bodies
from controllers.velocity_tuning.options import Callsigns
from controllers.velocity_tuning.problem import Problem
from controllers.velocity_tuning.search import Search
from controllers.velocity_tuning.tuning import Pair, Tuning, is_among, pinned, separable
from controllers.velocity_tuning.wedges import find_crossings, near_regions, no_nearer_than_at_start

_SETTLED_KT = 0.02


def tune(picture: Picture, priorities: Callsigns, search: Search) -> Tuning:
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
        tuning = min(rounds, key=lambda one: (one[0], -one[1].speeds_kt.sum()))[1]
        tuning.in_wind = True
    # No model is needed for two that have no choice.
    free = tuning.problem.low_kt < tuning.problem.high_kt
    fixed = [picture.aircraft[body] for body in np.flatnonzero(~free)]
    if len(fixed) > 1:
        pairs = {one.pair for one in picture.limited_to(fixed).conflicts(everywhere=True)}
        tuning.blamed += sorted(sorted(map(picture.index, pair)) for pair in pairs)
    return tuning


def _rounds_in_wind(
    picture: Picture, priorities: Callsigns, search: Search
) -> Iterator[tuple[int, Tuning]]:
    """Tunings, each modelled at the speeds of the last, with the number of conflicts left."""
    before_kt = picture.arrays.cleared_speed_kt
    for done in range(2 * MOST_CORRECTIONS):
        # Speeds that will not settle get a growing margin.
        late = max(0, done + 1 - MOST_CORRECTIONS)
        tuning = _tune(picture, priorities, search, CORRECTION_MARGIN_NM * 2**late)
        picture = _flying(picture, tuning.speeds_kt)
        left = len(_left(picture))
        yield left, tuning
        if np.abs(tuning.speeds_kt - before_kt).max() < _SETTLED_KT or (late and not left):
            return
        before_kt = tuning.speeds_kt


def _tune(picture: Picture, priorities: Callsigns, search: Search, margin_nm: float) -> Tuning:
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


def _decide(part: Problem, tuning: Tuning, search: Search) -> None:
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
