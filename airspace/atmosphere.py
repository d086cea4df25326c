"""The International Standard Atmosphere up to 32 km, and the airspeeds that depend on it."""

import math

from airspace.units import METRES_PER_FOOT, METRES_PER_NM, SECONDS_PER_HOUR

GRAVITY = 9.80665
_GAS_CONSTANT = 287.05287
_HEAT_RATIO = 1.4
_SEA_LEVEL_K = 288.15
SEA_LEVEL_HPA = 1013.25
# Each layer's top in metres, and its change of temperature per metre.
_LAYERS = ((11_000.0, -0.0065), (20_000.0, 0.0), (math.inf, 0.001))


def sound_kt(altitude_ft: float) -> float:
    metres_per_s = math.sqrt(_HEAT_RATIO * _GAS_CONSTANT * standard_air(altitude_ft)[0])
    return metres_per_s * SECONDS_PER_HOUR / METRES_PER_NM


def true_kt(calibrated_kt: float, altitude_ft: float) -> float:
    """The true airspeed of a calibrated one, by the subsonic relation for compressible flow."""
    impact = _impact(calibrated_kt / sound_kt(0)) / standard_air(altitude_ft)[1]
    return _mach(impact) * sound_kt(altitude_ft)


def calibrated_kt(true_kt: float, altitude_ft: float) -> float:
    impact = _impact(true_kt / sound_kt(altitude_ft)) * standard_air(altitude_ft)[1]
    return _mach(impact) * sound_kt(0)


def pressure_altitude_ft(pressure_hpa: float) -> float:
    """The altitude at which the standard atmosphere has this pressure."""
    base_m = 0.0
    for top_m, _ in _LAYERS[:-1]:
        if pressure_hpa < SEA_LEVEL_HPA * standard_air(top_m / METRES_PER_FOOT)[1]:
            base_m = top_m
    lapse = next(lapse for top_m, lapse in _LAYERS if top_m > base_m)
    kelvin, pressure = standard_air(base_m / METRES_PER_FOOT)
    fall = math.log(pressure * SEA_LEVEL_HPA / pressure_hpa) * _GAS_CONSTANT / GRAVITY
    rise_m = kelvin * (math.expm1(fall * lapse) / lapse if lapse else fall)
    return (base_m + rise_m) / METRES_PER_FOOT


def scheduled_kt(cas_kt: float, mach: float, altitude_ft: float) -> float:
    """The lesser true airspeed of the two, of which one may be 0 for none."""
    by_cas_kt = true_kt(cas_kt, altitude_ft) if cas_kt else math.inf
    return min(by_cas_kt, mach * sound_kt(altitude_ft)) if mach else by_cas_kt


def standard_air(altitude_ft: float) -> tuple[float, float]:
    """The temperature in kelvin, and the pressure as a share of that at sea level."""
    height_m = altitude_ft * METRES_PER_FOOT
    base_m, kelvin, pressure = 0.0, _SEA_LEVEL_K, 1.0
    for top_m, lapse in _LAYERS:
        rise_m = min(height_m, top_m) - base_m
        if lapse:
            pressure *= math.pow(1 + lapse * rise_m / kelvin, -GRAVITY / (_GAS_CONSTANT * lapse))
        else:
            pressure *= math.exp(-GRAVITY * rise_m / (_GAS_CONSTANT * kelvin))
        base_m, kelvin = top_m, kelvin + lapse * rise_m
        if height_m <= top_m:
            break
    return kelvin, pressure


def _impact(mach: float) -> float:
    """The impact pressure as a share of the static pressure."""
    return math.pow(1 + 0.2 * mach * mach, 3.5) - 1


def _mach(impact: float) -> float:
    return math.sqrt(5 * (math.pow(impact + 1, 1 / 3.5) - 1))
