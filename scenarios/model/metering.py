"""Metering restrictions as a scenario states them."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from airspace.units import Point
from scenarios.model.fields import Model, Name, NameOrPosition, Number, Speed

_Amount = Annotated[Number, Field(gt=0, le=10_000)]


class MeteringSpec(Model):
    """The least spacing of aircraft at a fix, across a line, or at a handoff."""

    name: Name | None = None
    at: NameOrPosition | None = None
    across: tuple[NameOrPosition, NameOrPosition] | None = None
    handoff: tuple[Name, Name] | None = None
    minutes_in_trail: _Amount | None = None
    miles_in_trail: _Amount | None = None
    downstream_speed_kt: Speed | None = None

    @model_validator(mode="after")
    def _one_place_and_one_spacing(self) -> Self:
        if [self.at, self.across, self.handoff].count(None) != 2:
            raise ValueError("give exactly one of at, across and handoff")
        if (self.minutes_in_trail is None) == (self.miles_in_trail is None):
            raise ValueError("give exactly one of minutes_in_trail and miles_in_trail")
        if self.downstream_speed_kt is not None and self.miles_in_trail is None:
            raise ValueError("downstream_speed_kt goes with miles_in_trail")
        if self.handoff and self.handoff[0] == self.handoff[1]:
            raise ValueError("a handoff needs two different sectors")
        return self

    @property
    def places(self) -> tuple[str | Point, ...]:
        """Its fix, or the ends of its line. A handoff has none."""
        return self.across or (() if self.at is None else (self.at,))

    @property
    def label(self) -> str:
        """Its name, or one made from its place."""
        words = [
            one if isinstance(one, str) else f"({one[0]:g}, {one[1]:g})" for one in self.places
        ]
        return self.name or " to ".join(self.handoff or words)
