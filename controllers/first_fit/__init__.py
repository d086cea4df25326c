"""First fit of levels and arcs, with local search. docs/cluster-disperse.md explains it."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from controllers import Controller, Picture, Plan
from controllers.first_fit.board import Board, load_kernels
from controllers.first_fit.choices import Track, tracks_of, unchanged
from controllers.first_fit.options import FirstFitOptions
from controllers.first_fit.search import economise, first_fit, repair
from controllers.toolkit.arcs.budget import Budget
from controllers.toolkit.arcs.draft import (
    Draft,
    Orders,
    load_search,
    nothing_to_do,
    resume_long_flights,
    rivals_in,
)
from controllers.toolkit.arcs.limits import can_move
from controllers.toolkit.safeguard import safeguarded

__all__ = ["FirstFit"]


class FirstFit(Controller):
    """Gives each flight the cheapest free level and arc in order of entry, then searches on."""

    Options = FirstFitOptions
    options: FirstFitOptions
    manoeuvres = ("level", "arc")

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        load_search()
        load_kernels()

    def plan(self, picture: Picture) -> Plan:
        """Gives each flight in turn the first arc and level that is clear of those before it."""
        plan = nothing_to_do()
        if picture.one_shot or picture.conflicts():
            plan = _Planner(picture, self.options).plan()
        if self.options.resume:
            resume_long_flights(picture, plan, self.options.margin_nm)
        self.options.warn_of_unknown_callsigns(picture, plan)
        return safeguarded(picture, plan)


class _Planner:
    """One call's search. Whatever the board finds is judged again on exact trajectories."""

    def __init__(self, picture: Picture, options: FirstFitOptions) -> None:
        self._picture, self._options = picture, options
        self._draft = Draft(picture)
        self._budget = Budget(options.work_limit, options.time_limit_s)
        self._rng = picture.random()
        self._menus: dict[int, list[Track]] = {}
        self._costs_pct: dict[tuple[int, Orders], float] = {}

    def plan(self) -> Plan:
        draft, picture = self._draft, self._picture
        left = at_first = draft.conflicts()
        movable = {flight for flight, aircraft in enumerate(picture) if can_move(aircraft)}
        troubled = movable & rivals_in(at_first).keys()
        best: dict[int, Orders] = {}
        for flights, margin_nm in self._attempts(troubled, movable):
            if movable.isdisjoint(rivals_in(left)):
                break
            self._attempt(flights, margin_nm)
            conflicts = draft.conflicts()
            if draft.harm(conflicts).improves_on(draft.harm(left)):
                left, best = conflicts, dict(draft.orders)
        draft.restore(best)
        plan = draft.as_plan(at_first)
        plan.objective = sum(self._costs_pct[item] for item in best.items())
        plan.objective /= max(1, len(picture.own))
        self._budget.report(plan)
        return plan

    def _attempts(self, troubled: set[int], movable: set[int]) -> list[tuple[set[int], float]]:
        """Which flights may move, and with what margin: from the least disturbing on."""
        attempts = [(movable, 0.0)]
        if self._picture.one_shot and 2 * len(troubled) > len(movable):
            return attempts
        if troubled != movable:
            attempts.insert(0, (troubled, 0.0))
        if self._options.margin_nm and not self._picture.one_shot:
            attempts.insert(0, (troubled, self._options.margin_nm))
        return attempts

    def _attempt(self, free: Collection[int], margin_nm: float) -> None:
        picture, draft = self._picture, self._draft
        menus = [
            self._menu(flight) if flight in free else unchanged(aircraft)
            for flight, aircraft in enumerate(picture)
        ]
        board = Board(menus, picture.minima.widened(margin_nm), picture.time_s, draft.horizon_s)
        for flight in range(len(menus)):
            if flight not in free:
                board.place(flight, 0)
        flights = sorted(free, key=lambda one: (picture.aircraft[one].trajectory.start_s, one))
        first_fit(board, flights)
        if self._options.work_limit:
            repair(board, np.array(flights), self._budget, self._rng)
            economise(board, flights)
        draft.restore({one: self._orders(board, one, board.chosen[one]) for one in flights})
        if not picture.one_shot:
            self._shorten(board, flights)

    def _shorten(self, board: Board, flights: Sequence[int]) -> None:
        """Ends each loss that cannot be prevented as soon as any choice can."""
        draft = self._draft
        for flight in flights:
            conflicts = draft.conflicts_of(flight)
            for column in np.argsort(board.costs_pct[flight], kind="stable") if conflicts else ():
                if np.isinf(board.costs_pct[flight, column]):
                    break
                orders = self._orders(board, flight, column)
                trajectory = self._picture.aircraft[flight].predict(*orders)
                trial = draft.conflicts_of(flight, trajectory)
                if draft.harm(trial).improves_on(draft.harm(conflicts)):
                    draft.give(flight, orders, trajectory)
                    conflicts = trial

    def _orders(self, board: Board, flight: int, column: int) -> Orders:
        track, height = board.choice(flight, column)
        orders = track.orders(self._picture.aircraft[flight].callsign, height)
        self._costs_pct[flight, orders] = track.cost_pct + height.cost_pct
        return orders

    def _menu(self, flight: int) -> list[Track]:
        if flight not in self._menus:
            self._menus[flight] = tracks_of(self._picture.aircraft[flight], self._options)
        return self._menus[flight]
