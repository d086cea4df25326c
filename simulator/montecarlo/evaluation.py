"""A Monte-Carlo study from start to end."""

import functools
import time
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field, replace
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import Any

from controllers import Controller
from scenarios import InputError, Scenario
from scenarios.limits import check_seed
from simulator.core.controller_choice import ControllerSpec
from simulator.core.controller_host import ControllerWarning
from simulator.montecarlo.barriers import barriers
from simulator.montecarlo.cases import Case, build_cases, check_cases, packed, plain_values
from simulator.montecarlo.fingerprints import code_digest
from simulator.montecarlo.intervals import CONFIDENCE, Interval
from simulator.montecarlo.pool import Job, LocalPool, Pool, usable_cores
from simulator.montecarlo.rare.estimate import Estimate
from simulator.montecarlo.rare.search import FEWEST_RUNS
from simulator.montecarlo.runs import EVENTS, RiskEvent, Run, derived_seed
from simulator.montecarlo.sampling import Progress, Sampler, is_precise
from simulator.montecarlo.store import FORMAT_VERSION, RunStore
from simulator.montecarlo.summary import compare, describe_case, solver_time
from simulator.output.files import REPORT, staged, write_json
from simulator.output.formatting import case_name
from simulator.output.versions import versions

_MOST_RUNS = 100_000_000
_MOST_WORKERS = 1024
_LONGEST_TIMEOUT_S = 2e6


@dataclass(frozen=True, repr=False)
class Evaluation:
    """What a study found. All but `timings` is the same however it was run."""

    summary: Mapping[str, Any]
    timings: Mapping[str, Any] = field(compare=False)
    _store: RunStore = field(compare=False)
    _identity: Mapping[str, Any] = field(compare=False, default_factory=dict)
    _cases: tuple[Case, ...] = field(compare=False, default=())
    """A report flies the worst runs again from these."""

    def __getstate__(self) -> dict[str, Any]:
        # A controller need not be one that pickle can hold.
        return vars(self) | {"_cases": ()}

    def __repr__(self) -> str:
        runs = sum(entry["runs"] for entry in self.summary["controllers"])
        return f"<Evaluation of {self.summary['scenario']}: {runs:,} runs>"

    def _repr_html_(self) -> str:
        return str(import_module("simulator.report.notebook").study_html(self.summary))

    def to_dataframe(self, table: str = "runs") -> Any:
        """`runs`, or the `controllers` or `comparisons` with their intervals, in pandas."""
        return import_module("simulator.report.dataframes").of_study(self, table)

    def rows(self) -> Iterator[dict[str, Any]]:
        """The rows of runs.csv, ready for `pandas.DataFrame`."""
        store = self._store
        return (dict(zip(store.columns, store.row(run), strict=True)) for run in store.in_order())


def monte_carlo(
    scenario: Scenario | str | Path,
    controllers: ControllerSpec | Sequence[ControllerSpec] | None = None,
    *,
    runs: int = 100,
    seed: int = 0,
    out: str | Path | None = None,
    sectors: str | Path | None = None,
    overrides: Mapping[str, object] | None = None,
    sweeps: Mapping[str, Sequence[object]] | None = None,
    precision: float | None = None,
    rare: bool = False,
    event: str = "loss",
    workers: int | None = None,
    scheduler: str | None = None,
    timeout_s: float = 600.0,
    allow_code: bool = False,
    progress: Progress | None = None,
) -> Evaluation:
    """Flies each controller, at each point of the sweeps, up to `runs` times on the same draws.

    With `out`, runs are stored as they end, and those already there are not flown again.
    docs/montecarlo.md explains the other arguments.
    """
    started = time.perf_counter()
    _check_arguments(runs, seed, precision, rare, workers, scheduler, timeout_s)
    if not isinstance(event, str) or event not in EVENTS:
        raise InputError("event", f"it is one of {', '.join(EVENTS)}, not {event!r}")
    specs = (
        [controllers]
        if isinstance(controllers, str | type | Controller)
        else list(controllers or ())
    )
    swept = plain_values(sweeps or {}, "sweep")
    base, cases = build_cases(
        scenario,
        specs or [None],
        sectors=sectors,
        overrides=overrides or {},
        sweeps=swept,
        allow_code=allow_code,
    )
    if rare:
        cases = [replace(case, searched=event) for case in cases]
    folder = None if out is None else Path(out)
    settings = {"method": "subset" if rare else "plain", "seed": seed, "sweeps": swept}
    pool = _pool(scheduler, min(workers or usable_cores(), runs * len(cases)))
    with closing(RunStore(folder, cases)) as store:
        with closing(pool):
            wind_notes = check_cases(cases, derived_seed(seed, 0))
            job = Job(packed(cases), timeout_s)
            identity = settings | _identity(cases)
            store.open(identity, base, replays_from_copy=isinstance(scenario, Scenario))
            sampler = Sampler(pool, job, store, seed, runs, progress)
            searches = [sampler.rare(*one, precision) for one in enumerate(cases) if rare]
            flown = [one.search.runs for one in searches] or sampler.plain(EVENTS[event], precision)
        summary = _summary(base, settings | {"event": event}, cases, flown, searches, precision)
        summary["notes"] += wind_notes
        evaluation = Evaluation(
            summary, _timings(cases, flown, started), store, identity, (*cases,)
        )
        if folder:
            _save(evaluation, folder)
    _warn_of_failures(summary)
    return evaluation


def _warn_of_failures(summary: Mapping[str, Any]) -> None:
    for entry in summary["controllers"]:
        if count := entry["runs_with_controller_failures"]:
            warnings.warn(
                f"{entry['controller']} failed in {count:,} of {entry['runs']:,} runs, and the "
                f"aircraft flew on without it. For example: {entry['failures'][-1]['error']}",
                ControllerWarning,
                stacklevel=3,
            )


def _summary(
    base: Scenario,
    settings: Mapping[str, Any],
    cases: Sequence[Case],
    flown: Sequence[Sequence[Run]],
    searches: Sequence[Estimate],
    precision: float | None,
) -> dict[str, Any]:
    event = EVENTS[settings["event"]]
    entries = [
        describe_case(case, flown[index], event, searches[index] if searches else None)
        for index, case in enumerate(cases)
    ]
    return {
        "format_version": FORMAT_VERSION,
        "scenario": base.name,
        **settings,
        "confidence": CONFIDENCE,
        "separation_nm": base.separation_nm,
        "controllers": entries,
        "comparisons": compare(cases, flown),
        "barriers": list(barriers(cases, [Interval(**entry[event.rate]) for entry in entries])),
        "notes": [*base.notes, *_notes(cases, entries, event, precision)],
        "versions": versions(),
    }


def _timings(
    cases: Sequence[Case], flown: Sequence[Sequence[Run]], started: float
) -> dict[str, Any]:
    return {
        "format_version": FORMAT_VERSION,
        "total_s": time.perf_counter() - started,
        "controllers": [
            {"controller": case.label, "settings": case.settings, "solver_s": solver_time(own)}
            for case, own in zip(cases, flown, strict=True)
        ],
    }


def _check_arguments(
    runs: int,
    seed: int,
    precision: float | None,
    rare: bool,
    workers: int | None,
    scheduler: str | None,
    timeout_s: float,
) -> None:
    fewest = FEWEST_RUNS if rare else 1
    for name, value in (("runs", runs), ("seed", seed), ("workers", workers or 1)):
        if not isinstance(value, int):
            raise InputError(name, f"it must be an int, not {value!r}")
    if not fewest <= runs <= _MOST_RUNS:
        kind = "a search for rare events" if rare else "a study"
        raise InputError("runs", f"{kind} takes from {fewest:,} to {_MOST_RUNS:,}, not {runs:,}")
    check_seed(seed)
    if precision is not None and not 0 < precision < 1:
        raise InputError("precision", f"it is a chance between 0 and 1, not {precision:g}")
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError("workers", f"there can be from 1 to {_MOST_WORKERS:,}, not {workers:,}")
    if workers and scheduler:
        raise InputError("workers", "a cluster has its own; give either workers or a scheduler")
    if not 0 < timeout_s <= _LONGEST_TIMEOUT_S:
        raise InputError("timeout", f"it must be over 0 and at most {_LONGEST_TIMEOUT_S:,.0f} s")


def _pool(scheduler: str | None, workers: int) -> Pool:
    if scheduler is None:
        return LocalPool(workers)
    from simulator.montecarlo.cluster import ClusterPool

    return ClusterPool(scheduler)


def _identity(cases: Sequence[Case]) -> dict[str, Any]:
    """What else a folder's runs must share with this study. Their number may differ."""
    remembered = functools.cache(code_digest)
    prints = [case.fingerprint(remembered) for case in cases]
    return {
        "atcsim_version": version("atcsim"),
        "event": cases[0].searched,
        **{part: [one[part] for one in prints] for part in prints[0]},
    }


def _notes(
    cases: Sequence[Case],
    entries: Sequence[Mapping[str, Any]],
    event: RiskEvent,
    precision: float | None,
) -> Iterator[str]:
    if not any(
        one.scenario.generator or one.scenario.uncertainty.settled().present for one in cases
    ):
        yield (
            "the scenario has no uncertainty and no generator, so its runs are all alike; "
            "try --set uncertainty=en-route"
        )
    rare = "rare_events" in entries[0]
    if failed := sum(entry["failed_runs"] for entry in entries):
        chances_do = (
            f"the search counts each as a {event.name}"
            if rare
            else "the intervals of chances allow for any outcome of them"
        )
        yield f"{failed:,} runs failed; {chances_do}, and the other figures are of the rest"
    if faulty := sum(entry["runs_with_controller_failures"] for entry in entries):
        yield f"a controller failed in {faulty:,} runs, which flew on and count like any other"
    chances = [Interval(**entry[event.probability]) for entry in entries]
    if precision and not all(is_precise(chance, precision) for chance in chances):
        yield f"the runs ran out before the precision of {precision:g} was reached"
    for entry in entries:
        for doubt in entry.get("rare_events", {}).get("doubts", ()):
            yield f"{case_name(entry)}: {doubt}" if len(entries) > 1 else doubt


def _save(evaluation: Evaluation, folder: Path) -> None:
    from simulator.output.style import save_figure
    from simulator.plots.study import study_drawings

    evaluation._store.stop_appending()
    with staged(folder, [REPORT]) as stage:
        evaluation._store.write_tables(stage)
        for name, draw in study_drawings(evaluation.summary).items():
            save_figure(draw, stage / f"{name}.png")
        write_json(stage / "timings.json", evaluation.timings)
        write_json(stage / "summary.json", evaluation.summary)
