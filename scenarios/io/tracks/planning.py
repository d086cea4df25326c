"""Reduces tracks to flight plans that keep their turns, their level changes and their timing."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from airspace.intent.plans import Performance
from airspace.units import FEET_PER_LEVEL, METRES_PER_NM, SECONDS_PER_HOUR, Floats
from scenarios.io.tracks.day import (
    ALTITUDE,
    EARTH_RADIUS_NM,
    GEOD,
    LAT,
    LON,
    POSITION,
    TIME,
    Indices,
    Mask,
    cut,
    ends,
    joined,
    on_sphere_nm,
    paces_kt,
    steps_nm,
)
from scenarios.model.keys import PerformanceSpec

# How far a report may be from the plan. Along the track, the reports' own times are noisy.
_ACROSS_NM, _ALONG_NM, _VERTICAL_FT = 0.3, 0.5, 300.0
# An aircraft that stays this close to a whole thousand feet for this long is on that level.
_ON_LEVEL_FT, _ON_LEVEL_S = 125.0, 40.0
NEAR_LEVEL_FT = 200.0
# A course or a speed over less time than this is mostly noise, and could not be reached in time.
_STRAIGHT_S, _STEADY_S = 30.0, 150.0
# So is a steeper rate than this that does not last.
_STEEPEST_BRIEF_FPM, _BRIEF_S = 5000, 60.0
# On a leg much shorter than the track that it replaces, a flight comes early and does not crawl.
_LEAST_SHARE_OF_SPEED = 0.8
_SHORTEST_LEG_NM = 0.001
_USUAL = PerformanceSpec()
_AIRCRAFT = Performance(_USUAL.bank_deg, _USUAL.acceleration_kt_s, _USUAL.climb_rate_fpm, 0.0)

_Misfit = Callable[[Indices, Indices, Indices], Floats]
"""The error of each of some rows, in tolerances, given the two ends of its span."""
_Changes = dict[int, dict[str, Any]]
"""The keys of the leg that begins at a row."""


def planned(day: Floats) -> Iterator[dict[str, Any] | None]:
    """For each track the keys of a flight, or None if it goes nowhere."""
    corners = _corners(day)
    flown_nm = _progress_nm(day, corners)
    levels = _levels(day)
    changes: _Changes = {row: {} for row in corners.tolist()}
    for row, speed_kt in _speeds_kt(day, _progress_nm(day, corners, _LEAST_SHARE_OF_SPEED)):
        changes.setdefault(row, {})["speed_kt"] = speed_kt
    for row, level, rate_fpm in _level_changes(day, levels):
        changes.setdefault(row, {}).update(flight_level=level, climb_rate_fpm=rate_fpm)
    stops = np.array(sorted(changes))
    points = _on_route(day, corners, flown_nm, stops).tolist()
    legs, reached_nm = [changes[row] for row in stops.tolist()], flown_nm[stops].tolist()
    firsts, lasts = ends(day)
    spans = np.searchsorted(stops, np.column_stack([firsts, lasts + 1])).tolist()
    for first, (start, stop) in zip(firsts.tolist(), spans, strict=True):
        entry = {"entry_time_s": float(day[first, TIME]), "flight_level": int(levels[first])}
        entry["speed_kt"] = legs[start].pop("speed_kt")
        route = [{"to": day[first, POSITION].tolist()}]
        route += _legs(legs[start:stop], points[start:stop], reached_nm[start:stop])
        yield entry | {"route": route} if len(route) > 1 else None


def _legs(
    changes: list[dict[str, Any]], points: list[list[float]], flown_nm: list[float]
) -> Iterator[dict[str, Any]]:
    """The changes of a leg that has no length wait for the next."""
    pending: dict[str, Any] = {}
    reached_nm = flown_nm[0]
    for change, point, distance_nm in zip(changes, points[1:], flown_nm[1:], strict=False):
        pending |= change
        if distance_nm - reached_nm >= _SHORTEST_LEG_NM:
            yield {"to": point, **pending}
            pending, reached_nm = {}, distance_nm


def _on_route(day: Floats, corners: Indices, flown_nm: Floats, rows: Indices) -> Floats:
    """A change begins at a point of the route, which is put on its leg to add no turn."""
    legs = np.searchsorted(corners, rows).clip(min=1)
    starts = corners[legs - 1]
    azimuths_deg = _geodesics(day, starts, corners[legs])[0]
    metres = (flown_nm[rows] - flown_nm[starts]) * METRES_PER_NM
    lon, lat, _ = GEOD.fwd(day[starts, LON], day[starts, LAT], azimuths_deg, metres)
    return np.column_stack([lat, lon]).round(7)


def _geodesics(day: Floats, starts: Indices, stops: Indices) -> tuple[Floats, Floats, Floats]:
    """The azimuths at which each begins and ends, and its length in NM."""
    out_deg, back_deg, metres = GEOD.inv(
        day[starts, LON], day[starts, LAT], day[stops, LON], day[stops, LAT]
    )
    return out_deg, back_deg + 180, metres / METRES_PER_NM


def _simplified(day: Floats, misfit: _Misfit, fixed: Indices | None = None) -> Indices:
    """The rows that Douglas-Peucker keeps. Each round splits all spans that still misfit."""
    kept = np.zeros(len(day), dtype=bool)
    kept[np.concatenate(ends(day))] = True
    if fixed is not None:
        kept[fixed] = True
    marks, rows = np.flatnonzero(kept), np.flatnonzero(~kept)
    after = np.searchsorted(marks, rows)
    starts, stops = marks[after - 1], marks[after]
    while len(rows):
        errors = misfit(rows, starts, stops)
        heads = np.flatnonzero(np.diff(starts, prepend=-1))
        sizes = np.diff(heads, append=len(rows))
        largest = np.repeat(np.maximum.reduceat(errors, heads), sizes)
        candidates = np.where(errors == largest, rows, len(day))
        worst = np.repeat(np.minimum.reduceat(candidates, heads), sizes)
        kept[worst[largest > 1]] = True
        starts, stops = np.where(rows > worst, worst, starts), np.where(rows < worst, worst, stops)
        unsettled = (largest > 1) & (rows != worst)
        rows, starts, stops = rows[unsettled], starts[unsettled], stops[unsettled]
    return np.flatnonzero(kept)


def _off_line(
    day: Floats, values: Floats, line: Floats, rows: Indices, starts: Indices, stops: Indices
) -> Floats:
    """How far each row's value is from a steady change of `line` over its span."""
    shares = (day[rows, TIME] - day[starts, TIME]) / (day[stops, TIME] - day[starts, TIME])
    return np.asarray(np.abs(values[rows] - line[starts] - (line[stops] - line[starts]) * shares))


def _room_s(day: Floats, rows: Indices, starts: Indices, stops: Indices) -> Floats:
    """The time from each row to the nearer end of its span."""
    times_s = day[:, TIME]
    return np.asarray(np.minimum(times_s[rows] - times_s[starts], times_s[stops] - times_s[rows]))


def _spans(day: Floats, rows: Indices) -> tuple[Indices, Indices]:
    """Each of these rows that has another after it in its track, and that other."""
    within = joined(day[rows])
    return rows[:-1][within], rows[1:][within]


def _corners(day: Floats) -> Indices:
    """The rows at which the tracks begin, turn and end."""
    points_nm = on_sphere_nm(day)

    def misfit(rows: Indices, starts: Indices, stops: Indices) -> Floats:
        up = points_nm[starts] / EARTH_RADIUS_NM
        offsets, chords = points_nm[rows] - points_nm[starts], points_nm[stops] - points_nm[starts]
        ahead = chords - _dot(chords, up)[:, np.newaxis] * up
        lengths_nm = np.linalg.norm(ahead, axis=1)
        ahead /= lengths_nm.clip(min=_SHORTEST_LEG_NM)[:, np.newaxis]
        along_nm = _dot(offsets, ahead)
        beyond_nm = along_nm - along_nm.clip(0, lengths_nm)
        errors_nm = np.hypot(_dot(offsets, np.cross(up, ahead)), beyond_nm)
        errors_nm *= _room_s(day, rows, starts, stops) >= _STRAIGHT_S
        closed = lengths_nm < _SHORTEST_LEG_NM
        return np.asarray(np.where(closed, np.linalg.norm(offsets, axis=1), errors_nm) / _ACROSS_NM)

    corners = _simplified(day, misfit)
    radii_nm = np.array([_AIRCRAFT.turn_radius_nm(top_kt) for top_kt in _top_speeds_kt(day)])
    while len(needless := _last_turns_that_loop(day, corners, radii_nm)):
        corners = np.delete(corners, needless)
    return corners


def _dot(some: Floats, others: Floats) -> Floats:
    return np.asarray(np.einsum("ij,ij->i", some, others))


def _top_speeds_kt(day: Floats) -> list[float]:
    """For each track: the pace that a tenth of its steps exceed, and the margin of clearances."""
    paces = paces_kt(day).tolist()
    found = []
    for first, last in zip(*ends(day), strict=True):
        own = sorted(paces[first:last])
        found.append(own[math.ceil(0.9 * (len(own) - 1))] * (1 + _USUAL.fastest_pct / 100))
    return found


def _last_turns_that_loop(day: Floats, corners: Indices, radii_nm: Floats) -> Indices:
    """Where an exit lies inside the last turn. Any other such point is simply passed over."""
    firsts, lasts = ends(day[corners])
    turning = lasts - firsts >= 2
    exits = lasts[turning]
    _, inbound_deg, _ = _geodesics(day, corners[exits - 2], corners[exits - 1])
    outbound_deg, _, lengths_nm = _geodesics(day, corners[exits - 1], corners[exits])
    turns = np.radians(np.abs((outbound_deg - inbound_deg + 180) % 360 - 180).clip(max=90))
    loops: Mask = lengths_nm < 2 * radii_nm[turning] * np.sin(turns)
    return exits[loops] - 1


def _progress_nm(day: Floats, corners: Indices, least_scale: float = 0.0) -> Floats:
    """How far along the simplified routes each row is."""
    lengths_nm = steps_nm(day) * joined(day)
    tracked_nm = np.add.reduceat(lengths_nm, corners[:-1])
    scales = _geodesics(day, corners[:-1], corners[1:])[2] / np.where(tracked_nm, tracked_nm, 1)
    return np.append(
        0.0, np.cumsum(lengths_nm * np.repeat(scales.clip(min=least_scale), np.diff(corners)))
    )


def _speeds_kt(day: Floats, flown_nm: Floats) -> Iterator[tuple[int, float]]:
    """Each row at which a speed begins, with that speed."""

    def misfit(rows: Indices, starts: Indices, stops: Indices) -> Floats:
        errors_nm = _off_line(day, flown_nm, flown_nm, rows, starts, stops)
        return np.where(_room_s(day, rows, starts, stops) >= _STEADY_S, errors_nm / _ALONG_NM, 0.0)

    starts, stops = _spans(day, _simplified(day, misfit))
    hours = (day[stops, TIME] - day[starts, TIME]) / SECONDS_PER_HOUR
    speeds_kt = ((flown_nm[stops] - flown_nm[starts]) / hours).round(1).clip(1, 5000)
    return zip(starts.tolist(), speeds_kt.tolist(), strict=True)


def _levels(day: Floats) -> Floats:
    """The flight level that a plan would give each row."""
    altitudes_ft = day[:, ALTITUDE]
    nearest_ft = np.round(altitudes_ft, -3)
    # FL349 beside FL340 would be a loss of separation that only noise has made.
    near = np.abs(altitudes_ft - nearest_ft) <= NEAR_LEVEL_FT
    planned_ft = np.where(near, nearest_ft, np.round(altitudes_ft, -2))
    return np.asarray((planned_ft / FEET_PER_LEVEL).clip(0, 999).round())


def _level_changes(day: Floats, levels: Floats) -> Iterator[tuple[int, int, int]]:
    """Each row at which a change begins, with the level that it leads to and its rate."""
    altitudes_ft, planned_ft = day[:, ALTITUDE], levels * FEET_PER_LEVEL
    nearest_ft = np.round(altitudes_ft, -3)
    held_ft = np.where(np.abs(altitudes_ft - nearest_ft) <= _ON_LEVEL_FT, nearest_ft, np.nan)
    holds = np.stack(ends(cut(day, held_ft[:-1] != held_ft[1:])))
    lasting = day[holds[1], TIME] - day[holds[0], TIME] >= _ON_LEVEL_S

    def misfit(rows: Indices, starts: Indices, stops: Indices) -> Floats:
        return _off_line(day, altitudes_ft, planned_ft, rows, starts, stops) / _VERTICAL_FT

    starts, stops = _spans(day, _simplified(day, misfit, holds[:, lasting].ravel()))
    changing = levels[starts] != levels[stops]
    starts, stops = starts[changing], stops[changing]
    times_s = day[stops, TIME] - day[starts, TIME]
    rates_fpm = (60 * np.abs(planned_ft[stops] - planned_ft[starts]) / times_s).round().clip(min=1)
    rates_fpm = np.where(times_s < _BRIEF_S, rates_fpm.clip(max=_STEEPEST_BRIEF_FPM), rates_fpm)
    columns = (starts, levels[stops].astype(int), rates_fpm.astype(int))
    return zip(*(column.tolist() for column in columns), strict=True)
