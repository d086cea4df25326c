"""What is asked of a wind file, and the part of it that answers."""

from datetime import datetime
from typing import NamedTuple

from airspace.wind import Grid

Span = tuple[float, float]


class Extent(NamedTuple):
    """A box in time and space. Its longitudes rise from west to east, if need be past 180°."""

    times_s: Span
    altitudes_ft: Span
    lats_deg: Span
    lons_deg: Span


class Need(NamedTuple):
    """Where a scenario's traffic may get to."""

    start_utc: datetime | None
    centre_lon_deg: float
    extent: Extent


class Cut(NamedTuple):
    """The part of a file that meets a need."""

    grid: Grid
    start_utc: datetime | None
    """The scenario's, or else the file's first time if it has one."""
    covered: Extent
    """By the whole file."""
    notes: tuple[str, ...]


class WindFileError(Exception):
    """What is wrong with a file, in words that follow its name."""
