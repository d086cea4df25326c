"""A Monte-Carlo study's progress and findings in the terminal."""

import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from rich.table import Table
from rich.text import Text

from scenarios.text.messages import printable
from simulator.cli.terminal import console, progress_bar, show_notes
from simulator.montecarlo.evaluation import Evaluation
from simulator.montecarlo.runs import EVENTS, RiskEvent
from simulator.montecarlo.sampling import Progress
from simulator.output.formatting import carriers, case_name, clock

_LOG_EVERY_S = 10.0
_WORST_SHOWN = 2
_FIGURES = {
    "loss_probability": "Chance of a loss",
    "losses_per_flight_hour": "Losses per flight h",
    "near_collision_probability": "Near collision, chance",
    "near_collisions_per_flight_hour": "Near collisions per flight h",
    "collision_probability": "Collision, chance",
    "collisions_per_flight_hour": "Collisions per flight h",
    "mean_delay_s": "Mean delay, s",
    "extra_distance_pct": "Extra distance, %",
    "extra_fuel_pct": "Extra fuel, %",
    "exit_level_misses": "Exit levels missed per run",
    "entry_level_changes": "Entry levels changed per run",
    "clearances_per_flight_hour": "Clearances per flight h",
}
_RISKS = list(_FIGURES)[:6]
# Unless they are what the study is about.
_SHOWN_IF_SEEN = _RISKS[3:]
_CARRIERS_SHOWN = 4


@contextmanager
def study_progress() -> Iterator[Progress]:
    """A bar on a terminal, and otherwise a line now and then, which suits a log."""
    if console(stderr=True).is_terminal:
        with progress_bar() as report:
            yield report
        return
    first: list[tuple[float, int]] = []
    due_s = time.monotonic() + _LOG_EVERY_S

    def log(label: str, done: int, total: int) -> None:
        nonlocal due_s
        now_s = time.monotonic()
        # The pace counts from the first run's end, because workers take a while to start.
        if len(first) < 2 and not (first and done == first[0][1]):
            first.append((now_s, done))
        began_s, resumed = first[-1]
        if now_s >= due_s and done > resumed:
            left_s = (now_s - began_s) * max(0, total - done) / (done - resumed)
            print(f"{done:,} of {total:,} {label}, about {clock(left_s)} left", file=sys.stderr)
            due_s = now_s + max(_LOG_EVERY_S, (now_s - began_s) / 10)

    yield log


def show_evaluation(evaluation: Evaluation) -> None:
    summary, out = evaluation.summary, console()
    out.print(Text.assemble((printable(summary["scenario"]), "bold"), ", with 95% intervals"))
    baseline = summary["controllers"][0]["controller"]
    event = EVENTS[summary["event"]]
    timings = evaluation.timings["controllers"]
    for entry, timing in zip(summary["controllers"], timings, strict=True):
        out.print(Text(f"\n{printable(case_name(entry))}", "bold"))
        versus: Mapping[str, Any] = next(
            (
                one
                for one in summary["comparisons"]
                if one["baseline"] == baseline
                and all(one[key] == entry[key] for key in ("controller", "settings"))
            ),
            {},
        )
        out.print(_figures(entry, timing["solver_s"], versus, event))
        if searched := entry.get("rare_events"):
            for what, shares in zip(
                ("pair", "cause"), carriers(searched, _CARRIERS_SHOWN), strict=True
            ):
                if shares:
                    out.print(Text(f"  Risk by {what}: {printable(shares)}"))
        for run in entry["worst_runs"][:_WORST_SHOWN]:
            _show_run(f"worst, {_severity(run)}", run, "cyan")
        for run in entry["failures"][:_WORST_SHOWN]:
            status = "controller failure" if run["status"] == "ok" else run["status"]
            _show_run(f"{status}, {run['error']}", run, "red")
    out.print()
    _show_barriers(summary, event)
    if summary["method"] == "subset":
        unseen = max(entry["rare_events"]["unseen_bound"] for entry in summary["controllers"])
        show_notes(
            [
                f"the search gives the chance and rate of a {event.name}, plain runs the rest",
                f"a way to it that no run came nearer to is only known to be under {unseen:.2g}",
            ]
        )
    # The caveats come last, so none may be cut off.
    show_notes(summary["notes"], len(summary["notes"]))


def _show_barriers(summary: Mapping[str, Any], event: RiskEvent) -> None:
    if not summary["barriers"]:
        return
    out, cases = console(), summary["controllers"]
    out.print(f"The rate of a {event.name} with a barrier, over that without", style="bold")
    for one in summary["barriers"]:
        name = (
            cases[one["case"]]["controller"] if one["barrier"] == "controller" else one["barrier"]
        )
        line = f"{name} added to {case_name(cases[one['without']])}: {_interval(one['risk_ratio'])}"
        out.print(Text(f"  {printable(line)}"))
    out.print()


def _severity(run: Mapping[str, Any]) -> str:
    parts = []
    if run["collisions"] or run["near_collisions"]:
        parts.append("a collision" if run["collisions"] else "a near collision")
    if run["least_separation_pct"] is not None:
        parts.append(f"{int(run['least_separation_pct'])}% of the minima")
    if run["min_separation_nm"] is not None:
        parts.append(f"{run['min_separation_nm']:.3f} NM")
    return ", ".join(parts) or "no two shared a level"


def _figures(
    entry: Mapping[str, Any],
    solver_s: Mapping[str, Any],
    versus: Mapping[str, Any],
    event: RiskEvent,
) -> Table:
    grid = Table.grid(padding=(0, 2))
    grid.add_column(no_wrap=True)
    runs = Text(f"{entry['runs']:,}")
    for key, what in (
        ("failed_runs", "failed"),
        ("runs_with_controller_failures", "with controller failures"),
    ):
        if entry[key]:
            runs.append(f", {entry[key]:,} {what}", "bold red")
    if searched := entry.get("rare_events"):
        runs.append(f" ({searched['plain_runs']:,} plain)")
    grid.add_row("  Runs", runs, printable(f"less {versus['baseline']}, paired") if versus else "")
    for key, label in _FIGURES.items():
        interval = entry[key]
        if key == "extra_fuel_pct" and interval["estimate"] is None:
            continue
        if key in _SHOWN_IF_SEEN and key not in event and not interval["estimate"]:
            continue
        text = _interval(interval)
        if key in _RISKS and interval["estimate"] == 0:
            text = f"none seen; under {interval['high']:.3g}"
        # A difference of the plain runs would say nothing beside a searched figure.
        paired = key in versus and not (searched and key in event)
        grid.add_row(f"  {label}", text, _interval(versus[key], "+") if paired else "")
        if searched and key == event.rate and searched["doubts"] and interval["estimate"]:
            grid.add_row("    by the ways met alone", _interval(searched["met_per_flight_hour"]))
    for key, label in (("median", "Least NM apart, median"), ("p05", "Least NM apart, 5%")):
        grid.add_row(f"  {label}", _interval(entry["min_separation_nm"][key]))
    grid.add_row("  Solver time per run, s", _interval(solver_s))
    return grid


def _interval(interval: Mapping[str, Any], sign: str = "") -> str:
    estimate, low, high = (
        "?" if interval[part] is None else f"{interval[part]:{sign}z.3g}"
        for part in ("estimate", "low", "high")
    )
    return estimate if estimate == low == high else f"{estimate} [{low}, {high}]"


def _show_run(what: str, run: Mapping[str, Any], style: str) -> None:
    line = Text.assemble((f"  {printable(what)}: ", style), printable(run["command"]))
    console().print(line, soft_wrap=True)
