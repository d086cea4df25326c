"""Section 3: the nominal conflicts N (Algorithm 1) and the potential conflicts P (Algorithm 2).

A pair is in P exactly when some speeds within reach bring it into conflict, so (26) and the
conditions (27)-(29) are not needed.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from functools import cache
from itertools import product

import numpy as np

from airspace import Trajectory
from airspace.separation import level_overlap_s
from airspace.units import Floats, Ints
from controllers import FORESIGHT, Aircraft, Picture, SetSpeed
from controllers.geometry import SpeedGeometry, attainable_nm, forbidden_ratios, keeps_cleared_speed
from controllers.pieces import Pieces
from controllers.plan_checks import altitudes_ft
from controllers.subliminal.options import SubliminalOptions
from controllers.toolkit import passing_order
from controllers.toolkit.passing_order import Changes, Order, Pair, Place

# Keeps the solver's rounding on the safe side of the minimum.
_ROUNDING_NM = 1e-5
# Bounds the memory that the geometry takes.
_PAIRS_AT_ONCE = 500


def conflicting_pairs(picture: Picture, margin_nm: float = 0.0) -> set[Pair]:
    """Algorithm 1, by the probe: the pairs with an own aircraft that will lose separation."""
    return {_indices(picture, found.pair) for found in picture.conflicts(margin_nm=margin_nm)}


class Traffic:
    """A picture as the models see it, with one margin."""

    def __init__(self, picture: Picture, options: SubliminalOptions, margin_nm: float) -> None:
        self.picture, self.margin_nm = picture, margin_nm
        self.speeds_kt = np.array([one.cleared_speed_kt for one in picture])
        self._until_s = picture.time_s + FORESIGHT * picture.lookahead_s
        ranges_kt = [speed_range_kt(one, options, self._until_s) for one in picture]
        self.low_kt, self.high_kt = np.array(ranges_kt).T
        self.rooms = passing_order.rooms_between(self.low_kt, self.speeds_kt, self.high_kt)
        self.potential: dict[Pair, list[Place]] = {}
        """P, with the places at which each pair must be kept apart."""
        self.past: dict[Pair, list[Place]] = defaultdict(list)
        """Those of the places that lie behind the aircraft, in Models 1 and 3."""

        # The pairs whose places forbid a little more than they need.
        self._cautious: set[Pair] = set()
        self._wanted_nm = picture.minima.horizontal_nm + margin_nm + _ROUNDING_NM
        self._start_s = np.array([one.responds_at_s for one in picture])
        self._states = [one.trajectory.state_at(one.responds_at_s) for one in picture]
        self._points = np.array([complex(state.x_nm, state.y_nm) for state in self._states])
        self._profiles = cache(self._extreme_trajectories)
        # Half the margin, so that a resolved pair is not taken up again for a small error.
        probed = picture.conflicts(margin_nm=margin_nm / 2, everywhere=True)
        self._probed = {_indices(picture, found.pair) for found in probed}
        self._find_places()
        if picture.one_shot and not options.divergence:
            self._find_past_places()
        self.in_loss = {
            _indices(picture, found.pair)
            for found in picture.conflicts()
            if found.start_s <= min(found.first.responds_at_s, found.second.responds_at_s)
        }
        """P_NS: the pairs that lose separation before either can respond."""
        self._settle({_indices(picture, found.pair) for found in probed if not found.first.own})
        self.nominal = {
            pair
            for pair, places in self.potential.items()
            if not passing_order.separated(places, {})
        }
        """N."""

    def is_exact(self, pairs: Collection[Pair]) -> bool:
        """Whether the places of these pairs forbid just the speeds that lose separation."""
        involved = (self.picture.aircraft[index] for index in set().union(*pairs))
        return self._cautious.isdisjoint(pairs) and all(map(keeps_cleared_speed, involved))

    def overlooks(self, lost: Iterable[tuple[str, str]], changes: Changes) -> bool:
        """Whether the places call any of these pairs separated."""
        places = (self.potential.get(_indices(self.picture, pair), []) for pair in lost)
        return any(passing_order.separated(some, changes) for some in places)

    def _find_places(self) -> None:
        geometry = SpeedGeometry(self.picture.aircraft, self.low_kt, self.high_kt, self._until_s)
        queries = np.array(list(self._queries())).reshape(-1, 5)
        first, second = queries[:, :2].T.astype(np.intp)
        together = self._start_s[first] == self._start_s[second]
        for group, find in ((together, self._by_ratio), (~together, self._by_time)):
            rows = np.flatnonzero(group)
            for start in range(0, len(rows), _PAIRS_AT_ONCE):
                some = rows[start : start + _PAIRS_AT_ONCE]
                for pair, both in find(geometry, first[some], second[some], queries[some, 2:].T):
                    self.potential.setdefault(pair, []).append(self._place(pair, both))

    def _queries(self) -> Iterator[tuple[int, int, float, float, float]]:
        """Each pair that can lack vertical separation, its minimum, and when it can."""
        picture, minima = self.picture, self.picture.minima
        low_ft, high_ft = np.array([altitudes_ft(one) for one in picture]).T
        remaining_s = np.array([one.trajectory.end_s for one in picture]) - self._start_s
        top_kt = np.maximum(self.speeds_kt, [state.speed_kt for state in self._states])
        gone_s = self._start_s + remaining_s * top_kt / self.low_kt
        free = self.high_kt > self.low_kt
        steady = (low_ft == high_ft) & [not one.trajectory.altitude_tolerance_ft for one in picture]
        for i in range(len(free)):
            near = np.maximum(low_ft - high_ft[i], low_ft[i] - high_ft) < minima.vertical_ft - 1e-4
            near &= (self._start_s < gone_s[i]) & (self._start_s[i] < gone_s) & (free | free[i])
            near[: i + 1] = False
            for j in np.flatnonzero(near).tolist():
                foresight = FORESIGHT if (i, j) in self._probed else 1.0
                window_s = (picture.time_s, picture.time_s + foresight * picture.lookahead_s)
                if not (steady[i] and steady[j]):
                    if not (overlap_s := self._level_overlap_s(i, j, window_s)):
                        continue
                    window_s = overlap_s
                    self._cautious.add((i, j))
                yield i, j, self._radius_nm(i, j), *window_s

    def _level_overlap_s(
        self, i: int, j: int, window_s: tuple[float, float]
    ) -> tuple[float, float] | None:
        """A planned climb starts at a fix, so its time depends on the speed."""
        overlaps = [
            overlap
            for one, other in product(self._profiles(i), self._profiles(j))
            if (overlap := level_overlap_s(one, other, self.picture.minima, *window_s))
        ]
        return (min(overlaps)[0], max(end_s for _, end_s in overlaps)) if overlaps else None

    def _extreme_trajectories(self, index: int) -> list[Trajectory]:
        aircraft = self.picture.aircraft[index]
        speeds_kt = {self.low_kt[index], self.high_kt[index]} - {self.speeds_kt[index]}
        trials = [aircraft.predict(SetSpeed(aircraft.callsign, speed)) for speed in speeds_kt]
        return [aircraft.trajectory, *trials]

    def _radius_nm(self, i: int, j: int) -> float:
        far = abs(self._points[i] - self._points[j]) > 10 * self._wanted_nm
        if far or self._start_s[i] != self._start_s[j]:
            return self._wanted_nm
        one, other = self.picture.aircraft[i], self.picture.aircraft[j]
        return attainable_nm(one, other, self.picture.minima.horizontal_nm, self._wanted_nm)

    def _by_ratio(
        self, geometry: SpeedGeometry, first: Ints, second: Ints, limits: Floats
    ) -> Iterator[tuple[Pair, list[Order]]]:
        query, low, high = geometry.crossings(first, second, *limits)
        yield from self._ratio_orders(first[query], second[query], low, high)

    def _ratio_orders(
        self, first: Ints, second: Ints, low: Floats, high: Floats
    ) -> Iterator[tuple[Pair, list[Order]]]:
        now = self.speeds_kt[first] / self.speeds_kt[second]
        columns = (first, second, low / now, now / high)
        for i, j, below, above in zip(*(column.tolist() for column in columns), strict=True):
            yield (i, j), [passing_order.by_ratio(j, i, below), passing_order.by_ratio(i, j, above)]

    def _by_time(
        self, geometry: SpeedGeometry, first: Ints, second: Ints, limits: Floats
    ) -> Iterator[tuple[Pair, list[Order]]]:
        """For flights that enter at different times, which no one ratio describes."""
        places = passing_order.staggered(
            geometry, first, second, limits, self.speeds_kt, self.rooms
        )
        for query, both in places:
            i, j = int(first[query]), int(second[query])
            if not any(order.always_holds(self.rooms) for order in both):
                if any(order.within_reach(self.rooms) for order in both):
                    self._cautious.add((i, j))
                yield (i, j), both

    def _place(self, pair: Pair, both: list[Order]) -> Place:
        place = tuple(order for order in both if order.within_reach(self.rooms))
        if pair in self._probed or passing_order.separated([place], {}):
            return place
        # The probe finds this pair clear, so a margin or any caution applies only if one is moved.
        return (*place, passing_order.left_alone(pair))

    def _find_past_places(self) -> None:
        """(9) holds for all time, so the present tracks are flown backwards without end."""
        picture = self.picture
        first, second = np.triu_indices(len(picture.aircraft), 1)
        altitude_ft, announced = picture.arrays.altitude_ft, picture.arrays.announced
        level = np.abs(altitude_ft[first] - altitude_ft[second]) < picture.minima.vertical_ft - 1e-4
        level &= ~announced[first] & ~announced[second]
        first, second = first[level], second[level]
        back = -(picture.arrays.vx_kt + 1j * picture.arrays.vy_kt) / self.speeds_kt
        scales = np.array([one.trajectory.piece_at(picture.time_s).scale for one in picture])
        radius_nm = np.array(list(map(self._radius_nm, first.tolist(), second.tolist())))
        low, high = forbidden_ratios(
            self._points[first] - self._points[second],
            back[first] * scales[first],
            back[second] * scales[second],
            radius_nm * (scales[first] + scales[second]) / 2,
        )
        met = high > self.low_kt[first] / self.high_kt[second]
        met &= low < self.high_kt[first] / self.low_kt[second]
        for pair, both in self._ratio_orders(first[met], second[met], low[met], high[met]):
            place = tuple(order for order in both if order.within_reach(self.rooms))
            self.past[pair].append(place)
            self.potential.setdefault(pair, []).append(place)

    def _settle(self, others: set[Pair]) -> None:
        """Marks the conflicts that no speed can touch, and drops those of other sectors."""
        for pair in conflicting_pairs(self.picture):
            if pair in self.in_loss or passing_order.separated(self.potential.get(pair, []), {}):
                self.potential[pair] = [()]
        self.potential = {
            pair: self.potential[pair] for pair in sorted(self.potential.keys() - others)
        }


def _indices(picture: Picture, callsigns: tuple[str, str]) -> Pair:
    first, second = sorted(map(picture.index, callsigns))
    return first, second


def speed_range_kt(
    aircraft: Aircraft, options: SubliminalOptions, until_s: float
) -> tuple[float, float]:
    """(13), about the nominal speed, so that replans cannot add up to more.

    A clearance overrides the speeds planned for the legs ahead, so it must suit those too.
    """
    speed_kt = aircraft.cleared_speed_kt
    pieces = Pieces(aircraft.trajectory, aircraft.responds_at_s)
    legs = pieces.leg[pieces.start_s < until_s]
    planned_kt = {aircraft.flight_plan.leg_speed_kt(leg) for leg in legs.tolist()}
    planned_kt.add(aircraft.nominal_speed_kt)
    low_kt = max(aircraft.min_speed_kt, max(planned_kt) * (1 + options.slowest_pct / 100))
    high_kt = min(aircraft.max_speed_kt, min(planned_kt) * (1 + options.fastest_pct / 100))
    leaving = aircraft.responds_at_s >= aircraft.trajectory.end_s
    # Outside the range lies another controller's resolution, or a large planned change.
    if leaving or not aircraft.movable or not low_kt <= speed_kt <= high_kt:
        return speed_kt, speed_kt
    return low_kt, high_kt
