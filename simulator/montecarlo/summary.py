"""What a study's runs add up to."""

import heapq
import math
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from airspace.units import Floats
from simulator.montecarlo import intervals
from simulator.montecarlo.cases import Case
from simulator.montecarlo.intervals import Interval, as_json, significant
from simulator.montecarlo.rare.description import describe_search
from simulator.montecarlo.rare.estimate import Estimate
from simulator.montecarlo.runs import EVENTS, RiskEvent, Run

_QUANTILES = {"p01": 0.01, "p05": 0.05, "p25": 0.25, "median": 0.5, "p75": 0.75, "p95": 0.95}
_RATES = {
    **{event.rate: event.figure for event in EVENTS.values()},
    "metering_violations_per_flight_hour": "metering_violations",
    "clearances_per_flight_hour": "clearances",
}
_MEANS = (
    "mean_delay_s",
    "extra_distance_pct",
    "fuel_kg",
    "extra_fuel_pct",
    "exit_level_misses",
    "entry_level_changes",
)
_MOST_LISTED = 5


def probability(runs: Sequence[Run], event: RiskEvent) -> Interval:
    return _chance(runs, _column(_flown(runs), event.figure))


def describe_case(
    case: Case, runs: Sequence[Run], event: RiskEvent, rare: Estimate | None
) -> dict[str, Any]:
    # The runs that a search for rare events has bred or raised are no fair sample of anything else.
    sample = [run for run in runs if not run.task.moves]
    flown = _flown(sample)
    losses, hours = _column(flown, "losses_of_separation"), _column(flown, "flight_hours")
    distances_nm = np.sort(_column(flown, "least_nm"))
    figures = {
        **{one.probability: probability(sample, one) for one in EVENTS.values()},
        "loss_after_entry_probability": _chance(sample, losses - _column(flown, "losses_at_entry")),
        **{key: intervals.rate(_column(flown, name), hours) for key, name in _RATES.items()},
        **{name: _mean(_column(flown, name)) for name in _MEANS},
    }
    failed = [run for run in runs if run.outcome.failed]
    faulty = [run for run in runs if run.outcome.controller_failures]
    return {
        "controller": case.label,
        "settings": case.settings,
        "runs": len(runs),
        "failed_runs": len(failed),
        "runs_with_loss": int((losses > 0).sum()),
        "runs_with_controller_failures": len(faulty),
        "flight_hours": significant(float(np.sum(hours))),
        **{key: as_json(interval) for key, interval in figures.items()},
        "min_separation_nm": {
            key: as_json(intervals.quantile(distances_nm, share))
            for key, share in _QUANTILES.items()
        },
        **(_searched(case, event, rare, sample) if rare else {}),
        "worst_runs": [_describe_run(case, run) for run in _worst(runs)],
        "failed_runs_by_status": dict(
            sorted(Counter(one.outcome.status for one in failed).items())
        ),
        "failures": [_describe_run(case, run) for run in (failed + faulty)[:_MOST_LISTED]],
    }


def compare(cases: Sequence[Case], runs: Sequence[Sequence[Run]]) -> list[dict[str, Any]]:
    """Each controller less each one listed before it, on the runs that share their draws."""
    return [
        {
            "controller": case.label,
            "baseline": baseline.label,
            "settings": case.settings,
            **_differences(runs[index], runs[earlier]),
        }
        for index, case in enumerate(cases)
        for earlier, baseline in enumerate(cases[:index])
        if baseline.point == case.point
    ]


def solver_time(runs: Sequence[Run]) -> dict[str, float | None]:
    seconds = [run.outcome.solver_s for run in runs if run.outcome.solver_s is not None]
    found = intervals.mean(np.array(seconds))
    return as_json(found._replace(low=found.low and max(0.0, found.low)))


def _differences(runs: Sequence[Run], baseline: Sequence[Run]) -> dict[str, Any]:
    theirs: Mapping[int, Run] = {run.task.seed: run for run in baseline if not run.task.moves}
    shared = [
        (run, theirs[run.task.seed])
        for run in runs
        if not run.task.moves and run.task.seed in theirs
    ]
    pairs = [pair for pair in shared if not any(run.outcome.failed for run in pair)]
    one, other = ([pair[side] for pair in pairs] for side in (0, 1))
    figures = {
        "loss_probability": intervals.paired_proportions(
            _column(one, "losses_of_separation") > 0,
            _column(other, "losses_of_separation") > 0,
            len(shared) - len(pairs),
        )
    }
    for key, name in _RATES.items():
        figures[key] = intervals.paired_rates(
            *((_column(side, name), _column(side, "flight_hours")) for side in (one, other))
        )
    for name in _MEANS:
        figures[name] = _mean(_column(one, name) - _column(other, name))
    return {"paired_runs": len(pairs), **{key: as_json(value) for key, value in figures.items()}}


def _searched(
    case: Case, event: RiskEvent, rare: Estimate, sample: Sequence[Run]
) -> dict[str, Any]:
    """The figures that the search gives in place of the plain runs', and how it came by them."""
    hours = _column(_flown(sample), "flight_hours")

    def per_hour(events: Interval) -> dict[str, float | None]:
        if not (total_hours := math.fsum(hours)):
            return as_json(Interval())
        return as_json(Interval(*((one or 0.0) * len(hours) / total_hours for one in events)))

    limit_nm = case.scenario.separation_nm if event == EVENTS["loss"] else 0.0
    search = describe_search(rare, len(sample), limit_nm)
    return {
        event.probability: as_json(rare.probability),
        event.rate: per_hour(rare.events),
        "rare_events": search | {"met_per_flight_hour": per_hour(rare.events_met)},
    }


def _worst(runs: Sequence[Run]) -> list[Run]:
    met = (
        run
        for run in runs
        if run.outcome.min_separation_nm is not None
        or run.outcome.near_collisions
        or run.outcome.collisions
        or _nearness(run)
    )
    return heapq.nsmallest(_MOST_LISTED, met, key=_mildness)


def _mildness(run: Run) -> tuple[float, ...]:
    """Errors of altimetry can bring two aircraft together with no loss, so those come first."""
    outcome = run.outcome
    kept_pct = math.inf if outcome.least_separation_pct is None else outcome.least_separation_pct
    close = not outcome.collisions, not outcome.near_collisions
    return (
        *close,
        kept_pct,
        outcome.least_nm,
        *min(_nearness(run), default=(0, math.inf)),
        run.task.run,
    )


def _nearness(run: Run) -> list[tuple[float, float]]:
    """Of each pair to the event that was searched for. They need never have shared a level."""
    approaches = run.outcome.findings.approaches if run.outcome.findings else ()
    return [(-one.chance, one.margin_nm) for one in approaches]


def _describe_run(case: Case, run: Run) -> dict[str, Any]:
    task, outcome = run
    return {
        "run": task.run,
        "seed": task.seed,
        "status": outcome.status,
        "min_separation_nm": outcome.min_separation_nm,
        "least_separation_pct": outcome.least_separation_pct,
        **{
            event.figure: None if outcome.failed else getattr(outcome, event.figure)
            for event in EVENTS.values()
        },
        "error": outcome.error,
        "command": case.replay(task.seed, task.moves),
    }


def _flown(runs: Sequence[Run]) -> list[Run]:
    return [run for run in runs if not run.outcome.failed]


def _column(runs: Sequence[Run], name: str) -> Floats:
    """NaN where a run has no such figure."""
    return np.array([getattr(run.outcome, name) for run in runs], float)


def _mean(values: Floats) -> Interval:
    """None if a run lacks the figure, since the others are no fair sample."""
    return Interval() if np.isnan(values).any() else intervals.mean(values)


def _chance(runs: Sequence[Run], counts: Floats) -> Interval:
    return intervals.proportion(int((counts > 0).sum()), len(counts), len(runs) - len(counts))
