"""Subset simulation (Au and Beck) on the least separation.

A small chance is a product of larger ones: that the least separation is under a first threshold,
that it is then under a second, and so on down to the minimum. Each level's runs are bred from the
closest tenth of the level before, by moves that leave the distribution of the errors as it is.
Runs within a search are related, so the error is judged from several independent searches.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from simulator.core.draws import MOST_MOVES, Move
from simulator.montecarlo import intervals
from simulator.montecarlo.intervals import Interval
from simulator.montecarlo.runs import Run, Task, derived_seed

FEWEST_RUNS = 2000

_KEPT_SHARE = 0.1
_SMALLEST_LEVEL, _LARGEST_LEVEL = 100, 1000
_SMALLEST_CHANCE = 1e-14
_FIRST_STEP, _SMALLEST_STEP = 0.6, 0.01
_WANTED_ACCEPTANCE = 0.4
# The relative variance of one level's share, times its runs. Independent runs would give the
# binomial's, and related ones give about three times that even on a Gaussian tail.
_LEVEL_VARIANCE = 3 * (1 - _KEPT_SHARE) / _KEPT_SHARE


class SubsetSearch(NamedTuple):
    chance: float
    """Of a loss if `reached`, and else of the last threshold, which bounds it."""
    reached: bool
    thresholds_nm: tuple[float, ...]


class RareEvents:
    """Searches one case again and again, within a budget of runs."""

    def __init__(
        self, case: int, seed: int, budget: int, fly: Callable[[Sequence[Task]], list[Run]]
    ) -> None:
        self._case, self._seed, self._budget, self._fly = case, seed, budget, fly
        self.level_size = level_size(budget)
        self.searches: list[SubsetSearch] = []
        self.runs: list[Run] = []

    def search(self) -> bool:
        """Adds a search, if the budget surely has room for one."""
        levels = max((len(one.thresholds_nm) for one in self.searches), default=-2) + 2
        if len(self.runs) + levels * self.level_size > self._budget:
            return False
        first = len(self.searches) * self.level_size
        level = self._flown(
            [(derived_seed(self._seed, first + n), "") for n in range(self.level_size)]
        )
        chance, step = 1.0, _FIRST_STEP
        thresholds_nm: list[float] = []
        while True:
            losses = sum(map(_is_loss, level))
            threshold_nm = _threshold_nm(level)
            closest = [run for run in level if _score(run) < threshold_nm]
            spent = len(self.runs) + self.level_size - len(closest) > self._budget
            longest = self.level_size // max(1, len(closest)) + max(
                one.task.moves.count(":") for one in level
            )
            too_deep = chance < _SMALLEST_CHANCE or longest > MOST_MOVES
            if losses >= len(closest) or spent or too_deep:
                chance *= losses / len(level) if losses else 1.0
                self.searches.append(SubsetSearch(chance, bool(losses), tuple(thresholds_nm)))
                return True
            chance *= len(closest) / len(level)
            thresholds_nm.append(threshold_nm)
            level, step = self._bred(closest, threshold_nm, step)

    def probability(self) -> Interval:
        levels = sum(len(one.thresholds_nm) for one in self.searches) / len(self.searches)
        # The levels' errors multiply, so their product is about log-normal.
        variance = math.expm1(levels * _LEVEL_VARIANCE / self.level_size)
        chances = np.array([one.chance for one in self.searches])
        found = intervals.skewed_mean(chances * [one.reached for one in self.searches], variance)
        bound = intervals.skewed_mean(chances, variance)
        # The first level of each search is plain sampling, whose exact interval also holds.
        plain = [run for run in self.runs if not run.task.moves]
        sampled = intervals.proportion(sum(map(_is_loss, plain)), len(plain))
        if not any(one.thresholds_nm for one in self.searches):
            return sampled
        high = max(found.estimate or 0.0, min(bound.high or 1.0, sampled.high or 1.0))
        return found._replace(high=high)

    def _bred(
        self, parents: list[Run], threshold_nm: float, step: float
    ) -> tuple[list[Run], float]:
        """A Markov chain from each parent, which moves only to runs under the threshold."""
        level, chains = list(parents), list(parents)
        while room := self.level_size - len(level):
            if room < len(chains):
                # Picked blindly, since related runs stand side by side.
                rng = np.random.default_rng(derived_seed(self._seed, len(self.runs), 2))
                chains = [chains[index] for index in rng.permutation(len(chains))[:room]]
            proposals = []
            for number, (task, _) in enumerate(chains, start=len(self.runs)):
                move = Move(derived_seed(self._seed, number, 1) >> 8, step)
                proposals.append((task.seed, f"{task.moves},{move}".lstrip(",")))
            tried = self._flown(proposals)
            accepted = [_score(run) < threshold_nm for run in tried]
            chains = [
                new if ok else old for old, new, ok in zip(chains, tried, accepted, strict=True)
            ]
            level += chains
            step *= math.exp((sum(accepted) - _WANTED_ACCEPTANCE * len(tried)) / (len(tried) + 10))
            step = round(min(1.0, max(_SMALLEST_STEP, step)), 3)
        return level, step

    def _flown(self, draws: Sequence[tuple[int, str]]) -> list[Run]:
        numbered = enumerate(draws, start=len(self.runs))
        runs = self._fly([Task(self._case, number, *draw) for number, draw in numbered])
        self.runs += runs
        return runs


def level_size(budget: int) -> int:
    """Leaves room for about fifteen searches of a chance near 1e-7."""
    return max(_SMALLEST_LEVEL, min(budget // 1000 * 10, _LARGEST_LEVEL))


def _is_loss(run: Run) -> bool:
    """A run that failed may have been one."""
    return run.outcome.failed or run.outcome.losses_of_separation > 0


def _score(run: Run) -> float:
    return 0.0 if _is_loss(run) else run.outcome.least_nm


def _threshold_nm(level: Sequence[Run]) -> float:
    """What the closest tenth is under. Ties make it fewer or more, and all alike make it none."""
    scores = sorted(map(_score, level))
    return next((one for one in scores[round(_KEPT_SHARE * len(level)) :] if one > scores[0]), 0.0)
