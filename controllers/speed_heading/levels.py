"""Changes as few levels as it can, so that speeds and headings can do the rest."""

import math
from typing import NamedTuple

import numpy as np

from airspace.units import Ints
from controllers.speed_heading.fleet import Altitudes, Fleet, Group
from controllers.toolkit.joint.search import NO_PLAN

_MOST_ASSIGNMENTS = 1000
# The greedy search tries to move only this many of a group, those with the most conflicts.
_BUSIEST = 10


class Levels(NamedTuple):
    """The altitudes to fly, and what is proven about them."""

    altitudes_ft: Altitudes
    rivals_bound: float | None
    """What other altitudes with as few changes cost at least. None unless all were looked at."""
    impossible: bool = False
    """Whether no altitudes at all leave a plan, even with the routes ending where they do."""
    needed_in_flight: bool = True
    """False if fewer changes are ruled out only on tracks without end."""


def choose_levels(fleet: Fleet) -> Levels:
    """Tries every way with no change, then with one, and so on. If they are too many, it is greedy.

    Any plan moves one aircraft of a group that has none, so only those moves are tried.
    """
    ways, tried = [fleet.filed], 0
    ruled_out = in_flight = True
    while ways and tried + len(ways) <= _MOST_ASSIGNMENTS:
        tried += len(ways)
        solved: dict[Altitudes, tuple[float, float]] = {}
        further: dict[Altitudes, None] = {}
        undecided, fewer_fail_in_flight = False, in_flight
        for altitudes_ft in ways:
            culprits, groups = _look_at(fleet, altitudes_ft)
            if culprits is None:
                answers = [group.answer for group in groups]
                solved[altitudes_ft] = sum(a.cost for a in answers), sum(a.bound for a in answers)
                continue
            if not culprits.answer.proven:
                undecided = True
                continue
            in_flight = in_flight and fleet.decided_in_flight(culprits.pairs)
            further.update(dict.fromkeys(_moves(fleet, altitudes_ft, culprits.members)))
        if solved:
            best = min(solved, key=lambda way: solved[way][0])
            bounds = [bound for way, (_, bound) in solved.items() if way != best]
            bounds += [0.0] * undecided
            bound = min(bounds, default=math.inf)
            return Levels(best, bound, needed_in_flight=fewer_fail_in_flight)
        if undecided:
            ruled_out = False
            break
        ways = list(further)
    return Levels(_greedy(fleet), None, impossible=ruled_out and in_flight and not ways)


def _look_at(fleet: Fleet, altitudes_ft: Altitudes) -> tuple[Group | None, list[Group]]:
    """Some aircraft for which there is no plan, as few as it knows of, or else all the groups."""
    together = fleet.together(altitudes_ft)
    if len(hopeless := np.flatnonzero(together & fleet.hopeless)):
        # One that is certain to be lost in flight makes the stronger proof.
        pair = max(hopeless[:, None], key=fleet.decided_in_flight)
        return Group(fleet.problem.pairs[pair[0]], pair, NO_PLAN), []
    groups = fleet.groups(together)
    failed = [group for group in groups if group.answer.plan is None]
    return max(failed, key=lambda group: group.answer.proven, default=None), groups


def _moves(fleet: Fleet, altitudes_ft: Altitudes, members: Ints) -> list[Altitudes]:
    return [
        (*altitudes_ft[:at], other_ft, *altitudes_ft[at + 1 :])
        for at in members.tolist()
        if altitudes_ft[at] == fleet.filed[at]
        for other_ft in fleet.others_ft[at]
    ]


def _greedy(fleet: Fleet) -> Altitudes:
    """Makes the move that ends the most conflicts, for as long as that is needed and helps."""
    weights = fleet.in_conflict + len(fleet.in_conflict) * fleet.hopeless

    def trouble(altitudes_ft: Altitudes) -> int:
        return int(weights[fleet.together(altitudes_ft)].sum())

    altitudes_ft = fleet.filed
    while True:
        together = fleet.together(altitudes_ft)
        stuck = np.unique(fleet.problem.pairs[together & fleet.hopeless])
        best = min(_moves(fleet, altitudes_ft, stuck), key=trouble, default=altitudes_ft)
        if trouble(best) > trouble(altitudes_ft) - len(weights) / 2:
            groups = fleet.groups(together & ~fleet.hopeless)
            failed = [group.members for group in groups if group.answer.plan is None]
            counts = fleet.conflict_counts(np.flatnonzero(together))
            moves = []
            for members in failed:
                moves += _moves(
                    fleet, altitudes_ft, members[np.argsort(-counts[members])[:_BUSIEST]]
                )
            best = min(moves, key=trouble, default=altitudes_ft)
        if trouble(best) >= trouble(altitudes_ft):
            return altitudes_ft
        altitudes_ft = best
