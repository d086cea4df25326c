"""A tuning, and the steps that a single plan and a replan share."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from airspace.units import Bools, Floats, Ints
from controllers import Picture
from controllers.velocity_tuning.problem import Problem
from controllers.velocity_tuning.search import Search
from controllers.velocity_tuning.wedges import Crossings

Pair = tuple[str, str]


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


def separable(part: Problem, search: Search) -> Problem:
    """An unsolvable part without its hopeless pairs, nor any priority that costs a separation."""
    part = part.take(~part.of_pairs_without(part.unpinned().usable))
    held = part.unpinned()
    for pair in np.unique(part.pair[part.barred.any(axis=1)]):
        its_own = part.pair == pair
        trial = replace(held, barred=held.barred | (part.barred & its_own[:, None]))
        if search.any(trial.connected_to(its_own)).speeds_kt is not None:
            held = trial
    return held
