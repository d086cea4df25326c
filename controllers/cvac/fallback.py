"""The model on a grid of speeds, by local search, for when the limit on work stops the MILP."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from airspace.units import Bools, Floats
from controllers.cvac.clashes import Clash, Pair, Situation
from controllers.cvac.costs import Manoeuvres, level_steps, prices_of
from controllers.cvac.options import CvacOptions
from controllers.toolkit.choosing import Prices
from controllers.toolkit.passing_order import separated_on_grid
from controllers.toolkit.work import Work

_SPEED_STEPS = 12
_MOST_LEVELS = 7


def search_grid(
    situation: Situation, options: CvacOptions, clashes: Sequence[Clash], work: Work
) -> Manoeuvres:
    """An aircraft's choices are each of its nearest levels with each speed of its grid."""
    involved = sorted({index for clash in clashes for index in clash.pair})
    speeds_kt = {index: _speeds_kt(situation, index) for index in involved}
    levels = {index: _nearest_levels(situation, index) for index in involved}
    prices = Prices({}, {})
    for index in involved:
        prices.alone[index] = _costs(situation, options, index, levels[index], speeds_kt[index])
    penalty = 1 + 2 * sum(float(costs.max()) for costs in prices.alone.values())

    by_pair = defaultdict(list)
    for clash in clashes:
        by_pair[clash.pair].append(clash)
    for pair, some in by_pair.items():
        lost = _lost(situation, pair, [one for one in some if not one.recovery], levels, speeds_kt)
        lasts = _lost(situation, pair, [one for one in some if one.recovery], levels, speeds_kt)
        prices.together[pair] = (penalty * (lost + lasts / 2)).astype(np.float32)

    chosen = work.local_search(prices)
    outcome = Manoeuvres(proven=False, stopped=True)
    for index, choice in chosen.items():
        level_choice, speed_choice = divmod(choice, len(speeds_kt[index]))
        if speed_choice:
            outcome.speeds_kt[index] = float(speeds_kt[index][speed_choice])
        if (level := situation.freedoms[index].levels[levels[index][level_choice]]) is not None:
            outcome.levels[index] = level
    outcome.unresolved = sum(bool(prices.together[i, j][chosen[i], chosen[j]]) for i, j in by_pair)
    return outcome


def _speeds_kt(situation: Situation, index: int) -> Floats:
    """The cleared speed comes first."""
    freedom, speed_kt = (
        situation.freedoms[index],
        situation.picture.aircraft[index].cleared_speed_kt,
    )
    grid_kt = np.unique(np.linspace(freedom.low_kt, freedom.high_kt, _SPEED_STEPS + 1))
    return np.append(speed_kt, grid_kt[np.abs(grid_kt - speed_kt) > 1e-6])


def _nearest_levels(situation: Situation, index: int) -> list[int]:
    """Places in its choices of level. No change comes first."""
    now = situation.picture.aircraft[index].flight_level
    away = [-1 if level is None else abs(level - now) for level in situation.freedoms[index].levels]
    return sorted(range(len(away)), key=away.__getitem__)[:_MOST_LEVELS]


def _costs(
    situation: Situation, options: CvacOptions, index: int, levels: list[int], speeds_kt: Floats
) -> Floats:
    """Objective (2) for each choice."""
    aircraft = situation.picture.aircraft[index]
    prices = prices_of(aircraft, situation.picture.sector, options)
    change_kt = speeds_kt - speeds_kt[0]
    of_speeds = np.maximum(prices.faster_per_kt * change_kt, -prices.slower_per_kt * change_kt)
    # A little above nothing, so that a weight of 0 moves nobody without need.
    of_speeds[1:] += prices.speed_change + 1e-3
    of_levels = np.zeros(len(levels))
    for place, choice in enumerate(levels):
        if (level := situation.freedoms[index].levels[choice]) is not None:
            steps = level_steps(aircraft, level)
            of_levels[place] = prices.per_level * steps + prices.level_change + 1e-3
    return np.ravel(of_levels[:, None] + of_speeds)


def _lost(
    situation: Situation,
    pair: Pair,
    clashes: Sequence[Clash],
    levels: Mapping[int, list[int]],
    speeds_kt: Mapping[int, Floats],
) -> Bools:
    """For each choice of the first and each of the second, whether one of these clashes holds."""
    i, j = pair
    lost = np.zeros((len(levels[i]), len(speeds_kt[i]), len(levels[j]), len(speeds_kt[j])), bool)
    for clash in clashes:
        if clash.orders:
            changes = {index: 100 * (speeds_kt[index] / speeds_kt[index][0] - 1) for index in pair}
            meets = ~separated_on_grid([clash.orders], pair, changes)
        else:
            ratios = speeds_kt[i][:, None] / speeds_kt[j]
            meets = (ratios > clash.low) & (ratios < clash.high)
        for one, other in clash.choices:
            if one in levels[i] and other in levels[j]:
                lost[levels[i].index(one), :, levels[j].index(other)] |= meets
    # The probe knows better than the model's caution whether a pair left alone is clear.
    lost[0, 0, 0, 0] &= pair in situation.conflicts
    return lost.reshape(len(levels[i]) * len(speeds_kt[i]), -1)
