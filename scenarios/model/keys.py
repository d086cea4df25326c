"""The keys of a scenario: everything that is flown, exactly as a TOML file states it."""

from itertools import pairwise
from typing import Annotated, Any, Final, Literal, NamedTuple, Self

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    PrivateAttr,
    model_validator,
)

from airspace.atmosphere import scheduled_kt
from airspace.units import feet_of
from scenarios.model.fields import (
    Coordinate,
    Level,
    Levels,
    Model,
    Name,
    NameOrPosition,
    Number,
    Position,
    Ring,
    Speed,
    Time,
    from_clock,
    no_boolean,
    without_fl,
)
from scenarios.model.metering import MeteringSpec
from scenarios.model.positions import with_numeric_positions
from scenarios.model.uncertainty import UncertaintySpec
from scenarios.model.wind import Instant, OptionalPath, Sha256, WindSpec
from scenarios.text.locations import TableRows

FORMAT_VERSION: Final = 1

_Mach = Annotated[Number, Field(ge=0.01, lt=1)]
_Calibrated = Annotated[Number, Field(ge=1, le=660)]
_Mass = Annotated[Number, Field(gt=0)]


class Leg(Model):
    """A point of a route, with the leg that leads to it. A bare name or position will do."""

    to: NameOrPosition
    flight_level: Level | None = None
    speed_kt: Speed | None = None
    cas_kt: _Calibrated | None = None
    mach: _Mach | None = None
    climb_rate_fpm: Annotated[Number, Field(ge=1)] | None = None
    arc_deg: Annotated[Number, Field(gt=-180, lt=180)] = 0.0
    radius_nm: Annotated[Number, Field(gt=0)] | None = None
    turn: Literal["left", "right"] | None = None
    acceleration_kt_s: Annotated[Number, Field(ge=0.001, le=1000)] | None = None
    bank_deg: Annotated[Number, Field(ge=1, le=90)] | None = None
    in_wind: bool = True
    stands: bool = False

    @model_validator(mode="before")
    @classmethod
    def _from_bare_point(cls, value: Any) -> Any:
        return {"to": value} if isinstance(value, str | list | tuple) else value

    @model_validator(mode="after")
    def _one_form_of_arc(self) -> Self:
        if (self.radius_nm is None) != (self.turn is None):
            raise ValueError("radius_nm and turn go together")
        if self.radius_nm is not None and self.arc_deg:
            raise ValueError("give either arc_deg or radius_nm, not both")
        if self.stands and (self.speed_kt or self.cas_kt or self.mach):
            raise ValueError("give either stands or speed_kt, not both")
        _check_one_kind_of_speed(self)
        return self

    @property
    def has_own_handling(self) -> bool:
        """Whether it is flown otherwise than the scenario's performance says."""
        own = self.acceleration_kt_s, self.bank_deg, self.stands, self.cas_kt, self.mach
        return any(own) or not self.in_wind


class LegSpeed(NamedTuple):
    true_kt: float
    """On the leg's level, if it holds one of the others. They are 0 if it does not."""
    cas_kt: float
    mach: float


class FlightSpec(Model):
    """A flight that appears at the first point of its route and leaves at the last."""

    callsign: Name
    entry_time_s: Annotated[Time, BeforeValidator(from_clock)] = 0.0
    flight_level: Level
    speed_kt: Speed | None = None
    cas_kt: _Calibrated | None = None
    mach: _Mach | None = None
    route: Annotated[tuple[Leg, ...], Field(min_length=2)]
    min_speed_kt: Speed | None = None
    max_speed_kt: Speed | None = None
    climb_rate_fpm: Annotated[Number, Field(ge=1)] | None = None
    levels: Levels | None = None
    type: str = ""
    mass_kg: _Mass | None = None
    from_rest: bool = False

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not (self.speed_kt or self.cas_kt or self.mach):
            raise ValueError("speed_kt is missing; give that, cas_kt or mach")
        _check_one_kind_of_speed(self)
        slowest_kt, fastest_kt = self.planned_speeds_kt
        if self.min_speed_kt is not None and self.min_speed_kt > slowest_kt:
            raise ValueError(f"min_speed_kt is above speed_kt ({slowest_kt:g})")
        if self.max_speed_kt is not None and self.max_speed_kt < fastest_kt:
            raise ValueError(f"max_speed_kt is below speed_kt ({fastest_kt:g})")
        entry = self.route[0]
        if entry.flight_level is not None or any(
            (
                entry.arc_deg,
                entry.radius_nm,
                entry.speed_kt,
                entry.climb_rate_fpm,
                entry.has_own_handling,
            )
        ):
            raise ValueError(
                "no leg leads to the route's first point, so it takes no level, speed or arc"
            )
        return self

    @property
    def planned_speeds_kt(self) -> tuple[float, float]:
        """The slowest and the fastest."""
        speeds_kt = [speed.true_kt for speed in self.leg_speeds()]
        return min(speeds_kt), max(speeds_kt)

    def leg_speeds(self) -> list[LegSpeed]:
        """At the entry and on each leg. A leg that states none keeps the one before."""
        speeds, level = [], self.flight_level
        stated: FlightSpec | Leg = self
        for leg in self.route:
            level = level if leg.flight_level is None else leg.flight_level
            stated = leg if leg.speed_kt or leg.cas_kt or leg.mach else stated
            cas_kt, mach = stated.cas_kt or 0.0, stated.mach or 0.0
            true_kt = stated.speed_kt or scheduled_kt(cas_kt, mach, feet_of(level))
            speeds.append(LegSpeed(true_kt, cas_kt, mach))
        return speeds


def _check_one_kind_of_speed(stated: Leg | FlightSpec) -> None:
    if stated.speed_kt and (stated.cas_kt or stated.mach):
        raise ValueError("give either speed_kt, or cas_kt and mach or one of those")


class Recording(Model):
    """A flight that replays its reports: [time_s, x or lat, y or lon, altitude_ft]."""

    callsign: Name
    reports: Annotated[
        tuple[tuple[Time, Coordinate, Coordinate, Coordinate], ...], Field(min_length=2)
    ]
    type: str = ""
    mass_kg: _Mass | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        for number, (earlier, later) in enumerate(pairwise(self.reports), start=2):
            if later[0] <= earlier[0]:
                raise ValueError(f"report {number} is not later than the one before it")
        return self


class SectorSpec(Model):
    """A slab of airspace with floor_fl ≤ level < ceiling_fl. Slabs of one name are one sector."""

    name: Name
    boundary: Ring
    holes: tuple[Ring, ...] = ()
    floor_fl: Annotated[float, Field(ge=0), BeforeValidator(without_fl)] = 0
    ceiling_fl: Annotated[float, BeforeValidator(without_fl)] = 999

    @model_validator(mode="after")
    def _has_height(self) -> Self:
        if self.ceiling_fl <= self.floor_fl:
            raise ValueError("the ceiling is not above the floor")
        return self


class PerformanceSpec(Model):
    """What every aircraft can do, unless its flight says otherwise."""

    model: Literal["kinematic", "openap"] = "kinematic"
    believe_plans: bool = False
    bank_deg: Annotated[Number, Field(ge=1, le=80)] = 25.0
    acceleration_kt_s: Annotated[Number, Field(ge=0.001)] = 0.5
    climb_rate_fpm: Annotated[Number, Field(ge=1)] = 1500.0
    pilot_delay_s: Annotated[Number, Field(ge=0)] = 10.0
    slowest_pct: Annotated[Number, Field(ge=-90, le=0)] = -10.0
    fastest_pct: Annotated[Number, Field(ge=0, le=900)] = 5.0


class GeneratorSpec(Model):
    """A family of traffic from which each run draws its own. Other keys are its options."""

    model_config = ConfigDict(extra="allow")

    family: Name
    aircraft: Annotated[int, Field(ge=1), BeforeValidator(no_boolean)] | None = None


class ScenarioKeys(Model):
    """What a `Scenario` states. The checks and the layout, which it calls on, read this."""

    format_version: Annotated[Literal[1], BeforeValidator(no_boolean)] = FORMAT_VERSION
    name: str = "scenario"
    description: str = ""
    coordinates: Literal["planar", "geographic"] = "planar"

    dynamics: Literal["realistic", "ideal"] = "realistic"
    levels: Levels | None = None
    least_level: Level = 0
    entry_level_limit_ft: Annotated[Number, Field(ge=0)] | None = None
    separation_nm: Annotated[Number, Field(ge=0.001, le=1000)] = 5.0
    separation_ft: Annotated[Number, Field(ge=1)] = 1000.0
    altitude_tolerance_ft: Annotated[Number, Field(ge=0)] = 200.0
    replan_interval_s: Annotated[Number, Field(ge=0.1, le=1e6)] = 60.0
    lookahead_s: Annotated[Number, Field(gt=0)] = 600.0
    announce_s: Annotated[Number, Field(ge=0, le=1e6)] = 300.0
    airborne_at_start: bool | None = None
    handoff_offer_s: Annotated[Number, Field(ge=0)] = 120.0
    handoff_response_s: Annotated[Number, Field(ge=0)] = 10.0
    coordination: bool = True
    ring_nm: Annotated[Number, Field(ge=0, le=10_000)] = 60.0
    ring_ft: Annotated[Number, Field(ge=0)] = 4000.0
    safety_nets: tuple[Literal["stca", "tcas"], ...] = ()
    stca_lookahead_s: Annotated[Number, Field(ge=1, le=3600)] = 120.0
    collision_box_nm: Annotated[Number, Field(ge=1e-5, le=10)] = 0.03
    collision_box_ft: Annotated[Number, Field(ge=0.1, le=5000)] = 55.0

    controller: Name | None = None
    sector_controllers: dict[Name, Name] = Field(default={})
    performance: PerformanceSpec = PerformanceSpec()
    uncertainty: UncertaintySpec = UncertaintySpec()
    generator: GeneratorSpec | None = None
    wind: tuple[WindSpec, ...] = ()
    wind_file: OptionalPath = None
    wind_sha256: Sha256 | None = None
    start_utc: Instant | None = None
    speeds: Literal["air", "ground"] = "air"
    fixes: dict[Name, Position] = Field(default={})
    metering: tuple[MeteringSpec, ...] = ()
    sectors: tuple[SectorSpec, ...] = ()
    flights: tuple[FlightSpec, ...] = ()
    recordings: tuple[Recording, ...] = ()

    # Where it was read from, for messages, and what its reader had to say.
    _source: str = PrivateAttr(default="")
    _notes: tuple[str, ...] = PrivateAttr(default=())
    _notes_in_full: tuple[str, ...] = PrivateAttr(default=())
    _rows: TableRows | None = PrivateAttr(default=None)
    _overridden: tuple[str, ...] = PrivateAttr(default=())
    # What was last read from its wind file, which goes along to a study's workers.
    _wind_cut: Any = PrivateAttr(default=None)

    @model_validator(mode="before")
    @classmethod
    def _from_degrees_and_minutes(cls, data: Any) -> Any:
        return with_numeric_positions(data)

    @property
    def source(self) -> str:
        """What messages call the scenario: the file that it was read from, or else its name."""
        return self._source or self.name

    @property
    def notes(self) -> tuple[str, ...]:
        """Remarks from reading the scenario, such as what an import left out."""
        return self._notes
