"""Routes that stand in for the straight tracks without end of the speed-control literature."""

import numpy as np
from numpy.typing import NDArray

from airspace.units import Floats

Vectors = NDArray[np.complex128]

# The most by which subliminal control, from -6% to +3%, changes the ratio of two speeds.
_WIDEST_RATIO = 1.03 / 0.94
# Tracks that are all but parallel meet at any distance, and no route could cover that.
_FURTHEST_NM = 10_000.0


def sufficient_lengths_nm(
    starts_nm: Vectors, velocities_kt: Vectors, separation_nm: float, shortest_nm: float
) -> Floats:
    """How far each aircraft of one level must fly to have every conflict that its track has.

    That holds for all speeds in the subliminal range. Points and velocities are x + iy.
    """
    lengths_nm = np.zeros(len(starts_nm))
    for index, velocity in enumerate(velocities_kt):
        offset = starts_nm[index] - starts_nm
        with np.errstate(divide="ignore", invalid="ignore"):
            # A conflict begins latest at an end of its range of ratios: a graze, or a speed limit.
            half_angle = np.arcsin(separation_nm / np.abs(offset))
            tangents = (offset * np.exp([1j * half_angle, -1j * half_angle])).conj()
            grazes = (tangents * velocities_kt).imag / (tangents * velocity).imag
            limits = np.outer([1 / _WIDEST_RATIO, 1, _WIDEST_RATIO], np.ones(len(offset)))
            ratios = np.vstack([grazes, limits]).clip(1 / _WIDEST_RATIO, _WIDEST_RATIO)
            closing = ratios * velocity - velocities_kt
            relative = -offset * (closing / np.abs(closing)).conj()
            half_chord_nm = np.sqrt(separation_nm**2 * (1 + 1e-6) - relative.imag**2)
            hours = (relative.real - half_chord_nm) / np.abs(closing)
        flown_nm = ratios * abs(velocity) * hours
        lengths_nm[index] = flown_nm.max(initial=0.0, where=flown_nm < _FURTHEST_NM)
    return np.maximum(shortest_nm, np.ceil(lengths_nm + 2 * separation_nm))
