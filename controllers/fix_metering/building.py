"""States a picture as a problem in the paces: the metering (28) and the separation (27)."""

import math
from collections.abc import Collection, Iterator, Sequence
from itertools import combinations, zip_longest
from typing import NamedTuple

import numpy as np

from airspace.separation import level_overlap_s
from airspace.units import Floats
from controllers import Aircraft, Picture, Restriction, SetSpeed
from controllers.fix_metering.problem import Choice, Problem, Queue, Row
from controllers.geometry import SpeedGeometry, attainable_nm
from controllers.pieces import Pieces
from controllers.plan_checks import Margins, altitudes_ft
from controllers.units import SECONDS_PER_HOUR, direction_of

# Keeps a coefficient from vanishing, since the search divides by it.
_TINY_NM = 1e-9
_ROUNDING_NM = 1e-6
_CHORDS = 16


class _Arrival(NamedTuple):
    """It crosses at start_s + distance_nm × p, and the next may follow gap_s + gap_nm × p later."""

    aircraft: int
    start_s: float
    distance_nm: float
    gap_s: float
    gap_nm: float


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
        arrays = picture.arrays
        leaving = [one.responds_at_s >= one.trajectory.end_s for one in picture]
        free = arrays.movable & ~np.array(leaving)
        self._slow_kt = np.where(free, arrays.min_speed_kt, arrays.cleared_speed_kt)
        self._fast_kt = np.where(free, arrays.max_speed_kt, arrays.cleared_speed_kt)
        self._low, self._high = SECONDS_PER_HOUR / self._fast_kt, SECONDS_PER_HOUR / self._slow_kt

    def problem(self, *, as_printed: bool) -> Problem:
        """`as_printed` uses (2), (3), (6) and (7) for the pairs to which they apply."""
        picture, count = self._picture, len(self._low)
        due, start_s, distance_nm = np.zeros(count), np.zeros(count), np.zeros(count)
        choices, queues = list(self._separation(as_printed)), []
        for restriction in picture.restrictions:
            arrivals = list(self._arrivals(restriction))
            for one in arrivals:
                who, pace = one.aircraft, self._low[one.aircraft]
                if one.start_s + one.distance_nm * pace >= start_s[who] + distance_nm[who] * pace:
                    start_s[who], distance_nm[who] = one.start_s, one.distance_nm
                due[who] = max(due[who], self._due(restriction, one))
            choices += self._spacing(arrivals)
            queued = {one.aircraft: one for one in arrivals if self._free(one.aircraft)}
            if queued:
                members, starts_s, distances_nm, gaps_s, gaps_nm = map(
                    np.array, zip(*queued.values(), strict=True)
                )
                least_gap_s = float((gaps_s + gaps_nm * self._low[members]).min())
                queues.append(Queue(members, starts_s, distances_nm, least_gap_s))
        arrays = picture.arrays
        filed = SECONDS_PER_HOUR / np.where(
            arrays.own, arrays.nominal_speed_kt, arrays.cleared_speed_kt
        )
        return Problem(self._low, self._high, filed, due, choices, queues, start_s, distance_nm)

    def _free(self, *indices: int) -> bool:
        return any(self._low[index] < self._high[index] for index in indices)

    def _arrivals(self, restriction: Restriction) -> Iterator[_Arrival]:
        """Each is the line through the crossings at this speed and at the far end of its range."""
        for index, aircraft in enumerate(self._picture):
            crossings = restriction.crossings(aircraft)
            pace = SECONDS_PER_HOUR / aircraft.cleared_speed_kt
            other = max(self._low[index], self._high[index], key=lambda end: abs(end - pace))
            moved = []
            if crossings and self._free(index):
                trial = aircraft.predict(SetSpeed(aircraft.callsign, SECONDS_PER_HOUR / other))
                moved = restriction.crossings(aircraft, trial)
            for crossing, then in zip_longest(crossings, moved[: len(crossings)]):
                ahead_s = crossing.time_s - self._picture.time_s
                gap_s = restriction.required_gap_s(crossing)
                distance_nm, gap_nm = ahead_s / pace, 0.0
                if then:
                    distance_nm = (then.time_s - crossing.time_s) / (other - pace)
                    gap_nm = max((restriction.required_gap_s(then) - gap_s) / (other - pace), 0.0)
                distance_nm = max(distance_nm, _TINY_NM)
                gap_s += self._margins.spacing_s - gap_nm * pace
                yield _Arrival(index, ahead_s - distance_nm * pace, distance_nm, gap_s, gap_nm)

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

    def _separation(self, as_printed: bool) -> Iterator[Choice]:
        picture = self._picture
        printed, together, staggered = [], [], []
        direct = [as_printed and _flies_straight_to_a_fix(one, picture) for one in picture]
        for query in self._queries():
            one, other = picture.aircraft[query.first], picture.aircraft[query.second]
            if one.responds_at_s != other.responds_at_s:
                staggered.append(query)
            elif direct[query.first] and direct[query.second]:
                printed.append(query)
            else:
                together.append(query)
        found = [_printed_choice(picture, query) for query in printed]
        if together or staggered:
            until_s = picture.time_s + picture.lookahead_s
            geometry = SpeedGeometry(picture.aircraft, self._slow_kt, self._fast_kt, until_s)
        if together:
            places = geometry.crossings(*map(np.array, zip(*together, strict=True)))
            for query, low, high in zip(*places, strict=True):
                found.append(_outside(together[query].first, together[query].second, low, high))
        if staggered:
            found += self._staggered_choices(geometry, staggered)
        return (one for one in found if not any(map(self._always_holds, one.sides)))

    def _staggered_choices(
        self, geometry: SpeedGeometry, queries: Sequence[_Query]
    ) -> Iterator[Choice]:
        """A lead, less the lag between the starts, is p_second times a function of the ratio of
        the paces. That function is concave or convex, so each of its chords is a safe row."""
        first, second, separation_nm, from_s, until_s = map(np.array, zip(*queries, strict=True))
        least, most = self._low[first] / self._high[second], self._high[first] / self._low[second]
        ratios = np.geomspace(least, most, _CHORDS + 1, axis=1)
        speeds_kt = SECONDS_PER_HOUR / ratios, np.full(ratios.shape, SECONDS_PER_HOUR)
        leads = geometry.leads(first, second, separation_nm, from_s, until_s, speeds_kt)
        starts_s = np.array([one.responds_at_s for one in self._picture])
        for query, least_s, most_s in zip(*leads, strict=True):
            i, j = int(first[query]), int(second[query])
            lag_s = float(starts_s[j] - starts_s[i])
            ahead = [Row(i, j, a, b, -lag_s) for a, b in _chords(ratios[query], least_s - lag_s)]
            behind = [Row(j, i, b, a, lag_s) for a, b in _chords(ratios[query], most_s - lag_s)]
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


def _chords(ratios: Floats, values: Floats) -> Iterator[tuple[float, float]]:
    """Each chord of a falling function as (a, b), where it is b − a × ratio."""
    falls = -np.diff(values) / np.diff(ratios)
    heights = values[:-1] + falls * ratios[:-1]
    return zip(falls.clip(_TINY_NM).tolist(), heights.clip(_TINY_NM).tolist(), strict=True)


def _outside(first: int, second: int, low: float, high: float) -> Choice:
    """v_first / v_second is at least `high` or at most `low`. Rows are scaled as for 100 NM."""
    high, low = min(max(high, 1e-6), 1e6), min(max(low, 1e-6), 1e6)
    sides = [Row(first, second, 100 * high, 100, 0)], [Row(second, first, 100, 100 * low, 0)]
    return Choice(sides, spacing=False)


def _flies_straight_to_a_fix(aircraft: Aircraft, picture: Picture) -> bool:
    """Section IV's setting: one level leg at one speed, on a plane, that ends at a metered fix."""
    pieces, end_s = Pieces(aircraft.trajectory), aircraft.trajectory.end_s
    if not picture.one_shot or len(pieces) > 1 or pieces.curvature[0] or pieces.scale[0] != 1:
        return False
    piece = aircraft.trajectory.piece_at(end_s)
    if piece.climb or not math.isclose(piece.speed * SECONDS_PER_HOUR, piece.airspeed_kt):
        return False
    crossings = (one.crossing(aircraft) for one in picture.restrictions if one.kind == "fix")
    return any(one and abs(one.time_s - end_s) < 1e-6 for one in crossings)


def _printed_choice(picture: Picture, query: _Query) -> Choice:
    """(2) ∨ (3) ∨ (6) ∨ (7). Each is a v_i + b v_j ≥ 0, so together they forbid one interval."""
    one, other = picture.aircraft[query.first], picture.aircraft[query.second]
    psi_i, psi_j = direction_of(one.heading_deg), direction_of(other.heading_deg)
    d_i, d_j = one.trajectory.distance_nm(), other.trajectory.distance_nm()
    east_nm, north_nm = other.x_nm - one.x_nm, other.y_nm - one.y_nm
    room_nm = math.hypot(east_nm, north_nm) - query.separation_nm
    low, high = 0.0, math.inf
    if room_nm < 0:
        return _outside(query.first, query.second, low, high)
    omega = math.atan2(north_nm, east_nm)
    alpha = math.asin(query.separation_nm / (room_nm + query.separation_nm))
    beta, gamma = omega + alpha, omega - alpha
    cos_i, cos_j = math.cos(psi_i - omega), math.cos(psi_j - omega)
    for a, b in (
        (math.sin(psi_i - beta), -math.sin(psi_j - beta)),
        (-math.sin(psi_i - gamma), math.sin(psi_j - gamma)),
        (room_nm - d_i * cos_i, d_i * cos_j),
        (-d_j * cos_i, room_nm + d_j * cos_j),
    ):
        if a > 0:
            high = min(high, -b / a)
        elif b >= 0:
            low = max(low, -b / a if a else math.inf)
    return _outside(query.first, query.second, low, high if high > low else 0.0)
