"""Moves a trajectory off its intent: to the side, or up and down for a while."""

import math
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import (
    ACCELERATION,
    AIRSPEED,
    AIRSPEED_RATE,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    X,
    Y,
)
from airspace.trajectory import Trajectory, positions
from airspace.units import Floats

# An aircraft at the very centre of its turn would stand still, and have no direction.
_LEAST_STRETCH = 1e-6


class Excursion(NamedTuple):
    """A time in which a flight climbs and descends otherwise than it is cleared to."""

    rates: tuple[tuple[float, float], ...]
    """From each of these times on, so many feet a second."""
    return_s: float = math.inf
    return_rate: float = 0.0
    """From `return_s` on it makes for the altitude that it should have, at this rate."""


def beside(trajectory: Trajectory, left_nm: float) -> Trajectory:
    """The parallel track, flown abeam of the first at every instant."""
    rows = trajectory.rows.copy()
    on_map_nm = left_nm * rows[:, SCALE]
    rows[:, X] -= on_map_nm * np.sin(rows[:, DIRECTION])
    rows[:, Y] += on_map_nm * np.cos(rows[:, DIRECTION])
    stretch = 1 - rows[:, CURVATURE] * on_map_nm
    rows[stretch < 0, DIRECTION] += math.pi
    stretch = np.abs(stretch).clip(_LEAST_STRETCH)
    rows[:, CURVATURE] /= stretch
    rows[:, SPEED] *= stretch
    rows[:, ACCELERATION] *= stretch
    return Trajectory(rows, trajectory.altitude_tolerance_ft)


def raised(trajectory: Trajectory, by_ft: float) -> Trajectory:
    """With no tolerance, since its altitudes are now meant to be the true ones."""
    rows = trajectory.rows.copy()
    rows[:, ALTITUDE] += by_ft
    return Trajectory(rows)


def with_excursion(trajectory: Trajectory, excursion: Excursion) -> Trajectory:
    """The same track and times. What the altitude would do to the speed is left out."""
    until_s = min(excursion.return_s, trajectory.end_s)
    rates = [(time_s, rate) for time_s, rate in excursion.rates if time_s < until_s]
    if not rates:
        return trajectory
    times_s = [time_s for time_s, _ in rates] + [until_s]
    altitudes_ft = [trajectory.state_at(times_s[0]).altitude_ft]
    for (time_s, rate), next_s in zip(rates, times_s[1:], strict=True):
        altitudes_ft.append(altitudes_ft[-1] + rate * (next_s - time_s))
    for time_s, altitude_ft in _way_back(trajectory, until_s, altitudes_ft[-1], excursion):
        times_s.append(time_s)
        altitudes_ft.append(altitude_ft)

    rows = _cut(trajectory.rows, times_s)
    away = (rows[:, START] >= times_s[0]) & (rows[:, START] < times_s[-1])
    away &= rows[:, END] > rows[:, START]
    start_ft, end_ft = (np.interp(rows[away, one], times_s, altitudes_ft) for one in (START, END))
    rows[away, ALTITUDE] = start_ft
    rows[away, CLIMB] = (end_ft - start_ft) / (rows[away, END] - rows[away, START])
    return Trajectory(rows, trajectory.altitude_tolerance_ft)


def _way_back(
    trajectory: Trajectory, time_s: float, altitude_ft: float, excursion: Excursion
) -> list[tuple[float, float]]:
    """Times and altitudes, until it meets the trajectory or that ends."""
    way = []
    while time_s < trajectory.end_s:
        piece = trajectory.piece_at(time_s)
        gap_ft = piece.state_at(time_s).altitude_ft - altitude_ft
        if not gap_ft:
            break
        rate = math.copysign(excursion.return_rate, gap_ft)
        closing = rate - piece.climb
        met_s = time_s + gap_ft / closing if closing * gap_ft > 0 else math.inf
        next_s = min(met_s, piece.end_s)
        time_s, altitude_ft = next_s, altitude_ft + rate * (next_s - time_s)
        way.append((time_s, altitude_ft))
        if time_s == met_s:
            break
    return way


def _cut(rows: Floats, times_s: list[float]) -> Floats:
    """The same motion, with a piece beginning at each of these times."""
    end_s = rows[-1, END]
    starts_s = np.union1d(rows[:, START], [one for one in times_s if rows[0, START] < one < end_s])
    cut = rows[rows[:, START].searchsorted(starts_s, side="right") - 1]
    elapsed_s = starts_s - cut[:, START]
    cut[:, X], cut[:, Y], cut[:, ALTITUDE] = positions(cut, starts_s)
    along_nm = (cut[:, SPEED] + cut[:, ACCELERATION] * elapsed_s / 2) * elapsed_s
    cut[:, DIRECTION] += cut[:, CURVATURE] * along_nm
    for value, rate in ((SPEED, ACCELERATION), (SCALE, SCALE_RATE), (AIRSPEED, AIRSPEED_RATE)):
        cut[:, value] += cut[:, rate] * elapsed_s
    cut[:, START], cut[:, END] = starts_s, np.append(starts_s[1:], end_s)
    return cut
