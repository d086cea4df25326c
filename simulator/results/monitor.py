"""Judges a run from the flown trajectories alone."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace.separation import Encounter, Minima, SeparationSearch, all_encounters
from airspace.surface import Globe
from airspace.trajectory import Trajectory
from airspace.units import SAME_INSTANT_S
from airspace.volumes.sectors import Visit
from scenarios.world import World

_SHARE_TOLERANCE = 1e-4
# The scores for separation of EUROCONTROL's Risk Analysis Tool, up to each percentage.
_RAT_SCORES = ((25, 10), (50, 7), (75, 3))
_WIDENING = 4.0
# Further than any two points of a scenario lie apart.
_WIDEST_NM = 1e6
# Beyond this, one local scale no longer serves both aircraft.
_FAR_APART_NM = 50


class Flown(NamedTuple):
    callsign: str
    trajectory: Trajectory
    owners: Sequence[Visit] = ()

    def owner_at(self, time_s: float) -> str | None:
        return next((visit.sector for visit in self.owners[::-1] if visit.start_s <= time_s), None)

    def is_owned_between(self, start_s: float, end_s: float) -> bool:
        later = (visit.sector for visit in self.owners if start_s < visit.start_s < end_s)
        return self.owner_at(start_s) is not None or any(later)


class _LossTuple(NamedTuple):
    first: str
    second: str
    start_s: float
    end_s: float
    least_distance_nm: float
    least_time_s: float
    vertical_ft: float
    at_entry: bool
    x_nm: float
    y_nm: float
    altitude_ft: float
    lat: float | None
    lon: float | None
    sector: str | None
    first_sector: str | None
    second_sector: str | None


class Loss(_LossTuple):
    """One unbroken loss of separation. Place and sectors are those of the least distance."""

    # Programs unpack the tuple, so these two stand beside it.
    separation_pct: float | None = None
    """The least, over time, of the greater of the two distances as a share of its minimum."""

    @property
    def severity(self) -> int | None:
        """1, 3, 7 or 10, which is the worst."""
        if self.separation_pct is None:
            return None
        return next((score for most, score in _RAT_SCORES if self.separation_pct <= most), 1)


LOSS_COLUMNS = (*Loss._fields, "separation_pct", "severity")


def loss_rows(losses: Sequence[Loss]) -> list[tuple[object, ...]]:
    return [(*loss, loss.separation_pct, loss.severity) for loss in losses]


class Verdict(NamedTuple):
    losses: tuple[Loss, ...]
    min_separation_nm: float | None
    """The least distance between two aircraft without vertical separation, if there were any."""


def judge(flights: Sequence[Flown], world: World) -> Verdict:
    trajectories = [flight.trajectory for flight in flights]
    encounters = all_encounters(trajectories, world.minima)
    losses = tuple(_loss(encounter, flights, world) for encounter in encounters)
    if losses:
        return Verdict(losses, min(loss.least_distance_nm for loss in losses))
    radius_nm = world.minima.horizontal_nm
    while not encounters and radius_nm < _WIDEST_NM:
        radius_nm *= _WIDENING
        encounters = all_encounters(trajectories, Minima(radius_nm, world.minima.vertical_ft))
    if not encounters:
        return Verdict((), None)
    closest = min(encounters, key=lambda encounter: encounter.least_distance_nm)
    if closest.least_distance_nm <= _FAR_APART_NM:
        return Verdict((), closest.least_distance_nm)
    one = flights[closest.first].trajectory.state_at(closest.least_time_s)
    other = flights[closest.second].trajectory.state_at(closest.least_time_s)
    return Verdict((), world.surface.distance_nm((one.x_nm, one.y_nm), (other.x_nm, other.y_nm)))


def losses_so_far(
    flights: Sequence[Flown],
    encounters: Sequence[Encounter],
    world: World,
    since_s: float,
    until_s: float,
) -> tuple[Loss, ...]:
    """The losses of encounters that were cut at two times, each from its real start."""
    losses = []
    for met in encounters:
        if met.start_s <= since_s + SAME_INSTANT_S:
            pair = [flights[met.first].trajectory, flights[met.second].trajectory]
            for whole in SeparationSearch(pair, end_s=until_s).encounters(world.minima):
                if whole.start_s < met.start_s < whole.end_s:
                    met = whole._replace(first=met.first, second=met.second)
        losses.append(_loss(met, flights, world))
    return tuple(losses)


def by_severity(loss: Loss) -> tuple[float, float]:
    """Sorts the worst first. Losses stored by version 0.1 have only their distance."""
    return loss.separation_pct or 0.0, loss.least_distance_nm


def _separation_pct(met: Encounter, first: Trajectory, second: Trajectory, minima: Minima) -> float:
    """The least share to which both minima can shrink, and the pair still lose them."""
    pair = [first, second]
    if first.altitude_tolerance_ft or second.altitude_tolerance_ft:
        pair = [Trajectory(one.rows) for one in pair]
    time_s = met.inside_s
    apart_ft = abs(first.state_at(time_s).altitude_ft - second.state_at(time_s).altitude_ft)
    low, high = met.least_distance_nm / minima.horizontal_nm, apart_ft / minima.vertical_ft
    if high <= low:
        return 100 * low
    search = SeparationSearch(pair, met.start_s, met.end_s)
    while high - low > _SHARE_TOLERANCE:
        share = (low + high) / 2
        if search.encounters(Minima(share * minima.horizontal_nm, share * minima.vertical_ft)):
            high = share
        else:
            low = share
    return 100 * high


def _loss(encounter: Encounter, flights: Sequence[Flown], world: World) -> Loss:
    first, second = flights[encounter.first], flights[encounter.second]
    time_s = encounter.inside_s
    one, other = first.trajectory.state_at(time_s), second.trajectory.state_at(time_s)
    places = [(state.x_nm, state.y_nm, state.altitude_ft) for state in (one, other)]
    x_nm, y_nm, altitude_ft = np.mean(places, axis=0).tolist()
    lat = lon = None
    if isinstance(world.surface, Globe):
        lat, lon = map(float, world.surface.to_lat_lon(x_nm, y_nm))
    appeared_s = max(first.trajectory.start_s, second.trajectory.start_s)
    loss = Loss(
        first=first.callsign,
        second=second.callsign,
        start_s=encounter.start_s,
        end_s=encounter.end_s,
        least_distance_nm=encounter.least_distance_nm,
        least_time_s=encounter.least_time_s,
        vertical_ft=abs(one.altitude_ft - other.altitude_ft),
        at_entry=encounter.start_s <= appeared_s + SAME_INSTANT_S,
        x_nm=x_nm,
        y_nm=y_nm,
        altitude_ft=altitude_ft,
        lat=lat,
        lon=lon,
        sector=world.airspace.sector_at(x_nm, y_nm, altitude_ft),
        first_sector=first.owner_at(time_s),
        second_sector=second.owner_at(time_s),
    )
    pair = first.trajectory, second.trajectory
    loss.separation_pct = _separation_pct(encounter, *pair, world.minima)
    return loss
