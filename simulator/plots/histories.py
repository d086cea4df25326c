"""A run against time: vertical profiles, the distance of a pair, and the load of sectors."""

from collections.abc import Iterable, Sequence
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator

from airspace.units import FEET_PER_LEVEL, Floats
from simulator.output.polylines import polyline
from simulator.output.time_axis import mark_in_utc
from simulator.output.wall_clock import start_of
from simulator.results.monitor import Loss
from simulator.results.result import Result
from simulator.results.sector_loads import sector_loads, time_span_s

_SAMPLES = 601
_MOST_SECTORS = 12
# Vermilion is kept for losses.
_FLIGHT_COLOURS = ("C0", "C1", "C2", "C4", "C5", "C6")


def draw_profiles(result: Result, callsigns: Sequence[str], figure: Figure) -> None:
    figure.set_size_inches(7, 3.2)
    axes = figure.subplots()
    flights = [result.trajectories[name] for name in callsigns]
    unit_s = _time_axis(
        axes, result, min(one.start_s for one in flights), max(one.end_s for one in flights)
    )
    for rank, (name, flown, colour) in enumerate(zip(callsigns, flights, cycle(_FLIGHT_COLOURS))):
        line = polyline(flown)
        # Later lines are thinner, so that flights at one level can be told apart.
        width = 1.2 if rank else 2.6
        axes.plot(
            line.time_s / unit_s, line.altitude_ft / FEET_PER_LEVEL, c=colour, lw=width, label=name
        )
        if (planned := result.planned[name]) is not flown:
            line = polyline(planned)
            axes.plot(
                line.time_s / unit_s,
                line.altitude_ft / FEET_PER_LEVEL,
                "--",
                c=colour,
                lw=0.8,
                label="as filed",
            )
        given_s = [
            max(one.time_s, flown.start_s)
            for one in result.events
            if one.kind == "clearance" and one.callsign == name
        ]
        if given_s:
            levels = flown.positions(given_s)[2] / FEET_PER_LEVEL
            axes.plot(
                np.divide(given_s, unit_s),
                levels,
                "o",
                c="black",
                mfc="white",
                ms=4,
                zorder=3,
                clip_on=False,
                label="clearance",
            )
    named = set(callsigns)
    _shade(axes, (one for one in result.losses if named & {one.first, one.second}), unit_s)
    low, high = axes.dataLim.intervaly
    axes.set(ylim=(low - 12, high + 12), ylabel="flight level")
    axes.yaxis.set_major_locator(MultipleLocator(10 if high - low < 80 else 50))
    _legend(axes, figure)


def draw_distance(result: Result, callsigns: Sequence[str], figure: Figure) -> None:
    """Shows the time in which the two are near each other. They must share some time."""
    figure.set_size_inches(7, 3.2)
    axes, minima = figure.subplots(), result._map.minima
    first, second = (result.trajectories[name] for name in callsigns)
    losses = [loss for loss in result.losses if {loss.first, loss.second} == set(callsigns)]
    exact_s = [at for loss in losses for at in (loss.start_s, loss.least_time_s, loss.end_s)]

    def sampled(start_s: float, end_s: float) -> tuple[Floats, Floats, Floats]:
        times_s = np.union1d(np.linspace(start_s, end_s, _SAMPLES), exact_s)
        one, other = (np.column_stack(flight.positions(times_s)) for flight in (first, second))
        apart = map(result._map.surface.distance_nm, one[:, :2].tolist(), other[:, :2].tolist())
        return times_s, np.fromiter(apart, float), np.abs(one[:, 2] - other[:, 2])

    times_s, apart_nm, _ = sampled(
        max(first.start_s, second.start_s), min(first.end_s, second.end_s)
    )
    reach_nm = max(5 * minima.horizontal_nm, 2 * apart_nm.min())
    near = np.flatnonzero(apart_nm <= reach_nm)
    times_s, apart_nm, apart_ft = sampled(
        times_s[max(near[0] - 1, 0)], times_s[min(near[-1] + 1, len(times_s) - 1)]
    )
    tolerance_ft = max(first.altitude_tolerance_ft, second.altitude_tolerance_ft)
    same_level = apart_ft.round(3) < minima.vertical_ft - tolerance_ft

    unit_s = _time_axis(axes, result, times_s[0], times_s[-1])
    if not same_level.all():
        axes.plot(times_s / unit_s, apart_nm, c="C6", lw=1, label="separated vertically")
    if same_level.any():
        unseparated_nm = np.where(same_level, apart_nm, np.nan)
        axes.plot(times_s / unit_s, unseparated_nm, c="C0", lw=2, label="not separated vertically")
    axes.axhline(minima.horizontal_nm, c="C3", ls="--", lw=1, label="minimum")
    _shade(axes, losses, unit_s)
    axes.set(ylim=(0, reach_nm), ylabel=f"{' to '.join(callsigns)} (NM)")
    _legend(axes, figure)


def draw_loads(result: Result, figure: Figure) -> None:
    """One panel for each of the busiest sectors, all to one scale."""
    loads = sector_loads(result)
    shown = loads[:_MOST_SECTORS]
    figure.set_size_inches(7, 0.9 + 1.0 * len(shown))
    panels = figure.subplots(len(shown), sharex=True, sharey=True, squeeze=False)[:, 0]
    unit_s = _time_axis(panels[-1], result, *time_span_s(result))
    for axes, (sector, occupancy, flights, *_) in zip(panels, shown, strict=True):
        axes.fill_between(
            occupancy.times_s / unit_s, occupancy.counts, step="post", alpha=0.7, lw=0
        )
        name = sector or "outside all sectors"
        axes.set_title(
            f"{name}: {flights:,} in all, at most {occupancy.peak:,} at once", loc="left"
        )
    panels[0].set_ylim(bottom=0)
    panels[0].yaxis.set_major_locator(MaxNLocator(3, steps=[1, 2, 5, 10], integer=True))
    figure.supylabel("aircraft owned", fontsize="medium")
    if len(shown) < len(loads):
        figure.suptitle(f"The busiest {len(shown)} of {len(loads)} sectors", fontsize="medium")


def _time_axis(axes: Axes, result: Result, start_s: float, end_s: float) -> float:
    """Sets the axis up in minutes or hours, and gives that unit in seconds."""
    unit, unit_s = ("h", 3600.0) if end_s - start_s > 3 * 3600 else ("min", 60.0)
    axes.set(xlim=(start_s / unit_s, end_s / unit_s), xlabel=f"time ({unit})")
    if start_utc := start_of(result.summary):
        mark_in_utc(axes, start_utc, unit_s)
    return unit_s


def _shade(axes: Axes, losses: Iterable[Loss], unit_s: float) -> None:
    for loss in losses:
        span = (loss.start_s / unit_s, loss.end_s / unit_s)
        axes.axvspan(*span, color="C3", alpha=0.2, lw=0.8, label="loss of separation")


def _legend(axes: Axes, figure: Figure) -> None:
    """Names each label once, even one that begins with an underscore, as a callsign may."""
    entries = {str(one.get_label()): one for one in [*axes.lines[::-1], *axes.patches]}
    order = dict.fromkeys(str(one.get_label()) for one in [*axes.lines, *axes.patches])
    figure.legend([entries[label] for label in order], order, loc="outside upper center", ncols=5)
