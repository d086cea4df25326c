"""A model of what TCAS II 7.1 advises against one threat. It is not the certified logic."""

import math
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import DMOD_NM, RA_COLUMN, TAU_S, TCAS_FLOOR_FT
from airspace.trajectory import Trajectory

# Above each floor in feet: tau, DMOD and ZTHR of a TA, the same of an RA, and ALIM.
THRESHOLDS = np.array(
    [
        (1000, 25, 0.33, 850, 15, 0.20, 600, 300),
        (2350, 30, 0.48, 850, 20, 0.35, 600, 300),
        (5000, 40, 0.75, 850, 25, 0.55, 600, 350),
        (10_000, 45, 1.00, 850, 30, 0.80, 600, 400),
        (20_000, 48, 1.30, 850, 35, 1.10, 700, 600),
        (42_000, 48, 1.30, 1200, 35, 1.10, 800, 700),
    ]
)
# Rates are in feet a second, like those of a trajectory's pieces.
USUAL_RATE, INCREASED_RATE = 1500 / 60, 2500 / 60
_GRAVITY_FT = 32.174
_LOWEST_DESCENT_FT = 1100.0


class Response(NamedTuple):
    """Of the standard pilot."""

    delay_s: float
    acceleration: float

    def changes_after_s(self, rate: float, wanted: float) -> float:
        """When a sudden change of rate leads to the same altitudes as the steady one, once done."""
        return self.delay_s + abs(wanted - rate) / self.acceleration / 2


FIRST_RESPONSE, LATER_RESPONSE = Response(5, 0.25 * _GRAVITY_FT), Response(2.5, 0.35 * _GRAVITY_FT)


class Threat(NamedTuple):
    """Another aircraft as one's own sees it, extended in straight lines."""

    altitude_ft: float
    rate: float
    other_ft: float
    other_rate: float
    range_nm: float
    closest_s: float
    """From now. It is 0 if they do not close."""

    @classmethod
    def of(cls, own: Trajectory, other: Trajectory, time_s: float) -> "Threat":
        (place, velocity, *upwards), (its_place, its_velocity, *its) = (
            _motion(one, time_s) for one in (own, other)
        )
        apart, relative = its_place - place, its_velocity - velocity
        closest_s = max(0.0, -(apart / relative).real) if relative else 0.0
        range_nm = abs(apart) / own.piece_at(time_s).scale
        return cls(upwards[0], upwards[1], its[0], its[1], range_nm, closest_s)

    @property
    def is_past(self) -> bool:
        return not self.closest_s and self.range_nm > self._limits[RA_COLUMN + DMOD_NM]

    @property
    def alim_ft(self) -> float:
        return self._limits[-1]

    def miss_ft(self, sense: int, rate: float, response: Response) -> float:
        """How far it would pass above the threat (sense 1) or below (-1), at another rate."""
        # A slow overtaking is judged as far ahead as an advisory looks.
        ahead_s = self._limits[RA_COLUMN + TAU_S]
        ahead_s = min(self.closest_s, 2 * ahead_s) if self.closest_s else ahead_s
        new_s = max(0.0, ahead_s - response.changes_after_s(self.rate, rate))
        own_ft = self.altitude_ft + self.rate * (ahead_s - new_s) + rate * new_s
        return sense * (own_ft - self.other_ft - self.other_rate * ahead_s)

    @property
    def _limits(self) -> list[float]:
        level = max(0, int(THRESHOLDS[:, TCAS_FLOOR_FT].searchsorted(self.altitude_ft)) - 1)
        return list(THRESHOLDS[level].tolist())


class Advisory(NamedTuple):
    sense: int
    rate: float

    def __str__(self) -> str:
        if not self.rate:
            return "level off"
        return f"{'climb' if self.rate > 0 else 'descend'} {60 * abs(self.rate):.0f} ft/min"


def chosen_sense(threat: Threat) -> int:
    """The one that does not cross the threat's altitude if that gives ALIM, or else the better."""
    same_side = 1 if threat.altitude_ft >= threat.other_ft else -1
    staying_ft, crossing_ft = (
        threat.miss_ft(sense, _corrective(threat, sense), FIRST_RESPONSE)
        for sense in (same_side, -same_side)
    )
    return same_side if staying_ft >= min(threat.alim_ft, crossing_ft) else -same_side


def first_advisory(threat: Threat, sense: int) -> Advisory:
    """To fly level, if that gives ALIM."""
    level_will_do = threat.miss_ft(sense, 0.0, FIRST_RESPONSE) >= threat.alim_ft
    return Advisory(sense, 0.0 if level_will_do else _corrective(threat, sense))


def revised(advisory: Advisory, threat: Threat) -> Advisory:
    """Stronger if it no longer gives ALIM, and weaker once that has been reached and will last."""
    sense, rate = advisory
    if _is_inhibited(threat, sense):
        return Advisory(sense, 0.0)
    reached = sense * (threat.altitude_ft - threat.other_ft) >= threat.alim_ft
    if reached and threat.miss_ft(sense, 0.0, LATER_RESPONSE) >= threat.alim_ft:
        return Advisory(sense, 0.0)
    if threat.miss_ft(sense, rate, LATER_RESPONSE) >= threat.alim_ft or (reached and rate):
        return advisory
    stronger = max(INCREASED_RATE, abs(rate)) * sense if rate else _corrective(threat, sense)
    return Advisory(sense, stronger)


def _corrective(threat: Threat, sense: int) -> float:
    return 0.0 if _is_inhibited(threat, sense) else sense * max(USUAL_RATE, sense * threat.rate)


def _is_inhibited(threat: Threat, sense: int) -> bool:
    """Near the ground it is told at most to fly level."""
    return sense < 0 and threat.altitude_ft < _LOWEST_DESCENT_FT


def _motion(trajectory: Trajectory, time_s: float) -> tuple[complex, complex, float, float]:
    piece = trajectory.piece_at(time_s)
    state = piece.state_at(time_s)
    direction = piece.direction + piece.curvature * piece.along_nm(time_s)
    speed = piece.speed + piece.acceleration * (time_s - piece.start_s)
    velocity = complex(speed * math.cos(direction), speed * math.sin(direction))
    return complex(state.x_nm, state.y_nm), velocity, state.altitude_ft, piece.climb
