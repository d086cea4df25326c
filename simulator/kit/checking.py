"""Checks that a controller keeps the contract of a plug-in, and scores it on the encounters."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import cycle
from typing import Any, NamedTuple

from scenarios import InputError
from simulator.core.controller_choice import ControllerSpec
from simulator.core.engine import run
from simulator.kit.costs import appraisal, costs
from simulator.kit.encounters import encounters
from simulator.montecarlo.cases import build_cases, check_cases, packed
from simulator.montecarlo.pool import Job, Worker
from simulator.montecarlo.runs import RunFigures, Task

_FORMAT_VERSION = 1
# An encounter is given up after this many of its longest allowed replans. It has about 25.
_PATIENCE = 25
_MOST_REPLAN_S = 3600
YARDSTICK = "speed-heading"


class Score(NamedTuple):
    """How one encounter went. The figures are None if it could not be flown to its end."""

    encounter: str
    breaches: tuple[str, ...]
    resolved: bool = False
    min_separation_nm: float | None = None
    clearances: int | None = None
    mean_delay_s: float | None = None
    longest_replan_s: float | None = None
    cost_s: float | None = None
    """∫ ½θ² + ½(1 − q)² dt over both flights, for a turn of θ and q times the planned speed."""
    cost_ratio: float | None = None
    """That as a multiple of what `speed-heading` spends. None unless it is resolved."""
    extra_vertical_ft: float | None = None
    """Climb and descent beyond the planned, which the cost leaves out."""
    fuel_kg: float | None = None
    extra_fuel_pct: float | None = None
    """Both are those of an A320 of 66 t on each trajectory."""


@dataclass(frozen=True)
class Scorecard:
    """Whether a controller keeps the contract of a plug-in, and how it did on each encounter."""

    controller: str
    scores: tuple[Score, ...]

    @property
    def keeps_contract(self) -> bool:
        """Whether there is no breach. Leaving an encounter unresolved is not one."""
        return not self.breaches

    @property
    def breaches(self) -> list[str]:
        """Each way in which the contract was broken, with the encounter that showed it."""
        return [f"{one.encounter}: {breach}" for one in self.scores for breach in one.breaches]

    def as_json(self) -> dict[str, Any]:
        """What `atcsim check-controller --json` prints."""
        return {
            "format_version": _FORMAT_VERSION,
            "controller": self.controller,
            "keeps_contract": self.keeps_contract,
            "encounters": [score._asdict() for score in self.scores],
        }


def check_controller(
    controller: ControllerSpec,
    *,
    max_replan_s: float = 5.0,
    progress: Callable[[str, int, int], None] | None = None,
) -> Scorecard:
    """Tests that a controller is deterministic, quick and free of failures, and scores it.

    It flies each encounter twice, in two processes and two orders. Raises SpecError.
    """
    return scorecards([controller], max_replan_s, progress)[0]


def scorecards(
    controllers: Sequence[ControllerSpec],
    max_replan_s: float,
    progress: Callable[[str, int, int], None] | None = None,
) -> list[Scorecard]:
    """The controllers share the two processes, which take longer to start than to fly."""
    if not 0 < max_replan_s <= _MOST_REPLAN_S:
        raise InputError("max_replan_s", f"it must be over 0 and at most {_MOST_REPLAN_S:,} s")
    cases = [case for one in encounters() for case in build_cases(one, controllers)[1]]
    check_cases(cases[: len(controllers)], 0)
    cases = [replace(case, appraise=appraisal) for case in cases]
    yardsticks_s = {one.name: costs(run(one, YARDSTICK))[0] for one in encounters()}
    job = Job(packed(cases), _PATIENCE * max(max_replan_s, 1.0))
    outcomes: list[list[RunFigures]] = [[] for _ in cases]
    with closing(Worker()) as first, closing(Worker()) as second:
        for worker, step in ((first, 1), (second, -1)):
            tasks = (Task(index, 0, 0) for index in range(len(cases))[::step])
            for task, outcome in worker.fly(job, tasks):
                outcomes[task.case].append(outcome)
                if progress:
                    progress("encounters", sum(map(len, outcomes)), 2 * len(cases))
                if outcome.status == "hung":
                    break
            if outcome.status == "hung":
                break
    scores: list[list[Score]] = [[] for _ in controllers]
    for case, flown, own in zip(cases, outcomes, cycle(scores)):
        if flown:
            name = case.scenario.name
            own.append(_score(name, flown, max_replan_s, yardsticks_s[name]))
    return [Scorecard(case.label, tuple(own)) for case, own in zip(cases, scores, strict=False)]


def _score(
    encounter: str, outcomes: Sequence[RunFigures], max_replan_s: float, yardstick_s: float
) -> Score:
    if failed := next((one for one in outcomes if one.failed), None):
        return Score(encounter, (f"the run failed: {failed.error}",))
    first = outcomes[0]
    cost_s, vertical_ft, fuel_kg, extra_fuel_pct = first.appraisal
    # The quicker flight counts, because the other may have compiled code or shared its core.
    longest_s = min(one.longest_call_s for one in outcomes)
    return Score(
        encounter=encounter,
        breaches=tuple(_breaches(outcomes, longest_s, max_replan_s)),
        resolved=not first.losses_of_separation,
        min_separation_nm=first.min_separation_nm,
        clearances=first.clearances,
        mean_delay_s=first.mean_delay_s,
        longest_replan_s=longest_s,
        cost_s=cost_s,
        cost_ratio=None if first.losses_of_separation else cost_s / yardstick_s,
        extra_vertical_ft=vertical_ft,
        fuel_kg=fuel_kg,
        extra_fuel_pct=extra_fuel_pct,
    )


def _breaches(
    outcomes: Sequence[RunFigures], longest_s: float, max_replan_s: float
) -> Iterator[str]:
    if faulty := next((one for one in outcomes if one.controller_failures), None):
        yield f"{faulty.controller_failures} exceptions or invalid clearances, first {faulty.error}"
    if len({one.digest for one in outcomes}) > 1:
        yield (
            "it is not deterministic: two runs differ. Draw from picture.random(), sort sets, "
            "and keep no state outside the instance"
        )
    if longest_s > max_replan_s:
        yield f"a replan took {longest_s:.3g} s, and the limit is {max_replan_s:g} s"
