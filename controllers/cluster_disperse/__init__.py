"""Cluster & Disperse. docs/cluster-disperse.md explains it."""

from collections.abc import Sequence
from typing import Any

from airspace.separation import Encounter
from controllers import Controller, Picture, Plan, load_controller
from controllers.cluster_disperse.levels import Levels
from controllers.cluster_disperse.options import ClusterDisperseOptions
from controllers.cluster_disperse.planar import Planar
from controllers.rf_leg.options import PAPER
from controllers.toolkit.arcs.budget import Budget
from controllers.toolkit.arcs.draft import (
    Draft,
    load_search,
    nothing_to_do,
    resume_long_flights,
    rivals_in,
)
from controllers.toolkit.safeguard import safeguarded

__all__ = ["ClusterDisperse"]

_WORK = 150_000
_PATIENCE = 100
# In closed loop another replan follows, and some losses cannot be prevented at all.
_CLOSED_LOOP_PATIENCE = 8


class ClusterDisperse(Controller):
    """Spreads clusters of conflicts over the levels, and solves each level with a planar solver."""

    Options = ClusterDisperseOptions
    options: ClusterDisperseOptions
    manoeuvres = ("level", "arc")
    paper = PAPER

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._solver = load_controller(self.options.planar)
        self._left: set[tuple[str, str]] = set()
        load_search()

    def plan(self, picture: Picture) -> Plan:
        """Spreads the flights in conflict over levels, and solves each level in the plane."""
        plan = nothing_to_do()
        if picture.one_shot or picture.conflicts():
            draft = Draft(picture)
            at_first = draft.conflicts()
            budget = self.options.budget(picture, _WORK, self._left)
            progress = self._iterate(draft, at_first, budget)
            draft.withdraw_needless(self.options.margin_nm)
            plan = draft.as_plan(at_first)
            plan.objective = plan.details["extra_distance_pct"]
            plan.details |= {"iterations": len(progress) - 1, "progress": progress}
            budget.report(plan)
        if self.options.resume:
            resume_long_flights(picture, plan, self.options.margin_nm)
        self.options.warn_of_unknown_callsigns(picture, plan)
        plan = safeguarded(picture, plan)
        self._left = set(plan.unresolved)
        return plan

    def _iterate(
        self, draft: Draft, at_first: Sequence[Encounter], budget: Budget
    ) -> list[dict[str, int]]:
        """Leaves the draft at the best plan of any iteration, and tells how each one went."""
        options, picture = self.options, draft.picture
        patience = options.patience or (_PATIENCE if picture.one_shot else _CLOSED_LOOP_PATIENCE)
        levels = Levels(draft, options, picture.random())
        planar = Planar(self._solver, levels, budget)
        least_harm, best, best_iteration = draft.harm(at_first), dict(draft.orders), 0
        progress = []

        levels.initialise(at_first)
        due: set[float] = set()
        for iteration in range(options.iterations + 1):
            for level in sorted(due):
                planar.solve(level)
            conflicts = draft.conflicts()
            progress.append(
                {"conflicting_flights": len(rivals_in(conflicts)), "levels_solved": len(due)}
            )
            if draft.harm(conflicts).improves_on(least_harm):
                least_harm, best = draft.harm(conflicts), dict(draft.orders)
                best_iteration = iteration
            troubled = set(levels.conflicts_by_level(conflicts))
            if not troubled or iteration - best_iteration >= patience:
                break
            due = levels.disperse(conflicts) if iteration else troubled
            if planar.retries:
                due |= troubled
            # In closed loop, arcs that cannot help must not keep a level from being tried.
            if not due or budget.out_of_time or (budget.spent and picture.one_shot):
                break
            if not options.changed_only:
                due = set(levels.level_of.values())
        draft.restore(best)
        return progress
