"""What surveillance makes of a flight: its sightings, and its belief from the latest on.

A table of errors has a row for each scan since the entry, or one row for all: NM along the map's
axes, and feet.
"""

import math

from airspace.compiling import kernel, step
from airspace.kernels.flying import fly_track
from airspace.kernels.steps.memory import address_of, table_at
from airspace.kernels.steps.pieces import altitude_at, copy_pieces, piece_at, position
from airspace.kernels.steps.tracks import place_abeam, place_at, point_on
from airspace.kernels.tables import (
    AIRSPEED,
    AIRSPEED_RATE,
    ALTITUDE,
    BAND_COLUMNS,
    BANDS,
    BANDS_AT,
    CLIMB,
    DIRECTION,
    END,
    ENTRY_KT,
    ERRORS_AT,
    FULL,
    LEG,
    PIECE_COLUMNS,
    PIECES,
    PILOT,
    PLANNED_KT,
    ROWS_AT,
    SCALE,
    SCANS,
    SEGMENTS,
    SPEED,
    START,
    TRACK_AT,
    TRACK_COLUMNS,
    TRACK_LEG,
    Column,
    IndexTable,
    Pilot,
    Table,
    WindTables,
    X,
    Y,
)


@step
def _sighted(piece: Column, time: float, error: Column) -> tuple[float, float, float]:
    x, y = position(piece, time - piece[START])
    altitude = altitude_at(piece, time)
    if piece[CLIMB]:
        # A tracker puts a level aircraft on its level, and knows which two a climb is between.
        floor = math.floor((altitude + math.copysign(1e-6, piece[CLIMB])) / 1000) * 1000.0
        altitude = min(max(altitude + error[2], floor), floor + 1000)
    return x + error[0], y + error[1], altitude


@step
def _sight(
    rows: Table, track: Table, time: float, errors: Table, scan_s: float
) -> tuple[tuple[int, float], tuple[float, float], tuple[float, float]]:
    """What surveillance gives of a flight, with the error of the scan under way.

    That is the nearest place on its track, the offset from there, its altitude and its speed.
    """
    piece = rows[piece_at(rows, time)]
    scan = int(time // scan_s - rows[0, START] // scan_s)
    x, y, altitude = _sighted(piece, time, errors[min(scan, len(errors) - 1)])
    index, along = place_at(rows, track, time)
    index, along = place_abeam(track, index, along, x, y)
    own_x, own_y = point_on(track[index], along)
    speed_kt = piece[AIRSPEED] + piece[AIRSPEED_RATE] * (time - piece[START])
    return (index, along), (x - own_x, y - own_y), (altitude, speed_kt)


@kernel
def sight(
    rows: Table, track: Table, time: float, errors: Table, scan_s: float
) -> tuple[tuple[int, float], tuple[float, float], tuple[float, float]]:
    return _sight(rows, track, time, errors, scan_s)


@kernel
def fill_dossier(
    rows: Table, track: Table, errors: Table, pilot: Pilot, entry_kt: float, dossier: Column
) -> None:
    dossier[ROWS_AT], dossier[PIECES] = address_of(rows), len(rows)
    dossier[TRACK_AT], dossier[SEGMENTS] = address_of(track), len(track)
    dossier[ERRORS_AT], dossier[SCANS] = address_of(errors), len(errors)
    dossier[BANDS_AT], dossier[BANDS] = address_of(pilot.bands), len(pilot.bands)
    dossier[ENTRY_KT], its = entry_kt, dossier[PILOT:]
    its[0], its[1], its[2], its[3], _, its[4], its[5], its[6], its[7], its[8], its[9] = pilot


@step
def _pilot_in(dossier: Column) -> Pilot:
    bands = table_at(int(dossier[BANDS_AT]), int(dossier[BANDS]), BAND_COLUMNS)
    its = dossier[PILOT:]
    return Pilot(
        its[0], its[1], its[2], its[3], bands, its[4], its[5], its[6], its[7], its[8], its[9]
    )


@kernel
def predict_all(
    dossiers: Table,
    now: float,
    until: float,
    scan_s: float,
    forecast: WindTables,
    out: Table,
    spans: IndexTable,
    speeds_kt: Column,
) -> int:
    """Flies each flight on from its sighting, and notes where its pieces are.

    `speeds_kt` gets its cleared speed, which is negative if it has yet to enter.
    """
    count = 0
    for one in range(len(dossiers)):
        dossier, first = dossiers[one], count
        rows = table_at(int(dossier[ROWS_AT]), int(dossier[PIECES]), PIECE_COLUMNS)
        track = table_at(int(dossier[TRACK_AT]), int(dossier[SEGMENTS]), TRACK_COLUMNS)
        pilot = _pilot_in(dossier)
        if dossier[SCANS]:
            errors = table_at(int(dossier[ERRORS_AT]), int(dossier[SCANS]), 3)
            place, offset, state = _sight(rows, track, now, errors, scan_s)
            exact = 0.0, 1.0
            count = fly_track(
                track, place, offset, now, until, state, pilot, forecast, exact, out, count
            )
        else:
            count = copy_pieces(rows, now, until, out, count)
        if count == FULL:
            return FULL
        spans[one, 0], spans[one, 1] = first, count
        speeds_kt[one] = dossier[ENTRY_KT] if math.isnan(pilot.speed_kt) else pilot.speed_kt
        if now < rows[0, START]:
            speeds_kt[one] *= -1
        elif math.isnan(pilot.speed_kt):
            for segment in range(len(track)):
                if track[segment, TRACK_LEG] == out[first, LEG]:
                    speeds_kt[one] = track[segment, PLANNED_KT]
                    break
    return count


@kernel
def join_sightings(rows: Table, now: float, errors: Table, scan_s: float, out: Table) -> int:
    """Straight pieces from the entry through each scan's sighting to that of `now`.

    `out` has a row for each scan since the entry.
    """
    # The point of entry is in the flight plan.
    time, x, y, altitude = rows[0, START], rows[0, X], rows[0, Y], rows[0, ALTITUDE]
    first_scan = time // scan_s
    count = 0
    for scan in range(1, len(out) + 1):
        until = min((first_scan + scan) * scan_s, now)
        if until <= time:
            continue
        flown = rows[piece_at(rows, until)]
        error = errors[min(int(until // scan_s - first_scan), len(errors) - 1)]
        next_x, next_y, next_altitude = _sighted(flown, until, error)
        piece = out[count]
        count += 1
        for column in range(PIECE_COLUMNS):
            piece[column] = 0.0
        piece[START], piece[END], piece[X], piece[Y] = time, until, x, y
        piece[DIRECTION] = math.atan2(next_y - y, next_x - x)
        piece[SPEED] = math.hypot(next_x - x, next_y - y) / (until - time)
        piece[ALTITUDE], piece[CLIMB] = altitude, (next_altitude - altitude) / (until - time)
        # Unrounded, the scale would tell where the aircraft really was.
        piece[SCALE] = math.floor(flown[SCALE] * 1e4 + 0.5) / 1e4
        piece[AIRSPEED] = flown[AIRSPEED] + flown[AIRSPEED_RATE] * (until - flown[START])
        piece[LEG] = flown[LEG]
        time, x, y, altitude = until, next_x, next_y, next_altitude
    return count
