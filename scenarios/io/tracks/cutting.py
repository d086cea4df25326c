"""Cuts out the parts of tracks that no aircraft flew, or that are not wanted."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from airspace.units import SECONDS_PER_HOUR, Floats
from scenarios.io.tracks.cleaning import HORIZONTAL, VERTICAL, Reach
from scenarios.io.tracks.day import (
    ALTITUDE,
    LABEL,
    SPEED,
    TIME,
    TRACK,
    Label,
    Mask,
    between,
    covered,
    cut,
    durations_s,
    ends,
    joined,
    mean_of_track,
    on_sphere_nm,
    paces_kt,
    runs,
    spread,
)
from scenarios.io.tracks.reports import ADSB_GAP_S

# Long enough to even out the jitter of reports, and too short for a holding pattern to close.
_WINDOW_S = 60.0
_HIGH_FT, _SLOWEST_HIGH_KT = 24_500.0, 100.0
# The slowest over a long step, by the higher of its two altitudes.
_LONG_STEP_FT, _LONG_STEP_KT = (10_000.0, 24_500.0, 29_000.0), (40.0, 120.0, 200.0)
# Only jets fly this high. One that takes this long to come or go so slowly has stood on the ground.
_JETS_FT, _FAR_BELOW_FT, _TURNAROUND_S, _SLOWEST_JET_KT = 29_000.0, 10_000.0, 2700.0, 320.0
# No jet stream carries an airliner faster than this.
_FASTEST_LASTING_KT = 750.0
_SAME_FLIGHT_NM = 2.0
# Keeps the work in bounds where a file gives all its flights one callsign.
_MOST_COMPARED = 50
_SHORTEST_SCRAP_S = 60.0
_ALTIMETER_NOISE_FT = 100.0


def without_standstills(day: Floats, sparse: bool, counts: Counter[str]) -> Floats:
    """Cuts out each long step that is too slow to be flown, such as one between two flights."""
    steps_s, paces = np.diff(day[:, TIME]), paces_kt(day)
    highest_ft = np.maximum(day[1:, ALTITUDE], day[:-1, ALTITUDE])
    # Between two samples an aircraft may have flown a circle, but not between two corners.
    straight = sparse & (steps_s >= _WINDOW_S) & (highest_ft >= _HIGH_FT)
    slow = (straight | (steps_s > ADSB_GAP_S)) & (
        paces < np.interp(highest_ft, _LONG_STEP_FT, _LONG_STEP_KT)
    )
    far_apart = (np.abs(np.diff(day[:, ALTITUDE])) > _FAR_BELOW_FT) & (steps_s > _TURNAROUND_S)
    landed = (highest_ft >= _JETS_FT) & (paces < _SLOWEST_JET_KT)
    landed &= far_apart | (steps_s > 3 * _TURNAROUND_S)
    parked = sparse & (steps_s >= _WINDOW_S) & (paces == 0)
    steps = joined(day) & (slow | landed | parked)
    counts["standstill"] += int(steps.sum())
    return _without(day, steps, counts)


def stuck(day: Floats) -> Mask:
    """The rows of the high tracks that never leave their place, yet report a speed of flight."""
    firsts, _ = ends(day)
    points_nm = on_sphere_nm(day)
    away_nm = np.linalg.norm(points_nm - points_nm[spread(day, firsts).astype(int)], axis=1)
    still = spread(day, np.maximum.reduceat(away_nm, firsts) < HORIZONTAL.noise) > 0
    flying = (day[:, SPEED] > _SLOWEST_HIGH_KT) & (day[:, ALTITUDE] >= _HIGH_FT)
    lasting = spread(day, durations_s(day)) >= _WINDOW_S
    return np.asarray(still & lasting & (mean_of_track(day, flying.astype(float)) > 0.5))


def without_hovering(day: Floats, counts: Counter[str]) -> Floats:
    """Cuts out wherever a track is too slow for its altitude."""
    if len(day) < 2:
        return day
    times_s, points_nm = day[:, TIME], on_sphere_nm(day)
    clock_s = np.append(0.0, np.cumsum(np.where(joined(day), np.diff(times_s), 2 * _WINDOW_S)))
    later = np.searchsorted(clock_s, clock_s + _WINDOW_S).clip(max=len(day) - 1)
    hours = (times_s[later] - times_s) / SECONDS_PER_HOUR
    slow = np.linalg.norm(points_nm[later] - points_nm, axis=1) < _SLOWEST_HIGH_KT * hours
    slow &= (day[later, TRACK] == day[:, TRACK]) & (times_s[later] - times_s >= _WINDOW_S)
    slow &= np.maximum(day[later, ALTITUDE], day[:, ALTITUDE]) >= _HIGH_FT
    steps = covered(len(day) - 1, np.flatnonzero(slow), later[slow])
    counts["hovering"] += len(runs(steps)[0])
    return _without(day, steps, counts)


def without_jumps(day: Floats, vertical: Reach, counts: Counter[str]) -> Floats:
    """Cuts the tracks at the jumps that are no spikes."""
    fast = paces_kt(day) > _FASTEST_LASTING_KT
    supersonic = mean_of_track(day, np.append(fast, False).astype(float))[:-1] > 0.5
    dashes = fast & ~supersonic & (np.diff(day[:, TIME]) >= _WINDOW_S)
    steps = HORIZONTAL.jumps(day) | vertical.jumps(day) | dashes
    counts["jump"] += int(steps.sum())
    return _without(day, steps, counts)


def without_doubles(day: Floats, labels: Sequence[Label], counts: Counter[str]) -> Floats:
    """Where one flight has two tracks at once, the longer one stands.

    Tracks are of one flight if they have one aircraft, or one callsign and the same place.
    """
    firsts, lasts = ends(day)
    longer: dict[str, list[tuple[Label, Floats]]] = defaultdict(list)
    steps = np.zeros(len(day) - 1, dtype=bool)
    for index in np.argsort(-durations_s(day), kind="stable").tolist():
        first, last = firsts[index], lasts[index]
        track, label = day[first : last + 1], labels[int(day[first, LABEL])]
        for name in {label.aircraft, label.callsign}:
            for owner, other in longer[name][:_MOST_COMPARED]:
                if other[0, TIME] > track[-1, TIME] or other[-1, TIME] < track[0, TIME]:
                    continue
                if owner.aircraft == label.aircraft or _together(track, other):
                    begun = track[1:, TIME] >= other[0, TIME]
                    steps[first:last] |= begun & (track[:-1, TIME] <= other[-1, TIME])
            longer[name].append((label, track))
        counts["double"] += bool(steps[first:last].any())
    return _without(day, steps, counts)


def without_aliases(day: Floats, counts: Counter[str]) -> Floats:
    """Drops each brief track that just fills a gap in another: those are its reports, misnamed."""
    firsts, lasts = ends(day)
    brief = durations_s(day) < _SHORTEST_SCRAP_S
    steps = np.flatnonzero(joined(day) & (spread(day, brief)[1:] == 0))
    steps = steps[np.argsort(day[steps, TIME])]
    starts_s, points_nm = day[steps, TIME], on_sphere_nm(day)
    aliases = np.zeros(len(firsts), dtype=bool)
    for index in np.flatnonzero(brief).tolist():
        own = [firsts[index], lasts[index]]
        early_s, late_s = day[own, TIME]
        gaps = steps[slice(*np.searchsorted(starts_s, [early_s - _WINDOW_S, early_s]))]
        gaps = gaps[day[gaps + 1, TIME] > late_s]
        fits = np.ones(len(gaps), dtype=bool)
        for row in own:
            shares = (day[row, TIME] - day[gaps, TIME]) / (day[gaps + 1, TIME] - day[gaps, TIME])
            for values, noise in (
                (points_nm, HORIZONTAL.noise),
                (day[:, ALTITUDE : ALTITUDE + 1], VERTICAL.noise),
            ):
                due = values[gaps] + (values[gaps + 1] - values[gaps]) * shares[:, np.newaxis]
                fits &= np.linalg.norm(due - values[row], axis=1) <= noise
        aliases[index] = fits.any()
    counts["alias"] += int(aliases.sum())
    return np.asarray(day[spread(day, aliases) == 0])


def _together(track: Floats, other: Floats) -> bool:
    """Whether they are in one place for as long as both last."""
    start_s, end_s = max(track[0, TIME], other[0, TIME]), min(track[-1, TIME], other[-1, TIME])
    moments_s = np.linspace(start_s, end_s, 9)
    here, there = (
        np.array([np.interp(moments_s, one[:, TIME], axis) for axis in on_sphere_nm(one).T])
        for one in (track, other)
    )
    return bool(np.linalg.norm(here - there, axis=0).max() < _SAME_FLIGHT_NM)


def _without(day: Floats, steps: Mask, counts: Counter[str]) -> Floats:
    """Takes these steps out, and with them any scrap that is left beside one."""
    if not steps.any():
        return day
    parted = cut(day, steps)
    firsts, lasts = ends(parted)
    beside_a_cut = np.append(False, steps)[firsts] | np.append(steps, False)[lasts]
    scraps = beside_a_cut & (durations_s(parted) < _SHORTEST_SCRAP_S)
    counts["scrap"] += int((scraps & (lasts > firsts)).sum())
    return np.asarray(parted[spread(parted, scraps) == 0])


def above(day: Floats, floor_ft: float) -> Floats:
    """The parts at or above an altitude, each from and to the very point where it crosses."""
    day = _without_dips(day, floor_ft)
    heights_ft = day[:, ALTITUDE] - floor_ft
    crossings = np.flatnonzero(joined(day) & (heights_ft[:-1] * heights_ft[1:] < 0))
    shares = heights_ft[crossings] / (heights_ft[crossings] - heights_ft[crossings + 1])
    added = between(day[crossings], day[crossings + 1], shares)
    added[:, ALTITUDE] = floor_ft
    apart = (added[:, TIME] > day[crossings, TIME]) & (added[:, TIME] < day[crossings + 1, TIME])
    day = np.insert(day, crossings[apart] + 1, added[apart], axis=0)
    high = day[:, ALTITUDE] >= floor_ft
    day = cut(day, ~(high[:-1] & high[1:]))[high]
    return np.asarray(day[spread(day, durations_s(day)) > 0])


def _without_dips(day: Floats, floor_ft: float) -> Floats:
    """A flight on the very level would otherwise be cut at each flicker of its altimeter."""
    low = day[:, ALTITUDE] < floor_ft
    parts = cut(day, low[:-1] != low[1:])
    lowest_ft = spread(parts, np.minimum.reduceat(day[:, ALTITUDE], ends(parts)[0]))
    lifted = day.copy()
    lifted[low & (lowest_ft > floor_ft - _ALTIMETER_NOISE_FT), ALTITUDE] = floor_ft
    return lifted
