"""What other courses would do to each pair of a picture, against leaving both aircraft alone."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from airspace import Trajectory
from airspace.separation import Encounter, SeparationSearch
from controllers import FORESIGHT, Clearance, Picture
from controllers.toolkit.choosing import Pair, Prices

Orders = tuple[Clearance, ...]

_ROUNDING_NM = 1e-8
# Flying a trajectory again from a later point moves it by less than this.
_NOISE_NM = 1e-5

# Each outweighs all of those below it, in any picture of a likely size.
_HARM_COST = 1e9
_LOSS_COST = 1e4
_LATER_LOSS_COST = 100.0
_THIN_MARGIN_COST = 10.0
# Of a loss that has begun: for each minute that it goes on.
_MINUTE_COST = 3.0


class Course(NamedTuple):
    """Clearances for one aircraft, what it would then fly, and what they cost in themselves."""

    orders: Orders
    trajectory: Trajectory
    cost: float


class Review(NamedTuple):
    """The pairs that some courses put in a new or deeper loss, and all that they leave in one."""

    harmed: list[Pair]
    lost: list[Pair]


class _Approach(NamedTuple):
    """All the time that a pair spends within the margin."""

    start_s: float = math.inf
    seconds: float = 0.0
    least_nm: float = math.inf

    def joined(self, encounter: Encounter) -> "_Approach":
        return _Approach(
            min(self.start_s, encounter.start_s),
            self.seconds + encounter.end_s - encounter.start_s,
            min(self.least_nm, encounter.least_distance_nm),
        )


class _Meeting(NamedTuple):
    """Two aircraft, the number of each one's course, and how near they come on those."""

    pair: Pair
    choices: Pair
    approach: _Approach


class Outlook:
    """A loss counts if it begins within the look-ahead. One that is merely put off still counts.

    Harm counts however late in the window: a later replan may have no means left to undo it.
    A request may be turned down, so no course may rely on another sector's aircraft to make way.
    """

    def __init__(self, picture: Picture, margin_nm: float) -> None:
        self.picture = picture
        self._minima = picture.minima.widened(margin_nm / 2)
        self._minimum_nm = picture.minima.horizontal_nm - _ROUNDING_NM
        self._due_s = picture.time_s + picture.lookahead_s
        self._window_s = picture.time_s, picture.time_s + FORESIGHT * picture.lookahead_s
        self._before = {meeting.pair: meeting.approach for meeting in self._meetings({})}

    def review(self, courses: Mapping[int, Course]) -> Review:
        """What is wrong with these courses, earliest first."""
        aircraft = self.picture.aircraft
        menus = {index: [course] for index, course in courses.items()}
        for index, menu in menus.items():
            if not aircraft[index].own:
                menu.append(Course((), aircraft[index].trajectory, 0.0))
        review = Review([], [])
        for pair, choices, approach in self._meetings(menus):
            if self._is_harm(pair, approach):
                review.harmed.append(pair)
            if choices == (0, 0) and self._is_ours(pair) and self._is_loss(pair, approach):
                review.lost.append(pair)
        return review

    def in_the_way(self, menus: Mapping[int, Sequence[Course]]) -> Iterator[int]:
        """The aircraft that some of these courses would harm."""
        for pair, _, approach in self._meetings(menus):
            if self._is_harm(pair, approach):
                yield from pair

    def prices(self, menus: Mapping[int, Sequence[Course]]) -> Prices:
        """The cost of each course, and of each two together. Each menu begins with no clearance."""
        alone = {index: np.array([one.cost for one in menu]) for index, menu in menus.items()}
        prices = Prices(alone, {})
        for pair, choices, approach in self._meetings(menus):
            cost = self._cost(pair, approach)
            if all(index in menus for index in pair):
                shape = len(menus[pair[0]]), len(menus[pair[1]])
                prices.together.setdefault(pair, np.zeros(shape))[choices] = cost
            for side in (0, 1):
                index, other = pair[side], pair[1 - side]
                if index not in menus:
                    continue
                may_refuse = not self.picture.aircraft[other].own and choices[1 - side] == 0
                if other not in menus or (may_refuse and cost >= _HARM_COST):
                    alone[index][choices[side]] += cost
        return prices

    def _cost(self, pair: Pair, approach: _Approach) -> float:
        if self._is_harm(pair, approach):
            return _HARM_COST
        if not self._is_ours(pair):
            return 0.0
        if self._is_loss(pair, approach):
            responds_s = max(self.picture.aircraft[index].responds_at_s for index in pair)
            begun = self._before[pair].start_s <= responds_s
            return _LOSS_COST + begun * _MINUTE_COST * approach.seconds / 60
        if approach.least_nm < self._minimum_nm:
            return _LATER_LOSS_COST
        return _THIN_MARGIN_COST if approach.start_s < self._due_s else 0.0

    def _is_ours(self, pair: Pair) -> bool:
        return any(self.picture.aircraft[index].own for index in pair)

    def _is_loss(self, pair: Pair, approach: _Approach) -> bool:
        if approach.least_nm >= self._minimum_nm:
            return False
        before = self._before.get(pair, _Approach())
        was_due = before.least_nm < self._minimum_nm and before.start_s < self._due_s
        return was_due or approach.start_s < self._due_s

    def _is_harm(self, pair: Pair, approach: _Approach) -> bool:
        before_nm = self._before.get(pair, _Approach()).least_nm
        worse = before_nm >= self._minimum_nm or approach.least_nm < before_nm - _NOISE_NM
        return worse and approach.least_nm < self._minimum_nm

    def _meetings(self, menus: Mapping[int, Sequence[Course]]) -> Iterator[_Meeting]:
        """One search holds every course. An aircraft without a menu flies on as it is."""
        trajectories, labels = [], []
        for index, aircraft in enumerate(self.picture):
            flown = [course.trajectory for course in menus.get(index, ())] or [aircraft.trajectory]
            trajectories += flown
            labels += [(index, choice) for choice in range(len(flown))]
        approaches: dict[tuple[Pair, Pair], _Approach] = defaultdict(_Approach)
        for encounter in SeparationSearch(trajectories, *self._window_s).encounters(self._minima):
            (i, one), (j, other) = sorted((labels[encounter.first], labels[encounter.second]))
            if i != j:
                key = (i, j), (one, other)
                approaches[key] = approaches[key].joined(encounter)
        return (_Meeting(*key, approach) for key, approach in approaches.items())
