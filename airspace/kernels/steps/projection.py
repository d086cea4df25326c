"""The scale of the stereographic map. It is plain Python, which a kernel can compile."""

import math
from typing import NamedTuple

ECCENTRICITY = 0.0818191908426215


class Projection(NamedTuple):
    """The conformal sphere's radius, and the latitude and the stretch of the map's centre on it."""

    radius_nm: float
    sin_centre: float
    cos_centre: float
    centre_stretch: float


def map_scale(projection: Projection, x_nm: float, y_nm: float) -> float:
    """In closed form: pyproj differentiates numerically, too slowly for every trial clearance."""
    radius_nm, sin_centre, cos_centre, centre_stretch = projection
    spread = (x_nm * x_nm + y_nm * y_nm) / (4 * radius_nm * radius_nm)
    conformal = ((1 - spread) * sin_centre + y_nm / radius_nm * cos_centre) / (1 + spread)
    sine = conformal * (1 + ECCENTRICITY * ECCENTRICITY * (1 - conformal * conformal))
    return (1 + spread) * sphere_stretch(sine) / centre_stretch


def isometric_shift(sin_lat: float) -> float:
    return ECCENTRICITY * math.atanh(ECCENTRICITY * sin_lat)


def sphere_stretch(sin_lat: float) -> float:
    """The scale of the ellipsoid's conformal map onto a sphere of the equator's radius."""
    flat = ECCENTRICITY * sin_lat
    # This is exp(isometric_shift(sin_lat)).
    growth: float = ((1 + flat) / (1 - flat)) ** (ECCENTRICITY / 2)
    return 2 * math.sqrt(1 - flat * flat) / ((1 - sin_lat) * growth + (1 + sin_lat) / growth)
