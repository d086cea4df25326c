"""One picture from above, as a controller's screen would show it."""

import math
from collections.abc import Collection, Sequence
from typing import TYPE_CHECKING

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.figure import Figure

from airspace.units import level_of
from airspace.volumes.sectors import Slab
from simulator.plots.basemap import Extent
from simulator.plots.plan_view import draw_outlines

if TYPE_CHECKING:
    from controllers import Picture

_MOST_LABELS = 60
_OWN, _OTHER, _CHOSEN, _CONFLICT = "C0", "C6", "C2", "C3"


def draw_picture(
    picture: "Picture",
    figure: Figure,
    *,
    chosen: Collection[str] = (),
    extent: Extent | None = None,
    slabs: Sequence[Slab] = (),
) -> None:
    """Each aircraft with its predicted path. Two rings touch at the horizontal minimum."""
    figure.set_size_inches(6.4, 6.4)
    axes = figure.subplots()
    axes.set(xlabel="x (NM)", ylabel="y (NM)", title=f"{picture.sector} at {picture.time_s:g} s")
    if picture.aircraft:
        _draw_aircraft(axes, picture, chosen)
        _draw_conflicts(axes, picture)
    draw_outlines(axes, slabs, len(picture.aircraft))
    if extent:
        x_nm, y_nm = (extent.west + extent.east) / 2, (extent.south + extent.north) / 2
        half_nm = 0.55 * extent.size_nm
        axes.set(xlim=(x_nm - half_nm, x_nm + half_nm), ylim=(y_nm - half_nm, y_nm + half_nm))
        # The frames of a film must not shift with their labels.
        figure.set_layout_engine("none")
        axes.set_position((0.12, 0.09, 0.85, 0.85))
    else:
        axes.autoscale_view()
        axes.set_aspect("equal", adjustable="datalim")


def _draw_aircraft(axes: Axes, picture: "Picture", chosen: Collection[str]) -> None:
    times_s = picture.time_s + np.linspace(0, min(picture.lookahead_s, 3600), 61)
    paths, colours = [], []
    for aircraft in picture.aircraft:
        paths.append(np.column_stack(aircraft.trajectory.positions(times_s)[:2]))
        own = _OWN if aircraft.own else _OTHER
        colours.append(_CHOSEN if aircraft.callsign in chosen else own)
    places = np.array([path[0] for path in paths])
    axes.add_collection(LineCollection(paths, colors=colours, lw=0.7, alpha=0.6))
    width_nm = picture.minima.horizontal_nm
    rings = EllipseCollection(
        width_nm, width_nm, 0, units="xy", offsets=places, offset_transform=axes.transData
    )
    rings.set(facecolor="none", edgecolor=colours)
    axes.add_collection(rings, autolim=False)
    axes.scatter(places[:, 0], places[:, 1], s=6, c=colours)
    for aircraft, place, colour in zip(picture.aircraft, places, colours, strict=True):
        if len(places) <= _MOST_LABELS or aircraft.callsign in chosen:
            label = f"{aircraft.callsign}\n{level_of(round(aircraft.altitude_ft)):.0f}"
            label += " (to enter)" if aircraft.announced else ""
            axes.annotate(label, place, (6, 2), textcoords="offset points", size=7, color=colour)


def _draw_conflicts(axes: Axes, picture: "Picture") -> None:
    """A cross where each pair is predicted to be closest."""
    places = []
    for conflict in picture.conflicts(everywhere=True):
        pair = conflict.first, conflict.second
        states = [one.trajectory.state_at(conflict.least_time_s)[:2] for one in pair]
        places.append([math.fsum(axis) / 2 for axis in zip(*states, strict=True)])
    if places:
        axes.plot(*np.transpose(places), "x", color=_CONFLICT, mew=1.5, label="predicted loss")
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)
