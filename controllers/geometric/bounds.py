"""The conservative approximations (19)-(22) of sin and 1 / sin.

Each is about a heading ψ0 > 1/2, at which the sine's argument ψ0 − β is `angle`, in (0, π).
"""

import math
from typing import NamedTuple

NEAR_POLE = 0.6
"""The paper's G. It must exceed the reach of an interval from ψ0."""

_POLE_POWER = math.log(math.sin(0.4)) / math.log(0.4)


class PowerBound(NamedTuple):
    """constant + factor × (ψ / ψ0) ^ power"""

    constant: float
    factor: float
    power: float

    def at(self, ratio: float) -> float:
        return self.constant + self.factor * math.pow(ratio, self.power)


class PoleBound(NamedTuple):
    """constant + |ψ − pole| ^ −power"""

    constant: float
    pole: float
    power: float = _POLE_POWER

    def at(self, psi: float) -> float:
        return self.constant + math.pow(abs(psi - self.pole), -self.power)


def sine_bound(psi0: float, angle: float) -> PowerBound:
    """(19). It holds on the part of (β, β + π) above 1/2, where log sin is concave in log ψ."""
    return PowerBound(0.0, math.sin(angle), psi0 / math.tan(angle))


def cosecant_bound(psi0: float, angle: float, below: float, above: float) -> PowerBound | PoleBound:
    """A bound on 1 / sin from ψ0 − `below` to ψ0 + `above`, as far as the sine is positive there.

    Near a pole it is whichever is tighter at ψ0. That is (20) once the interval is narrow.
    """
    if NEAR_POLE < angle < math.pi - NEAR_POLE:
        return _away_from_poles(psi0, angle, below, above)
    if angle <= NEAR_POLE:
        near_pole = _near_pole(psi0 - angle, angle + above)
    else:
        near_pole = _near_pole(psi0 - angle + math.pi, math.pi - angle + below)
    # Over a longer interval, the error of (20) need not be greatest at an end.
    if max(below, above) > 0.9 * min(angle, math.pi - angle):
        return near_pole
    away = _away_from_poles(psi0, angle, below, above)
    return away if away.at(1.0) < near_pole.at(psi0) else near_pole


def _away_from_poles(psi0: float, angle: float, below: float, above: float) -> PowerBound:
    """(20)."""
    tangent = PowerBound(0.0, 1 / math.sin(angle), -psi0 / math.tan(angle))
    errors = [1 / math.sin(angle + step) - tangent.at(1 + step / psi0) for step in (-below, above)]
    return tangent._replace(constant=max(0.0, *errors))


def _near_pole(pole: float, furthest: float) -> PoleBound:
    """(21) and (22)."""
    return PoleBound(max(1 / math.sin(furthest) - math.pow(furthest, -_POLE_POWER), 0.0), pole)
