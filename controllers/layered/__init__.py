"""The default controller. docs/layered.md explains it."""

from controllers import Aircraft, Controller, Picture, Plan, Resume
from controllers.layered.metering import meter
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import Probe
from controllers.layered.resolving import Resolver
from controllers.layered.slots import Slots
from controllers.resuming import fullest_resume

__all__ = ["Layered"]

# Cutting a detour short is worth a clearance if it saves this much.
_WORTH_A_SHORT_CUT_S = 20.0


class Layered(Controller):
    """Tries the least intrusive remedy first: a speed, then a level, then an arc or a dog-leg."""

    Options = LayeredOptions
    options: LayeredOptions
    manoeuvres = ("speed", "level", "heading", "arc")

    def plan(self, picture: Picture) -> Plan:
        """Meters, then resolves conflicts, then resumes the aircraft that it left alone."""
        # What begins before the next replan, or too soon after it, cannot be left to that replan.
        needed_s = picture.replan_interval_s + picture.lookahead_s / 2
        if needed_s > picture.lookahead_s:
            picture = picture.looking_ahead(needed_s)
        plan = meter(picture, self.options)
        metered = picture.what_if(plan) if plan.clearances else picture
        probe, slots = Probe(metered, self.options), Slots(metered, self.options)
        triggered = probe.triggered()
        Resolver(probe, slots, self.options).resolve(triggered)
        moved = {clearance.callsign for clearance in plan} | probe.adopted.keys()
        for aircraft in metered.off_plan if self.options.resume else ():
            free = aircraft.movable and aircraft.callsign not in moved
            if free and (resume := _safe_resume(aircraft, probe, slots)):
                slots.book(probe.adopt([resume]))
        plan.add(*probe.clearances())
        left = probe.ahead.looking_ahead(picture.lookahead_s).conflicts() if triggered else []
        plan.unresolved = sorted({conflict.pair for conflict in left})
        plan.status = "partial" if left else "feasible"
        if left:
            plan.warn(f"cannot yet separate {', '.join(map('/'.join, plan.unresolved))}")
        return plan


def _safe_resume(aircraft: Aircraft, probe: Probe, slots: Slots) -> Resume | None:
    """The most complete way back to the flight plan that is clear and keeps its slots."""

    def is_safe(resume: Resume) -> bool:
        trial = None if probe.rules_out(resume) else probe.trial(aircraft, [resume])
        if trial is None or trial.conflicts:
            return False
        return slots.allow(aircraft, trial.trajectory)

    return fullest_resume(aircraft, is_safe, route=_short_cut_pays(aircraft))


def _short_cut_pays(aircraft: Aircraft) -> bool:
    if not aircraft.vectored or aircraft.pending:
        return False
    direct = aircraft.predict(Resume(aircraft.callsign, level=False, speed=False))
    return aircraft.trajectory.end_s - direct.end_s > _WORTH_A_SHORT_CUT_S
