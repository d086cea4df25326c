"""One table for the pieces of many aircraft, so that one compiled call can look at them all."""

from collections.abc import Iterable, Sequence

import numpy as np

from airspace import kernels
from airspace.kernels.tables import DOSSIER_COLUMNS, FULL, PIECE_COLUMNS, Pilot
from airspace.motion import enlarged
from airspace.trajectory import Trajectory
from airspace.units import Floats, Ints
from airspace.wind import Wind

Span = tuple[int, int]
"""The first row of one aircraft, and the row after its last."""


class PieceTable:
    """What aircraft fly between two times. Rows are only ever added, so it can be shared."""

    __slots__ = ("count", "rows", "since_s", "until_s")

    def __init__(self, since_s: float, until_s: float, room: int) -> None:
        self.since_s, self.until_s = since_s, until_s
        self.rows: Floats = np.empty((room, PIECE_COLUMNS))
        self.count = 0

    def fill(self, dossiers: Sequence[bytes], scan_s: float, forecast: Wind) -> tuple[Ints, Floats]:
        """Puts many flights' beliefs into an empty table. Gives their spans and signed speeds.

        Whatever made the dossiers must still be alive.
        """
        joined = as_table(dossiers)
        spans, speeds_kt = np.empty((len(joined), 2), dtype=np.intp), np.empty(len(joined))
        while True:
            self.count = kernels.believing.predict_all(
                joined,
                self.since_s,
                self.until_s,
                scan_s,
                forecast.tables,
                self.rows,
                spans,
                speeds_kt,
            )
            if self.count != FULL:
                return spans, speeds_kt
            self.rows = enlarged(self.rows, 0)

    def add(self, trajectory: Trajectory) -> Span:
        first = self.count
        while True:
            count = kernels.searching.copy_window(
                trajectory.rows, self.since_s, self.until_s, self.rows, first
            )
            if count != FULL:
                self.count = count
                return first, count
            self.rows = enlarged(self.rows, first)


def dossier_of(
    trajectory: Trajectory, track: Floats, errors: Floats, pilot: Pilot, entry_kt: float
) -> bytes:
    """It holds addresses, so it is good only in this process, and while the arrays live."""
    assert track.flags.c_contiguous and errors.flags.c_contiguous, "a kernel takes them to be"
    dossier = np.empty(DOSSIER_COLUMNS)
    kernels.believing.fill_dossier(trajectory.rows, track, errors, pilot, entry_kt, dossier)
    return dossier.tobytes()


def as_table(dossiers: Sequence[bytes]) -> Floats:
    # NumPy is slower to take memory that it cannot write.
    return np.ndarray((len(dossiers), DOSSIER_COLUMNS), float, bytearray().join(dossiers))


def as_array(spans: Iterable[Span]) -> Ints:
    ends: list[int] = []
    for span in spans:
        ends += span
    return np.array(ends, dtype=np.intp).reshape(-1, 2)
