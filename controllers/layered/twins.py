"""Tells remedies that are flown alike until their conflicts are over, so that one trial serves all.

In the last seconds before a pair passes, no turn is completed and no heading is held to its end.
"""

import math
from collections.abc import Hashable, Sequence

from controllers import Aircraft, Clearance, Conflict, SetHeading
from controllers.layered.probing import Trial
from controllers.units import SECONDS_PER_HOUR

# A wind from behind takes an aircraft round its turn sooner.
_ALLOWANCE = 1.5
# A conflict that a climb ends is over at the same time on any heading, but for this.
_ROUNDING_S = 0.01


class Twins:
    """Of one aircraft against one plan so far."""

    def __init__(self, aircraft: Aircraft, standing: Sequence[Conflict]) -> None:
        self._over_s = max([conflict.end_s for conflict in standing])
        self._left_s = max(self._over_s - aircraft.responds_at_s, 0.0)
        self._heading_deg = aircraft.trajectory.state_at(aircraft.responds_at_s).heading_deg
        self._widest_deg = math.inf
        plan = aircraft.flight_plan
        if plan.turn_radius_nm and not aircraft.announced:
            flown_nm = _ALLOWANCE * plan.max_speed_kt * self._left_s / SECONDS_PER_HOUR
            self._widest_deg = math.degrees(flown_nm / plan.turn_radius_nm)
        self._failed: dict[Hashable, Trial] = {}

    def failed(self, clearances: Sequence[Clearance]) -> Trial | None:
        """An earlier trial whose conflicts these clearances would all have too."""
        return self._failed.get(tuple(map(self._outset, clearances)))

    def note(self, clearances: Sequence[Clearance], trial: Trial) -> None:
        ends_s = [conflict.end_s for conflict in trial.conflicts]
        if ends_s and trial.nominal and max(ends_s) <= self._over_s + _ROUNDING_S:
            self._failed[tuple(map(self._outset, clearances))] = trial

    def _outset(self, clearance: Clearance) -> Hashable:
        """What is flown of it until the conflicts are over."""
        if not isinstance(clearance, SetHeading):
            return clearance
        turn_deg = math.remainder(clearance.heading_deg - self._heading_deg, 360.0)
        if abs(turn_deg) > self._widest_deg:
            return "right" if turn_deg > 0 else "left"
        return clearance.heading_deg, min(clearance.hold_s, _ALLOWANCE * self._left_s)
