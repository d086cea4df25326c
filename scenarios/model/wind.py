"""The forecast wind as a scenario states it."""

from datetime import UTC, date, datetime, time
from pathlib import PurePath
from typing import Annotated

from pydantic import BeforeValidator, Field

from scenarios.model.fields import Level, Model, Number, Position
from scenarios.text import parsing
from scenarios.text.messages import shown

FASTEST_WIND_KT = 500
FIRST_YEAR, LAST_YEAR = 1900, 2200


def _in_utc(value: object) -> datetime:
    """A time with no zone is in UTC, and a date alone is its midnight."""
    if isinstance(value, str):
        try:
            value = date.fromisoformat(value.strip())
        except ValueError:
            value = parsing.instant(str(value).strip())
    if not isinstance(value, date):
        raise ValueError(
            f"must be a date and time such as 2024-03-01T08:30:00Z, not {shown(value)}"
        )
    moment = value if isinstance(value, datetime) else datetime.combine(value, time())
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"must be in the years {FIRST_YEAR} to {LAST_YEAR}, not {moment.year}")
    return moment.astimezone(UTC) if moment.tzinfo else moment.replace(tzinfo=UTC)


def _as_text(path: object) -> object:
    """An override takes the file away with an empty path."""
    return None if path == "" else str(path) if isinstance(path, PurePath) else path


def utc_text(moment: datetime) -> str:
    return moment.isoformat().replace("+00:00", "Z")


Instant = Annotated[datetime, BeforeValidator(_in_utc)]
OptionalPath = Annotated[Annotated[str, Field(max_length=4096)] | None, BeforeValidator(_as_text)]
Sha256 = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


class WindSpec(Model):
    """The wind at one place and level. Alone, it holds everywhere."""

    from_deg: Annotated[Number, Field(ge=0, le=360)]
    speed_kt: Annotated[Number, Field(ge=0, le=FASTEST_WIND_KT)]
    at: Position | None = None
    flight_level: Level | None = None
