"""Sorts pairs, and conflicts, into those that share aircraft."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

from controllers import Conflict


def linked(pairs: Sequence[tuple[Hashable, Hashable]]) -> list[list[int]]:
    """The places of the pairs, in sets that are linked by their aircraft. The order is kept."""
    # It is slow to import, and many runs never need it.
    from scipy.cluster.hierarchy import DisjointSet

    sets = DisjointSet(aircraft for pair in pairs for aircraft in pair)
    for pair in pairs:
        sets.merge(*pair)
    found = defaultdict(list)
    for place, (first, _) in enumerate(pairs):
        found[sets[first]].append(place)
    return list(found.values())


def clusters(conflicts: Iterable[Conflict]) -> list[list[Conflict]]:
    """The sets that are linked by their aircraft. They and their conflicts come earliest first."""
    ordered = sorted(conflicts, key=lambda conflict: conflict.start_s)
    groups = linked([conflict.pair for conflict in ordered])
    return [[ordered[place] for place in places] for places in groups]
