"""Plans the search of one case: a pilot, a descent that scouts, and the descents that count."""

import math
from collections.abc import Callable, Iterator, Sequence

from simulator.core.draws import RAISED
from simulator.montecarlo.rare.descent import Descent
from simulator.montecarlo.rare.forecast import NEGLIGIBLE_SHARE, UNKNOWN_DEPTH, Forecast
from simulator.montecarlo.rare.groups import Grouping
from simulator.montecarlo.runs import Run, Task, derived_seed

FEWEST_RUNS = 2000

_LARGEST_DESCENT = 50_000
_FEWEST_TO_SCOUT = 8000
_SMALLEST_FIRST_LEVEL = 200
_RUNS_FOR_A_GROUP, _FEWEST_ALONE = 3000, 3
_DOUBT_OF_A_DESCENT = 0.07


class RareEvents:
    """Searches one case, within a budget of runs."""

    def __init__(
        self, case: int, seed: int, budget: int, fly: Callable[[Sequence[Task]], list[Run]]
    ) -> None:
        self._case, self._seed, self._budget, self._fly = case, seed, budget, fly
        self._independent = 0
        self.runs: list[Run] = []
        self.scout: Descent | None = None
        """It only tells the others where the risk is, since it is far noisier than they are."""
        self.descents: list[Descent] = []

    def search(self, *, in_small_steps: bool = False) -> Iterator[None]:
        """Pauses after each descent that counts."""
        scale = min(self._budget, _LARGEST_DESCENT)
        scouts = self._budget >= _FEWEST_TO_SCOUT
        pilot = self._first_level(scale // 25 if scouts else scale // 7)
        grouping = Grouping(pilot, max(_FEWEST_ALONE, scale // _RUNS_FOR_A_GROUP))
        latest = self._descent(pilot, grouping, None)
        if scouts:
            latest.descend(self._flown, scale // 5, 0.0)
            self.scout = latest
        else:
            latest.descend(self._flown, self._budget, 0.0)
            self.descents.append(latest)
            yield
        while (left := self._budget - len(self.runs)) >= 0.3 * scale:
            most_runs = min(left, len(self.runs) if in_small_steps else _LARGEST_DESCENT)
            forecast = _forecast(latest)
            expected = math.fsum(term.events for term in latest.terms) / 3
            first_level = self._first_level(forecast.level_size(forecast.risks, 1.0, most_runs))
            latest = self._descent(first_level, grouping, forecast)
            latest.descend(self._flown, most_runs, expected)
            self.descents.append(latest)
            yield

    def _descent(
        self, level: Sequence[Run], grouping: Grouping, forecast: Forecast | None
    ) -> Descent:
        return Descent(level, grouping, forecast, derived_seed(self._seed, len(self.runs), 1))

    def _first_level(self, size: int) -> list[Run]:
        """Independent runs, plain and raised in turn. The nth has the same seed in every case."""
        begun = self._independent
        self._independent += max(_SMALLEST_FIRST_LEVEL, size // 2 * 2)
        numbers = range(begun, self._independent)
        return self._flown([(derived_seed(self._seed, n), RAISED * (n % 2)) for n in numbers])

    def _flown(self, draws: Sequence[tuple[int, str]]) -> list[Run]:
        numbered = enumerate(draws, start=len(self.runs))
        runs = self._fly([Task(self._case, number, *draw) for number, draw in numbered])
        self.runs += runs
        return runs


def _forecast(descent: Descent) -> Forecast:
    found = math.fsum(term.events for term in descent.terms)
    risks, depths = {}, {}
    for group, trail in descent.trails.items():
        risks[group], depths[group] = trail.events, trail.mass
        if trail.ending == "cut short":
            # It may matter as much as all that was found.
            risks[group] += min(trail.bound, found or trail.bound)
            if found:
                depths[group] *= min(1.0, NEGLIGIBLE_SHARE * found / trail.bound)
            else:
                depths[group] = min(trail.mass / 100, UNKNOWN_DEPTH)
    return Forecast(risks, depths, _DOUBT_OF_A_DESCENT)
