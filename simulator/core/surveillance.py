"""Builds each sector's picture from the traffic."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from airspace.intent.flight import Flight
from airspace.intent.sighting import Tracker
from airspace.lazy import lazy
from airspace.predictions import PieceTable
from airspace.separation import Encounter, SeparationSearch
from airspace.units import Floats, Ints
from airspace.volumes.sectors import WHOLE_AIRSPACE
from airspace.wind import CALM
from controllers import FORESIGHT, Aircraft, Picture, Restriction
from controllers.api.aircraft import Issued
from controllers.api.picture import ConflictWarning, picture_of
from controllers.api.roster import Crowd, Roster
from scenarios.world import World
from simulator.core.flights.strip import Strip
from simulator.core.flights.traffic import Roll
from simulator.core.restrictions import sharing_a_restriction
from simulator.core.setup import Setup

_USUAL_PIECES = 24
# Few controllers look for pairs that are further apart than the minimum and this share of it.
_USUAL_MARGIN = 1.0
# With more aircraft than this, even one sector's searches are worth narrowing down first.
_FEW = 150
# A least distance is found to within less than this.
_ROUNDING_NM = 1e-4


class _Sky(NamedTuple):
    """All flights at one moment of a replan. A picture may be read long after that."""

    time_s: float
    callsigns: Sequence[str]
    places: Mapping[str, int]
    owners: Sequence[str | None]
    histories: Sequence[tuple[Issued, ...]]
    beliefs: Sequence[Flight | Tracker]
    search: SeparationSearch
    signed_speeds_kt: list[float]
    """The cleared speeds, negative for announced flights."""
    crowd: dict[int, float] | None
    """By place, what at least all who come within the usual margin of a loss have to spare."""


class Surveillance:
    """Who sees what, at one instant.

    Each belief is flown once, as far as a careful controller looks, into a table that all the
    sectors' pictures share.
    """

    def __init__(
        self,
        setup: Setup,
        roll: Roll,
        time_s: float,
        seed: int,
        restrictions: tuple[Restriction, ...],
    ) -> None:
        self.time_s = time_s
        self._setup, self._restrictions = setup, restrictions
        self._strips = strips = roll.strips
        scenario, airspace = setup.scenario, setup.world.airspace
        beliefs = [strip.known.settled or strip.known.believed(time_s) for strip in strips]
        table = PieceTable(
            time_s, time_s + FORESIGHT * scenario.lookahead_s, _USUAL_PIECES * len(strips)
        )
        dossiers, forecast = [belief.dossier for belief in beliefs], setup.world.forecast or CALM
        spans, speeds_kt = table.fill(dossiers, scenario.replan_interval_s, forecast)
        tolerances_ft, end_s = _tolerances_of(strips, setup.world), time_s + scenario.lookahead_s
        search = SeparationSearch.in_table(table, spans, tolerances_ft, end_s)
        self._margin_nm, crowd = _USUAL_MARGIN * scenario.separation_nm, None
        if setup.takes_turns and (len(strips) > _FEW or not airspace.undivided):
            crowd = self._crowded({}, search.encounters(setup.world.minima, self._margin_nm))
        self._sky = sky = _Sky(
            time_s=time_s,
            callsigns=roll.callsigns,
            places=roll.places,
            owners=[strip.owner for strip in strips],
            histories=[strip.history for strip in strips],
            beliefs=beliefs,
            search=search,
            signed_speeds_kt=speeds_kt.tolist(),
            crowd=crowd,
        )
        self._setting = {
            "time_s": time_s,
            "minima": setup.world.minima,
            "levels": setup.world.levels,
            "lookahead_s": scenario.lookahead_s,
            "replan_interval_s": scenario.replan_interval_s,
            "uncertainty": setup.prediction_error,
            "restrictions": restrictions,
            "seed": seed,
            "_airspace": airspace,
            "uncontrolled_levels": airspace.uncontrolled_levels,
        }
        self._cleared: list[Strip] = []
        self.owning = set(sky.owners)
        """The sectors that own an aircraft."""
        if not airspace.undivided:
            self._seen = self._who_sees_whom(table, spans)

    def watching(self) -> Sequence[str]:
        """The sectors that own or see an aircraft, in the scenario's order."""
        airspace = self._setup.world.airspace
        if airspace.undivided:
            return airspace.sector_names
        return [name for name, seen in zip(airspace.sector_names, self._seen, strict=True) if seen]

    def take_in(self, strip: Strip) -> None:
        """Later pictures are to show a clearance that this flight has been given."""
        self._cleared.append(strip)

    def picture(
        self,
        sector: str,
        *,
        told_of: Collection[str] = (),
        held: Collection[str] = (),
        warnings: tuple[ConflictWarning, ...] = (),
    ) -> Picture:
        """`told_of` are seen wherever they fly, and `held` may not be moved."""
        return self._picture(sector, self._in_view(sector, told_of), held, warnings)

    def overview(self) -> Picture:
        """All aircraft, as if one sector owned every one that has an owner."""
        return self._picture(None, range(len(self._strips)), (), ())

    def _picture(
        self,
        sector: str | None,
        places: Sequence[int],
        held: Collection[str],
        warnings: tuple[ConflictWarning, ...],
    ) -> Picture:
        if self._cleared:
            self._sky = self._with_clearances()
        sky, crowd = self._sky, None
        if sky.crowd is not None:
            near = {bisect_left(places, one): sky.crowd[one] for one in sky.crowd.keys() & places}
            crowd = Crowd(self._margin_nm, near)
        roster, name = _InView(sky, places, sector, held), sector or WHOLE_AIRSPACE
        return picture_of(roster, self._setting, sector=name, warnings=warnings, _crowd=crowd)

    def _who_sees_whom(self, table: PieceTable, spans: Ints) -> list[list[int]]:
        """For each sector, the places of its own flights and of those in its ring."""
        scenario, airspace, sky = self._setup.scenario, self._setup.world.airspace, self._sky
        if scenario.coordination:
            ring = sky.time_s + scenario.lookahead_s, scenario.ring_nm, scenario.ring_ft
            seen = airspace.within_rings(table, spans, *ring)
        else:
            seen = np.zeros((len(airspace.sector_names), len(sky.owners)), dtype=bool)
        owners = np.array([*map(airspace.sector_numbers.get, sky.owners)], dtype=np.intp)
        (owned,) = (owners != airspace.sector_numbers[None]).nonzero()
        seen[owners[owned], owned] = True
        return [row.nonzero()[0].tolist() for row in seen]

    def _with_clearances(self) -> _Sky:
        sky = self._sky
        beliefs, histories, futures = list(sky.beliefs), list(sky.histories), {}
        speeds_kt = sky.signed_speeds_kt.copy()
        for strip in dict.fromkeys(self._cleared):
            place, belief = sky.places[strip.callsign], strip.known.belief(sky.time_s)
            beliefs[place], histories[place] = belief, strip.history
            futures[place] = belief.trajectory
            if sky.time_s < belief.entry_s:
                speeds_kt[place] = -belief.target_speed_kt(0)
            else:
                speeds_kt[place] = belief.target_speed_kt(belief.leg_at(sky.time_s))
        self._cleared = []
        search, crowd, minima = sky.search.replaced(futures), sky.crowd, self._setup.world.minima
        for place in futures:
            if crowd is not None:
                crowd = self._crowded(crowd, search.against(place, None, minima, self._margin_nm))
        return sky._replace(
            beliefs=beliefs,
            histories=histories,
            search=search,
            crowd=crowd,
            signed_speeds_kt=speeds_kt,
        )

    def _crowded(self, crowd: dict[int, float], met: Iterable[Encounter]) -> dict[int, float]:
        """The crowd with some more encounters."""
        crowd, minimum_nm = crowd.copy(), self._setup.world.minima.horizontal_nm
        for one in met:
            spare_nm = one.least_distance_nm - minimum_nm - _ROUNDING_NM
            for place in one.first, one.second:
                crowd[place] = min(spare_nm, crowd.get(place, spare_nm))
        return crowd

    def _in_view(self, sector: str, told_of: Collection[str]) -> Sequence[int]:
        world = self._setup.world
        if world.airspace.undivided:
            return range(len(self._strips))
        if self._restrictions and self._setup.scenario.coordination:
            metered = sharing_a_restriction(world.meters, self._strips, sector, self.time_s)
            told_of = metered.union(told_of)
        places = self._seen[world.airspace.sector_numbers[sector]]
        known = self._sky.places
        more = {known[name] for name in told_of if name in known}.difference(places)
        return sorted([*places, *more]) if more else places


class _InView(Roster):
    """The flights at some places of a sky, as one sector sees them, or as all do for None."""

    def __init__(
        self, sky: _Sky, places: Sequence[int], sector: str | None, held: Collection[str]
    ) -> None:
        self._sky, self._places, self._sector, self._held = sky, places, sector, held
        self._made: dict[int, Aircraft] = {}
        if len(places) == len(sky.owners):
            self.indices = sky.places

    def __getitem__(self, index: int) -> Aircraft:
        return self._made.get(index) or self._make(index)

    def _make(self, index: int) -> Aircraft:
        sky, place = self._sky, self._places[index]
        owner, flight = sky.owners[place], sky.beliefs[place]
        movable = not (
            owner is None or flight.filing.recorded or sky.callsigns[place] in self._held
        )
        own = owner == self._sector if self._sector else owner is not None
        history = sky.histories[place]
        aircraft = self._made[index] = Aircraft(flight, sky.time_s, owner, own, movable, history)
        # It would take the whole belief to work these out again.
        known = vars(aircraft)
        if flight.plan.envelope is None and not flight.assigned.speed_kt:
            known["cleared_speed_kt"] = abs(sky.signed_speeds_kt[place])
        if isinstance(flight, Tracker):
            known["_known_rows"], known["_known_until_s"] = sky.search.known_of(place)
        return aircraft

    def callsigns(self) -> Sequence[str]:
        callsigns = self._sky.callsigns
        if len(self._places) == len(callsigns):
            return callsigns
        return [callsigns[place] for place in self._places]

    def search(self, since_s: float, until_s: float) -> SeparationSearch:
        search = self._sky.search
        return search.part(self._places) if len(self._places) < len(self._sky.owners) else search

    def maybe_off_plan(self) -> Iterable[int]:
        histories, owners, beliefs = self._sky.histories, self._sky.owners, self._sky.beliefs
        sector = self._sector
        return [
            index
            for index, place in enumerate(self._places)
            if (owners[place] == sector or not sector)
            and histories[place]
            and beliefs[place].is_diverted
        ]

    @lazy
    def top_speeds_kt(self) -> tuple[float, float]:
        speeds_kt = self._sky.signed_speeds_kt
        if len(self._places) < len(speeds_kt):
            speeds_kt = [speeds_kt[place] for place in self._places]
        return max([0.0, *speeds_kt]), -min([0.0, *speeds_kt])


def _tolerances_of(strips: Sequence[Strip], world: World) -> Floats:
    """What is taken off the vertical minimum for each. Only recordings have any."""
    if not world.has_tolerances:
        return world.tolerances_ft[: len(strips)]
    return world.tolerances_ft.take([strip.number for strip in strips])
