"""Models 1-4 (Cafieri and Rey) as MILPs. Numbers are the paper's equations."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from airspace.units import Floats
from controllers.milp import Milp, Solution
from controllers.subliminal.detection import Traffic
from controllers.subliminal.fallback import search_grid
from controllers.subliminal.options import SubliminalOptions
from controllers.toolkit.clusters import linked
from controllers.toolkit.passing_order import Order, Pair
from controllers.toolkit.work import Work

# Between equal plans, moves an own aircraft, for a request may be rejected.
_REQUEST_SURCHARGE = 1.01
_NO_CHANGE_PCT = 1e-9
# Nodes times rows, for naming the fewest aircraft that need another manoeuvre.
_COVER_WORK = 100_000


@dataclass
class SpeedChanges:
    """A solution of one of the models, and what is proven of it."""

    changes: dict[int, float] = field(default_factory=dict)
    """In per cent of the cleared speed, by index in the picture."""
    given_up: int = 0
    """How many pairs have w = 0, or how many aircraft have s = 0."""
    proven: bool = True
    """Whether no speeds give up fewer."""
    least_change: bool = True
    """Whether it is proven that no smaller change does as well."""

    def add(self, part: "SpeedChanges") -> None:
        self.changes |= part.changes
        self.given_up += part.given_up
        self.proven &= part.proven
        self.least_change &= part.least_change

    def corrected_by(self, step: Self) -> Self:
        """With the changes of a second solve that began where this one ended."""
        changes = dict(self.changes)
        for index, change in step.changes.items():
            changes[index] = (100 + changes.get(index, 0.0)) * (1 + change / 100) - 100
        return replace(
            step, changes=changes, given_up=self.given_up, proven=self.proven, least_change=False
        )


def solve(traffic: Traffic, options: SubliminalOptions, work: Work) -> SpeedChanges:
    outcome = SpeedChanges()
    by_aircraft = options.objective == "aircraft"
    # A pair that speed cannot separate binds no speeds, but it does bind the conflict-free set.
    pairs = [pair for pair, places in traffic.potential.items() if by_aircraft or all(places)]
    hopeless = traffic.potential.keys() - pairs
    outcome.given_up = len(hopeless)
    outcome.proven = traffic.is_exact(hopeless - traffic.in_loss)
    # The small clusters come first, so that a hard one does not use up their work.
    for group in sorted(clusters(pairs, traffic.nominal), key=len):
        model = Model(traffic, group, options, work, by_aircraft=by_aircraft)
        outcome.add(model.at_its_bound() or model.least_change(model.most_separated()))
    return outcome


def clusters(pairs: Collection[Pair], conflicts: set[Pair]) -> list[tuple[Pair, ...]]:
    """The pairs in groups that share no aircraft. A group without a conflict is left out."""
    ordered = sorted(pairs)
    groups = [tuple(ordered[place] for place in places) for places in linked(ordered)]
    return [group for group in groups if not conflicts.isdisjoint(group)]


class Model:
    """Solved twice: for the paper's objective, then for the least change that attains it."""

    def __init__(
        self,
        traffic: Traffic,
        pairs: Sequence[Pair],
        options: SubliminalOptions,
        work: Work,
        *,
        by_aircraft: bool,
    ) -> None:
        self._traffic, self._pairs, self._options = traffic, pairs, options
        self._work, self._by_aircraft = work, by_aircraft
        self._aircraft = sorted({index for pair in pairs for index in pair})
        self._conflicts = traffic.nominal.intersection(pairs)
        # No speeds give up fewer than this.
        self._lower_bound = 0
        self._start: Floats | None = None

    def at_its_bound(self) -> SpeedChanges | None:
        """Usually only what speed cannot help is given up, and the second stage alone will do."""
        hopeless: set[int] = set()
        for pair in self._pairs:
            if not all(self._traffic.potential[pair]) and hopeless.isdisjoint(pair):
                hopeless.update(pair)
        fewest = len(hopeless) // 2
        solution = self._second_stage(fewest, None)
        if solution is None or not solution.proven:
            return None
        return self._outcome(solution, fewest, proven=True, least=True)

    def most_separated(self) -> SpeedChanges:
        """(16) or (32), as the fewest pairs or aircraft given up, by any speeds."""
        found = []
        if solution := self._work.solve(
            self._build(None), self._options.node_limit, self._conflicts
        ):
            given_up = round(solution.objective)
            proven = solution.proven or given_up == self._lower_bound
            found.append(self._outcome(solution, given_up, proven=proven, least=False))
            self._start = solution.values
            if proven:
                return found[0]
        changes, given_up = search_grid(
            self._traffic, self._pairs, self._work, by_aircraft=self._by_aircraft
        )
        if found and found[0].given_up < given_up:
            return found[0]
        self._start = None
        proven = given_up == self._lower_bound and self._traffic.is_exact(self._pairs)
        return SpeedChanges(changes, given_up, proven or not given_up, least_change=False)

    def least_change(self, first: SpeedChanges) -> SpeedChanges:
        """The least sum of |q − 1|, which the paper reports but does not minimise."""
        if self._start is None:
            # The local search has already made its changes small.
            return first
        if second := self._second_stage(first.given_up, self._start):
            return self._outcome(second, first.given_up, proven=first.proven, least=second.proven)
        return first

    def _outcome(
        self, solution: Solution, given_up: int, *, proven: bool, least: bool
    ) -> SpeedChanges:
        exact = self._traffic.is_exact(self._pairs)
        proven = not given_up or (proven and exact)
        return SpeedChanges(self._changes(solution), given_up, proven, least and exact)

    def _changes(self, solution: Solution) -> dict[int, float]:
        changes = {
            index: float(solution.values[faster] - solution.values[slower])
            for index, (faster, slower) in self._speeds.items()
        }
        return {index: change for index, change in changes.items() if abs(change) > _NO_CHANGE_PCT}

    def _second_stage(self, given_up: int, start: Floats | None) -> Solution | None:
        if not (nodes := self._options.least_change_node_limit):
            return None
        milp = self._build(given_up)
        solution = self._work.solve(milp, nodes, self._conflicts, start)
        if milp.status == "infeasible":
            self._lower_bound = given_up + 1
        return solution

    def _build(self, most_given_up: int | None) -> Milp:
        """Both stages have the same variables, so the first solution starts the second."""
        counting = most_given_up is None
        milp = self._milp = Milp(cheap_nodes=True)
        self._speeds = {}
        for index in self._aircraft:  # (13)
            price = 0.0 if counting else self._price(index)
            faster, slower = (milp.variable(0, most, price) for most in self._traffic.rooms[index])
            self._speeds[index] = faster, slower
        # 1 − s of (30), or 1 − w of (16).
        subjects: Sequence[int | Pair] = self._aircraft if self._by_aircraft else self._pairs
        given_up = {subject: milp.binary(float(counting)) for subject in subjects}
        chosen = []
        for pair in self._pairs:
            excuses = [given_up[index] for index in pair] if self._by_aircraft else [given_up[pair]]
            places = self._traffic.potential[pair]
            for place in places:  # (17) and (20)-(23), or (33)
                choices = [(order, self._add_order(order, counting)) for order in place]
                variables = [*(choice for _, choice in choices), *excuses]
                most = 1 if len(places) == len(excuses) == 1 else np.inf
                milp.require([(variable, 1) for variable in variables], 1, most)
                chosen += choices
        self._forbid_chains(chosen)
        if most_given_up is not None:
            milp.require([(variable, 1) for variable in given_up.values()], high=most_given_up)
        return milp

    def _price(self, index: int) -> float:
        aircraft = self._traffic.picture.aircraft[index]
        price = aircraft.cleared_speed_kt / aircraft.nominal_speed_kt
        return price if aircraft.own else price * _REQUEST_SURCHARGE

    def _add_order(self, order: Order, counting: bool) -> int:
        """A binary variable that makes the order hold."""
        milp, rooms = self._milp, self._traffic.rooms
        choice = milp.binary()
        variables = (*self._speeds[order.ahead], *self._speeds[order.behind])
        reach = (*rooms[order.ahead], *rooms[order.behind])
        for gains, need in order.rows:
            worst = sum(min(gain, 0.0) * most for gain, most in zip(gains, reach, strict=True))
            if worst >= need:
                continue
            terms = list(zip(variables, gains, strict=True))
            milp.require([*terms, (choice, worst - need)], low=worst)
            if need > 0 and not counting:
                # Implied, but it shows the relaxation what this order costs.
                milp.require([*(term for term in terms if term[1] > 0), (choice, -need)], low=0)
        return choice

    def _forbid_chains(self, chosen: Iterable[tuple[Order, int]]) -> None:
        """Cuts: ratios multiply along a chain of orders, and may ask for more than there is."""
        rooms = self._traffic.rooms
        leaders: dict[int, list[tuple[int, float, int]]] = defaultdict(list)
        between: dict[Pair, list[tuple[float, int]]] = defaultdict(list)
        for order, choice in chosen:
            if order.ratio is not None:
                leaders[order.behind].append((order.ahead, order.ratio, choice))
                between[order.behind, order.ahead].append((order.ratio, choice))
        for last, links in leaders.items():
            for middle, one_ratio, one in links:
                for head, other_ratio, other in leaders.get(middle, ()):
                    ratio = one_ratio * other_ratio * (1 + 1e-9)
                    if ratio * (100 + rooms[head].faster) < 100 - rooms[last].slower:
                        self._milp.require([(one, 1), (other, 1)], high=1)
                    elif last < min(middle, head):
                        for closing_ratio, closing in between.get((head, last), ()):
                            if ratio * closing_ratio < 1:
                                self._milp.require([(one, 1), (other, 1), (closing, 1)], high=2)


def fewest_to_move(
    traffic: Traffic, left: Collection[Pair], preferred: Collection[int], node_limit: int
) -> list[int]:
    """(32) and (33) with the speeds fixed: the fewest aircraft without which no conflict is left.

    If there are `preferred` ones, it keeps to them where it can. Between equals it names own
    aircraft that can be cleared.
    """
    involved = sorted({index for pair in left for index in pair})
    milp, removed = Milp(), {}
    for index in involved:
        aircraft = traffic.picture.aircraft[index]
        awkward = (2 * (not aircraft.movable) + (not aircraft.own)) / (4 * len(involved))
        outsider = bool(preferred) and index not in preferred
        removed[index] = milp.binary(1 + awkward + outsider * 2 * len(involved))
    for pair in sorted(left):
        milp.require([(removed[index], 1) for index in pair], low=1)
    nodes = min(node_limit, max(1, _COVER_WORK // max(len(left), 1)))
    solution = milp.solve(nodes, start=np.ones(len(involved)))
    return [index for index in involved if solution is None or solution.values[removed[index]]]
