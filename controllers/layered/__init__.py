"""The default controller. docs/layered.md explains it."""

from collections.abc import Iterator
from itertools import product

from controllers import Aircraft, Controller, Picture, Plan, Resume
from controllers.layered.metering import meter
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import Probe
from controllers.layered.resolving import Resolver
from controllers.layered.slots import Slots

__all__ = ["Layered"]

# Cutting a detour short is worth a clearance if it saves this much.
_WORTH_A_SHORT_CUT_S = 20.0


class Layered(Controller):
    """Tries the least intrusive remedy first: a speed, then a level, then an arc or a dog-leg."""

    Options = LayeredOptions
    options: LayeredOptions
    manoeuvres = ("speed", "level", "heading", "arc")

    def plan(self, picture: Picture) -> Plan:
        # What begins before the next replan, or too soon after it, cannot be left to that replan.
        needed_s = picture.replan_interval_s + picture.lookahead_s / 2
        if needed_s > picture.lookahead_s:
            picture = picture.looking_ahead(needed_s)
        plan = meter(picture, self.options)
        metered = picture.what_if(plan) if plan.clearances else picture
        probe, slots = Probe(metered, self.options), Slots(metered, self.options)
        Resolver(probe, slots, self.options).resolve()
        moved = {clearance.callsign for clearance in plan} | probe.adopted.keys()
        for aircraft in metered.own if self.options.resume else ():
            free = aircraft.off_plan and aircraft.movable and aircraft.callsign not in moved
            if free and (resume := next(_safe_resumes(aircraft, probe, slots), None)):
                slots.book(probe.adopt([resume]))
        plan.add(*probe.clearances())
        left = (
            probe.ahead.looking_ahead(picture.lookahead_s).conflicts() if probe.triggered() else []
        )
        plan.unresolved = sorted({conflict.pair for conflict in left})
        plan.status = "partial" if left else "feasible"
        if left:
            plan.warn(f"cannot yet separate {', '.join(map('/'.join, plan.unresolved))}")
        return plan


def _safe_resumes(aircraft: Aircraft, probe: Probe, slots: Slots) -> Iterator[Resume]:
    """Ways back to the flight plan that are clear, the most complete first."""
    off_level = aircraft.assigned_level is not None and not aircraft.changing_level
    off_speed = aircraft.assigned_speed_kt is not None
    off_route = aircraft.vectored and not aircraft.pending
    if off_route:
        direct = aircraft.predict(Resume(aircraft.callsign, level=False, speed=False))
        off_route = aircraft.trajectory.end_s - direct.end_s > _WORTH_A_SHORT_CUT_S
    choices = product(
        *((True, False) if off else (False,) for off in (off_route, off_level, off_speed))
    )
    for route, level, speed in sorted(filter(any, choices), key=sum, reverse=True):
        resume = Resume(
            aircraft.callsign, route=route, level=level, speed=speed, reason="clear of conflict"
        )
        trial = probe.trial(aircraft, [resume])
        if trial and not trial[1] and slots.allow(aircraft, trial[0]):
            yield resume
