"""How near two trajectories come, by the monitor's own exact search, and where two part."""

from operator import attrgetter
from typing import NamedTuple

import numpy as np

from airspace.kernels.tables import START
from airspace.separation import Encounter, Minima, SeparationSearch
from airspace.trajectory import Trajectory
from simulator.output.formatting import feet_in_a_loss, miles
from simulator.results.map_data import MapData

# Two trajectories are the same if they are this near throughout: half of a page's last digit.
SAME_S = 0.05
_SAME_NM = 0.005
_SAME_FT = 0.5
# Where they differ, they have parted once they are this share of that apart.
_PARTED = 0.01
_ANY_DISTANCE = 1e6


class Miss(NamedTuple):
    time_s: float
    distance_nm: float
    vertical_ft: float
    lost: bool
    """Whether that is a loss of separation."""

    def texts(self, minima: Minima) -> tuple[str, str]:
        """The horizontal distance and the vertical one."""
        distance = miles(self.distance_nm, minima.horizontal_nm)
        if self.lost:
            return distance, feet_in_a_loss(self.vertical_ft, minima.vertical_ft)
        return distance, f"{self.vertical_ft:,.0f} ft"


def miss_of(one: Trajectory, other: Trajectory, since_s: float, map_data: MapData) -> Miss | None:
    """The closest point of the closest loss. None if the two are never in the air together.

    With no loss there are two candidates: the least distance of all, and the least while the two
    lack vertical separation. The miss is the one that leaves the smaller share of the minima.
    """
    minima, search = map_data.minima, SeparationSearch([one, other], since_s)

    def closest(within: Minima, lost: bool) -> Miss | None:
        met = min(search.encounters(within), key=attrgetter("least_distance_nm"), default=None)
        return met and _at_closest(met, one, other, map_data, lost)

    def share(miss: Miss) -> float:
        return max(miss.distance_nm / minima.horizontal_nm, miss.vertical_ft / minima.vertical_ft)

    if loss := closest(minima, lost=True):
        return loss
    of_all = closest(Minima(_ANY_DISTANCE, _ANY_DISTANCE), lost=False)
    on_one_level = closest(Minima(_ANY_DISTANCE, minima.vertical_ft), lost=False)
    return min(filter(None, [of_all, on_one_level]), key=share, default=None)


def _at_closest(
    met: Encounter, one: Trajectory, other: Trajectory, map_data: MapData, lost: bool
) -> Miss:
    here, there = one.state_at(met.inside_s), other.state_at(met.inside_s)
    distance_nm = met.least_distance_nm
    if distance_nm > 10 * map_data.minima.horizontal_nm:
        # The search has one local scale, which no longer serves both aircraft.
        distance_nm = map_data.surface.distance_nm(here[:2], there[:2])
    return Miss(met.least_time_s, distance_nm, abs(here.altitude_ft - there.altitude_ft), lost)


def parting_s(one: Trajectory, other: Trajectory) -> float | None:
    """From when on two ways of one flight differ. None if they agree for as long as both last."""
    if abs(one.start_s - other.start_s) > SAME_S:
        return min(one.start_s, other.start_s)
    if one is other or np.array_equal(one.rows, other.rows):
        return None
    end_s = min(one.end_s, other.end_s)
    joints_s = np.unique(np.r_[one.rows[:, START], other.rows[:, START], end_s].clip(None, end_s))
    # Well inside each stretch, because a level may jump at its ends.
    lengths_s = np.diff(joints_s)
    starts_s, lengths_s = joints_s[:-1][lengths_s > 2 * SAME_S], lengths_s[lengths_s > 2 * SAME_S]
    times_s = starts_s + np.outer([0.5, 0.99], lengths_s)
    east_nm, north_nm, up_ft = np.subtract(one.positions(times_s), other.positions(times_s))
    apart = np.maximum(np.hypot(east_nm, north_nm) / _SAME_NM, np.abs(up_ft) / _SAME_FT).max(axis=0)
    return float(starts_s[(apart > _PARTED).argmax()]) if (apart > 1).any() else None
