"""The compiled inner loops of `first-fit`: which tracks and which choices meet.

A track is a run of rows in a table of chords. Each chord carries a bound on how far the real
path strays from it, so a pair that is found separated is separated.
"""

import math

import numpy as np

from airspace.compiling import compiled, inlined
from airspace.units import Floats, Ints

START, END, X, Y, VX, VY, ALTITUDE, CLIMB, SCALE, SLACK = range(10)

# A skip ahead must allow for another scale and another slack further on.
_SKIP_SHARE = 0.9
_SKIP_RESERVE_NM = 0.05


@inlined
def _meet(
    chords: Floats,
    i: int,
    j: int,
    time: float,
    end: float,
    own_ft: float,
    other_ft: float,
    radius: float,
    height: float,
    closing: float,
) -> bool:
    """Whether the tracks that begin at rows i and j lose separation between two times.

    An altitude that is not NaN replaces the track's own.
    """
    while time < end:
        while chords[i, END] <= time:
            i += 1
        while chords[j, END] <= time:
            j += 1
        a, b = time - chords[i, START], time - chords[j, START]
        span = min(chords[i, END], chords[j, END], end) - time
        x = chords[i, X] + chords[i, VX] * a - chords[j, X] - chords[j, VX] * b
        y = chords[i, Y] + chords[i, VY] * a - chords[j, Y] - chords[j, VY] * b
        vx, vy = chords[i, VX] - chords[j, VX], chords[i, VY] - chords[j, VY]
        reach = radius * (chords[i, SCALE] + chords[j, SCALE]) / 2
        reach += chords[i, SLACK] + chords[j, SLACK]

        low, high = 0.0, span
        if height < math.inf:
            gap, rate = own_ft, 0.0
            if math.isnan(own_ft):
                gap, rate = chords[i, ALTITUDE] + chords[i, CLIMB] * a, chords[i, CLIMB]
            if math.isnan(other_ft):
                gap -= chords[j, ALTITUDE] + chords[j, CLIMB] * b
                rate -= chords[j, CLIMB]
            else:
                gap -= other_ft
            if rate:
                low = max(low, -gap / rate - height / abs(rate))
                high = min(high, -gap / rate + height / abs(rate))
            elif abs(gap) >= height:
                high = low
        if high > low:
            speed_squared = vx * vx + vy * vy
            when = -(x * vx + y * vy) / speed_squared if speed_squared else low
            when = min(max(when, low), high)
            if (x + vx * when) ** 2 + (y + vy * when) ** 2 < reach * reach:
                return True
        apart = math.sqrt((x + vx * span) ** 2 + (y + vy * span) ** 2)
        time = min(chords[i, END], chords[j, END], end)
        time += max(0.0, _SKIP_SHARE * apart - reach - _SKIP_RESERVE_NM) / closing
    return False


@compiled
def tracks_near(
    track: int,
    chords: Floats,
    first_row: Ints,
    windows: Floats,
    flight_of: Ints,
    radius: float,
    closing: float,
) -> Ints:
    """The tracks of other flights that come within `radius`, at whatever altitude."""
    found, count = np.empty(len(flight_of), dtype=np.intp), 0
    for other in range(len(flight_of)):
        start = max(windows[track, 0], windows[other, 0])
        end = min(windows[track, 1], windows[other, 1])
        if end > start and flight_of[other] != flight_of[track]:
            i, j = first_row[track], first_row[other]
            if _meet(chords, i, j, start, end, 0.0, 0.0, radius, math.inf, closing):
                found[count] = other
                count += 1
    return found[:count]


@compiled
def count_clashes(
    clashes: Ints,
    change: int,
    track: int,
    own_ft: float,
    near: Ints,
    slots: Ints,
    altitudes_ft: Floats,
    heights_ft: Floats,
    chords: Floats,
    first_row: Ints,
    windows: Floats,
    radius: float,
    closing: float,
) -> None:
    """Adds `change` to each choice on a near track that is in conflict with this choice."""
    for other in near:
        height = min(heights_ft[track], heights_ft[other])
        for choice in range(slots[other, 0], slots[other, 1]):
            gap = abs(own_ft - altitudes_ft[choice])
            if math.isnan(gap):
                start = max(windows[track, 0], windows[other, 0])
                end = min(windows[track, 1], windows[other, 1])
                i, j, other_ft = first_row[track], first_row[other], altitudes_ft[choice]
                if _meet(chords, i, j, start, end, own_ft, other_ft, radius, height, closing):
                    clashes[choice] += change
            elif gap < height:
                clashes[choice] += change
