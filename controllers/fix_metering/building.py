"""States a picture as a problem in the paces: the metering (28) and the separation (27)."""

import math
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import combinations, zip_longest
from typing import NamedTuple

import numpy as np

from airspace.separation import level_overlap_s
from airspace.units import Floats
from controllers import Picture, Restriction
from controllers.fix_metering.paces import Pacing
from controllers.fix_metering.printed import flies_straight_to_a_fix, printed_ratios
from controllers.fix_metering.problem import Choice, Problem, Queue, Row
from controllers.geometry import SpeedGeometry, attainable_nm
from controllers.plan_checks import Margins, altitudes_ft
from controllers.units import SECONDS_PER_HOUR

# Keeps a coefficient from vanishing, since the search divides by it.
_TINY_NM = 1e-9
_ROUNDING_NM = 1e-6
_CHORDS = 16
# A chord over this share of a ratio stands for the tangent there.
_TANGENT_WIDTH = 1e-6
_SAME_TIME_S = 1e-4


class _Arrival(NamedTuple):
    """It crosses at start_s + distance_nm × p, and the next may follow gap_s + gap_nm × p later."""

    aircraft: int
    start_s: float
    distance_nm: float
    gap_s: float
    gap_nm: float
    exact: bool
    """Whether that holds at every pace."""


class _Query(NamedTuple):
    first: int
    second: int
    separation_nm: float
    from_s: float
    until_s: float


class Builder:
    """The model is exact at the picture's cleared speeds, and at all speeds that are met at once.

    `suspects` are pairs to keep apart even if they are now predicted to miss each other's level.
    """

    def __init__(
        self, picture: Picture, margins: Margins, suspects: Collection[tuple[str, str]] = ()
    ) -> None:
        self._picture, self._margins, self._suspects = picture, margins, suspects
        self._pacings = [Pacing(aircraft, picture) for aircraft in picture]
        self._low, self._high = np.array([(one.low, one.high) for one in self._pacings]).T
        self._slow_kt, self._fast_kt = SECONDS_PER_HOUR / self._high, SECONDS_PER_HOUR / self._low
        self.has_printed = self.has_tangents = False
        """Whether a problem so far has used (6) and (7), or tangents."""

    def problem(self, *, as_printed: bool) -> Problem:
        """`as_printed` uses (2), (3), (6) and (7) for the pairs to which they apply."""
        separation = self._separation(list(self._queries()), as_printed, None)
        return self._problem(separation, relaxed=False)

    def relaxation(self, paces: Sequence[Floats]) -> Problem:
        """Only what every safe plan meets. It is tightest at these paces."""
        queries = [query for query in self._queries() if self._is_exact(query)]
        return self._problem(self._separation(queries, False, paces), relaxed=True)

    def speeds_kt(self, paces: Floats) -> list[float]:
        """The airspeeds that give these paces."""
        return [one.speed_kt(pace) for one, pace in zip(self._pacings, paces.tolist(), strict=True)]

    def _problem(self, separation: Iterable[Choice], *, relaxed: bool) -> Problem:
        picture, count = self._picture, len(self._low)
        due, start_s, distance_nm = np.zeros(count), np.zeros(count), np.zeros(count)
        choices, queues = list(separation), []
        for restriction in picture.restrictions:
            arrivals = list(self._arrivals(restriction))
            for one in arrivals:
                who, pace = one.aircraft, self._low[one.aircraft]
                if one.start_s + one.distance_nm * pace >= start_s[who] + distance_nm[who] * pace:
                    start_s[who], distance_nm[who] = one.start_s, one.distance_nm
            arrivals = [one for one in arrivals if one.exact or not relaxed]
            for one in arrivals:
                due[one.aircraft] = max(due[one.aircraft], self._due(restriction, one))
            choices += self._spacing(arrivals)
            queued = {one.aircraft: one for one in arrivals if self._free(one.aircraft)}
            if queued:
                members, starts_s, distances_nm, gaps_s, gaps_nm, _ = map(
                    np.array, zip(*queued.values(), strict=True)
                )
                least_gap_s = float((gaps_s + gaps_nm * self._low[members]).min())
                queues.append(Queue(members, starts_s, distances_nm, least_gap_s))
        filed = np.array([self._filed_pace(index) for index in range(count)])
        return Problem(self._low, self._high, filed, due, choices, queues, start_s, distance_nm)

    def _filed_pace(self, index: int) -> float:
        aircraft, pacing = self._picture.aircraft[index], self._pacings[index]
        if not aircraft.own or aircraft.assigned_speed_kt is None:
            return pacing.present
        return pacing.pace(aircraft.nominal_speed_kt)

    def _is_exact(self, query: _Query) -> bool:
        """A climb makes the window cautious, and a curve or an uneven wind the geometry."""
        for index in (query.first, query.second):
            lowest_ft, highest_ft = altitudes_ft(self._picture.aircraft[index])
            if highest_ft > lowest_ft or not self._pacings[index].has_exact_path:
                return False
        return True

    def _free(self, *indices: int) -> bool:
        return any(self._low[index] < self._high[index] for index in indices)

    def _arrivals(self, restriction: Restriction) -> Iterator[_Arrival]:
        """Each is the line through the crossings at this speed and at the far end of its range."""
        for index, aircraft in enumerate(self._picture):
            crossings = restriction.crossings(aircraft)
            pacing = self._pacings[index]
            pace = pacing.present
            faster = pace - pacing.low >= pacing.high - pace
            other, other_kt = (
                (pacing.low, pacing.fast_kt) if faster else (pacing.high, pacing.slow_kt)
            )
            moved = []
            if crossings and self._free(index):
                moved = restriction.crossings(aircraft, pacing.flown_at(other_kt))
            for number, (crossing, then) in enumerate(
                zip_longest(crossings, moved[: len(crossings)])
            ):
                ahead_s = crossing.time_s - self._picture.time_s
                gap_s = restriction.required_gap_s(crossing)
                distance_nm, gap_nm = ahead_s / pace, 0.0
                if then:
                    distance_nm = (then.time_s - crossing.time_s) / (other - pace)
                    gap_nm = max((restriction.required_gap_s(then) - gap_s) / (other - pace), 0.0)
                distance_nm = max(distance_nm, _TINY_NM)
                gap_s += self._margins.spacing_s - gap_nm * pace
                start_s = ahead_s - distance_nm * pace
                arrival = _Arrival(index, start_s, distance_nm, gap_s, gap_nm, exact=True)
                yield arrival._replace(exact=self._is_linear(restriction, number, arrival))

    def _is_linear(self, restriction: Restriction, number: int, arrival: _Arrival) -> bool:
        aircraft, pacing = self._picture.aircraft[arrival.aircraft], self._pacings[arrival.aircraft]
        for speed_kt in pacing.samples_kt:
            crossings = restriction.crossings(aircraft, pacing.flown_at(speed_kt))
            if number >= len(crossings):
                return False
            crossing, pace = crossings[number], pacing.pace(speed_kt)
            time_s = self._picture.time_s + arrival.start_s + arrival.distance_nm * pace
            gap_s = arrival.gap_s + arrival.gap_nm * pace - self._margins.spacing_s
            errors_s = crossing.time_s - time_s, restriction.required_gap_s(crossing) - gap_s
            if max(map(abs, errors_s)) > _SAME_TIME_S:
                return False
        return True

    def _due(self, restriction: Restriction, arrival: _Arrival) -> float:
        last = restriction.last_crossing
        if last is None or last.callsign == self._picture.aircraft[arrival.aircraft].callsign:
            return 0.0
        due_s = last.time_s + restriction.required_gap_s(last) + self._margins.spacing_s
        return (due_s - self._picture.time_s - arrival.start_s) / arrival.distance_nm

    def _spacing(self, arrivals: Sequence[_Arrival]) -> Iterator[Choice]:
        """(28), with (8) or (9) on each side."""
        for one, other in combinations(arrivals, 2):
            sides = [_in_trail(one, other)], [_in_trail(other, one)]
            if one.aircraft != other.aircraft and not any(map(self._always_holds, sides)):
                yield Choice(sides, spacing=True)

    def _always_holds(self, rows: Sequence[Row]) -> bool:
        return all(
            row.behind * self._low[row.follower] >= row.ahead * self._high[row.leader] + row.lag_s
            for row in rows
        )

    def _separation(
        self, queries: Sequence[_Query], as_printed: bool, tangents_at: Sequence[Floats] | None
    ) -> Iterator[Choice]:
        picture = self._picture
        printed, together, staggered = [], [], []
        direct = [as_printed and flies_straight_to_a_fix(one, picture) for one in picture]
        for query in queries:
            one, other = picture.aircraft[query.first], picture.aircraft[query.second]
            if one.responds_at_s != other.responds_at_s:
                staggered.append(query)
            elif direct[query.first] and direct[query.second]:
                printed.append(query)
            else:
                together.append(query)
        found = []
        for i, j, separation_nm, _, _ in printed:
            ratios = printed_ratios(picture.aircraft[i], picture.aircraft[j], separation_nm)
            found.append(_outside(i, j, *ratios))
        self.has_printed |= bool(printed)
        if together or staggered:
            until_s = picture.time_s + picture.lookahead_s
            geometry = SpeedGeometry(picture.aircraft, self._slow_kt, self._fast_kt, until_s)
        if together:
            places = geometry.crossings(*map(np.array, zip(*together, strict=True)))
            for query, low, high in zip(*places, strict=True):
                found.append(_outside(together[query].first, together[query].second, low, high))
        if staggered:
            found += self._staggered_choices(geometry, staggered, tangents_at)
        return (one for one in found if not any(map(self._always_holds, one.sides)))

    def _staggered_choices(
        self,
        geometry: SpeedGeometry,
        queries: Sequence[_Query],
        tangents_at: Sequence[Floats] | None,
    ) -> Iterator[Choice]:
        """A lead, less the lag between the starts, is p_second times a function of the ratio of
        the paces. That function is concave or convex, so each of its chords is a safe row,
        and each of its tangents a necessary one."""
        first, second, separation_nm, from_s, until_s = map(np.array, zip(*queries, strict=True))
        least, most = self._low[first] / self._high[second], self._high[first] / self._low[second]
        ratios = np.geomspace(least, most, _CHORDS + 1, axis=1)
        step = 1
        if tangents_at is not None:
            ratios = np.column_stack([ratios, *(one[first] / one[second] for one in tangents_at)])
            ratios = np.kron(ratios, [1.0, 1.0 + _TANGENT_WIDTH])
            step, self.has_tangents = 2, True
        speeds_kt = SECONDS_PER_HOUR / ratios, np.full(ratios.shape, SECONDS_PER_HOUR)
        leads = geometry.leads(
            first, second, separation_nm, from_s, until_s, speeds_kt, joined=tangents_at is None
        )
        starts_s = np.array([one.responds_at_s for one in self._picture])
        for query, least_s, most_s in zip(*leads, strict=True):
            i, j = int(first[query]), int(second[query])
            lag_s = float(starts_s[j] - starts_s[i])
            ahead = [
                Row(i, j, a, b, -lag_s) for a, b in _chords(ratios[query], least_s - lag_s, step)
            ]
            behind = [
                Row(j, i, b, a, lag_s) for a, b in _chords(ratios[query], most_s - lag_s, step)
            ]
            yield Choice((ahead, behind), spacing=False)

    def _queries(self) -> Iterator[_Query]:
        """The pairs that may share a level, with the time for which they may."""
        picture, now_s = self._picture, self._picture.time_s
        lowest_ft, highest_ft = np.array([altitudes_ft(one) for one in picture]).T
        starts_s = np.array([one.responds_at_s for one in picture])
        stretch = self._fast_kt / self._slow_kt
        ends_s = starts_s + stretch * ([one.trajectory.end_s for one in picture] - starts_s)
        near = lowest_ft[:, None] - highest_ft < picture.minima.vertical_ft - 1e-3
        near &= starts_s[:, None] < ends_s
        minimum_nm = picture.minima.horizontal_nm
        wanted_nm = minimum_nm + self._margins.separation_nm + _ROUNDING_NM
        for i, j in np.argwhere(np.triu(near & near.T, 1)).tolist():
            one, other = picture.aircraft[i], picture.aircraft[j]
            if not (self._free(i, j) and (one.own or other.own or not picture.one_shot)):
                continue
            window_s = -math.inf, math.inf
            changing = highest_ft[i] > lowest_ft[i] or highest_ft[j] > lowest_ft[j]
            if changing and tuple(sorted((one.callsign, other.callsign))) not in self._suspects:
                shared_s = level_overlap_s(
                    one.trajectory, other.trajectory, picture.minima, now_s, math.inf
                )
                if shared_s is None:
                    continue
                # Another speed moves a planned climb in time.
                most, base_s = max(stretch[i], stretch[j]), min(starts_s[i], starts_s[j])
                window_s = (
                    base_s + (shared_s[0] - base_s) / most,
                    base_s + (shared_s[1] - base_s) * most,
                )
            yield _Query(i, j, attainable_nm(one, other, minimum_nm, wanted_nm), *window_s)


def _in_trail(leader: _Arrival, follower: _Arrival) -> Row:
    return Row(
        leader.aircraft,
        follower.aircraft,
        leader.distance_nm + leader.gap_nm,
        follower.distance_nm,
        leader.start_s + leader.gap_s - follower.start_s,
    )


def _chords(ratios: Floats, values: Floats, step: int) -> Iterator[tuple[float, float]]:
    """Every `step`th chord of a falling function as (a, b), where it is b − a × ratio."""
    falls = -np.diff(values)[::step] / np.diff(ratios)[::step]
    heights = values[:-1:step] + falls * ratios[:-1:step]
    return zip(falls.clip(_TINY_NM).tolist(), heights.clip(_TINY_NM).tolist(), strict=True)


def _outside(first: int, second: int, low: float, high: float) -> Choice:
    """v_first / v_second is at least `high` or at most `low`. Rows are scaled as for 100 NM."""
    high, low = min(max(high, 1e-6), 1e6), min(max(low, 1e-6), 1e6)
    sides = [Row(first, second, 100 * high, 100, 0)], [Row(second, first, 100, 100 * low, 0)]
    return Choice(sides, spacing=False)
