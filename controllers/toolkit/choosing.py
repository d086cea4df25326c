"""One choice for each aircraft, at a low sum of single and pairwise costs, by local search."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from airspace.units import Floats

Pair = tuple[int, int]
Choices = dict[int, int]

_KICKS_PER_AIRCRAFT = 10
_LEAST_GAIN = 1e-4


class Prices(NamedTuple):
    """By aircraft, the cost of each choice. By pair, a table with a row for each of the first's."""

    alone: dict[int, Floats]
    together: dict[Pair, Floats]

    def total(self, choices: Mapping[int, int]) -> float:
        """What these choices cost."""
        total = sum(float(costs[choices[index]]) for index, costs in self.alone.items())
        for (i, j), table in self.together.items():
            total += float(table[choices[i], choices[j]])
        return total


def cheapest_choices(
    prices: Prices, starts: Iterable[Choices], rng: np.random.Generator, work_limit: int
) -> Choices:
    """Choices that are no dearer than any of `starts`.

    It descends from each start, and then again and again from the best so far with one aircraft
    moved at random. `work_limit` counts the tables that it reads.
    """
    searches = [_Search(prices, start, work_limit) for start in starts]
    for search in searches:
        search.descend(prices.alone)
    best = min(searches, key=lambda search: search.total)
    for _ in range(_KICKS_PER_AIRCRAFT * len(prices.alone) if len(prices.together) > 1 else 0):
        if not best.kick(rng):
            break
    return best.choices


class _Search:
    """Changes one aircraft or two at a time, since a conflict often needs both to move."""

    def __init__(self, prices: Prices, start: Choices, work_limit: int) -> None:
        self.choices, self.total = dict(start), prices.total(start)
        self._work_left = work_limit
        self._least = {index: float(costs.min()) for index, costs in prices.alone.items()}
        # What each choice of an aircraft costs while all others keep theirs.
        self._costs = {index: costs.astype(float) for index, costs in prices.alone.items()}
        self._tables: dict[int, dict[int, Floats]] = {index: {} for index in prices.alone}
        for (i, j), table in prices.together.items():
            self._tables[i][j], self._tables[j][i] = table, table.T
            self._costs[i] += table[:, start[j]]
            self._costs[j] += table[start[i]]

    def descend(self, indices: Iterable[int]) -> None:
        """Improves these aircraft, and the neighbours of all that move, until none gains."""
        singly, in_pairs = dict.fromkeys(indices), dict[int, None]()
        while singly or (in_pairs and self._work_left > 0):
            if singly:
                index = _pop_first(singly)
                moved = self._improve_one(index)
                in_pairs[index] = None
            else:
                moved = self._improve_two(_pop_first(in_pairs))
            for index in moved:
                singly.update(dict.fromkeys(self._tables[index]))

    def kick(self, rng: np.random.Generator) -> bool:
        """Moves a costly aircraft at random and descends, unless that ends worse. False at last."""
        excess = np.array([max(self._excess(index), 0.0) for index in self.choices])
        if self._work_left <= 0 or excess.sum() < _LEAST_GAIN:
            return False
        index = list(self.choices)[rng.choice(len(excess), p=excess / excess.sum())]
        before, total = dict(self.choices), self.total
        self._choose(index, int(rng.integers(len(self._costs[index]))))
        self.descend([*self._tables[index], index])
        if self.total > total + _LEAST_GAIN / 2:
            for one, choice in before.items():
                self._choose(one, choice)
        return True

    def _excess(self, index: int) -> float:
        return float(self._costs[index][self.choices[index]]) - self._least[index]

    def _improve_one(self, index: int) -> tuple[int, ...]:
        costs = self._costs[index]
        best = int(costs.argmin())
        if costs[best] >= costs[self.choices[index]] - _LEAST_GAIN:
            return ()
        self._choose(index, best)
        return (index,)

    def _improve_two(self, i: int) -> tuple[int, ...]:
        one = self.choices[i]
        for j, table in self._tables[i].items():
            other = self.choices[j]
            mine = self._costs[i] - table[:, other]
            # Unless the other is in the way, moving it too gains nothing for this one.
            if mine.min() >= self._costs[i][one] - _LEAST_GAIN:
                continue
            self._work_left -= 1
            costs = table + mine[:, None] + (self._costs[j] - table[one])
            row, column = divmod(int(costs.argmin()), costs.shape[1])
            if costs[row, column] < costs[one, other] - _LEAST_GAIN:
                self._choose(i, row)
                self._choose(j, column)
                return i, j
        self._work_left -= len(self._tables[i])
        return ()

    def _choose(self, index: int, choice: int) -> None:
        before = self.choices[index]
        if choice == before:
            return
        self.total += self._costs[index][choice] - self._costs[index][before]
        for other, table in self._tables[index].items():
            self._costs[other] += table[choice]
            self._costs[other] -= table[before]
        self._work_left -= len(self._tables[index])
        self.choices[index] = choice


def _pop_first(queue: dict[int, None]) -> int:
    index = next(iter(queue))
    del queue[index]
    return index
