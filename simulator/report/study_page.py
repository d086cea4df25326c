"""The report of a Monte-Carlo study."""

import base64
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from simulator.montecarlo.evaluation import Evaluation
from simulator.montecarlo.runs import EVENTS
from simulator.output.formatting import carriers, case_name
from simulator.output.style import Drawing, save_figure
from simulator.plots.figures import study_figures
from simulator.plots.inputs import Source, StudySummary
from simulator.plots.study import is_seen, telling_panels
from simulator.report.rendering import Headline, render
from simulator.report.study_replays import Replays, fly_replays

Entry = Mapping[str, Any]

_COLUMNS = {
    "loss_probability": "Chance of a loss",
    "loss_after_entry_probability": "Not at entry",
    "losses_per_flight_hour": "Losses /h",
    "near_collisions_per_flight_hour": "Near collisions /h",
    "collisions_per_flight_hour": "Collisions /h",
    "metering_violations_per_flight_hour": "Metering violations /h",
    "clearances_per_flight_hour": "Clearances /h",
    "mean_delay_s": "Mean delay (s)",
    "extra_distance_pct": "Extra distance (%)",
    "extra_fuel_pct": "Extra fuel (%)",
    "exit_level_misses": "Exit levels missed /run",
    "entry_level_changes": "Entry levels changed /run",
}
# ICAO Doc 9574, for the loss of vertical separation from all causes.
_TARGET_ACCIDENTS_PER_HOUR = 5e-9
_ACCIDENTS_IN_A_COLLISION = 2


class Cell(NamedTuple):
    estimate: str
    interval: str
    excludes_zero: bool


def study_report(
    source: Source, summary: StudySummary, most_replays: int | None, *, allow_code: bool
) -> str:
    """The page of a study, with replays of its worst runs."""
    study = Path(source) if isinstance(source, str | Path) else source
    if not isinstance(study, Path | Evaluation):
        return study_page(summary)
    return study_page(summary, fly_replays(study, summary, most_replays, allow_code=allow_code))


def study_page(summary: StudySummary, replays: Replays | None = None) -> str:
    cases, columns = summary["controllers"], telling_columns(summary)
    drawings = study_figures(summary) if telling_panels(summary) else {}
    return render(
        "study.html",
        summary=summary,
        headlines=list(_headlines(cases)),
        columns=columns,
        paired_columns=_paired_columns(summary, columns),
        shows_separation=is_seen("min_separation_nm", cases),
        shows_target=_bears_on_target(summary),
        figures={name: _embedded(draw) for name, draw in drawings.items()},
        replays=replays or Replays(),
        case_name=case_name,
        cell=estimate_cell,
        # A study of version 0.1 names no event, and has no collisions, carriers or barriers.
        event=EVENTS[summary["event"]] if "event" in summary else None,
        carriers=carriers,
        against_target=against_target,
    )


def against_target(collisions: Entry) -> tuple[Entry, str]:
    """The accidents per flight hour, and where their interval lies."""
    accidents = {
        part: collisions[part] and _ACCIDENTS_IN_A_COLLISION * collisions[part]
        for part in ("estimate", "low", "high")
    }
    if accidents["high"] is not None and accidents["high"] < _TARGET_ACCIDENTS_PER_HOUR:
        return accidents, "under it"
    if accidents["low"] is not None and accidents["low"] > _TARGET_ACCIDENTS_PER_HOUR:
        return accidents, "over it"
    return accidents, "these runs cannot tell"


def _headlines(cases: Sequence[Entry]) -> Iterator[Headline]:
    def total(key: str) -> float:
        return float(sum(case[key] for case in cases))

    yield Headline("Cases", f"{len(cases):,}")
    yield Headline("Runs", f"{total('runs'):,.0f}")
    yield Headline("Flight hours", f"{total('flight_hours'):,.0f}")
    for label, key in (
        ("Failed runs", "failed_runs"),
        ("Runs with a controller failure", "runs_with_controller_failures"),
    ):
        if total(key):
            yield Headline(label, f"{total(key):,.0f}", alarming=True)


def telling_columns(summary: StudySummary) -> dict[str, str]:
    """Leaves out what never happened, and what only repeats the chance of a loss."""
    cases, event = summary["controllers"], EVENTS[summary.get("event", "loss")]
    columns = {}
    for key, name in _COLUMNS.items():
        # A study of version 0.1 has no fuel and no levels.
        if not all(key in one for one in cases):
            continue
        # Where what the study asks about was never seen, its upper bound is the finding.
        asked = key in (event.probability, event.rate)
        # That every loss was at entry is a finding too.
        if asked or is_seen(key, cases) or key == "loss_after_entry_probability":
            columns[key] = name
    # A search for rare events estimates only the first of the two, so they cannot be compared.
    if summary["method"] != "plain" or all(
        case["loss_after_entry_probability"] == case["loss_probability"] for case in cases
    ):
        columns.pop("loss_after_entry_probability", None)
    return columns


def _paired_columns(summary: StudySummary, columns: Mapping[str, str]) -> dict[str, str]:
    """Those in which some pair of cases differs, or may."""
    pairs, paired = summary["comparisons"], {}
    for key, name in columns.items():
        if all(key in pair for pair in pairs) and is_seen(key, summary["controllers"]):
            # A search sees what the plain runs, which alone are paired, may never have seen.
            parts = ("estimate", "low", "high") if summary["method"] == "plain" else ("estimate",)
            if any(pair[key][part] for pair in pairs for part in parts):
                paired[key] = name
    return paired


def _bears_on_target(summary: StudySummary) -> bool:
    """A study that neither looked for collisions nor saw one cannot be set beside the target."""
    searched = summary.get("event") == "collision"
    return searched or is_seen("collisions_per_flight_hour", summary["controllers"])


def estimate_cell(interval: Entry, signed: bool, limit: float) -> Cell:
    estimate, low, high = (interval[part] for part in ("estimate", "low", "high"))
    shown = partial(_number, signed=signed, limit=limit)
    if low is None or high is None:
        return Cell(shown(estimate), "no interval", False)
    return Cell(shown(estimate), f"{shown(low)} to {shown(high)}", low > 0 or high < 0)


def _number(value: float | None, signed: bool, limit: float) -> str:
    """Three significant digits, or more where three would round it up to a limit that matters."""
    if not value:
        return "–" if value is None else "0"
    sign, digits = "+" if signed else "", 3
    while abs(value) < limit <= float(f"{abs(value):.{digits}g}"):
        digits += 1
    style = ",.0f" if abs(value) >= 100 else f".{digits}g"
    return f"{value:{sign}{style}}".replace("e-0", "e-").replace("-", "−")


def _embedded(draw: Drawing) -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "figure.svg")
        save_figure(draw, path)
        return "data:image/svg+xml;base64," + base64.b64encode(path.read_bytes()).decode()
