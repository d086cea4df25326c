"""The traffic from above."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from shapely.plotting import plot_line

from airspace import Trajectory
from airspace.trajectory import CURVATURE, END, START
from airspace.units import Floats
from scenarios.world import World
from simulator.monitor import Loss

_MOST_LABELS = 40
_ARC_POINTS = 24


def draw_plan_view(
    trajectories: Mapping[str, Trajectory], losses: Sequence[Loss], world: World, figure: Figure
) -> None:
    figure.set_size_inches(8, 7.5)
    axes = figure.subplots()
    planned = {flight.plan.callsign: flight.planned for flight in world.flights}
    changed = [name for name, flown in trajectories.items() if flown is not planned[name]]
    few = len(trajectories) <= _MOST_LABELS
    groups = {
        "as filed": (
            [flown for name, flown in trajectories.items() if flown is planned[name]],
            "C6",
        ),
        "cleared": ([trajectories[name] for name in changed], "C0"),
    }
    for label, (group, colour) in groups.items():
        if group:
            lines = [ground_track(trajectory) for trajectory in group]
            width, alpha = (1.0, 1.0) if few else (0.4, 0.5)
            axes.add_collection(
                LineCollection(lines, colors=colour, lw=width, alpha=alpha, label=label)
            )
            axes.plot(
                *np.array([line[0] for line in lines]).T, "o", color=colour, ms=3 if few else 1
            )
    for name, trajectory in trajectories.items() if few else ():
        start = trajectory.state_at(trajectory.start_s)
        axes.annotate(name, start[:2], xytext=(3, 3), textcoords="offset points", fontsize=7)
    if losses:
        places = np.array([(loss.x_nm, loss.y_nm) for loss in losses])
        axes.plot(*places.T, "x", color="C3", mew=2, ms=8, label="loss of separation")
    limits = axes.dataLim.frozen()
    for slab in world.airspace.slabs:
        plot_line(
            slab.area.boundary, axes, add_points=False, color="#BBBBBB", linewidth=0.6, zorder=0
        )
    axes.dataLim.set(limits)
    axes.autoscale_view()
    axes.set(xlabel="x (NM)", ylabel="y (NM)")
    axes.set_aspect("equal", adjustable="datalim")
    figure.legend(loc="outside upper center", ncols=3)


def ground_track(trajectory: Trajectory) -> Floats:
    """Rows of x and y that follow the trajectory's turns."""
    rows = trajectory.rows
    curved = rows[rows[:, CURVATURE] != 0]
    along_arcs = np.linspace(curved[:, START], curved[:, END], _ARC_POINTS).ravel()
    times_s = np.unique(np.concatenate([rows[:, START], rows[-1:, END], along_arcs]))
    return np.column_stack(trajectory.positions(times_s)[:2])
