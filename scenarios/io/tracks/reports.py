"""What every format of tracks is read into."""

from array import array
from collections import Counter
from dataclasses import dataclass, field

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
    """MEASURES of each report in turn, in Unix seconds, degrees, feet and knots."""
    chain: list[int] = field(default_factory=list)
    """Where the file itself joins its points up, the line that each belongs to."""
    sparse: bool = False
    """Whether these are the corners of flights, which may be hours apart, and not samples."""
    title: str = "ADS-B tracks"
    counts: Counter[str] = field(default_factory=Counter)
    """What was cleaned, by the kinds in notes.py."""
