"""The best order and speeds at a metered fix. docs/fix-metering.md explains the model."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
from pydantic import NonNegativeFloat, PositiveInt

from controllers import FORESIGHT, Aircraft, Controller, ControllerOptions, Picture, Plan, Status
from controllers.fix_metering.building import Builder
from controllers.fix_metering.objectives import Deviation, LastTime, Objective, TotalTime
from controllers.fix_metering.proof import bounds
from controllers.fix_metering.schedule import Schedule, schedule
from controllers.geometry import keeps_cleared_speed
from controllers.plan_checks import (
    Faults,
    Margins,
    admit_faults,
    all_crossings,
    bound_for,
    faults,
    short_gaps,
)
from controllers.resuming import resume_where_clear, speed_change
from controllers.toolkit.safeguard import any_speed, safeguarded
from controllers.units import SECONDS_PER_HOUR

__all__ = ["FixMetering"]

_OBJECTIVES: dict[str, type[Objective]] = {
    "total": TotalTime,
    "makespan": LastTime,
    "deviation": Deviation,
}
# Each round makes the model exact at the speeds of the one before.
_ROUNDS = 5
# Once the model has proved inexact, plans aim this far inside the limits.
_LEAST_MARGINS = Margins(0.01, 0.1)
# A plan is optimal if no other is better by this share.
_OPTIMALITY_GAP = 1e-6


class FixMeteringOptions(ControllerOptions):
    objective: Literal["total", "makespan", "deviation"] = "total"
    """The sum or the maximum of the times in (17), or the change of speeds (18)."""
    separation: Literal["paper", "exact"] = "paper"
    """For straight flights to the fix: (2), (3), (6) and (7), or all that is really separated."""
    margin_nm: NonNegativeFloat = 0.5
    margin_s: NonNegativeFloat = 4.0
    """Added to the minimum and to each gap in closed loop, where speeds take time to change."""
    node_limit: PositiveInt | None = None
    """For each search. By default 10,000 for a single plan, and 500 in closed loop."""


class _Attempt(NamedTuple):
    faults: Faults
    plan: Plan
    schedule: Schedule
    as_printed: bool
    """Whether it rests on (6) and (7)."""


class FixMetering(Controller):
    """Finds the best order and speeds at metering restrictions, exactly, by branch and bound."""

    Options = FixMeteringOptions
    options: FixMeteringOptions
    manoeuvres = ("speed",)
    paper = "Le Ny and Pappas (2010), Joint Metering and Conflict Resolution in Air Traffic Control"

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._scheduled: set[tuple[str, str]] = set()
        self._missing_s = 0.0
        self._warnings: list[str] = []

    def plan(self, picture: Picture) -> Plan:
        """Speeds for the best order. In closed loop, only for newcomers or a new fault."""
        if picture.one_shot:
            return self._single_plan(picture)
        margins = Margins(self.options.margin_nm, self.options.margin_s).under_uncertainty(picture)
        known, self._scheduled = self._scheduled, bound_for(picture)
        newcomers, before = self._scheduled - known, faults(picture, margins)
        missing_s = before.missing_s
        plan = Plan(warnings=self._warnings if missing_s else [])
        ahead = picture.looking_ahead(FORESIGHT * picture.lookahead_s)
        if newcomers or before.conflict_score or missing_s > self._missing_s:
            best = self._best(ahead, margins)
            left = faults(picture.what_if(best.plan), margins)
            if left > before or (left == before and not newcomers):
                best.plan.clearances.clear()
            plan, missing_s = self._reported(picture, best), min(left, before).missing_s
            # A shortfall that is known calls for no new plan until it grows.
            self._missing_s, self._warnings = missing_s and missing_s + 1.0, plan.warnings
        elif not missing_s:
            self._missing_s = 0.0
        metered = {callsign for callsign, _ in self._scheduled}
        if not plan.clearances:
            resume_where_clear(picture, plan, margins.separation_nm, level=False, keep=metered)
        safe = safeguarded(ahead, plan, any_speed, margin_nm=margins.separation_nm, wanted=metered)
        return safe if safe is plan else self._restated(picture, safe)

    def _restated(self, picture: Picture, mended: Plan) -> Plan:
        plan = Plan(mended.clearances)
        plan.status = "partial" if admit_faults(picture, plan) else "feasible"
        return plan

    def _single_plan(self, picture: Picture) -> Plan:
        best, proven, remark = self._proven(picture, self._best(picture, Margins()))
        plan = self._reported(picture, best)
        pinned = {one.callsign for one in picture if not _can_change_speed(one)}
        if any(map(pinned.issuperset, plan.unresolved)):
            proven = "infeasible"
        if (plan.status, proven) in (("feasible", "optimal"), ("partial", "infeasible")):
            plan.status = proven
        plan.explanation += filter(None, [remark])
        return plan

    def _proven(self, picture: Picture, best: _Attempt) -> tuple[_Attempt, Status | None, str]:
        """The attempt or a better one, what is proven of it, and why not if that can be told."""
        objective, limit = _OBJECTIVES[self.options.objective], self._node_limit(picture)
        solve = partial(schedule, objective=objective, node_limit=limit, lenient=False)
        value = math.inf if any(best.faults) else self._objective(picture.what_if(best.plan))
        for speeds_kt, found in bounds(picture, solve):
            if speeds_kt is None:
                return best, "infeasible", ""
            plan = _as_plan(picture, speeds_kt)
            after = picture.what_if(plan)
            bound = self._objective(after)
            # In wind, (18) is taken in the model's paces, which are not the airspeeds.
            exact = not plan or not self._minimises_change(picture)
            optimal: Status | None = None
            if exact or all(map(keeps_cleared_speed, picture)):
                optimal = "optimal"
            if value <= bound * (1 + _OPTIMALITY_GAP):
                return best, optimal, ""
            if not any(left := faults(after, Margins())):
                if best.as_printed and not any(best.faults):
                    return best, None, f"separation=exact would reach {bound:.6g}"
                return _Attempt(left, plan, found, as_printed=False), optimal, ""
        return best, None, ""

    def _node_limit(self, picture: Picture) -> int:
        return self.options.node_limit or (10_000 if picture.one_shot else 500)

    def _best(self, picture: Picture, margins: Margins) -> _Attempt:
        options, node_limit = self.options, self._node_limit(picture)
        objective = _OBJECTIVES[options.objective]
        as_printed = options.separation == "paper"
        attempts: list[_Attempt] = []
        trial, aimed = picture, margins
        suspects: set[tuple[str, str]] = set()
        for rounds in range(1, _ROUNDS + 1):
            builder = Builder(trial, aimed, suspects)
            problem = builder.problem(as_printed=as_printed)
            found = schedule(problem, objective, node_limit)
            plan = _as_plan(picture, builder.speeds_kt(found.paces))
            trial = picture.what_if(plan)
            attempts.append(_Attempt(faults(trial, margins), plan, found, builder.has_printed))
            solved = found.complete and not found.impossible
            if picture.one_shot and rounds > 1 and found.complete:
                # A hopeless pair must not keep the others from being corrected.
                solved |= 0 < found.hopeless < len(trial.conflicts())
            if not any(attempts[-1].faults) or (rounds > 1 and not solved):
                break
            if solved:
                suspects.update(conflict.pair for conflict in trial.conflicts())
                aimed = Margins(*np.add(margins, np.multiply(_LEAST_MARGINS, rounds**2)).tolist())
            elif picture.one_shot and problem.overloaded:
                break
            else:
                # (6) and (7) and the margins are cautious, and may be all that is in the way.
                share = 0.2 if trial.conflicts() else 0.6
                as_printed = False
                aimed = Margins(margins.separation_nm * share, margins.spacing_s * 0.6)
        return min(reversed(attempts), key=lambda attempt: attempt.faults)

    def _reported(self, picture: Picture, best: _Attempt) -> Plan:
        plan, found = best.plan, best.schedule
        plan.status = "partial" if admit_faults(picture, plan) else "feasible"
        after = picture.what_if(plan)
        orders = {one.name: all_crossings(after, one) for one in after.restrictions}
        for name, crossings in orders.items():
            plan.explanation.append(f"order at {name}: {', '.join(c.callsign for c in crossings)}")
        holding_s = {
            aircraft.callsign: round(wait_s, 3)
            for aircraft, wait_s in zip(picture, found.holding_s.tolist(), strict=True)
            if wait_s > 1e-3 and short_gaps(after)
        }
        if holding_s:
            plan.warn(_shortfall(holding_s, found.proven, exact=picture.one_shot))
        plan.objective = self._objective(after)
        plan.details = {
            "order": {name: [one.callsign for one in row] for name, row in orders.items()},
            "shortfall_s": round(sum(holding_s.values(), 0.0), 3),
            "holding_s": holding_s,
            "nodes": found.nodes,
        }
        return plan

    def _minimises_change(self, picture: Picture) -> bool:
        return self.options.objective == "deviation" or not bound_for(picture)

    def _objective(self, after: Picture) -> float:
        """(17) in hours, as the paper's NM and knots give it, or (18)."""
        if self._minimises_change(after):
            ratios = after.arrays.cleared_speed_kt / after.arrays.nominal_speed_kt
            return float(np.maximum(ratios, 1 / ratios).sum())
        arrivals_s: dict[str, float] = {}
        for restriction in after.restrictions:
            for one in all_crossings(after, restriction):
                arrivals_s[one.callsign] = max(one.time_s, arrivals_s.get(one.callsign, -np.inf))
        if self.options.objective == "makespan":
            return (max(arrivals_s.values()) - after.time_s) / SECONDS_PER_HOUR
        flown_s = (
            time_s - max(after.time_s, after[callsign].trajectory.start_s)
            for callsign, time_s in arrivals_s.items()
        )
        return sum(flown_s) / SECONDS_PER_HOUR


def _can_change_speed(aircraft: Aircraft) -> bool:
    return aircraft.movable and aircraft.min_speed_kt < aircraft.max_speed_kt


def _as_plan(picture: Picture, speeds_kt: Sequence[float]) -> Plan:
    plan, metered = Plan(), dict(sorted(bound_for(picture)))
    for aircraft, speed_kt in zip(picture, speeds_kt, strict=True):
        if aircraft.movable:
            place = metered.get(aircraft.callsign)
            reason = f"metering at {place}" if place else "separation"
            plan.add(*speed_change(aircraft, speed_kt, reason))
    return plan


def _shortfall(holding_s: dict[str, float], proven: bool, *, exact: bool) -> str:
    """In closed loop it is rounded to minutes, so that the log holds it once."""

    def span(seconds: float) -> str:
        return f"{seconds:.1f} s" if exact else f"{np.ceil(seconds / 60):.0f} min"

    waits = ", ".join(f"{callsign} {span(wait_s)}" for callsign, wait_s in holding_s.items())
    about = "" if proven and exact else "up to "
    total = span(sum(holding_s.values()))
    return f"speed alone falls short by {about}{total} of delay, which needs holding: {waits}"
