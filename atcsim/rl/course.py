"""Where an aircraft is bound. Observations, actions and rewards are all measured against it."""

import functools
import math
from typing import NamedTuple

from airspace.intent.plans import Waypoint
from airspace.units import SECONDS_PER_HOUR
from controllers import Aircraft, Picture


class Course(NamedTuple):
    bearing_deg: float
    """To the first fix ahead that there is room to turn for, or else to the exit."""
    distance_nm: float
    has_room: bool
    """False near the exit, where a turn away would make the aircraft miss it and circle."""
    planned_level: float


# An observation, a reward and then an action ask about the same aircraft.
@functools.lru_cache(maxsize=1)
def course_of(aircraft: Aircraft, picture: Picture) -> Course:
    plan, fixes = aircraft.flight_plan, aircraft.fixes
    x_nm, y_nm = aircraft.x_nm, aircraft.y_nm
    ahead_s = picture.replan_interval_s + plan.performance.delay_s
    room_nm = 2 * plan.turn_radius_nm + plan.max_speed_kt * ahead_s / SECONDS_PER_HOUR
    previous = plan.route[-len(fixes) - 1]
    for fix in fixes:
        distance_nm = math.hypot(fix.x_nm - x_nm, fix.y_nm - y_nm)
        if distance_nm > room_nm and not _is_past(x_nm, y_nm, previous, fix):
            break
        previous = fix
    bearing_deg = math.degrees(math.atan2(fix.x_nm - x_nm, fix.y_nm - y_nm))
    return Course(bearing_deg, distance_nm, distance_nm > room_nm, fixes[0].flight_level)


def turn_deg(from_deg: float, to_deg: float) -> float:
    """The shorter way round, positive to the right."""
    return math.remainder(to_deg - from_deg, 360.0)


def _is_past(x_nm: float, y_nm: float, previous: Waypoint, fix: Waypoint) -> bool:
    east_nm, north_nm = fix.x_nm - previous.x_nm, fix.y_nm - previous.y_nm
    return (x_nm - fix.x_nm) * east_nm + (y_nm - fix.y_nm) * north_nm > 0
