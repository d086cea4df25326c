"""Subliminal speed control. docs/subliminal.md explains the models."""

from collections.abc import Iterator
from functools import partial
from math import comb

from controllers import FORESIGHT, Aircraft, Controller, Picture, Plan, Request
from controllers.geometry import CORRECTION_MARGIN_NM, MOST_CORRECTIONS
from controllers.resuming import resume_where_clear
from controllers.subliminal.detection import Traffic, speed_range_kt
from controllers.subliminal.greedy import solve_greedily
from controllers.subliminal.model import SpeedChanges, solve
from controllers.subliminal.options import SubliminalOptions
from controllers.subliminal.report import as_plan
from controllers.toolkit.outlook import Orders
from controllers.toolkit.safeguard import other_speeds, safeguarded
from controllers.toolkit.work import Work

__all__ = ["Subliminal"]


class Subliminal(Controller):
    """Separates the most pairs, or the most aircraft, with speed changes of -6% to +3%."""

    Options = SubliminalOptions
    options: SubliminalOptions
    manoeuvres = ("speed",)
    paper = (
        "Cafieri and Rey (2017), Maximizing the number of conflict-free aircraft using "
        "mixed-integer nonlinear programming"
    )

    def plan(self, picture: Picture) -> Plan:
        """The least speed changes that separate the most pairs, or the most aircraft."""
        picture = self._far_sighted(picture)
        count = len(picture.aircraft)
        # The first stage leaves some work for the second.
        work = Work(picture, self.options.work_limit, self.options.time_limit_s, share=0.7)
        if picture.one_shot and count:
            return self._planned(Traffic(picture, self.options, margin_nm=0.0), work)
        if picture.conflicts(margin_nm=self.options.margin_nm / 2):
            plan = self._replanned(picture, work)
        else:
            best = comb(count, 2) if self.options.objective == "pairs" else count
            plan = Plan(status="optimal", objective=best)
        if self.options.resume:
            resume_where_clear(picture, plan, self.options.margin_nm, level=False)
        speeds = partial(self._other_speeds, picture.time_s + FORESIGHT * picture.lookahead_s)
        return safeguarded(picture, plan, speeds, margin_nm=self.options.margin_nm)

    def review(self, request: Request, picture: Picture) -> bool:
        """Accepts a request unless it adds a conflict within this controller's own look-ahead."""
        return super().review(request, self._far_sighted(picture))

    def _other_speeds(self, until_s: float, aircraft: Aircraft) -> Iterator[Orders]:
        return other_speeds(aircraft, *speed_range_kt(aircraft, self.options, until_s))

    def _far_sighted(self, picture: Picture) -> Picture:
        if picture.lookahead_s >= self.options.lookahead_s:
            return picture
        return picture.looking_ahead(self.options.lookahead_s)

    def _planned(self, traffic: Traffic, work: Work) -> Plan:
        """Wind and planned speed changes bend the geometry, so the probe may ask for more."""
        method = solve_greedily if self.options.method == "greedy" else solve
        step = outcome = method(traffic, self.options, work)
        plans, latest = [as_plan(traffic, outcome, self.options)], traffic
        for _ in range(MOST_CORRECTIONS):
            if not latest.overlooks(plans[-1].unresolved, step.changes):
                break
            margin_nm = max(traffic.margin_nm, CORRECTION_MARGIN_NM)
            latest = Traffic(traffic.picture.what_if(plans[-1]), self.options, margin_nm)
            step = method(latest, self.options, work)
            outcome = outcome.corrected_by(step)
            plans.append(as_plan(traffic, outcome, self.options))
        return max(plans, key=lambda plan: plan.objective or 0)

    def _replanned(self, picture: Picture, work: Work) -> Plan:
        """Gives up most of the margin if that separates more, and never makes things worse."""
        plans = []
        for margin_nm in dict.fromkeys([self.options.margin_nm, self.options.margin_nm / 5]):
            traffic = Traffic(picture, self.options, margin_nm)
            plans.append(self._planned(traffic, work))
            if not plans[-1].unresolved:
                return plans[-1]
        if all(plans):
            plans.append(as_plan(traffic, SpeedChanges(proven=False), self.options))
        return max(plans, key=lambda plan: (plan.objective, not plan))
