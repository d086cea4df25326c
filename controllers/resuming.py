"""Gives aircraft their planned level and speed back once that is safe."""

from collections.abc import Iterable

from airspace.clearances import Resume
from controllers.api.picture import Picture
from controllers.api.plan import Plan

__all__ = ["resume_where_clear"]

# Looking further than the probe does keeps a resumed aircraft from being moved again at once.
_FORESIGHT = 2.0


def resume_where_clear(
    picture: Picture, plan: Plan, margin_nm: float, *, level: bool = True, keep: Iterable[str] = ()
) -> None:
    """Adds to `plan` a Resume for each own aircraft that it leaves alone, if that is clear.

    The callsigns in `keep` stay as they are.
    """
    ahead = picture.looking_ahead(_FORESIGHT * picture.lookahead_s)
    moved = {clearance.callsign for clearance in plan}.union(keep)
    for aircraft in picture.own:
        if aircraft.callsign in moved or not aircraft.movable:
            continue
        off_level = level and aircraft.assigned_level is not None and not aircraft.changing_level
        off_speed = aircraft.assigned_speed_kt is not None
        options = dict.fromkeys([(off_level, off_speed), (off_level, False), (False, off_speed)])
        for with_level, with_speed in filter(any, options):
            resume = Resume(
                aircraft.callsign,
                route=False,
                level=with_level,
                speed=with_speed,
                reason="clear of conflict",
            )
            if ahead.is_clear(plan, resume, margin_nm=margin_nm):
                plan.add(resume)
                break
