"""Runs the searches of section 5 within their limits, and finds whom to blame when they fail."""

import functools
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers.units import SECONDS_PER_HOUR
from controllers.velocity_tuning import kernels
from controllers.velocity_tuning.options import Method, VelocityTuningOptions
from controllers.velocity_tuning.problem import Problem

# The searches that only explain or limit a failure get this part of the work limit.
_SIDE_SEARCH = 0.1
# Small problems need next to no work, and must not fail because large ones took it all.
_LEAST_SHARE = 0.05
_TRIAL_STEPS = 50_000

Kernel = Callable[[kernels.Model, kernels.State, int], tuple[int, bool]]


class FoundSpeeds(NamedTuple):
    speeds_kt: Floats | None
    """For every body, or None if no solution was found."""
    finished: bool
    """False if a limit stopped the search first."""


class _Allowance:
    """The steps for one kind of search. Wind and climbs repeat it, so later ones get fewer."""

    def __init__(self, limit: float) -> None:
        self._limit, self.spent = limit, 0

    @property
    def next_limit(self) -> float:
        return max(self._limit - self.spent / 2, _LEAST_SHARE * self._limit)


class SpeedSearch:
    """The searches for one plan."""

    def __init__(
        self, options: VelocityTuningOptions, rng: np.random.Generator, share: float = 1.0
    ) -> None:
        """`share` is the part of the work limit that the first search may use."""
        self._options, self._rng = options, rng
        limit = options.work_limit * share
        self._for_best = _Allowance(limit)
        self._for_any = _Allowance(limit * _SIDE_SEARCH)
        self._for_most = _Allowance(limit * _SIDE_SEARCH)
        limit_s = options.time_limit_s
        self._deadline_s = None if limit_s is None else time.perf_counter() + limit_s

    @property
    def steps(self) -> int:
        return self._for_best.spent + self._for_any.spent + self._for_most.spent

    def parts(self, problem: Problem) -> list[Problem]:
        if self._options.components:
            return problem.components()
        return [problem] if len(problem) else []

    def best(self, problem: Problem) -> FoundSpeeds:
        """The greatest sum of speeds, by the chosen method and sorting."""
        problem = problem.sorted_by(self._options.sorting, self._rng)
        method = self._options.method
        if method == "violated-first":
            return self._violated_first(problem, self._for_best, None, any_will_do=False)
        return self._run(problem, self._for_best, functools.partial(_count_through, method=method))

    def any(self, problem: Problem) -> FoundSpeeds:
        """Whichever solution is found first."""
        return self._violated_first(problem, self._for_any, None, any_will_do=True)

    def most(self, problem: Problem, worth: Floats | None = None) -> Floats:
        """Speeds that separate as many pairs as it finds possible, then as fast as may be.

        `worth` weighs each crossing's pair, in steps of at least a half.
        """
        range_kt = (problem.weight * (problem.high_kt - problem.low_kt))[problem.involved].sum()
        penalty = np.zeros(len(problem))
        penalty[problem.pair] = (2 * range_kt + 1) * (1.0 if worth is None else worth)
        speeds_kt, _ = self._violated_first(problem, self._for_most, penalty, any_will_do=False)
        assert speeds_kt is not None, "every pair can be given up"
        return speeds_kt

    def blame(self, problem: Problem) -> list[list[int]]:
        """Sets of bodies that have no solution among themselves, and need each member for that.

        Every hopeless pair is one. The other sets share no body with these or with each other.
        """
        hopeless = problem.bodies[~problem.usable.any(axis=1)]
        sets: list[list[int]] = np.unique(hopeless, axis=0).tolist()
        rest = problem.among(np.setdiff1d(problem.involved, hopeless))
        while self._is_unsolvable(rest):
            core = rest
            # Those with the fewest crossings go first, which tends to leave a small set.
            crossings = np.bincount(rest.bodies.ravel())[rest.involved]
            for body in rest.involved[np.argsort(crossings, kind="stable")]:
                smaller = core.take((core.bodies != body).all(axis=1))
                if self._is_unsolvable(smaller):
                    core = smaller
            sets.append(core.involved.tolist())
            rest = rest.among(np.setdiff1d(rest.involved, core.involved))
        return sets

    def _is_unsolvable(self, problem: Problem) -> bool:
        speeds_kt, finished = self.any(problem)
        return speeds_kt is None and finished

    def _violated_first(
        self, problem: Problem, work: _Allowance, penalty: Floats | None, *, any_will_do: bool
    ) -> FoundSpeeds:
        prices = np.full(len(problem), np.inf) if penalty is None else penalty

        def kernel(model: kernels.Model, state: kernels.State, steps: int) -> tuple[int, bool]:
            tree = kernels.choices(problem.pair, prices, len(state.best))
            return kernels.violated_first(model, state, steps, tree, any_will_do)

        return self._run(problem, work, kernel)

    def _run(self, problem: Problem, work: _Allowance, kernel: Kernel) -> FoundSpeeds:
        speeds_kt = problem.high_kt.copy()
        if not len(problem):
            return FoundSpeeds(speeds_kt, finished=True)
        model, involved = _compact(problem), problem.involved
        fastest = SECONDS_PER_HOUR / problem.high_kt[involved]

        def attempt(most_steps: float) -> tuple[Floats, int, bool]:
            state = kernels.start(fastest, len(problem))
            return state.best, *kernel(model, state, max(1, int(most_steps)))

        started_s, limit = time.perf_counter(), work.next_limit
        timed = self._deadline_s is not None
        paces, steps, finished = attempt(min(limit, _TRIAL_STEPS) if timed else limit)
        if self._deadline_s is not None and not finished:
            # Compiled code reads no clock, so a short trial tells how many steps there is time for.
            now_s = time.perf_counter()
            affordable = min(limit, steps * (self._deadline_s - now_s) / (now_s - started_s))
            if affordable > steps:
                paces, steps, finished = attempt(affordable)
        work.spent += steps
        if np.isnan(paces[0]):
            return FoundSpeeds(None, finished)
        slowed = paces > fastest
        speeds_kt[involved[slowed]] = SECONDS_PER_HOUR / paces[slowed]
        return FoundSpeeds(speeds_kt.clip(problem.low_kt, problem.high_kt), finished)


def _count_through(
    model: kernels.Model, state: kernels.State, limit: int, method: Method
) -> tuple[int, bool]:
    lower, upper = model.usable.reshape(-1, 2).T
    wedges, branch = 2 * np.arange(len(lower)), lower & upper
    stable, cuts = (wedges + upper)[~branch], np.zeros_like(wedges)
    cut, swap = method != "brute-force", method == "branch-cut-swap"
    return kernels.count_through(model, state, limit, stable, wedges[branch], cuts, cut, swap)


def _compact(problem: Problem) -> kernels.Model:
    involved = problem.involved
    return kernels.Model(
        SECONDS_PER_HOUR / problem.low_kt[involved],
        problem.weight[involved],
        involved.searchsorted(problem.bodies.ravel()),
        problem.usable.ravel(),
        problem.first_line.ravel(),
        problem.end_line.ravel(),
        problem.slope,
        problem.offset,
    )


@functools.cache
def load_kernels(method: Method) -> None:
    """Compiles the searches or loads them from Numba's cache, which is no part of a plan's time."""
    ones, wedges = np.ones(2), np.arange(2)
    model = kernels.Model(ones, ones, wedges, ones > 0, wedges, wedges + 1, ones, ones)
    tree = kernels.choices(wedges[:1], ones, 2)
    kernels.violated_first(model, kernels.start(ones, 1), 1, tree, True)
    if method != "violated-first":
        _count_through(model, kernels.start(ones, 1), 1, method)
