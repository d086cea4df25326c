"""Finds the best plan for a `Problem`, and a lower bound, within a limit on work."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from airspace.units import Floats, Ints
from controllers.toolkit.joint.model import Problem

PROVEN_GAP = 1e-3
_FIRST_TRY = 3000.0
_NEIGHBOURHOOD_WORK = 400.0
# Improving stops after this many neighbourhoods in vain for each aircraft.
_PATIENCE = 4
# The work rises so steeply with the cutoff that a larger step may never finish.
_MOST_GROWTH = 1.2


@dataclass
class Budget:
    """The work that is left. A unit is about one Newton step for 30 aircraft."""

    left: float


class Answer(NamedTuple):
    """With no plan the cost is infinite, and so is the bound if it is proven that there is none."""

    plan: Floats | None
    cost: float
    bound: float

    @property
    def proven(self) -> bool:
        return self.bound >= self.cost * (1 - PROVEN_GAP)


_NOTHING = Answer(None, math.inf, 0.0)
NO_PLAN = Answer(None, math.inf, math.inf)


def connected(count: int, pairs: Ints) -> list[Ints]:
    """The sets of two or more that the pairs link, smallest first."""
    links = coo_array((np.ones(len(pairs)), tuple(pairs.T)), shape=(count, count))
    _, labels = connected_components(links, directed=False)
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels[pairs])]
    return sorted(groups, key=len)


def good_plan(problem: Problem, budget: Budget, work: float) -> Answer:
    """Spends about `work` of the budget at most, and none on a proof that does not come easily."""
    allowance = Budget(work)
    answer = _in_parts(problem, allowance) or _Search(problem, allowance).good()
    budget.left -= work - allowance.left
    return answer


def best_plan(problem: Problem, known: Answer, budget: Budget, work: float) -> Answer:
    """Goes on from a known answer: better plans, and then rising bounds until they meet."""
    allowance = Budget(work)
    search = _Search(problem, allowance, known)
    search.improve(work / 2)
    search.raise_bound()
    budget.left -= work - allowance.left
    return search.best


def plan_like(problem: Problem, plan: Floats, budget: Budget) -> Floats | None:
    """The best plan in which the pairs pass as they do in another."""
    return plan_with_sides(problem, problem.room(plan).argmax(axis=1), budget)


def plan_with_sides(problem: Problem, sides: Ints, budget: Budget) -> Floats | None:
    search = _Search(problem, budget)
    search.explore(sides, math.inf, _NEIGHBOURHOOD_WORK)
    return search.best.plan


def _in_parts(problem: Problem, budget: Budget) -> Answer | None:
    """Solves each cluster alone, and joins those whose plans meet. None if one of them is hard.

    One tree for them all would be as large as the product of theirs.
    """
    plan = problem.unchanged()
    linked = problem.conflicts(plan)
    solved: dict[bytes, Answer] = {}
    while True:
        slack = 0.0
        for members in connected(len(plan), problem.pairs[linked]):
            key = members.tobytes()
            if key not in solved:
                solved[key] = _Search(problem.among(members), budget).quick()
            part = solved[key]
            if not part.proven:
                return None
            if part.plan is None:
                return part
            plan[members] = part.plan
            slack += part.cost - part.bound
        meeting = problem.conflicts(plan) & ~linked
        if not meeting.any():
            return Answer(plan, problem.cost(plan), problem.cost(plan) - slack)
        linked |= meeting


class _Search:
    def __init__(self, problem: Problem, budget: Budget, known: Answer = _NOTHING) -> None:
        # Numba is loaded only now.
        from controllers.toolkit.joint._branching import FREE, Tree

        self._problem, self._budget, self._tree = problem, budget, Tree(problem)
        self._reachable = problem.reachable()
        self._sides = np.where(self._reachable.all(axis=1), FREE, self._reachable.argmax(axis=1))
        self._too_much = 1.01 * problem.greatest_cost() + 1e-12
        self.best = known

    def quick(self) -> Answer:
        if not self._reachable.any(axis=1).all():
            return NO_PLAN
        self._prove(math.inf, min(_FIRST_TRY, self._budget.left / 8))
        return self.best

    def good(self) -> Answer:
        self.best = self.quick()
        for side in () if self.best.proven else (0, 1):
            # If every pair passes the same way round, even a crowd has room.
            everyone = np.where(self._sides < 0, side, self._sides)
            self.explore(everyone, math.inf, self._budget.left / 4)
        if self.best.plan is None and not self.best.proven:
            self._prove(math.inf, self._budget.left / 2)
        self.improve(self._budget.left)
        return self.best

    def explore(self, sides: Ints, cutoff: float, work: float) -> float | None:
        """Keeps a better plan with these sides, and returns a bound for them if it finishes."""
        cutoff = min(cutoff, self.best.cost * (1 - 1e-6), self._too_much)
        plan, bound, done = self._tree.search(sides, cutoff, work, splitting=sides is self._sides)
        self._budget.left -= done
        if plan is not None:
            self.best = self.best._replace(plan=plan, cost=self._problem.cost(plan))
        return bound

    def _prove(self, cutoff: float, work: float) -> bool:
        bound = self.explore(self._sides, cutoff, work)
        if bound is not None:
            bound = math.inf if bound >= self._too_much else bound
            self.best = self.best._replace(bound=min(max(self.best.bound, bound), self.best.cost))
        return bound is not None

    def improve(self, work: float) -> None:
        """Lets a few aircraft at a time choose their sides again, and holds all the others'."""
        problem, aircraft = self._problem, len(self._problem.low)
        random = np.random.default_rng(0)
        stop, in_vain, count = self._budget.left - work, 0, 3
        while self._budget.left > stop and in_vain < _PATIENCE * aircraft:
            plan, cost, _ = self.best
            if plan is None or self.best.proven:
                return
            # An aircraft that is moved a lot has the most to gain.
            moved = np.hypot(plan[:, 0] - 1, plan[:, 1]) + 1e-9
            freed = random.choice(
                aircraft, min(count, aircraft), replace=False, p=moved / moved.sum()
            )
            free = np.isin(problem.pairs, freed).any(axis=1)
            sides = np.where(free, self._sides, problem.room(plan).argmax(axis=1))
            finished = self.explore(sides, math.inf, _NEIGHBOURHOOD_WORK) is not None
            count = min(max(count + (1 if finished else -1), 1), aircraft)
            in_vain = 0 if self.best.cost < cost else in_vain + 1

    def raise_bound(self) -> None:
        """A search that is cut short proves nothing, so it finishes several with rising cutoffs."""
        cutoff, growth, last_work = min(self.best.cost, self._too_much) / 64, _MOST_GROWTH, math.inf
        while not self.best.proven and self._budget.left > 0:
            before = self._budget.left
            if not self._prove(cutoff, before) or cutoff >= self.best.cost:
                return
            work = before - self._budget.left
            if work > _NEIGHBOURHOOD_WORK:
                # Each search should take about four times as long as the last.
                wanted = min(4.0, max(0.7 * self._budget.left / work, 1.2))
                growth **= math.log(wanted) / math.log(max(work / last_work, 2.0))
                growth = min(max(growth, 1.02), _MOST_GROWTH)
            cutoff, last_work = growth * max(cutoff, self.best.bound), max(work, 1.0)
            if cutoff > 0.9 * self.best.cost:
                cutoff = self.best.cost
