"""The clearances that fly a plan in the closed loop: a speed, and a heading held a while."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from airspace.units import Floats
from controllers import Aircraft, Clearance, Conflict, SetHeading
from controllers.resuming import speed_change
from controllers.toolkit.joint.limits import Limits
from controllers.toolkit.joint.linearising import Response
from controllers.units import SECONDS_PER_HOUR

SHORTEST_HOLD_S = 10.0
_LONGEST_HOLD_S = 3600.0
# Turning back after this share of the way to the exit, or this near to it, could take a loop.
_LAST_TURN, _LAST_TURN_S = 0.8, 120.0
_LOOP_NM = 10.0
_SOONEST_CONFLICT_S = 40.0
_STRAIGHT_DEG = 2.0
_NO_CHANGE = 1e-5
_NUDGE = 1e-4


@dataclass(frozen=True)
class Mover:
    """An aircraft whose (q, θ) are relative to its cleared speed and its present heading."""

    aircraft: Aircraft
    box: Floats
    heading_deg: float
    hold_s: float
    turns_first: bool
    """Whether it changes course before a conflict, so that θ = 0 needs a clearance too."""
    reason: str

    @classmethod
    def of(
        cls,
        aircraft: Aircraft,
        conflicts: Sequence[Conflict],
        limits: Limits,
        hold_share: float,
        reason: str,
    ) -> "Mover":
        """It holds its heading for `hold_share` of the time to its last conflict."""
        trajectory, start_s = aircraft.trajectory, aircraft.responds_at_s
        times_s = [one.least_time_s for one in conflicts if aircraft.callsign in one.pair]
        heading_deg = trajectory.state_at(start_s).heading_deg
        turns_deg = (trajectory.state_at(time_s).heading_deg - heading_deg for time_s in times_s)
        turns_first = any(abs(math.remainder(turn, 360)) > _STRAIGHT_DEG for turn in turns_deg)
        hold_s = hold_share * max(max(times_s) - start_s, _SOONEST_CONFLICT_S)
        left_s = trajectory.end_s - start_s
        hold_s = min(hold_s, _LAST_TURN * left_s, left_s - _LAST_TURN_S, _LONGEST_HOLD_S)
        box = limits.of(aircraft, _off_course(aircraft))
        mover = cls(aircraft, box, heading_deg, round(hold_s), turns_first, reason)
        return mover if hold_s >= SHORTEST_HOLD_S and limits.max_turn_deg else mover.on_route()

    def on_route(self) -> "Mover":
        """The same aircraft, free to change only its speed."""
        return replace(self, box=self.box * (1, 0), turns_first=False)

    def steers(self, turn: float) -> bool:
        return self.turns_first or abs(turn) > _NO_CHANGE

    def clearances(self, ratio: float, turn: float, *, steer: bool = False) -> list[Clearance]:
        aircraft = self.aircraft
        given: list[Clearance] = []
        if abs(ratio - 1) > _NO_CHANGE:
            given += speed_change(aircraft, float(ratio * aircraft.cleared_speed_kt), self.reason)
        if steer or self.steers(turn):
            heading_deg = (self.heading_deg - math.degrees(turn)) % 360
            given.append(
                SetHeading(aircraft.callsign, heading_deg, self.hold_s, reason=self.reason)
            )
        return given

    def loops(self, ratio: float, turn: float) -> bool:
        """Whether its way back is longer than any dog-leg of that angle can be."""
        aircraft = self.aircraft
        held_nm = self.hold_s * aircraft.ground_speed_kt / SECONDS_PER_HOUR
        most_nm = held_nm * (2 if self.turns_first else abs(turn)) + _LOOP_NM
        flown = aircraft.predict(*self.clearances(ratio, turn))
        return flown.distance_nm() - aircraft.trajectory.distance_nm() > most_nm

    def response(self, ratio: float, turn: float) -> Response:
        """Found by flying it, so it has the wind, the turns and the way back in it."""
        (slowest, rightmost), (fastest, leftmost) = self.box
        predict, factor, nudges = self.aircraft.predict, cmath.rect(ratio, turn), []
        if fastest - slowest > 2 * _NUDGE:
            more = _NUDGE if ratio + _NUDGE < fastest else -_NUDGE
            old, new = (predict(*self.clearances(one, turn)) for one in (ratio, ratio + more))
            nudges.append((more * factor / ratio, old, new))
        if leftmost > rightmost:
            turns = turn, turn + _NUDGE
            old, new = (predict(*self.clearances(ratio, one, steer=True)) for one in turns)
            nudges.append((1j * _NUDGE * factor, old, new))
        return Response(factor, nudges)


def _off_course(aircraft: Aircraft) -> float:
    """How far to the left of its next fix a vector has taken its heading, in radians."""
    if not aircraft.vectored:
        return 0.0
    state, fix = aircraft.trajectory.state_at(aircraft.responds_at_s), aircraft.fixes[0]
    course = math.atan2(fix.x_nm - state.x_nm, fix.y_nm - state.y_nm)
    return math.remainder(course - math.radians(state.heading_deg), math.tau)
