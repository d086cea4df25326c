"""Flies a ground track: the way from Python to the compiled loops that put time on it."""

import math
import struct
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace import kernels
from airspace.kernels.tables import (
    AIRSPEED,
    ALTITUDE,
    BAND_COLUMNS,
    FULL,
    PIECE_COLUMNS,
    START_SCALE,
    TRACK_COLUMNS,
    Pilot,
)
from airspace.paths import NEGLIGIBLE_NM, Pose, Segment
from airspace.surface import Globe, Surface
from airspace.trajectory import Piece, Trajectory
from airspace.units import Floats
from airspace.wind import CALM, Wind

Place = tuple[int, float]
"""The number of a track's segment, and the distance along it."""

TRACK_START: Place = (0, 0.0)
NO_BANDS = np.empty((0, BAND_COLUMNS))
# Most flights need no more pieces than this beyond one for each segment.
_SPARE_ROWS = 40
# Packing is twice as quick as NumPy's reading of a list.
_SEGMENT = struct.Struct(f"{START_SCALE}d")
_SCALES_AND_TARGET = struct.Struct(f"{TRACK_COLUMNS - START_SCALE}d")


class Target(NamedTuple):
    """What the pilot makes for on one leg."""

    altitude_ft: float
    speed_kt: float
    climb_rate_fpm: float
    acceleration_kt_s: float = 0.0
    """0 for the aircraft's usual one."""
    in_wind: bool = True
    cas_kt: float = 0.0
    mach: float = 0.0
    """Where one of these is not 0, it is held in the place of `speed_kt`."""
    from_ft: float = math.nan
    """Where a flight by type is forecast to begin the leg. Its stated rate holds from there on."""


class Conditions(NamedTuple):
    """What moves an aircraft besides its pilot's intent."""

    wind: Wind | None = None
    speed_error: float = 0.0
    """The share by which it flies faster than it means to."""
    climb_factor: float = 1.0


STILL_AIR = Conditions()


def lay_track(segments: Sequence[Segment], targets: Sequence[Target], surface: Surface) -> Floats:
    """The segments as a table, each with the map's scale and the target of its leg."""
    rows, packed_leg, target = bytearray(), None, b""
    for (x_nm, y_nm, direction), curvature, length_nm, leg, vectored in segments:
        if length_nm > NEGLIGIBLE_NM:
            if leg != packed_leg:
                packed_leg, target = leg, _SCALES_AND_TARGET.pack(1.0, 1.0, *targets[leg])
            rows += _SEGMENT.pack(x_nm, y_nm, direction, curvature, length_nm, leg, vectored)
            rows += target
    count = len(rows) // (_SEGMENT.size + _SCALES_AND_TARGET.size)
    track: Floats = np.ndarray((count, TRACK_COLUMNS), float, rows)
    if isinstance(surface, Globe):
        kernels.flying.fill_scales(track, surface.projection)
    return track


def segment_of(track: Floats, index: int) -> Segment:
    x_nm, y_nm, direction, curvature, length_nm, leg, vectored = track[index].tolist()[:START_SCALE]
    return Segment(Pose(x_nm, y_nm, direction), curvature, length_nm, int(leg), bool(vectored))


def room_for(pieces: int) -> Floats:
    return np.empty((pieces + _SPARE_ROWS, PIECE_COLUMNS))


def fly_on(
    out: Floats,
    count: int,
    track: Floats,
    place: Place,
    time_s: float,
    altitude_ft: float,
    speed_kt: float,
    pilot: Pilot,
    conditions: Conditions,
    until_s: float = math.inf,
) -> tuple[Floats, int]:
    """Adds pieces to the `count` rows of `out`. Gives it or a larger table, and the count."""
    wind = (conditions.wind or CALM).tables
    errors = conditions.speed_error, conditions.climb_factor
    while True:
        total = kernels.flying.fly(
            track, place, time_s, until_s, altitude_ft, speed_kt, pilot, wind, errors, out, count
        )
        if total != FULL:
            return out, total
        out = enlarged(out, count)


def flown_on(
    past: Floats,
    track: Floats,
    time_s: float,
    place: Place,
    altitude_ft: float,
    speed_kt: float,
    pilot: Pilot,
    conditions: Conditions,
    until_s: float = math.inf,
) -> Floats:
    """The pieces up to `time_s`, and from there on those that follow from the given state."""
    out = room_for(len(past))
    count = kernels.flying.keep_past(past, time_s, out)
    out, count = fly_on(
        out, count, track, place, time_s, altitude_ft, speed_kt, pilot, conditions, until_s
    )
    return out[:count]


def flown_again(
    before: Trajectory, track: Floats, entry_s: float, pilot: Pilot, conditions: Conditions
) -> Trajectory:
    """From the altitude and the speed with which another trajectory begins."""
    altitude_ft, speed_kt = before.rows.item(0, ALTITUDE), before.rows.item(0, AIRSPEED)
    return flown_from_entry(track, entry_s, altitude_ft, speed_kt, pilot, conditions)


def flown_from_entry(
    track: Floats,
    entry_s: float,
    altitude_ft: float,
    speed_kt: float,
    pilot: Pilot,
    conditions: Conditions,
) -> Trajectory:
    out, count = fly_on(
        room_for(len(track)),
        0,
        track,
        TRACK_START,
        entry_s,
        altitude_ft,
        speed_kt,
        pilot,
        conditions,
    )
    return Trajectory(out[:count])


def enlarged(table: Floats, count: int) -> Floats:
    """A table with more room, and the same first `count` rows."""
    larger = np.empty((2 * len(table) + 1, table.shape[1]))
    larger[:count] = table[:count]
    return larger


def fly(
    track: Sequence[Segment],
    *,
    time_s: float,
    altitude_ft: float,
    speed_kt: float,
    targets: Sequence[Target],
    acceleration_kt_s: float,
    surface: Surface,
    conditions: Conditions,
) -> list[Piece]:
    """Flies some segments from the given state, towards each leg's target."""
    table = lay_track(track, targets, surface)
    pilot = Pilot(math.nan, math.nan, math.nan, acceleration_kt_s, NO_BANDS)
    out, count = fly_on(
        room_for(len(table)),
        0,
        table,
        TRACK_START,
        time_s,
        altitude_ft,
        speed_kt,
        pilot,
        conditions,
    )
    return list(map(Piece._make, out[:count].tolist()))
