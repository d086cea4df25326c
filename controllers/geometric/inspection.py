"""Flies a point on the picture's probe, and finds what is wrong with it."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import ALTITUDE, CLIMB, CURVATURE, DIRECTION, SCALE, SPEED, START, X, Y
from controllers import Picture
from controllers.geometric.fleet import Fleet
from controllers.geometry import apart_nm
from controllers.plan_checks import altitudes_ft


class Meeting(NamedTuple):
    """Two aircraft, by index, that are too close from `start_s` to `end_s`."""

    first: int
    second: int
    start_s: float
    closest_s: float
    end_s: float

    @property
    def pair(self) -> tuple[int, int]:
        return self.first, self.second


def meetings(fleet: Fleet, after: Picture, margin_nm: float) -> Iterator[Meeting]:
    """The conflicts that a clearance could still prevent."""
    for conflict in after.conflicts(margin_nm=margin_nm):
        first, second = sorted(map(after.index, conflict.pair))
        flyers = fleet.flyers[first], fleet.flyers[second]
        starts_s = [flyer.start_s for flyer in flyers if flyer.free]
        if not starts_s:
            continue
        if conflict.start_s <= min(starts_s) + 1e-6:
            # One inside the margin is to come no closer. One inside the minimum is lost.
            here, there = (flyer.aircraft.trajectory.state_at(min(starts_s)) for flyer in flyers)
            scale = flyers[0].aircraft.trajectory.piece_at(conflict.start_s).scale
            start_nm, least_nm = apart_nm(here, there) / scale, conflict.least_distance_nm
            minimum_nm = after.minima.horizontal_nm - 1e-8
            if start_nm < minimum_nm or least_nm >= max(minimum_nm, start_nm - margin_nm / 4):
                continue
        yield Meeting(first, second, conflict.start_s, conflict.least_time_s, conflict.end_s)


def meetings_straight_on(after: Picture) -> Iterator[Meeting]:
    """The conflicts of straight, level flights that are in the air together, if they never left."""
    straight = [index for index, one in enumerate(after) if len(one.trajectory.rows) == 1]
    if not straight:
        return
    rows = np.array([after.aircraft[index].trajectory.rows[0] for index in straight])
    ends_s = np.array([after.aircraft[index].trajectory.end_s for index in straight])
    plain = (rows[:, CURVATURE] == 0) & (rows[:, CLIMB] == 0) & (rows[:, SCALE] == 1)
    together = (rows[:, START, None] < ends_s) & plain
    level = np.abs(rows[:, ALTITUDE, None] - rows[:, ALTITUDE]) < after.minima.vertical_ft - 1e-3
    i, j = np.nonzero(np.triu(together & together.T & level, 1))
    velocity = rows[:, SPEED] * np.exp(1j * rows[:, DIRECTION])
    start_s = np.maximum(rows[i, START], rows[j, START])
    here, there = (
        rows[k, X] + 1j * rows[k, Y] + velocity[k] * (start_s - rows[k, START]) for k in (i, j)
    )
    offset, closing = there - here, velocity[j] - velocity[i]
    ahead_s = np.maximum(-(offset * closing.conj()).real, 0) / (np.abs(closing) ** 2 + 1e-24)
    minimum_nm = after.minima.horizontal_nm - 1e-8
    lost = (np.abs(offset + closing * ahead_s) < minimum_nm) & (np.abs(offset) >= minimum_nm)
    for one, other, time_s in zip(i[lost], j[lost], (start_s + ahead_s)[lost], strict=True):
        yield Meeting(straight[one], straight[other], time_s, time_s, time_s)


def all_pairs(fleet: Fleet) -> Iterator[Meeting]:
    """Every pair that shares a level while both fly, on the rays along which they set off."""
    picture = fleet.picture
    lowest_ft, highest_ft = np.array([altitudes_ft(one) for one in picture]).T
    starts_s = np.array([flyer.start_s for flyer in fleet.flyers])
    near = lowest_ft[:, None] - highest_ft < picture.minima.vertical_ft - 1e-3
    near &= starts_s[:, None] < [one.trajectory.end_s for one in picture]
    for first, second in np.argwhere(np.triu(near & near.T, 1)).tolist():
        time_s = float(max(starts_s[first], starts_s[second]))
        yield Meeting(first, second, time_s, time_s, time_s)
