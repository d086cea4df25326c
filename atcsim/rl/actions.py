"""What an agent can do. An action says how far to depart from the flight plan, not what to change.

So doing nothing flies the plan, and a policy means the same whatever the length of a step.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import product
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from atcsim.rl.course import Course, course_of, turn_deg
from controllers import Aircraft, Clearance, Picture, Resume, SetHeading, SetLevel, SetSpeed

# Departures are rounded to these, or no continuous action could ever leave an aircraft alone.
_TURN_STEP_DEG = 5.0
_SPEED_STEP = 0.25
# A heading outlasts its step, so that one missed call does not turn the aircraft back.
_HOLD_STEPS, _SHORTEST_HOLD_S, _LONGEST_HOLD_S = 2, 120.0, 3600.0
_WIDEST_TURN_DEG = 80.0


class Action(Protocol):
    """Turns what an agent has chosen into clearances for its aircraft."""

    @property
    def space(self) -> spaces.Space[Any]:
        """It holds every action."""

    def __call__(self, action: Any, aircraft: Aircraft, picture: Picture) -> Sequence[Clearance]:
        """The clearances, which may be none."""


class _UnitBox(spaces.Box):
    """A Box from -1 to 1. A general one takes a tenth of a step to draw a sample."""

    def __init__(self, size: int) -> None:
        super().__init__(-1, 1, (size,), np.float32)

    def sample(self, mask: None = None, probability: None = None) -> NDArray[np.float32]:
        draw = self.np_random.random
        return np.array([2 * draw() - 1 for _ in range(len(self.low))], np.float32)


class ContinuousAction:
    """Up to three numbers from -1 to 1: heading, speed and level. Zeros fly the flight plan.

    1 is `turn_deg` to the right of the way to its next fix, its greatest speed, and `levels` levels
    up. A `turn_deg` or `levels` of 0, or `speed=False`, leaves that number out.
    """

    def __init__(self, turn_deg: float = 45.0, speed: bool = True, levels: int = 1) -> None:
        _check_turns([turn_deg])
        self._reaches = (turn_deg, float(speed), levels)
        self._used = [part for part, reach in enumerate(self._reaches) if reach]
        if not self._used:
            raise ValueError("an action needs a turn, a speed or a level")
        self.space: spaces.Box = _UnitBox(len(self._used))
        """One number from -1 to 1 for each part that is in use."""

    def __call__(self, action: Any, aircraft: Aircraft, picture: Picture) -> list[Clearance]:
        """The clearances that it does not already have."""
        values = np.asarray(action, dtype=float).ravel().tolist()
        if len(values) != len(self._used) or not math.isfinite(sum(values)):
            raise ValueError(f"the action must be {len(self._used)} finite numbers, not {action!r}")
        wanted = [0.0, 0.0, 0.0]
        for part, value in zip(self._used, values, strict=True):
            wanted[part] = max(-1.0, min(value, 1.0)) * self._reaches[part]
        turn, speed, levels = wanted
        turn = round(turn / _TURN_STEP_DEG) * _TURN_STEP_DEG
        speed = round(speed / _SPEED_STEP) * _SPEED_STEP
        return _clearances(aircraft, picture, turn, speed, round(levels))


class DiscreteAction:
    """One of all combinations of a turn, a speed and a level. `choices` lists them.

    They are measured as in `ContinuousAction`. By default, action 0 flies the flight plan.
    """

    def __init__(
        self,
        turns_deg: Sequence[float] = (0, -15, 15, -30, 30),
        speeds: Sequence[float] = (0, -1, 1),
        levels: Sequence[int] = (0, -1, 1),
    ) -> None:
        _check_turns(turns_deg)
        if any(abs(speed) > 1 for speed in speeds):
            raise ValueError("speeds are shares of the envelope, from -1 to 1")
        self.choices = tuple(product(turns_deg or [0], speeds or [0], levels or [0]))
        """The turn, the speed and the level that each action stands for."""
        self.space: spaces.Discrete[np.int64] = spaces.Discrete(len(self.choices))
        """An index into `choices`."""

    def __call__(self, action: Any, aircraft: Aircraft, picture: Picture) -> list[Clearance]:
        """The clearances that it does not already have."""
        if np.ndim(action) or action not in range(len(self.choices)):
            raise ValueError(f"the action must be 0 to {len(self.choices) - 1}, not {action!r}")
        return _clearances(aircraft, picture, *self.choices[int(action)])


def _check_turns(turns_deg: Sequence[float]) -> None:
    if not all(abs(turn) <= _WIDEST_TURN_DEG for turn in turns_deg):
        raise ValueError(f"a turn of over {_WIDEST_TURN_DEG:g}° would never reach the exit")


def _clearances(
    aircraft: Aircraft, picture: Picture, turn: float, speed: float, levels: int
) -> list[Clearance]:
    course, callsign = course_of(aircraft, picture), aircraft.callsign
    turn = turn if course.has_room else 0.0
    speed_kt, level = _speed_kt(aircraft, speed), _level(aircraft, picture, course, levels)
    clearances: list[Clearance] = []
    resumes_route = not turn and aircraft.vectored
    resumes_speed = speed_kt is None and aircraft.assigned_speed_kt is not None
    resumes_level = level is None and aircraft.assigned_level is not None
    if resumes_route or resumes_speed or resumes_level:
        resume = Resume(callsign, route=resumes_route, level=resumes_level, speed=resumes_speed)
        clearances.append(resume)
    if speed_kt is not None and speed_kt != aircraft.assigned_speed_kt:
        clearances.append(SetSpeed(callsign, speed_kt))
    if level is not None and level != aircraft.assigned_level:
        clearances.append(SetLevel(callsign, level))
    heading_deg = (course.bearing_deg + turn) % 360
    if turn and not _holds(aircraft, picture, heading_deg):
        hold_s = max(_HOLD_STEPS * picture.replan_interval_s, _SHORTEST_HOLD_S)
        clearances.append(SetHeading(callsign, heading_deg, min(hold_s, _LONGEST_HOLD_S)))
    return clearances


def _speed_kt(aircraft: Aircraft, share: float) -> float | None:
    nominal_kt = aircraft.nominal_speed_kt
    limit_kt = aircraft.max_speed_kt if share > 0 else aircraft.min_speed_kt
    speed_kt = nominal_kt + abs(share) * (limit_kt - nominal_kt)
    return None if speed_kt == nominal_kt else speed_kt


def _level(aircraft: Aircraft, picture: Picture, course: Course, steps: int) -> float | None:
    """So many of its levels from the planned one, or as far as there are any."""
    if not steps:
        return None
    usable: Sequence[float] = aircraft.levels
    if picture.uncontrolled_levels:
        usable = [level for level in usable if level not in picture.uncontrolled_levels]
    if steps > 0:
        beyond = usable[bisect_right(usable, course.planned_level) :]
    else:
        beyond = usable[: bisect_left(usable, course.planned_level)][::-1]
    return beyond[min(abs(steps), len(beyond)) - 1] if beyond else None


def _holds(aircraft: Aircraft, picture: Picture, heading_deg: float) -> bool:
    """Whether it has been given nearly this heading, and will keep it until the next step."""
    for issued in reversed(aircraft.history if aircraft.vectored else ()):
        if isinstance(given := issued.clearance, SetHeading):
            lasts = issued.issued_s + given.hold_s >= picture.time_s + picture.replan_interval_s
            return lasts and abs(turn_deg(given.heading_deg, heading_deg)) < _TURN_STEP_DEG / 2
    return False
