"""Decides which runs a study flies. The choice depends on their outcomes alone, never on timing."""

from collections.abc import Callable, Iterable, Sequence

from simulator.montecarlo.cases import Case
from simulator.montecarlo.intervals import Interval
from simulator.montecarlo.pool import Job, Pool
from simulator.montecarlo.rare.estimate import Estimate
from simulator.montecarlo.rare.search import RareEvents
from simulator.montecarlo.runs import RiskEvent, Run, Task, derived_seed
from simulator.montecarlo.store import RunStore
from simulator.montecarlo.summary import probability

Progress = Callable[[str, int, int], None]

# The precision is looked at only as the runs grow by a quarter, because each look is a chance to
# stop on a lucky streak.
_FIRST_LOOK, _GROWTH = 100, 1.25


class Sampler:
    def __init__(
        self,
        pool: Pool,
        job: Job,
        store: RunStore,
        seed: int,
        most_runs: int,
        progress: Progress | None,
    ) -> None:
        self._pool, self._job, self._store = pool, job, store
        self._seed, self._most_runs, self._progress = seed, most_runs, progress
        self._cases = range(len(store.runs))
        self._done = sum(number < most_runs for runs in store.runs for number in runs)

    def plain(self, event: RiskEvent, precision: float | None) -> list[list[Run]]:
        """Each case's runs. Run n has the same seed in every case."""
        count = 0
        while True:
            begun, count = count, self._most_runs
            if precision:
                count = min(count, max(_FIRST_LOOK, round(begun * _GROWTH)))
            seeds = ((number, derived_seed(self._seed, number)) for number in range(begun, count))
            self._complete(Task(case, *draw) for draw in seeds for case in self._cases)
            runs = [[stored[number] for number in range(count)] for stored in self._store.runs]
            if count == self._most_runs or all(
                is_precise(probability(own, event), precision) for own in runs
            ):
                return runs

    def rare(self, index: int, case: Case, precision: float | None) -> Estimate:
        search = RareEvents(index, self._seed, self._most_runs, self._fly)
        for _ in search.search(in_small_steps=bool(precision)):
            found = Estimate(search, has_generator=case.scenario.generator is not None)
            if is_precise(found.probability, precision):
                break
        return found

    def _fly(self, tasks: Sequence[Task]) -> list[Run]:
        self._complete(tasks)
        return [self._store.runs[task.case][task.run] for task in tasks]

    def _complete(self, tasks: Iterable[Task]) -> None:
        stored = self._store.runs
        due = (
            task
            for task in tasks
            if task.run not in stored[task.case] or stored[task.case][task.run].task != task
        )
        self._report()
        for run in self._pool.fly(self._job, due):
            self._store.add(run)
            self._done += 1
            self._report()

    def _report(self) -> None:
        if self._progress:
            total = self._most_runs * len(self._cases)
            self._progress("runs", min(self._done, total), total)


def is_precise(chance: Interval, precision: float | None) -> bool:
    """Whether both ends of the interval are within `precision` of the estimate."""
    estimate, low, high = chance
    if not precision or estimate is None or low is None or high is None:
        return False
    return max(estimate - low, high - estimate) <= precision
