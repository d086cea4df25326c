"""Finds collisions and near collisions, on true altitudes."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from airspace.aircraft.deviations import raised
from airspace.separation import Minima, SeparationSearch, all_encounters
from airspace.trajectory import Trajectory
from airspace.units import METRES_PER_FOOT, METRES_PER_NM

NEAR_COLLISION = Minima(500 * METRES_PER_FOOT / METRES_PER_NM, 100.0)

_ANY_HEIGHT_FT = 1e9
# For so long, two aircraft keep their headings and move in straight lines.
_STEP_S = 0.5

Span = tuple[float, float]


class CloseCalls(NamedTuple):
    """Pairs of trajectories, by index."""

    near_collisions: frozenset[tuple[int, int]] = frozenset()
    collisions: frozenset[tuple[int, int]] = frozenset()


def reach(box: Minima) -> Minima:
    """Two aircraft that keep one of these distances have no close call."""
    return Minima(
        max(NEAR_COLLISION.horizontal_nm, math.sqrt(2) * box.horizontal_nm),
        max(NEAR_COLLISION.vertical_ft, box.vertical_ft),
    )


def close_calls(
    indicated: Sequence[Trajectory], altimetry_errors_ft: Sequence[float], box: Minima
) -> CloseCalls:
    """`box` is the side of an aircraft's square footprint, and its height."""
    true = list(map(raised, indicated, altimetry_errors_ft))
    near, collided = set(), set()
    for pair in {(met.first, met.second) for met in all_encounters(true, reach(box))}:
        first, second = (true[index] for index in pair)
        if SeparationSearch([first, second]).encounters(NEAR_COLLISION):
            near.add(pair)
        if any(_overlaps(first, second, box)):
            collided.add(pair)
    return CloseCalls(frozenset(near), frozenset(collided))


def overlap_spans(first: Trajectory, second: Trajectory, box_nm: float) -> list[Span]:
    """When two square footprints, each turned to its heading, overlap at whatever altitudes."""
    spans: list[Span] = []
    for start_s, end_s in _overlaps(first, second, Minima(box_nm, _ANY_HEIGHT_FT)):
        joins = bool(spans) and spans[-1][1] == start_s
        spans.append((spans.pop()[0] if joins else start_s, end_s))
    return spans


def _overlaps(first: Trajectory, second: Trajectory, box: Minima) -> Iterator[Span]:
    corners_may_touch = Minima(math.sqrt(2) * box.horizontal_nm, box.vertical_ft)
    for met in SeparationSearch([first, second]).encounters(corners_may_touch):
        steps = max(1, math.ceil((met.end_s - met.start_s) / _STEP_S))
        for step in pairwise(np.linspace(met.start_s, met.end_s, steps + 1).tolist()):
            if span := _overlap_within(first, second, box.horizontal_nm, *step):
                yield span


def _overlap_within(
    first: Trajectory, second: Trajectory, box_nm: float, start_s: float, end_s: float
) -> Span | None:
    """Two squares overlap while their shadows do on the directions of all their sides."""
    middle_s = (start_s + end_s) / 2
    pieces = first.piece_at(middle_s), second.piece_at(middle_s)
    one, other = (piece.direction + piece.curvature * piece.along_nm(middle_s) for piece in pieces)
    apart = (1 + abs(math.cos(one - other)) + abs(math.sin(one - other))) * box_nm / 2
    apart *= pieces[0].scale + pieces[0].scale_rate * (middle_s - pieces[0].start_s)
    times_s = start_s, end_s
    east, north, _ = np.subtract(first.positions(times_s), second.positions(times_s))
    since_s, until_s = start_s, end_s
    for side in (one, one + math.pi / 2, other, other + math.pi / 2):
        before, after = (east * math.cos(side) + north * math.sin(side)).tolist()
        if before == after:
            if abs(before) >= apart:
                return None
            continue
        per_nm_s = (end_s - start_s) / (after - before)
        touches_s = [start_s + (edge - before) * per_nm_s for edge in (-apart, apart)]
        since_s, until_s = max(since_s, min(touches_s)), min(until_s, max(touches_s))
    return (since_s, until_s) if since_s < until_s else None
