"""A trajectory: closed-form pieces, each straight or circular, level or climbing."""

import math
import struct
from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from itertools import chain
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from airspace.kernels.tables import (
    ACCELERATION,
    AIRSPEED,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    LEG,
    PIECE_COLUMNS,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    VECTORED,
    X,
    Y,
)
from airspace.paths import Pose, Segment, along_arc
from airspace.surface import Surface
from airspace.units import SECONDS_PER_HOUR, Floats, Ints, heading_of

# Python reads single rows from a table's bytes several times as fast as NumPy hands them out.
_ROW = struct.Struct(f"{PIECE_COLUMNS}d")


def _reader(*columns: int) -> struct.Struct:
    """Of only these columns of a row, in the table's order."""
    return struct.Struct("".join("d" if one in columns else "8x" for one in range(PIECE_COLUMNS)))


_PACE = _reader(START, END, SPEED, ACCELERATION, SCALE, SCALE_RATE)
_HEIGHT = _reader(START, END, ALTITUDE, CLIMB)


class Piece(NamedTuple):
    """One row of a trajectory: the state at `start_s`, and its constant rates per second.

    Position, curvature, speed and acceleration are measured on the map, in NM and seconds.
    """

    start_s: float
    end_s: float
    x_nm: float
    y_nm: float
    direction: float
    curvature: float
    speed: float
    acceleration: float
    altitude_ft: float
    climb: float
    scale: float
    scale_rate: float
    airspeed_kt: float
    airspeed_rate: float
    leg: float
    vectored: float

    def along_nm(self, time_s: float) -> float:
        elapsed_s = time_s - self.start_s
        return (self.speed + self.acceleration * elapsed_s / 2) * elapsed_s

    def state_at(self, time_s: float) -> "State":
        elapsed_s = time_s - self.start_s
        along_nm = (self.speed + self.acceleration * elapsed_s / 2) * elapsed_s
        x_nm, y_nm, direction = along_arc(
            self.x_nm, self.y_nm, self.direction, self.curvature, along_nm
        )
        return State(
            x_nm,
            y_nm,
            self.altitude_ft + self.climb * elapsed_s,
            heading_of(direction),
            self.airspeed_kt + self.airspeed_rate * elapsed_s,
            self.climb * 60,
        )

    @property
    def segment(self) -> Segment:
        pose = Pose(self.x_nm, self.y_nm, self.direction)
        length_nm = self.along_nm(self.end_s)
        return Segment(pose, self.curvature, length_nm, int(self.leg), bool(self.vectored))


# Twice as quick as `Piece._make`.
_as_piece: Callable[[Iterable[float]], Piece] = partial(tuple.__new__, Piece)


class State(NamedTuple):
    """An aircraft at one instant. The heading is measured from the map's y axis."""

    x_nm: float
    y_nm: float
    altitude_ft: float
    heading_deg: float
    speed_kt: float
    climb_rate_fpm: float


class Trajectory:
    """Where one aircraft is at every instant from its entry to its exit. Immutable.

    Times before the entry give the entry's state, and times after the exit the exit's.
    """

    __slots__ = ("_content", "altitude_tolerance_ft", "end_s", "rows", "start_s")

    _content: bytes
    rows: Floats
    """One row for each piece, with the columns of `Piece`."""
    start_s: float
    end_s: float
    altitude_tolerance_ft: float
    """What is taken off the vertical minimum, because a recording's altitudes are noisy."""

    def __init__(self, pieces: Sequence[Piece] | Floats, altitude_tolerance_ft: float = 0) -> None:
        given = pieces if isinstance(pieces, np.ndarray) else _as_rows(pieces)
        # An array over bytes cannot be made writable again, as one that owns its data can.
        content = given.astype(float, copy=False).tobytes()
        rows: Floats = np.ndarray((len(given), PIECE_COLUMNS), float, content)
        _set_content(self, content)
        _set_rows(self, rows)
        _set_start_s(self, rows.item(0, START))
        _set_end_s(self, rows.item(-1, END))
        _set_tolerance_ft(self, float(altitude_tolerance_ft))

    def __setattr__(self, name: str, value: object) -> None:
        raise AttributeError(f"a Trajectory cannot be changed, so {name} cannot be assigned")

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a Trajectory cannot be changed, so {name} cannot be deleted")

    def __reduce__(self) -> tuple[type[Self], tuple[Floats, float]]:
        return type(self), (self.rows, self.altitude_tolerance_ft)

    def __deepcopy__(self, memo: object) -> Self:
        return self

    @classmethod
    def through(
        cls,
        time_s: Floats,
        x_nm: Floats,
        y_nm: Floats,
        altitude_ft: Floats,
        surface: Surface,
        altitude_tolerance_ft: float,
    ) -> Self:
        """Interpolates position reports, whose times must increase, along the shortest way."""
        time_s, x_nm, y_nm, altitude_ft = _along_geodesics(
            np.array([time_s, x_nm, y_nm, altitude_ft]), surface
        )
        scale = np.array(
            [surface.scale_at(*at) for at in zip(x_nm.tolist(), y_nm.tolist(), strict=True)]
        )
        duration_s, east_nm, north_nm = np.diff(time_s), np.diff(x_nm), np.diff(y_nm)
        rows = np.zeros((len(duration_s), len(Piece._fields)))
        rows[:, START], rows[:, END] = time_s[:-1], time_s[1:]
        rows[:, X], rows[:, Y] = x_nm[:-1], y_nm[:-1]
        rows[:, DIRECTION] = np.arctan2(north_nm, east_nm)
        rows[:, SPEED] = np.hypot(east_nm, north_nm) / duration_s
        rows[:, ALTITUDE], rows[:, CLIMB] = altitude_ft[:-1], np.diff(altitude_ft) / duration_s
        rows[:, SCALE], rows[:, SCALE_RATE] = scale[:-1], np.diff(scale) / duration_s
        rows[:, AIRSPEED] = rows[:, SPEED] / scale[:-1] * SECONDS_PER_HOUR
        rows[:, LEG] = 1
        return cls(rows, altitude_tolerance_ft)

    def piece_at(self, time_s: float) -> Piece:
        """The piece that is being flown."""
        return _as_piece(_ROW.unpack_from(self._content, _ROW.size * self._index_at(time_s)))

    def leg_at(self, time_s: float) -> int:
        """The index in the route of the fix being flown to."""
        return int(self.rows.item(self._index_at(time_s), LEG))

    def _is_vectored_after(self, time_s: float) -> bool:
        first = PIECE_COLUMNS * self._index_at(time_s) + VECTORED
        flags = memoryview(self._content).cast("d")[first::PIECE_COLUMNS]
        return time_s < self.end_s and any(flags)

    def state_at(self, time_s: float) -> State:
        """Where the aircraft is, and how it moves."""
        time_s = min(max(time_s, self.start_s), self.end_s)
        return self.piece_at(time_s).state_at(time_s)

    def positions(self, times_s: ArrayLike) -> tuple[Floats, Floats, Floats]:
        """x and y in NM and the altitude in feet, at many times."""
        times = np.clip(np.asarray(times_s, dtype=float), self.start_s, self.end_s)
        index = np.searchsorted(self.rows[:, START], times, side="right") - 1
        return positions(self.rows[index], times)

    def distance_nm(self) -> float:
        """The distance flown over the ground."""
        total_nm = 0.0
        for start_s, end_s, speed, gain, scale, scale_rate in _PACE.iter_unpack(self._content):
            duration_s = end_s - start_s
            on_map_nm = (speed + gain * duration_s / 2) * duration_s
            total_nm += on_map_nm / (scale + scale_rate * duration_s / 2)
        return total_nm

    def track_from(self, time_s: float) -> list[Segment]:
        """The ground track still to be flown at `time_s`."""
        first, *rest = map(Piece._make, self.rows[self._index_at(time_s) :].tolist())
        flown_nm = first.along_nm(min(max(time_s, first.start_s), first.end_s))
        current = first.segment
        return [current.part(flown_nm, current.length_nm), *(piece.segment for piece in rest)]

    def continued(self, time_s: float, future: Sequence[Piece] = ()) -> "Trajectory":
        """This trajectory up to `time_s`, and `future` from then on."""
        begun = int(self.rows[:, START].searchsorted(time_s))
        rows = np.empty((begun + len(future), self.rows.shape[1]))
        if begun:
            rows[:begun] = self.rows[:begun]
            rows[begun - 1, END] = min(time_s, self.end_s)
        if future:
            rows[begun:] = _as_rows(future)
        return Trajectory(rows, self.altitude_tolerance_ft)

    def shifted(
        self, *, late_s: float = 0.0, east_nm: float = 0.0, north_nm: float = 0.0
    ) -> "Trajectory":
        """The same motion at another time or place."""
        rows = self.rows.copy()
        rows[:, START : Y + 1] += late_s, late_s, east_nm, north_nm
        return Trajectory(rows, self.altitude_tolerance_ft)

    def _index_at(self, time_s: float) -> int:
        starts_s = memoryview(self._content).cast("d")[START::PIECE_COLUMNS]
        return bisect_right(starts_s, time_s, 1) - 1


# The only way in, and the quickest.
_set_content, _set_tolerance_ft, _set_end_s, _set_rows, _set_start_s = (
    vars(Trajectory)[name].__set__ for name in Trajectory.__slots__
)


def exit_altitude_ft(trajectory: Trajectory) -> float:
    """As `state_at` gives it, which would also work out the place."""
    last: tuple[float, ...] = _HEIGHT.unpack_from(trajectory._content, -_ROW.size)
    start_s, end_s, altitude_ft, climb = last
    return altitude_ft + climb * (end_s - start_s)


def pieces_from(trajectory: Trajectory, time_s: float) -> Iterator[Piece]:
    """The piece that is being flown, and those after it, each read when it is reached."""
    rest = memoryview(trajectory._content)[_ROW.size * trajectory._index_at(time_s) :]
    return map(_as_piece, _ROW.iter_unpack(rest))


def smoothed(
    recording: Trajectory, surface: Surface, interval_s: float = 120.0, step_ft: float = 0.0
) -> Trajectory:
    """A recording at fewer reports, without most of the noise in its rates.

    With `step_ft`, its altitudes are rounded to that, and none is negative.
    """
    count = math.ceil((recording.end_s - recording.start_s) / interval_s)
    times_s = np.linspace(recording.start_s, recording.end_s, count + 1)
    x_nm, y_nm, altitude_ft = recording.positions(times_s)
    if step_ft:
        altitude_ft = step_ft * np.round(altitude_ft / step_ft).clip(0)
    return Trajectory.through(times_s, x_nm, y_nm, altitude_ft, surface, 0.0)


def _along_geodesics(reports: Floats, surface: Surface) -> Floats:
    """Adds to the columns (time, x, y, altitude) wherever the map's straight line would stray."""
    places = reports[1:3]
    furthest_nm = float(np.hypot(*places).max())
    longest_nm = surface.longest_piece_nm((furthest_nm, 0.0), (furthest_nm, 0.0))
    gaps = np.flatnonzero(np.hypot(*np.diff(places)) > longest_nm).tolist()
    if not gaps:
        return reports
    added = [reports]
    for gap in gaps:
        points = surface.geodesic(*map(tuple, places[:, gap : gap + 2].T.tolist()))
        between = np.linspace(reports[:, gap], reports[:, gap + 1], len(points), axis=1)
        between[1:3] = np.transpose(points)
        added.append(between[:, 1:-1])
    filled = np.hstack(added)
    return filled[:, np.unique(filled[0], return_index=True)[1]]


def _as_rows(pieces: Sequence[Piece]) -> Floats:
    # Several times as quick as np.array, which inspects each named tuple.
    return np.fromiter(chain.from_iterable(pieces), float).reshape(-1, len(Piece._fields))


def positions(rows: Floats, times_s: Floats) -> tuple[Floats, Floats, Floats]:
    """x, y and altitude of each piece at its own time."""
    elapsed_s = times_s - rows[..., START]
    along_nm = (rows[..., SPEED] + rows[..., ACCELERATION] * elapsed_s / 2) * elapsed_s
    half_turn = rows[..., CURVATURE] * along_nm / 2
    chord_nm = along_nm * np.sinc(half_turn / np.pi)
    return (
        rows[..., X] + chord_nm * np.cos(rows[..., DIRECTION] + half_turn),
        rows[..., Y] + chord_nm * np.sin(rows[..., DIRECTION] + half_turn),
        rows[..., ALTITUDE] + rows[..., CLIMB] * elapsed_s,
    )


def stacked(trajectories: Iterable[Trajectory]) -> tuple[Floats, Ints]:
    """All pieces in one array, and for each piece the index of its trajectory."""
    parts = [trajectory.rows for trajectory in trajectories]
    if not parts:
        return np.empty((0, len(Piece._fields))), np.empty(0, dtype=np.intp)
    rows, index = np.concatenate(parts), np.arange(len(parts))
    return rows, index if len(rows) == len(parts) else index.repeat(list(map(len, parts)))
