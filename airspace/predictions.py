"""One table for the pieces of many aircraft, so that one compiled call can look at them all."""

from collections.abc import Iterable

import numpy as np

from airspace import kernels
from airspace.kernels.tables import FULL, PIECE_COLUMNS
from airspace.motion import enlarged
from airspace.trajectory import Trajectory
from airspace.units import Floats, Ints

Span = tuple[int, int]
"""The first row of one aircraft, and the row after its last."""


class PieceTable:
    """What aircraft fly between two times. Rows are only ever added, so it can be shared."""

    __slots__ = ("count", "rows", "since_s", "until_s")

    def __init__(self, since_s: float, until_s: float, room: int) -> None:
        self.since_s, self.until_s = since_s, until_s
        self.rows: Floats = np.empty((room, PIECE_COLUMNS))
        self.count = 0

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


def as_array(spans: Iterable[Span]) -> Ints:
    ends: list[int] = []
    for span in spans:
        ends += span
    return np.array(ends, dtype=np.intp).reshape(-1, 2)
