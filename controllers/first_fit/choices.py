"""Each flight's choices of level and arc, and what they cost."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from airspace import Trajectory
from airspace.units import feet_of
from controllers import Aircraft, SetLevel
from controllers.first_fit.options import FirstFitOptions
from controllers.toolkit.arcs.draft import Orders
from controllers.toolkit.arcs.leg import ArcLeg
from controllers.toolkit.arcs.limits import CLIMB_CHOICES, jumps_levels, steady_altitude_ft

# So that no clearance is given where none does as well.
_CLEARANCE_COST_PCT = 1e-4
# Along with an arc, a real climb goes only to one of the very nearest levels.
_BENT_CLIMB_CHOICES = 2


class Height(NamedTuple):
    level: float | None
    """The level to clear, if any."""
    altitude_ft: float
    """Where it then flies throughout, or NaN if it follows its track's altitudes."""
    cost_pct: float


class Track(NamedTuple):
    """One path over the ground. Each of its heights makes a choice, whose cost is the sum."""

    trajectory: Trajectory
    arc: Orders
    cost_pct: float
    heights: Sequence[Height]

    def orders(self, callsign: str, height: Height) -> Orders:
        return self.arc if height.level is None else (SetLevel(callsign, height.level), *self.arc)


def unchanged(aircraft: Aircraft) -> list[Track]:
    return [Track(aircraft.trajectory, (), 0.0, [_present_height(aircraft)])]


def tracks_of(aircraft: Aircraft, options: FirstFitOptions) -> list[Track]:
    """All that a flight may do. The first choice on the first track is to do nothing."""
    present, present_level = _present_height(aircraft), aircraft.flight_level
    others = [
        Height(
            level,
            feet_of(level),
            options.level_cost_pct * abs(level - present_level) / 10 + _CLEARANCE_COST_PCT,
        )
        for level in options.open_levels(aircraft)
        if feet_of(level) != present.altitude_ft and level != aircraft.assigned_level
    ]
    jumps, climbs = (others, []) if jumps_levels(aircraft) else ([], others)
    length_nm = aircraft.trajectory.distance_nm()
    tracks = []
    for arc, trajectory in _arcs(aircraft, options).items():
        cost_pct = 100 * abs(trajectory.distance_nm() / length_nm - 1)
        cost_pct += _CLEARANCE_COST_PCT * len(arc)
        tracks.append(Track(trajectory, arc, cost_pct, [present, *jumps]))
        for height in climbs[: _BENT_CLIMB_CHOICES if arc else CLIMB_CHOICES]:
            climbing = aircraft.predict(*tracks[-1].orders(aircraft.callsign, height))
            tracks.append(Track(climbing, arc, cost_pct, [height._replace(altitude_ft=math.nan)]))
    return tracks


def _arcs(aircraft: Aircraft, options: FirstFitOptions) -> dict[Orders, Trajectory]:
    leg = ArcLeg(aircraft, options.arc_limit_deg(aircraft.callsign))
    steps = math.ceil(leg.limit_deg / options.arc_step_deg)
    angles = [leg.bounded(step * options.arc_step_deg) for step in range(-steps, steps + 1)]
    arcs: dict[Orders, Trajectory] = {(): aircraft.trajectory}
    for arc_deg in angles if leg.limit_deg else ():
        arcs[leg.clearances(arc_deg)] = leg.trajectory(arc_deg)
    return arcs


def _present_height(aircraft: Aircraft) -> Height:
    steady_ft = steady_altitude_ft(aircraft)
    return Height(None, math.nan if steady_ft is None else steady_ft, 0.0)
