"""A plan in the making, judged on exact trajectories."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np

from airspace import Trajectory, kernels
from airspace.kernels.tables import END, SCALE
from airspace.separation import Encounter, SeparationSearch
from airspace.trajectory import Piece
from controllers import FORESIGHT, Clearance, Picture, Plan
from controllers.resuming import resume_where_clear

Orders = tuple[Clearance, ...]

# A loss that begins within this many replans may not be open to a later remedy.
_IMMINENT_REPLANS = 3
# Shortening a loss by less than this is not worth a clearance.
_WORTHWHILE_S = 3.0
_EXACT_MARGIN_NM = 0.05
_MOST_NAMED = 3


class Harm(NamedTuple):
    """How bad some conflicts are. Less is better, field by field."""

    imminent_pairs: int
    pairs: int
    seconds: float

    def improves_on(self, other: "Harm") -> bool:
        return self._replace(seconds=self.seconds + _WORTHWHILE_S) < other


class Draft:
    """Clearances for some of a picture's aircraft, by index. Cheap to change one by one."""

    def __init__(self, picture: Picture) -> None:
        self.picture = picture
        self.horizon_s = picture.time_s + FORESIGHT * picture.lookahead_s
        self.orders: dict[int, Orders] = {}
        self.trajectories = [aircraft.trajectory for aircraft in picture]
        self._search = SeparationSearch(self.trajectories, picture.time_s, self.horizon_s)
        self._changed: dict[int, Trajectory] = {}

    def give(self, index: int, orders: Orders, trajectory: Trajectory | None = None) -> None:
        """Replaces an aircraft's clearances. `trajectory` saves predicting them again."""
        trajectory = trajectory or self.picture.aircraft[index].predict(*orders)
        if trajectory is self.picture.aircraft[index].trajectory:
            self.orders.pop(index, None)
        else:
            self.orders[index] = orders
        if trajectory is not self.trajectories[index]:
            self.trajectories[index] = self._changed[index] = trajectory

    def restore(self, orders: Mapping[int, Orders]) -> None:
        for index in sorted({*orders, *self.orders}):
            if orders.get(index) != self.orders.get(index):
                self.give(index, orders.get(index, ()))

    def conflicts(self, margin_nm: float = 0.0) -> list[Encounter]:
        """Those of the sector's own aircraft."""
        aircraft = self.picture.aircraft
        found = self._current().encounters(self.picture.minima.widened(margin_nm))
        return [one for one in found if aircraft[one.first].own or aircraft[one.second].own]

    def conflicts_of(
        self, index: int, trajectory: Trajectory | None = None, margin_nm: float = 0.0
    ) -> list[Encounter]:
        """Those of one aircraft, which is `first` in each, on its own or a trial trajectory."""
        minima = self.picture.minima.widened(margin_nm)
        return self._current().against(index, trajectory or self.trajectories[index], minima)

    def harm(self, conflicts: Sequence[Encounter]) -> Harm:
        soon_s = self.picture.time_s + _IMMINENT_REPLANS * self.picture.replan_interval_s
        imminent = {(one.first, one.second) for one in conflicts if one.start_s < soon_s}
        return Harm(
            0 if self.picture.one_shot else len(imminent),
            len({(one.first, one.second) for one in conflicts}),
            sum(one.end_s - one.start_s for one in conflicts),
        )

    def kept_margin_nm(self, margin_nm: float) -> float:
        """How much of a margin is worth a manoeuvre. A plan flown exactly needs hardly any."""
        return min(margin_nm, _EXACT_MARGIN_NM) if self.picture.one_shot else margin_nm

    def withdraw_needless(self, margin_nm: float) -> None:
        """Takes back each clearance without which its aircraft is no worse off."""
        margin_nm = self.kept_margin_nm(margin_nm)
        for index, orders in sorted(self.orders.items()):
            harms = {
                margin: self.harm(self.conflicts_of(index, margin_nm=margin))
                for margin in (0.0, margin_nm)
            }
            subsets = (some for size in range(len(orders)) for some in combinations(orders, size))
            for fewer in subsets:
                trajectory = self.picture.aircraft[index].predict(*fewer)
                if not any(
                    harm.improves_on(self.harm(self.conflicts_of(index, trajectory, margin)))
                    for margin, harm in harms.items()
                ):
                    self.give(index, fewer, trajectory)
                    break

    def as_plan(self, at_first: Iterable[Encounter]) -> Plan:
        """The plan, with what it leaves in conflict. `at_first` gives the reasons."""
        names = [aircraft.callsign for aircraft in self.picture]
        rivals = rivals_in(at_first)
        plan = Plan(status="feasible")
        for index, orders in sorted(self.orders.items()):
            reason = "makes room for others"
            if index in rivals:
                reason = f"conflict with {_listed([names[other] for other in rivals[index]])}"
            plan.add(*(replace(clearance, reason=reason) for clearance in orders))
        due_s = self.picture.time_s + self.picture.lookahead_s
        left = {(one.first, one.second) for one in self.conflicts() if one.start_s < due_s}
        plan.unresolved = sorted(
            (min(names[one], names[other]), max(names[one], names[other])) for one, other in left
        )
        left_over = _cover(plan.unresolved)
        plan.details = {"extra_distance_pct": self._extra_distance_pct(), "left_over": left_over}
        if left:
            plan.status = "partial"
            pairs = _listed(["/".join(pair) for pair in plan.unresolved])
            plan.warn(f"no full plan found; the best partial plan leaves {pairs} in conflict")
            plan.explanation.append(f"Left over, to be separated otherwise: {', '.join(left_over)}")
        return plan

    def _extra_distance_pct(self) -> float:
        """The mean over own flights of how much longer their paths are."""
        aircraft = self.picture.aircraft
        stretches = (
            self.trajectories[index].distance_nm() / aircraft[index].trajectory.distance_nm() - 1
            for index in sorted(self.orders)
        )
        return round(100 * sum(stretches) / max(1, len(self.picture.own)), 9) + 0.0

    def _current(self) -> SeparationSearch:
        if self._changed:
            self._search, self._changed = self._search.replaced(self._changed), {}
        return self._search


def rivals_in(conflicts: Iterable[Encounter]) -> dict[int, list[int]]:
    """For each aircraft in conflict, those that it meets."""
    rivals: dict[int, list[int]] = defaultdict(list)
    for one, other in dict.fromkeys((met.first, met.second) for met in conflicts):
        rivals[one].append(other)
        rivals[other].append(one)
    return dict(rivals)


def nothing_to_do() -> Plan:
    details = {"extra_distance_pct": 0.0, "left_over": []}
    return Plan(status="feasible", objective=0.0, details=details)


def resume_long_flights(picture: Picture, plan: Plan, margin_nm: float) -> None:
    """Gives filed levels back to aircraft in the air that will fly on beyond the look-ahead."""
    due_s = picture.time_s + picture.lookahead_s
    keep = [one.callsign for one in picture if one.announced or one.trajectory.end_s <= due_s]
    resume_where_clear(picture, plan, margin_nm, keep=keep)


def stand_in() -> Trajectory:
    """The least trajectory that compiled code can be called with."""
    rows = np.zeros((1, len(Piece._fields)))
    rows[0, [END, SCALE]] = 1.0
    return Trajectory(rows)


def load_search() -> None:
    """Loads the compiled code, which is no part of a plan's time."""
    kernels.load()


def _cover(pairs: Sequence[tuple[str, str]]) -> list[str]:
    """Few flights without which no pair is left: always the one in the most conflicts."""
    removed = []
    while pairs:
        removed.append(Counter(name for pair in pairs for name in pair).most_common(1)[0][0])
        pairs = [pair for pair in pairs if removed[-1] not in pair]
    return sorted(removed)


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
