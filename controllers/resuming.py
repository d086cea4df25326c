"""Gives aircraft their planned route, level and speed back once that is safe."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import combinations

from controllers import FORESIGHT, Aircraft, Clearance, Picture, Plan, Resume, SetSpeed

__all__ = ["fullest_resume", "resume_where_clear"]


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
    """
    ahead = picture.looking_ahead(FORESIGHT * picture.lookahead_s)
    is_clear = partial(ahead.is_clear, plan, margin_nm=margin_nm)
    moved = {clearance.callsign for clearance in plan}.union(keep)
    for aircraft in picture.own:
        if aircraft.callsign in moved or not aircraft.movable:
            continue
        if resume := fullest_resume(aircraft, is_clear, route=False, level=level):
            plan.add(resume)


def speed_change(aircraft: Aircraft, speed_kt: float, reason: str) -> Iterator[Clearance]:
    """The clearance that gives it this speed, unless it has it to within rounding."""
    if abs(speed_kt - aircraft.cleared_speed_kt) < 1e-9:
        return
    if abs(speed_kt - aircraft.nominal_speed_kt) < 1e-9:
        yield Resume(aircraft.callsign, route=False, level=False, reason=reason)
    else:
        yield SetSpeed(aircraft.callsign, speed_kt, reason=reason)
