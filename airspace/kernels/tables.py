"""The arrays that kernels read and write, and what their columns hold."""

import math
from typing import Annotated, NamedTuple

from airspace.units import Bools, Floats, Ints

# `compiling.kernel` reads the kind of number and the number of axes from these.
Table = Annotated[Floats, "float64", 2]
Column = Annotated[Floats, "float64", 1]
IndexTable = Annotated[Ints, "intp", 2]
FlagTable = Annotated[Bools, "boolean", 2]
Indices = Annotated[Ints, "intp", 1]

FULL = -1
NOBODY = -1

# A trajectory has a row for each piece. `trajectory.Piece` explains these.
PIECE_COLUMNS = 16
START, END, X, Y, DIRECTION, CURVATURE, SPEED, ACCELERATION = range(8)
ALTITUDE, CLIMB, SCALE, SCALE_RATE, AIRSPEED, AIRSPEED_RATE, LEG, VECTORED = range(8, PIECE_COLUMNS)

# A ground track has a row for each segment, with what is planned for its leg.
TRACK_COLUMNS = 17
TRACK_X, TRACK_Y, TRACK_DIRECTION, TRACK_CURVATURE, TRACK_LENGTH, TRACK_LEG = range(6)
TRACK_VECTORED, START_SCALE, END_SCALE, PLANNED_FT, PLANNED_KT, PLANNED_FPM = range(6, 12)
PLANNED_KT_S, IN_WIND, PLANNED_CAS, PLANNED_MACH, FROM_FT = range(12, TRACK_COLUMNS)

# An envelope has a row for each band of altitude, from the ground up.
BAND_FT = 1000.0
BAND_COLUMNS = 8
CLIMB_FPM, DESCENT_FPM, STEEPEST_UP_FPM, STEEPEST_DOWN_FPM = range(4)
SLOWEST_KT, FASTEST_KT, SOUND_KT, PRESSURE = range(4, BAND_COLUMNS)

# A box holds an aircraft for a while, or a slab for ever.
BOX_COLUMNS = 8
WEST, EAST, SOUTH, NORTH, LOW, HIGH, SINCE, UNTIL = range(BOX_COLUMNS)

# A search answers with a row for each encounter. `separation.Encounter` explains these.
ENCOUNTER_COLUMNS = 6
FIRST, SECOND, OPENS, CLOSES, LEAST_NM, LEAST_S = range(ENCOUNTER_COLUMNS)

# A forecast has a row for each level over each place, the levels of one place together and rising.
PROFILE_COLUMNS = 6
PLACE_X, PLACE_Y, PLACE_LEVELS, LEVEL_FT, EAST_KT, NORTH_KT = range(PROFILE_COLUMNS)

# A gridded forecast has a row of knots to the east and to the north for each point, with the last
# of these axes running fastest. Each axis is a row of another table: its length, then its values,
# rising. They are seconds, shares of the pressure at sea level, radians of latitude on the map's
# conformal sphere, and radians east of the map's centre.
TIME_AXIS, PRESSURE_AXIS, LAT_AXIS, LON_AXIS = range(4)

# The error of a wind has a row for each plane wave: its wave numbers, the amplitudes of its cosine
# and its sine along the map's axes, and from when and how quickly it fades, if it does.
WAVE_COLUMNS = 10
PER_X, PER_Y, PER_FT, PER_S, COS_X, COS_Y, SIN_X, SIN_Y, FADES_FROM, FADES_PER_S = range(10)

# The thresholds of TCAS have a row for each band of altitude: its floor, and then three for a TA
# and three for an RA. An alert is a sum of flags.
TCAS_FLOOR_FT, TA_COLUMN, RA_COLUMN = 0, 1, 4
TAU_S, DMOD_NM, ZTHR_FT = range(3)
STCA, TA, RA = 1, 2, 8

# A dossier is one row that leads to all that a belief is worked out from: where a trajectory, its
# track, the errors of its sightings and its bands are in memory and how many rows each has, the
# speed at which it is to enter, and the numbers of its `Pilot`. With no rows of errors, the
# trajectory is the belief.
DOSSIER_COLUMNS = 19
ROWS_AT, PIECES, TRACK_AT, SEGMENTS, ERRORS_AT, SCANS, BANDS_AT, BANDS, ENTRY_KT, PILOT = range(10)


class Pilot(NamedTuple):
    """What a pilot has been assigned in the place of the plan, and how the aircraft responds."""

    speed_kt: float
    """NaN for the planned speeds."""
    altitude_ft: float
    """NaN for the planned levels."""
    climb_rate_fpm: float
    """0 for that of each band."""
    acceleration_kt_s: float
    bands: Table
    """With none, the rest does not count. `envelopes.Envelope` explains it."""
    cas_kt: float = 0.0
    mach: float = 0.0
    under_kt: float = 0.0
    over_kt: float = 0.0
    believed: float = 0.0
    exit_ft: float = math.nan
    """Where it should leave, if it is to make up for a hold."""


class WindTables(NamedTuple):
    profiles: Table
    grid: Table
    axes: Table
    waves: Table
    step_nm: float
    """The longest stretch of a track over which the wind may be taken as constant."""
    radius_nm: float
    """Of the globe under the map, or infinite on a plane."""
    pole_nm: float
    """Where the North Pole is on the map's y axis."""


class Regions(NamedTuple):
    """Polygons with a floor and a ceiling. Each is cut into bands from south to north."""

    boxes: Table
    sectors: Indices
    bands: IndexTable
    """For each polygon, the number of its first band and how many it has."""
    first_edges: Indices
    """Where each band's edges begin, and after those where the last band's end."""
    edges: Table
    """Rows of (x, y, next x, next y). An edge stands once for each band that it touches."""
    width_nm: float
    """A point this close to an edge is on it."""
    grid: tuple[float, float, float, int]
    """Of square cells over them all: its west and south edge, a side, and the cells in a row."""
    first_near: Indices
    """Where each cell's part of `near` begins. After the last cell comes one that has them all."""
    near: Indices
    """In order, the polygons whose boxes touch a cell or the next ones to its east and north."""
