"""Repeats the two phases: adds pairs that come into conflict, re-linearises, changes sides."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers import Picture, Plan
from controllers.geometric.encounters import Encounter, Ray, turn_head_on_pairs
from controllers.geometric.fleet import Fleet, Point
from controllers.geometric.inspection import Meeting, all_pairs, meetings, meetings_straight_on
from controllers.geometric.options import GeometricOptions
from controllers.geometric.phase_two import PhaseTwo, Step
from controllers.geometric.queues import InTrail, Queues
from controllers.plan_checks import Margins, faults, short_gaps

_WIDEST_INTERVAL = math.radians(15)
_MOST_FLIPS = 3
# A miss that shrinks by less than this from one program to the next will not go away.
_PROGRESS = 0.7
# Each time that the probe finds fault with what a program took for safe, it aims this much wider.
_WIDER = Margins(0.01, 0.1)


class Rank(NamedTuple):
    """How bad a plan is. Less is better, field by field."""

    conflict_score: int
    missing_s: float
    conflicts_beyond_exits: int
    cost: float
    """Objective (37)."""


class Candidate(NamedTuple):
    """A point, its plan, and what the probe finds wrong with that."""

    rank: Rank
    plan: Plan
    after: Picture
    point: Point
    meetings: list[Meeting]
    short_at: list[str]


class TwoPhaseSearch:
    """With `straight_on`, straight flights are also kept apart beyond their exits.

    A `guide` is a point to start from, whose orders and sides are tried first.
    """

    def __init__(
        self,
        fleet: Fleet,
        options: GeometricOptions,
        margins: Margins,
        *,
        straight_on: bool,
        guide: Point | None = None,
    ) -> None:
        self._fleet, self._options, self._margins = fleet, options, margins
        self._straight_on = straight_on
        self._encounters: dict[tuple[float, ...], Encounter] = {}
        self._abandoned: set[tuple[int, int]] = set()
        self._reasons: dict[int, str] = {}
        self._guide, served = guide, fleet.picture
        if guide:
            served = served.what_if(fleet.plan(guide, {}))
        self._queues = Queues(fleet, served)
        self._widest = min(math.radians(options.max_turn_deg), _WIDEST_INTERVAL)
        self.phase_one_turns = np.zeros(len(fleet.flyers))
        self.programs = self.flips = 0

    def as_printed(self) -> Candidate:
        """Section V: all pairs at once, and one program."""
        start = self._inspect(self._fleet.wanted)
        if not (start.meetings or start.short_at):
            return start
        self._take_up(start, all_pairs(self._fleet), widen=False)
        self._take_up(start, start.meetings, widen=False)
        self._queues.margins_s = {
            one.name: self._margins.spacing_s for one in start.after.restrictions
        }
        step = self._step(start, self._widest)
        return min(start, self._inspect(step.point), key=_rank) if step else start

    def iterated(self, rounds: int) -> Candidate:
        best = current = self._inspect(self._fleet.wanted)
        if not (current.meetings or current.short_at):
            return best
        if self._guide:
            self._take_up(current, current.meetings, widen=False)
            current = self._inspect(self._guide)
            best = min(best, current, key=_rank)
        width, refinements, missed_before = self._widest, self._options.refinements, math.inf
        trusted = False
        while self.programs < rounds:
            self._take_up(current, current.meetings, widen=trusted)
            step = self._step(current, width)
            if step is None:
                width /= 2
                if width < self._widest / 100:
                    break
                continue
            current, trusted = self._inspect(step.point), not step.missed
            best = min(best, current, key=_rank)
            missed = sum(step.missed.values())
            if not (current.meetings or current.short_at):
                rounds = min(rounds, self.programs + 2 * refinements)
                if not refinements:
                    break
                width, refinements, missed_before = width / 3, refinements - 1, math.inf
            elif missed and missed > _PROGRESS * missed_before:
                if not self._change_sides(step):
                    break
                current, width, missed_before = self._inspect(step.point), self._widest, math.inf
            elif missed:
                width, missed_before = min(width, max(width / 2, self._widest / 4)), missed
        return best

    def _inspect(self, point: Point) -> Candidate:
        fleet, margins = self._fleet, self._margins
        plan = fleet.plan(point, self._reasons)
        after = fleet.picture.what_if(plan)
        found = list(meetings(fleet, after, margins.separation_nm / 2))
        known = {one.pair for one in found}
        beyond = list(meetings_straight_on(after)) if fleet.picture.one_shot else []
        if self._straight_on:
            found += [one for one in beyond if one.pair not in known]
        short_at = [gap.restriction for gap in short_gaps(after, margins.spacing_s / 2)]
        rank = Rank(*faults(after, margins), len(beyond), fleet.cost(point, self._options.rho))
        found = [one for one in found if one.pair not in self._abandoned]
        return Candidate(rank, plan, after, point, found, list(dict.fromkeys(short_at)))

    def _take_up(self, current: Candidate, found: Iterable[Meeting], *, widen: bool) -> None:
        """Adds constraints for what is wrong. `widen` if the last program met all of its own."""
        after, margins_s = current.after, self._queues.margins_s
        for name in current.short_at:
            margin_s = margins_s.setdefault(name, self._margins.spacing_s)
            margins_s[name] += widen * (margin_s - self._margins.spacing_s + _WIDER.spacing_s)
        for restriction in after.restrictions:
            for crossing in after.crossings(restriction) if restriction.name in margins_s else ():
                reason = f"metering at {restriction.name}"
                self._reasons.setdefault(after.index(crossing.callsign), reason)
        for meeting in found:
            key, encounter = self._encounter(current, meeting)
            if (old := self._encounters.get(key)) is None:
                encounter.choose_side(self._guide or current.point)
            else:
                extra_nm = max(old.radius_nm - encounter.radius_nm, 0.0)
                encounter.radius_nm += extra_nm + widen * (extra_nm + _WIDER.separation_nm)
                encounter.side, encounter.flips = old.side, old.flips
            self._encounters[key] = encounter
            for one, other in (meeting.pair, (meeting.second, meeting.first)):
                self._reasons.setdefault(one, f"conflict with {after.aircraft[other].callsign}")

    def _encounter(
        self, current: Candidate, meeting: Meeting
    ) -> tuple[tuple[float, ...], Encounter]:
        """A pair has one for each two legs on which it meets."""
        after, point, time_s = current.after, current.point, meeting.closest_s
        first, second = (
            Ray.at(self._fleet, index, after.aircraft[index], point, time_s)
            for index in meeting.pair
        )
        pieces = [after.aircraft[index].trajectory.piece_at(time_s) for index in meeting.pair]
        scale = (pieces[0].scale + pieces[1].scale) / 2
        minimum_nm = scale * after.minima.horizontal_nm
        radius_nm = minimum_nm + scale * (self._margins.separation_nm + _WIDER.separation_nm / 5)
        key = (*meeting.pair, pieces[0].leg, pieces[1].leg, first.steers, second.steers)
        start_s = max(first.start_s, second.start_s)
        apart_nm = abs(second.place(point, start_s) - first.place(point, start_s))
        if apart_nm >= minimum_nm - 1e-8:
            return key, Encounter(first, second, radius_nm)
        span_s = max(meeting.start_s, start_s), max(meeting.end_s, start_s)
        return (*key, round(time_s)), Encounter(first, second, radius_nm, span_s)

    def _step(self, current: Candidate, width: float) -> Step | None:
        point = Point(current.point.speeds_kt, current.point.turns.copy())
        turned = turn_head_on_pairs(self._fleet, self._encounters.values(), point)
        self.phase_one_turns += turned
        for encounter in [one for one in self._encounters.values() if not one.possible(point)]:
            self._abandon(encounter)
        after = current.after
        if turned.any() and self._queues.margins_s:
            after = self._fleet.picture.what_if(self._fleet.plan(point, self._reasons))
        low, high = self._limits()
        low = np.clip(low, point.turns - width, point.turns)
        high = np.clip(high, point.turns, point.turns + width)
        program = PhaseTwo(self._fleet, point, low, high)
        for encounter in self._encounters.values():
            program.separate(encounter)
        for pair in self._queues.pairs(after):
            program.space(pair, self._queues.margins_s[pair.restriction])
        self.programs += 1
        return program.solve(self._options.rho)

    def _limits(self) -> tuple[Floats, Floats]:
        """Phase II may undo a turn of phase I, and go `max_turn_deg` beyond it."""
        most = math.radians(self._options.max_turn_deg)
        low, high = self.phase_one_turns - most, np.maximum(self.phase_one_turns + most, 0.0)
        for index in self._reasons:
            reach = self._fleet.flyers[index].reach
            low[index], high[index] = max(low[index], reach[0]), min(high[index], reach[1])
        return low, high

    def _change_sides(self, step: Step) -> bool:
        """Changes the worst miss of each aircraft, of those tried least. False if none is left."""

        def urgency(source: Encounter | InTrail) -> tuple[int, float]:
            return source.flips if isinstance(source, Encounter) else 0, -step.missed[source]

        busy: set[int | None] = set()
        for source in sorted(step.missed, key=urgency):
            if isinstance(source, Encounter):
                pair: set[int | None] = {source.first.aircraft, source.second.aircraft}
            else:
                pair = {source.leader.aircraft, source.follower.aircraft}
            if busy & pair:
                continue
            if isinstance(source, Encounter):
                self._flip(source, step.point)
            elif not self._queues.swap(source):
                continue
            busy |= pair
            self.flips += 1
        return bool(busy)

    def _flip(self, encounter: Encounter, point: Point) -> None:
        encounter.side, encounter.flips = -encounter.side, encounter.flips + 1
        if encounter.flips > _MOST_FLIPS:
            self._abandon(encounter)
        elif not encounter.possible(point):
            low, high = self._limits()
            for index, turn in list(encounter.turns_out(point)):
                point.turns[index] = np.clip(point.turns[index] + turn, low[index], high[index])

    def _abandon(self, encounter: Encounter) -> None:
        """Leaves a pair in conflict, so that it does not spoil the plan for the others."""
        self._abandoned.add(encounter.pair)
        kept = ((key, one) for key, one in self._encounters.items() if one is not encounter)
        self._encounters = dict(kept)


def _rank(candidate: Candidate) -> Rank:
    return candidate.rank
