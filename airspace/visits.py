"""When a trajectory passes from one sector into another."""

from typing import NamedTuple

import numpy as np
import shapely

from airspace.sectors import WHOLE_AIRSPACE, Airspace
from airspace.trajectory import (
    ACCELERATION,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    SPEED,
    START,
    Trajectory,
    X,
    Y,
    positions,
)
from airspace.units import Floats

# Sectors drawn apart leave slivers between them. The last owner keeps an aircraft across one.
_SLIVER_S = 10.0
_SAME_INSTANT_S = 1e-6


class Visit(NamedTuple):
    """From `start_s` the aircraft belongs to this sector, or to none."""

    start_s: float
    sector: str | None


def visits(
    airspace: Airspace, trajectory: Trajectory, from_s: float, owner: str | None = None
) -> list[Visit]:
    """The owners of a trajectory from `from_s` on. On a boundary, `owner` stays the owner."""
    if airspace.undivided:
        return [Visit(from_s, WHOLE_AIRSPACE)]
    rows = trajectory.rows[trajectory.rows[:, END] > from_s]
    if not len(rows):
        return [Visit(from_s, owner)]
    cuts = np.unique(
        np.concatenate([rows[:, START], _sideways(airspace, rows), _vertical(airspace, rows)])
    )
    cuts = cuts[(cuts > from_s + _SAME_INSTANT_S) & (cuts < trajectory.end_s - _SAME_INSTANT_S)]
    cuts = cuts[np.diff(cuts, prepend=-np.inf) > _SAME_INSTANT_S]
    times = np.concatenate([[from_s], cuts, [trajectory.end_s]])
    claimants = airspace.claimants(*trajectory.positions((times[:-1] + times[1:]) / 2))

    found = [Visit(-np.inf, owner)]
    for start_s, claims in zip(times.tolist(), claimants, strict=False):
        last = found[-1]
        if (
            claims
            and last.sector is None
            and len(found) > 1
            and start_s - last.start_s <= _SLIVER_S
        ):
            found.pop()
        sector = found[-1].sector if found[-1].sector in claims else next(iter(claims), None)
        if sector != found[-1].sector:
            found.append(Visit(start_s, sector))
    changes = found[1:]
    return changes if changes and changes[0].start_s == from_s else [Visit(from_s, owner), *changes]


def _vertical(airspace: Airspace, rows: Floats) -> Floats:
    """The times at which pieces pass any floor or ceiling."""
    rows = rows[rows[:, CLIMB] != 0, :, None]
    times = rows[:, START] + (airspace.limits_ft - rows[:, ALTITUDE]) / rows[:, CLIMB]
    return np.asarray(times[(times > rows[:, START]) & (times < rows[:, END])])


def _sideways(airspace: Airspace, rows: Floats) -> Floats:
    """The times at which pieces cross an edge, or pass a corner within a boundary's width."""
    width_nm = airspace.boundary_width_nm
    duration_s = rows[:, END] - rows[:, START]
    length_nm = (rows[:, SPEED] + rows[:, ACCELERATION] * duration_s / 2) * duration_s
    end_x, end_y, _ = positions(rows, rows[:, END])
    pad_nm = np.minimum(np.abs(rows[:, CURVATURE]) * length_nm**2 / 8, length_nm) + width_nm
    piece, edge = airspace.edge_index.query(
        shapely.box(
            np.minimum(rows[:, X], end_x) - pad_nm,
            np.minimum(rows[:, Y], end_y) - pad_nm,
            np.maximum(rows[:, X], end_x) + pad_nm,
            np.maximum(rows[:, Y], end_y) + pad_nm,
        )
    )
    rows, edges, length_nm = rows[piece], airspace.edges[edge], length_nm[piece]

    # As complex numbers in the piece's own frame, it is the curve κ|z|² - 2 Im z = 0.
    curvature = rows[:, CURVATURE]
    origin, unturn = rows[:, X] + 1j * rows[:, Y], np.exp(-1j * rows[:, DIRECTION])
    corner = (edges[:, 0] + 1j * edges[:, 1] - origin) * unturn
    span = (edges[:, 2] + 1j * edges[:, 3] - origin) * unturn - corner
    square = curvature * np.abs(span) ** 2
    half_linear = curvature * (corner * span.conj()).real - span.imag
    constant = curvature * np.abs(corner) ** 2 - 2 * corner.imag
    with np.errstate(divide="ignore", invalid="ignore"):
        root = -half_linear - np.copysign(np.sqrt(half_linear**2 - square * constant), half_linear)
        at_corner = np.where(np.abs(constant) <= 2 * width_nm, 0.0, np.nan)
        share = np.array([constant / root, root / square, at_corner])
        met = corner + np.where((share >= 0) & (share <= 1), share, np.nan) * span
        bend = np.abs(curvature)
        angle = np.arctan2(bend * met.real, 1 - curvature * met.imag) % (2 * np.pi)
        along_nm = np.where(bend > 0, angle / bend, met.real)
        speed = rows[:, SPEED]
        final_speed = np.sqrt(speed**2 + 2 * rows[:, ACCELERATION] * along_nm)
        times = rows[:, START] + 2 * along_nm / (speed + final_speed)
    return np.asarray(times[(along_nm > 0) & (along_nm < length_nm)])
