"""What an agent sees. All of it comes from a picture, which holds the belief alone."""

import math
from typing import Any, Protocol

import numpy as np
from gymnasium import spaces
from numpy.typing import NDArray

from airspace.units import feet_of
from atcsim.rl._intruders import FEATURES, OWN_FEATURES, ROOM_COLUMNS, OwnState, observe
from atcsim.rl.course import course_of, turn_deg
from controllers import Aircraft, Picture, SetHeading

_FAR_MINIMA = 20.0


class Observation(Protocol):
    """Turns a picture into what the agent of one of its aircraft sees."""

    @property
    def space(self) -> spaces.Space[Any]:
        """It holds every observation."""

    def __call__(self, aircraft: Aircraft, picture: Picture) -> Any:
        """The observation."""


class NearestIntruders:
    """Its own state, and the `count` aircraft that come nearest soonest within `horizon_s`.

    All values are from -1 to 1, and relative to its own track, so that no map is learned by heart.
    """

    def __init__(self, count: int = 4, horizon_s: float = 300.0) -> None:
        if count < 0 or not 0 < horizon_s < math.inf:
            raise ValueError("count must not be negative, and horizon_s must be over 0")
        self.count = count
        """How many intruders it describes."""
        self.horizon_s = float(horizon_s)
        """The time to the closest point that is observed as 1."""
        self.space = spaces.Box(-1, 1, (OWN_FEATURES + count * FEATURES,), np.float32)
        """The own state and then each intruder, as numbers from -1 to 1."""

    def __call__(self, aircraft: Aircraft, picture: Picture) -> NDArray[np.float32]:
        """The observation. A place that no intruder takes is all zeros."""
        values = np.empty(OWN_FEATURES + self.count * FEATURES, np.float32)
        observe(
            _own_state(aircraft, picture),
            *picture._search.pieces(),
            picture.index(aircraft.callsign),
            picture.time_s,
            (self.horizon_s, picture.minima.horizontal_nm, picture.minima.vertical_ft),
            np.zeros((self.count, ROOM_COLUMNS)),
            values,
        )
        return values


def _own_state(aircraft: Aircraft, picture: Picture) -> OwnState:
    course, minima, levels = course_of(aircraft, picture), picture.minima, aircraft.levels
    nominal_kt, planned_ft = aircraft.nominal_speed_kt, feet_of(course.planned_level)
    envelope_kt = max(aircraft.max_speed_kt - aircraft.min_speed_kt, 1.0)
    higher = bool(levels) and levels[-1] > course.planned_level
    lower = bool(levels) and levels[0] < course.planned_level
    return (
        turn_deg(course.bearing_deg, aircraft.heading_deg) / 90,
        turn_deg(course.bearing_deg, _cleared_heading_deg(aircraft, course.bearing_deg)) / 90,
        course.distance_nm / (_FAR_MINIMA * minima.horizontal_nm),
        (aircraft.speed_kt - nominal_kt) / envelope_kt,
        (aircraft.cleared_speed_kt - nominal_kt) / envelope_kt,
        (aircraft.altitude_ft - planned_ft) / (2 * minima.vertical_ft),
        (feet_of(aircraft.flight_level) - planned_ft) / (2 * minima.vertical_ft),
        higher,
        lower,
    )


def _cleared_heading_deg(aircraft: Aircraft, otherwise_deg: float) -> float:
    for issued in reversed(aircraft.history if aircraft.vectored else ()):
        if isinstance(issued.clearance, SetHeading):
            return issued.clearance.heading_deg
    return otherwise_deg
