"""Speeds and headings together, by geometric programming. docs/geometric.md explains the method."""

import importlib
import math
from typing import Any

import numpy as np

from controllers import FORESIGHT, Controller, Picture, Plan, Resume
from controllers.fix_metering import FixMetering
from controllers.geometric.cheapening import SideSearch
from controllers.geometric.fleet import Fleet, Point
from controllers.geometric.inspection import meetings
from controllers.geometric.options import GeometricOptions
from controllers.geometric.search import Candidate, TwoPhaseSearch
from controllers.plan_checks import Margins, admit_faults, bound_for, faults, short_gaps
from controllers.resuming import fullest_resume
from controllers.toolkit.safeguard import any_speed, safeguarded
from controllers.toolkit.work import Work

__all__ = ["Geometric"]

# The least gain in (37) for which a safe plan is replaced: about 1° or 0.5% of one speed.
_WORTHWHILE = 0.005
# A resume keeps this share of the margins: more than the half that calls for a new plan.
_KEPT_SHARE = 0.75
# The limit on work for choosing sides, by whether it is a single plan.
_SIDE_WORK = {True: 1_000_000, False: 50_000}


class Geometric(Controller):
    """Separates and meters by small speed and heading changes, as geometric programs."""

    Options = GeometricOptions
    options: GeometricOptions
    manoeuvres = ("speed", "heading")
    paper = "Le Ny and Pappas (2010), Joint Metering and Conflict Resolution in Air Traffic Control"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        # Loading takes longer than a plan does, and is no part of one.
        importlib.import_module("cvxpy")
        self._optimised_s = -math.inf
        self._admitted: set[tuple[str, str, str]] = set()

    def plan(self, picture: Picture) -> Plan:
        """Speeds and headings that separate and meter, or else the resumes that are safe."""
        if picture.one_shot:
            return self._judged(picture, self._optimised(picture, Margins()))
        margins = Margins(self.options.margin_nm, self.options.margin_s).under_uncertainty(picture)
        plan = self._replanned(picture, margins)
        metered = {callsign for callsign, _ in bound_for(picture)}
        safe = safeguarded(
            picture, plan, any_speed, margin_nm=margins.separation_nm, wanted=metered
        )
        return safe if safe is plan else self._judged(picture, Plan(safe.clearances))

    def _replanned(self, picture: Picture, margins: Margins) -> Plan:
        ahead = picture.looking_ahead(FORESIGHT * picture.lookahead_s)
        if not self._needs_a_plan(picture, margins):
            return _resumes(ahead, margins)
        plan = self._optimised(ahead, margins)
        gain = Fleet(picture).present_cost(self.options.rho) - (plan.objective or 0.0)
        before, after = faults(picture, margins), faults(picture.what_if(plan), margins)
        if after > before or (after == before and gain < _WORTHWHILE):
            plan = _resumes(ahead, margins)
        self._optimised_s = picture.time_s
        self._admitted = _too_close_in_trail(picture.what_if(plan), margins)
        return self._judged(picture, plan)

    def _needs_a_plan(self, picture: Picture, margins: Margins) -> bool:
        """A gap that the last plan could not open waits for the next regular one."""
        gaps = _too_close_in_trail(picture, margins)
        if gaps - self._admitted:
            return True
        margin_nm = margins.separation_nm / 2
        if picture.conflicts(margin_nm=margin_nm) and any(
            meetings(Fleet(picture), picture, margin_nm)
        ):
            return True
        due = picture.time_s >= self._optimised_s + self.options.reoptimise_s
        return due and bool(
            gaps or any(one.vectored or one.assigned_speed_kt for one in picture.own)
        )

    def _optimised(self, picture: Picture, margins: Margins) -> Plan:
        options, fleet = self.options, Fleet(picture)
        rounds = options.rounds or (60 if picture.one_shot else 15)
        chosen = TwoPhaseSearch(fleet, options, margins, straight_on=picture.one_shot)
        searches = [chosen]
        best = chosen.as_printed() if options.method == "paper" else chosen.iterated(rounds)
        guide = None
        retries_straight_on = []
        if options.method == "iterated" and best.rank.missing_s:
            guide = _by_speed_alone(fleet)
            retries_straight_on.append(picture.one_shot)
        if options.method == "iterated" and picture.one_shot:
            # Keeping aircraft apart beyond their exits may be all that is in the way.
            retries_straight_on.append(False)
        for straight_on in retries_straight_on:
            if best.rank.conflict_score or best.rank.missing_s:
                searches.append(
                    TwoPhaseSearch(fleet, options, margins, straight_on=straight_on, guide=guide)
                )
                if (other := searches[-1].iterated(rounds)).rank < best.rank:
                    best, chosen = other, searches[-1]
        turned = np.flatnonzero(chosen.phase_one_turns).tolist()
        if options.method == "iterated" and options.refinements and best.plan:
            best = self._cheaper(fleet, margins, best, rounds)
        plan = best.plan
        plan.objective = best.rank.cost
        if best.rank.conflicts_beyond_exits and not best.rank.conflict_score:
            plan.warn("some aircraft would lose separation beyond their exits, if they flew on")
        plan.details = {
            "programs": sum(search.programs for search in searches),
            "sides_changed": sum(search.flips for search in searches),
            "turned_in_phase_one": [picture.aircraft[index].callsign for index in turned],
            "conflicts_straight_on": best.rank.conflicts_beyond_exits,
        }
        return plan

    def _cheaper(self, fleet: Fleet, margins: Margins, best: Candidate, rounds: int) -> Candidate:
        """The first sides that work may need manoeuvres several times those of the best sides."""
        one_shot = fleet.picture.one_shot
        straight_on = one_shot and not best.rank.conflicts_beyond_exits
        search = SideSearch(fleet, self.options, margins, straight_on=straight_on)
        work = Work(fleet.picture, _SIDE_WORK[one_shot], None)
        return search.cheaper_than(best, rounds, work)

    def _judged(self, picture: Picture, plan: Plan) -> Plan:
        if admit_faults(picture, plan):
            plan.status = "partial"
        else:
            untouched = picture.one_shot and not plan.clearances
            plan.status = "optimal" if untouched else "feasible"
        return plan


def _too_close_in_trail(picture: Picture, margins: Margins) -> set[tuple[str, str, str]]:
    gaps = short_gaps(picture, margins.spacing_s / 2)
    return {(gap.restriction, gap.leader, gap.follower) for gap in gaps}


def _by_speed_alone(fleet: Fleet) -> Point:
    """Section IV's speeds. They have a workable order at the restrictions, if any order is."""
    unturned = fleet.picture.what_if(fleet.plan(fleet.wanted, {}))
    after = unturned.what_if(FixMetering(node_limit=500).plan(unturned))
    return Point(after.arrays.cleared_speed_kt, fleet.wanted.turns)


def _resumes(picture: Picture, margins: Margins) -> Plan:
    """Sends each aircraft back to its route and its speed, as soon as that costs no margin."""
    plan = Plan()

    def missing_s(after: Picture) -> float:
        return sum(gap.short_s for gap in short_gaps(after, _KEPT_SHARE * margins.spacing_s))

    def is_safe(resume: Resume) -> bool:
        if not picture.is_clear(plan, resume, margin_nm=_KEPT_SHARE * margins.separation_nm):
            return False
        return missing_s(picture.what_if(plan, resume)) <= missing_s(picture.what_if(plan))

    for aircraft in picture.own:
        if resume := fullest_resume(aircraft, is_safe, level=False, reason="clear"):
            plan.add(resume)
    return plan
