"""Reduces a track to a flight plan that keeps its turns, its level changes and its timing."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable
from itertools import groupby, pairwise
from typing import Any

import numpy as np
import pyproj

from airspace.plans import Performance
from airspace.units import FEET_PER_LEVEL, METRES_PER_NM, SECONDS_PER_HOUR, Floats
from scenarios.io.readers.cleaning import ALTITUDE, LAT, LON, POSITION, TIME, on_sphere_nm, paces_kt
from scenarios.model.keys import PerformanceSpec

# How far a report may be from the plan. Along the track, the reports' own times are noisy.
_ACROSS_NM, _ALONG_NM, _VERTICAL_FT = 0.3, 0.5, 300.0
# An aircraft that stays this close to a whole thousand feet for this long is on that level.
_ON_LEVEL_FT, _ON_LEVEL_S = 125.0, 40.0
_NEAR_LEVEL_FT = 200.0
# A course or a speed over less time than this is mostly noise, and could not be reached in time.
_STRAIGHT_S, _STEADY_S = 30.0, 150.0
_SHORTEST_LEG_NM = 0.001
_USUAL = PerformanceSpec()
_AIRCRAFT = Performance(_USUAL.bank_deg, _USUAL.acceleration_kt_s, _USUAL.climb_rate_fpm, 0.0)
_GEOD = pyproj.Geod(ellps="WGS84")


def planned(reports: Floats) -> dict[str, Any] | None:
    """The keys of a flight, or None if the track goes nowhere."""
    times_s = reports[:, TIME]
    corners = _corners(reports)
    flown_nm = _progress_nm(reports, corners)
    if flown_nm[-1] < _SHORTEST_LEG_NM:
        return None
    levels, speeds_kt = _levels(times_s, reports[:, ALTITUDE]), _speeds_kt(times_s, flown_nm)
    changes: dict[int, dict[str, Any]] = {index: {} for index in (*corners, *speeds_kt)}
    for start in list(speeds_kt)[1:]:
        changes[start]["speed_kt"] = speeds_kt[start]
    for start, end in pairwise(levels):
        if height_ft := abs(levels[end] - levels[start]) * FEET_PER_LEVEL:
            rate_fpm = max(1, round(60 * height_ft / (times_s[end] - times_s[start])))
            changes.setdefault(start, {}).update(flight_level=levels[end], climb_rate_fpm=rate_fpm)
    route: list[dict[str, Any]] = [{"to": reports[0, POSITION].tolist()}]
    pending: dict[str, Any] = {}
    reached_nm = 0.0
    for before, stop in pairwise(sorted(changes)):
        pending |= changes[before]
        if flown_nm[stop] - reached_nm >= _SHORTEST_LEG_NM:
            # A change begins at a point of the route, which is put on its leg to add no turn.
            leg = bisect_left(corners, stop)
            start, end = corners[leg - 1 : leg + 1]
            metres = (flown_nm[stop] - flown_nm[start]) * METRES_PER_NM
            azimuth_deg = _leg(reports, start, end)[0]
            lon, lat, _ = _GEOD.fwd(reports[start, LON], reports[start, LAT], azimuth_deg, metres)
            route.append({"to": [round(lat, 7), round(lon, 7)], **pending})
            pending, reached_nm = {}, flown_nm[stop]
    return {"flight_level": levels[0], "speed_kt": speeds_kt[0], "route": route}


def _leg(reports: Floats, start: int, end: int) -> tuple[float, float, float]:
    """The azimuths at which it begins and ends, and its length in NM."""
    out_deg, back_deg, metres = _GEOD.inv(*reports[start, [LON, LAT]], *reports[end, [LON, LAT]])
    return out_deg, back_deg + 180, metres / METRES_PER_NM


def _simplified(kept: Iterable[int], misfit: Callable[[int, int], Floats]) -> list[int]:
    """Douglas-Peucker. `misfit` gives the error of each report of a span, in tolerances."""
    found = set(kept)
    spans = list(pairwise(sorted(found)))
    while spans:
        start, end = spans.pop()
        if end - start > 1 and (errors := misfit(start, end)[1:-1]).max() > 1:
            found.add(worst := start + 1 + int(errors.argmax()))
            spans += [(start, worst), (worst, end)]
    return sorted(found)


def _shares(times_s: Floats, start: int, end: int) -> Floats:
    return np.asarray((times_s[start : end + 1] - times_s[start]) / (times_s[end] - times_s[start]))


def _room_s(times_s: Floats, start: int, end: int) -> Floats:
    """The time from each report of a span to the nearer of its ends."""
    span_s = times_s[start : end + 1]
    return np.asarray(np.minimum(span_s - span_s[0], span_s[-1] - span_s))


def _corners(reports: Floats) -> list[int]:
    """The reports at which the track turns."""
    points_nm = on_sphere_nm(reports)
    radius_nm = float(np.linalg.norm(points_nm[0]))

    def misfit(start: int, end: int) -> Floats:
        points, up = points_nm[start : end + 1], points_nm[start] / radius_nm
        chord = points[-1] - points[0]
        ahead = chord - (chord @ up) * up
        if (length_nm := np.linalg.norm(ahead)) < _SHORTEST_LEG_NM:
            return np.asarray(np.linalg.norm(points - points[0], axis=1) / _ACROSS_NM)
        ahead /= length_nm
        along_nm = points @ ahead
        beyond_nm = along_nm - along_nm.clip(0, length_nm)
        errors_nm = np.hypot(points @ np.cross(up, ahead), beyond_nm)
        room_s = _room_s(reports[:, TIME], start, end)
        return np.where(room_s >= _STRAIGHT_S, errors_nm / _ACROSS_NM, 0.0)

    corners = _simplified([0, len(reports) - 1], misfit)
    while len(corners) > 2 and _needs_a_loop(reports, corners):
        del corners[-2]
    return corners


def _needs_a_loop(reports: Floats, corners: list[int]) -> bool:
    """Whether the exit lies inside the last turn. Any other such point is simply passed over."""
    legs = [_leg(reports, start, end) for start, end in pairwise(corners[-3:])]
    top_kt = np.percentile(paces_kt(reports), 90) * (1 + _USUAL.fastest_pct / 100)
    turn = abs(math.remainder(math.radians(legs[-1][0] - legs[-2][1]), math.tau))
    return legs[-1][2] < 2 * _AIRCRAFT.turn_radius_nm(top_kt) * math.sin(min(turn, math.pi / 2))


def _progress_nm(reports: Floats, corners: list[int]) -> Floats:
    """How far along the simplified route each report is."""
    steps_nm = np.linalg.norm(np.diff(on_sphere_nm(reports), axis=0), axis=1)
    for start, end in pairwise(corners):
        if track_nm := steps_nm[start:end].sum():
            steps_nm[start:end] *= _leg(reports, start, end)[2] / track_nm
    return np.append(0.0, np.cumsum(steps_nm))


def _speeds_kt(times_s: Floats, flown_nm: Floats) -> dict[int, float]:
    """The speed from each report at which it changes, in order."""

    def misfit(start: int, end: int) -> Floats:
        due_nm = flown_nm[start] + (flown_nm[end] - flown_nm[start]) * _shares(times_s, start, end)
        errors_nm = np.abs(flown_nm[start : end + 1] - due_nm)
        return np.where(_room_s(times_s, start, end) >= _STEADY_S, errors_nm / _ALONG_NM, 0.0)

    speeds_kt = {}
    for start, end in pairwise(_simplified([0, len(times_s) - 1], misfit)):
        hours = (times_s[end] - times_s[start]) / SECONDS_PER_HOUR
        speed_kt = round(float((flown_nm[end] - flown_nm[start]) / hours), 1)
        speeds_kt[start] = min(max(speed_kt, 1.0), 5000.0)
    return speeds_kt


def _levels(times_s: Floats, altitudes_ft: Floats) -> dict[int, int]:
    """The flight level at each report where the rate of climb changes, in order."""
    nearest_ft = np.round(altitudes_ft, -3)
    off_ft = np.abs(altitudes_ft - nearest_ft)
    held_ft = np.where(off_ft <= _ON_LEVEL_FT, nearest_ft, np.nan).tolist()
    kept = [0, len(times_s) - 1]
    for _, group in groupby(range(len(times_s)), key=held_ft.__getitem__):
        run = list(group)
        if times_s[run[-1]] - times_s[run[0]] >= _ON_LEVEL_S:
            kept += [run[0], run[-1]]
    # FL349 beside FL340 would be a loss of separation that only noise has made.
    planned_ft = np.where(off_ft <= _NEAR_LEVEL_FT, nearest_ft, np.round(altitudes_ft, -2))

    def misfit(start: int, end: int) -> Floats:
        change_ft = (planned_ft[end] - planned_ft[start]) * _shares(times_s, start, end)
        errors_ft = altitudes_ft[start : end + 1] - planned_ft[start] - change_ft
        return np.asarray(np.abs(errors_ft) / _VERTICAL_FT)

    levels = (planned_ft / FEET_PER_LEVEL).clip(0, 999).round().astype(int).tolist()
    return {index: levels[index] for index in _simplified(kept, misfit)}
