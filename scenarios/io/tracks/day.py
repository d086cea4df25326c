"""All the tracks of a file in one array, so that each step works on all of them at once.

A row is a report. Those of one track stand together, in order of time.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyproj
from numpy.typing import NDArray

from airspace.units import METRES_PER_NM, SECONDS_PER_HOUR, Floats

TIME, LAT, LON, ALTITUDE, SPEED, LABEL, TRACK = range(7)
"""The columns. LABEL is an index into a list of labels, and TRACK rises from track to track."""
POSITION = slice(LAT, LON + 1)

EARTH_RADIUS_NM = 3440.07
GEOD = pyproj.Geod(ellps="WGS84")

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Label(NamedTuple):
    """Whose a track is."""

    callsign: str
    aircraft: str
    type: str


def joined(day: Floats) -> Mask:
    """For each step from a row to the next, whether it stays within one track."""
    return np.asarray(day[1:, TRACK] == day[:-1, TRACK])


def ends(day: Floats) -> tuple[Indices, Indices]:
    """The first and the last row of each track."""
    firsts = np.flatnonzero(np.diff(day[:, TRACK], prepend=-1))
    return firsts, np.append(firsts[1:], len(day))[: len(firsts)] - 1


def spread(day: Floats, values: NDArray[np.generic]) -> Floats:
    """A value for each track, repeated for each of its rows."""
    firsts, lasts = ends(day)
    return np.repeat(values, lasts - firsts + 1).astype(float)


def mean_of_track(day: Floats, values: Floats) -> Floats:
    """For each row, the mean of the values of its track's rows."""
    firsts, lasts = ends(day)
    return spread(day, np.add.reduceat(values, firsts) / (lasts - firsts + 1))


def each_track(day: Floats) -> Iterator[Floats]:
    for first, last in zip(*ends(day), strict=True):
        yield day[first : last + 1]


def cut(day: Floats, steps: Mask) -> Floats:
    """The tracks with these steps taken out, so that another track begins after each."""
    parted = day.copy()
    parted[:1, TRACK] = 0
    parted[1:, TRACK] = np.cumsum(steps | ~joined(day))
    return parted


def durations_s(day: Floats) -> Floats:
    firsts, lasts = ends(day)
    return np.asarray(day[lasts, TIME] - day[firsts, TIME])


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run of true values begins, and the index just after it."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def covered(size: int, starts: Indices, stops: Indices) -> Mask:
    """A mask that is true from each start up to its stop."""
    depth = np.bincount(starts, minlength=size + 1) - np.bincount(stops, minlength=size + 1)
    return np.asarray(np.cumsum(depth)[:size] > 0)


def on_sphere_nm(day: Floats) -> Floats:
    """Each position as a point in space, where there is no antimeridian and no pole."""
    lat, lon = np.radians(day[:, POSITION].T)
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.asarray(EARTH_RADIUS_NM * np.column_stack(axes))


def steps_nm(day: Floats) -> Floats:
    """The distance from each row to the next."""
    metres = GEOD.inv(day[:-1, LON], day[:-1, LAT], day[1:, LON], day[1:, LAT])[2]
    return np.asarray(metres / METRES_PER_NM)


def paces_kt(day: Floats) -> Floats:
    """The speed from each row to the next, or 0 from one track to another."""
    steps_s = np.where(joined(day), np.diff(day[:, TIME]), np.inf)
    return np.asarray(steps_nm(day) / steps_s * SECONDS_PER_HOUR)


def between(before: Floats, after: Floats, shares: Floats) -> Floats:
    """The reports that lie these shares of the way from some to others, along geodesics."""
    found = before + (after - before) * shares[:, np.newaxis]
    azimuths_deg, _, metres = GEOD.inv(before[:, LON], before[:, LAT], after[:, LON], after[:, LAT])
    lon, lat, _ = GEOD.fwd(before[:, LON], before[:, LAT], azimuths_deg, metres * shares)
    found[:, POSITION] = np.column_stack([lat, lon]).round(8)
    found[:, [TIME, ALTITUDE]] = found[:, [TIME, ALTITUDE]].round(3)
    return np.asarray(found)
