"""Finds the positions and altitudes of a track that cannot be true."""

from collections import Counter
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from airspace.units import SECONDS_PER_HOUR, Floats
from scenarios.io.readers.adsb import MEASURES

TIME, LAT, LON, ALTITUDE, SPEED = range(len(MEASURES))
POSITION = slice(LAT, LON + 1)

_EARTH_RADIUS_NM = 3440.07
_MOVING_KT = 50.0
_ALTITUDES_FT = (-2000.0, 99_900.0)
# What no airliner exceeds, and the noise on top of it.
_FASTEST_NM_S, _NOISE_NM = 1000 / SECONDS_PER_HOUR, 0.5
_STEEPEST_FT_S, _NOISE_FT = 10_000 / 60, 300.0
# Up and straight down again at this rate is no manoeuvre.
_REVERSAL_FT_S = 2000 / 60
_LONGEST_SPIKE = 5

_Mask = NDArray[np.bool_]


def on_sphere_nm(reports: Floats) -> Floats:
    """Each position as a point in space, where there is no antimeridian and no pole."""
    lat, lon = np.radians(reports[:, POSITION].T)
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(_EARTH_RADIUS_NM * np.column_stack(axes))


def paces_kt(reports: Floats) -> Floats:
    """The speed from each report to the next."""
    steps_nm = np.linalg.norm(np.diff(on_sphere_nm(reports), axis=0), axis=1)
    return np.asarray(steps_nm / np.diff(reports[:, TIME]) * SECONDS_PER_HOUR)


def cleaned(reports: Floats, counts: Counter[str]) -> Floats:
    """Two or more reports, with false values interpolated from the true ones around them.

    A report keeps its other values. It is dropped only if no true position lies on one side of it.
    """
    times_s, points_nm = reports[:, TIME], on_sphere_nm(reports)
    placed = ~_frozen(reports)
    counts["frozen"] += int((~placed).sum())
    # A position that has been stale for a while catches up in a jump, so freezes go first.
    placed[placed] = _sound(times_s[placed], points_nm[placed], _FASTEST_NM_S, _NOISE_NM, counts)
    altitudes_ft = reports[:, ALTITUDE]
    level = (altitudes_ft >= _ALTITUDES_FT[0]) & (altitudes_ft <= _ALTITUDES_FT[1])
    level[level] = ~_reversals(times_s[level], altitudes_ft[level])
    counts["spike"] += int((~level).sum())
    if not level.any():
        return reports[:0]
    heights_ft = altitudes_ft[level, np.newaxis]
    level[level] = _sound(times_s[level], heights_ft, _STEEPEST_FT_S, _NOISE_FT, counts)

    mended = reports.copy()
    mended[~level, ALTITUDE] = np.interp(times_s[~level], times_s[level], altitudes_ft[level])
    x, y, z = (np.interp(times_s[~placed], times_s[placed], axis) for axis in points_nm[placed].T)
    angles = np.column_stack([np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)])
    mended[~placed, POSITION] = np.degrees(angles).round(8)
    first, last = np.flatnonzero(placed)[[0, -1]]
    return mended[first : last + 1]


def _frozen(reports: Floats) -> _Mask:
    """The reports that repeat the position before them, though the aircraft is moving."""
    repeats = ~np.diff(reports[:, POSITION], axis=0).any(axis=1)
    speeds_kt = reports[1:, SPEED]
    speeds_kt = np.where(np.isnan(speeds_kt), paces_kt(reports).mean(), speeds_kt)
    return np.append(False, repeats & (speeds_kt > _MOVING_KT))


def _reversals(times_s: Floats, altitudes_ft: Floats) -> _Mask:
    """The single reports that stand out above or below both their neighbours."""
    steps_ft = np.diff(altitudes_ft)
    steep = np.sign(steps_ft) * (np.abs(steps_ft) > _NOISE_FT + _REVERSAL_FT_S * np.diff(times_s))
    found = np.zeros(len(times_s), dtype=bool)
    found[1:-1] = steep[:-1] * steep[1:] < 0
    # A true report between two spikes stands out as well.
    return found & ~(np.roll(found, 1) & np.roll(found, -1))


def _sound(
    times_s: Floats, points: Floats, fastest: float, noise: float, counts: Counter[str]
) -> _Mask:
    """The reports that are no spikes.

    Impossible jumps cut the track into stretches. Going outwards from the longest, a short stretch
    is a spike if it cannot be reached from the last sound report.
    """

    def jump(one: int | slice, other: int | slice) -> _Mask:
        reach = noise + fastest * np.abs(times_s[one] - times_s[other])
        return np.asarray(np.linalg.norm(points[one] - points[other], axis=-1) > reach)

    sound = np.ones(len(times_s), dtype=bool)
    cuts = np.flatnonzero(jump(slice(1, None), slice(None, -1))) + 1
    stretches = np.split(np.arange(len(times_s)), cuts)
    main = int(np.argmax([len(stretch) for stretch in stretches]))
    longest = min(_LONGEST_SPIKE, len(stretches[main]) - 1)
    for onwards in (stretches[main:], [stretch[::-1] for stretch in stretches[main::-1]]):
        _drop_spikes(onwards, longest, jump, sound, counts)
    return sound


def _drop_spikes(
    stretches: list[NDArray[np.int64]],
    longest: int,
    jump: Callable[[int, int], _Mask],
    sound: _Mask,
    counts: Counter[str],
) -> None:
    last = stretches[0][-1]
    for stretch in stretches[1:]:
        if jump(last, stretch[0]):
            if len(stretch) <= longest:
                sound[stretch] = False
                counts["spike"] += len(stretch)
                continue
            counts["jump"] += 1
        last = stretch[-1]
