"""Crossing times against each restriction."""

from collections.abc import Sequence
from datetime import datetime

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from airspace.metering import Meter
from simulator.output.time_axis import mark_in_utc
from simulator.results.map_data import Gate
from simulator.results.metering.spacing import CrossingRecord

_MOST_PANELS = 8
_MOST_LABELS = 40


def draw_crossings(
    meters: Sequence[Meter | Gate],
    records: Sequence[CrossingRecord],
    figure: Figure,
    *,
    start_utc: datetime | None = None,
) -> None:
    """One panel for each restriction, or for those with the most violations if there are many."""
    panels = [(one, [row for row in records if row.restriction == one.name]) for one in meters]
    if len(panels) > _MOST_PANELS:
        panels.sort(key=lambda panel: -sum(record.violation for record in panel[1]))
        del panels[_MOST_PANELS:]
    heights = [1.4 + 0.17 * min(len(rows), _MOST_LABELS) for _, rows in panels]
    figure.set_size_inches(8, sum(heights) + 0.4)
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)
    for axes, (meter, rows) in zip(grid[:, 0], panels, strict=True):
        _draw_panel(axes, meter, rows)
        if start_utc:
            mark_in_utc(axes, start_utc, 60, "time of crossing")
    handles = [
        Line2D([], [], ls="", marker="o", color="C6", mfc="white", label="as filed"),
        Line2D([], [], ls="", marker="o", color="C0", label="as flown"),
        Line2D([], [], ls="", marker="X", color="C3", ms=8, label="violation"),
        Patch(color="C5", alpha=0.4, lw=0, label="gap required behind it"),
    ]
    figure.legend(handles=handles, loc="outside upper center", ncols=4)


def _draw_panel(axes: Axes, meter: Meter | Gate, rows: Sequence[CrossingRecord]) -> None:
    axes.use_sticky_edges = False
    few = len(rows) <= _MOST_LABELS
    size = 6 if few else 2
    minutes = [row.time_s / 60 for row in rows]
    gaps = [meter.spacing.gap_s(row.speed_kt) / 60 for row in rows]
    places = range(1, len(rows) + 1)
    # Each bar reaches down to the follower's row, so a violation lies inside it.
    axes.barh(places, gaps, 1.0, minutes, align="edge", color="C5", alpha=0.4, lw=0)
    for place, row in zip(places, rows, strict=True):
        if row.planned_time_s is not None:
            span = [row.planned_time_s / 60, row.time_s / 60]
            axes.plot(span, [place, place], "o-", c="C6", mfc="white", markevery=[0], lw=1, ms=size)
    for violation, marker, colour in ((False, "o", "C0"), (True, "X", "C3")):
        chosen = [index for index, row in enumerate(rows) if row.violation == violation]
        times, heights = [minutes[index] for index in chosen], [index + 1 for index in chosen]
        axes.plot(times, heights, marker, color=colour, ms=size + 2 * violation)
    if few:
        axes.set_yticks(places, [row.callsign for row in rows])
    else:
        axes.set_ylabel("order of crossing")
    axes.set(ylim=(len(rows) + 1.2, 0.3), xlabel="time of crossing (min)")
    violations = sum(row.violation for row in rows)
    axes.set_title(
        f"{meter.name}: {meter.spacing} in trail, {violations} of {len(rows)} too close", loc="left"
    )
