"""Wind: a forecast from a few stated values, and a random field by which the truth differs."""

import cmath
import math
from abc import ABC, abstractmethod
from bisect import bisect_right
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace.surface import Surface
from airspace.units import Floats, Point

_FORECAST_STEP_NM = 10.0
_SHORTEST_STEP_NM = 1.0
_STEPS_PER_CORRELATION = 5
_CRUISE_NM_S = 0.125


class Wind(ABC):
    step_nm = math.inf
    """The longest stretch of a track over which it may be taken as constant."""

    @abstractmethod
    def at(self, x_nm: float, y_nm: float, altitude_ft: float, time_s: float) -> complex:
        """The air's velocity in knots along the map's axes, as x + iy."""


class Profile(NamedTuple):
    """The wind over one place, as east + i north, at rising altitudes."""

    place: Point
    altitudes_ft: Sequence[float]
    velocities_kt: Sequence[complex]

    def at(self, altitude_ft: float) -> complex:
        above = bisect_right(self.altitudes_ft, altitude_ft)
        if above in (0, len(self.altitudes_ft)):
            return self.velocities_kt[max(0, above - 1)]
        low_ft, high_ft = self.altitudes_ft[above - 1 : above + 1]
        low, high = self.velocities_kt[above - 1 : above + 1]
        return low + (high - low) * (altitude_ft - low_ft) / (high_ft - low_ft)


class Forecast(Wind):
    """Steady. Each profile counts by the inverse square of its distance."""

    def __init__(self, profiles: Sequence[Profile], surface: Surface) -> None:
        self._profiles, self._surface = profiles, surface
        if len(profiles) > 1 or len(profiles[0].altitudes_ft) > 1:
            self.step_nm = _FORECAST_STEP_NM

    def at(self, x_nm: float, y_nm: float, altitude_ft: float, time_s: float) -> complex:
        total, weights = 0j, 0.0
        for profile in self._profiles:
            weight = 1 / (math.dist(profile.place, (x_nm, y_nm)) ** 2 + 1e-12)
            total += weight * profile.at(altitude_ft)
            weights += weight
        return total / weights * cmath.rect(1, self._surface.north_at(x_nm, y_nm) - math.pi / 2)


class ErrorField(Wind):
    """The forecast plus a sum of random plane waves.

    Each component is Gaussian at every point. Its correlation falls as exp(-d²), with d the
    distance in space and time in units of the correlation lengths.
    """

    WAVES = 32
    DRAWS = 8 * WAVES

    def __init__(
        self,
        forecast: Wind | None,
        sd_kt: float,
        correlation: tuple[float, float, float],
        normals: Floats,
    ) -> None:
        """`correlation` is in NM, feet and seconds. `normals` are DRAWS standard normal values."""
        length_nm, height_ft, duration_s = correlation
        rows = normals.reshape(self.WAVES, 8)
        self._forecast = forecast
        self._numbers = math.sqrt(2) * rows[:, :4] / [length_nm, length_nm, height_ft, duration_s]
        self._cosines, self._sines = (
            sd_kt / math.sqrt(self.WAVES) * (rows[:, first] + 1j * rows[:, first + 1])
            for first in (4, 6)
        )
        step_nm = min(length_nm, duration_s * _CRUISE_NM_S) / _STEPS_PER_CORRELATION
        self.step_nm = min(max(step_nm, _SHORTEST_STEP_NM), (forecast or self).step_nm)

    def at(self, x_nm: float, y_nm: float, altitude_ft: float, time_s: float) -> complex:
        phase = self._numbers.dot((x_nm, y_nm, altitude_ft, time_s))
        error = complex(self._cosines.dot(np.cos(phase)) + self._sines.dot(np.sin(phase)))
        if self._forecast:
            return error + self._forecast.at(x_nm, y_nm, altitude_ft, time_s)
        return error
