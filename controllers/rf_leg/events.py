"""Minimum-distance events, their conflict scores and their clusters: (1) to (6) and (21)."""

import math
import warnings
from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import kmeans2
from scipy.spatial import KDTree

from airspace.separation import Encounter
from airspace.units import Floats, Ints
from controllers.rf_leg.options import ClusterOptions
from controllers.toolkit.arcs.draft import Draft
from controllers.units import SECONDS_PER_HOUR

# k grows with the events, so k-means is quadratic in them. More than this are split by time first.
_MOST_EVENTS = 4000


def conflict_clusters(
    draft: Draft, conflicts: Sequence[Encounter], options: ClusterOptions, rng: np.random.Generator
) -> list[list[int]]:
    """The flights of each cluster of one level's conflicts. The highest scores come first.

    A flight is in every cluster that holds one of its events.
    """
    if not conflicts:
        return []
    flights, points = events(draft, conflicts)
    scores = contribution_scores(points, draft.picture.minima.horizontal_nm + options.margin_nm)
    labels = _labels(points, options.events_per_cluster, rng)
    clusters: dict[int, dict[int, None]] = {}
    # The two events of a lone pair tie, and neither flight should always come first.
    for event in np.lexsort((rng.random(len(scores)), -scores.round(9))):
        clusters.setdefault(labels[event], {})[int(flights[event])] = None
    return [list(cluster) for cluster in clusters.values()]


def events(draft: Draft, conflicts: Sequence[Encounter]) -> tuple[Ints, Floats]:
    """(3): each conflict's two flights, and where they are at their closest.

    The points are x, y and V₀t, so that their distance is (4). V₀ is the flights' mean speed.
    """
    flights = np.array([(conflict.first, conflict.second) for conflict in conflicts]).ravel()
    times_s = np.repeat([conflict.least_time_s for conflict in conflicts], 2)
    points = np.empty((len(flights), 3))
    speeds_kt = []
    for flight in np.unique(flights):
        own = flights == flight
        points[own, 0], points[own, 1], _ = draft.trajectories[flight].positions(times_s[own])
        speeds_kt.append(draft.picture.aircraft[flight].cleared_speed_kt)
    points[:, 2] = np.mean(speeds_kt) / SECONDS_PER_HOUR * (times_s - draft.picture.time_s)
    return flights, points


def contribution_scores(points: Floats, reach_nm: float) -> Floats:
    """(6) for each event, with (5) corrected to s′ − distance."""
    pairs = KDTree(points).query_pairs(reach_nm, output_type="ndarray")
    forces = reach_nm - np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1)
    return np.bincount(pairs.ravel(), np.repeat(forces, 2), len(points)).astype(float)


def _labels(points: Floats, events_per_cluster: int, rng: np.random.Generator) -> Ints:
    labels = np.zeros(len(points), dtype=np.intp)
    by_time = np.argsort(points[:, 2], kind="stable")
    for block in np.array_split(by_time, math.ceil(len(points) / _MOST_EVENTS)):
        labels[block] = labels.max() + 1
        if (count := len(block) // events_per_cluster) > 1:
            centres = rng.choice(points[block], count, replace=False)
            with warnings.catch_warnings():
                # (21) gives at most this many clusters, so an empty one does no harm.
                warnings.filterwarnings("ignore", "One of the clusters is empty")
                labels[block] += kmeans2(points[block], centres, minit="matrix")[1]
    return labels
