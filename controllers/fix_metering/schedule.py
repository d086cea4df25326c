"""Solves a problem group by group, and finds the shortfall of one that has no solution."""

from dataclasses import dataclass, replace

import numpy as np

from airspace.units import Floats
from controllers.fix_metering.objectives import Deviation, Objective
from controllers.fix_metering.problem import TOLERANCE_S, Problem
from controllers.fix_metering.search import BranchAndBound, LenientBranchAndBound


@dataclass
class Schedule:
    paces: Floats
    holding_s: Floats
    """The delay that each aircraft needs on top of its slowest speed."""
    complete: bool = True
    """Whether the paces meet every constraint that is within reach on its own."""
    impossible: bool = False
    """Whether it is proven that no paces meet every constraint."""
    hopeless: int = 0
    """The conflicts that no speeds resolve, even on their own."""
    proven: bool = True
    nodes: int = 0


def schedule(
    problem: Problem, objective: type[Objective], node_limit: int, *, lenient: bool = True
) -> Schedule:
    """Aircraft that are bound for no restriction then come as near their filed speeds as can be.

    Unless it is `lenient`, it ends as soon as it finds no solution, and its paces are of no use.
    """
    result = Schedule(problem.filed.copy(), np.zeros(len(problem.low)))
    solvable = problem.without_hopeless()
    result.hopeless = len(problem.choices) - len(solvable.choices)
    result.impossible = result.hopeless > 0
    for members, group in solvable.groups():
        if not lenient and (result.impossible or not result.complete):
            break
        result.paces[members], result.holding_s[members] = _solve(
            group, objective, node_limit, result, lenient
        )
    return result


def _solve(
    problem: Problem, objective: type[Objective], node_limit: int, tally: Schedule, lenient: bool
) -> tuple[Floats, Floats]:
    def run(
        search: BranchAndBound, limit: int, start: Floats | None = None
    ) -> tuple[Floats | None, bool]:
        found = search.run(limit, start)
        tally.nodes += found.nodes
        return found.paces, found.proven

    metered = problem.distance_nm > 0
    objective = objective if metered.any() else Deviation
    holding_s = np.zeros(len(metered))
    # The searches that only make the best of things have weak bounds, and seldom end.
    brief = node_limit // 10
    paces, proven = run(BranchAndBound(objective(problem)), node_limit)
    if paces is None:
        tally.impossible |= proven
        if not lenient:
            tally.complete = False
            return problem.high, holding_s
        waiting, proven = run(LenientBranchAndBound(problem), brief)
        if waiting is None:
            waiting, proven = problem.high, False
        paces = np.minimum(waiting, problem.high)
        holding_s = problem.distance_nm * (waiting - paces)
        broken = problem.slack_s(paces, paces).max(axis=1) < -TOLERANCE_S
        tally.complete &= not (broken.any() or holding_s.any())
        if (broken & ~problem.spacing).any():
            # Those who must wait bunch up at their slowest, and separation comes before spacing.
            apart, _ = run(BranchAndBound(Deviation(problem.separation_near(paces))), brief)
            paces = paces if apart is None else apart
        problem = problem.eased(paces)
        eased, _ = run(BranchAndBound(objective(problem)), brief // 4, paces)
        paces = paces if eased is None else eased
    tally.proven &= proven
    if objective is not Deviation and not metered.all():
        low, high = (np.where(metered, paces, bound) for bound in (problem.low, problem.high))
        calm, _ = run(BranchAndBound(Deviation(replace(problem, low=low, high=high))), brief, paces)
        paces = paces if calm is None else calm
    return paces, holding_s
