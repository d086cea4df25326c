"""Searches for the sides that need the smallest manoeuvres, a few pairs at a time."""

import math
from collections.abc import Collection

import numpy as np

from airspace.units import Bools, Floats
from controllers.geometric.encounters import RIGHT, Encounter
from controllers.geometric.fleet import SHIFT, Point
from controllers.geometric.search import Candidate, TwoPhaseSearch
from controllers.geometric.sides import Box, SideChoice
from controllers.plan_checks import bound_for
from controllers.toolkit.work import Work

# How many pairs one MILP chooses sides for.
_MOST_OPEN = 30
_LEAST_GAIN = 1e-6
# If answers swing about, the next may move this share as far as the last one did.
_DAMPING = 0.5
# Two sides are alike if their needs differ by less than this share of their sum.
_ALIKE = 0.25


class SideSearch(TwoPhaseSearch):
    """It begins with no manoeuvre, and chooses the sides of pairs as the probe finds them.

    Once a plan is safe, it chooses afresh for the pairs of the aircraft that are moved most.
    """

    def cheaper_than(self, best: Candidate, rounds: int, work: Work) -> Candidate:
        """`best`, or a plan that costs less. Metered aircraft stay as they are in `best`."""
        fleet, first = self._fleet, best.point
        metered = {callsign for callsign, _ in bound_for(fleet.picture)}
        held = np.array([aircraft.callsign in metered for aircraft in fleet.picture])
        current = self._inspect(Point(*np.where(held, first, fleet.wanted)))
        rng, safe_cost, moved = fleet.picture.random(), math.inf, math.inf
        missed: list[Encounter] = []
        for _ in range(rounds):
            unsettled = self._new_encounters(current)
            encounters = list(self._encounters.values())
            if not current.meetings:
                if len(encounters) <= _MOST_OPEN and current.rank.cost > safe_cost - _LEAST_GAIN:
                    break
                safe_cost = current.rank.cost
                unsettled = self._dearest_first(current.point, encounters, rng)
            elif missed and not unsettled:
                unsettled = [*missed, *self._dearest_first(current.point, missed, rng)]
            reach = math.inf if unsettled or missed else _DAMPING * moved
            box = self._box(first, held).near(current.point, reach)
            model = SideChoice(fleet, current.point, box, self._options.rho)
            model.separate(encounters, unsettled[:_MOST_OPEN])
            if (point := model.solve(work)) is None:
                break
            missed, moved = model.missed, float(_distances(point, current.point).max())
            current = self._inspect(point)
            best = min(best, current, key=lambda candidate: candidate.rank)
        return best

    def _new_encounters(self, current: Candidate) -> list[Encounter]:
        """Those that could as well pass on either side all take the same, so that they agree."""
        known = set(self._encounters)
        self._take_up(current, current.meetings, widen=False)
        new = [encounter for key, encounter in self._encounters.items() if key not in known]
        for encounter in new:
            right, left = (
                min(one.value(current.point) for one in encounter.inequalities(current.point, side))
                for side in (RIGHT, -RIGHT)
            )
            alike = abs(right - left) < _ALIKE * abs(right + left)
            encounter.side = RIGHT if alike or right > left else -RIGHT
        return new

    def _dearest_first(
        self, point: Point, among: Collection[Encounter], rng: np.random.Generator
    ) -> list[Encounter]:
        """All encounters, by the aircraft of `among` in a random order that favours large moves."""
        sizes = _distances(point, self._fleet.wanted) + _LEAST_GAIN
        chosen = [index for one in among for index in one.pair]
        sizes *= rng.exponential(size=len(sizes)) * np.isin(np.arange(len(sizes)), chosen)
        return sorted(self._encounters.values(), key=lambda one: -sizes[list(one.pair)].max())

    def _box(self, first: Point, held: Bools) -> Box:
        """Turns reach `max_turn_deg` to each side, or as far as they did in the `first` plan."""
        fleet, most = self._fleet, math.radians(self._options.max_turn_deg)
        low, high = (Point(first.speeds_kt.copy(), first.turns.copy()) for _ in range(2))
        for index in np.flatnonzero(~held).tolist():
            flyer, turn = fleet.flyers[index], first.turns[index]
            if flyer.free:
                low.speeds_kt[index] = flyer.aircraft.min_speed_kt
                high.speeds_kt[index] = flyer.aircraft.max_speed_kt
            reach = flyer.reach if index in self._reasons else (0.0, 0.0)
            low.turns[index] = max(min(-most, turn), reach[0])
            high.turns[index] = min(max(most, turn), reach[1])
        return Box(low, high)


def _distances(point: Point, other: Point) -> Floats:
    """For each aircraft, the larger of its two changes, in the units of (37)."""
    speeds = np.abs(point.speeds_kt / other.speeds_kt - 1)
    return np.asarray(np.maximum(speeds, np.abs(point.turns - other.turns) / SHIFT))
