"""The nearest point of a polyhedron, by the dual active-set method of Goldfarb and Idnani (1983).

Each row involves two aircraft, with two coordinates each. The method keeps the Cholesky factor of
the products of the active rows. Its answer only guides the search, and no bound relies on it.
"""

import math
from typing import NamedTuple

import numpy as np

from airspace import compiling
from airspace.units import Floats, Ints

_DEPENDENT = 1e-11
_MET = 1e-11


class Rows(NamedTuple):
    """Row k holds if Σ slopes[k, 2 m + c] · point[members[k, m], c] ≥ needs[k]."""

    members: Ints
    slopes: Floats
    needs: Floats


class Basis(NamedTuple):
    """The active rows, in as many leading entries as the caller counts."""

    active: Ints
    multipliers: Floats
    factor: Floats
    column: Floats


@compiling.step
def project(
    rows: Rows, count: int, basis: Basis, guess: int, point: Floats, ceiling: float
) -> tuple[int, float]:
    """Sets `point` to the one nearest the origin, starting from `guess` active rows.

    Returns how many rows are active, and half the squared distance. It stops once that reaches
    `ceiling`, as it always does if the rows contradict each other.
    """
    active, multipliers, factor, column = basis
    members, slopes, needs = rows
    size = _restart(rows, basis, guess)
    value = _locate(rows, basis, size, point)
    if not value < 2 * ceiling:
        # Rows that nearly contradict each other give multipliers too large to be of any use.
        size = min(size, 0)
    for _ in range(4 * count):
        value = _locate(rows, basis, size, point)
        worst, missing = -1, _MET
        for row in range(count):
            one, other = members[row, 0], members[row, 1]
            short = needs[row] - slopes[row, 0] * point[one, 0] - slopes[row, 1] * point[one, 1]
            short -= slopes[row, 2] * point[other, 0] + slopes[row, 3] * point[other, 1]
            if short > missing:
                worst, missing = row, short
        for at in range(size):
            if active[at] == worst:
                # Only rounding is left.
                worst = -1
        if worst < 0 or value >= ceiling:
            break
        gained = 0.0
        while True:
            freedom = _extend(rows, basis, size, worst)
            for at in range(size):
                column[at] = factor[size, at]
            _substitute_back(factor, size, column)
            step = 2 * (ceiling - value) / missing
            full = freedom > 0 and missing / freedom <= step
            if full:
                step = missing / freedom
            blocking = -1
            for at in range(size):
                if column[at] > _DEPENDENT and multipliers[at] < step * column[at]:
                    blocking, step = at, multipliers[at] / column[at]
            for at in range(size):
                multipliers[at] = max(multipliers[at] - step * column[at], 0.0)
            gained += step
            value += step * (missing - step * freedom / 2)
            missing -= step * freedom
            if blocking < 0:
                break
            size = _drop(basis, size, blocking)
            if value >= ceiling or missing <= 0:
                full = False
                break
        active[size], multipliers[size] = worst, gained
        size += 1
        if not full:
            _locate(rows, basis, size, point)
            break
    return size, value


@compiling.step
def _restart(rows: Rows, basis: Basis, guess: int) -> int:
    """Keeps those of the guessed rows that are independent and have positive multipliers."""
    active, multipliers, factor, _ = basis
    needs = rows.needs
    size = int(np.intp(0))
    for at in range(guess):
        if _extend(rows, basis, size, active[at]) > 0:
            active[size] = active[at]
            size += 1
    while True:
        for at in range(size):
            rest = needs[active[at]]
            for before in range(at):
                rest -= factor[at, before] * multipliers[before]
            multipliers[at] = rest / factor[at, at]
        _substitute_back(factor, size, multipliers)
        worst, least = -1, 0.0
        for at in range(size):
            if multipliers[at] < least:
                worst, least = at, multipliers[at]
        if worst < 0:
            return size
        size = _drop(basis, size, worst)


@compiling.step
def _extend(rows: Rows, basis: Basis, size: int, row: int) -> float:
    """Writes the factor's next line. Returns the square of its last entry, or 0 if dependent."""
    members, slopes, factor, active = rows.members, rows.slopes, basis.factor, basis.active
    length = slopes[row, 0] ** 2 + slopes[row, 1] ** 2 + slopes[row, 2] ** 2 + slopes[row, 3] ** 2
    freedom, first = length, size
    for at in range(size):
        other, entry = active[at], 0.0
        for mine in range(2):
            for theirs in range(2):
                if members[row, mine] == members[other, theirs]:
                    entry += slopes[row, 2 * mine] * slopes[other, 2 * theirs]
                    entry += slopes[row, 2 * mine + 1] * slopes[other, 2 * theirs + 1]
                    first = min(first, at)
        for before in range(first, at):
            entry -= factor[at, before] * factor[size, before]
        factor[size, at] = entry / factor[at, at]
        freedom -= factor[size, at] ** 2
    if freedom <= _DEPENDENT * length or size + 2 >= len(active):
        return 0.0
    factor[size, size] = math.sqrt(freedom)
    return float(freedom)


@compiling.step
def _substitute_back(factor: Floats, size: int, values: Floats) -> None:
    for at in range(size - 1, -1, -1):
        solved = values[at] / factor[at, at]
        values[at] = solved
        for before in range(at):
            values[before] -= factor[at, before] * solved


@compiling.step
def _drop(basis: Basis, size: int, leaving: int) -> int:
    """Takes one row out, and makes the factor triangular again by rotations."""
    active, multipliers, factor, _ = basis
    size -= 1
    for at in range(leaving, size):
        active[at], multipliers[at] = active[at + 1], multipliers[at + 1]
        for entry in range(at + 2):
            factor[at, entry] = factor[at + 1, entry]
    for at in range(leaving, size):
        length = math.sqrt(factor[at, at] ** 2 + factor[at, at + 1] ** 2)
        cosine, sine = factor[at, at] / length, factor[at, at + 1] / length
        for line in range(at, size):
            left, right = factor[line, at], factor[line, at + 1]
            factor[line, at] = cosine * left + sine * right
            factor[line, at + 1] = cosine * right - sine * left
    return size


@compiling.step
def _locate(rows: Rows, basis: Basis, size: int, point: Floats) -> float:
    """Sets the point that the multipliers give, and returns their dual value."""
    members, slopes, needs = rows
    active, multipliers = basis.active, basis.multipliers
    value = 0.0
    for aircraft in range(len(point)):
        point[aircraft, 0] = point[aircraft, 1] = 0.0
    for at in range(size):
        row = active[at]
        value += multipliers[at] * needs[row]
        for entry in range(4):
            point[members[row, entry // 2], entry % 2] += multipliers[at] * slopes[row, entry]
    for aircraft in range(len(point)):
        value -= (point[aircraft, 0] ** 2 + point[aircraft, 1] ** 2) / 2
    return value
