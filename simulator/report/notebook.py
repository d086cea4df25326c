"""How a run, a picture and a study show themselves in a notebook.

They lie in lower layers, so they import this module by its name when they are displayed.
"""

import base64
import html
import io
from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

from airspace.units import level_name
from controllers import Aircraft, Picture
from simulator.output.formatting import case_name, clock, miles
from simulator.output.style import Drawing, styled_figure
from simulator.output.wall_clock import WallClock
from simulator.plots.figures import study_figures
from simulator.plots.inputs import StudySummary
from simulator.plots.plan_view import draw_map
from simulator.plots.scope import draw_picture
from simulator.report.rendering import render
from simulator.report.run_page import headlines, run_page
from simulator.report.study_page import estimate_cell, telling_columns
from simulator.results.monitor import by_severity
from simulator.results.result import Result

_MOST_ROWS = 20
_DPI = 90


class _Table(NamedTuple):
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[object]]


class Replay:
    """A run's report, which a notebook shows in a frame of its own."""

    def __init__(self, result: Result, height_px: int) -> None:
        self._result, self._height_px = result, int(height_px)

    def __repr__(self) -> str:
        return "<Replay: a notebook shows it. Elsewhere, use write_report(result)>"

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="The replay" sandbox="allow-scripts" width="100%" '
            f'height="{self._height_px}" style="border:0" '
            f'srcdoc="{html.escape(run_page(self._result))}"></iframe>'
        )


def result_html(result: Result) -> str:
    summary, minimum_nm = result.summary, result._map.minima.horizontal_nm
    figures = list(headlines(result))
    values = [f"{one.value} {one.remark}".strip() for one in figures]
    wall_clock, losses = WallClock.of(summary), []
    for loss in sorted(result.losses, key=by_severity):
        times = wall_clock(loss.start_s) + wall_clock.zone, f"{loss.end_s - loss.start_s:.1f} s"
        losses.append((loss.first, loss.second, *times, miles(loss.least_distance_nm, minimum_nm)))
    failures = [event.detail for event in result.events if event.kind == "failure"]
    return _html(
        f"{summary['scenario']} under {summary['controller']}, seed {summary['seed']}",
        [
            _Table("", [one.label for one in figures], [values]),
            _Table("Losses, closest first", ("First", "Second", "From", "For", "Least"), losses),
        ],
        partial(draw_map, result, ()),
        "The tracks from above",
        alarms=[f"The controller failed, first with {detail}" for detail in failures[:1]],
        notes=summary["notes"],
    )


def picture_html(picture: Picture) -> str:
    columns = ("Callsign", "Owner", "Altitude, ft", "Bound for", "Heading", "Speed, kt", "")
    conflicts = [
        (*one.pair, clock(one.start_s), miles(one.least_distance_nm, picture.minima.horizontal_nm))
        for one in picture.conflicts(everywhere=True)
    ]
    return _html(
        f"{picture.sector} at {clock(picture.time_s)}, with {len(picture.aircraft):,} aircraft",
        [
            _Table("Aircraft", columns, [_aircraft_row(one) for one in picture.own + picture.ring]),
            _Table("Predicted losses", ("First", "Second", "From", "Least"), conflicts),
        ],
        partial(draw_picture, picture),
        "The aircraft from above, with their predicted paths",
    )


def study_html(summary: StudySummary) -> str:
    columns, rows, alarms = telling_columns(summary), [], []
    for case in summary["controllers"]:
        name = case_name(case)
        cells = [estimate_cell(case[key], signed=False, limit=1) for key in columns]
        rows.append([name, case["runs"], *(f"{one.estimate} ({one.interval})" for one in cells)])
        if case["failures"]:
            alarms.append(f"{name} had failures, such as {case['failures'][0]['error']}")
    caption = f"Estimates, with their {summary['confidence']:.0%} intervals"
    return _html(
        f"A study of {summary['scenario']}, seed {summary['seed']}",
        [_Table(caption, ["Case", "Runs", *columns.values()], rows)],
        study_figures(summary)["comparison"],
        "The table above, as points with their intervals",
        alarms=alarms,
        notes=summary["notes"],
    )


def _aircraft_row(aircraft: Aircraft) -> tuple[str, ...]:
    return (
        aircraft.callsign,
        aircraft.owner or "none",
        f"{aircraft.altitude_ft:,.0f}",
        level_name(aircraft.flight_level),
        f"{aircraft.heading_deg:03.0f}",
        f"{aircraft.speed_kt:.0f}",
        "announced" if aircraft.announced else "off its plan" if aircraft.off_plan else "",
    )


def _html(
    title: str,
    tables: Sequence[_Table],
    draw: Drawing,
    description: str,
    *,
    alarms: Sequence[str] = (),
    notes: Sequence[str] = (),
) -> str:
    image = io.BytesIO()
    styled_figure(draw).savefig(image, format="png", dpi=_DPI)
    return render(
        "notebook.html",
        title=title,
        tables=tables,
        most_rows=_MOST_ROWS,
        image="data:image/png;base64," + base64.b64encode(image.getvalue()).decode(),
        description=description,
        alarms=alarms,
        notes=notes,
    )
