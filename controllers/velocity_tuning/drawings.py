"""A tuning in pictures: the state space of a pair (section 3), conflict areas and bridges (4.3)."""

from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from shapely.plotting import plot_polygon

from airspace import Minima
from airspace.units import Floats
from controllers.units import SECONDS_PER_HOUR
from controllers.velocity_tuning.explanation import Account
from controllers.velocity_tuning.legs import Bodies, Points
from controllers.velocity_tuning.state_space import Regions, conflict_area
from controllers.velocity_tuning.wedges import hulls, near_regions

_SIDES = 96
_MOST_LABELS = 60
_BRIDGES = {
    "free": ("C0", "either could pass first"),
    "forced": ("C2", "only this order is possible"),
    "limiting": ("C3", "limits the speed of the one beneath"),
}


def bridges(account: Account, figure: Figure) -> None:
    """Figure 12. A bridge carries the body that passes first over the path of the other."""
    bodies, speeds_kt = account.tuning.crossings.bodies, account.tuning.speeds_kt
    labels = [f"{name} {kt:.0f} kt" for name, kt in zip(account.names, speeds_kt, strict=True)]
    axes = _map(figure, bodies, labels, "Who passes first: the aircraft on the bridge")
    half_nm = max(axes.dataLim.width, axes.dataLim.height) / 70
    for kind, (colour, label) in _BRIDGES.items():
        rails = [
            one.place + half_nm * one.direction * (np.array([-1, 1]) + side)
            for one in account.passages
            if one.kind == kind
            for side in (0.3j, -0.3j)
        ]
        _add_lines(axes, rails, color=colour, lw=1.6, label=label, zorder=3)
    if left := [one.place for one in account.passages if one.kind == "unresolved"]:
        axes.plot(np.real(left), np.imag(left), "kx", mew=2, ms=8, label="unresolved", zorder=4)
    _legend(figure)


def conflict_areas(account: Account, figure: Figure) -> None:
    """Figure 11. Up to the start of its area, a pair's order can still be changed."""
    crossings = account.tuning.crossings
    bodies = crossings.bodies
    axes = _map(figure, bodies, account.names, "Conflict areas: where the order of a pair is fixed")
    areas, cores = [], []
    for passage in account.passages:
        regions = crossings.regions.take(crossings.crossing == passage.number)
        i, j = int(regions.first.body[0]), int(regions.second.body[0])
        corners = [one[~np.isnan(one)] for one in regions.outlines(_SIDES)]
        if not len(corners[0]):
            continue
        spans = conflict_area(corners[0], corners[1], *_slopes(bodies, i, j))
        for body, span_nm, flown_nm in zip((i, j), spans, corners, strict=True):
            areas.append(bodies.track(body, *span_nm))
            cores.append(bodies.track(body, flown_nm.min(), flown_nm.max()))
    _add_lines(axes, areas, color="C1", lw=6, alpha=0.45, label="conflict area", zorder=1)
    _add_lines(axes, cores, color="C3", lw=2, label="too near the other's path", zorder=3)
    _legend(figure)


def state_space(account: Account, minima: Minima, i: int, j: int, figure: Figure) -> None:
    """Figures 5 and 9: the infeasible regions, the wedges, and the line that the plan flies."""
    tuning = account.tuning
    everyone, speeds_kt = tuning.crossings.bodies, tuning.speeds_kt
    i, j = sorted((i, j))
    bodies = everyone._replace(legs=everyone.legs.take(np.isin(everyone.legs.body, (i, j))))
    figure.set_size_inches(7, 7.5)
    axes = figure.subplots()
    size_nm = [bodies.legs.to_nm[bodies.legs.body == body].max(initial=1.0) for body in (i, j)]
    times_s = bodies.start_s[[i, j]].max() + np.array(
        [0, SECONDS_PER_HOUR * sum(size_nm) / bodies.low_kt[[i, j]].min()]
    )

    def line(first_kt: float, second_kt: float) -> Floats:
        flown_s = times_s[:, None] - bodies.start_s[[i, j]]
        return np.asarray(flown_s * [first_kt, second_kt] / SECONDS_PER_HOUR)

    # Wedges are drawn with the later body's speed free, and with both if they start together.
    later = j if bodies.start_s[j] > bodies.start_s[i] else i
    trials_kt = np.tile(speeds_kt, (2, 1))
    trials_kt[:, later] = bodies.low_kt[later], bodies.high_kt[later]
    if bodies.start_s[i] == bodies.start_s[j]:
        trials_kt[:, j] = bodies.high_kt[j], bodies.low_kt[j]
    reach = np.array([line(*one[[i, j]]) for one in trials_kt])
    axes.fill(*np.vstack([reach[0], reach[1, ::-1]]).T, color="C2", alpha=0.25, lw=0)
    axes.fill([], [], color="C2", alpha=0.25, lw=0, label="wedges: safe and within reach")

    regions = near_regions(bodies, minima)
    fan = shapely.multipoints(reach.reshape(-1, 2)).convex_hull
    _draw_regions(axes, regions, fan, reach[0, 0])
    axes.plot(*reach[0].T, *reach[1].T, color="C6", lw=0.8, ls="--")
    flown = f"flown: {speeds_kt[i]:.1f} kt and {speeds_kt[j]:.1f} kt"
    axes.plot(*line(speeds_kt[i], speeds_kt[j]).T, color="C0", lw=1.5, label=flown)
    first, second = account.names[i], account.names[j]
    axes.set(xlim=(0, size_nm[0]), ylim=(0, size_nm[1]))
    axes.set(xlabel=f"τ: flown by {first} (NM)", ylabel=f"σ: flown by {second} (NM)")
    axes.set_title(f"Below a region {first} passes first, and above it {second} does")
    if max(size_nm) < 4 * min(size_nm):
        axes.set_aspect("equal")
    _legend(figure)


def _draw_regions(axes: Axes, regions: Regions, fan: shapely.Geometry, start: Floats) -> None:
    """The regions, and the part of the fan of lines from `start` that meets them."""
    shapes = [shape for shape in hulls(regions, _SIDES) if shape.area]
    shadows = []
    for shape in shapes:
        corners = shapely.get_coordinates(shape.intersection(fan))
        cone = shapely.multipoints(np.vstack([start, start + 1e4 * (corners - start)]))
        shadows.append(cone.convex_hull.intersection(fan))
    for parts, colour, label in (
        (shadows, "#F7DCCB", "speeds that lose separation"),
        (shapes, "C3", "infeasible region"),
    ):
        whole = shapely.union_all([one.buffer(1e-6) for one in parts if one.area])
        if not whole.is_empty:
            plot_polygon(whole, axes, add_points=False, facecolor=colour, linewidth=0)
            axes.fill([], [], color=colour, lw=0, label=label)


def _slopes(bodies: Bodies, i: int, j: int) -> tuple[float, float]:
    """The tangents of the implicit angles of section 3.4."""
    return bodies.low_kt[j] / bodies.high_kt[i], bodies.high_kt[j] / bodies.low_kt[i]


def _map(figure: Figure, bodies: Bodies, labels: list[str], title: str) -> Axes:
    figure.set_size_inches(8, 8)
    axes = figure.subplots()
    tracks = {body: bodies.track(body) for body in np.unique(bodies.legs.body).tolist()}
    _add_lines(axes, list(tracks.values()), color="C6", lw=0.7)
    for body, track in tracks.items() if len(tracks) <= _MOST_LABELS else ():
        start = track[0].real, track[0].imag
        axes.plot(*start, "o", color="C6", ms=3)
        # Behind the start and along the path, where neighbours' labels overlap least.
        heading_deg = float(np.angle(track[1] - track[0], deg=True))
        eastward = abs(heading_deg) <= 90
        axes.annotate(
            f"  {labels[body]}  ",
            start,
            fontsize=7,
            rotation=heading_deg if eastward else heading_deg + 180,
            rotation_mode="anchor",
            ha="right" if eastward else "left",
            va="center",
        )
    # Room for the labels.
    axes.update_datalim(axes.dataLim.padded(0.07 * max(axes.dataLim.size)).get_points())
    axes.autoscale_view()
    axes.set(xlabel="x (NM)", ylabel="y (NM)", title=title)
    axes.set_aspect("equal", adjustable="datalim")
    return axes


def _add_lines(axes: Axes, lines: list[Points], **style: Any) -> None:
    if lines:
        segments = [np.column_stack([line.real, line.imag]) for line in lines]
        axes.add_collection(LineCollection(segments, **style))


def _legend(figure: Figure) -> None:
    if figure.axes[0].get_legend_handles_labels()[0]:
        figure.legend(loc="outside lower center", ncols=2)
