"""The default controller. docs/layered.md explains it."""

from airspace.lazy import lazy
from controllers import Controller, Picture, Plan
from controllers.layered.knots import untangle
from controllers.layered.metering import meter
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import Probe
from controllers.layered.resolving import Resolver
from controllers.layered.resumes import Resumer
from controllers.layered.slots import Slots

__all__ = ["Layered"]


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
        options = self.options
        plan = meter(picture, options)
        metered = picture.what_if(plan) if plan.clearances else picture
        probe = Probe(metered, options)
        triggered, off_plan = probe.triggered(), metered.off_plan if options.resume else ()
        plan.status = "feasible"
        if not (triggered or off_plan):
            return plan
        slots = Slots(metered, options)
        if triggered:
            Resolver(probe, slots, options).resolve(triggered)
            untangle(probe, options)
        moved = {clearance.callsign for clearance in plan} | probe.adopted.keys()
        free = [one for one in off_plan if one.movable and one.callsign not in moved]
        self._resumer.resume(free, probe, slots)
        plan.add(*probe.clearances())
        if triggered and (left := probe.ahead.looking_ahead(picture.lookahead_s).conflicts()):
            plan.status, plan.unresolved = "partial", sorted({conflict.pair for conflict in left})
            plan.warn(f"cannot yet separate {', '.join(map('/'.join, plan.unresolved))}")
        return plan

    @lazy
    def _resumer(self) -> Resumer:
        return Resumer()
