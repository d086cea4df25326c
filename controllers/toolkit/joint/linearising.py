"""States the sides of pairs from real trajectories, so that the model is exact at one plan."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from airspace import Trajectory
from airspace.units import Floats
from controllers import Conflict
from controllers.geometry import Vectors
from controllers.toolkit.joint.model import cone_normals

# Below this cosine between a pair's position and velocity, it is at its closest approach.
_ABEAM = 0.02
_NOTHING_NM = 1e-3
_MOMENT_S = 0.5


class Response(NamedTuple):
    """How an aircraft's trajectory answers to a small change of its plan."""

    factor: complex
    """The u with which it flies now."""
    nudges: list[tuple[complex, Trajectory, Trajectory]]
    """A change of u, with the trajectories before and after. Two changes are at right angles."""


def sides_of(
    meetings: Sequence[Conflict], distances_nm: Floats, responses: Mapping[str, Response]
) -> tuple[Vectors, Floats]:
    """The normals and offsets with which pairs keep these distances when they are closest."""
    times_s = np.array([_closest_s(met) for met in meetings])
    places, velocities, factors = np.zeros((3, len(meetings), 2), complex)
    # By meeting, member and nudge: how far it moves the aircraft, and its direction in u.
    levers, nudged = np.zeros((2, len(meetings), 2, 2), complex)
    roles: dict[Trajectory, list[tuple[int, int]]] = defaultdict(list)
    for at, met in enumerate(meetings):
        roles[met.first.trajectory].append((at, 0))
        roles[met.second.trajectory].append((at, 1))
    for trajectory, own in roles.items():
        rows, members = np.transpose(own)
        before, now, after = _places(trajectory, times_s[rows] + _MOMENT_S * np.c_[-1:2])
        places[rows, members], velocities[rows, members] = now, (after - before) / (2 * _MOMENT_S)
        met = meetings[rows[0]]
        if response := responses.get((met.second if members[0] else met.first).callsign):
            factors[rows, members] = response.factor
            for part, (change, old, new) in enumerate(response.nudges):
                moved = _places(new, times_s[rows]) - _places(old, times_s[rows])
                levers[rows, members, part] = (1 - 2 * members) * moved / abs(change)
                nudged[rows, members, part] = change / abs(change)

    apart = places[:, 0] - places[:, 1]
    scales = [met.first.trajectory.piece_at(met.least_time_s).scale for met in meetings]
    distances_nm = distances_nm * scales
    starts_s = [max(met.first.responds_at_s, met.second.responds_at_s) for met in meetings]
    directions = _directions(apart, velocities, times_s - starts_s, distances_nm).conj()
    normals = ((directions[:, :, None, None] * levers[:, None]).real * nudged[:, None]).sum(axis=3)
    offsets = distances_nm[:, None] - (directions * apart[:, None]).real
    offsets += (normals.conj() * factors[:, None]).real.sum(axis=2)
    sizes_nm = np.abs(levers).max(axis=(1, 2)).clip(1)[:, None]
    return normals / sizes_nm[:, None], offsets / sizes_nm


def _directions(
    apart: Vectors, velocities: Vectors, flown_s: Floats, distances_nm: Floats
) -> Vectors:
    """For each pair, the two directions in which the first could be clear of the second."""
    closing = velocities[:, 0] - velocities[:, 1]
    distinct = np.abs(apart) > _NOTHING_NM
    outwards = np.exp(1j * np.angle(np.where(distinct, apart, velocities[:, 0])))
    # Turns and delays are allowed for by tracing the last part of each track back in a line.
    at_start = apart - closing * flown_s
    directions = cone_normals(at_start, distances_nm)
    # If a level or an exit parts them before they pass, they need only be apart until then.
    passing = np.abs((outwards.conj() * closing).real) <= _ABEAM * np.abs(closing)
    parted = np.flatnonzero(distinct & ~passing)
    nearer = (directions.conj() * apart[:, None]).real.argmax(axis=1)
    directions[parted, nearer[parted]] = outwards[parted]
    side_by_side = np.abs(at_start) <= distances_nm
    directions[side_by_side] = np.outer(outwards[side_by_side], (1, -1))
    return directions


def _closest_s(met: Conflict) -> float:
    """Just short of an exit, so that a nudged aircraft is still flying."""
    exit_s = min(met.first.trajectory.end_s, met.second.trajectory.end_s)
    return min(met.least_time_s, exit_s - 2 * _MOMENT_S)


def _places(trajectory: Trajectory, times_s: Floats) -> Vectors:
    x_nm, y_nm, _ = trajectory.positions(times_s.ravel())
    return np.asarray(x_nm + 1j * y_nm).reshape(times_s.shape)
