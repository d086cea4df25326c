"""Phase II: one geometric program about a point, with objective (37).

Each constraint may be missed, at a price far above any manoeuvre's. So the program always has a
solution, and an infeasible choice of sides shows which constraints are to blame.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers.geometric.bounds import PowerBound, cosecant_bound, sine_bound
from controllers.geometric.encounters import Encounter, Inequality
from controllers.geometric.fleet import SHIFT, Fleet, Point
from controllers.geometric.program import Monomial, Program, condensed
from controllers.geometric.queues import Arrival, InTrail

# Changes this small are the solver's noise, and are dropped. Constraints leave room for that.
_NOISE = 3e-6
_ROOM = 1 + 1e-5
_MISSED = 1e-4
# (19) is taken no nearer than this to a zero of the sine, where its power grows without bound.
_LEAST_ANGLE = 0.02
_SEPARATION_PRICE, _SPACING_PRICE = 30.0, 3.0


class Step(NamedTuple):
    point: Point
    missed: dict[Encounter | InTrail, float]
    """The logarithm of the factor by which each failing constraint fails."""


class PhaseTwo:
    """Turns stay between `low` and `high`, which hold those of `point`."""

    def __init__(self, fleet: Fleet, point: Point, low: Floats, high: Floats) -> None:
        self._fleet, self._point, self._low, self._high = fleet, point, low, high
        self._program = Program()
        self._speeds: dict[int, Monomial] = {}
        self._headings: dict[int, Monomial] = {}
        self._excess: list[tuple[Encounter | InTrail, Monomial, float]] = []

    def separate(self, encounter: Encounter) -> None:
        for inequality in encounter.inequalities(self._point):
            if inequality.trivial and not self._may_cross_zero(inequality):
                self._keep_signs(inequality)
            elif inequality.possible:
                self._require(encounter, *self._sides(inequality), _SEPARATION_PRICE)

    def space(self, pair: InTrail, margin_s: float) -> None:
        """(8), (9), (12) or (13), with the lag between the two starts as a further term."""
        leader, follower = pair.leader, pair.follower
        early, late = [], [self._flight_s(follower, at_most=False)]
        lag_s = leader.start_s - follower.start_s + margin_s
        if leader.aircraft is not None:
            early.append(self._flight_s(leader, at_most=True))
        if leader.aircraft is not None and leader.gap_is_distance:
            early.append(self._slowing(leader.aircraft) * leader.gap_s)
        else:
            lag_s += leader.gap_s
        if lag_s:
            (early if lag_s > 0 else late).append(Monomial(abs(lag_s)))
        self._require(pair, early, late, _SPACING_PRICE)

    def solve(self, rho: float) -> Step | None:
        """Aircraft in no constraint go back to their wanted speed and course."""
        wanted, program = self._fleet.wanted, self._program
        costs = [
            self._deviation(speed / float(wanted.speeds_kt[index]))
            for index, speed in self._speeds.items()
        ]
        costs += [self._deviation(heading / SHIFT) * rho for heading in self._headings.values()]
        found = Point(wanted.speeds_kt.copy(), wanted.turns.copy())
        if not costs:
            return Step(found, {})
        objective = program.sum(costs)
        for _, excess, price in self._excess:
            objective *= excess**price
        if (values := program.minimise(objective)) is None:
            return None
        for index, speed in self._speeds.items():
            aircraft, speed_kt = self._fleet.flyers[index].aircraft, speed.at(values)
            if abs(speed_kt / found.speeds_kt[index] - 1) > _NOISE:
                found.speeds_kt[index] = np.clip(
                    speed_kt, aircraft.min_speed_kt, aircraft.max_speed_kt
                )
        for index, heading in self._headings.items():
            turn = np.clip(heading.at(values) - SHIFT, self._low[index], self._high[index])
            found.turns[index] = turn if abs(turn) > _NOISE else 0.0
        missed = {source: math.log(excess.at(values)) for source, excess, _ in self._excess}
        return Step(found, {source: size for source, size in missed.items() if size > _MISSED})

    def _deviation(self, ratio: Monomial) -> Monomial:
        larger = self._program.variable(1.0)
        self._program.require([ratio], larger)
        self._program.require([ratio**-1], larger)
        return larger

    def _require(
        self,
        source: Encounter | InTrail,
        small: Sequence[Monomial],
        large: Sequence[Monomial],
        price: float,
    ) -> None:
        if small and large and any(term.powers for term in (*small, *large)):
            excess = self._program.variable(1.0, low=1.0)
            self._program.require(small, condensed(large) * excess / _ROOM)
            self._excess.append((source, excess, price))

    def _sides(self, inequality: Inequality) -> tuple[list[Monomial], list[Monomial]]:
        """(33): upper bounds on the negative terms, and lower bounds on the positive ones."""
        small: list[Monomial] = []
        large: list[Monomial] = []
        doubtful = self._may_cross_zero(inequality)
        for term in inequality.terms:
            size = self._speed(term.aircraft) * term.weight
            if not term.steers:
                if abs(term.sine) > 1e-12:
                    (large if term.sine > 0 else small).append(size * abs(term.sine))
            elif term.sine > (_LEAST_ANGLE if doubtful else 1e-6):
                large.append(size / self._cosecant(term.aircraft, term.angle))
            else:
                small.append(size * self._sine(term.aircraft, term.angle + math.pi))
        if inequality.constant:
            (large if inequality.constant > 0 else small).append(Monomial(abs(inequality.constant)))
        return small, large

    def _may_cross_zero(self, inequality: Inequality) -> bool:
        """Whether a sine near 0 is better counted as negative, since another term can carry it."""
        sines = [term.sine for term in inequality.terms]
        near_zero = any(term.steers and term.sine <= _LEAST_ANGLE for term in inequality.terms)
        return near_zero and max(sines) > 5 * _LEAST_ANGLE

    def _keep_signs(self, inequality: Inequality) -> None:
        """Case 1 of section V B 1."""
        for term in inequality.terms:
            if term.steers:
                heading = self._heading(term.aircraft)
                angle = abs(term.angle)
                room = min(10 * _NOISE, angle, math.pi - angle)
                zero = heading.coefficient - angle
                if zero > 0:
                    self._program.require([Monomial(zero + room)], heading)
                self._program.require([heading], Monomial(zero + math.pi - room))

    def _flight_s(self, arrival: Arrival, *, at_most: bool) -> Monomial:
        """A monomial that is at least the time to the crossing if `at_most`, else at most it."""
        assert arrival.aircraft is not None
        time_s = self._slowing(arrival.aircraft) * arrival.flight_s
        if arrival.angle is None:
            return time_s
        time_s *= math.sin(arrival.angle)
        if at_most:
            return time_s * self._cosecant(arrival.aircraft, arrival.angle)
        return time_s / self._sine(arrival.aircraft, arrival.angle)

    def _slowing(self, index: int) -> Monomial:
        return self._speed(index) ** -1 * float(self._point.speeds_kt[index])

    def _speed(self, index: int) -> Monomial:
        flyer, speed_kt = self._fleet.flyers[index], float(self._point.speeds_kt[index])
        low_kt, high_kt = flyer.aircraft.min_speed_kt, flyer.aircraft.max_speed_kt
        if not flyer.free or low_kt == high_kt:
            return Monomial(speed_kt)
        if index not in self._speeds:
            self._speeds[index] = self._program.variable(speed_kt, low_kt, high_kt)
        return self._speeds[index]

    def _heading(self, index: int) -> Monomial:
        if index not in self._headings:
            turns = self._point.turns[index], self._low[index], self._high[index]
            self._headings[index] = self._program.variable(*(SHIFT + float(one) for one in turns))
        return self._headings[index]

    def _sine(self, index: int, angle: float) -> Monomial:
        """At least the sine, by (19)."""
        heading = self._heading(index)
        angle = (angle + math.pi / 2) % math.tau - math.pi / 2
        taken_at = min(max(angle, _LEAST_ANGLE), math.pi - _LEAST_ANGLE)
        psi0 = heading.coefficient + taken_at - angle
        bound = sine_bound(psi0, taken_at)
        return (heading / psi0) ** bound.power * bound.factor

    def _cosecant(self, index: int, angle: float) -> Monomial:
        """At least 1 / sin, by (20), (21) or (22)."""
        program, heading, turn = self._program, self._heading(index), self._point.turns[index]
        psi0 = heading.coefficient
        bound = cosecant_bound(psi0, angle, turn - self._low[index], self._high[index] - turn)
        if isinstance(bound, PowerBound):
            main = (heading / psi0) ** bound.power * bound.factor
        else:
            # As in (24), a new variable stands for what is no posynomial: the distance to the pole.
            distance, pole = program.variable(abs(psi0 - bound.pole)), Monomial(bound.pole)
            nearer, further = (pole, heading) if bound.pole < psi0 else (heading, pole)
            program.require([distance, nearer], further)
            main = distance**-bound.power
        return program.sum([main, Monomial(bound.constant)] if bound.constant > 1e-12 else [main])
