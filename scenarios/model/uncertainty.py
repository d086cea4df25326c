"""How the truth differs from what controllers believe, as a scenario states it."""

from dataclasses import dataclass, fields, replace
from typing import Annotated, Any, Literal

from pydantic import Field, model_validator

from airspace.aircraft.uncertainty import ErrorSizes
from scenarios.model.fields import Model, Number


@dataclass(frozen=True, kw_only=True)
class Uncertainty(ErrorSizes):
    """Each source of error in full: what controllers are told of it, and the rest."""

    wind_correlation_nm: float = 200.0
    wind_correlation_ft: float = 8000.0
    wind_correlation_s: float = 3600.0
    altitude_sd_ft: float = 0.0
    missed_clearance_noticed_s: float = 60.0
    altimetry_sd_ft: float = 0.0
    cross_track_sd_nm: float = 0.0
    tails: Literal["gaussian", "laplace"] = "gaussian"
    level_bust_probability: float = 0.0
    surveillance_outages_per_hour: float = 0.0
    radio_outages_per_hour: float = 0.0
    outage_s: float = 300.0
    ra_delay_sd_s: float = 0.0
    ra_ignored_probability: float = 0.0

    @property
    def present(self) -> bool:
        """Whether any source of error is switched on."""
        return any(getattr(self, one.name) for one in fields(self) if not one.default)


# Stored scenarios name these, so their values never change.
PRESETS = {
    "en-route": Uncertainty(
        entry_time_sd_s=15.0,
        speed_sd_pct=1.0,
        wind_sd_kt=6.0,
        position_sd_nm=0.05,
        altitude_sd_ft=25.0,
        pilot_delay_sd_s=5.0,
        climb_rate_sd_pct=15.0,
        missed_clearance_probability=0.01,
    )
}
PRESETS["rvsm"] = replace(
    PRESETS["en-route"],
    altimetry_sd_ft=55.0,
    cross_track_sd_nm=0.47,
    tails="laplace",
    level_bust_probability=1e-4,
    surveillance_outages_per_hour=1e-4,
    radio_outages_per_hour=1e-4,
    ra_delay_sd_s=3.0,
    ra_ignored_probability=0.1,
)


class UncertaintySpec(Model):
    """A preset, and the values that replace its own. A bare name is a preset."""

    preset: Literal["en-route", "rvsm"] | None = None
    entry_time_sd_s: Annotated[Number, Field(ge=0, le=86_400)] | None = None
    speed_sd_pct: Annotated[Number, Field(ge=0, le=20)] | None = None
    wind_sd_kt: Annotated[Number, Field(ge=0, le=200)] | None = None
    wind_correlation_nm: Annotated[Number, Field(ge=5)] | None = None
    wind_correlation_ft: Annotated[Number, Field(ge=100)] | None = None
    wind_correlation_s: Annotated[Number, Field(ge=40)] | None = None
    position_sd_nm: Annotated[Number, Field(ge=0, le=20)] | None = None
    altitude_sd_ft: Annotated[Number, Field(ge=0, le=1000)] | None = None
    pilot_delay_sd_s: Annotated[Number, Field(ge=0, le=3600)] | None = None
    climb_rate_sd_pct: Annotated[Number, Field(ge=0, le=100)] | None = None
    missed_clearance_probability: Annotated[Number, Field(ge=0, le=1)] | None = None
    missed_clearance_noticed_s: Annotated[Number, Field(ge=0)] | None = None
    altimetry_sd_ft: Annotated[Number, Field(ge=0, le=5000)] | None = None
    cross_track_sd_nm: Annotated[Number, Field(ge=0, le=20)] | None = None
    tails: Literal["gaussian", "laplace"] | None = None
    level_bust_probability: Annotated[Number, Field(ge=0, le=1)] | None = None
    surveillance_outages_per_hour: Annotated[Number, Field(ge=0)] | None = None
    radio_outages_per_hour: Annotated[Number, Field(ge=0)] | None = None
    outage_s: Annotated[Number, Field(ge=1, le=1e6)] | None = None
    ra_delay_sd_s: Annotated[Number, Field(ge=0, le=600)] | None = None
    ra_ignored_probability: Annotated[Number, Field(ge=0, le=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_bare_name(cls, value: Any) -> Any:
        if isinstance(value, str):
            return {} if value == "none" else {"preset": value}
        return value

    def settled(self) -> Uncertainty:
        """The sizes in force: the preset's, with the stated ones in their place."""
        stated = {key: value for key, value in vars(self).items() if value is not None}
        preset = stated.pop("preset", None)
        sizes = PRESETS[preset] if preset else Uncertainty()
        return replace(sizes, **stated) if stated else sizes
