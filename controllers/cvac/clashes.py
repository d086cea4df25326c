"""Which choices of level and speed bring which pairs into conflict: the data of (4)-(15), (27)."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np

from airspace import Trajectory
from airspace.kernels.tables import ALTITUDE, CLIMB, END, START
from airspace.separation import level_overlap_s
from airspace.units import Floats, feet_of
from controllers import FORESIGHT, Aircraft, Conflict, Picture, SetLevel
from controllers.cvac.options import CvacOptions
from controllers.geometry import SpeedGeometry, attainable_nm
from controllers.pieces import Pieces
from controllers.plan_checks import altitudes_ft
from controllers.toolkit.passing_order import Order, rooms_between, staggered

Pair = tuple[int, int]
Window = tuple[float, float]

# Keeps the solver's rounding on the safe side of the minimum.
_ROUNDING_NM = 1e-5
# Windows grow to whole steps, so that many choices of level share one.
_WINDOW_STEP_S = 10.0


@dataclass(frozen=True)
class Freedom:
    """What the model may do with one aircraft. The first choice of level, None, changes nothing."""

    low_kt: float
    high_kt: float
    levels: tuple[float | None, ...]


class Clash(NamedTuple):
    """With these choices of level, the pair's speed ratio must be ≤ `low` or ≥ `high`."""

    pair: Pair
    low: float
    high: float
    choices: tuple[Pair, ...]
    recovery: bool
    """True if this only ends a loss that may be too near to prevent."""
    orders: tuple[Order, ...] = ()
    """For two that enter at different times, these take the place of the ratios."""


class _Query(NamedTuple):
    pair: Pair
    radius_nm: float
    window: Window
    recovery: bool
    choices: list[Pair]


class _Profile(NamedTuple):
    trajectory: Trajectory
    lowest_ft: float
    highest_ft: float


class Situation:
    """A picture, read with one margin and one rule for the speeds of announced flights."""

    def __init__(
        self, picture: Picture, options: CvacOptions, margin_nm: float, *, entry_speeds: bool
    ) -> None:
        self.picture = picture
        self._options = options
        self._margin_nm = margin_nm
        self.freedoms = [_freedom(one, picture, entry_speeds) for one in picture.aircraft]
        # Half the margin, so that a resolved pair is not taken up again for a small error.
        self.conflicts: dict[Pair, Conflict] = {}
        for conflict in picture.conflicts(margin_nm=margin_nm / 2):
            first, second = sorted(map(picture.index, conflict.pair))
            if self._is_near(first, second):
                self.conflicts.setdefault((first, second), conflict)
        self._profile = cache(self._vertical_profile)
        low_kt = np.array([freedom.low_kt for freedom in self.freedoms])
        high_kt = np.array([freedom.high_kt for freedom in self.freedoms])
        self.rooms = rooms_between(low_kt, picture.arrays.cleared_speed_kt, high_kt)
        until_s = picture.time_s + FORESIGHT * picture.lookahead_s
        self._geometry = SpeedGeometry(picture.aircraft, low_kt, high_kt, until_s)

    def clashes(self, pairs: Iterable[Pair]) -> list[Clash]:
        """The clashes of these pairs. Most pairs have none, at any speed."""
        pairs = [pair for pair in pairs if self._is_near(*pair)]
        first, second = np.array(pairs, dtype=int).reshape(-1, 2).T
        widest_nm = self.picture.minima.horizontal_nm + self._margin_nm + _ROUNDING_NM
        until_s = [self._horizon_s(pair) for pair in pairs]
        potential = self._geometry.crossings(first, second, widest_nm, until_s=until_s)

        queries = [
            _Query(pair, radius_nm, window, recovery, choices)
            for pair in (pairs[index] for index in np.unique(potential.query))
            for radius_nm in [self._radius_nm(pair, widest_nm)]
            for (window, recovery), choices in self._windows(pair).items()
        ]
        return [
            *self._by_ratio([one for one in queries if not self._is_staggered(one.pair)]),
            *self._by_time([one for one in queries if self._is_staggered(one.pair)]),
        ]

    def is_exact(self, index: int) -> bool:
        """Whether its clashes forbid no more than they must.

        Chords stand for an arc, and the windows of a planned climb do not move with the speed.
        """
        aircraft = self.picture.aircraft[index]
        lowest_ft, highest_ft = altitudes_ft(aircraft)
        curved = Pieces(aircraft.trajectory, aircraft.responds_at_s).curvature.any()
        return lowest_ft == highest_ft and not curved

    def _by_ratio(self, queries: Sequence[_Query]) -> list[Clash]:
        grouped: dict[tuple[Pair, float, float, bool], list[Pair]] = defaultdict(list)
        crossings = self._geometry.crossings(*_columns(queries))
        for index, low, high in zip(*(column.tolist() for column in crossings), strict=True):
            pair, _, _, recovery, choices = queries[index]
            grouped[pair, low, high, recovery] += choices
        return [
            Clash(pair, low, high, tuple(choices), recovery)
            for (pair, low, high, recovery), choices in grouped.items()
        ]

    def _by_time(self, queries: Sequence[_Query]) -> Iterator[Clash]:
        if not queries:
            return
        columns, speeds_kt = _columns(queries), self.picture.arrays.cleared_speed_kt
        first, second = columns[:2].astype(np.intp)
        places = staggered(self._geometry, first, second, columns[2:], speeds_kt, self.rooms)
        for index, both in places:
            pair, _, _, recovery, choices = queries[index]
            if not any(order.always_holds(self.rooms) for order in both):
                yield Clash(pair, 0.0, math.inf, tuple(choices), recovery, tuple(both))

    def _is_staggered(self, pair: Pair) -> bool:
        """Whether no one interval of the speed ratio describes the pair."""
        one_s, other_s = self._geometry.start_s[list(pair)]
        free = all(any(self.rooms[index]) for index in pair)
        return self.picture.one_shot and free and bool(one_s != other_s)

    def _is_near(self, first: int, second: int) -> bool:
        if self._options.pair_distance_nm is None:
            return True
        one, other = self.picture.aircraft[first], self.picture.aircraft[second]
        distance_nm = math.hypot(one.x_nm - other.x_nm, one.y_nm - other.y_nm)
        return distance_nm <= self._options.pair_distance_nm

    def _horizon_s(self, pair: Pair) -> float:
        foresight = FORESIGHT if pair in self.conflicts else 1.0
        return self.picture.time_s + foresight * self.picture.lookahead_s

    def _radius_nm(self, pair: Pair, widest_nm: float) -> float:
        one, other = (self.picture.aircraft[index] for index in pair)
        return attainable_nm(one, other, self.picture.minima.horizontal_nm, widest_nm)

    def _windows(self, pair: Pair) -> dict[tuple[Window, bool], list[Pair]]:
        """When the pair lacks vertical separation, for each two choices of level.

        This is the filter (27) with the times themselves in place of a distance that bounds them.
        """
        now_s, until_s, minima = self.picture.time_s, self._horizon_s(pair), self.picture.minima
        recovered_s = self._recovered_s(pair)
        windows = defaultdict(list)
        profiles = [
            enumerate([self._profile(index, level) for level in self.freedoms[index].levels])
            for index in pair
        ]
        for (one, first), (other, second) in product(*profiles):
            gap_ft = max(first.lowest_ft - second.highest_ft, second.lowest_ft - first.highest_ft)
            if gap_ft >= minima.vertical_ft:
                continue
            overlap = level_overlap_s(first.trajectory, second.trajectory, minima, now_s, until_s)
            if overlap is None:
                continue
            steps = [(time_s - now_s) / _WINDOW_STEP_S for time_s in overlap]
            start_s = now_s + math.floor(steps[0]) * _WINDOW_STEP_S
            end_s = min(until_s, now_s + math.ceil(steps[1]) * _WINDOW_STEP_S)
            windows[(start_s, end_s), False].append((one, other))
            if end_s > recovered_s:
                windows[(max(start_s, recovered_s), end_s), True].append((one, other))
        return windows

    def _recovered_s(self, pair: Pair) -> float:
        """For a conflict that starts sooner than a climb can end: when that climb ends."""
        conflict = self.conflicts.get(pair)
        if conflict is None or conflict.first.flight_plan.performance.instant:
            return math.inf
        rate_fpm = conflict.first.flight_plan.performance.climb_rate_fpm
        climbed_s = conflict.first.responds_at_s + 60 * self.picture.minima.vertical_ft / rate_fpm
        return climbed_s + _WINDOW_STEP_S if conflict.start_s < climbed_s else math.inf

    def _vertical_profile(self, index: int, level: float | None) -> _Profile:
        """A trajectory with the altitudes that follow from a choice of level, and no end."""
        aircraft = self.picture.aircraft[index]
        trajectory = aircraft.trajectory
        if level is not None:
            trajectory = aircraft.predict(SetLevel(aircraft.callsign, level))
        # A slower aircraft flies longer, on its last level.
        rows = np.vstack([trajectory.rows, trajectory.rows[-1]])
        rows[-1, [START, END, CLIMB]] = trajectory.end_s, trajectory.end_s + 1e7, 0.0
        rows[-1, ALTITUDE] = trajectory.state_at(trajectory.end_s).altitude_ft
        if not self._options.coordinated:
            rows[:, ALTITUDE] = feet_of(aircraft.flight_level if level is None else level)
            rows[:, CLIMB] = 0.0
        ahead = rows[rows[:, END] > self.picture.time_s]
        climbed_ft = ahead[:, CLIMB] * (ahead[:, END] - ahead[:, START])
        altitudes_ft = [*ahead[:, ALTITUDE].tolist(), *(ahead[:, ALTITUDE] + climbed_ft).tolist()]
        endless = Trajectory(rows, trajectory.altitude_tolerance_ft)
        return _Profile(endless, min(altitudes_ft), max(altitudes_ft))


def _columns(queries: Sequence[_Query]) -> Floats:
    return np.array([(*one.pair, one.radius_nm, *one.window) for one in queries]).reshape(-1, 5).T


def _freedom(aircraft: Aircraft, picture: Picture, entry_speeds: bool) -> Freedom:
    speed_kt = aircraft.cleared_speed_kt
    # Section 3.3: an aircraft that is changing level takes no other manoeuvre.
    if not aircraft.movable or aircraft.changing_level:
        return Freedom(speed_kt, speed_kt, (None,))
    final_ft = aircraft.trajectory.state_at(picture.time_s + picture.lookahead_s).altitude_ft
    stays = abs(final_ft - aircraft.altitude_ft) < 1e-3
    # Holding its level is a manoeuvre for an aircraft that plans to leave it.
    levels = (None, *(z for z in aircraft.levels if z != aircraft.flight_level or not stays))
    if aircraft.announced and not entry_speeds:
        return Freedom(speed_kt, speed_kt, levels)
    return Freedom(aircraft.min_speed_kt, aircraft.max_speed_kt, levels)
