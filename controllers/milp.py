"""A small, reproducible way to state and solve a mixed-integer linear program on HiGHS."""

import math
from collections.abc import Iterable
from typing import Literal, NamedTuple

import highspy
import numpy as np

from airspace.units import Floats
from controllers.highs import new_highs, run_highs

__all__ = ["Milp", "Solution"]

_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": 1e-7,
    # Big-M rows multiply these, and the monitor forgives nothing.
    "mip_feasibility_tolerance": 1e-8,
    "primal_feasibility_tolerance": 1e-8,
    # On models this small, these cost more than the search that they shorten.
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
}
_CHEAP_NODES = {
    "mip_pscost_minreliable": 0,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_pool_soft_limit": 10,
}

_Ending = highspy.HighsModelStatus
_Status = Literal["optimal", "stopped", "infeasible", "unbounded", "failed"]
_STATUSES: dict[_Ending, _Status] = {
    _Ending.kOptimal: "optimal",
    _Ending.kInfeasible: "infeasible",
    _Ending.kUnbounded: "unbounded",
    _Ending.kTimeLimit: "stopped",
    _Ending.kIterationLimit: "stopped",
    # This is how HiGHS reports its limit on nodes.
    _Ending.kSolutionLimit: "stopped",
}


class Solution(NamedTuple):
    """The value of each variable of a `Milp`, by its index, and their total cost."""

    values: Floats
    objective: float
    proven: bool
    """False if a limit stopped the search first."""


class Milp:
    """A minimisation. Variables are the integers that `variable` and `binary` return.

    `cheap_nodes` searches more nodes with less work at each, which suits a weak relaxation.
    """

    def __init__(self, *, cheap_nodes: bool = False) -> None:
        self._options = _OPTIONS | _CHEAP_NODES if cheap_nodes else _OPTIONS
        self._columns: list[tuple[float, float, float, bool]] = []
        self._row_bounds: list[tuple[float, float]] = []
        self._starts = [0]
        self._variables: list[int] = []
        self._coefficients: list[float] = []
        self._status: _Status | None = None
        self._nodes = 0

    @property
    def row_count(self) -> int:
        """How many constraints it has."""
        return len(self._row_bounds)

    @property
    def nodes(self) -> int:
        """How many nodes the last `solve` searched."""
        return self._nodes

    @property
    def status(self) -> _Status | None:
        """How the last `solve` ended, or None before the first.

        `optimal`, `infeasible` and `unbounded` are proven. `stopped` means that a limit came
        first, with or without a solution, and `failed` that HiGHS gave up.
        """
        return self._status

    def variable(self, low: float, high: float, cost: float = 0.0) -> int:
        """Adds a continuous variable, with its cost for each unit. Returns its index."""
        self._columns.append((low, high, cost, False))
        return len(self._columns) - 1

    def binary(self, cost: float = 0.0) -> int:
        """Adds a variable that is 0 or 1, with its cost if it is 1. Returns its index."""
        self._columns.append((0.0, 1.0, cost, True))
        return len(self._columns) - 1

    def require(
        self, terms: Iterable[tuple[int, float]], low: float = -math.inf, high: float = math.inf
    ) -> None:
        """low ≤ Σ coefficient × variable ≤ high. Each variable may appear once."""
        for variable, coefficient in terms:
            self._variables.append(variable)
            self._coefficients.append(coefficient)
        self._starts.append(len(self._variables))
        self._row_bounds.append((low, high))

    def solve(
        self, node_limit: int, time_limit_s: float | None = None, start: Floats | None = None
    ) -> Solution | None:
        """The best solution found, or None, and then `status` says why.

        Only a time limit makes it vary from run to run.
        """
        low, high, cost, integer = np.array(self._columns, dtype=float).reshape(-1, 4).T
        row_low, row_high = np.array(self._row_bounds, dtype=float).reshape(-1, 2).T
        if not len(cost):
            feasible = (row_low <= 0).all() and (row_high >= 0).all()
            self._status = "optimal" if feasible else "infeasible"
            return Solution(cost, 0.0, proven=True) if feasible else None
        model = highspy.HighsLp()
        model.num_col_, model.num_row_ = len(cost), len(row_low)
        model.col_cost_, model.col_lower_, model.col_upper_ = cost, low, high
        model.row_lower_, model.row_upper_ = row_low, row_high
        model.integrality_ = [highspy.HighsVarType(int(flag)) for flag in integer]
        model.a_matrix_.format_ = highspy.MatrixFormat.kRowwise
        model.a_matrix_.start_ = self._starts
        model.a_matrix_.index_ = self._variables
        model.a_matrix_.value_ = self._coefficients

        options = self._options | _limits(node_limit, time_limit_s)
        highs = new_highs(options)
        if highs.passModel(model) == highspy.HighsStatus.kError:
            raise ValueError("HiGHS refused the model")
        if start is not None:
            highs.setSolution(len(start), np.arange(len(start), dtype=np.int32), start)
        ending = run_highs(highs)
        if ending == _Ending.kUnboundedOrInfeasible:
            ending = _unbounded_or_infeasible(model, options)
        self._status = _STATUSES.get(ending, "failed")
        self._nodes = max(0, highs.getInfo().mip_node_count)
        if highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible:
            return None
        values = np.array(highs.getSolution().col_value)
        values = np.where(integer, values.round(), values.clip(low, high))
        return Solution(values, float(cost @ values), proven=self._status == "optimal")


def _unbounded_or_infeasible(model: highspy.HighsLp, options: dict[str, float]) -> _Ending:
    """Presolve may leave open which. With no costs, a model can only be infeasible."""
    model.col_cost_ = np.zeros(model.num_col_)
    highs = new_highs(options)
    highs.passModel(model)
    ending = run_highs(highs)
    return _Ending.kUnbounded if ending == _Ending.kOptimal else ending


def _limits(node_limit: int, time_limit_s: float | None) -> dict[str, float]:
    """As HiGHS's options. A limit outside their range is no limit."""
    limits: dict[str, float] = {}
    if 0 <= node_limit < highspy.kHighsIInf:
        limits["mip_max_nodes"] = int(node_limit)
    if time_limit_s and time_limit_s > 0:
        limits["time_limit"] = float(time_limit_s)
    return limits
