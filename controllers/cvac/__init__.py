"""CVAC: coordinated velocity and altitude changes. docs/cvac.md explains the model."""

from collections.abc import Iterator
from functools import partial
from operator import itemgetter

from controllers import Controller, Picture, Plan, SetLevel, SetSpeed
from controllers.cvac.clashes import Situation
from controllers.cvac.costs import Manoeuvres, objective
from controllers.cvac.model import solve
from controllers.cvac.options import CvacOptions
from controllers.geometry import CORRECTION_MARGIN_NM, MOST_CORRECTIONS, keeps_cleared_speed
from controllers.resuming import resume_where_clear
from controllers.toolkit.safeguard import any_speed_or_level, safeguarded
from controllers.toolkit.work import Work

__all__ = ["Cvac"]


class Cvac(Controller):
    """Resolves conflicts at the least cost in speed and level changes, as a MILP."""

    Options = CvacOptions
    options: CvacOptions
    manoeuvres = ("speed", "level")
    paper = (
        "Alonso-Ayuso, Escudero and Martín-Campo (2014), On modeling the air traffic control "
        "coordination in the collision avoidance problem by mixed integer linear optimization"
    )

    def plan(self, picture: Picture) -> Plan:
        """The cheapest speed and level changes that separate all, or as many as can be."""
        if not self.options.coordinated:
            picture = picture.limited_to(picture.own)
        margin_nm = 0.0 if picture.one_shot else self.options.margin_nm
        plan = Plan(status="optimal", objective=0.0)
        if picture.conflicts(margin_nm=margin_nm / 2):
            plan = self._resolve(picture, margin_nm)
        if self.options.resume:
            resume_where_clear(picture, plan, margin_nm)
        # A model that is asked to overlook some conflicts is kept from harm, but not helped.
        sees_all = self.options.coordinated and self.options.pair_distance_nm is None
        alternatives = any_speed_or_level if sees_all else None
        return safeguarded(picture, plan, alternatives, margin_nm=margin_nm)

    def _resolve(self, picture: Picture, margin_nm: float) -> Plan:
        work = Work(picture, self.options.work_limit, self.options.time_limit_s)
        best = self._corrected(picture, self._solved(picture, margin_nm, work), margin_nm, work)
        plan = _as_plan(picture, best)
        plan.objective = objective(picture, self.options, best)
        if left := _left(picture.what_if(plan)):
            plan.status, plan.unresolved = "partial", left
            pairs = ", ".join("/".join(pair) for pair in left)
            plan.warn(f"no full plan found; the best partial plan leaves {pairs} in conflict")
            if best.stopped:
                plan.warn("the search stopped at its limit, so a full plan may exist")
        else:
            # With later entries, the geometry is cautious about speeds and may miss the optimum.
            exact = not picture.announced and all(map(keeps_cleared_speed, picture))
            plan.status = "optimal" if best.proven and exact else "feasible"
        return plan

    def _solved(self, picture: Picture, margin_nm: float, work: Work) -> Manoeuvres:
        outcomes = []
        for situation in self._situations(picture, margin_nm):
            outcomes.append(solve(situation, self.options, work))
            if not outcomes[-1].unresolved and not picture.one_shot:
                return outcomes[-1]
        if picture.one_shot:
            outcomes.sort(key=partial(objective, picture, self.options))
        return min(outcomes, key=lambda one: one.unresolved)

    def _corrected(
        self, picture: Picture, outcome: Manoeuvres, margin_nm: float, work: Work
    ) -> Manoeuvres:
        """Wind and planned speed changes bend the geometry, so the probe may ask for more."""
        tried = []
        for _ in range(MOST_CORRECTIONS + 1):
            after = picture.what_if(_as_plan(picture, outcome))
            left = len(_left(after))
            tried.append((left, outcome))
            if left <= outcome.unresolved:
                break
            step = self._solved(after, max(margin_nm, CORRECTION_MARGIN_NM), work)
            if not step.speeds_kt and not step.levels:
                break
            speeds_kt, levels = outcome.speeds_kt | step.speeds_kt, outcome.levels | step.levels
            outcome = Manoeuvres(
                speeds_kt, levels, step.unresolved, proven=False, stopped=step.stopped
            )
        _, best = min(tried, key=itemgetter(0))
        return best

    def _situations(self, picture: Picture, margin_nm: float) -> Iterator[Situation]:
        """Readings of the picture, from the most to the least comfortable."""
        for margin in dict.fromkeys([margin_nm, margin_nm / 5]):
            yield Situation(picture, self.options, margin, entry_speeds=False)
            if picture.announced:
                yield Situation(picture, self.options, margin, entry_speeds=True)


def _left(picture: Picture) -> list[tuple[str, str]]:
    return sorted({conflict.pair for conflict in picture.conflicts()})


def _as_plan(picture: Picture, outcome: Manoeuvres) -> Plan:
    plan = Plan()
    for index in sorted({*outcome.speeds_kt, *outcome.levels}):
        callsign = picture.aircraft[index].callsign
        rivals = picture.conflicts_of(callsign, margin_nm=picture.minima.horizontal_nm / 10)
        names = ", ".join(dict.fromkeys(conflict.second.callsign for conflict in rivals))
        reason = f"conflict with {names}" if names else "makes room for others"
        if index in outcome.levels:
            plan.add(SetLevel(callsign, outcome.levels[index], reason=reason))
        if index in outcome.speeds_kt:
            plan.add(SetSpeed(callsign, outcome.speeds_kt[index], reason=reason))
    return plan
