"""Objectives (17) and (18), and their least values once some sides are chosen."""

import math
from abc import ABC, abstractmethod

import highspy
import numpy as np

from airspace.units import Bools, Floats
from controllers.fix_metering.problem import Problem
from controllers.highs import new_highs, run_highs

_TANGENT_ERROR = 1e-9


class Objective(ABC):
    def __init__(self, problem: Problem) -> None:
        self.problem = problem

    @abstractmethod
    def value(self, paces: Floats) -> float: ...

    @abstractmethod
    def relax(self, low: Floats, high: Floats, active: Bools) -> tuple[float, Floats]:
        """A lower bound, and the best paces under the active rows alone. `low` meets those rows."""

    def urgency(self, paces: Floats, slack_s: Floats) -> Floats:
        """For each choice that these paces break: how soon to branch on it."""
        return -slack_s


class _Clearing(Objective):
    """Grows with every pace, so the least paces that meet the rows are the best."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._pairs = np.array([choice.pair for choice in problem.choices], dtype=int)

    def times_s(self, paces: Floats) -> Floats:
        return self.problem.start_s + self.problem.distance_nm * paces

    def urgency(self, paces: Floats, slack_s: Floats) -> Floats:
        # Settling the head of the queue first keeps the bound from its slots tight.
        times_s = self.times_s(paces)[self._pairs]
        return np.asarray(-times_s.min(axis=1) - 1e-3 * times_s.max(axis=1))


class TotalTime(_Clearing):
    """The first objective of (17)."""

    def value(self, paces: Floats) -> float:
        return float(self.times_s(paces).sum())

    def relax(self, low: Floats, high: Floats, active: Bools) -> tuple[float, Floats]:
        times_s = self.times_s(low)
        waits_s = [
            queue.slots_s(low).sum() - times_s[queue.members].sum() for queue in self.problem.queues
        ]
        return float(times_s.sum() + max([0.0, *waits_s])), low


class LastTime(_Clearing):
    """The second objective of (17)."""

    def value(self, paces: Floats) -> float:
        return float(self.times_s(paces).max())

    def relax(self, low: Floats, high: Floats, active: Bools) -> tuple[float, Floats]:
        last_s = [float(queue.slots_s(low)[-1]) for queue in self.problem.queues]
        return max([self.value(low), *last_s]), low


class Holding(_Clearing):
    """The delay beyond the slowest speeds, for paces that may exceed their bounds."""

    def value(self, paces: Floats) -> float:
        return float(self.problem.distance_nm @ np.maximum(paces - self.problem.high, 0.0))

    def relax(self, low: Floats, high: Floats, active: Bools) -> tuple[float, Floats]:
        late_s = [
            float(np.maximum(queue.slots_s(low) - np.sort(queue.times_s(high)), 0.0).sum())
            for queue in self.problem.queues
        ]
        return max([self.value(low), *late_s]), low


class Deviation(Objective):
    """Objective (18). It is convex in the paces, so tangents turn it into a linear program."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._highs: highspy.Highs | None = None
        self._enforced = np.zeros(len(problem.rows.side), dtype=bool)

    def value(self, paces: Floats) -> float:
        return float(self._costs(paces).sum())

    def relax(self, low: Floats, high: Floats, active: Bools) -> tuple[float, Floats]:
        rows, count = self.problem.rows, len(low)
        paces = np.clip(self.problem.filed, low, high)
        if (rows.slack_s(paces, paces)[active] >= 0).all():
            return self.value(paces), paces
        highs = self._highs = self._highs or self._model()
        highs.changeColsBounds(count, np.arange(count, dtype=np.int32), low, high)
        for row in np.flatnonzero(active != self._enforced).tolist():
            highs.changeRowBounds(row, rows.lag_s[row] if active[row] else -math.inf, math.inf)
        self._enforced = active
        while True:
            if run_highs(highs) != highspy.HighsModelStatus.kOptimal:
                return self.value(np.clip(self.problem.filed, low, high)), low
            paces, costs = np.array(highs.getSolution().col_value).reshape(2, -1)
            loose = np.flatnonzero(self._costs(paces) > costs + 10 * _TANGENT_ERROR)
            # Only paces that break no choice need their exact cost.
            if not len(loose) or self.problem.slack_s(paces, paces).max(axis=1).min() < -1e-3:
                return float(costs.sum()), np.clip(paces, low, high)
            for index in loose.tolist():
                self._add_tangent(highs, index, paces[index])

    def _costs(self, paces: Floats) -> Floats:
        return np.maximum(paces / self.problem.filed, self.problem.filed / paces)

    def _model(self) -> highspy.Highs:
        """The paces, and then their costs. The rows of the choices come first."""
        problem, count = self.problem, len(self.problem.low)
        highs = new_highs({"presolve": "off", "primal_feasibility_tolerance": _TANGENT_ERROR})
        highs.addVars(2 * count, np.zeros(2 * count), np.full(2 * count, math.inf))
        highs.changeColsCost(count, np.arange(count, 2 * count, dtype=np.int32), np.ones(count))
        rows = problem.rows
        for leader, follower, ahead, behind in zip(
            rows.leader, rows.follower, rows.ahead, rows.behind, strict=True
        ):
            _add_row(highs, {follower: behind, leader: -ahead}, -math.inf)
        for index, filed in enumerate(problem.filed.tolist()):
            _add_row(highs, {count + index: 1.0, index: -1 / filed}, 0.0)
            for pace in np.unique(np.linspace(problem.low[index], filed, 4)).tolist():
                self._add_tangent(highs, index, pace)
        return highs

    def _add_tangent(self, highs: highspy.Highs, index: int, pace: float) -> None:
        ratio = self.problem.filed[index] / pace
        _add_row(highs, {len(self.problem.low) + index: 1.0, index: ratio / pace}, 2 * ratio)


def _add_row(highs: highspy.Highs, terms: dict[int, float], floor: float) -> None:
    columns, values = np.array([*terms], dtype=np.int32), np.array([*terms.values()])
    highs.addRow(floor, math.inf, len(terms), columns, values)
