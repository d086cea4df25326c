"""One limit on work for all the searches of a plan. It is a count, so one seed gives one plan."""

from collections.abc import Collection

from airspace.units import Floats
from controllers import Picture
from controllers.milp import Milp, Solution
from controllers.toolkit.choosing import Choices, Pair, Prices, cheapest_choices
from controllers.toolkit.clusters import linked

_SINGLE_PLAN, _REPLAN = 3_000_000, 100_000
# Reading one table of the local search is charged as this many rows.
_TABLE_ROWS = 5


class Work:
    """A node of a MILP costs its number of rows. One search may use `share` of what is left."""

    def __init__(
        self, picture: Picture, limit: int | None, time_limit_s: float | None, share: float = 1.0
    ) -> None:
        self._left = self._local = limit or (_SINGLE_PLAN if picture.one_shot else _REPLAN)
        self._picture, self._time_limit_s, self._share = picture, time_limit_s, share

    def solve(
        self, milp: Milp, node_limit: int, conflicts: Collection[Pair], start: Floats | None = None
    ) -> Solution | None:
        """As `Milp.solve`. With too little left, it is None and the model has no `status`.

        No limit stops HiGHS within its root, which takes about as long as one node for each of the
        `conflicts` that are tangled together. So that is paid in advance.
        """
        rows = max(milp.row_count, 1)
        root_nodes = max(map(len, linked(list(conflicts))), default=1)
        if self._left < rows * root_nodes:
            return None
        self._left -= rows * root_nodes
        nodes = min(node_limit, max(1, int(self._share * self._left / rows)))
        solution = milp.solve(nodes, self._time_limit_s, start)
        self._left -= rows * milp.nodes
        return solution

    def local_search(self, prices: Prices) -> Choices:
        """Good choices for a model that could not be solved, beginning with choice 0 for all.

        These searches have a limit of the same size to themselves, and each takes half of the rest.
        """
        self._local //= 2
        start = dict.fromkeys(prices.alone, 0)
        return cheapest_choices(prices, [start], self._picture.random(), self._local // _TABLE_ROWS)
