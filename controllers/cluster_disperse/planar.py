"""Hands one level at a time to the planar solver."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from airspace import Trajectory
from controllers import Aircraft, Clearance, Controller, FlyArc, Picture, Resume, SetLevel
from controllers.cluster_disperse.levels import Levels
from controllers.pieces import Pieces
from controllers.rf_leg import RfLeg
from controllers.rf_leg.descent import Descent
from controllers.toolkit.arcs.budget import Budget
from controllers.toolkit.arcs.draft import Draft, Orders

# Moving a flight is a cheaper way out of a local minimum than many restarts are.
_RESTARTS = 1
# Another solver is charged about what `rf-leg` spends.
_WORK_PER_CONFLICT = 50


class Planar:
    """Solves levels of a draft, and writes the results into it."""

    def __init__(self, solver: Controller, levels: Levels, budget: Budget) -> None:
        self._solver, self._levels, self._budget = solver, levels, budget
        self._draft, self._options = levels.draft, levels.options
        self._cleared: dict[tuple[int, Orders], Aircraft] = {}
        self._bands_ft: dict[Trajectory, tuple[float, float]] = {}

    @property
    def retries(self) -> bool:
        """Whether solving the same level again may give a better plan."""
        return type(self._solver) is RfLeg

    def solve(self, level: float) -> None:
        flights = self._levels.flights_on(level)
        if not flights or self._budget.spent:
            return
        # Indices in this draft are places in `flights`.
        draft = Draft(self._picture(flights))
        earlier = {
            place: orders
            for place, flight in enumerate(flights)
            if self._options.warm_start
            and (orders := self._draft.orders.get(flight, ())[len(self._levels.orders(flight)) :])
        }
        if self.retries:
            self._descend(draft, earlier)
        elif conflicts := draft.conflicts():
            self._budget.work += _WORK_PER_CONFLICT * len(conflicts)
            self._ask(draft, earlier)
        for place, flight in enumerate(flights):
            orders = self._levels.orders(flight) + draft.orders.get(place, ())
            if orders != self._draft.orders.get(flight, ()):
                self._draft.give(flight, orders)

    def _descend(self, draft: Draft, earlier: dict[int, Orders]) -> None:
        """`rf-leg`, from the angles that it reached last time."""
        assert isinstance(self._solver, RfLeg)
        own, outer = self._solver.options, self._options
        shared = {
            name: getattr(outer, name)
            for name in ("margin_nm", "events_per_cluster", "max_arc_deg", "arc_limits")
        }
        unset = {
            name: value
            for name, value in (shared | {"restarts": _RESTARTS}).items()
            if name not in own.model_fields_set
        }
        options = own.model_copy(update=unset)
        descent = Descent(
            draft,
            options,
            self._budget,
            self._levels.rng,
            lambda callsign: min(options.arc_limit_deg(callsign), self._limit_deg(callsign)),
        )
        descent.turn(
            {place: arc.arc_deg for place, (arc,) in earlier.items() if isinstance(arc, FlyArc)}
        )
        descent.solve()
        descent.straighten()

    def _ask(self, draft: Draft, earlier: dict[int, Orders]) -> None:
        """Any other controller starts afresh. Its earlier plan stands if the new one is worse."""
        draft.restore(earlier)
        before = draft.harm(draft.conflicts())
        picture = draft.picture.without_level_changes()
        orders: dict[int, Orders] = defaultdict(tuple)
        for clearance in self._solver.plan(picture):
            if self._allowed(clearance, picture):
                orders[picture.index(clearance.callsign)] += (clearance,)
        draft.restore(orders)
        if before.improves_on(draft.harm(draft.conflicts())):
            draft.restore(earlier)

    def _allowed(self, clearance: Clearance, picture: Picture) -> bool:
        if isinstance(clearance, SetLevel | Resume) or not picture[clearance.callsign].movable:
            return False
        return not (
            isinstance(clearance, FlyArc)
            and abs(clearance.arc_deg) > self._limit_deg(clearance.callsign)
        )

    def _limit_deg(self, callsign: str) -> float:
        """The default bound is the paper's for `rf-leg`, and does not bind a solver's own."""
        options = self._options
        stated = callsign in options.arc_limits or "max_arc_deg" in options.model_fields_set
        return options.arc_limit_deg(callsign) if stated else np.inf

    def _picture(self, flights: list[int]) -> Picture:
        """These flights on their level, then as ring aircraft all that come near their heights."""
        picture = self._draft.picture
        bands_ft = np.array([self._band_ft(one) for one in self._draft.trajectories])
        low_ft = bands_ft[flights, 0].min() - picture.minima.vertical_ft
        high_ft = bands_ft[flights, 1].max() + picture.minima.vertical_ft
        near = (bands_ft[:, 1] > low_ft) & (bands_ft[:, 0] < high_ft)
        near[flights] = False
        own = [self._after(flight, self._levels.orders(flight)) for flight in flights]
        others = [
            replace(self._after(one, self._draft.orders.get(one, ())), own=False, movable=False)
            for one in np.flatnonzero(near).tolist()
        ]
        return picture.limited_to(own + others)

    def _after(self, flight: int, orders: Orders) -> Aircraft:
        picture = self._draft.picture
        if not orders:
            return picture.aircraft[flight]
        if (flight, orders) not in self._cleared:
            alone = picture.limited_to([picture.aircraft[flight]])
            self._cleared[flight, orders] = alone.what_if(orders).aircraft[0]
        return self._cleared[flight, orders]

    def _band_ft(self, trajectory: Trajectory) -> tuple[float, float]:
        """The lowest and highest altitude of the pieces still to be flown."""
        if trajectory not in self._bands_ft:
            pieces = Pieces(trajectory)
            ahead = pieces.end_s >= self._draft.picture.time_s
            ends_ft = pieces.altitude_ft + pieces.climb_ft_s * pieces.duration_s
            altitudes_ft = [*pieces.altitude_ft[ahead].tolist(), *ends_ft[ahead].tolist()]
            self._bands_ft[trajectory] = (
                min(altitudes_ft, default=np.inf),
                max(altitudes_ft, default=-np.inf),
            )
        return self._bands_ft[trajectory]
