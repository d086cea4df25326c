"""Whether an aircraft can still leave at its planned level, once it is resumed."""

import math
from collections.abc import Sequence

from controllers import Aircraft, Clearance, Picture, Resume

# A flight has missed its exit level at 200 ft, and errors must not take it there.
TOLERANCE_FT = 150.0


def miss_ft(
    picture: Picture, aircraft: Aircraft, clearances: Sequence[Clearance], free_s: float
) -> float:
    """After these clearances now, and a resume at the first replan from `free_s` on."""
    callsign, interval_s = aircraft.callsign, picture.replan_interval_s
    cleared = picture.what_if(clearances)[callsign] if clearances else aircraft
    trajectory = cleared.trajectory
    late_s = math.ceil((free_s - picture.time_s) / interval_s) * interval_s
    assigned = cleared.assigned_level is not None or cleared.assigned_speed_kt is not None
    if assigned and picture.time_s + late_s < picture.controlled_until_s(callsign):
        trajectory = cleared.predict(Resume(callsign, route=False), late_s=late_s)
    return abs(trajectory.state_at(math.inf).altitude_ft - aircraft.exit_altitude_ft)
