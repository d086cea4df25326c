"""Chooses the side on which each pair passes, which the paper fixes beforehand.

For small manoeuvres, (2), (3) and (37) are all nearly linear. So about a point, the choice of sides
is a MILP. It is not conservative, and the probe has the last word.
"""

import math
from collections import defaultdict
from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers.geometric.encounters import RIGHT, Encounter, Inequality
from controllers.geometric.fleet import SHIFT, Fleet, Point
from controllers.milp import Milp
from controllers.toolkit.work import Work

_NODE_LIMIT = 300
# In (37), a ratio under 1 costs a little more than one as far above.
_DOWNWARD_COST = 1.01
_NO_CHANGE_PCT = 1e-7
# Keeps the solver's noise from deciding whether two in trail ever meet.
_ROOM_PCT = 1e-5
# A constraint may be missed, at this many times the cost of a manoeuvre of the same size.
_MISS_COST = 100.0


class Box(NamedTuple):
    """The least and the most of each speed and turn."""

    low: Point
    high: Point

    def near(self, point: Point, reach: float) -> "Box":
        """The part within `reach` of a point, in the units of (37)."""
        steps = np.array([point.speeds_kt, np.full(len(point.turns), SHIFT)]) * reach
        low, high = (np.clip(point + way * steps, self.low, self.high) for way in (-1, 1))
        return Box(Point(*low), Point(*high))


class _Change(NamedTuple):
    """A speed or a turn as `up` less `down`, in per cent of `unit`, from what is wanted."""

    up: int
    down: int
    unit: float
    low_pct: float
    high_pct: float


class SideChoice:
    """The model about one point."""

    def __init__(self, fleet: Fleet, point: Point, box: Box, rho: float) -> None:
        self._wanted, self._point, self._box, self._rho = fleet.wanted, point, box, rho
        self._milp = Milp(cheap_nodes=True)
        self._speeds: dict[int, _Change] = {}
        self._turns: dict[int, _Change] = {}
        self._passes_right: dict[Encounter, int] = {}
        self._misses: dict[Encounter, int] = {}
        self.missed: list[Encounter] = []
        """Those that the solution does not separate."""

    def separate(self, encounters: Collection[Encounter], unsettled: Collection[Encounter]) -> None:
        """Those that are not `unsettled` keep their sides."""
        for encounter in encounters:
            miss = self._misses[encounter] = self._milp.variable(0.0, math.inf, _MISS_COST)
            if encounter not in unsettled:
                for inequality in encounter.inequalities(self._point):
                    self._require(inequality, miss, None)
                continue
            right, left = self._milp.binary(), self._milp.binary()
            self._milp.require([(right, 1), (left, 1)], 1, 1)
            self._passes_right[encounter] = right
            for side, chosen in ((RIGHT, right), (-RIGHT, left)):
                for inequality in encounter.inequalities(self._point, side):
                    self._require(inequality, miss, chosen)

    def solve(self, work: Work) -> Point | None:
        """The cheapest point found. It gives each encounter its side."""
        open_pairs = [one.pair for one in self._passes_right]
        if (solution := work.solve(self._milp, _NODE_LIMIT, open_pairs)) is None:
            return None
        for encounter, right in self._passes_right.items():
            encounter.side = RIGHT if solution.values[right] else -RIGHT
        speeds_kt = self._wanted.speeds_kt + self._changes(self._speeds, solution.values)
        turns = self._changes(self._turns, solution.values)
        low, high = self._box
        speeds_kt, turns = (
            speeds_kt.clip(low.speeds_kt, high.speeds_kt),
            turns.clip(low.turns, high.turns),
        )
        misses = self._misses.items()
        self.missed = [one for one, miss in misses if solution.values[miss] > _NO_CHANGE_PCT]
        return Point(speeds_kt, turns)

    def _changes(self, changes: dict[int, _Change], values: Floats) -> Floats:
        found = np.zeros(len(self._wanted.turns))
        for index, change in changes.items():
            if abs(pct := values[change.up] - values[change.down]) > _NO_CHANGE_PCT:
                found[index] = change.unit * pct / 100
        return found

    def _require(self, inequality: Inequality, miss: int, chosen: int | None) -> None:
        """The inequality to first order, if the binary variable `chosen` is 1."""
        point, wanted = self._point, self._wanted
        gains: dict[_Change, float] = defaultdict(float)
        need = -inequality.value(point)
        for term in inequality.terms:
            index = term.aircraft
            per_kt = term.weight * term.sine
            gains[self._speed(index)] += per_kt
            need += per_kt * (point.speeds_kt[index] - wanted.speeds_kt[index])
            if term.steers:
                per_radian = term.weight * point.speeds_kt[index] * math.cos(term.angle)
                gains[self._turn(index)] += per_radian
                need += per_radian * point.turns[index]
        # Rows are scaled to per cent of the size of their terms.
        size = sum(term.weight * point.speeds_kt[term.aircraft] for term in inequality.terms) or 1.0
        need = 100 * need / size + _ROOM_PCT
        terms, worst = [(miss, 1.0)], 0.0
        for change, gain in gains.items():
            per_pct = gain * change.unit / size
            terms += [(change.up, per_pct), (change.down, -per_pct)]
            worst += min(per_pct * change.low_pct, per_pct * change.high_pct)
        if chosen is None:
            self._milp.require(terms, low=need)
        elif worst < need:
            self._milp.require([*terms, (chosen, worst - need)], low=worst)
            if need > 0:
                # Implied, but it shows the relaxation what this side costs.
                helpful = [term for term in terms if term[1] > 0]
                self._milp.require([*helpful, (chosen, -need)], low=0)

    def _speed(self, index: int) -> _Change:
        if index not in self._speeds:
            wanted_kt = self._wanted.speeds_kt[index]
            low, high = (end.speeds_kt[index] - wanted_kt for end in self._box)
            self._speeds[index] = self._change(low, high, wanted_kt, 1.0)
        return self._speeds[index]

    def _turn(self, index: int) -> _Change:
        if index not in self._turns:
            low, high = (end.turns[index] for end in self._box)
            self._turns[index] = self._change(low, high, SHIFT, self._rho)
        return self._turns[index]

    def _change(self, low: float, high: float, unit: float, cost: float) -> _Change:
        low_pct, high_pct = 100 * low / unit, 100 * high / unit
        up = self._milp.variable(max(low_pct, 0.0), max(high_pct, 0.0), cost)
        down = self._milp.variable(max(-high_pct, 0.0), max(-low_pct, 0.0), cost * _DOWNWARD_COST)
        return _Change(up, down, unit, low_pct, high_pct)
