"""A Monte-Carlo study's estimates and intervals, drawn from its summary."""

import math
import textwrap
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
_MOST_ROWS = 60


def study_drawings(summary: Mapping[str, Any]) -> dict[str, Drawing]:
    drawings: dict[str, Drawing] = {"comparison": partial(_draw_comparison, summary)}
    if summary["sweeps"]:
        drawings["sweep"] = partial(_draw_sweep, summary)
    return drawings


def is_seen(key: str, entries: Sequence[Entry]) -> bool:
    """Whether a figure was other than 0, or than unknown, in some case."""
    if key == "min_separation_nm":
        return any(entry[key]["p05"]["estimate"] is not None for entry in entries)
    return any(key in entry and entry[key]["estimate"] for entry in entries)


def telling_panels(summary: Mapping[str, Any]) -> dict[str, str]:
    """The figures that are worth drawing, with their labels."""
    panels = {}
    for key, label in (_event_panels(summary) | _PANELS).items():
        # The upper bounds of a search for rare events are findings, and differ from case to case.
        searched = key in _RISKS and summary["method"] != "plain"
        if searched or is_seen(key, summary["controllers"]):
            panels[key] = label
    return panels


def _event_panels(summary: Mapping[str, Any]) -> dict[str, str]:
    # A study of version 0.1 knows only losses.
    return _EVENT_PANELS[summary.get("event", "loss")]


def _panels(summary: Mapping[str, Any]) -> dict[str, str]:
    """Where nothing happened at all, the upper bounds are all that there is to draw."""
    return telling_panels(summary) or _event_panels(summary)


def _shape(panels: int) -> tuple[int, int]:
    """Rows and columns."""
    return (1, panels) if panels <= 3 else (2, math.ceil(panels / 2))


def _grid(figure: Figure, panels: int) -> list[Axes]:
    """Where the second row is the shorter, its panels are the wider."""
    rows, columns = _shape(panels)
    counts = [columns, panels - columns][:rows]
    across = math.lcm(*counts)
    cells = figure.add_gridspec(rows, across)
    grid = []
    for row, count in enumerate(counts):
        width = across // count
        grid += [figure.add_subplot(cells[row, at : at + width]) for at in range(0, across, width)]
    return grid


def _add_title(summary: Mapping[str, Any], figure: Figure) -> None:
    panels, entries = _panels(summary), summary["controllers"]
    title = f"{summary['scenario']}. Bars are 95% intervals."
    if any(not entry[key]["estimate"] for entry in entries for key in panels if key in _RISKS):
        title += " A hollow triangle is an upper bound where none was seen."
    if not panels.keys() & _RISKS:
        title += f" No {summary.get('event', 'loss').replace('-', ' ')} was seen."
    figure.suptitle(title, size="medium", wrap=True)


def _draw_comparison(summary: Mapping[str, Any], figure: Figure) -> None:
    entries = summary["controllers"][:_MOST_ROWS]
    panels = _panels(summary)
    rows, columns = _shape(len(panels))
    names = [textwrap.fill(case_name(entry), 44, max_lines=2, placeholder="…") for entry in entries]
    row_in = 0.36 if any("\n" in name for name in names) else 0.28
    figure.set_size_inches(10, 0.4 + rows * (0.8 + row_in * len(entries)))
    grid = _grid(figure, len(panels))
    for number, (axes, (key, label)) in enumerate(zip(grid, panels.items(), strict=True)):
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
        else:
            axes.locator_params("x", nbins=4)
            if key in _RISKS:
                axes.set_xlim(left=0)
                axes.xaxis.set_major_formatter("{x:g}")
        axes.set(xlabel=label, ylim=(len(entries) - 0.5, -0.5))
        axes.set_yticks(range(len(entries)), names if number % columns == 0 else [])
    _add_title(summary, figure)


def _draw_sweep(summary: Mapping[str, Any], figure: Figure) -> None:
    """The first swept key runs along the x axis, and any others tell the lines apart."""
    swept, values = next(iter(summary["sweeps"].items()))
    numeric = all(type(value) in (int, float) for value in values)
    lines: dict[str, list[Entry]] = {}
    for entry in summary["controllers"]:
        lines.setdefault(case_name(entry, without=swept), []).append(entry)
    panels = _panels(summary)
    figure.set_size_inches(10, 0.8 + 2.85 * _shape(len(panels))[0])
    grid = _grid(figure, len(panels))
    for axes, (key, label) in zip(grid, panels.items(), strict=True):
        for number, (name, entries) in enumerate(lines.items()):
            colour, marker, points = f"C{number % 7}", _MARKERS[(number + number // 7) % 7], []
            # Side by side, equal estimates do not hide each other.
            aside = 0.3 * (number - (len(lines) - 1) / 2) / len(lines)
            for entry in entries:
                value = entry["settings"][swept]
                place = value if numeric else values.index(value) + aside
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
            axes.yaxis.set_major_formatter("{x:g}")
        axes.set_title("median least separation (NM)" if key == "min_separation_nm" else label)
        axes.set_xlabel(swept)
        if not numeric:
            labels = [textwrap.fill(str(one), 14, max_lines=3, placeholder="…") for one in values]
            axes.set_xticks(range(len(values)), labels)
            axes.set_xlim(-0.4, len(values) - 0.6)
    figure.legend(
        *grid[0].get_legend_handles_labels(), loc="outside lower center", ncols=min(4, len(lines))
    )
    _add_title(summary, figure)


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
    # Over a narrower range, a logarithmic axis may have only one label.
    return bool(shown) and max(shown) > 100 * min(shown)
