"""Trajectories as points that straight lines can join, for drawing and for other tools."""

import math
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import (
    ACCELERATION,
    AIRSPEED,
    AIRSPEED_RATE,
    CURVATURE,
    END,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
)
from airspace.trajectory import Trajectory, positions
from airspace.units import SECONDS_PER_HOUR, Floats

TOLERANCE_NM = 0.002
"""How far a steady motion from point to point may stray from the trajectory, at any instant."""

_JUMP_FT = 0.5


class Polyline(NamedTuple):
    """Where a level changes in an instant, two points have the same time."""

    time_s: Floats
    x_nm: Floats
    y_nm: Floats
    altitude_ft: Floats
    ground_speed_kt: Floats
    scale: Floats
    airspeed_kt: Floats

    @property
    def points(self) -> Floats:
        return np.column_stack([self.x_nm, self.y_nm])


def polyline(
    trajectory: Trajectory, longest_nm: float = math.inf, jump_kt: float = math.inf
) -> Polyline:
    """Two points also have the same time where a speed changes by over `jump_kt` in an instant."""
    rows = trajectory.rows
    duration_s = rows[:, END] - rows[:, START]
    top_speed = rows[:, SPEED] + np.maximum(rows[:, ACCELERATION], 0) * duration_s
    acceleration = np.abs(rows[:, ACCELERATION]) + top_speed**2 * np.abs(rows[:, CURVATURE])
    # Over a time h, a motion strays from its chord by at most acceleration * h² / 8.
    per_second = np.maximum(np.sqrt(acceleration / (8 * TOLERANCE_NM)), top_speed / longest_nm)
    steps = np.maximum(1, np.ceil(duration_s * per_second)).astype(np.intp)

    piece = np.repeat(np.arange(len(rows)), steps + 1)
    ends = np.cumsum(steps + 1) - 1
    step = np.arange(len(piece)) - (ends - steps)[piece]
    rows = rows[piece]
    elapsed_s = duration_s[piece] * step / steps[piece]
    time_s = rows[:, START] + elapsed_s
    time_s[ends] = rows[ends, END]
    scale = rows[:, SCALE] + rows[:, SCALE_RATE] * elapsed_s
    speed_kt = (rows[:, SPEED] + rows[:, ACCELERATION] * elapsed_s) / scale * SECONDS_PER_HOUR
    airspeed_kt = rows[:, AIRSPEED] + rows[:, AIRSPEED_RATE] * elapsed_s
    line = Polyline(time_s, *positions(rows, time_s), speed_kt, scale, airspeed_kt)

    joints = ends[:-1]
    kept = np.ones(len(piece), dtype=bool)
    kept[joints] = np.abs(np.diff(line.altitude_ft)[joints]) > _JUMP_FT
    for column in (speed_kt, airspeed_kt):
        kept[joints] |= np.abs(np.diff(column)[joints]) > jump_kt
    return Polyline(*(column[kept] for column in line))
