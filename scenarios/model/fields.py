"""The kinds of value that the parts of a scenario share."""

import datetime
import re
from typing import Annotated

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    PlainSerializer,
    Tag,
)

from airspace.units import FEET_PER_LEVEL, feet_of, level_of
from scenarios.text.parsing import clock_s


def no_boolean(value: object) -> object:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    return value


def without_fl(value: object) -> object:
    spelt = isinstance(value, str) and re.fullmatch(r"\s*FL?\s*(\d{1,9})\s*", value, re.IGNORECASE)
    return int(spelt[1]) if spelt else no_boolean(value)


def _to_the_foot(level: float) -> float:
    if abs(level * FEET_PER_LEVEL - feet_of(level)) > 1e-6:
        raise ValueError(f"must be a whole number of feet, as 2.25 is 225 ft, not {level:.12g}")
    return level_of(feet_of(level))


def from_clock(value: object) -> object:
    if isinstance(value, datetime.time | str) and str(value).count(":") == 2:
        return clock_s(str(value))
    return value


Number = Annotated[float, BeforeValidator(no_boolean)]

Coordinate = Annotated[Number, Field(ge=-100_000, le=100_000)]
Position = tuple[Coordinate, Coordinate]
"""[x, y] in NM, or [lat, lon] in degrees."""
Name = Annotated[str, Field(min_length=1, max_length=200)]
Level = Annotated[
    float,
    Field(ge=0, le=999),
    AfterValidator(_to_the_foot),
    BeforeValidator(without_fl),
    # So that a whole level stays an int.
    PlainSerializer(lambda level: level),
]
Speed = Annotated[Number, Field(ge=1, le=5000)]
Time = Annotated[Number, Field(ge=-1e10, le=1e10)]
Ring = Annotated[tuple[Position, ...], Field(min_length=3)]
Levels = Annotated[tuple[Level, ...], Field(min_length=1)]
# Tagged, so that a bad point has one fault and not one for each form. Messages drop <tags>.
NameOrPosition = Annotated[
    Annotated[Name, Tag("<name>")] | Annotated[Position, Tag("<position>")],
    Discriminator(lambda point: "<name>" if isinstance(point, str) else "<position>"),
]


class Model(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)
