"""The immutable picture that a controller plans from, and its conflict probe."""

import warnings
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import partial
from importlib import import_module
from typing import Any, Literal, NamedTuple

import numpy as np

from airspace.intent.clearances import (
    Clearance,
    ClearanceError,
    MistakenClearanceError,
    check_callsign,
)
from airspace.intent.flight import Flight
from airspace.lazy import lazy
from airspace.metering import Crossing
from airspace.separation import Encounter, Minima, SeparationSearch, completed
from airspace.trajectory import Trajectory
from airspace.units import Bools, Floats
from airspace.volumes.sectors import Airspace
from controllers.api.aircraft import Aircraft
from controllers.api.prediction_error import PredictionError
from controllers.api.restrictions import Restriction
from controllers.api.roster import Crowd, Listed, Roster

Case = Literal["1", "2", "3.1", "3.2"]


@dataclass(frozen=True)
class Conflict:
    """A predicted loss of separation. If only one of the two is own, it is `first`."""

    first: Aircraft
    second: Aircraft
    start_s: float
    end_s: float
    least_distance_nm: float
    least_time_s: float

    @property
    def pair(self) -> tuple[str, str]:
        """The callsigns, sorted."""
        one, other = self.first.callsign, self.second.callsign
        return (one, other) if one < other else (other, one)

    @property
    def case(self) -> Case:
        """1: both own. 2: one own. 3.1: both of one other sector. 3.2: of two other sectors."""
        if self.first.own or self.second.own:
            return "1" if self.first.own and self.second.own else "2"
        return "3.1" if self.first.owner == self.second.owner else "3.2"


class ConflictWarning(NamedTuple):
    """Another sector's word that two aircraft will lose separation."""

    sender: str
    pair: tuple[str, str]
    start_s: float


@dataclass(frozen=True)
class Arrays:
    """The picture's aircraft as read-only columns, in the same order."""

    x_nm: Floats
    y_nm: Floats
    altitude_ft: Floats
    heading_deg: Floats
    speed_kt: Floats
    ground_speed_kt: Floats
    climb_rate_fpm: Floats
    flight_level: Floats
    cleared_speed_kt: Floats
    nominal_speed_kt: Floats
    min_speed_kt: Floats
    max_speed_kt: Floats
    own: Bools
    movable: Bools
    announced: Bools

    @property
    def vx_kt(self) -> Floats:
        """The velocity over the ground along the map's x axis."""
        return self.ground_speed_kt * np.sin(np.radians(self.heading_deg))

    @property
    def vy_kt(self) -> Floats:
        """The velocity over the ground along the map's y axis."""
        return self.ground_speed_kt * np.cos(np.radians(self.heading_deg))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Picture:
    """One sector's view at one instant: its own aircraft, its ring, and announced flights."""

    time_s: float
    sector: str
    aircraft: tuple[Aircraft, ...]
    minima: Minima
    levels: tuple[float, ...]
    lookahead_s: float
    replan_interval_s: float
    warnings: tuple[ConflictWarning, ...] = ()
    uncertainty: PredictionError = field(default_factory=PredictionError)
    restrictions: tuple[Restriction, ...] = ()
    one_shot: bool = False
    """True when one plan must serve the whole scenario, with no replan to follow."""
    seed: int = 0
    uncontrolled_levels: frozenset[int] = frozenset()
    """Levels that no sector holds. An aircraft sent to one can be given no further clearance."""
    _airspace: Airspace | None = None
    _probed: dict[float, list[Conflict]] = field(default_factory=dict, init=False)
    _crowd: Crowd | None = field(default=None, init=False)

    def __repr__(self) -> str:
        return f"<Picture of {self.sector} at {self.time_s:g} s, {len(self.aircraft)} aircraft>"

    def _repr_html_(self) -> str:
        return str(import_module("simulator.report.notebook").picture_html(self))

    def __deepcopy__(self, memo: object) -> "Picture":
        return self

    def __reduce__(self) -> tuple[Callable[[], "Picture"], tuple[()]]:
        """Only its own fields travel, and not the run that it may still be able to ask."""
        names = [one.name for one in fields(self) if one.init]
        return partial(type(self), **{name: getattr(self, name) for name in names}), ()

    def __getitem__(self, callsign: str) -> Aircraft:
        """The aircraft with this callsign."""
        return self._roster[self._roster.indices[callsign]]

    def __contains__(self, callsign: str) -> bool:
        """Whether the sector sees an aircraft with this callsign."""
        return callsign in self._roster.indices

    def __iter__(self) -> Iterator[Aircraft]:
        """Each aircraft that the sector sees."""
        return iter(self.aircraft)

    def index(self, callsign: str) -> int:
        """The aircraft's place in `aircraft` and in `arrays`."""
        return self._roster.indices[callsign]

    @property
    def own(self) -> tuple[Aircraft, ...]:
        """The aircraft that this sector may clear, announced ones included."""
        return tuple([aircraft for aircraft in self.aircraft if aircraft.own])

    @property
    def ring(self) -> tuple[Aircraft, ...]:
        """The aircraft that it sees and does not own."""
        return tuple(aircraft for aircraft in self.aircraft if not aircraft.own)

    @property
    def announced(self) -> tuple[Aircraft, ...]:
        """The aircraft that have yet to enter."""
        return tuple(aircraft for aircraft in self.aircraft if aircraft.announced)

    @property
    def off_plan(self) -> tuple[Aircraft, ...]:
        """The own aircraft that a clearance keeps from their flight plans."""
        cleared = map(self._roster.__getitem__, self._roster.maybe_off_plan())
        return tuple([aircraft for aircraft in cleared if aircraft.own and aircraft.off_plan])

    @lazy
    def arrays(self) -> Arrays:
        """The aircraft as NumPy columns, for working on all at once."""
        columns = {}
        for name, kind in Arrays.__annotations__.items():
            values = [getattr(aircraft, name) for aircraft in self.aircraft]
            columns[name] = np.array(values, dtype=bool if kind == Bools else float)
            columns[name].flags.writeable = False
        return Arrays(**columns)

    def to_dataframe(self, table: str = "aircraft") -> Any:
        """Its `aircraft`, or all its `conflicts`, in pandas."""
        return import_module("simulator.report.dataframes").of_picture(self, table)

    def random(self) -> np.random.Generator:
        """A fresh generator that depends only on the run's seed, the sector and the time."""
        place = zlib.crc32(f"{self.sector}@{self.time_s!r}".encode())
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(place,)))

    def conflicts(self, *, margin_nm: float = 0.0, everywhere: bool = False) -> list[Conflict]:
        """The losses predicted to begin within the look-ahead, each whole, earliest first.

        They are those of own aircraft, unless `everywhere` adds those among the ring's.
        """
        among = self._crowd and self._crowd.within(margin_nm)
        if among is not None and len(among) < 2:
            return []
        if margin_nm not in self._probed:
            if any(wider > margin_nm and not found for wider, found in self._probed.items()):
                return []
            encounters = self._search.encounters(self.minima, margin_nm, among)
            self._probed[margin_nm] = [self._conflict(one, margin_nm) for one in encounters]
        return [found for found in self._probed[margin_nm] if everywhere or found.first.own]

    def conflicts_of(
        self, callsign: str, *, margin_nm: float = 0.0, trajectory: Trajectory | None = None
    ) -> list[Conflict]:
        """The conflicts of one aircraft, `first` in each, on its own or on a trial trajectory."""
        index = self._roster.indices[callsign]
        subject, conflicts = self._roster[index], []
        for met in self._search.against(index, trajectory, self.minima, margin_nm):
            if self._search.is_cut(met):
                met = self._completed(met, margin_nm, trajectory)
            conflicts.append(_between(subject, self._roster[met.second], met))
        return conflicts

    def closest_conflict(self, clearance: Clearance, *, margin_nm: float = 0.0) -> Conflict | None:
        """The closest that its aircraft would have after a clearance, up to the look-ahead's end.

        This is the quickest way to rule a clearance out. Raises ClearanceError.
        """
        index = self._index_for(clearance)
        subject, search = self._roster[index], self._search
        rows = self._tried(clearance, {}).rows_until(search.end_s)
        met = search.closest(index, rows, self.minima, margin_nm)
        return met and _between(subject, self._roster[met.second], met)

    def greatest_sd_nm(self, ahead_s: float) -> float:
        """The greatest error along the track of any aircraft, `ahead_s` from now."""
        in_air_kt, announced_kt = self._roster.top_speeds_kt
        sd_nm = self.uncertainty._along_track_sd_nm
        in_air_nm = sd_nm(in_air_kt, False, ahead_s) if in_air_kt else 0.0
        return max(in_air_nm, sd_nm(announced_kt, True, ahead_s)) if announced_kt else in_air_nm

    def controlled_until_s(self, callsign: str) -> float:
        """When an aircraft leaves its last sector. It keeps whatever it is assigned then."""
        aircraft = self[callsign]
        trajectory, since_s = aircraft.trajectory, max(self.time_s, aircraft.trajectory.start_s)
        if self._airspace is None or self._airspace.undivided:
            return trajectory.end_s
        if self._airspace.sector_at(*trajectory.state_at(trajectory.end_s)[:3]):
            return trajectory.end_s
        last = self._airspace.visits(trajectory, since_s, aircraft.owner)[-1]
        return trajectory.end_s if last.sector else last.start_s

    def crossings(self, restriction: Restriction) -> list[Crossing]:
        """Each aircraft's next predicted crossing, however far ahead, earliest first."""
        found = filter(None, map(restriction.crossing, self.aircraft))
        return sorted(found, key=lambda crossing: (crossing.time_s, crossing.callsign))

    def what_if(self, *changes: Clearance | Iterable[Clearance]) -> "Picture":
        """The picture after these clearances or plans. Raises ClearanceError if one cannot be."""
        flights: dict[str, Flight] = {}
        for clearance in _flattened(changes):
            flights[clearance.callsign] = self._tried(clearance, flights)
        aircraft = {}
        for callsign, flight in flights.items():
            index = self._roster.indices[callsign]
            one = self._roster[index]
            aircraft[index] = Aircraft(
                flight, self.time_s, one.owner, one.own, one.movable, one.history
            )
        return self._derived(_roster=self._roster.changed(aircraft, self._search))

    def is_clear(self, *changes: Clearance | Iterable[Clearance], margin_nm: float = 0.0) -> bool:
        """Whether the aircraft of the last change would be in no conflict after all the changes.

        `is_clear(plan, climb)` asks if `climb` can be added to `plan`. It is False for a clearance
        that cannot be flown or cannot reach its aircraft.
        """
        *earlier, last = changes
        newest = list(_flattened([last]))
        try:
            trial = self.what_if(*earlier, newest)
        except MistakenClearanceError as error:
            warnings.warn(f"is_clear is False because of a mistake: {error}", stacklevel=2)
            return False
        except ClearanceError:
            return False
        return all(
            self[callsign].movable and not trial.conflicts_of(callsign, margin_nm=margin_nm)
            for callsign in {clearance.callsign for clearance in newest}
        )

    def looking_ahead(self, lookahead_s: float) -> "Picture":
        """The same picture with another look-ahead, which may be `math.inf`."""
        end_s = self.time_s + lookahead_s
        if not self._search.reaches(end_s):
            return replace(self, lookahead_s=lookahead_s)
        return self._derived(
            _roster=self._roster, _search=self._search.until(end_s), lookahead_s=lookahead_s
        )

    def limited_to(self, aircraft: Iterable[Aircraft]) -> "Picture":
        """The same picture with only some of its aircraft."""
        return replace(self, aircraft=tuple(aircraft))

    def without_level_changes(self) -> "Picture":
        """The picture for a planar solver: each aircraft's `levels` is only its own level."""
        aircraft = []
        for one in self.aircraft:
            plan = replace(one.flight_plan, levels=(one.flight_level,))
            aircraft.append(replace(one, _belief=one._flight.refiled(plan=plan)))
        levels = sorted({one.flight_level for one in aircraft if one.movable})
        return replace(self, aircraft=tuple(aircraft), levels=tuple(levels))

    @lazy
    def _roster(self) -> Roster:
        return Listed(self.aircraft)

    @lazy
    def _search(self) -> SeparationSearch:
        return self._roster.search(self.time_s, self.time_s + self.lookahead_s)

    def _derived(self, **changes: object) -> "Picture":
        """A picture with the same setting, which takes over what is worked out."""
        picture = object.__new__(type(self))
        values = vars(picture)
        values.update(vars(self), _probed={}, _crowd=None)
        for outdated in "aircraft", "arrays", "_search":
            values.pop(outdated, None)
        values.update(changes)
        return picture

    def _conflict(self, met: Encounter, margin_nm: float) -> Conflict:
        if self._search.is_cut(met):
            met = self._completed(met, margin_nm)
        first, second = self._roster[met.first], self._roster[met.second]
        if (second.own, second.movable) > (first.own, first.movable):
            first, second = second, first
        return _between(first, second, met)

    def _completed(
        self, cut: Encounter, margin_nm: float, trial: Trajectory | None = None
    ) -> Encounter:
        if whole := self._search.followed(cut, trial, self.minima, margin_nm):
            return whole
        first = trial or self._roster[cut.first].trajectory
        second = self._roster[cut.second].trajectory
        return completed(cut, first, second, self.minima.widened(margin_nm))

    def _index_for(self, clearance: Clearance) -> int:
        if clearance.callsign not in self._roster.indices:
            check_callsign(clearance.callsign)
            raise ClearanceError(f"{clearance.callsign} is not in the picture")
        return self._roster.indices[clearance.callsign]

    def _tried(self, clearance: Clearance, cleared: Mapping[str, Flight]) -> Flight:
        """The flight after one more clearance than those that have given the `cleared` flights."""
        aircraft = self._roster[self._index_for(clearance)]
        flight = cleared.get(clearance.callsign) or aircraft._flight
        key = (flight, clearance)
        if (after := aircraft._tried.get(key)) is None:
            after = aircraft._tried[key] = flight.cleared(clearance, self.time_s)
        return after


def picture_of(roster: Roster, setting: Mapping[str, object], **own: object) -> Picture:
    """A picture that lists its aircraft only if it is asked to. The rest are its fields."""
    picture = object.__new__(Picture)
    vars(picture).update(setting, _roster=roster, _probed={}, **own)
    return picture


def _everyone(picture: Picture) -> tuple[Aircraft, ...]:
    return picture._roster.everyone()


# In the class's body, this would be taken for the field's default.
Picture.aircraft = lazy(_everyone)  # type: ignore[assignment]
vars(Picture)["aircraft"].__set_name__(Picture, "aircraft")


def _between(first: Aircraft, second: Aircraft, met: Encounter) -> Conflict:
    # Most are dismissed at a glance, and a frozen dataclass is slow to set its fields.
    conflict = object.__new__(Conflict)
    own = vars(conflict)
    own["first"], own["second"] = first, second
    _, _, own["start_s"], own["end_s"], own["least_distance_nm"], own["least_time_s"] = met
    return conflict


def _flattened(changes: Iterable[Clearance | Iterable[Clearance]]) -> Iterator[Clearance]:
    for change in changes:
        yield from [change] if isinstance(change, Clearance) else change
