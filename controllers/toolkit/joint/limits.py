"""How far a plan may take each aircraft."""

import math
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers import Aircraft


class Limits(NamedTuple):
    """The weight w, and how far a plan may go. The ratios are of the planned speed."""

    heading_weight: float
    max_turn_deg: float
    min_speed_ratio: float
    max_speed_ratio: float

    def of(self, aircraft: Aircraft, off_course: float = 0.0) -> Floats:
        """Its least and greatest (q, θ), if it is already `off_course` radians to the left."""
        if not aircraft.movable:
            return np.array([(1.0, 0.0), (1.0, 0.0)])
        slowest_kt = max(self.min_speed_ratio * aircraft.nominal_speed_kt, aircraft.min_speed_kt)
        fastest_kt = min(self.max_speed_ratio * aircraft.nominal_speed_kt, aircraft.max_speed_kt)
        speed_kt, turn = aircraft.cleared_speed_kt, math.radians(self.max_turn_deg)
        if not (
            slowest_kt < fastest_kt and aircraft.min_speed_kt <= speed_kt <= aircraft.max_speed_kt
        ):
            slowest_kt = fastest_kt = speed_kt
        low = min(slowest_kt / speed_kt, 1), min(-turn - off_course, 0)
        high = max(fastest_kt / speed_kt, 1), max(turn - off_course, 0)
        return np.array([low, high], float)
