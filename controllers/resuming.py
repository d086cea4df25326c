"""Gives aircraft their planned route, level and speed back once that is safe."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations

from controllers import FORESIGHT, Aircraft, Clearance, Picture, Plan, Resume, SetSpeed
from controllers.early_levels import early_change
from controllers.units import FEET_PER_LEVEL

__all__ = ["fullest_resume", "resume_where_clear"]

_DEVIATIONS = 3.0


def fullest_resume(
    aircraft: Aircraft,
    is_safe: Callable[[Resume], bool],
    *,
    route: bool = True,
    level: bool = True,
    speed: bool = True,
    reason: str = "clear of conflict",
) -> Resume | None:
    """The Resume that gives the most of its flight plan back and `is_safe`, or None.

    Between equals the route comes first, then the level. A part that is set to False stays as it
    is, and so does a level that the aircraft has yet to reach.
    """
    off_plan = []
    if route and aircraft.vectored:
        off_plan.append("route")
    if level and aircraft.assigned_level is not None and not aircraft.changing_level:
        off_plan.append("level")
    if speed and aircraft.assigned_speed_kt is not None:
        off_plan.append("speed")
    for count in range(len(off_plan), 0, -1):
        for parts in combinations(off_plan, count):
            resume = Resume(
                aircraft.callsign,
                route="route" in parts,
                level="level" in parts,
                speed="speed" in parts,
                reason=reason,
            )
            if is_safe(resume):
                return resume
    return None


def resume_where_clear(
    picture: Picture, plan: Plan, margin_nm: float, *, level: bool = True, keep: Iterable[str] = ()
) -> None:
    """Adds to `plan` a Resume for each own aircraft that it leaves alone, if that is clear.

    It gives back levels and speeds, not routes. The callsigns in `keep` stay as they are.
    A level must also be clear with the errors that the picture states.
    """
    ahead = picture.looking_ahead(FORESIGHT * picture.lookahead_s)
    is_clear = partial(resume_is_clear, ahead, plan, margin_nm=margin_nm)
    moved = {clearance.callsign for clearance in plan}.union(keep)
    for aircraft in picture.own:
        if aircraft.callsign in moved or not aircraft.movable:
            continue
        if resume := fullest_resume(aircraft, is_clear, route=False, level=level):
            plan.add(resume)


def resume_is_clear(picture: Picture, plan: Plan, resume: Resume, margin_nm: float) -> bool:
    """Whether it can be added to `plan`. A resume can wait, so it takes no chance with a level.

    A level is often given back just as a pair passes, when seconds count and no replan can help.
    """
    if not picture.is_clear(plan, resume, margin_nm=margin_nm):
        return False
    aircraft, errors = picture[resume.callsign], picture.uncertainty
    if not resume.level or aircraft.announced:
        return True
    others_may_stay = plan.clearances and errors.missed_clearance_probability
    if others_may_stay and not picture.is_clear(resume, margin_nm=margin_nm):
        return False
    return _is_clear_off_time(picture.what_if(plan), resume, margin_nm)


def _is_clear_off_time(picture: Picture, resume: Resume, margin_nm: float) -> bool:
    """Whether the level change is clear if it is made sooner and faster, or later and slower."""
    aircraft, errors = picture[resume.callsign], picture.uncertainty
    planned_ft = FEET_PER_LEVEL * aircraft.fixes[0].flight_level
    late_s = _DEVIATIONS * errors.level_change_sd_s(aircraft, planned_ft - aircraft.altitude_ft)
    if not late_s:
        return True
    late = aircraft.predict(resume, late_s=late_s)
    if picture.conflicts_of(aircraft.callsign, margin_nm=margin_nm, trajectory=late):
        return False
    early = early_change(picture, aircraft, aircraft.predict(resume), planned_ft, _DEVIATIONS)
    if early is None:
        return True
    # Both aircraft of a pair drift along their tracks while the change lasts.
    drift_nm = math.sqrt(2) * errors.along_track_sd_nm(aircraft, early.end_s - picture.time_s)
    margin_nm += _DEVIATIONS * drift_nm
    return not picture.conflicts_of(aircraft.callsign, margin_nm=margin_nm, trajectory=early)


def speed_change(aircraft: Aircraft, speed_kt: float, reason: str) -> Iterator[Clearance]:
    """The clearance that gives it this speed, unless it has it to within rounding."""
    if abs(speed_kt - aircraft.cleared_speed_kt) < 1e-9:
        return
    if abs(speed_kt - aircraft.nominal_speed_kt) < 1e-9:
        yield Resume(aircraft.callsign, route=False, level=False, reason=reason)
    else:
        yield SetSpeed(aircraft.callsign, speed_kt, reason=reason)
