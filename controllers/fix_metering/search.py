"""Branch and bound on who goes first, at restrictions and where paths meet.

Every row says that a slower leader needs a slower follower. So under any set of rows the feasible
paces have a least and a greatest element, and pushing the bounds along the rows finds them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from airspace.units import Bools, Floats
from controllers.fix_metering.objectives import Holding, Objective
from controllers.fix_metering.problem import TOLERANCE_S, Problem, Rows

_OPEN, _WAIVED = -1, 2
_SAME_VALUE = 1e-8
_SETTLED = 1e-11
# Only a cycle of rows needs more passes than there are aircraft. It settles geometrically.
_EXTRA_PASSES = 2000
# The cost of a pair left in conflict, in seconds of holding.
_WAIVER_S = 1e6


class Node(NamedTuple):
    low: Floats
    high: Floats
    chosen: NDArray[np.int8]
    bound: float = -math.inf


class Found(NamedTuple):
    paces: Floats | None
    proven: bool
    """Whether the search ran to its end, so that the paces are the best or there are none."""
    nodes: int


class BranchAndBound:
    """The best paces that meet one side of every choice."""

    def __init__(self, objective: Objective) -> None:
        self._objective, self._problem = objective, objective.problem
        self._proven = True

    def run(self, node_limit: int, start: Floats | None = None) -> Found:
        """`start` must be feasible. The first dive does not count towards the limit."""
        problem = self._problem
        best, best_value = start, math.inf if start is None else self._objective.value(start)
        chosen = np.full(len(problem.choices), _OPEN, dtype=np.int8)
        stack = [Node(np.maximum(problem.low, problem.due), problem.high, chosen)]
        nodes = 0
        # A dive may try each side of each choice, and then waive it.
        while stack and nodes <= node_limit + len(problem.choices) * (3 if best is None else 1):
            parent, cutoff = stack.pop(), best_value * (1 - 1e-10) - _SAME_VALUE
            if parent.bound >= cutoff:
                continue
            nodes += 1
            if (node := self._tightened(parent)) is None:
                continue
            bound, paces = self._objective.relax(node.low, node.high, self._active(node))
            bound += self._penalty(node)
            if bound >= cutoff:
                continue
            if children := self._children(node._replace(bound=bound), paces):
                stack += reversed(children)
            elif (value := self._objective.value(paces) + self._penalty(node)) < best_value:
                best, best_value = paces, value
        return Found(best, self._proven and not stack, nodes)

    def _children(self, node: Node, paces: Floats) -> list[Node]:
        """The ways to settle the most urgent choice that the paces break, likeliest first."""
        slack_s = self._slack_s(paces)
        broken = (slack_s.max(axis=1) < -TOLERANCE_S) & (node.chosen == _OPEN)
        if not broken.any():
            return []
        urgency = self._objective.urgency(paces, slack_s.max(axis=1))
        choice = int(np.where(broken, urgency, -np.inf).argmax())
        children = []
        for side in self._sides(node, choice, slack_s[choice]):
            children.append(node._replace(chosen=node.chosen.copy()))
            children[-1].chosen[choice] = side
        return children

    def _sides(self, node: Node, choice: int, slack_s: Floats) -> list[int]:
        """The side that leaves the two aircraft more room, now and at their slowest, is first."""
        room_s = slack_s + self._problem.slack_s(node.high, node.high)[choice]
        return [0, 1] if room_s[0] >= room_s[1] else [1, 0]

    def _slack_s(self, paces: Floats) -> Floats:
        return self._problem.slack_s(paces, paces)

    def _penalty(self, node: Node) -> float:
        return 0.0

    def _active(self, node: Node) -> Bools:
        side = self._problem.rows.side
        return np.asarray(node.chosen[side >> 1] == side & 1)

    def _tightened(self, node: Node) -> Node | None:
        """Pushes the bounds, and takes each side whose other is out of reach. None if it fails."""
        problem = self._problem
        while True:
            rows = problem.rows.only(self._active(node))
            low = self._least(rows, node.low, node.high, node.high)
            if low is None:
                return None
            high = np.maximum(low, _greatest(rows, node.high))
            reachable = problem.slack_s(low, high) >= -TOLERANCE_S
            if not reachable.any(axis=1).all():
                return None
            forced = (node.chosen == _OPEN) & ~reachable.all(axis=1)
            node = Node(low, high, np.where(forced, reachable[:, 1], node.chosen).astype(np.int8))
            if not forced.any():
                overloaded = any(queue.overloaded(low, high) for queue in problem.queues)
                return None if overloaded else node

    def _least(self, rows: Rows, low: Floats, high: Floats, limit: Floats) -> Floats | None:
        """The least paces from `low` up that meet the rows, unless one would pass its `limit`."""
        for _ in range(len(low) + _EXTRA_PASSES):
            if (low > limit + TOLERANCE_S / 1000).any():
                return None
            low = np.minimum(low, limit)
            needed = self._needed(rows, low, high)
            if (needed <= low[rows.follower] + _SETTLED).all():
                return low
            np.maximum.at(low, rows.follower, needed)
        self._proven = False
        return None

    def _needed(self, rows: Rows, low: Floats, high: Floats) -> Floats:
        return (rows.ahead * low[rows.leader] + rows.lag_s) / rows.behind


class LenientBranchAndBound(BranchAndBound):
    """For a problem with no solution: the fewest pairs left in conflict, then the least holding.

    A pace above its bound stands for the slowest speed and a wait. It counts for the spacing at a
    restriction, and not for separation.
    """

    def __init__(self, problem: Problem) -> None:
        super().__init__(Holding(problem))
        # With a wait this long for each choice, any order is met. Beyond it lies only a cycle.
        rows, spacing = problem.rows, problem.spacing[problem.rows.side >> 1]
        longest_s = (rows.ahead * problem.high[rows.leader] + rows.lag_s).max(initial=0.0)
        shortest_nm = rows.behind[spacing].min(initial=math.inf)
        self._limit = np.maximum(problem.high, problem.due).max() * 10 + np.full(
            len(problem.low), len(problem.low) * longest_s / shortest_nm
        )

    def _sides(self, node: Node, choice: int, slack_s: Floats) -> list[int]:
        sides = super()._sides(node, choice, slack_s)
        return sides if self._problem.spacing[choice] else [*sides, _WAIVED]

    def _slack_s(self, paces: Floats) -> Floats:
        flown = np.minimum(paces, self._problem.high)
        spacing = self._problem.spacing[:, None]
        return np.where(spacing, super()._slack_s(paces), super()._slack_s(flown))

    def _penalty(self, node: Node) -> float:
        return _WAIVER_S * int((node.chosen == _WAIVED).sum())

    def _tightened(self, node: Node) -> Node | None:
        rows = self._problem.rows.only(self._active(node))
        low = self._least(rows, node.low, node.high, self._limit)
        return None if low is None else node._replace(low=low)

    def _needed(self, rows: Rows, low: Floats, high: Floats) -> Floats:
        flown = super()._needed(rows, np.minimum(low, high), high)
        flown[flown > high[rows.follower] + _SETTLED] = math.inf
        spacing = self._problem.spacing[rows.side >> 1]
        return np.where(spacing, super()._needed(rows, low, high), flown)


def _greatest(rows: Rows, high: Floats) -> Floats:
    """Upper bounds on the paces. They only prune, so a cycle need not settle."""
    high = high.copy()
    for _ in high:
        allowed = (rows.behind * high[rows.follower] - rows.lag_s) / rows.ahead
        if (allowed >= high[rows.leader] - _SETTLED).all():
            break
        np.minimum.at(high, rows.leader, allowed)
    return high
