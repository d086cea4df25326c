"""Turns a cluster of conflicts into speeds and dog-legs that are clear on the real trajectories.

It flies a plan with its delays, turns, wind and ways back, states the model from what it saw,
solves that, and repeats until the flown plan is clear. Then each turns back as early as it can.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from airspace import Trajectory
from airspace.units import Floats
from controllers import Aircraft, Clearance, ClearanceError, Conflict, Picture
from controllers.toolkit.joint.dog_legs import SHORTEST_HOLD_S, Mover
from controllers.toolkit.joint.limits import Limits
from controllers.toolkit.joint.linearising import sides_of
from controllers.toolkit.joint.model import Problem, cost_of
from controllers.toolkit.joint.search import Budget, good_plan, plan_like, plan_with_sides

Pair = tuple[str, str]

_MOST_ROUNDS = 12
# Pairs that pass within this of the margin are in the model, since a plan may close them up.
_NEAR_NM = 8.0
_SPARE_NM = 0.01
# What was learnt of a pair is replaced by what is seen of it within this time, and else kept.
_SAME_MEETING_S = 45.0
_AFTERWARDS_S = 480.0
_HOLD_SHARES = (1.05, 1.5)
_HOLD_STEPS_S = (128, 32, 8)


class Manoeuvres(NamedTuple):
    clearances: dict[str, list[Clearance]]
    """By callsign, for those that change."""
    cost: float


def resolve_together(
    picture: Picture,
    conflicts: Sequence[Conflict],
    limits: Limits,
    budget: Budget,
    *,
    margin_nm: float,
    distance_nm: float | None = None,
) -> Manoeuvres | None:
    """Moves the aircraft of these conflicts so that they keep the minimum and the margin.

    `distance_nm` asks for less than that. Any other pair keeps the margin too, or comes no closer
    than it would have. None if it finds no such plan.
    """
    callsigns = sorted({callsign for conflict in conflicts for callsign in conflict.pair})
    aircraft = [picture[callsign] for callsign in callsigns if picture[callsign].movable]
    if not aircraft:
        return None
    needed_s = max(conflict.least_time_s for conflict in conflicts) + _AFTERWARDS_S - picture.time_s
    picture = picture.looking_ahead(max(picture.lookahead_s, needed_s))
    needs = _Needs(picture, aircraft, margin_nm)
    needs.of_pair.update((conflict.pair, distance_nm or needs.goal_nm) for conflict in conflicts)
    for movers in _ways_to_move(aircraft, conflicts, limits):
        cluster = _Cluster(picture, movers, needs, limits.heading_weight)
        try:
            if (plan := cluster.best_fit(budget)) is not None:
                cluster.shorten_holds(plan)
                return Manoeuvres(cluster.clearances(plan), cost_of(plan, limits.heading_weight))
        except ClearanceError:
            continue
    return None


def _ways_to_move(
    aircraft: Sequence[Aircraft], conflicts: Sequence[Conflict], limits: Limits
) -> Iterator[list[Mover]]:
    """Those whose routes turn first keep to them if they can, and change only their speeds."""
    reason = f"one of {len(aircraft)} that give way together" if aircraft[1:] else "gives way"
    for share in _HOLD_SHARES:
        movers = [Mover.of(one, conflicts, limits, share, reason) for one in aircraft]
        on_route = [one.turns_first and not one.aircraft.vectored for one in movers]
        if any(on_route):
            yield [
                one.on_route() if keep else one for one, keep in zip(movers, on_route, strict=True)
            ]
        yield movers
    if limits.max_turn_deg and limits.min_speed_ratio < limits.max_speed_ratio:
        yield [mover.on_route() for mover in movers]


class _Needs:
    """The distance that each pair must keep: the goal, or else what it has now."""

    def __init__(self, picture: Picture, aircraft: Sequence[Aircraft], margin_nm: float) -> None:
        self.margin_nm, self.goal_nm = margin_nm, picture.minima.horizontal_nm + margin_nm
        self.of_pair: dict[Pair, float] = {}
        for one in aircraft:
            for met in picture.conflicts_of(one.callsign, margin_nm=margin_nm):
                self.of_pair[met.pair] = min(self.distance_nm(met), met.least_distance_nm)

    def distance_nm(self, met: Conflict) -> float:
        return self.of_pair.get(met.pair, self.goal_nm)

    def are_met(self, met: Conflict) -> bool:
        return met.least_distance_nm >= self.distance_nm(met) - 1e-9


class _Model(NamedTuple):
    """A problem, with the time at which each of its pairs met. A pair may be in it twice."""

    problem: Problem
    times_s: Floats
    pairs: list[Pair]


class _Cluster:
    """A plan has a last row for all the aircraft that keep their course."""

    def __init__(self, picture: Picture, movers: list[Mover], needs: _Needs, weight: float) -> None:
        self._picture, self._movers, self._needs, self._weight = picture, movers, needs, weight
        self._number = {mover.aircraft.callsign: at for at, mover in enumerate(movers)}
        self._boxes = np.array([*(mover.box for mover in movers), [(1.0, 0.0)] * 2])

    def best_fit(self, budget: Budget) -> Floats | None:
        """The cheapest plan that it can make clear, from a few starts."""
        unchanged = np.tile((1.0, 0.0), (len(self._boxes), 1))
        meetings = self._meetings(unchanged)
        if all(map(self._needs.are_met, meetings)):
            return unchanged
        model = self._model(unchanged, meetings, {}, None)
        if model is None:
            return None
        problem = model.problem
        # The cheapest start may leave no way back. If all pass the same way round, there is one.
        starts = [good_plan(problem, budget, budget.left / 3).plan]
        starts += [
            plan_with_sides(problem, np.full(len(model.pairs), side), budget) for side in (0, 1)
        ]
        best, least = None, math.inf
        for start in sorted((one for one in starts if one is not None), key=problem.cost):
            if problem.cost(start) < least:
                plan = self._fit(start, least, budget)
                if plan is not None and problem.cost(plan) < least:
                    best, least = plan, problem.cost(plan)
        return best

    def shorten_holds(self, plan: Floats) -> None:
        flown = self._flown(plan)
        for step_s in _HOLD_STEPS_S:
            shortened = True
            while shortened:
                shortened = False
                for at, mover in enumerate(self._movers):
                    if mover.hold_s - step_s < SHORTEST_HOLD_S or not mover.steers(plan[at, 1]):
                        continue
                    sooner = replace(mover, hold_s=mover.hold_s - step_s)
                    trial = mover.aircraft.predict(*sooner.clearances(*plan[at]))
                    callsign = mover.aircraft.callsign
                    gains = trial.end_s <= flown[callsign].trajectory.end_s + 1e-3
                    if gains and self._is_clear(flown, callsign, trial):
                        self._movers[at], shortened = sooner, True
                        flown = self._flown(plan)

    def clearances(self, plan: Floats) -> dict[str, list[Clearance]]:
        return {
            mover.aircraft.callsign: given
            for mover, change in zip(self._movers, plan.tolist(), strict=False)
            if (given := mover.clearances(*change))
        }

    def _fit(self, plan: Floats, to_beat: float, budget: Budget) -> Floats | None:
        model: _Model | None = None
        spare_nm: dict[Pair, float] = {}
        for round_ in range(_MOST_ROUNDS):
            meetings = self._meetings(plan)
            faults = {met.pair for met in meetings if not self._needs.are_met(met)}
            if not faults:
                changes = zip(self._movers, plan.tolist(), strict=False)
                return None if any(mover.loops(*change) for mover, change in changes) else plan
            for pair in faults if round_ > 1 else ():
                spare_nm[pair] = 2 * spare_nm.get(pair, _SPARE_NM)
            model = self._model(plan, meetings, spare_nm, model)
            if model is None:
                return None
            found = plan_like(model.problem, plan, budget)
            if found is None:
                found = good_plan(model.problem, budget, budget.left / 8).plan
            if found is None or model.problem.cost(found) > 2 * to_beat:
                return None
            plan = found
        return None

    def _model(
        self,
        plan: Floats,
        meetings: Sequence[Conflict],
        spare_nm: dict[Pair, float],
        earlier: _Model | None,
    ) -> _Model | None:
        """None if a pair is too close before either could act."""
        if not all(_can_be_changed(met) or self._needs.are_met(met) for met in meetings):
            return None
        meetings = [met for met in meetings if _can_be_changed(met)]
        responses = {
            mover.aircraft.callsign: mover.response(*change)
            for mover, change in zip(self._movers, plan.tolist(), strict=False)
        }
        aims_nm = [self._needs.distance_nm(m) + spare_nm.get(m.pair, _SPARE_NM) for m in meetings]
        normals, offsets = sides_of(meetings, np.array(aims_nm), responses)
        members = np.array([[self._place(met.first), self._place(met.second)] for met in meetings])
        pairs, times_s = [met.pair for met in meetings], [met.least_time_s for met in meetings]
        if earlier:
            seen_s = dict(zip(pairs, times_s, strict=True))
            kept = [
                at
                for at, pair in enumerate(earlier.pairs)
                if abs(seen_s.get(pair, math.inf) - earlier.times_s[at]) > _SAME_MEETING_S
            ]
            members = np.concatenate([members, earlier.problem.pairs[kept]])
            normals = np.concatenate([normals, earlier.problem.normals[kept]])
            offsets = np.concatenate([offsets, earlier.problem.offsets[kept]])
            pairs += [earlier.pairs[at] for at in kept]
            times_s += earlier.times_s[kept].tolist()
        low, high = self._boxes[:, 0].copy(), self._boxes[:, 1].copy()
        problem = Problem(self._weight, low, high, members, normals, offsets)
        return _Model(problem, np.array(times_s), pairs)

    def _place(self, aircraft: Aircraft) -> int:
        return self._number.get(aircraft.callsign, len(self._movers))

    def _meetings(self, plan: Floats) -> list[Conflict]:
        flown, margin_nm = self._flown(plan), self._needs.margin_nm + _NEAR_NM
        return [
            met
            for callsign, at in self._number.items()
            for met in flown.conflicts_of(callsign, margin_nm=margin_nm)
            if self._place(met.second) > at
        ]

    def _flown(self, plan: Floats) -> Picture:
        return self._picture.what_if(*self.clearances(plan).values())

    def _is_clear(self, flown: Picture, callsign: str, trial: Trajectory) -> bool:
        found = flown.conflicts_of(callsign, margin_nm=self._needs.margin_nm, trajectory=trial)
        return all(map(self._needs.are_met, found))


def _can_be_changed(met: Conflict) -> bool:
    return met.least_time_s > min(met.first.responds_at_s, met.second.responds_at_s) + 1e-6
