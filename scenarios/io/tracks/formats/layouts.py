"""What each source of tracks calls its columns, in which units, and where its JSON keeps them."""

from collections.abc import Mapping
from typing import NamedTuple

from scenarios.text.quantities import METRES, METRES_S

# The names of each column. Of those that a file has, the first counts. Any may have a unit added.
NAMES = {
    "time_s": ("timestamp", "time", "time_s", "time_over", "datetime", "utc"),
    "date": ("date",),
    "position_time_s": ("lastposupdate", "time_position", "last_position"),
    "lat": ("latitude", "lat"),
    "lon": ("longitude", "lon", "lng", "long"),
    "position": ("position",),
    "altitude_ft": (
        *("altitude", "altitude_ft", "baroaltitude", "alt_baro", "pressure_altitude"),
        *("flight_level", "fl", "alt", "geoaltitude", "alt_geom"),
    ),
    "speed_kt": ("groundspeed", "velocity", "gs", "gspeed", "speed"),
    "icao24": ("icao24", "hex", "icao_address"),
    "flight_id": ("ectrl_id", "flight_id", "fr24_id"),
    "callsign": ("callsign", "acid", "flight"),
    "type": ("typecode", "aircraft_type", "ac_type", "type"),
    "onground": ("onground",),
}
COLUMNS = {name: column for column, names in NAMES.items() for name in names}

# The names that imply a unit. Otherwise it is feet or knots.
USUAL_UNITS = {"baroaltitude": METRES, "geoaltitude": METRES, "velocity": METRES_S}
GEOMETRIC = ("geoaltitude", "alt_geom")

Path = tuple[str | int, ...]
"""The keys and indices that lead to a value in JSON."""


class Layout(NamedTuple):
    title: str = "ADS-B tracks"
    telltale: str = ""
    """The name of a column that only this source's tables have."""
    sparse: bool = False
    day_first: bool = False
    """Whether 01-08-2018 is known to be in August."""
    ground_at_zero: bool = False
    """Whether an altitude of 0 stands for the ground."""
    is_one_flight: bool = False
    """Whether a file holds a single flight, which then needs no name."""
    rows: Path = ()
    """Where a JSON document has its list of reports."""
    own: Mapping[str, Path] = {}
    """Where each report has each column, by one of NAMES."""
    shared: Mapping[str, Path] = {}
    """Where the document has the columns that are the same for all its reports."""
    epoch: Path = ()
    """Where the document has the time from which those of its reports count."""
    age: Path = ()
    """Where a report has the seconds by which its position is older than its time."""
    geometric_flag: tuple[Path, int] | None = None
    """Where a report has its flags, and the one that marks its altitude as geometric."""


RND_ARCHIVE = Layout("EUROCONTROL's flight points", "time_over", sparse=True, day_first=True)
_FR24 = Layout("Flightradar24's tracks", ground_at_zero=True)
TABLES = (RND_ARCHIVE, _FR24._replace(telltale="position", is_one_flight=True))

_FLIGHT = ("result", "response", "data", "flight")
DOCUMENTS = (
    Layout(
        "OpenSky's state vectors",
        rows=("states",),
        own={
            "icao24": (0,),
            "callsign": (1,),
            "time_position": (3,),
            "lon": (5,),
            "lat": (6,),
            "baroaltitude": (7,),
            "onground": (8,),
            "velocity": (9,),
        },
        shared={"time": ("time",)},
    ),
    Layout(
        "OpenSky's tracks",
        sparse=True,
        rows=("path",),
        own={"time": (0,), "lat": (1,), "lon": (2,), "baroaltitude": (3,), "onground": (5,)},
        shared={"icao24": ("icao24",), "callsign": ("callsign",)},
    ),
    Layout(
        "readsb's traces",
        rows=("trace",),
        own={
            "time": (0,),
            "lat": (1,),
            "lon": (2,),
            "altitude_ft": (3,),
            "gs_kt": (4,),
            "callsign": (8, "flight"),
        },
        shared={"icao24": ("icao",), "typecode": ("t",)},
        epoch=("timestamp",),
        geometric_flag=((6,), 8),
    ),
    Layout(
        "readsb's snapshots",
        rows=("aircraft",),
        own={
            "icao24": ("hex",),
            "callsign": ("flight",),
            "typecode": ("t",),
            "lat": ("lat",),
            "lon": ("lon",),
            "altitude_ft": ("alt_baro",),
            "gs_kt": ("gs",),
        },
        shared={"time": ("now",)},
        age=("seen_pos",),
    ),
    _FR24._replace(
        rows=("trail",),
        own={
            "time": ("ts",),
            "lat": ("lat",),
            "lon": ("lng",),
            "altitude_ft": ("alt",),
            "gs_kt": ("spd",),
        },
        shared={
            "icao24": ("aircraft", "hex"),
            "flight_id": ("identification", "id"),
            "callsign": ("identification", "callsign"),
            "typecode": ("aircraft", "model", "code"),
        },
    ),
    _FR24._replace(
        rows=(*_FLIGHT, "track"),
        own={
            "time": ("timestamp",),
            "lat": ("latitude",),
            "lon": ("longitude",),
            "altitude_ft": ("altitude", "feet"),
            "gs_kt": ("speed", "kts"),
        },
        shared={
            "icao24": (*_FLIGHT, "aircraft", "identification", "modes"),
            "flight_id": (*_FLIGHT, "identification", "id"),
            "callsign": (*_FLIGHT, "identification", "callsign"),
            "typecode": (*_FLIGHT, "aircraft", "model", "code"),
        },
    ),
    _FR24._replace(
        rows=("tracks",),
        own={
            "time": ("timestamp",),
            "lat": ("lat",),
            "lon": ("lon",),
            "altitude_ft": ("alt",),
            "gs_kt": ("gspeed",),
            "callsign": ("callsign",),
        },
        shared={"flight_id": ("fr24_id",)},
    ),
)
