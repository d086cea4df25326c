"""Plans for real traffic: each cluster of conflicts in turn, against the plan so far."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import partial

from controllers import FORESIGHT, Clearance, Conflict, Picture, Plan, SetLevel
from controllers.plan_checks import Margins, admit_faults
from controllers.resuming import fullest_resume, resume_is_clear
from controllers.speed_heading.one_shot import level_changes, state_bound
from controllers.speed_heading.options import SpeedHeadingOptions
from controllers.toolkit.clusters import clusters
from controllers.toolkit.joint.manoeuvres import resolve_together
from controllers.toolkit.joint.search import Budget

_CLUSTER_SHARE = 1 / 20
# If a pair cannot keep the margin, it tries for these shares of the minimum.
_SECOND_BEST = (1.002, 0.9, 0.75, 0.5, 0.25)


def plan_by_clusters(picture: Picture, options: SpeedHeadingOptions) -> Plan:
    # What begins before the next replan, or too soon after it, cannot be left to that replan.
    soon_s = max(picture.lookahead_s, picture.replan_interval_s + picture.lookahead_s / 2)
    planner = _Planner(picture.looking_ahead(FORESIGHT * soon_s), options)
    for cluster in clusters(planner.conflicts()):
        if cluster[0].start_s < picture.time_s + soon_s:
            planner.resolve(cluster)
    plan = planner.plan
    if not picture.one_shot:
        planner.resume()
        plan.unresolved = sorted({one.pair for one in picture.what_if(plan).conflicts()})
        plan.status = "partial" if plan.unresolved else "feasible"
        if plan.unresolved:
            plan.warn(f"cannot yet separate {', '.join(map('/'.join, plan.unresolved))}")
    elif admit_faults(picture, plan):
        plan.status, plan.objective = "partial", planner.cost
        plan.details = {"lower_bound": None, "gap": None, "level_changes": level_changes(plan)}
    else:
        state_bound(plan, planner.cost, 0.0)
        if plan.clearances:
            plan.status = "feasible"
            plan.explanation.append(
                "A better bound needs flights that set off together, straight and level, on a "
                "plane and in still air."
            )
    return plan


class _Planner:
    def __init__(self, ahead: Picture, options: SpeedHeadingOptions) -> None:
        self.plan, self.cost = Plan(), 0.0
        self._unplanned, self._ahead, self._options = ahead, ahead, options
        self._margin_nm = 0.0
        if not ahead.one_shot:
            self._margin_nm = Margins(options.margin_nm).under_uncertainty(ahead).separation_nm
        self._budget = Budget(options.work_limit)

    def conflicts(self, pairs: Iterable[tuple[str, str]] | None = None) -> list[Conflict]:
        """Those that have used half of the margin and can still be helped, earliest first."""
        found = self._ahead.conflicts(margin_nm=self._margin_nm / 2, everywhere=pairs is not None)
        wanted = {one.pair for one in found} if pairs is None else set(pairs)
        return [one for one in found if one.pair in wanted and _can_be_helped(one)]

    def resolve(self, cluster: Sequence[Conflict]) -> None:
        """All together, with as few level changes as it finds. Failing that, pair by pair."""
        pairs = list(dict.fromkeys(conflict.pair for conflict in cluster))
        if not self._ahead.one_shot:
            self._budget = Budget(_CLUSTER_SHARE * self._options.work_limit)
        while left := self.conflicts(pairs):
            if self._separate(left):
                return
            if not (self._options.levels and self._change_a_level(left)):
                break
        minimum_nm = self._ahead.minima.horizontal_nm
        for pair in pairs:
            left = self.conflicts([pair])
            if not left or (len(pairs) > 1 and self._separate(left)):
                continue
            least_nm = min(conflict.least_distance_nm for conflict in left)
            for share in _SECOND_BEST:
                if least_nm > 0.99 * share * minimum_nm or self._separate(left, share * minimum_nm):
                    break

    def resume(self) -> None:
        """Gives back speeds and levels, and cuts dog-legs short, where that is clear."""
        moved = {clearance.callsign for clearance in self.plan}
        is_clear = partial(resume_is_clear, self._unplanned, self.plan, margin_nm=self._margin_nm)
        for aircraft in self._ahead.own:
            if aircraft.off_plan and aircraft.movable and aircraft.callsign not in moved:
                resume = fullest_resume(aircraft, is_clear, route=not aircraft.pending)
                if resume:
                    self._adopt([resume])

    def _separate(self, conflicts: Sequence[Conflict], distance_nm: float | None = None) -> bool:
        # Small clusters need next to no work, and must not fail because a large one took it all.
        self._budget.left = max(self._budget.left, self._options.work_limit / 1000)
        found = resolve_together(
            self._ahead,
            conflicts,
            self._options.limits,
            self._budget,
            margin_nm=self._margin_nm,
            distance_nm=distance_nm,
        )
        if found:
            self._adopt([one for given in found.clearances.values() for one in given])
            self.cost += found.cost
        return found is not None

    def _change_a_level(self, conflicts: Sequence[Conflict]) -> bool:
        """Takes one aircraft out of all its conflicts, the busiest that can be."""
        counts = Counter(callsign for conflict in conflicts for callsign in conflict.pair)
        for callsign, _ in counts.most_common():
            aircraft = self._ahead[callsign]
            levels = set(aircraft.levels) - self._ahead.uncontrolled_levels
            for level in sorted(levels, key=lambda to: (abs(100 * to - aircraft.altitude_ft), -to)):
                change = SetLevel(callsign, level, reason="speeds and headings are not enough")
                if self._ahead.is_clear(change, margin_nm=self._margin_nm):
                    self._adopt([change])
                    return True
        return False

    def _adopt(self, clearances: Sequence[Clearance]) -> None:
        self.plan.add(*clearances)
        self._ahead = self._ahead.what_if(clearances)


def _can_be_helped(conflict: Conflict) -> bool:
    """Whether one of the two can act before they are closest, or may yet enter on another level."""
    return any(
        one.movable
        and (
            one.responds_at_s < conflict.least_time_s or one.responds_at_s <= one.trajectory.start_s
        )
        for one in (conflict.first, conflict.second)
    )
