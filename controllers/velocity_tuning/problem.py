"""The branching linear program of section 4: branches, stable constraints and their sortings."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from airspace.units import Bools, Floats, Ints
from controllers.units import SECONDS_PER_HOUR
from controllers.velocity_tuning.options import Sorting

# Wider than the searches' own tolerance, so that a wedge that they meet counts as met.
_SLACK = 1 + 1e-11


@dataclass(frozen=True)
class Problem:
    """Bodies with ranges of speed, and crossings at each of which one of two must pass first.

    Arrays by crossing have a column for each wedge: 0 is LT, in which body i passes first, and 1 is
    GT, in which j does. Two usable wedges make a branch, and one makes a stable constraint.
    """

    low_kt: Floats
    high_kt: Floats
    weight: Floats
    """Each speed's coefficient in the objective."""
    number: Ints
    """Each crossing's place in the whole problem."""
    bodies: Ints
    barred: Bools
    """The wedges that a pinned priority rules out."""
    first_line: Ints
    end_line: Ints
    slope: Floats
    """A wedge's lines: pace behind ≥ slope × pace ahead + offset, in seconds per NM."""
    offset: Floats

    def __len__(self) -> int:
        return len(self.number)

    def take(self, which: Ints | Bools) -> "Problem":
        """The same bodies with only some of the crossings."""
        names = ("number", "bodies", "barred", "first_line", "end_line")
        return replace(self, **{name: getattr(self, name)[which] for name in names})

    def among(self, bodies: Ints | list[int]) -> "Problem":
        return self.take(np.flatnonzero(np.isin(self.bodies, bodies).all(axis=1)))

    def unpinned(self) -> "Problem":
        return replace(self, barred=np.zeros_like(self.barred))

    @cached_property
    def involved(self) -> Ints:
        return np.unique(self.bodies)

    @cached_property
    def pair(self) -> Ints:
        """A number for each crossing, the same for all crossings of one pair."""
        return np.unique(self.bodies @ [len(self.low_kt), 1], return_inverse=True)[1]

    @cached_property
    def usable(self) -> Bools:
        """The wedges that are neither empty (section 3.4) nor barred."""
        reachable = self.allowed_kt(self.high_kt) * _SLACK >= self.low_kt[self.bodies[:, ::-1]]
        return np.asarray(reachable & ~self.barred)

    def allowed_kt(self, speeds_kt: Floats) -> Floats:
        """For each wedge, the top speed of the body behind, given that of the body ahead."""
        counts = (self.end_line - self.first_line).ravel()
        starts = counts.cumsum() - counts
        lines = np.arange(counts.sum()) + np.repeat(self.first_line.ravel() - starts, counts)
        paces = np.repeat(SECONDS_PER_HOUR / speeds_kt[self.bodies.ravel()], counts)
        needed = np.maximum.reduceat(self.slope[lines] * paces + self.offset[lines], starts)
        return np.asarray(SECONDS_PER_HOUR / needed.clip(1e-9).reshape(-1, 2))

    def met(self, speeds_kt: Floats) -> Bools:
        """The wedges that these speeds lie in."""
        return self.allowed_kt(speeds_kt) * _SLACK >= speeds_kt[self.bodies[:, ::-1]]

    def of_pairs_without(self, wedges: Bools) -> Bools:
        """The crossings of each pair that, at some crossing, has none of these wedges."""
        return np.isin(self.pair, self.pair[~wedges.any(axis=1)])

    def components(self) -> list["Problem"]:
        """The parts that share no body: those of the graph of section 7.6."""
        return [self.take(self._component == one) for one in np.unique(self._component)]

    def connected_to(self, crossings: Bools) -> "Problem":
        """The components that hold any of these crossings, as one problem."""
        return self.take(np.isin(self._component, self._component[crossings]))

    @cached_property
    def _component(self) -> Ints:
        return connected(self.bodies, len(self.low_kt))[self.bodies[:, 0]]

    def sorted_by(self, sorting: Sorting, rng: np.random.Generator) -> "Problem":
        """Section 5.4. A wedge's size is the angle between its tangent and its implicit angle."""
        if sorting == "random":
            return self.take(rng.permutation(len(self)))
        if sorting == "incremental":
            return self.take(np.lexsort(self.bodies.T[::-1]))
        ahead_kt, behind_kt = self.high_kt[self.bodies], self.low_kt[self.bodies[:, ::-1]]
        sizes = np.arctan(self.allowed_kt(self.high_kt) / ahead_kt) - np.arctan(
            behind_kt / ahead_kt
        )
        key = sizes.min(axis=1) if sorting == "smallest-wedge" else sizes.sum(axis=1)
        return self.take(np.argsort(key, kind="stable"))


def connected(edges: Ints, nodes: int) -> Ints:
    """For each node of a graph, the number of its connected component."""
    graph = coo_array((np.ones(len(edges), dtype=bool), tuple(edges.T)), shape=(nodes, nodes))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)
