"""Remembers where remedies have failed, so that those which are much the same need not be tried.

A remedy that falls short of a margin rules out all that cannot have put its aircraft that far from
the same place by the same time. The reckoning is rough, but can only cost a dearer remedy: one that
is chosen has been tried in full, and if none is clear then all are tried.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from controllers import (
    Aircraft,
    Clearance,
    Conflict,
    FlyArc,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from controllers.layered.probing import Probe
from controllers.units import FEET_PER_LEVEL, SECONDS_PER_HOUR

# For the wind, and for the way back from a detour.
_ALLOWANCE = 1.25
# A conflict that ends by a climb or an exit is met at another time, when both have moved on.
_ALLOWANCE_IF_CUT_SHORT = 3.0
_STEADY_KT = 0.1


class _Range(NamedTuple):
    """Of speeds, levels or angles, and for headings also of the times for which they are held."""

    low: float
    high: float
    shortest_s: float = 0.0
    longest_s: float = math.inf


class Failures:
    """Of one aircraft against one plan so far."""

    def __init__(self, aircraft: Aircraft, probe: Probe) -> None:
        self._aircraft, self._probe = aircraft, probe
        self._ranges: dict[type[Clearance], list[_Range]] = defaultdict(list)

    def rule_out(self, clearance: Clearance) -> bool:
        ranges = self._ranges.get(type(clearance))
        if not ranges:
            return False
        size, hold_s = self._size(clearance), getattr(clearance, "hold_s", 0.0)
        for low, high, shortest_s, longest_s in ranges:
            if low < size < high and shortest_s <= hold_s <= longest_s:
                return True
        return False

    def futile_speeds_kt(self, standing: Sequence[Conflict]) -> tuple[float, float]:
        """To keep a steady speed fails as things stand, and so do all between these two."""
        aircraft, conflict = self._aircraft, max(standing, key=self._probe.shortfall_nm)
        speed_kt, time_s = aircraft.cleared_speed_kt, conflict.least_time_s
        then_kt = aircraft.trajectory_until(time_s).state_at(time_s).speed_kt
        change_kt = max(abs(aircraft.speed_kt - speed_kt), abs(then_kt - speed_kt))
        if change_kt > _STEADY_KT or _is_cut_short(conflict):
            return speed_kt, speed_kt
        reach_kt = self._reach_kt(conflict)
        return speed_kt - reach_kt, speed_kt + reach_kt

    def note(self, clearance: Clearance, conflicts: Iterable[Conflict]) -> None:
        """The clearance has led to these conflicts."""
        conflict = max(conflicts, key=self._probe.shortfall_nm)
        aircraft, size = self._aircraft, self._size(clearance)
        flown_s, reach_kt = self._flown_s(conflict), self._reach_kt(conflict)
        reach_deg = math.degrees(reach_kt / aircraft.cleared_speed_kt)
        found = None
        if isinstance(clearance, SetLevel):
            found = self._levels_beyond(conflict, clearance.flight_level)
        elif isinstance(clearance, SetSpeed):
            found = _Range(size - reach_kt, size + reach_kt)
        elif isinstance(clearance, FlyArc):
            found = _Range(size - reach_deg, size + reach_deg)
        elif isinstance(clearance, SetHeading):
            # Up to the conflict, a heading that is still held then is the same as any longer one.
            hold_s = clearance.hold_s
            holds_s = (flown_s, math.inf) if hold_s >= flown_s else (hold_s, hold_s)
            found = _Range(size - reach_deg, size + reach_deg, *holds_s)
        if found:
            self._ranges[type(clearance)].append(found)

    def _flown_s(self, conflict: Conflict) -> float:
        return max(conflict.least_time_s - self._aircraft.responds_at_s, 1.0)

    def _reach_kt(self, conflict: Conflict) -> float:
        """The least change of velocity that could make up the shortfall in time."""
        allowance = _ALLOWANCE_IF_CUT_SHORT if _is_cut_short(conflict) else _ALLOWANCE
        shortfall_nm = self._probe.shortfall_nm(conflict)
        return shortfall_nm / allowance / self._flown_s(conflict) * SECONDS_PER_HOUR

    def _levels_beyond(self, conflict: Conflict, level: float) -> _Range | None:
        """If it has met the other on its way to a level, it would on its way to any further."""
        aircraft, time_s = self._aircraft, conflict.least_time_s
        # It appears on its new level, and passes none.
        if aircraft.announced or aircraft.flight_plan.performance.instant:
            return None
        other_ft = conflict.second.trajectory_until(time_s).state_at(time_s).altitude_ft
        clear_ft = self._probe.now.minima.vertical_ft
        above = max(other_ft + clear_ft, aircraft.altitude_ft) / FEET_PER_LEVEL
        below = min(other_ft - clear_ft, aircraft.altitude_ft) / FEET_PER_LEVEL
        if level > above:
            return _Range(above, math.inf)
        return _Range(-math.inf, below) if level < below else None

    def _size(self, clearance: Clearance) -> float:
        if isinstance(clearance, SetSpeed):
            return clearance.speed_kt
        if isinstance(clearance, SetLevel):
            return clearance.flight_level
        if isinstance(clearance, SetHeading):
            return math.remainder(clearance.heading_deg - self._aircraft.heading_deg, 360.0)
        return clearance.arc_deg if isinstance(clearance, FlyArc) else math.nan


def _is_cut_short(conflict: Conflict) -> bool:
    return not conflict.start_s + 1 < conflict.least_time_s < conflict.end_s - 1
