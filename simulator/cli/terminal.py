"""Progress and summaries in the terminal."""

import math
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import (
    BarColumn,
    MofNCompleteColumn,
    Progress,
    TextColumn,
    TimeElapsedColumn,
    TimeRemainingColumn,
)
from rich.table import Table
from rich.text import Text

from simulator.core.controller_host import ControllerWarning
from simulator.core.engine import Simulation
from simulator.output.formatting import clock, level, miles
from simulator.output.wall_clock import WallClock
from simulator.papers import Cell, Findings
from simulator.results.metering.spacing import CrossingRecord
from simulator.results.monitor import Loss, by_severity
from simulator.results.result import Result
from simulator.solving import Solution

_MOST_LINES = 8
_LONGEST_NOTE = 1000
_MOST_FLIGHTS = 40


def console(*, stderr: bool = False) -> Console:
    """Takes all text literally, for callsigns and names are the user's."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """Gives a function that takes a label, how many are done, and how many there are."""
    errors = console(stderr=True)
    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), TimeRemainingColumn())
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("starting", total=None)
        yield lambda text, done, total: bar.update(
            task, description=text, completed=done, total=total
        )


def run_with_progress(simulation: Simulation) -> Result:
    # The failures are shown with the result.
    quiet = warnings.catch_warnings(action="ignore", category=ControllerWarning)
    with quiet, progress_bar() as report:
        while not simulation.finished:
            simulation.step()
            label = f"{clock(simulation.time_s)}, flights completed"
            report(label, simulation.flights_completed, simulation.flights)
        return simulation.result()


def show_result(result: Result) -> None:
    summary, out = result.summary, console()
    exceptions = "".join(
        f", {name}: {spec}" for name, spec in summary["sector_controllers"].items()
    )
    title = f"{summary['scenario']} under {summary['controller']}{exceptions}"
    out.print(Text.assemble((_printable(title), "bold"), f" ({summary['dynamics']} dynamics)"))
    figures = Table.grid(padding=(0, 2))
    for label, value in _figures(result).items():
        figures.add_row(f"  {label}", value)
    out.print(figures)
    wall_clock = WallClock.of(summary)
    if result.losses:
        out.print(_closest(result.losses, wall_clock, result._map.minima.horizontal_nm))
    _show_violations(result.crossings, wall_clock)
    for kind, label, style in (
        ("failure", "failure", "red"),
        ("controller_warning", "warning", "yellow"),
    ):
        texts = Counter(
            f"{event.sector}: {event.callsign + ': ' if event.callsign else ''}{event.detail}"
            for event in result.events
            if event.kind == kind
        )
        lines = [text + (f" ({count} times)" if count > 1 else "") for text, count in texts.items()]
        _show_lines(label, lines, style)
    show_notes([_abridged(note) for note in summary["notes"]])


def _abridged(note: str) -> str:
    if len(note) <= _LONGEST_NOTE:
        return note
    return f"{note[:_LONGEST_NOTE].rpartition(' ')[0]} ... (in full in summary.json, with --out)"


def show_solution(solution: Solution) -> None:
    out = console()
    objective = "" if solution.objective is None else f", objective {solution.objective:.6g}"
    left = solution.remaining_conflicts
    out.print(
        Text.assemble((_printable(solution.controller), "bold"), f": {solution.status}{objective}"),
        end="",
    )
    out.print(f", in {solution.solve_time_s:.3f} s")
    out.print(
        f"Conflicts that the monitor finds in the plan: {left}", style="red" if left else "green"
    )
    if solution.crossings:
        violations = solution.metering_violations
        out.print(f"Metering violations: {violations}", style="red" if violations else "green")
    cleared = [flight for flight in solution.flights if flight.clearances]
    out.print(f"{len(cleared)} of {len(solution.flights)} flights are cleared")
    rows = {flight.callsign: "; ".join(flight.clearances) for flight in cleared[:_MOST_FLIGHTS]}
    if len(cleared) > _MOST_FLIGHTS:
        rows["..."] = "--json lists all"
    show_list(rows)
    wall_clock = WallClock(solution._start_utc)
    if solution.losses:
        out.print(_closest(solution.losses, wall_clock, solution._world.minima.horizontal_nm))
    _show_violations(solution.crossings, wall_clock)
    _show_lines("why", [str(line) for line in solution.plan.explanation], "cyan", _MOST_FLIGHTS)
    _show_lines("warning", solution.warnings, "yellow")


def show_findings(findings: Findings) -> None:
    out = console()
    for table in (table for table in findings.tables if table.shown):
        out.print(table.title, style="bold")
        grid = Table(box=box.SIMPLE_HEAD, show_edge=False, collapse_padding=True)
        for index, column in enumerate(table.columns):
            # Where room is short, names and numbers stay whole.
            words = [_cell(row[index]).split() for row in table.rows]
            width = None
            if all(len(one) == 1 for one in words):
                width = max([len(word) for one in (*words, column.split()) for word in one])
                # Rich takes the first column's padding out of its width.
                width += index == 0
            grid.add_column(
                column, justify="right" if index else "left", overflow="fold", width=width
            )
        for row in table.rows:
            grid.add_row(*(_cell(value) for value in row))
        out.print(grid, "")
    for difference in findings.differences:
        _show_lines("differs", [difference], "cyan")


def show_list(entries: Mapping[str, str]) -> None:
    grid = Table.grid(padding=(0, 2))
    for name, text in entries.items():
        grid.add_row(f"  {_printable(name)}", _printable(text))
    console().print(grid)


def show_notes(notes: Sequence[str], most: int = _MOST_LINES) -> None:
    _show_lines("note", notes, "cyan", most)


def _figures(result: Result) -> dict[str, str | Text]:
    summary, timings = result.summary, result.timings
    coordination = summary["coordination"]
    losses, least_nm = summary["losses_of_separation"], summary["min_separation_nm"]
    kinds = " ({losses_under_control} under control, {losses_at_entry} at entry)"
    of_them = kinds.format(**summary) if losses else ""
    messages = "{warnings} warnings, {requests} requests, {requests_rejected} rejected"
    flights = "{flights_completed:,} of {flights:,} completed, {flight_hours:,.1f} flight hours"
    cost = "{extra_distance_pct:z.3f}% extra distance, {mean_delay_s:z.1f} s mean delay"
    levels = "{exit_level_misses:,} missed at the exit, {entry_level_changes:,} changed at entry"
    failures = summary["controller_failures"]
    return {
        "Flights": flights.format(**summary),
        "Losses of separation": Text(f"{losses}{of_them}", "bold red" if losses else "bold green"),
        "Least separation": "no two shared a level" if least_nm is None else f"{least_nm:.3f} NM",
        **_last_barriers(result),
        **_metering(result),
        "Clearances": f"{summary['clearances']:,}",
        "Cost": cost.format(**summary),
        **_fuel(summary),
        "Levels": levels.format(**summary),
        "Handoffs": f"{summary['handoffs']:,}",
        "Conflicts predicted": _conflicts(coordination["cases"]),
        "Coordination": messages.format(**coordination) if coordination["enabled"] else "off",
        "Controller failures": Text(str(failures), "bold red" if failures else ""),
        "Run time": "{total_s:.1f} s, {controllers_s:.1f} s of it in controllers".format(**timings),
    }


def _conflicts(cases: Mapping[str, int]) -> str:
    kinds = {
        "between a sector's own aircraft": cases["1"],
        "between a sector's own and another's": cases["2"],
        "seen by a sector that owns neither aircraft": cases["3.1"] + cases["3.2"],
    }
    lines = [f"{count:,} {kind}" for kind, count in kinds.items() if count]
    if len(lines) > 1:
        lines.append("(a pair counts again in each sector that sees it)")
    return "\n".join(lines) or "none"


def _last_barriers(result: Result) -> dict[str, str | Text]:
    summary, rows = result.summary, dict[str, str | Text]()
    if summary["near_collisions"] or summary["collisions"]:
        text = "{collisions:,}, and {near_collisions:,} near collisions".format(**summary)
        rows["Collisions"] = Text(text, "bold red")
    if result.scenario.safety_nets:
        text = "{stca_alerts:,} with STCA, {traffic_advisories:,} with a TA, "
        rows["Pairs alerted"] = (text + "{resolution_advisories:,} with an RA").format(**summary)
    return rows


def _fuel(summary: Mapping[str, Any]) -> dict[str, str]:
    if summary["fuel_kg"] is None:
        return {}
    text = "{fuel_kg:,.0f} kg by {flights_with_fuel:,} flights of known type".format(**summary)
    if summary["extra_fuel_pct"] is not None:
        text += f", {summary['extra_fuel_pct']:z.3f}% extra"
    return {"Fuel": text}


def _metering(result: Result) -> dict[str, Text]:
    if not result.summary["metering"]:
        return {}
    violations = result.summary["metering_violations"]
    count = (str(violations), "bold red" if violations else "bold green")
    delay_s = result.summary["metering_delay_s"]
    rest = f" in {len(result.crossings):,} crossings, {delay_s:,.0f} s total delay"
    return {"Metering violations": Text.assemble(count, rest)}


def _show_violations(crossings: Sequence[CrossingRecord], wall_clock: WallClock) -> None:
    lines = [
        f"{one.callsign} crosses {one.restriction} at {wall_clock(one.time_s)}{wall_clock.zone}, "
        f"{one.gap_s:.1f} s after {one.leader}, and needs {one.required_gap_s:.1f} s"
        for one in crossings
        if one.violation
    ]
    _show_lines("violation", lines, "red")


def _closest(losses: Sequence[Loss], wall_clock: WallClock, minimum_nm: float) -> Table:
    closest = sorted(losses, key=by_severity)[:_MOST_LINES]
    heading = "Losses" if len(closest) == len(losses) else f"Worst {len(closest)} losses"
    table = Table(
        heading,
        f"Start{wall_clock.zone}",
        "Lasts",
        "Least",
        "Kept",
        "Level",
        "Sector",
        box=None,
        padding=(0, 0, 0, 2),
    )
    for loss in sorted(closest, key=lambda loss: loss.start_s):
        table.add_row(
            _printable(f"{loss.first} / {loss.second}"),
            wall_clock(loss.start_s),
            f"{loss.end_s - loss.start_s:.1f} s",
            miles(loss.least_distance_nm, minimum_nm),
            f"{math.floor(loss.separation_pct or 0)}%",
            level(loss.altitude_ft),
            _printable(loss.sector or "none"),
        )
    return table


def _cell(value: Cell) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 1000 else f"{value:.4g}"
    return "-" if value is None else str(value)


def _show_lines(label: str, lines: Sequence[str], style: str, most: int = _MOST_LINES) -> None:
    shown = list(lines[:most])
    if len(lines) > most:
        shown.append(f"and {len(lines) - most} more")
    for line in shown:
        console().print(Text.assemble((f"{label}: ", style), _printable(line)), soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
