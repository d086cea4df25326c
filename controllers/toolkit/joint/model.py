"""The speed and heading problem of Rey and Hijazi (2017).

Each aircraft's velocity is multiplied by u = q exp(iθ), at a cost of w θ² + (1 − w)(1 − q)². A pair
stays apart if its relative velocity is outside a cone, so on one of two sides, and each side is
linear in u. Points and velocities are complex numbers.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from airspace.units import Bools, Floats, Ints

# Not imported from geometry.py, because the search is compiled anew when an import of it changes.
Vectors = NDArray[np.complex128]

ROUNDING = 1e-13
"""By how much a side may be missed. It moves a track by less than the monitor can see."""


class Problem(NamedTuple):
    """A plan is an array with one row (q, θ) for each aircraft. θ is in radians, to the left."""

    heading_weight: float
    low: Floats
    high: Floats
    """The limits of a plan."""
    pairs: Ints
    """One row for each pair, with its two aircraft."""
    normals: Vectors
    offsets: Floats
    """A pair is on a side if Σ normals[pair, side, member] · u[member] ≥ offsets[pair, side]."""

    def cost(self, plan: Floats) -> float:
        return cost_of(plan, self.heading_weight)

    def greatest_cost(self) -> float:
        """What no plan within the limits exceeds."""
        nearer_to_low = (self.high + self.low) / 2 > (1, 0)
        return self.cost(np.where(nearer_to_low, self.high, self.low))

    def unchanged(self) -> Floats:
        """The cheapest plan within the limits, whatever its conflicts."""
        return np.clip((1.0, 0.0), self.low, self.high)

    def room(self, plan: Floats) -> Floats:
        """By pair and side, how far inside that side the plan is."""
        factors = (plan[:, 0] * np.exp(1j * plan[:, 1]))[self.pairs]
        return np.asarray((self.normals.conj() * factors[:, None]).real.sum(axis=2) - self.offsets)

    def conflicts(self, plan: Floats) -> Bools:
        """By pair, whether it is on neither side."""
        return np.asarray(self.room(plan).max(axis=1) < -ROUNDING)

    def reachable(self) -> Bools:
        """By pair and side, whether the two could get there if they were alone."""
        return np.asarray(self.furthest(self.normals) - self.offsets >= -ROUNDING)

    def furthest(self, normals: Vectors) -> Floats:
        """The most that Σ normals[pair, side, member] · u[member] can be within the limits."""
        low, high = self.low[self.pairs][:, None], self.high[self.pairs][:, None]
        wanted = np.angle(normals)
        ends = np.maximum(np.cos(wanted - low[..., 1]), np.cos(wanted - high[..., 1]))
        within = (low[..., 1] <= wanted) & (wanted <= high[..., 1])
        along = np.abs(normals) * np.where(within, 1, ends)
        return np.asarray(np.maximum(along * low[..., 0], along * high[..., 0]).sum(axis=2))

    def with_pairs(self, chosen: Bools | Ints) -> "Problem":
        return self._replace(
            pairs=self.pairs[chosen], normals=self.normals[chosen], offsets=self.offsets[chosen]
        )

    def no_dearer_than(self, cost: float) -> "Problem":
        """With limits that leave out what costs more than this in one speed or one turn alone."""
        reach = np.sqrt(cost / np.array([1 - self.heading_weight, self.heading_weight]))
        filed = np.array([1.0, 0.0])
        low, high = np.maximum(self.low, filed - reach), np.minimum(self.high, filed + reach)
        return self._replace(low=low, high=high)

    def among(self, members: Ints) -> "Problem":
        """The problem of some aircraft alone, numbered in that order."""
        number = np.full(len(self.low), -1)
        number[members] = np.arange(len(members))
        inner = self.with_pairs(number[self.pairs].min(axis=1) >= 0)
        return inner._replace(
            low=self.low[members], high=self.high[members], pairs=number[inner.pairs]
        )


def cost_of(plan: Floats, weight: float) -> float:
    return float(np.sum((1 - weight) * (plan[:, 0] - 1) ** 2 + weight * plan[:, 1] ** 2))


def cone_normals(apart_nm: Vectors, separation_nm: Floats | float) -> Vectors:
    """By pair and side, the unit vector n with n · v ≥ 0 for the relative velocities v of a side.

    `apart_nm` and v are the first aircraft's less the second's.
    """
    range_nm = np.maximum(np.abs(apart_nm), 1e-12)
    swing = np.arccos(np.minimum(separation_nm / range_nm, 1))
    return np.asarray(np.exp(1j * (np.angle(apart_nm)[:, None] + np.outer(swing, (1, -1)))))


def straight_sides(
    places_nm: Vectors, velocities: Vectors, pairs: Ints, separation_nm: float
) -> tuple[Vectors, Floats]:
    """The normals and offsets for aircraft that set off together on straight tracks without end."""
    apart_nm = places_nm[pairs[:, 0]] - places_nm[pairs[:, 1]]
    members = velocities[pairs] * (1, -1) / np.abs(velocities).max()
    normals = cone_normals(apart_nm, separation_nm)[:, :, None] * members.conj()[:, None, :]
    # No velocity helps a pair that has already lost its separation.
    lost = np.abs(apart_nm) < separation_nm - 1e-8
    normals[lost] = 0
    return normals, np.outer(lost, (1.0, 1.0))
