"""Progress and summaries in the terminal."""

from collections import Counter
from collections.abc import Sequence

from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from simulator.engine import Simulation
from simulator.monitor import Loss
from simulator.results import Result

_MOST_LINES = 8


def console(*, stderr: bool = False) -> Console:
    """Takes all text literally, for callsigns and names are the user's."""
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False)


def run_with_progress(simulation: Simulation) -> Result:
    errors = console(stderr=True)
    columns = (
        "{task.description}",
        BarColumn(),
        MofNCompleteColumn(),
        "flights",
        TimeElapsedColumn(),
    )
    with Progress(*columns, console=errors, transient=True, disable=not errors.is_terminal) as bar:
        task = bar.add_task("starting", total=simulation.flights)
        while not simulation.finished:
            simulation.step()
            bar.update(
                task, completed=simulation.flights_completed, description=clock(simulation.time_s)
            )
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
    if result.losses:
        out.print(_closest(result.losses))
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
    show_notes(summary["notes"])


def show_notes(notes: Sequence[str]) -> None:
    _show_lines("note", notes, "cyan")


def clock(time_s: float) -> str:
    minutes, seconds = divmod(round(abs(time_s)), 60)
    return f"{'-' * (time_s < 0)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def _figures(result: Result) -> dict[str, str | Text]:
    summary, timings = result.summary, result.timings
    coordination = summary["coordination"]
    losses, least_nm = summary["losses_of_separation"], summary["min_separation_nm"]
    at_entry = f" ({summary['losses_at_entry']} at entry)" if losses else ""
    messages = "{warnings} warnings, {requests} requests, {requests_rejected} rejected"
    flights = "{flights_completed:,} of {flights:,} completed, {flight_hours:,.1f} flight hours"
    cost = "{extra_distance_pct:z.3f}% extra distance, {mean_delay_s:z.1f} s mean delay"
    failures = summary["controller_failures"]
    return {
        "Flights": flights.format(**summary),
        "Losses of separation": Text(f"{losses}{at_entry}", "bold red" if losses else "bold green"),
        "Least separation": "no two shared a level" if least_nm is None else f"{least_nm:.3f} NM",
        "Clearances": f"{summary['clearances']:,}",
        "Cost": cost.format(**summary),
        "Handoffs": f"{summary['handoffs']:,}",
        "Conflicts by case": ", ".join(f"{case}: {n}" for case, n in coordination["cases"].items()),
        "Coordination": messages.format(**coordination) if coordination["enabled"] else "off",
        "Controller failures": Text(str(failures), "bold red" if failures else ""),
        "Run time": "{total_s:.1f} s, {controllers_s:.1f} s of it in controllers".format(**timings),
    }


def _closest(losses: Sequence[Loss]) -> Table:
    closest = sorted(losses, key=lambda loss: loss.least_distance_nm)[:_MOST_LINES]
    heading = "Losses" if len(closest) == len(losses) else f"Closest {len(closest)} losses"
    table = Table(
        heading, "Start", "Lasts", "Least", "Level", "Sector", box=None, padding=(0, 0, 0, 2)
    )
    for loss in sorted(closest, key=lambda loss: loss.start_s):
        table.add_row(
            _printable(f"{loss.first} / {loss.second}"),
            clock(loss.start_s),
            f"{loss.end_s - loss.start_s:.1f} s",
            f"{loss.least_distance_nm:.2f} NM",
            f"FL{loss.altitude_ft / 100:03.0f}",
            _printable(loss.sector or "none"),
        )
    return table


def _show_lines(label: str, lines: Sequence[str], style: str) -> None:
    shown = list(lines[:_MOST_LINES])
    if len(lines) > _MOST_LINES:
        shown.append(f"and {len(lines) - _MOST_LINES} more")
    for line in shown:
        console().print(Text.assemble((f"{label}: ", style), _printable(line)), soft_wrap=True)


def _printable(text: str) -> str:
    return "".join(char if char.isprintable() else repr(char)[1:-1] for char in text)
