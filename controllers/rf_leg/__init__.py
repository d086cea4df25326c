"""The planar solver of Cluster & Disperse. docs/cluster-disperse.md explains it."""

from typing import Any

from controllers import Controller, Picture, Plan
from controllers.rf_leg.descent import Descent
from controllers.rf_leg.options import PAPER, RfLegOptions
from controllers.toolkit.arcs.draft import Draft, load_search, nothing_to_do
from controllers.toolkit.safeguard import safeguarded

__all__ = ["RfLeg"]

_WORK = 25_000


class RfLeg(Controller):
    """Bends flights into RF arcs on their own levels, by gradient descent on conflict clusters."""

    Options = RfLegOptions
    options: RfLegOptions
    manoeuvres = ("arc",)
    paper = PAPER

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._left: set[tuple[str, str]] = set()
        load_search()

    def plan(self, picture: Picture) -> Plan:
        """Bends the legs of the flights in conflict into arcs, by gradient descent."""
        if not picture.one_shot and not picture.conflicts():
            self._left = set()
            return nothing_to_do()
        options, draft = self.options, Draft(picture)
        at_first = draft.conflicts()
        budget = options.budget(picture, _WORK, self._left)
        descent = Descent(draft, options, budget, picture.random(), options.arc_limit_deg)
        descent.solve()
        descent.straighten()
        # The descent takes short cuts to its arcs. The plan is judged on what the pilots would fly.
        for flight, orders in list(draft.orders.items()):
            draft.give(flight, orders)
        plan = draft.as_plan(at_first)
        plan.objective = descent.total_score()
        budget.report(plan)
        options.warn_of_unknown_callsigns(picture, plan)
        plan = safeguarded(picture, plan)
        self._left = set(plan.unresolved)
        return plan
