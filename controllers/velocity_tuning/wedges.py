"""From infeasible regions to wedges (section 3.4), and from wedges to constraints (4.2).

Body a passes a region before body b if it reaches each of its states first:
start_a + σ_a / v_a ≤ start_b + σ_b / v_b. For bodies that start together this bounds the speed
ratio by the tangent from the origin. For others each corner of the region gives one line in the
paces 1 / v.
"""

from typing import NamedTuple

import numpy as np
import shapely

from airspace import Minima
from airspace.units import Bools, Floats, Ints
from controllers.units import SECONDS_PER_HOUR
from controllers.velocity_tuning.legs import Bodies, always_level
from controllers.velocity_tuning.problem import Problem, connected
from controllers.velocity_tuning.state_space import Regions

# Exactly the minimum is separated, and the monitor forgives five times this much rounding.
_ROUNDING_NM = 2e-9
# Keeps a plan on the far side of the minimum, wherever there is room for that.
_PADDING_NM = 1e-7
# Stands in for no distance at all, so that every slope is finite.
_NOTHING_NM = 1e-10
_SIDES = 512
_COARSE_SIDES = 24
_BATCH = 512


class Crossings(NamedTuple):
    """A problem, with the geometry that it came from."""

    bodies: Bodies
    problem: Problem
    regions: Regions
    crossing: Ints
    """For each region, the number of the crossing that it is part of."""
    cautious: Bools
    """By number, the crossings that a climb or descent may make harmless at some speeds."""


class _Lines(NamedTuple):
    region: Ints
    wedge: Ints
    slope: Floats
    offset: Floats


def near_regions(bodies: Bodies, minima: Minima) -> Regions:
    """The infeasible regions of all pairs of which at least one has a choice of speed."""
    first, second = bodies.near_legs(minima.horizontal_nm, minima.vertical_ft)
    radius_nm = minima.horizontal_nm - _ROUNDING_NM + first.error_nm + second.error_nm
    regions = Regions(first, second, radius_nm * (first.scale + second.scale) / 2)
    free = bodies.low_kt < bodies.high_kt
    return _not_empty(regions.take(free[first.body] | free[second.body]))


def no_nearer_than_at_start(bodies: Bodies, regions: Regions, minima: Minima) -> Regions:
    """A pair that starts separated, but inside a margin, is only asked to come no closer."""
    first, second = regions.first, regions.second
    pairs, pair = np.unique(regions.pairs, axis=0, return_inverse=True)
    start_nm = np.array([bodies.start_distance_nm(*both) for both in pairs.tolist()])[pair]
    in_loss = start_nm < (minima.horizontal_nm - _ROUNDING_NM) * (first.scale + second.scale) / 2
    most_nm = np.where(in_loss, np.inf, start_nm - _ROUNDING_NM)
    return regions._replace(radius_nm=np.minimum(regions.radius_nm, most_nm))


def find_crossings(bodies: Bodies, regions: Regions, minima: Minima) -> Crossings:
    """Joins the regions that no speeds can pass between, and finds the wedges of each whole."""
    regions = _not_empty(regions)
    pairs = regions.pairs
    together = bodies.start_s[pairs[:, 0]] == bodies.start_s[pairs[:, 1]]
    staggered = np.flatnonzero(~together)
    parts = [_tangents(regions, np.flatnonzero(together))] + [
        _corner_lines(bodies, regions, staggered[begin : begin + _BATCH])
        for begin in range(0, len(staggered), _BATCH)
    ]
    lines = _Lines._make(map(np.concatenate, zip(*parts, strict=True)))

    # A region matters only if neither wedge holds at all speeds.
    ahead, behind = pairs[lines.region, lines.wedge], pairs[lines.region, 1 - lines.wedge]
    needed = lines.slope * SECONDS_PER_HOUR / bodies.low_kt[ahead] + lines.offset
    binds = needed > SECONDS_PER_HOUR / bodies.high_kt[behind]
    breakable = np.zeros(pairs.shape, dtype=bool)
    breakable[lines.region[binds], lines.wedge[binds]] = True
    matters = breakable[:, 0] & breakable[:, 1]
    lines = _Lines._make(column[binds & matters[lines.region]] for column in lines)
    regions, pairs = regions.take(matters), pairs[matters]

    crossing = _joined(regions, pairs, together[matters])
    number, member = np.unique(crossing, return_index=True)
    wedge = 2 * crossing[(matters.cumsum() - 1)[lines.region]] + lines.wedge
    order = np.argsort(wedge, kind="stable")
    bounds = wedge[order].searchsorted(np.arange(2 * len(number) + 1))
    problem = Problem(
        bodies.low_kt,
        bodies.high_kt,
        np.ones(len(bodies.low_kt)),
        number,
        pairs[member],
        np.zeros((len(number), 2), dtype=bool),
        bounds[:-1].reshape(-1, 2),
        bounds[1:].reshape(-1, 2),
        lines.slope[order],
        lines.offset[order],
    )
    unsure = ~always_level(regions.first, regions.second, minima.vertical_ft)
    return Crossings(bodies, problem, regions, crossing, np.isin(number, crossing[unsure]))


def hulls(regions: Regions, sides: int) -> list[shapely.Geometry]:
    """Each region as a polygon in the state space."""
    corners = np.stack(regions.outlines(sides), axis=-1)
    return [shapely.multipoints(row[~np.isnan(row[:, 0])]).convex_hull for row in corners]


def _not_empty(regions: Regions) -> Regions:
    return regions.take(~np.isnan(regions.ratios()[0]))


def _tangents(regions: Regions, which: Ints) -> _Lines:
    """R_LT and R_GT, as one line for each wedge."""
    chosen = regions.take(which)
    tight, padded = np.array(chosen.ratios()), np.array(chosen.ratios(_PADDING_NM))
    low, high = np.where(np.isclose(padded, tight, rtol=1e-6), padded, tight).clip(1e-12, 1e12)
    wedge = np.repeat([0, 1], len(which))
    return _Lines(np.tile(which, 2), wedge, np.append(high, 1 / low), np.zeros(len(wedge)))


def _corner_lines(bodies: Bodies, regions: Regions, which: Ints) -> _Lines:
    chosen = regions.take(which)
    # Indexed by wedge, region and corner.
    flown_nm = np.maximum(chosen.outlines(_SIDES), _NOTHING_NM)
    ahead = np.array([chosen.first.body, chosen.second.body])[..., None]
    slope = flown_nm / flown_nm[::-1]
    offset = (bodies.start_s[ahead] - bodies.start_s[ahead[::-1]]) / flown_nm[::-1]
    fast, slow = (
        np.nan_to_num(slope * SECONDS_PER_HOUR / speeds_kt[ahead] + offset, nan=-np.inf)
        for speeds_kt in (bodies.high_kt, bodies.low_kt)
    )
    # Keeps the highest line at either end of the range, and those that may be highest in between.
    at_fast, at_slow = fast.argmax(axis=-1, keepdims=True), slow.argmax(axis=-1, keepdims=True)
    kept = slow > np.take_along_axis(slow, at_fast, -1)
    kept &= fast > np.take_along_axis(fast, at_slow, -1)
    np.put_along_axis(kept, np.concatenate([at_fast, at_slow], axis=-1), True, -1)
    wedge, region, _ = kept.nonzero()
    return _Lines(which[region], wedge, slope[kept], offset[kept])


def _joined(regions: Regions, pairs: Ints, together: Bools) -> Ints:
    """For each region a crossing's number. Those of one pair share it if they overlap."""
    _, pair, counts = np.unique(pairs, axis=0, return_inverse=True, return_counts=True)
    several = counts[pair] > 1
    edges = []

    which = np.flatnonzero(several & together)
    low, high = regions.take(which).ratios()
    earlier, reach = -1, 0.0
    for at in np.lexsort((low, pair[which])).tolist():
        region = which[at]
        if earlier >= 0 and pair[earlier] == pair[region] and low[at] <= reach * (1 + 1e-9):
            edges.append((earlier, region))
        else:
            reach = 0.0
        earlier, reach = region, max(reach, high[at])

    which = np.flatnonzero(several & ~together)
    shapes = np.array(hulls(regions.take(which), _COARSE_SIDES), dtype=object)
    for one in np.unique(pair[which]):
        own = pair[which] == one
        touching = shapely.STRtree(shapes[own]).query(shapes[own], "dwithin", distance=1e-6)
        edges += which[own][touching].T.tolist()
    return connected(np.array(edges, dtype=np.intp).reshape(-1, 2), len(pairs))
