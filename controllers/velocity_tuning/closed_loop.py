"""Velocity tuning at a replan, where speeds take time to change and a good speed is one's own.

The top of each range becomes the aircraft's present speed. The greatest sum of speeds is then the
least slowing, and leaves alone whoever is in nobody's way. A top is raised only where it must be.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from airspace.units import Floats
from controllers import FORESIGHT, Aircraft, Picture, SetSpeed
from controllers.units import SECONDS_PER_HOUR
from controllers.velocity_tuning.legs import Bodies, Legs
from controllers.velocity_tuning.options import VelocityTuningOptions
from controllers.velocity_tuning.problem import Problem
from controllers.velocity_tuning.search import SpeedSearch
from controllers.velocity_tuning.state_space import Regions
from controllers.velocity_tuning.tuning import Pair, Tuning, is_among, pinned, separable
from controllers.velocity_tuning.wedges import find_crossings, near_regions, no_nearer_than_at_start

# How soon a loss that has begun is to end.
_RECOVERY_S = 300.0
_MOST_ROUNDS = 5
# The margin shrinks if that separates more pairs.
_MARGIN_SHARES = (1.0, 0.2, 0.0)
_NO_CHANGE_KT = 0.02
_SPEED_STEP_KT = 0.5
# Between equal plans, slows an own aircraft, for a request may be rejected.
_RING_WEIGHT = 1.01
# A pair that is clear now is worth more than one in conflict, so no conflict is traded for another.
_CLEAR_WORTH = 1.5


class _Harm(NamedTuple):
    """What the probe finds in a plan, worst first."""

    losses: int
    lasting_losses: int
    near_misses: int


class Replan:
    """The conflicts of one picture, and the speeds that do most about them."""

    def __init__(
        self, picture: Picture, options: VelocityTuningOptions, search: SpeedSearch
    ) -> None:
        self._picture, self._options, self._search = picture, options, search
        self._ahead = picture.looking_ahead(FORESIGHT * picture.lookahead_s)
        self._own_kt = np.array([aircraft.cleared_speed_kt for aircraft in picture])
        self._trials: dict[bytes, Picture] = {}
        self._paths: dict[Aircraft, Legs] = {}
        # Half the margin, so that a resolved pair is not taken up again for a small error.
        self._near_nm = options.margin_nm / 2
        self.conflicts = {one.pair for one in picture.conflicts(margin_nm=self._near_nm)}

    def tune(self) -> Tuning:
        tunings: list[Tuning] = []
        for margin_nm in dict.fromkeys(self._options.margin_nm * share for share in _MARGIN_SHARES):
            tunings += self._rounds(margin_nm)
            best = min(tunings, key=lambda tuning: self._harm(tuning.speeds_kt))
            if not self._harm(best.speeds_kt).losses:
                break
        best.speeds_kt = self._without_idle_changes(best.speeds_kt)
        return best

    def _rounds(self, margin_nm: float) -> list[Tuning]:
        """The model takes speeds to change at once, so it is built again around its last answer."""
        tunings = []
        speeds_kt, watched = self._own_kt, set(self.conflicts)
        known = {
            one.pair for one in self._picture.conflicts(margin_nm=self._near_nm, everywhere=True)
        }
        for _ in range(_MOST_ROUNDS):
            tunings.append(self._round(self._flying(speeds_kt), watched, margin_nm))
            before_kt, speeds_kt = speeds_kt, tunings[-1].speeds_kt
            left = self._left(speeds_kt, self._near_nm).keys() - (known - self.conflicts)
            settled = np.abs(speeds_kt - before_kt).max() < _SPEED_STEP_KT / 5
            if not left or (settled and left <= watched):
                break
            watched |= left
        return tunings

    def _round(self, trial: Picture, watched: set[Pair], margin_nm: float) -> Tuning:
        picture = self._picture
        bodies = Bodies.of(trial.aircraft, picture.time_s + self._ahead.lookahead_s, self._paths)
        regions = near_regions(bodies, picture.minima.widened(margin_nm))
        regions = no_nearer_than_at_start(bodies, regions, picture.minima)
        crossings = find_crossings(bodies, self._in_time(bodies, regions, watched), picture.minima)

        problem = pinned(crossings.problem, picture, self._options.priorities)
        met, is_watched = problem.met(self._own_kt), is_among(picture, problem.bodies, watched)
        weight = np.array([1.0 if aircraft.own else _RING_WEIGHT for aircraft in picture])
        # What the probe finds clear is left alone, whatever the model's caution or a priority says.
        barred = problem.barred & (is_watched[:, None] | ~met)
        problem = replace(problem, weight=weight, barred=barred)
        kept = met.any(axis=1) | is_watched
        problem = problem.take(kept).connected_to(is_watched[kept])
        tuning = Tuning(crossings, problem, self._own_kt.copy())
        for part in self._search.parts(problem):
            self._decide(part, tuning)
        unchanged = np.abs(tuning.speeds_kt - self._own_kt) < _NO_CHANGE_KT
        tuning.speeds_kt[unchanged] = self._own_kt[unchanged]
        return tuning

    def _in_time(self, bodies: Bodies, regions: Regions, watched: set[Pair]) -> Regions:
        """The regions within each pair's horizon. A loss too late to prevent is asked to end."""
        picture, both = self._picture, regions.pairs
        too_late = {
            one.pair
            for one in picture.conflicts()
            if one.start_s <= max(one.first.responds_at_s, one.second.responds_at_s)
            and not (one.first.announced or one.second.announced)
        }
        recovery_s = np.where(is_among(picture, both, too_late), _RECOVERY_S, 0.0)
        ahead_s = np.where(is_among(picture, both, watched), math.inf, picture.lookahead_s)

        def clipped(legs: Legs) -> Legs:
            flown_s = picture.time_s + ahead_s - bodies.start_s[legs.body]
            from_nm = bodies.low_kt[legs.body] * recovery_s / SECONDS_PER_HOUR
            to_nm = bodies.high_kt[legs.body] * flown_s / SECONDS_PER_HOUR
            return legs._replace(
                from_nm=np.maximum(legs.from_nm, from_nm), to_nm=np.minimum(legs.to_nm, to_nm)
            )

        return Regions(clipped(regions.first), clipped(regions.second), regions.radius_nm)

    def _decide(self, part: Problem, tuning: Tuning) -> None:
        search, involved = self._search, part.involved
        speeds_kt, finished = search.best(replace(part, high_kt=self._own_kt))
        if speeds_kt is None:
            if search.any(part).speeds_kt is None:
                tuning.solved = False
                tuning.blamed += search.blame(part)
                part = self._most_of(part)
            part = self._least_raised(part)
            speeds_kt, finished = search.best(part)
            if speeds_kt is None:
                speeds_kt = search.most(part)
        tuning.speeds_kt[involved] = speeds_kt[involved]
        tuning.finished &= finished
        tuning.parts += 1

    def _most_of(self, part: Problem) -> Problem:
        """As much of an unsolvable part as can be solved."""
        part = separable(part, self._search)
        clear_now = ~part.of_pairs_without(part.met(self._own_kt))
        speeds_kt = self._search.most(part, np.where(clear_now, _CLEAR_WORTH, 1.0))
        return part.take(~part.of_pairs_without(part.met(speeds_kt)))

    def _least_raised(self, part: Problem) -> Problem:
        """A solvable part, with each top speed in turn brought as near its own as it can be."""
        tops_kt = self._own_kt.copy()
        tops_kt[part.involved] = part.high_kt[part.involved]

        def solvable(body: int, top_kt: float) -> bool:
            trial_kt = tops_kt.copy()
            trial_kt[body] = top_kt
            return self._search.any(replace(part, high_kt=trial_kt)).speeds_kt is not None

        troubled = part.bodies[~part.met(self._own_kt).any(axis=1)]
        bystanders_first = np.argsort(np.isin(part.involved, troubled), kind="stable")
        for body in part.involved[bystanders_first].tolist():
            too_low_kt = self._own_kt[body]
            if solvable(body, too_low_kt):
                tops_kt[body] = too_low_kt
            while tops_kt[body] - too_low_kt > _SPEED_STEP_KT:
                middle_kt = (tops_kt[body] + too_low_kt) / 2
                if solvable(body, middle_kt):
                    tops_kt[body] = middle_kt
                else:
                    too_low_kt = middle_kt
        return replace(part, high_kt=tops_kt)

    def _without_idle_changes(self, speeds_kt: Floats) -> Floats:
        """Keeps only the changes that do some good, so that a hopeless conflict moves nobody."""
        harm = self._harm(speeds_kt)
        if harm >= self._harm(self._own_kt):
            return self._own_kt
        for body in np.flatnonzero(speeds_kt != self._own_kt) if any(harm) else ():
            trial_kt = speeds_kt.copy()
            trial_kt[body] = self._own_kt[body]
            if (trial := self._harm(trial_kt)) <= harm:
                speeds_kt, harm = trial_kt, trial
        return speeds_kt

    def _harm(self, speeds_kt: Floats) -> _Harm:
        lasting = self._left(speeds_kt, 0.0)
        return _Harm(len(lasting), sum(lasting.values()), len(self._left(speeds_kt, self._near_nm)))

    def _left(self, speeds_kt: Floats, margin_nm: float) -> dict[Pair, bool]:
        """The pairs in conflict at these speeds, and whether each is in a loss that lasts."""
        horizon_s = self._picture.time_s + self._picture.lookahead_s
        left: dict[Pair, bool] = {}
        for one in self._flying(speeds_kt).conflicts(margin_nm=margin_nm, everywhere=True):
            if one.start_s < horizon_s or one.pair in self.conflicts:
                responds_s = one.first.responds_at_s
                lasts = one.start_s <= responds_s and one.end_s > responds_s + _RECOVERY_S
                left.setdefault(one.pair, lasts)
        return left

    def _flying(self, speeds_kt: Floats) -> Picture:
        key = speeds_kt.tobytes()
        if key not in self._trials:
            self._trials[key] = self._ahead.what_if(
                SetSpeed(self._picture.aircraft[body].callsign, float(speeds_kt[body]))
                for body in np.flatnonzero(speeds_kt != self._own_kt)
            )
        return self._trials[key]
