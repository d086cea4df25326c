"""The forecast wind as a scenario states it."""

from typing import Annotated

from pydantic import Field

from scenarios.model.fields import Level, Model, Number, Position


class WindSpec(Model):
    """The wind at one place and level. Alone, it holds everywhere."""

    from_deg: Annotated[Number, Field(ge=0, le=360)]
    speed_kt: Annotated[Number, Field(ge=0, le=500)]
    at: Position | None = None
    flight_level: Level | None = None
