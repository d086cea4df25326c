"""Trajectories as the page holds them: few points, in whole steps. scripts/track.js reads them."""

import base64
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from airspace.trajectory import Trajectory
from airspace.units import Floats, Ints
from simulator.output.polylines import Polyline, polyline


class Precision(NamedTuple):
    """How far the page may be from the exact trajectories, at any instant."""

    most_pieces: float
    """It serves for a run whose trajectories have up to so many."""
    within_nm: float
    within_kt: float
    thinned_nm: float
    """The part of `within_nm` that thinning may take. Rounding and the polyline take the rest."""
    steps_per_nm: int
    steps_per_s: int


PRECISIONS = (
    Precision(100_000, 0.003, 0.5, 0.0005, 10_000, 1000),
    Precision(np.inf, 0.05, 3.0, 0.03, 100, 10),
)
# Whether a pair shares a level turns on a few feet, so altitudes are never coarse.
_THINNED_FT = 0.4
_STEPS_PER_KT = 2
_STEPS_PER_SCALE = 10_000
_TRACKS_AT_ONCE = 500


def precision_for(trajectories: Sequence[Trajectory]) -> Precision:
    pieces = sum(len(one.rows) for one in trajectories)
    return next(one for one in PRECISIONS if pieces <= one.most_pieces)


def packed_tracks(trajectories: Sequence[Trajectory], precision: Precision) -> dict[str, Any]:
    """Each value is the difference from the one before, which takes few digits."""
    per_nm, spare_kt = precision.steps_per_nm, precision.within_kt - 0.5 / _STEPS_PER_KT
    steps = precision.steps_per_s, per_nm, per_nm, 1, _STEPS_PER_KT, _STEPS_PER_SCALE, _STEPS_PER_KT
    counts, parts = [], [np.empty((len(Polyline._fields), 0))]
    for first in range(0, len(trajectories), _TRACKS_AT_ONCE):
        lines = [_line(one, spare_kt) for one in trajectories[first : first + _TRACKS_AT_ONCE]]
        points, ends = np.hstack(lines), np.cumsum([line.shape[1] for line in lines])
        kept = _thinned(points, ends, precision.thinned_nm, spare_kt / 2)
        counts += np.diff(kept.searchsorted(ends), prepend=0).tolist()
        parts.append(points[:, kept])
    whole = np.rint(np.hstack(parts).T * steps).astype(np.int64).T
    changes = [packed(_byte_planes(column)) for column in np.diff(whole, prepend=0)]
    return {"counts": counts, "steps": steps, "changes": changes}


def packed(content: bytes) -> str:
    """Compressed, in letters and digits that are safe anywhere in a page."""
    return base64.b64encode(zlib.compress(content)).decode()


def _byte_planes(values: Ints) -> bytes:
    """All the lowest bytes, then all the next, while any is used. The sign is the lowest bit."""
    unsigned = (2 * np.abs(values) + (values < 0)).astype("<u8")
    width = (int(unsigned.max(initial=0)).bit_length() + 7) // 8
    return bytes(unsigned.view(np.uint8).reshape(-1, 8).T[:width].tobytes())


def _line(trajectory: Trajectory, spare_kt: float) -> Floats:
    if not trajectory.altitude_tolerance_ft:
        return np.array(polyline(trajectory, jump_kt=spare_kt / 2))
    # A recording's speeds jitter, so the page takes them from its positions.
    line = polyline(trajectory)
    none = np.zeros_like(line.time_s)
    return np.array(line._replace(ground_speed_kt=none, airspeed_kt=none))


def _thinned(points: Floats, ends: Ints, within_nm: float, within_kt: float) -> Ints:
    """The points to keep, by Douglas and Peucker's splitting, but measured at equal times."""
    kept = np.zeros(points.shape[1], dtype=bool)
    kept[0] = kept[ends - 1] = kept[ends[:-1]] = True
    doubtful = np.flatnonzero(~kept)
    while len(doubtful):
        anchors = np.flatnonzero(kept)
        gap = anchors.searchsorted(doubtful)
        start, end, here = points[:, anchors[gap - 1]], points[:, anchors[gap]], points[:, doubtful]
        share = (here[0] - start[0]) / np.maximum(end[0] - start[0], 1e-9)
        off = Polyline(*np.abs(start + share * (end - start) - here))
        error = np.maximum.reduce(
            [
                np.hypot(off.x_nm, off.y_nm) / within_nm,
                off.altitude_ft / _THINNED_FT,
                np.maximum(off.ground_speed_kt, off.airspeed_kt) / within_kt,
                off.scale * _STEPS_PER_SCALE / 2,
            ]
        )
        firsts = np.flatnonzero(np.diff(gap, prepend=0))
        worst = np.maximum.reduceat(error, firsts).repeat(np.diff(firsts, append=len(gap)))
        splits = (worst > 1) & (error == worst)
        kept[doubtful[splits]] = True
        doubtful = doubtful[(worst > 1) & ~splits]
    return np.flatnonzero(kept)
