"""What it costs if an aircraft can no longer leave at its planned level, once it is resumed."""

import math
from collections.abc import Sequence

from airspace.trajectory import exit_altitude_ft
from controllers import Aircraft, Clearance, ClearanceError, Picture, Resume, SetLevel
from controllers.units import FEET_PER_LEVEL

# A flight has missed its exit level at 200 ft, and errors must not take it there.
_TOLERANCE_FT = 150.0
# In the units of a remedy's cost. It is worth a detour of some 5 NM.
_MISSED, _PER_FT_MISSED = 4.0, 0.0005
_EN_ROUTE_FT = 19_500.0


def leaves_en_route(aircraft: Aircraft) -> bool:
    """A centre can take it on another level, while an approach depends on the planned one."""
    return aircraft.exit_altitude_ft >= _EN_ROUTE_FT


class ExitCosts:
    """For one aircraft, which can be resumed at the first replan from `free_s` on."""

    def __init__(self, picture: Picture, aircraft: Aircraft, free_s: float) -> None:
        self._picture, self._aircraft, self._free_s = picture, aircraft, free_s
        self._missed: list[tuple[float, float]] = []
        """How far above its exit each level is that has led to a miss, and what that cost."""

    def least(self, clearance: Clearance) -> float:
        """Without a trial: a level costs no less than one that lies between it and the exit's."""
        if not (self._missed and isinstance(clearance, SetLevel)):
            return 0.0
        above_ft = self._above_exit_ft(clearance)
        nearer = [cost for ft, cost in self._missed if ft * above_ft >= ft * ft > 0]
        return max(nearer, default=0.0)

    def of(self, clearance: Clearance) -> float:
        try:
            off_ft = self._off_ft([clearance], self._free_s)
        except ClearanceError:
            return math.inf
        if abs(off_ft) <= _TOLERANCE_FT:
            return 0.0
        # A level that is lost already is not lost again.
        lost = (
            self._aircraft.off_plan and abs(self._off_ft((), self._picture.time_s)) > _TOLERANCE_FT
        )
        cost = _MISSED * (not lost) + _PER_FT_MISSED * abs(off_ft)
        if isinstance(clearance, SetLevel) and off_ft * self._above_exit_ft(clearance) > 0:
            self._missed.append((self._above_exit_ft(clearance), cost))
        return cost

    def _above_exit_ft(self, clearance: SetLevel) -> float:
        return clearance.flight_level * FEET_PER_LEVEL - self._aircraft.exit_altitude_ft

    def _off_ft(self, clearances: Sequence[Clearance], free_s: float) -> float:
        """How far too high it leaves after these clearances now, and a resume once it is free."""
        picture, aircraft = self._picture, self._aircraft
        callsign, interval_s = aircraft.callsign, picture.replan_interval_s
        cleared = picture.what_if(clearances)[callsign] if clearances else aircraft
        trajectory = cleared.trajectory
        late_s = math.ceil((free_s - picture.time_s) / interval_s) * interval_s
        assigned = cleared.assigned_level is not None or cleared.assigned_speed_kt is not None
        if assigned and picture.time_s + late_s < picture.controlled_until_s(callsign):
            trajectory = cleared.predict(Resume(callsign, route=False), late_s=late_s)
        return exit_altitude_ft(trajectory) - aircraft.exit_altitude_ft
