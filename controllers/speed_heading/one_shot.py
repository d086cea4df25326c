"""One plan for the paper's problem, with a lower bound and a status that is true."""

import math
from collections.abc import Iterator

import numpy as np

from airspace.units import Floats, level_of
from controllers import Clearance, Picture, Plan, SetHeading, SetLevel
from controllers.plan_checks import admit_faults
from controllers.resuming import speed_change
from controllers.speed_heading.fleet import Altitudes, Fleet, Group
from controllers.speed_heading.levels import Levels, choose_levels
from controllers.speed_heading.options import SpeedHeadingOptions
from controllers.toolkit.joint.search import PROVEN_GAP

_REASON = "part of the least change that separates all"
_MOST_NAMED = 3


def plan_exactly(picture: Picture, options: SpeedHeadingOptions) -> Plan:
    fleet = Fleet(picture, options)
    while True:
        levels = choose_levels(fleet)
        groups, complete = _solved_groups(fleet, levels.altitudes_ft)
        changes = fleet.problem.unchanged()
        for group in groups:
            changes[group.members] = group.answer.plan
        plan = Plan(list(_clearances(fleet, changes, levels.altitudes_ft)))
        if not _take_in_new_meetings(fleet, plan):
            break
    cost = fleet.problem.cost(changes)
    bound = min(math.fsum(group.answer.bound for group in groups), levels.rivals_bound or 0.0, cost)
    if admit_faults(picture, plan):
        plan.status = "infeasible" if levels.impossible else "partial"
        plan.objective = cost
        plan.details = {"lower_bound": None, "gap": None, "level_changes": level_changes(plan)}
    else:
        state_bound(plan, cost, max(bound, 0.0) if complete else 0.0)
        if level_changes(plan) and levels.rivals_bound is None:
            plan.status = "feasible"
            plan.explanation.append("It has not proven that fewer level changes would not do.")
        plan.warnings += _doubts_from_exits(fleet, levels, plan.details["lower_bound"])
    plan.details["work"] = round(options.work_limit - fleet.budget.left)
    return plan


def level_changes(plan: Plan) -> int:
    return sum(isinstance(clearance, SetLevel) for clearance in plan)


def state_bound(plan: Plan, cost: float, bound: float) -> None:
    """Gives a plan that separates all its objective, its gap and the status that they earn."""
    gap = 1 - bound / cost if cost else 0.0
    plan.objective, plan.status = cost, "optimal" if gap < PROVEN_GAP else "feasible"
    plan.details = {"lower_bound": bound, "gap": gap, "level_changes": level_changes(plan)}
    plan.explanation.append(
        f"The plan costs {cost:.6g}. On tracks without end, none with as few level changes costs "
        f"less than {bound:.6g}: a gap of {100 * gap:.2f}%."
    )


def _doubts_from_exits(fleet: Fleet, levels: Levels, bound: float) -> Iterator[str]:
    """The model's tracks have no end. If this says nothing, its proofs hold with the exits too."""
    if not levels.needed_in_flight:
        yield "fewer level changes are ruled out only on tracks without end"
    # Other level changes would bring other pairs together.
    unmoved = levels.altitudes_ft == fleet.filed
    chosen = fleet.together(fleet.filed) if unmoved else fleet.modelled
    if bound and len(pairs := fleet.spared_by_an_exit(chosen, bound)):
        callsigns = np.array([aircraft.callsign for aircraft in fleet.picture])
        names = ", ".join(map("/".join, callsigns[pairs[:_MOST_NAMED]]))
        more = f" and {len(pairs) - _MOST_NAMED} more" if len(pairs) > _MOST_NAMED else ""
        yield (
            f"the bound is for tracks without end; a plan that lets one of {names}{more} "
            "leave before they meet may cost less"
        )


def _solved_groups(fleet: Fleet, altitudes_ft: Altitudes) -> tuple[list[Group], bool]:
    """Groups that all have a plan, and whether no pair was given up for that."""
    wanted = fleet.together(altitudes_ft)
    kept = wanted & ~fleet.hopeless
    while True:
        groups = fleet.groups(kept)
        failed = [group for group in groups if group.answer.plan is None]
        if not failed:
            return fleet.finished(groups), bool((kept == wanted).all())
        for group in failed:
            busiest = fleet.conflict_counts(group.pairs).argmax()
            kept &= ~(fleet.problem.pairs == busiest).any(axis=1)


def _take_in_new_meetings(fleet: Fleet, plan: Plan) -> bool:
    """Puts in the model the pairs that it left out and the plan brings together, if any."""
    left_out = np.flatnonzero(~fleet.modelled)
    if not len(left_out):
        return False
    picture = fleet.picture
    met = {frozenset(map(picture.index, one.pair)) for one in picture.what_if(plan).conflicts()}
    new = [pair for pair in left_out if frozenset(fleet.problem.pairs[pair].tolist()) in met]
    fleet.modelled[new] = True
    return bool(new)


def _clearances(fleet: Fleet, changes: Floats, altitudes_ft: Altitudes) -> Iterator[Clearance]:
    for at, aircraft in enumerate(fleet.picture):
        ratio, turn = changes[at].tolist()
        if altitudes_ft[at] != fleet.filed[at]:
            level = level_of(altitudes_ft[at])
            yield SetLevel(aircraft.callsign, level, reason="speeds and headings are not enough")
        yield from speed_change(aircraft, ratio * aircraft.cleared_speed_kt, _REASON)
        if abs(turn) > 1e-12:
            heading_deg = (aircraft.heading_deg - math.degrees(turn)) % 360
            yield SetHeading(aircraft.callsign, heading_deg, math.inf, reason=_REASON)
