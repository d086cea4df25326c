"""An aircraft's pace in the model, and the airspeed that gives it.

The model takes times of flight to be in proportion to the pace. In wind they are not in proportion
to 1 / airspeed. So the pace of a single plan is defined by the time to the last restriction, or
else to the exit. On a straight leg in an even wind that makes the model exact.
"""

from functools import cached_property

import numpy as np

from airspace import Trajectory
from controllers import Aircraft, Picture, SetSpeed
from controllers.geometry import keeps_cleared_speed
from controllers.pieces import Pieces
from controllers.units import SECONDS_PER_HOUR

_SAME_PACE = 1e-11
_SAME_PLACE_NM = 1e-4
_MOST_STEPS = 20


class Pacing:
    """Paces are in seconds for each NM. At the cleared speed it is that speed's inverse."""

    def __init__(self, aircraft: Aircraft, picture: Picture) -> None:
        self._aircraft, self._picture = aircraft, picture
        self._trials: dict[float, Trajectory] = {}
        self.present = SECONDS_PER_HOUR / aircraft.cleared_speed_kt
        free = aircraft.movable and aircraft.responds_at_s < aircraft.trajectory.end_s
        self.slow_kt = aircraft.min_speed_kt if free else aircraft.cleared_speed_kt
        self.fast_kt = aircraft.max_speed_kt if free else aircraft.cleared_speed_kt
        self.inverse = not (picture.one_shot and free) or keeps_cleared_speed(aircraft)
        """Whether every pace is the inverse of its airspeed."""
        self.low, self.high = self.pace(self.fast_kt), self.pace(self.slow_kt)

    def pace(self, speed_kt: float) -> float:
        if self.inverse:
            return SECONDS_PER_HOUR / speed_kt
        now_s = self._flight_s(self._aircraft.trajectory)
        return self.present * self._flight_s(self.flown_at(speed_kt)) / now_s

    def speed_kt(self, pace: float) -> float:
        """The airspeed for a pace. The inverse of the pace is nearly linear in it."""
        if abs(pace - self.present) < _SAME_PACE:
            return self._aircraft.cleared_speed_kt
        if self.inverse or self.low == self.high:
            return min(max(SECONDS_PER_HOUR / pace, self.slow_kt), self.fast_kt)
        slope = (self.fast_kt - self.slow_kt) / (1 / self.low - 1 / self.high)
        speed_kt, reached = self.fast_kt, self.low
        for _ in range(_MOST_STEPS):
            speed_kt += slope * (1 / pace - 1 / reached)
            speed_kt = min(max(speed_kt, self.slow_kt), self.fast_kt)
            if abs((reached := self.pace(speed_kt)) - pace) < _SAME_PACE:
                break
        return speed_kt

    def flown_at(self, speed_kt: float) -> Trajectory:
        if speed_kt not in self._trials:
            clearance = SetSpeed(self._aircraft.callsign, speed_kt)
            self._trials[speed_kt] = self._aircraft.predict(clearance)
        return self._trials[speed_kt]

    @property
    def samples_kt(self) -> tuple[float, ...]:
        """The speeds at which to check what is not sure to be linear in the pace."""
        return (
            () if self.inverse else (self.slow_kt, (self.slow_kt + self.fast_kt) / 2, self.fast_kt)
        )

    @cached_property
    def has_exact_path(self) -> bool:
        """Whether it flies straight legs, each in a time that is in proportion to the pace."""
        trajectory, start_s = self._aircraft.trajectory, self._aircraft.responds_at_s
        pieces = Pieces(trajectory, start_s)
        if pieces.curvature.any() or pieces.acceleration_nm_s2.any():
            return False
        planned = np.array(trajectory.positions(pieces.end_s)[:2])
        for speed_kt in self.samples_kt:
            times_s = start_s + (pieces.end_s - start_s) * self.pace(speed_kt) / self.present
            trial = self.flown_at(speed_kt)
            flown = np.array(trial.positions(times_s.clip(max=trial.end_s))[:2])
            if np.abs(flown - planned).max() > _SAME_PLACE_NM:
                return False
        return True

    def _flight_s(self, trajectory: Trajectory) -> float:
        times_s = [
            crossing.time_s
            for restriction in self._picture.restrictions
            for crossing in restriction.crossings(self._aircraft, trajectory)
        ]
        start_s = self._aircraft.responds_at_s
        last_s = max(times_s, default=start_s)
        return (last_s if last_s > start_s + 1e-3 else trajectory.end_s) - start_s
