"""A geometric program, gathered term by term and handed to CVXPY as a few arrays."""

import importlib
import math
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from airspace.units import Floats


@dataclass(frozen=True, slots=True)
class Monomial:
    """coefficient × Π x[index] ^ power. Variables are scaled to be 1 at the point of linearisation,
    so the coefficient is the value there."""

    coefficient: float
    powers: Mapping[int, float] = field(default_factory=dict)

    def __mul__(self, other: "Monomial | float") -> "Monomial":
        if not isinstance(other, Monomial):
            return Monomial(self.coefficient * other, self.powers)
        powers = dict(self.powers)
        for index, power in other.powers.items():
            powers[index] = powers.get(index, 0.0) + power
        return Monomial(self.coefficient * other.coefficient, powers)

    def __pow__(self, exponent: float) -> "Monomial":
        powers = {index: power * exponent for index, power in self.powers.items()}
        return Monomial(math.pow(self.coefficient, exponent), powers)

    def __truediv__(self, other: "Monomial | float") -> "Monomial":
        return self * other**-1

    def at(self, values: Floats) -> float:
        factors = (math.pow(values[index], power) for index, power in self.powers.items())
        return math.prod(factors, start=self.coefficient)


def condensed(terms: Sequence[Monomial]) -> Monomial:
    """A monomial that is at most their sum, and equals it at the point of linearisation."""
    total = sum(term.coefficient for term in terms)
    product = Monomial(1.0)
    for term in terms:
        share = term.coefficient / total
        product *= (term / share) ** share
    return product


class Program:
    """CVXPY expands a vector of sums one element at a time, which takes far longer than the solve.
    So longer sums are split into twos, and all of those are stated at once, as a ≤ 1 − b."""

    def __init__(self) -> None:
        self._variables = 0
        self._singles: list[Monomial] = []
        self._firsts: list[Monomial] = []
        self._seconds: list[Monomial] = []

    def variable(self, value: float, low: float = 0.0, high: float = math.inf) -> Monomial:
        """A positive variable, with its value at the point of linearisation."""
        variable = Monomial(value, {self._variables: 1.0})
        self._variables += 1
        if low:
            self.require([Monomial(low)], variable)
        if high < math.inf:
            self.require([variable], Monomial(high))
        return variable

    def require(self, terms: Sequence[Monomial], limit: Monomial) -> None:
        """Σ terms ≤ limit."""
        if len(terms) == 1:
            self._singles.append(terms[0] / limit)
        else:
            half = len(terms) // 2
            first, second = self.sum(terms[:half]), self.sum(terms[half:])
            self._firsts.append(first / limit)
            self._seconds.append(second / limit)

    def sum(self, terms: Sequence[Monomial]) -> Monomial:
        """A monomial that is at least their sum."""
        if len(terms) == 1:
            return terms[0]
        total = self.variable(sum(term.coefficient for term in terms))
        self.require(terms, total)
        return total

    def minimise(self, objective: Monomial) -> Floats | None:
        """The values of the scaled variables, or None if the solver finds none."""
        from scipy.sparse import csr_array

        # CVXPY does not declare its atoms to type checkers.
        cp: Any = importlib.import_module("cvxpy")
        values = cp.Variable(self._variables, pos=True)

        def stacked(monomials: Sequence[Monomial]) -> Any:
            powers = csr_array(
                (
                    [power for one in monomials for power in one.powers.values()],
                    [index for one in monomials for index in one.powers],
                    np.cumsum([0, *(len(one.powers) for one in monomials)]),
                ),
                shape=(len(monomials), self._variables),
            )
            coefficients = np.array([monomial.coefficient for monomial in monomials])
            return cp.multiply(coefficients, cp.gmatmul(powers.tocsc(), values))

        constraints = [stacked(self._singles) <= 1]
        if self._firsts:
            constraints.append(stacked(self._firsts) <= cp.one_minus_pos(stacked(self._seconds)))
        problem = cp.Problem(cp.Minimize(stacked([Monomial(1.0, objective.powers)])), constraints)
        # An inaccurate answer is still of use, since every plan is checked by the probe.
        with warnings.catch_warnings(action="ignore"):
            try:
                problem.solve(gp=True, solver=cp.CLARABEL, max_threads=1)
            except cp.SolverError:
                return None
        found = values.value
        return found if found is not None and np.isfinite(found).all() and found.all() else None
