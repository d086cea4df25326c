"""Gradient descent on the arc angles, cluster by cluster: (18) to (20)."""

import cmath
from collections.abc import Callable, Iterable, Mapping, Sequence

import numpy as np

from airspace import Trajectory
from airspace.separation import Encounter
from airspace.units import Floats
from controllers.geometry import place_of
from controllers.rf_leg.events import conflict_clusters
from controllers.rf_leg.options import RfLegOptions
from controllers.toolkit.arcs.budget import Budget
from controllers.toolkit.arcs.draft import Draft, rivals_in
from controllers.toolkit.arcs.leg import ArcLeg
from controllers.units import direction_of

_NUDGE_DEG = 0.01
_SMALLEST_RATE_DEG = 0.1
_COLLISION_NM = 1e-3
_STRAIGHTENING_HALVINGS = 5


class Descent:
    """Bends the flights of a draft. `angles` holds θ of those that it has touched."""

    def __init__(
        self,
        draft: Draft,
        options: RfLegOptions,
        budget: Budget,
        rng: np.random.Generator,
        limit_deg: Callable[[str], float],
    ) -> None:
        self.draft, self.options, self.budget, self.rng = draft, options, budget, rng
        self.angles: dict[int, float] = {}
        self._limit_deg = limit_deg
        self._legs: dict[int, ArcLeg] = {}
        self._reach_nm = draft.picture.minima.horizontal_nm + options.margin_nm

    def solve(self) -> None:
        """Leaves the draft at the best angles found."""
        left = self.draft.conflicts()
        best = dict(self.angles)
        for attempt in range(1 + self.options.restarts):
            if self.budget.spent or not self._free(rivals_in(left)):
                break
            if attempt:
                self._scatter(left)
            found = self._sweep()
            if self.draft.harm(found).improves_on(self.draft.harm(left)) or not found:
                best, left = dict(self.angles), found
            else:
                self.turn({one: best.get(one, self._leg(one).present_deg) for one in self.angles})

    def turn(self, angles: Mapping[int, float]) -> None:
        for flight, arc_deg in angles.items():
            leg = self._leg(flight)
            self.angles[flight] = arc_deg
            self.draft.give(flight, leg.clearances(arc_deg), leg.trajectory(arc_deg))

    def straighten(self) -> None:
        """Takes each arc back as far as it can go without coming closer, the widest first."""
        margin_nm = self.draft.kept_margin_nm(self.options.margin_nm)
        reach_nm = self.draft.picture.minima.horizontal_nm + margin_nm

        def closeness(flight: int, arc_deg: float) -> tuple[float, set[tuple[int, int]]]:
            near = self.draft.conflicts_of(flight, self._leg(flight).trajectory(arc_deg), margin_nm)
            depth_nm = sum(reach_nm - one.least_distance_nm for one in near)
            return depth_nm, self._pairs_in_conflict(near)

        for flight in sorted(self.draft.orders, key=lambda one: -abs(self.angles[one])):
            leg = self._leg(flight)
            good_deg, bad_deg = self.angles[flight], leg.present_deg
            depth_nm, pairs = closeness(flight, good_deg)
            trial_deg = bad_deg
            for _ in range(1 + _STRAIGHTENING_HALVINGS):
                trial_nm, trial_pairs = closeness(flight, trial_deg)
                if trial_nm <= depth_nm + 1e-6 and trial_pairs <= pairs:
                    good_deg = trial_deg
                else:
                    bad_deg = trial_deg
                if good_deg == leg.present_deg:
                    break
                trial_deg = leg.bounded((good_deg + bad_deg) / 2)
            self.turn({flight: good_deg})

    def total_score(self) -> float:
        return self._score(self.draft.conflicts(self.options.margin_nm))

    def _sweep(self) -> list[Encounter]:
        """Descends in every cluster, and clusters again for as long as conflicts get fewer."""
        left = self.draft.conflicts()
        while True:
            for cluster in conflict_clusters(self.draft, left, self.options, self.rng):
                if flights := self._free(cluster):
                    self._descend(flights)
            before, left = left, self.draft.conflicts()
            if not 0 < len(left) < len(before):
                return left

    def _descend(self, flights: Sequence[int]) -> None:
        """(20), with the adaptive rate, the backtracking and the bounds."""
        options, rate_deg = self.options, self.options.rate_deg
        near = self._near(flights)
        gradient = None
        for _ in range(options.steps):
            if (
                self.budget.spent
                or rate_deg < _SMALLEST_RATE_DEG
                or not self._pairs_in_conflict(near)
            ):
                return
            self.budget.work += len(flights)
            before = {flight: self._angle(flight) for flight in flights}
            if gradient is None:
                gradient = np.array([self._slope(flight, near) for flight in flights])
            if (norm := np.linalg.norm(gradient)) < 1e-6:
                return
            self._step(before, -rate_deg * gradient / norm)
            trial = self._near(flights)
            gain_nm = self._score(near) - self._score(trial)
            if gain_nm < 0:
                self.turn(before)
                rate_deg *= options.rate_down
                continue
            if gain_nm <= options.stop_gain_nm:
                return
            if gain_nm <= options.slow_gain_nm:
                rate_deg *= options.rate_up
            near, gradient = trial, None

    def _step(self, angles: Mapping[int, float], changes_deg: Floats) -> None:
        for (flight, arc_deg), change_deg in zip(angles.items(), changes_deg.tolist(), strict=True):
            if change_deg:
                self.turn({flight: self._leg(flight).bounded(arc_deg + change_deg)})

    def _slope(self, flight: int, near: Sequence[Encounter]) -> float:
        """The score's derivative by one angle.

        Each distance is a minimum over time, so to first order its time may be held fixed.
        """
        meetings = [one for one in near if flight in (one.first, one.second)]
        if not meetings:
            return 0.0
        leg, arc_deg = self._leg(flight), self._angle(flight)
        nudge_deg = -_NUDGE_DEG if arc_deg > 0 else _NUDGE_DEG
        flown, nudged = leg.flown(arc_deg), leg.flown(arc_deg + nudge_deg)
        if not (flown and nudged):
            return 0.0
        slope = 0.0
        for meeting in meetings:
            other = meeting.second if meeting.first == flight else meeting.first
            time_s = meeting.least_time_s
            away = _away(self.draft.trajectories[flight], self.draft.trajectories[other], time_s)
            shift = place_of(nudged.state_at(time_s)) - place_of(flown.state_at(time_s))
            slope -= (shift * away.conjugate()).real / nudge_deg
        # An angle at its bound must not use up the step.
        return 0.0 if abs(arc_deg) == leg.limit_deg and slope * arc_deg < 0 else slope

    def _scatter(self, conflicts: Sequence[Encounter]) -> None:
        """Gives one flight of each conflict a random angle, to get out of a local minimum."""
        for conflict in conflicts:
            if flights := self._free((conflict.first, conflict.second)):
                flight = flights[self.rng.integers(len(flights))]
                leg = self._leg(flight)
                self.turn({flight: leg.bounded(self.rng.uniform(-1, 1) * leg.limit_deg)})

    def _near(self, flights: Sequence[int]) -> list[Encounter]:
        """Where these flights come within s′ of any aircraft. Each pair counts once."""
        return [
            one
            for place, flight in enumerate(flights)
            for one in self.draft.conflicts_of(flight, margin_nm=self.options.margin_nm)
            if one.second not in flights[:place]
        ]

    def _score(self, near: Iterable[Encounter]) -> float:
        """(19), over the two events of each meeting."""
        return 2.0 * sum(self._reach_nm - one.least_distance_nm for one in near)

    def _pairs_in_conflict(self, near: Iterable[Encounter]) -> set[tuple[int, int]]:
        minimum_nm = self.draft.picture.minima.horizontal_nm - 1e-8
        return {(one.first, one.second) for one in near if one.least_distance_nm < minimum_nm}

    def _free(self, flights: Iterable[int]) -> list[int]:
        return [flight for flight in flights if self._leg(flight).limit_deg]

    def _angle(self, flight: int) -> float:
        return self.angles.get(flight, self._leg(flight).present_deg)

    def _leg(self, flight: int) -> ArcLeg:
        if flight not in self._legs:
            aircraft = self.draft.picture.aircraft[flight]
            self._legs[flight] = ArcLeg(aircraft, self._limit_deg(aircraft.callsign))
        return self._legs[flight]


def _away(own: Trajectory, other: Trajectory, time_s: float) -> complex:
    """The unit vector from the other aircraft. On a collision course both keep to the right."""
    states = own_state, other_state = own.state_at(time_s), other.state_at(time_s)
    offset = place_of(own_state) - place_of(other_state)
    if abs(offset) < _COLLISION_NM:
        mine, theirs = (cmath.rect(one.speed_kt, direction_of(one.heading_deg)) for one in states)
        offset = -1j * (mine - theirs)
    return offset / abs(offset) if offset else 0j
