"""What every format of tracks is read into."""

from array import array
from collections import Counter
from dataclasses import dataclass, field

from scenarios.io.headings import Column
from scenarios.text.quantities import Unit

MEASURES = ("timestamp", "latitude", "longitude", "altitude", "groundspeed")
ADSB_GAP_S = 600.0
"""After a longer silence, an aircraft's reports belong to another flight."""


@dataclass
class Reports:
    """Reports in the file's order. A missing measure is NaN, and a missing name is empty."""

    aircraft: list[str] = field(default_factory=list)
    """An icao24, or the file's own key for a flight."""
    callsign: list[str] = field(default_factory=list)
    type: list[str] = field(default_factory=list)
    measures: "array[float]" = field(default_factory=lambda: array("d"))
    """MEASURES of each report in turn, in Unix seconds, degrees and the units of `columns`."""
    columns: dict[str, Column] = field(default_factory=dict)
    """The file's columns of altitude and speed. Without them, these are in feet and knots."""
    units_in_cells: dict[str, dict[int, Unit]] = field(default_factory=dict)
    """For each of those columns, the reports that state a unit of their own."""
    heard_s: "array[float]" = field(default_factory=lambda: array("d"))
    """Where a report is timed by its position, the time of the rest of it."""
    chain: list[int] = field(default_factory=list)
    """Where the file itself joins its points up, the line that each belongs to."""
    sparse: bool = False
    """Whether these are the corners of flights, which may be hours apart, and not samples."""
    title: str = "ADS-B tracks"
    counts: Counter[str] = field(default_factory=Counter)
    """What was cleaned, by the kinds in notes.py."""
