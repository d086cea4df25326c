"""BlueSky's airspeeds. Its atmosphere is the standard one, but stays as cold above 20 km."""

import math

from airspace import atmosphere
from airspace.units import METRES_PER_FOOT

_TOP_FT = 20_000 / METRES_PER_FOOT
# Above that, the standard atmosphere would double its temperature over this height.
_WARMING_FT = 216_650 / METRES_PER_FOOT


def sound_kt(altitude_ft: float) -> float:
    return atmosphere.sound_kt(min(altitude_ft, _TOP_FT))


def true_kt(calibrated_kt: float, altitude_ft: float) -> float:
    standard_ft, colder = _in_standard_air(altitude_ft)
    return atmosphere.true_kt(calibrated_kt, standard_ft) * colder


def calibrated_kt(true_kt: float, altitude_ft: float) -> float:
    standard_ft, colder = _in_standard_air(altitude_ft)
    return atmosphere.calibrated_kt(true_kt / colder, standard_ft)


def _in_standard_air(altitude_ft: float) -> tuple[float, float]:
    """Where the standard atmosphere has the same pressure, and the ratio of the speeds of sound."""
    if altitude_ft <= _TOP_FT:
        return altitude_ft, 1.0
    standard_ft = _TOP_FT + _WARMING_FT * math.expm1((altitude_ft - _TOP_FT) / _WARMING_FT)
    return standard_ft, sound_kt(altitude_ft) / atmosphere.sound_kt(standard_ft)
