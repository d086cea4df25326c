"""The paper's traffic: aircraft that set off together, straight and level, in still air."""

import cmath
from typing import NamedTuple

import numpy as np

from airspace.units import Bools, Floats, Ints, feet_of
from controllers import Aircraft, Picture
from controllers.pieces import Pieces
from controllers.speed_heading.options import SpeedHeadingOptions
from controllers.toolkit.joint.model import Problem, straight_sides
from controllers.toolkit.joint.search import Answer, Budget, best_plan, connected, good_plan
from controllers.units import SECONDS_PER_HOUR, direction_of

Altitudes = tuple[float, ...]
"""In feet, one for each aircraft."""

# A first look at one group takes at most this share of the limit on work.
_FIRST_LOOK = 1 / 25


def is_straight(aircraft: Aircraft, time_s: float) -> bool:
    """Whether it flies one velocity from `time_s` to its exit, on a plane and with no wind."""
    pieces = Pieces(aircraft.trajectory)
    departures = (
        pieces.start_s[0] - time_s,
        pieces.curvature,
        pieces.climb_ft_s,
        pieces.altitude_ft - aircraft.altitude_ft,
        pieces.acceleration_nm_s2,
        pieces.scale - 1,
        pieces.scale_rate,
        np.exp(1j * pieces.direction) - np.exp(1j * pieces.direction[0]),
        pieces.speed_nm_s - aircraft.speed_kt / SECONDS_PER_HOUR,
    )
    return all(np.abs(departure).max() < 1e-12 for departure in departures)


class Group(NamedTuple):
    """Aircraft that only speeds and headings can keep apart, and their best plan so far."""

    members: Ints
    pairs: Ints
    """Indices into the fleet's pairs."""
    answer: Answer


class Fleet:
    """Every pair's sides, whatever the levels, and the groups that have been solved."""

    def __init__(self, picture: Picture, options: SpeedHeadingOptions) -> None:
        self.picture = picture
        self.budget = Budget(options.work_limit)
        self._first_look = _FIRST_LOOK * options.work_limit
        self.filed: Altitudes = tuple(aircraft.altitude_ft for aircraft in picture)
        self.others_ft = [_other_altitudes_ft(one) if options.levels else [] for one in picture]
        self._places_nm = np.array([complex(one.x_nm, one.y_nm) for one in picture])
        self._velocities = np.array(
            [
                cmath.rect(one.speed_kt / SECONDS_PER_HOUR, direction_of(one.heading_deg))
                for one in picture
            ]
        )
        self._flying_s = np.array([one.trajectory.end_s - picture.time_s for one in picture])
        boxes = np.array([options.limits.of(aircraft) for aircraft in picture])
        pairs = np.column_stack(np.triu_indices(len(boxes), 1))
        self.problem = Problem(
            options.heading_weight,
            boxes[:, 0].copy(),
            boxes[:, 1].copy(),
            pairs,
            *straight_sides(self._places_nm, self._velocities, pairs, picture.minima.horizontal_nm),
        )
        self.hopeless = ~self.problem.reachable().any(axis=1)
        self.in_conflict = self.problem.conflicts(self.problem.unchanged())
        clear = self._least_in_flight_nm(self.problem.unchanged()) >= picture.minima.horizontal_nm
        self.modelled = ~(self.in_conflict & clear)
        """By pair. One whose filed tracks would meet only after an exit is left out."""
        self._answers: dict[bytes, Answer] = {}

    def together(self, altitudes_ft: Altitudes) -> Bools:
        """By pair, whether it is in the model with these altitudes."""
        first_ft, second_ft = np.array(altitudes_ft)[self.problem.pairs.T]
        near = np.abs(first_ft - second_ft) < self.picture.minima.vertical_ft - 1e-4
        return np.asarray(near & self.modelled)

    def groups(self, together: Bools) -> list[Group]:
        """The groups that these pairs make, smallest first, each after a first look."""
        found = []
        for members in connected(len(self.filed), self.problem.pairs[together]):
            pairs = np.flatnonzero(together & np.isin(self.problem.pairs[:, 0], members))
            if pairs.tobytes() not in self._answers:
                work = min(self._first_look, self.budget.left / 4)
                answer = good_plan(self._problem_of(members, pairs), self.budget, work)
                self._answers[pairs.tobytes()] = answer
            found.append(Group(members, pairs, self._answers[pairs.tobytes()]))
        return found

    def finished(self, groups: list[Group]) -> list[Group]:
        """Shares the work that is left among the groups that are not yet proven."""
        open_ = sum(not group.answer.proven for group in groups)
        done = []
        for members, pairs, answer in groups:
            if not answer.proven:
                problem = self._problem_of(members, pairs)
                answer = best_plan(problem, answer, self.budget, self.budget.left / open_)
                self._answers[pairs.tobytes()] = answer
                open_ -= 1
            done.append(Group(members, pairs, answer))
        return done

    def conflict_counts(self, pairs: Ints) -> Ints:
        """For each aircraft, in how many of these pairs it is in conflict as filed."""
        involved = self.problem.pairs[pairs[self.in_conflict[pairs]]]
        return np.bincount(involved.ravel(), minlength=len(self.filed))

    def decided_in_flight(self, pairs: Ints) -> bool:
        """Whether any conflict of these pairs on endless tracks begins before either exit."""
        return bool(self._meet_before_exits(self.problem.with_pairs(pairs)).all())

    def spared_by_an_exit(self, chosen: Bools, cost: float) -> Ints:
        """Those of these pairs whose conflict a plan of this cost might put off beyond an exit."""
        some = self.problem.with_pairs(chosen).no_dearer_than(cost)
        least_room = -some.furthest(-some.normals) - some.offsets
        may_meet = least_room.max(axis=1) < 0
        return np.asarray(some.pairs[may_meet & ~self._meet_before_exits(some)])

    def _meet_before_exits(self, some: Problem) -> Bools:
        """By pair, whether every conflict within the problem's limits begins before either exit."""
        apart_nm = self._apart_nm(some.pairs)
        members = self._velocities[some.pairs] * (1, -1)
        normals = np.exp(1j * np.angle(apart_nm))[:, None] * members.conj()
        least_closing = -some.furthest(normals[:, None])[:, 0]
        flying_s = (self._flying_s[some.pairs] / some.high[some.pairs, 0]).min(axis=1)
        range_nm, minimum_nm = np.abs(apart_nm), self.picture.minima.horizontal_nm
        # A track that enters the zone does so no further along the line of sight than a tangent.
        reached = least_closing * flying_s * range_nm >= range_nm**2 - minimum_nm**2
        return np.asarray(reached | (range_nm < minimum_nm))

    def _problem_of(self, members: Ints, pairs: Ints) -> Problem:
        return self.problem.with_pairs(pairs).among(members)

    def _apart_nm(self, pairs: Ints) -> Floats:
        return np.asarray(self._places_nm[pairs[:, 0]] - self._places_nm[pairs[:, 1]])

    def _least_in_flight_nm(self, changes: Floats) -> Floats:
        """By pair, how near the two come with these changes before either leaves."""
        pairs, (ratios, turns) = self.problem.pairs, changes.T
        velocities, flying_s = (
            self._velocities * ratios * np.exp(1j * turns),
            self._flying_s / ratios,
        )
        apart_nm = self._apart_nm(pairs)
        closing = velocities[pairs[:, 0]] - velocities[pairs[:, 1]]
        closest_s = -(apart_nm * closing.conj()).real / np.maximum(np.abs(closing) ** 2, 1e-30)
        return np.asarray(
            np.abs(apart_nm + closing * closest_s.clip(0, flying_s[pairs].min(axis=1)))
        )


def _other_altitudes_ft(aircraft: Aircraft) -> list[float]:
    """Nearest first."""
    levels = set(aircraft.levels) - {aircraft.flight_level} if aircraft.movable else set()
    nearest = sorted(levels, key=lambda level: (abs(level - aircraft.flight_level), -level))
    return [feet_of(level) for level in nearest]
