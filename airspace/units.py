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
SAME_INSTANT_S = 1e-6
"""Times that are no further apart than this differ only by rounding."""
STANDING_KT = 0.02
"""The engine has no speed of zero, so an aircraft at rest creeps by a centimetre a second."""
GRAVITY_NM_S2 = 9.80665 / METRES_PER_NM


def direction_of(heading_deg: float) -> float:
    """The direction, in radians from the x axis, of a compass heading."""
    return math.radians(90.0 - heading_deg)


def heading_of(direction: float) -> float:
    """The compass heading, from 0 up to 360, of a direction."""
    # The second remainder turns a rounded-up 360.0 into 0.
    return (90.0 - math.degrees(direction)) % 360.0 % 360.0


def feet_of(flight_level: float) -> float:
    """In whole feet, so that FL2.2 and FL2.45 are exactly 25 ft apart."""
    return float(round(flight_level * FEET_PER_LEVEL))


def level_of(altitude_ft: float) -> float:
    """The flight level to the nearest foot. A whole one is an int."""
    hundreds, rest = divmod(round(altitude_ft), 100)
    return round(altitude_ft) / FEET_PER_LEVEL if rest else hundreds


def level_name(flight_level: float) -> str:
    """Such as FL350, or 225 ft for one that is not whole."""
    if flight_level % 1:
        return f"{feet_of(flight_level):.0f} ft"
    return f"FL{flight_level:03.0f}"


def wrap(angle: float) -> float:
    """The same angle within [-π, π]."""
    return math.remainder(angle, math.tau)
