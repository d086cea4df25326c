"""The models on a grid of speeds, by local search, for when the limit on work stops the MILP."""

from collections.abc import Sequence

import numpy as np

from controllers.subliminal.detection import Traffic
from controllers.toolkit.choosing import Prices
from controllers.toolkit.passing_order import Pair, separated_on_grid
from controllers.toolkit.work import Work

_STEPS = 60
# In per cent of speed, so above all the changes together.
_GIVING_UP_COST = 1e4


def search_grid(
    traffic: Traffic, pairs: Sequence[Pair], work: Work, *, by_aircraft: bool
) -> tuple[dict[int, float], int]:
    """The changes in per cent, and how many pairs or aircraft they give up."""
    grids = {}
    for index in sorted({index for pair in pairs for index in pair}):
        room = traffic.rooms[index]
        grids[index] = np.r_[0.0, np.linspace(-room.slower, room.faster, _STEPS + 1)]
    # For the conflict-free set, a last choice leaves the aircraft out, and no pair may be lost.
    extra = int(by_aircraft)
    prices = Prices({}, {})
    for index, grid in grids.items():
        prices.alone[index] = np.r_[np.abs(grid), [_GIVING_UP_COST] * extra]
    for pair in pairs:
        lost = ~separated_on_grid(traffic.potential[pair], pair, grids)
        prices.together[pair] = np.pad(lost * _GIVING_UP_COST * (1 + extra), (0, extra))

    chosen = work.local_search(prices)
    left_out = {index for index, choice in chosen.items() if choice == len(grids[index])}
    changes = {index: float(grids[index][chosen[index]]) for index in chosen.keys() - left_out}
    lost_pairs = sum(bool(prices.together[i, j][chosen[i], chosen[j]]) for i, j in pairs)
    return {index: pct for index, pct in sorted(changes.items()) if pct}, len(left_out) + lost_pairs
