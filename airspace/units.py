"""Unit conversions, and the two ways of stating a direction.

Users give compass headings in degrees, clockwise from north. Geometry uses *directions*: radians,
counter-clockwise from the x axis.
"""

import math

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.intp]
Bools = NDArray[np.bool_]
Point = tuple[float, float]

METRES_PER_NM = 1852.0
METRES_PER_FOOT = 0.3048
FEET_PER_LEVEL = 100.0
SECONDS_PER_HOUR = 3600.0
GRAVITY_NM_S2 = 9.80665 / METRES_PER_NM


def direction_of(heading_deg: float) -> float:
    """The direction, in radians from the x axis, of a compass heading."""
    return math.radians(90.0 - heading_deg)


def heading_of(direction: float) -> float:
    """The compass heading, from 0 up to 360, of a direction."""
    # The second remainder turns a rounded-up 360.0 into 0.
    return (90.0 - math.degrees(direction)) % 360.0 % 360.0


def wrap(angle: float) -> float:
    """The same angle within [-π, π]."""
    return math.remainder(angle, math.tau)
