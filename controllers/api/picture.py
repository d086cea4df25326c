"""The immutable picture that a controller plans from, and its conflict probe."""

import zlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from airspace.clearances import Clearance, ClearanceError
from airspace.flight import Flight
from airspace.metering import Crossing
from airspace.separation import Encounter, Minima, SeparationSearch
from airspace.trajectory import Trajectory
from airspace.units import Bools, Floats
from controllers.api.aircraft import Aircraft
from controllers.api.prediction_error import PredictionError
from controllers.api.restrictions import Restriction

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
        one, other = sorted((self.first.callsign, self.second.callsign))
        return one, other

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
    levels: tuple[int, ...]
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
    # Shared with derived pictures, which mostly repeat the same trial clearances.
    _trials: dict[tuple[int, Clearance], tuple[Flight, Flight]] = field(default_factory=dict)
    _probed: dict[float, list[Conflict]] = field(default_factory=dict, init=False)

    def __repr__(self) -> str:
        return f"<Picture of {self.sector} at {self.time_s:g} s, {len(self.aircraft)} aircraft>"

    def __getitem__(self, callsign: str) -> Aircraft:
        return self.aircraft[self.index(callsign)]

    def __contains__(self, callsign: str) -> bool:
        return callsign in self._indices

    def __iter__(self) -> Iterator[Aircraft]:
        return iter(self.aircraft)

    def index(self, callsign: str) -> int:
        """The aircraft's place in `aircraft` and in `arrays`."""
        return self._indices[callsign]

    @property
    def own(self) -> tuple[Aircraft, ...]:
        """The aircraft that this sector may clear, announced ones included."""
        return tuple(aircraft for aircraft in self.aircraft if aircraft.own)

    @property
    def ring(self) -> tuple[Aircraft, ...]:
        """The aircraft that it sees and does not own."""
        return tuple(aircraft for aircraft in self.aircraft if not aircraft.own)

    @property
    def announced(self) -> tuple[Aircraft, ...]:
        """The aircraft that have yet to enter."""
        return tuple(aircraft for aircraft in self.aircraft if aircraft.announced)

    @cached_property
    def arrays(self) -> Arrays:
        """The aircraft as NumPy columns, for working on all at once."""
        columns = {}
        for name, kind in Arrays.__annotations__.items():
            values = [getattr(aircraft, name) for aircraft in self.aircraft]
            columns[name] = np.array(values, dtype=bool if kind == Bools else float)
            columns[name].flags.writeable = False
        return Arrays(**columns)

    def random(self) -> np.random.Generator:
        """A fresh generator that depends only on the run's seed, the sector and the time."""
        place = zlib.crc32(f"{self.sector}@{self.time_s!r}".encode())
        return np.random.default_rng(np.random.SeedSequence(self.seed, spawn_key=(place,)))

    def conflicts(self, *, margin_nm: float = 0.0, everywhere: bool = False) -> list[Conflict]:
        """The losses predicted to begin within the look-ahead, each whole, earliest first.

        They are those of own aircraft, unless `everywhere` adds those among the ring's.
        """
        if margin_nm not in self._probed:
            minima = self.minima.widened(margin_nm)
            encounters = self._search.encounters(minima, whole=True)
            self._probed[margin_nm] = [self._conflict(encounter) for encounter in encounters]
        return [found for found in self._probed[margin_nm] if everywhere or found.first.own]

    def conflicts_of(
        self, callsign: str, *, margin_nm: float = 0.0, trajectory: Trajectory | None = None
    ) -> list[Conflict]:
        """The conflicts of one aircraft, `first` in each, on its own or on a trial trajectory."""
        index = self.index(callsign)
        subject = self.aircraft[index]
        encounters = self._search.against(
            index, trajectory or subject.trajectory, self.minima.widened(margin_nm), whole=True
        )
        return [Conflict(subject, self.aircraft[met.second], *met[2:]) for met in encounters]

    def crossings(self, restriction: Restriction) -> list[Crossing]:
        """Each aircraft's next predicted crossing, however far ahead, earliest first."""
        found = filter(None, map(restriction.crossing, self.aircraft))
        return sorted(found, key=lambda crossing: (crossing.time_s, crossing.callsign))

    def what_if(self, *changes: Clearance | Iterable[Clearance]) -> "Picture":
        """The picture after these clearances or plans. Raises ClearanceError if one cannot be."""
        aircraft = list(self.aircraft)
        changed = {}
        for clearance in _flattened(changes):
            if clearance.callsign not in self:
                raise ClearanceError(f"{clearance.callsign} is not in the picture")
            index = self.index(clearance.callsign)
            flight = self._tried(aircraft[index]._flight, clearance)
            aircraft[index] = replace(aircraft[index], _flight=flight)
            changed[index] = flight.trajectory
        trial = replace(self, aircraft=tuple(aircraft))
        # Hands on what is already worked out.
        vars(trial).update(_indices=self._indices, _search=self._search.replaced(changed))
        return trial

    def is_clear(self, *changes: Clearance | Iterable[Clearance], margin_nm: float = 0.0) -> bool:
        """Whether the aircraft of the last change would be in no conflict after all the changes.

        `is_clear(plan, climb)` asks if `climb` can be added to `plan`. It is False for a clearance
        that cannot be flown or cannot reach its aircraft.
        """
        *earlier, last = changes
        newest = list(_flattened([last]))
        try:
            trial = self.what_if(*earlier, newest)
        except ClearanceError:
            return False
        return all(
            self[callsign].movable and not trial.conflicts_of(callsign, margin_nm=margin_nm)
            for callsign in {clearance.callsign for clearance in newest}
        )

    def looking_ahead(self, lookahead_s: float) -> "Picture":
        """The same picture with another look-ahead, which may be `math.inf`."""
        ahead = replace(self, lookahead_s=lookahead_s)
        vars(ahead)["_search"] = self._search.until(self.time_s + lookahead_s)
        return ahead

    def limited_to(self, aircraft: Iterable[Aircraft]) -> "Picture":
        """The same picture with only some of its aircraft."""
        return replace(self, aircraft=tuple(aircraft))

    def without_level_changes(self) -> "Picture":
        """The picture for a planar solver: each aircraft's `levels` is only its own level."""
        aircraft = []
        for one in self.aircraft:
            plan = replace(one.flight_plan, levels=(one.flight_level,))
            aircraft.append(replace(one, _flight=replace(one._flight, plan=plan)))
        levels = sorted({one.flight_level for one in aircraft if one.movable})
        return replace(self, aircraft=tuple(aircraft), levels=tuple(levels))

    @cached_property
    def _indices(self) -> dict[str, int]:
        return {aircraft.callsign: index for index, aircraft in enumerate(self.aircraft)}

    @cached_property
    def _search(self) -> SeparationSearch:
        trajectories = [aircraft.trajectory for aircraft in self.aircraft]
        return SeparationSearch(trajectories, self.time_s, self.time_s + self.lookahead_s)

    def _conflict(self, encounter: Encounter) -> Conflict:
        first, second = self.aircraft[encounter.first], self.aircraft[encounter.second]
        if (second.own, second.movable) > (first.own, first.movable):
            first, second = second, first
        return Conflict(first, second, *encounter[2:])

    def _tried(self, flight: Flight, clearance: Clearance) -> Flight:
        key = (id(flight), clearance)
        if key not in self._trials:
            # Holding on to the flight keeps its id from being reused.
            self._trials[key] = (flight, flight.cleared(clearance, self.time_s))
        return self._trials[key][1]


def _flattened(changes: Iterable[Clearance | Iterable[Clearance]]) -> Iterator[Clearance]:
    for change in changes:
        yield from [change] if isinstance(change, Clearance) else change
