"""The CVAC model (Alonso-Ayuso, Escudero and Martín-Campo). Numbers are the paper's equations."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from controllers.cvac.clashes import Clash, Pair, Situation
from controllers.cvac.costs import Manoeuvres, level_steps, objective, prices_of
from controllers.cvac.fallback import search_grid
from controllers.cvac.options import CvacOptions
from controllers.milp import Milp
from controllers.toolkit.work import Work

# Between equal plans, moves an own aircraft, for a request may be rejected.
_REQUEST_SURCHARGE = 1.01
_NO_CHANGE_KT = 1e-6


class _Variables(NamedTuple):
    faster: int  # q⁺
    slower: int  # q⁻
    changes_speed: int  # a
    on_level: list[int]  # ν, for each choice of level; b is 1 - ν[0]


def solve(situation: Situation, options: CvacOptions, work: Work) -> Manoeuvres:
    """The optimum for all aircraft, from models that hold only those that matter.

    It begins with the pairs of the aircraft in conflict, and adds those of any other aircraft that
    the solution moves. Each model is a relaxation, so the first that adds nothing is optimal.
    """
    everyone = range(len(situation.freedoms))
    modelled: set[int] = set()
    clashes: list[Clash] = []
    outcome = Manoeuvres()
    wanted = {index for pair in situation.conflicts for index in pair}
    while new := wanted - modelled:
        pairs = {
            (min(i, j), max(i, j)) for i in new for j in everyone if j != i and j not in modelled
        }
        modelled |= new
        added = situation.clashes(sorted(pairs))
        if added or not clashes:
            clashes += added
            outcome = _best_found(situation, options, clashes, work)
            wanted = {*outcome.speeds_kt, *outcome.levels}
    involved = {index for clash in clashes for index in clash.pair}
    outcome.proven &= all(map(situation.is_exact, involved))
    return outcome


def _best_found(
    situation: Situation, options: CvacOptions, clashes: Sequence[Clash], work: Work
) -> Manoeuvres:
    """The optimum, or after a limit the better of the MILP's best and a local search's."""
    outcome = _Model(situation, options, clashes).solve(work)
    if outcome.proven:
        return outcome
    outcomes = [outcome, search_grid(situation, options, clashes, work)]
    outcomes.sort(key=partial(objective, situation.picture, options))
    return min(outcomes, key=lambda one: one.unresolved)


class _Model:
    def __init__(
        self, situation: Situation, options: CvacOptions, clashes: Sequence[Clash]
    ) -> None:
        self._situation, self._options = situation, options
        self._milp = Milp(cheap_nodes=True)
        self._costs: dict[int, float] = {}
        involved = sorted({index for clash in clashes for index in clash.pair})
        self._aircraft = {index: self._add_aircraft(index) for index in involved}
        # Above any plan's cost, so that no pair is given up to save manoeuvres.
        self._penalty = 1 + 2 * sum(self._dearest(index) for index in involved)
        self._given_up: dict[tuple[Pair, bool], int] = {}
        for clash in clashes:
            self._add_clash(clash)

    def solve(self, work: Work) -> Manoeuvres:
        solution = work.solve(self._milp, self._options.node_limit, self._situation.conflicts)
        stopped = self._milp.status in ("stopped", None)
        if solution is None:
            return Manoeuvres(
                unresolved=len(self._situation.conflicts), proven=False, stopped=stopped
            )
        values = solution.values
        outcome = Manoeuvres(proven=solution.proven, stopped=stopped)
        for index, (faster, slower, _, on_level) in self._aircraft.items():
            change_kt = float(values[faster] - values[slower])
            if abs(change_kt) > _NO_CHANGE_KT:
                outcome.speeds_kt[index] = self._speed_kt(index) + change_kt
            level = self._situation.freedoms[index].levels[values[on_level].argmax()]
            if level is not None:
                outcome.levels[index] = level
        outcome.unresolved = len({pair for (pair, _), key in self._given_up.items() if values[key]})
        return outcome

    def _add_aircraft(self, index: int) -> _Variables:
        """One aircraft's variables, its terms of objective (2), and (3) and (28)-(33)."""
        aircraft, freedom = self._situation.picture.aircraft[index], self._situation.freedoms[index]
        milp, prices = (
            self._milp,
            prices_of(aircraft, self._situation.picture.sector, self._options),
        )

        def priced(cost: float, high: float | None = None) -> int:
            # A little above nothing, so that a weight of 0 moves nobody without need.
            charged = (cost or 1e-6) * (1.0 if aircraft.own else _REQUEST_SURCHARGE)
            variable = milp.binary(charged) if high is None else milp.variable(0.0, high, charged)
            self._costs[variable] = cost
            return variable

        up_kt, down_kt = (
            freedom.high_kt - self._speed_kt(index),
            self._speed_kt(index) - freedom.low_kt,
        )
        faster = priced(prices.faster_per_kt, up_kt)  # (3)
        slower = priced(prices.slower_per_kt, down_kt)
        changes_speed = priced(prices.speed_change)
        milp.require([(faster, 1), (changes_speed, -up_kt)], high=0)  # (30)
        milp.require([(slower, 1), (changes_speed, -down_kt)], high=0)
        # With one ν at 1, ρ of (32)-(33) and b of (31) are sums over ν, so ν bears their costs.
        on_level = [milp.binary()] + [
            priced(prices.per_level * level_steps(aircraft, level) + prices.level_change)
            for level in freedom.levels
            if level is not None
        ]
        milp.require([(variable, 1) for variable in on_level], 1, 1)  # (28)
        return _Variables(faster, slower, changes_speed, on_level)

    def _add_clash(self, clash: Clash) -> None:
        """(4)-(15): on clashing levels, one of the two passes first."""
        i, j = clash.pair
        orders = self._timed_orders(clash) if clash.orders else self._passing_orders(clash)
        escapes = [*orders, self._give_up(clash)]
        ratio = self._speed_kt(i) / self._speed_kt(j)
        in_clash_now = (0, 0) in clash.choices and clash.low < ratio < clash.high
        if in_clash_now and clash.pair not in self._situation.conflicts:
            escapes.append(self._left_alone(clash.pair))
        partners = defaultdict(list)
        for one, other in clash.choices:
            partners[one].append(self._aircraft[j].on_level[other])
        rows = defaultdict(list)
        for one, others in partners.items():
            rows[tuple(sorted(set(others)))].append(self._aircraft[i].on_level[one])
        for theirs, mine in rows.items():
            levels = [(variable, 1.0) for variable in (*mine, *theirs)]
            self._milp.require([*levels, *((escape, -1.0) for escape in escapes)], high=1)

    def _passing_orders(self, clash: Clash) -> list[int]:
        """(4)-(11) as two half-planes: δ = 1 makes v_i ≤ low · v_j, or v_i ≥ high · v_j."""
        i, j = clash.pair
        orders = []
        for behind, ahead, ratio in ((i, j, clash.low), (j, i, 1 / clash.high)):
            slow, fast = self._situation.freedoms[behind], self._situation.freedoms[ahead]
            if slow.low_kt > ratio * fast.high_kt:
                continue
            order = self._milp.binary()
            big_m = slow.high_kt - ratio * fast.low_kt
            one, other = self._aircraft[behind], self._aircraft[ahead]
            terms = [
                (one.faster, 1),
                (one.slower, -1),
                (other.faster, -ratio),
                (other.slower, ratio),
            ]
            excess_kt = self._speed_kt(behind) - ratio * self._speed_kt(ahead)
            self._milp.require([*terms, (order, big_m)], high=big_m - excess_kt)
            if excess_kt > 0:
                # Implied, but it shows the relaxation what this order costs.
                needed = [(one.slower, 1), (other.faster, ratio), (order, -excess_kt)]
                self._milp.require(needed, low=0)
            orders.append(order)
        return orders

    def _timed_orders(self, clash: Clash) -> list[int]:
        """The same for a pair with a later entry, where each order takes several rows."""
        rooms, chosen = self._situation.rooms, []
        for order in (one for one in clash.orders if one.within_reach(rooms)):
            chosen.append(self._milp.binary())
            pair = order.ahead, order.behind
            ahead, behind = self._aircraft[order.ahead], self._aircraft[order.behind]
            variables = [ahead.faster, ahead.slower, behind.faster, behind.slower]
            pct_per_kt = [100 / self._speed_kt(index) for index in pair for _ in range(2)]
            most_pct = [*rooms[order.ahead], *rooms[order.behind]]
            for gains, need in order.rows:
                worst = float(np.minimum(gains, 0.0) @ most_pct)
                terms = zip(variables, np.multiply(gains, pct_per_kt).tolist(), strict=True)
                if worst < need:
                    self._milp.require([*terms, (chosen[-1], worst - need)], low=worst)
        return chosen

    def _give_up(self, clash: Clash) -> int:
        key = (clash.pair, clash.recovery)
        if key not in self._given_up:
            self._given_up[key] = self._milp.binary(self._penalty / (2 if clash.recovery else 1))
        return self._given_up[key]

    def _left_alone(self, pair: Pair) -> int:
        """The probe finds this pair clear, so the model's caution applies only if one is moved."""
        untouched = self._milp.variable(0, 1)
        for variables in (self._aircraft[index] for index in pair):
            self._milp.require([(untouched, 1), (variables.changes_speed, 1)], high=1)
            self._milp.require([(untouched, 1), (variables.on_level[0], -1)], high=0)
        return untouched

    def _speed_kt(self, index: int) -> float:
        return self._situation.picture.aircraft[index].cleared_speed_kt

    def _dearest(self, index: int) -> float:
        variables, freedom = self._aircraft[index], self._situation.freedoms[index]
        per_kt = max(self._costs[variables.faster], self._costs[variables.slower])
        speed = per_kt * (freedom.high_kt - freedom.low_kt) + self._costs[variables.changes_speed]
        return speed + max(self._costs.get(variable, 0.0) for variable in variables.on_level)
