"""A Monte-Carlo study's estimates and intervals, drawn from its summary."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from simulator.output.formatting import case_name
from simulator.output.style import Drawing

Entry = Mapping[str, Any]

_EVENT_PANELS = {
    "loss": {
        "loss_probability": "chance of a loss in a run",
        "losses_per_flight_hour": "losses per flight hour",
    },
    "near-collision": {
        "near_collision_probability": "chance of a near collision in a run",
        "near_collisions_per_flight_hour": "near collisions per flight hour",
    },
    "collision": {
        "collision_probability": "chance of a collision in a run",
        "collisions_per_flight_hour": "collisions per flight hour",
    },
}
_PANELS = {
    "min_separation_nm": "least separation (NM), 5% to 95%",
    "clearances_per_flight_hour": "clearances per flight hour",
    "mean_delay_s": "mean delay (s)",
    "extra_distance_pct": "extra distance (%)",
}
_RISKS = [key for panels in _EVENT_PANELS.values() for key in panels]
_MARKERS = "osD^P*X"
_KEY = "Bars are 95% intervals. A hollow triangle is an upper bound where none was seen."
_MOST_ROWS = 60


def study_drawings(summary: Mapping[str, Any]) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {"comparison": partial(_draw_comparison, summary)}
    if summary["sweeps"]:
        drawings["sweep"] = partial(_draw_sweep, summary)
    return drawings


def _panels(summary: Mapping[str, Any]) -> dict[str, str]:
    # A study of version 0.1 knows only losses.
    return _EVENT_PANELS[summary.get("event", "loss")] | _PANELS


def _draw_comparison(summary: Mapping[str, Any], figure: Figure) -> None:
    entries = summary["controllers"][:_MOST_ROWS]
    figure.set_size_inches(10, 2 + 0.55 * len(entries))
    grid = figure.subplots(2, 3, sharey=True)
    for axes, (key, label) in zip(grid.flat, _panels(summary).items(), strict=True):
        for row, entry in enumerate(entries):
            if key == "min_separation_nm":
                _draw_spread(axes, row, entry[key])
                minimum_nm = entry["settings"].get("separation_nm", summary["separation_nm"])
                axes.plot([minimum_nm] * 2, [row - 0.5, row + 0.5], color="C3", lw=1, ls="--")
            else:
                _draw_interval(axes, row, entry[key], key, "C0", "o", upright=False)
        if _needs_logarithm(key, entries):
            axes.set_xscale("log")
            axes.xaxis.set_minor_formatter(NullFormatter())
        elif key in _RISKS:
            axes.set_xlim(left=0)
        axes.set_xlabel(label)
    grid[0, 0].set_yticks(range(len(entries)), [case_name(entry)[:60] for entry in entries])
    grid[0, 0].set_ylim(len(entries) - 0.5, -0.5)
    figure.suptitle(f"{summary['scenario']}. {_KEY}", size="medium")


def _draw_sweep(summary: Mapping[str, Any], figure: Figure) -> None:
    """The first swept key runs along the x axis, and any others tell the lines apart."""
    swept, values = next(iter(summary["sweeps"].items()))
    numeric = all(type(value) in (int, float) for value in values)
    lines: dict[str, list[Entry]] = {}
    for entry in summary["controllers"]:
        lines.setdefault(case_name(entry, without=swept), []).append(entry)
    figure.set_size_inches(10, 6.5)
    grid = figure.subplots(2, 3, sharex=True)
    for axes, (key, label) in zip(grid.flat, _panels(summary).items(), strict=True):
        for number, (name, entries) in enumerate(lines.items()):
            colour, marker, points = f"C{number % 7}", _MARKERS[(number + number // 7) % 7], []
            for entry in entries:
                value = entry["settings"][swept]
                place = value if numeric else values.index(value)
                interval = entry[key].get("median", entry[key])
                _draw_interval(axes, place, interval, key, colour, marker, upright=True)
                if interval["estimate"] or (interval["estimate"] == 0 and key not in _RISKS):
                    points.append((place, interval["estimate"]))
            points.sort()
            along, up = ([point[axis] for point in points] for axis in (0, 1))
            axes.plot(along, up, color=colour, marker=marker, ms=4, lw=1, label=name)
        if _needs_logarithm(key, summary["controllers"]):
            axes.set_yscale("log")
            axes.yaxis.set_minor_formatter(NullFormatter())
        elif key in _RISKS:
            axes.set_ylim(bottom=0)
        axes.set_title("median least separation (NM)" if key == "min_separation_nm" else label)
    for axes in grid[1]:
        axes.set_xlabel(swept)
        if not numeric:
            axes.set_xticks(range(len(values)), [str(value)[:20] for value in values])
    figure.legend(
        *grid[0, 0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=min(4, len(lines)),
    )
    figure.suptitle(f"{summary['scenario']}. {_KEY}", size="medium")


def _draw_interval(
    axes: Axes, place: float, interval: Entry, key: str, colour: str, marker: str, *, upright: bool
) -> None:
    def draw(values: Sequence[float], **style: Any) -> None:
        places = [place] * len(values)
        axes.plot(*((places, values) if upright else (values, places)), color=colour, **style)

    estimate, low, high = (interval[part] for part in ("estimate", "low", "high"))
    if key in _RISKS and not estimate:
        if high is not None:
            draw([high], marker="v" if upright else "<", mfc="white", ms=7)
        return
    if low is not None and high is not None:
        draw([low, high], lw=1.5, marker="_" if upright else "|")
    if estimate is not None:
        draw([estimate], marker=marker, ms=4)


def _draw_spread(axes: Axes, row: int, quantiles: Entry) -> None:
    for names, width in ((("p05", "p95"), 1), (("p25", "p75"), 5)):
        ends = [quantiles[name]["estimate"] for name in names]
        if None not in ends:
            axes.plot(ends, [row, row], color="C0", lw=width, solid_capstyle="butt")
    if (median := quantiles["median"]["estimate"]) is not None:
        axes.plot([median], [row], "o", color="C0", mfc="white", ms=5)


def _needs_logarithm(key: str, entries: Sequence[Entry]) -> bool:
    if key not in _RISKS:
        return False
    shown = [value for entry in entries for value in entry[key].values() if value]
    return bool(shown) and (max(shown) > 20 * min(shown) or max(shown) < 1e-3)
