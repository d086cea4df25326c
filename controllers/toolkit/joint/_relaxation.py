"""One node of the search: the cheapest plan that keeps the sides chosen so far, and a bound on it.

The plan comes from Newton steps in (q, θ), where the cost is quadratic and the limits are a box.
The bound is Lagrange's. For any multipliers it splits into one small problem for each aircraft,
which is minimised globally. So it holds although the least speed is not convex, for any weight,
and whether or not the steps have converged. Where it falls short, a narrower range of θ mends it.
"""

import math
from typing import NamedTuple

from airspace import compiling
from airspace.units import Floats, Ints
from controllers.toolkit.joint._projection import Basis, Rows, project
from controllers.toolkit.joint.model import Problem, Vectors

LIMIT_ROWS = 4
"""For each aircraft. The rows of the chosen sides follow all of those."""
# The steps aim this far inside a side, so that they end up on it.
_AIM = 1e-10
# The sums lose about this share of the multipliers.
_ROUNDING = 1e-14
_MOST_FORCE = 1e9


class Node(NamedTuple):
    plan: Floats
    turns: Vectors
    """exp(iθ) of the plan."""
    chosen: Ints
    """Each is 2 · pair + side."""
    rows: Rows
    basis: Basis
    forces: Vectors
    """For each aircraft, the active sides' normals times their multipliers."""
    scales: Floats
    """For each aircraft, a triangular matrix S by (S₀₀, S₀₁, S₁₁), and the free Newton step.

    The step is the free one plus S · point, which makes its cost half the point's squared length.
    """
    point: Floats
    intervals: Floats
    """Room for the bound's stack of ranges of θ, each with the values at its ends."""


@compiling.step
def newton_step(
    problem: Problem, node: Node, depth: int, size: int, ceiling: float
) -> tuple[int, float, float]:
    """Moves the plan by one Newton step. Returns the active rows, the cost and the step's length.

    The cost is an estimate. The step ends early if that passes `ceiling`.
    """
    plan, turns, scales, point = node.plan, node.turns, node.scales, node.point
    low, high = problem.low, problem.high
    _add_forces(problem, node, size)
    base = _scale(problem, node)
    count = _linearise(problem, node, depth)
    size, value = project(node.rows, count, node.basis, size, point, ceiling - base)
    moved = 0.0
    for at in range(len(plan)):
        faster = scales[at, 3] + scales[at, 0] * point[at, 0] + scales[at, 1] * point[at, 1]
        left = scales[at, 4] + scales[at, 2] * point[at, 1]
        moved = max(moved, abs(faster), abs(left))
        plan[at, 0] = min(max(plan[at, 0] + faster, low[at, 0]), high[at, 0])
        plan[at, 1] = min(max(plan[at, 1] + left, low[at, 1]), high[at, 1])
        turns[at] = complex(math.cos(plan[at, 1]), math.sin(plan[at, 1]))
    return size, base + value, moved


@compiling.step
def lower_bound(
    problem: Problem, node: Node, size: int, tolerance: float
) -> tuple[float, int, float]:
    """What any plan on the chosen sides costs at least. It gives away `tolerance` at most.

    It also names the aircraft for which the bound is weakest, and where to split its range of θ.
    """
    weight, low, high, forces = problem.heading_weight, problem.low, problem.high, node.forces
    bound = _add_forces(problem, node, size)
    pushed = 0.0
    for at in range(size):
        pushed += node.basis.multipliers[at]
    if not pushed < _MOST_FORCE:
        return 0.0, -1, 0.0
    bound -= _ROUNDING * pushed
    share = max(tolerance / len(low), _ROUNDING * pushed, 1e-18)
    waiting = node.intervals
    weakest, widest_gap, split = -1, 0.0, 0.0
    for at in range(len(low)):
        force, slowest, fastest = forces[at], low[at, 0], high[at, 0]
        # The cost bends upwards in θ by at most this, which limits its dip between two values.
        bend = 2 * weight + fastest * abs(force)
        turn = lowest_at = node.plan[at, 1]
        best = planned = _least_at(turn, weight, force, slowest, fastest)
        start, end = low[at, 1], high[at, 1]
        at_start = _least_at(start, weight, force, slowest, fastest)
        at_end = _least_at(end, weight, force, slowest, fastest)
        least, count = math.inf, 0
        while True:
            if min(at_start, at_end) < best:
                best, lowest_at = min(at_start, at_end), start if at_start < at_end else end
            floor = min(at_start, at_end) - bend * (end - start) ** 2 / 8
            if floor < best - share and count < len(waiting):
                middle = (start + end) / 2
                at_middle = _least_at(middle, weight, force, slowest, fastest)
                waiting[count, 0], waiting[count, 1] = middle, end
                waiting[count, 2], waiting[count, 3] = at_middle, at_end
                end, at_end, count = middle, at_middle, count + 1
                continue
            least = min(least, floor)
            if count == 0:
                break
            count -= 1
            start, end = waiting[count, 0], waiting[count, 1]
            at_start, at_end = waiting[count, 2], waiting[count, 3]
        bound += least
        if planned - best > widest_gap:
            weakest, widest_gap, split = at, planned - best, (turn + lowest_at) / 2
    return bound, weakest, split


@compiling.step
def _least_at(turn: float, weight: float, force: complex, slowest: float, fastest: float) -> float:
    """The least over q of one aircraft's cost, less the work of the force on it."""
    pull = force.real * math.cos(turn) + force.imag * math.sin(turn)
    ratio = min(max(1 + pull / (2 - 2 * weight), slowest), fastest)
    return weight * turn**2 + (1 - weight) * (ratio - 1) ** 2 - pull * ratio


@compiling.step
def _add_forces(problem: Problem, node: Node, size: int) -> float:
    """Sets the forces, and returns the sum of the active sides' offsets times their multipliers."""
    forces, chosen, pairs, normals = node.forces, node.chosen, problem.pairs, problem.normals
    active, multipliers, offsets = node.basis.active, node.basis.multipliers, problem.offsets
    total = 0.0
    for at in range(len(forces)):
        forces[at] = 0
    for at in range(size):
        place = active[at] - LIMIT_ROWS * len(forces)
        if place >= 0 and multipliers[at] > 0:
            pair, side = chosen[place] // 2, chosen[place] % 2
            total += multipliers[at] * offsets[pair, side]
            for member in range(2):
                forces[pairs[pair, member]] += multipliers[at] * normals[pair, side, member]
    return total


@compiling.step
def _scale(problem: Problem, node: Node) -> float:
    """Sets the scales from the Lagrangian's Hessian, and returns the cost after the free step."""
    plan, scales, weight = node.plan, node.scales, problem.heading_weight
    forces, turns, low, high = node.forces, node.turns, problem.low, problem.high
    cost = 0.0
    for at in range(len(plan)):
        force = forces[at] * turns[at].conjugate()
        ratio, turn = plan[at, 0], plan[at, 1]
        by_speed = 2 - 2 * weight
        by_turn = max(2 * weight + ratio * force.real, weight / 2)
        # It is kept positive definite. What is fixed gets no scale, so nothing can move it.
        most = 0.8 * math.sqrt(by_speed * by_turn)
        mixed = min(max(-force.imag, -most), most) if low[at, 0] < high[at, 0] else 0.0
        first = 1 / math.sqrt(by_speed) if low[at, 0] < high[at, 0] else 0.0
        last = 1 / math.sqrt(by_turn - mixed**2 / by_speed) if low[at, 1] < high[at, 1] else 0.0
        corner = -mixed / by_speed * last
        speed_slope, turn_slope = by_speed * (ratio - 1), 2 * weight * turn
        along, across = first * speed_slope, corner * speed_slope + last * turn_slope
        scales[at, 0], scales[at, 1], scales[at, 2] = first, corner, last
        scales[at, 3], scales[at, 4] = -first * along - corner * across, -last * across
        cost += (1 - weight) * (ratio - 1) ** 2 + weight * turn**2 - (along**2 + across**2) / 2
    return cost


@compiling.step
def _linearise(problem: Problem, node: Node, depth: int) -> int:
    """Writes the rows of the limits and of the chosen sides, and returns how many there are."""
    members, slopes, needs = node.rows
    plan, scales, turns, chosen = node.plan, node.scales, node.turns, node.chosen
    _, low, high, pairs, normals, offsets = problem
    row = 0
    for at in range(len(plan)):
        for limit in range(LIMIT_ROWS):
            part, sign = limit // 2, 1 - 2 * (limit % 2)
            edge = low[at, part] if sign > 0 else high[at, part]
            members[row, 0] = members[row, 1] = at
            slopes[row, 0] = 0.0 if part else sign * scales[at, 0]
            slopes[row, 1] = sign * scales[at, 1 + part]
            slopes[row, 2] = slopes[row, 3] = 0.0
            needs[row] = sign * (edge - plan[at, part] - scales[at, 3 + part])
            row += 1
    for place in range(depth):
        pair, side = chosen[place] // 2, chosen[place] % 2
        needs[row] = offsets[pair, side] + _AIM
        for member in range(2):
            at = pairs[pair, member]
            normal = normals[pair, side, member] * turns[at].conjugate()
            by_speed, by_turn = normal.real, plan[at, 0] * normal.imag
            members[row, member] = at
            slopes[row, 2 * member] = by_speed * scales[at, 0]
            slopes[row, 2 * member + 1] = by_speed * scales[at, 1] + by_turn * scales[at, 2]
            needs[row] -= by_speed * (plan[at, 0] + scales[at, 3]) + by_turn * scales[at, 4]
        row += 1
    return row
