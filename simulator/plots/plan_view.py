"""The traffic from above."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from airspace import Trajectory
from airspace.surface import Globe
from airspace.units import Floats
from airspace.volumes.sectors import Slab
from scenarios.world import World
from simulator.output.polylines import polyline
from simulator.plots.basemap import (
    Extent,
    GridLine,
    extent_around,
    extent_of,
    name_place,
    polygons,
    slabs_in_use,
)
from simulator.plots.coastlines import CREDIT, earth_lines
from simulator.results.monitor import Loss
from simulator.results.result import Result

_MOST_LABELS = 40
_WIDTH_IN = 7.0
_LAND, _PALE_LAND = "#7A4E1D", "#C9A97E"
_PLATE = {"color": "white", "alpha": 0.8, "lw": 0, "pad": 1.5}


def draw_plan_view(
    trajectories: Mapping[str, Trajectory], losses: Sequence[Loss], world: World, figure: Figure
) -> None:
    """The map of a one-shot plan."""
    figure.set_size_inches(8, 7.5)
    axes = figure.subplots()
    planned = {flight.plan.callsign: flight.planned for flight in world.flights}
    _draw_traffic(axes, trajectories, planned, losses)
    axes.autoscale_view()
    draw_outlines(axes, world.airspace.slabs, len(trajectories))
    if isinstance(world.surface, Globe) and trajectories:
        _frame(axes, extent_around(trajectories.values(), world.minima.horizontal_nm))
        _draw_earth(axes, world.surface, len(trajectories))
    else:
        axes.set(xlabel="x (NM)", ylabel="y (NM)")
        axes.set_aspect("equal", adjustable="datalim")
    _add_legend(figure)


def draw_map(result: Result, callsigns: Sequence[str], figure: Figure) -> None:
    """The map of a run. Flights that are named stand out from the rest."""
    extent, surface = extent_of(result), result._map.surface
    axes = figure.subplots()
    figure.set_size_inches(_WIDTH_IN, (_WIDTH_IN - 0.6) * _frame(axes, extent) + 0.75)
    chosen = {name: result.trajectories[name] for name in callsigns or result.trajectories}
    if others := [one for name, one in result.trajectories.items() if name not in chosen]:
        _draw_tracks(axes, others, "other flights", colors="#C8C8C8", lw=0.4)
    losses = [loss for loss in result.losses if loss.first in chosen or loss.second in chosen]
    _draw_traffic(axes, chosen, result.planned, losses)
    slabs = slabs_in_use(result, extent)
    draw_outlines(axes, slabs, len(chosen))
    _name_sectors(axes, slabs, extent)
    if isinstance(surface, Globe):
        _draw_earth(axes, surface, len(result.trajectories))
    else:
        axes.set(xlabel="x (NM)", ylabel="y (NM)")
    if chosen:
        _add_legend(figure)


def ground_track(trajectory: Trajectory) -> Floats:
    """Rows of x and y that follow the trajectory's turns."""
    return polyline(trajectory).points


def _frame(axes: Axes, extent: Extent) -> float:
    """Fixes the axes' limits round the extent, and gives their height over their width."""
    west, south, east, north = extent.box(0.05).bounds
    # A long, thin frame is widened, to leave room for the axes' labels.
    height_nm = max(north - south, (east - west) / 3)
    width_nm = max(east - west, height_nm / 1.2)
    x_nm, y_nm = (west + east) / 2, (south + north) / 2
    axes.set(
        xlim=(x_nm - width_nm / 2, x_nm + width_nm / 2),
        ylim=(y_nm - height_nm / 2, y_nm + height_nm / 2),
        aspect="equal",
    )
    return float(height_nm / width_nm)


def _draw_traffic(
    axes: Axes,
    flown: Mapping[str, Trajectory],
    planned: Mapping[str, Trajectory],
    losses: Sequence[Loss],
) -> None:
    few = len(flown) <= _MOST_LABELS
    width, alpha = (1.0, 1.0) if few else (0.3, 0.5)
    for label, colour, changed in (("as filed", "C6", False), ("cleared", "C0", True)):
        group = [one for name, one in flown.items() if (one is not planned[name]) == changed]
        if group:
            _draw_tracks(axes, group, label, colors=colour, lw=width, alpha=alpha)
            entries = np.array([one.state_at(one.start_s)[:2] for one in group])
            axes.plot(*entries.T, "o", color=colour, ms=3 if few else 0.6)
    names_at: dict[tuple[float, float], list[str]] = {}
    for name, trajectory in flown.items() if few else ():
        names_at.setdefault(trajectory.state_at(trajectory.start_s)[:2], []).append(name)
    for entry, names in names_at.items():
        more = [f"and {len(names) - 2} more"] if len(names) > 3 else names[2:]
        text = "\n".join([*names[:2], *more])
        axes.annotate(text, entry, xytext=(3, 3), textcoords="offset points", fontsize=7)
    if losses:
        places = np.array([(loss.x_nm, loss.y_nm) for loss in losses])
        size = 8 if len(losses) <= _MOST_LABELS else 5
        axes.plot(*places.T, "x", color="C3", mew=size / 4, ms=size, label="loss of separation")


def _draw_tracks(axes: Axes, group: Sequence[Trajectory], label: str, **style: Any) -> None:
    axes.add_collection(LineCollection([*map(ground_track, group)], label=label, **style))


def draw_outlines(axes: Axes, slabs: Sequence[Slab], tracks: int) -> None:
    """A broad, pale band under a few tracks, or a bold line over many. No track is green."""
    areas = dict.fromkeys(slab.area for slab in slabs)
    rings = [ring for area in areas for part in polygons(area) for ring in shapely.get_rings(part)]
    colour, width, layer = (
        ("#C4E4D8", 3.0, 0.8) if tracks <= _MOST_LABELS else ("#00694D", 1.3, 2.1)
    )
    if rings:
        lines = LineCollection([ring.coords for ring in rings], colors=colour, lw=width)
        lines.set(zorder=layer, label="sector boundary")
        axes.add_collection(lines, autolim=False)


def _add_legend(figure: Figure) -> None:
    _, labels = figure.axes[0].get_legend_handles_labels()
    for line in figure.legend(
        loc="outside upper center", ncols=4 if len(labels) > 5 else 5, columnspacing=1.2
    ).get_lines():
        line.set(alpha=1, linewidth=max(1.0, line.get_linewidth()))


def _name_sectors(axes: Axes, slabs: Sequence[Slab], extent: Extent) -> None:
    places = [(place, slab.sector) for slab in slabs if (place := name_place(slab.area, extent))]
    roomiest = {sector: place for place, sector in sorted(places, key=lambda one: one[0][2])}
    names_at: dict[tuple[float, float], list[str]] = {}
    for sector, (x_nm, y_nm, room_nm) in roomiest.items():
        if room_nm > extent.size_nm / 50:
            names_at.setdefault((x_nm, y_nm), []).append(sector)
    for spot, names in names_at.items():
        axes.annotate("\n".join(names), spot, ha="center", va="center", style="italic", bbox=_PLATE)


def _draw_earth(axes: Axes, globe: Globe, tracks: int) -> None:
    """Pale under a few tracks, or dark over many, which would hide it."""
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    earth = earth_lines(globe, Extent(west, south, east, north, 0, 0), margin=0.01)
    colour, layer = (_PALE_LAND, 0.7) if tracks <= _MOST_LABELS else (_LAND, 2.05)
    for lines, label, dashes in (
        (earth.coasts, "coast", "-"),
        (earth.borders, "country border", (0, (4, 1.5))),
    ):
        if lines:
            drawn = LineCollection(
                lines, colors=colour, lw=0.7, ls=dashes, zorder=layer, label=label
            )
            axes.add_collection(drawn, autolim=False)
    if earth.coasts or earth.borders:
        place: Any = {"xycoords": "axes fraction", "textcoords": "offset points", "ha": "right"}
        axes.annotate(CREDIT, (1, 0), (-2, 3), size=6, color=_LAND, bbox=_PLATE, **place)
    _draw_graticule(axes, earth.graticule)


def _draw_graticule(axes: Axes, lines: Sequence[GridLine]) -> None:
    """Degrees are marked where their lines meet the left and the lower edge."""
    grid = LineCollection([line.points for line in lines], colors="#E6E6E6", lw=0.8, zorder=0)
    axes.add_collection(grid, autolim=False)
    axes.grid(False)
    (west, east), (south, north) = axes.get_xlim(), axes.get_ylim()
    for axis, meridians, corner in (
        (axes.xaxis, True, (east, south)),
        (axes.yaxis, False, (west, north)),
    ):
        edge = shapely.LineString([(west, south), corner])
        ticks = {
            point[0 if meridians else 1]: line.label
            for line in lines
            if line.is_meridian == meridians
            for point in shapely.get_coordinates(shapely.LineString(line.points) & edge)
        }
        axis.set_ticks(list(ticks), list(ticks.values()))
