"""Chooses the runs that a study's page can replay, and packs their pages into it."""

import base64
import gzip
import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from simulator.montecarlo.cases import Case
from simulator.montecarlo.evaluation import Evaluation
from simulator.plots.inputs import StudySummary
from simulator.report.run_page import run_page
from simulator.report.study_runs import NoReplayError, RunKey, StudyRuns

Entry = Mapping[str, Any]

# Unless a number is asked for, no further run is flown once one of these is reached. They are
# amounts of work and not times, so that a report is the same on every machine.
_MOST_REPLAYS = 20
_MOST_FLIGHTS = 2000
_MOST_BYTES = 5_000_000


@dataclass
class Replays:
    pages: dict[RunKey, str] = field(default_factory=dict)
    """Each run's report, compressed with gzip and written in base 64."""
    case_faults: dict[int, str] = field(default_factory=dict)
    """Why no run of a case can be shown."""
    run_faults: dict[RunKey, str] = field(default_factory=dict)
    skipped: int = 0
    """How many runs were beyond the limit."""
    other_release: str | None = None


def fly_replays(
    study: Evaluation | Path, summary: StudySummary, most: int | None, *, allow_code: bool
) -> Replays:
    """Flies up to `most` of the listed runs again, or with None as many as are quickly done."""
    listed, replays = _in_order(summary), Replays()
    try:
        runs = StudyRuns(study, listed, allow_code=allow_code)
    except NoReplayError as fault:
        return Replays(case_faults={index: str(fault) for index, _ in listed})
    replays.other_release = runs.other_release
    cases: dict[int, Case] = {}
    flown = flights = 0
    for (index, number), run in listed.items():
        if index in replays.case_faults:
            continue
        if _is_enough(replays, flown, flights) if most is None else flown >= most:
            replays.skipped += 1
            continue
        try:
            if index not in cases:
                settings = summary["controllers"][index]["settings"]
                cases[index] = runs.case(index, settings, run["command"])
        except NoReplayError as fault:
            replays.case_faults[index] = str(fault)
            continue
        flown += 1
        flights += runs.flights((index, number))
        try:
            page = run_page(runs.fly(index, cases[index], run))
        except NoReplayError as fault:
            replays.run_faults[index, number] = str(fault)
            continue
        packed = gzip.compress(page.encode(), compresslevel=6, mtime=0)
        replays.pages[index, number] = base64.b64encode(packed).decode()
    return replays


def _is_enough(replays: Replays, flown: int, flights: int) -> bool:
    size = sum(map(len, replays.pages.values()))
    return flown >= _MOST_REPLAYS or flights >= _MOST_FLIGHTS or size >= _MOST_BYTES


def _in_order(summary: StudySummary) -> dict[RunKey, Entry]:
    """The first of each case's worst runs and failures, the gravest first, and then the second."""
    ranked = []
    for index, case in enumerate(summary["controllers"]):
        # A run that crashed or hung would do so to the report.
        ended = [run for run in case["failures"] if run["status"] == "ok"]
        for runs in (case["worst_runs"], ended):
            for rank, run in enumerate(runs):
                ranked.append(((rank, *_mildness(run)), (index, run["run"]), run))
    ranked.sort(key=lambda one: one[:2])
    return {key: run for _, key, run in ranked}


def _mildness(run: Entry) -> tuple[float, ...]:
    kept = [run.get(key) for key in ("least_separation_pct", "min_separation_nm")]
    return (
        not run.get("collisions"),
        not run.get("near_collisions"),
        *(math.inf if one is None else one for one in kept),
    )
