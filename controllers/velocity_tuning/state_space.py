"""The state space of a pair: infeasible regions (sections 3.2 and 3.3) and conflict areas (3.5).

A state (τ, σ) holds the distances that the two bodies have flown. On two straight legs their
relative position is affine in the state. So the circle of radius D maps to the ellipse (1), turned
by 45°, with a² = D² / (1 − cos α) and b² = D² / (1 + cos α): twice the printed (3) and (4).
On parallel legs it maps to a slab. The region is the part of it that lies on both legs.
"""

import math
from typing import NamedTuple

import numpy as np

from airspace.units import Bools, Floats, Ints
from controllers.geometry import forbidden_ratios
from controllers.velocity_tuning.legs import Legs, Points


class Regions(NamedTuple):
    """For each pair of legs, the convex set of states in which they are within `radius_nm`."""

    first: Legs
    second: Legs
    radius_nm: Floats
    """On the map, so it includes the local scale."""

    @property
    def pairs(self) -> Ints:
        return np.column_stack([self.first.body, self.second.body])

    def take(self, which: Ints | Bools) -> "Regions":
        return Regions(self.first.take(which), self.second.take(which), self.radius_nm[which])

    def ratios(self, padding_nm: float = 0.0) -> tuple[Floats, Floats]:
        """The forbidden interval of v_first / v_second for bodies that start together."""
        first, second = self.first, self.second
        return forbidden_ratios(
            first.origin - second.origin,
            first.direction,
            second.direction,
            self.radius_nm + padding_nm,
            (first.from_nm, first.to_nm),
            (second.from_nm, second.to_nm),
        )

    def nearest_states(self) -> tuple[Floats, Floats]:
        """τ and σ at which the legs cross, or else come nearest."""
        first, second = self.first, self.second
        with np.errstate(divide="ignore", invalid="ignore"):
            tau = _state(first, second, np.zeros_like(first.origin))[0]
        tau = np.nan_to_num(tau).clip(first.from_nm, first.to_nm)
        sigma = second.nearest_nm(first.at(tau))
        return first.nearest_nm(second.at(sigma)), sigma

    def outlines(self, sides: int) -> tuple[Floats, Floats]:
        """τ and σ of the corners of a polygon around each region, in rows padded with NaN.

        Straight edges are exact. Tangents stand in for the ellipse, D (π / sides)² / 2 off at most.
        """
        first, second = (
            Legs._make(one[:, None] for one in legs) for legs in (self.first, self.second)
        )
        radius_nm = self.radius_nm[:, None]
        with np.errstate(divide="ignore", invalid="ignore"):
            first_ends, second_along = _on_edges(first, second, radius_nm)
            second_ends, first_along = _on_edges(second, first, radius_nm)
            tau, sigma = (
                np.hstack([first_ends, first_along]),
                np.hstack([second_along, second_ends]),
            )

            # A tangent touches wherever the ellipse leaves a leg, so no arc is half on the legs.
            touching = np.nan_to_num(np.angle(first.at(tau) - second.at(sigma)), nan=math.pi)
            even = np.broadcast_to(np.linspace(-math.pi, math.pi, sides + 1), (len(tau), sides + 1))
            angles = np.sort(np.hstack([even, touching]))
            half = np.diff(angles) / 2
            middles = radius_nm * np.exp(1j * (angles[:, :-1] + half))
            on_legs = np.ones(half.shape, dtype=bool)
            for legs, flown_nm in zip((first, second), _state(first, second, middles), strict=True):
                on_legs &= (legs.from_nm <= flown_nm) & (flown_nm <= legs.to_nm)
            corners = np.where(on_legs, _state(first, second, middles / np.cos(half)), np.nan)
        tau, sigma = np.hstack([tau, corners[0]]), np.hstack([sigma, corners[1]])
        return np.where(np.isnan(sigma), np.nan, tau), np.where(np.isnan(tau), np.nan, sigma)


def _on_edges(one: Legs, other: Legs, radius_nm: Floats) -> tuple[Floats, Floats]:
    """With one body at either end of its leg, where the other is first and last too near it."""
    ends = np.hstack([one.from_nm, one.to_nm])
    gap = (one.at(ends) - other.origin) / other.direction
    half = np.sqrt((radius_nm / np.abs(other.direction)) ** 2 - gap.imag**2)
    begin = np.maximum(gap.real - half, other.from_nm)
    end = np.minimum(gap.real + half, other.to_nm)
    return np.tile(ends, 2), np.where(np.tile(begin <= end, 2), np.hstack([begin, end]), np.nan)


def _state(first: Legs, second: Legs, relative: Points) -> tuple[Floats, Floats]:
    """The state in which the first body is at `relative` from the second."""
    rest = (first.origin - second.origin - relative) / second.direction
    turn = first.direction / second.direction
    tau = -rest.imag / turn.imag
    # Taking σ from τ keeps the rounding of nearly parallel legs along the slab, and so harmless.
    return tau, rest.real + tau * turn.real


def conflict_area(
    tau: Floats, sigma: Floats, least_slope: float, greatest_slope: float
) -> tuple[tuple[float, float], tuple[float, float]]:
    """[τ_S, τ_E] and [σ_S, σ_E] of a region, from its corners and the slopes within reach.

    s_S is the last state from which either body can still pass first, and s_E the first beyond it.
    """
    start = tau.min(), sigma.min()
    if greatest_slope > least_slope:
        above, below = (sigma - greatest_slope * tau).max(), (sigma - least_slope * tau).min()
        start_nm = (below - above) / (greatest_slope - least_slope)
        start = start_nm, below + least_slope * start_nm
    return (max(0.0, start[0]), tau.max()), (max(0.0, start[1]), sigma.max())
