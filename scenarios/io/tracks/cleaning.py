"""Finds the positions and altitudes of tracks that cannot be true, and mends them."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from airspace.units import SECONDS_PER_HOUR, Floats
from scenarios.io.tracks.day import (
    ALTITUDE,
    POSITION,
    SPEED,
    TIME,
    TRACK,
    Indices,
    Mask,
    between,
    ends,
    joined,
    mean_of_track,
    on_sphere_nm,
    paces_kt,
)

_MOVING_KT = 50.0
_LOWEST_FT, _CEILING_FT, _HIGHEST_FT = -2000.0, 60_000.0, 99_900.0
# Up and straight down again at this rate, with this little time for one of them, is no manoeuvre.
_REVERSAL_FT_S, _REVERSAL_S = 2000 / 60, 60.0
# A spike is brief, or else it has few reports and is not long.
_BRIEF_S, _FEW_REPORTS, _LONGEST_SPIKE_S = 60.0, 5, 300.0


class Reach(NamedTuple):
    """How fast a position in NM, or an altitude in feet, can change in a second."""

    points: Callable[[Floats], Floats]
    fastest: float
    """What no airliner exceeds."""
    usual: float
    noise: float

    def jumps(self, day: Floats) -> Mask:
        """The steps that no aircraft can make."""
        lengths = np.linalg.norm(np.diff(self.points(day), axis=0), axis=1)
        reach = self.noise + self.fastest * np.diff(day[:, TIME])
        return np.asarray(joined(day) & (lengths > reach))


HORIZONTAL = Reach(on_sphere_nm, 1000 / SECONDS_PER_HOUR, 650 / SECONDS_PER_HOUR, noise=0.5)
VERTICAL = Reach(lambda day: day[:, [ALTITUDE]], 10_000 / 60, 4000 / 60, noise=300.0)
# From corner to corner a rate is a mean, and one that lasts.
VERTICAL_OF_CORNERS = VERTICAL._replace(fastest=6000 / 60)


def cleaned(day: Floats, vertical: Reach, counts: Counter[str]) -> Floats:
    """The tracks, with false values interpolated from the true ones around them.

    A report keeps its other values. It is dropped if no true position lies on one side of it, or
    no true altitude lies near.
    """
    placed = ~_frozen(day)
    counts["frozen"] += int((~placed).sum())
    # A position that has been stale for a while catches up in a jump, so freezes go first.
    spikes = _spikes(day[placed], HORIZONTAL)
    placed[placed] = ~spikes
    level = ~_wild(day)
    level[level] = ~_reversals(day[level])
    level[level] = ~_spikes(day[level], vertical)
    level[level] = ~_ledges(day[level])
    counts["spike"] += int(spikes.sum() + (~level).sum())

    mended = day.copy()
    mended[~placed, POSITION] = _interpolated(day, placed, 0.0)[:, POSITION]
    mended[~level, ALTITUDE] = _interpolated(day, level, _BRIEF_S)[:, ALTITUDE]
    kept: Mask = ~np.isnan(mended[:, :SPEED].sum(axis=1))
    # Between two true values that are themselves a jump apart, nothing can be interpolated.
    for sound, reach in ((placed, HORIZONTAL), (level, vertical)):
        rows = np.flatnonzero(sound)
        for step in np.flatnonzero(reach.jumps(day[sound])):
            kept[rows[step] + 1 : rows[step + 1]] = False
    return np.asarray(mended[kept])


def _interpolated(day: Floats, sound: Mask, hold_s: float) -> Floats:
    """The rows that are not sound, as those around them give them, or else NaN.

    At either end of a track, the nearest sound row stands in for up to `hold_s`.
    """
    rows, false = np.arange(len(day)), np.flatnonzero(~sound)
    before = np.maximum.accumulate(np.where(sound, rows, 0))[false]
    after = np.minimum.accumulate(np.where(sound, rows, len(day) - 1)[::-1])[::-1][false]
    has_before, has_after = (
        sound[side] & (day[side, TRACK] == day[false, TRACK]) for side in (before, after)
    )
    before, after = np.where(has_before, before, after), np.where(has_after, after, before)
    since_s, span_s = day[false, TIME] - day[before, TIME], day[after, TIME] - day[before, TIME]
    inside = has_before & has_after
    found = between(day[before], day[after], since_s / np.where(inside, span_s, np.inf))
    found[~(inside | ((has_before | has_after) & (np.abs(since_s) <= hold_s)))] = np.nan
    return found


def _frozen(day: Floats) -> Mask:
    """The reports that repeat the position before them, though the aircraft is moving."""
    repeats = np.append(False, joined(day) & ~np.diff(day[:, POSITION], axis=0).any(axis=1))
    usual_kt = mean_of_track(day, np.append(0.0, paces_kt(day)))
    speeds_kt = np.where(np.isnan(day[:, SPEED]), usual_kt, day[:, SPEED])
    return np.asarray(repeats & (speeds_kt > _MOVING_KT))


def _wild(day: Floats) -> Mask:
    """The altitudes at which nothing flies, or nothing that is mostly far lower."""
    altitudes_ft = day[:, ALTITUDE]
    high = altitudes_ft > _CEILING_FT
    stays_high = mean_of_track(day, high.astype(float)) > 0.5
    impossible = (altitudes_ft < _LOWEST_FT) | (altitudes_ft > _HIGHEST_FT)
    return np.asarray(impossible | (high & ~stays_high))


def _reversals(day: Floats) -> Mask:
    """The single reports that stand out above or below both their neighbours."""
    steps_ft, steps_s = np.diff(day[:, ALTITUDE]), np.diff(day[:, TIME])
    too_far = joined(day) & (np.abs(steps_ft) > VERTICAL.noise + _REVERSAL_FT_S * steps_s)
    steep = np.sign(steps_ft) * too_far
    found = np.zeros(len(day), dtype=bool)
    sudden = np.minimum(steps_s[:-1], steps_s[1:]) <= _REVERSAL_S
    found[1:-1] = sudden & (steep[:-1] * steep[1:] < 0)
    # A true report between two spikes stands out as well.
    return found & ~(np.roll(found, 1) & np.roll(found, -1))


def _ledges(day: Floats) -> Mask:
    """Where one brief step is far steeper than those around it, an altitude had been stale.

    The false report is the one beside the longer step, over which the change is then spread.
    """
    within = joined(day)
    steps_s = np.where(within, np.diff(day[:, TIME]), np.inf)
    steps_ft = np.abs(np.diff(day[:, ALTITUDE]))
    steep = (steps_s <= _BRIEF_S) & (steps_ft > VERTICAL.noise + VERTICAL.usual * steps_s)
    rates, lengths_s = np.pad(steps_ft / steps_s, 1), np.pad(steps_s, 1, constant_values=np.inf)
    ledges = np.flatnonzero(steep & (np.maximum(rates[:-2], rates[2:]) < rates[1:-1] / 2))
    found = np.zeros(len(day), dtype=bool)
    found[ledges + (lengths_s[ledges + 2] > lengths_s[ledges])] = True
    return found


def _spikes(day: Floats, reach: Reach) -> Mask:
    """The reports that leave their track by an impossible jump."""
    found = np.zeros(len(day), dtype=bool)
    jumps: Indices = np.flatnonzero(reach.jumps(day))
    points, (firsts, lasts) = reach.points(day), ends(day)
    tracks = np.searchsorted(lasts, jumps).tolist()
    for track, own in groupby(zip(tracks, jumps.tolist(), strict=True), key=lambda pair: pair[0]):
        first, stop = int(firsts[track]), int(lasts[track]) + 1
        line = _Line(day[first:stop, TIME].tolist(), points[first:stop].tolist(), reach)
        found[first:stop][line.spikes([step + 1 - first for _, step in own])] = True
    return found


class _Line(NamedTuple):
    """The positions, or the altitudes, of one track that has jumps."""

    times_s: list[float]
    points: list[list[float]]
    reach: Reach

    def spikes(self, cuts: list[int]) -> list[int]:
        """The jumps cut the track into stretches, of which the longest is taken to be true."""
        starts, stops = [0, *cuts], [*cuts, len(self.times_s)]
        stretches = [range(start, stop) for start, stop in zip(starts, stops, strict=True)]
        main = stretches.index(max(stretches, key=self._duration_s))
        backwards = [stretch[::-1] for stretch in stretches[main::-1]]
        return self._spikes_onwards(stretches[main:]) + self._spikes_onwards(backwards)

    def _spikes_onwards(self, stretches: Sequence[range]) -> list[int]:
        """A short stretch is a spike if it cannot be reached from the last true one."""
        found: list[int] = []
        true = stretches[0]
        for stretch in stretches[1:]:
            if not self._reaches(true[-1], stretch[0], self.reach.fastest):
                if self._is_short(stretch, stretches[0]):
                    found += stretch
                    continue
                found += self._false_corner(true, stretch)
            true = stretch
        return found

    def _false_corner(self, before: range, after: range) -> list[int]:
        """Where reports are far apart, a false one can be reached from one side.

        Of the two beside a jump, it is the one without which the track is ordinary, and shorter.
        """
        if len(before) < 2 or len(after) < 2:
            return []
        options = []
        for false, kept in ((before[-1], after[0]), (after[0], before[-1])):
            steps = ((before[-2], kept), (kept, after[1]))
            if all(self._reaches(one, other, self.reach.usual) for one, other in steps):
                options.append((sum(self._length(one, other) for one, other in steps), false))
        return [min(options)[1]] if options else []

    def _is_short(self, stretch: range, main: range) -> bool:
        duration_s = self._duration_s(stretch)
        longest_s = _LONGEST_SPIKE_S if len(stretch) <= _FEW_REPORTS else _BRIEF_S
        return duration_s <= longest_s and duration_s < self._duration_s(main)

    def _duration_s(self, stretch: range) -> float:
        return abs(self.times_s[stretch[-1]] - self.times_s[stretch[0]])

    def _length(self, one: int, other: int) -> float:
        return math.dist(self.points[one], self.points[other])

    def _reaches(self, one: int, other: int, rate: float) -> bool:
        time_s = abs(self.times_s[one] - self.times_s[other])
        return self._length(one, other) <= self.reach.noise + rate * time_s
