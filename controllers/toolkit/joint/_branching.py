"""Depth-first branch and bound on the side on which each pair passes."""

import math

import numpy as np

from airspace import compiling
from airspace.units import Bools, Floats, Ints
from controllers.toolkit.joint._projection import Basis, Rows
from controllers.toolkit.joint._relaxation import LIMIT_ROWS, Node, lower_bound, newton_step
from controllers.toolkit.joint.model import ROUNDING, Problem

FREE = -1
"""In place of a side, for a pair that may take either."""
# A node is not worth searching for less than this share of the cost.
_NEGLIGIBLE = 1e-6
_NOT_WORTH_A_SPLIT = 1e-4
_MOST_SPLITS = 100
_MOST_STEPS = 12
_MOST_HALVINGS = 60
_CONVERGED = 1e-6
_SIDES_PER_AIRCRAFT = 40
_CLOSED, _SEPARATED, _STRAYED = -1, -2, -3


class Tree:
    """The memory for the searches of one problem."""

    def __init__(self, problem: Problem) -> None:
        # Other layouts in memory would each be compiled anew.
        weight, *rest = problem
        self._problem = Problem._make([weight, *(np.array(one, order="C") for one in rest)])
        aircraft = len(problem.low)
        depth = min(len(problem.pairs), _SIDES_PER_AIRCRAFT * aircraft) + 1
        rows, active = LIMIT_ROWS * aircraft + depth, 2 * aircraft + 3
        self._node = Node(
            plan=np.empty((aircraft, 2)),
            turns=np.empty(aircraft, complex),
            chosen=np.empty(depth, np.intp),
            rows=Rows(np.empty((rows, 2), np.intp), np.empty((rows, 4)), np.empty(rows)),
            basis=Basis(
                active=np.empty(active, np.intp),
                multipliers=np.empty(active),
                factor=np.empty((active, active)),
                column=np.empty(active),
            ),
            forces=np.empty(aircraft, complex),
            scales=np.empty((aircraft, 5)),
            point=np.empty((aircraft, 2)),
            intervals=np.empty((_MOST_HALVINGS, 4)),
        )
        self._numbers = np.empty((depth + _MOST_SPLITS, 3 + active), np.intp)
        self._values = np.empty((depth + _MOST_SPLITS, 4 * aircraft + active))

    def search(
        self, sides: Ints, cutoff: float, work: float, *, splitting: bool = True
    ) -> tuple[Floats | None, float | None, float]:
        """Looks for the best plan that costs less than `cutoff` and keeps the given sides.

        Returns the plan if it found one, a lower bound if it finished, and the work done.
        `splitting` also divides ranges of θ where a bound needs it, which only a proof is worth.
        """
        best = self._problem.unchanged()
        self._node.plan[:], self._node.turns[:] = best, np.exp(1j * best[:, 1])
        found, bound, done = _search(
            self._problem._replace(low=self._problem.low.copy(), high=self._problem.high.copy()),
            self._node,
            sides.copy(),
            np.zeros(len(sides), bool),
            self._numbers,
            self._values,
            best,
            float(cutoff),
            float(work),
            splitting,
        )
        return best if found else None, None if bound < 0 else bound, done


@compiling.compiled
def _search(
    problem: Problem,
    node: Node,
    sides: Ints,
    taken: Bools,
    numbers: Ints,
    values: Floats,
    best: Floats,
    cutoff: float,
    work: float,
    splitting: bool,
) -> tuple[bool, float, float]:
    """`numbers` and `values` are the stack of the nodes whose second child is waiting."""
    plan, chosen, low, high = node.plan, node.chosen, problem.low, problem.high
    found, bound, done = False, math.inf, 0.0
    waiting = depth = size = int(np.intp(0))
    while done < work:
        # Nothing that turns further than this is worth finding.
        widest = math.sqrt(1.001 * cutoff / problem.heading_weight)
        for at in range(len(plan)):
            low[at, 1] = min(max(low[at, 1], -widest), high[at, 1])
            high[at, 1] = max(min(high[at, 1], widest), low[at, 1])
        outcome, depth, size, floor, effort = _settle(
            problem, node, sides, taken, depth, size, cutoff
        )
        done += effort
        cost = _cost(problem, plan)
        if outcome == _SEPARATED and cost < cutoff:
            found, cutoff = True, cost * (1 - _NEGLIGIBLE)
            for at in range(len(plan)):
                best[at, 0], best[at, 1] = plan[at, 0], plan[at, 1]
        weakest, split = -1, 0.0
        if outcome in (_SEPARATED, _STRAYED):
            floor, weakest, split = lower_bound(problem, node, size, _NEGLIGIBLE * cutoff)
            if not splitting or floor >= cutoff * (1 - _NOT_WORTH_A_SPLIT):
                weakest = -1
        if (weakest >= 0 or (outcome >= 0 and depth < len(chosen))) and waiting < len(numbers):
            numbers[waiting, 0] = outcome ^ 1 if outcome >= 0 else outcome
            numbers[waiting, 1], numbers[waiting, 2] = depth, size
            _keep(problem, node, size, numbers[waiting], values[waiting])
            if weakest >= 0:
                values[waiting, 4 * weakest + 2] = high[weakest, 1] = split
            waiting += 1
        else:
            bound = min(bound, max(floor, 0.0), 1.001 * cutoff)
            if waiting == 0:
                return found, bound, done
            waiting -= 1
            for place in range(numbers[waiting, 1], depth):
                taken[chosen[place] // 2] = False
            outcome, depth, size = numbers[waiting, 0], numbers[waiting, 1], numbers[waiting, 2]
            _restore(problem, node, size, numbers[waiting], values[waiting])
        if outcome >= 0:
            chosen[depth], taken[outcome // 2] = outcome, True
            depth += 1
    return found, -1.0, done


@compiling.step
def _settle(
    problem: Problem, node: Node, sides: Ints, taken: Bools, depth: int, size: int, cutoff: float
) -> tuple[int, int, int, float, float]:
    """Steps until a node is closed, has a pair to branch on, or has converged.

    Returns which, its depth, its active rows, a bound, and the work done.
    """
    outcome, ceiling, steps, done = _STRAYED, 1.5 * cutoff, 0, 0.0
    while steps < _MOST_STEPS:
        steps += 1
        size, value, moved = newton_step(problem, node, depth, size, ceiling)
        done += _effort(len(node.plan), len(sides), size)
        if value >= cutoff:
            tolerance = min(value - cutoff + 2 * _NEGLIGIBLE * cutoff, cutoff) / 8
            floor = lower_bound(problem, node, size, tolerance)[0]
            if floor >= cutoff:
                return _CLOSED, depth, size, floor, done
            if value >= ceiling:
                ceiling = min(2 * ceiling, 10 * cutoff)
            if steps == 1:
                continue
        before = depth
        outcome, depth = _inspect(problem, node, sides, taken, depth)
        if depth > before:
            steps = 0
        elif outcome >= 0 or (outcome == _SEPARATED and moved < _CONVERGED):
            break
    return outcome, depth, size, 0.0, done


@compiling.step
def _cost(problem: Problem, plan: Floats) -> float:
    weight, cost = problem.heading_weight, 0.0
    for at in range(len(plan)):
        cost += (1 - weight) * (plan[at, 0] - 1) ** 2 + weight * plan[at, 1] ** 2
    return cost


@compiling.step
def _effort(aircraft: int, pairs: int, size: int) -> float:
    """The work of one step, in units that take about as long whatever the problem's size."""
    return 0.1 + aircraft / 60 + pairs / 2000 + size**2 / 3000 + size**3 / 400_000


@compiling.step
def _inspect(
    problem: Problem, node: Node, sides: Ints, taken: Bools, depth: int
) -> tuple[int, int]:
    """Chooses the side to branch on, as 2 · pair + side, or says why there is none.

    A pair that has only one side, and is not on it, is added to the chosen ones at once.
    """
    _, _, _, pairs, normals, offsets = problem
    plan, turns, chosen = node.plan, node.turns, node.chosen
    outcome, most = _SEPARATED, 0.0
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        first, second = turns[one].conjugate(), turns[other].conjugate()
        left = plan[one, 0] * (normals[pair, 0, 0] * first).real - offsets[pair, 0]
        left += plan[other, 0] * (normals[pair, 0, 1] * second).real
        if left >= -ROUNDING:
            continue
        right = plan[one, 0] * (normals[pair, 1, 0] * first).real - offsets[pair, 1]
        right += plan[other, 0] * (normals[pair, 1, 1] * second).real
        if right >= -ROUNDING:
            continue
        if outcome == _SEPARATED:
            outcome = _STRAYED
        if taken[pair]:
            continue
        if sides[pair] != FREE and depth < len(chosen):
            chosen[depth], taken[pair] = 2 * pair + sides[pair], True
            depth += 1
        elif -max(left, right) > most:
            outcome, most = 2 * pair + (right > left), -max(left, right)
    return outcome, depth


@compiling.step
def _keep(problem: Problem, node: Node, size: int, numbers: Ints, values: Floats) -> None:
    plan, active, multipliers = node.plan, node.basis.active, node.basis.multipliers
    for at in range(len(plan)):
        values[4 * at], values[4 * at + 1] = plan[at, 0], plan[at, 1]
        values[4 * at + 2], values[4 * at + 3] = problem.low[at, 1], problem.high[at, 1]
    for at in range(size):
        numbers[3 + at], values[4 * len(plan) + at] = active[at], multipliers[at]


@compiling.step
def _restore(problem: Problem, node: Node, size: int, numbers: Ints, values: Floats) -> None:
    plan, active, multipliers = node.plan, node.basis.active, node.basis.multipliers
    for at in range(len(plan)):
        plan[at, 0], plan[at, 1] = values[4 * at], values[4 * at + 1]
        problem.low[at, 1], problem.high[at, 1] = values[4 * at + 2], values[4 * at + 3]
        node.turns[at] = complex(math.cos(plan[at, 1]), math.sin(plan[at, 1]))
    for at in range(size):
        active[at], multipliers[at] = numbers[3 + at], values[4 * len(plan) + at]
