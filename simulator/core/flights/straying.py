"""How one flight strays from its intent: by its navigation, its level busts and TCAS."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from airspace.aircraft.deviations import Excursion, beside, with_excursion
from airspace.kernels.tables import ALTITUDE, CLIMB, START
from airspace.trajectory import Trajectory
from scenarios.model.uncertainty import Uncertainty
from simulator.core.draws import Series

BUST_FT = 1000.0
# Less is a step in a recorded altitude, and no change of level.
_LEAST_CHANGE_FT = 500.0


class _LevelOff(NamedTuple):
    time_s: float
    rate: float
    """With which it came, in feet a second."""
    until_s: float
    altitude_ft: float


class Straying(NamedTuple):
    errors: Uncertainty
    left_nm: float
    busts: Series | None
    """A row for each time that it levels off."""
    advisories: tuple[Excursion, ...] = ()

    def applied(self, intended: Trajectory) -> Trajectory:
        flown = intended
        for excursion in (*self.level_busts(intended), *self.advisories):
            flown = with_excursion(flown, excursion)
        return beside(flown, self.left_nm) if self.left_nm else flown

    def with_busts(self, intended: Trajectory) -> Trajectory:
        """On its track, and with no advisory."""
        return self._replace(left_nm=0.0, advisories=()).applied(intended)

    def level_busts(self, intended: Trajectory) -> Iterator[Excursion]:
        """It flies on to the next level, and stays until that is noticed or it is due to leave."""
        chance = self.errors.level_bust_probability
        for number, level_off in enumerate(level_offs(intended) if chance else ()):
            time_s, rate, until_s, altitude_ft = level_off
            # There is no level to descend to under the ground.
            if rate < 0 and round(altitude_ft) <= BUST_FT:
                continue
            if self.busts and self.busts.happens(number, chance):
                rates = (time_s, rate), (time_s + BUST_FT / abs(rate), 0.0)
                noticed_s = time_s + self.errors.missed_clearance_noticed_s
                yield Excursion(rates, min(noticed_s, until_s), abs(rate))


def level_offs(trajectory: Trajectory) -> list[_LevelOff]:
    found: list[_LevelOff] = []
    began_ft, rate = 0.0, 0.0
    for start_s, altitude_ft, climb in trajectory.rows[:, [START, ALTITUDE, CLIMB]].tolist():
        if climb and not rate:
            began_ft = altitude_ft
            if found and found[-1].until_s == math.inf:
                found[-1] = found[-1]._replace(until_s=start_s)
        elif rate and not climb and abs(altitude_ft - began_ft) >= _LEAST_CHANGE_FT:
            found.append(_LevelOff(start_s, rate, math.inf, altitude_ft))
        rate = climb
    return found
