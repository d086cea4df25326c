"""For every choice of every flight, how many of the flights placed so far it would meet."""

import functools
from collections.abc import Sequence

import numpy as np

from airspace import Minima, Trajectory
from airspace.kernels.tables import (
    ACCELERATION,
    CLIMB,
    CURVATURE,
    END,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
)
from airspace.trajectory import positions, stacked
from airspace.units import Floats, Ints
from controllers.first_fit import _kernels
from controllers.first_fit.choices import Height, Track
from controllers.toolkit.arcs.draft import stand_in

UNPLACED = -1

_SLACK_NM = 0.01
# As in the exact search: exactly the minimum is separated.
_ROUNDING_NM = 1e-9
_ROUNDING_FT = 1e-4


class Board:
    """Tables with a row for each flight and a column for each of its choices."""

    def __init__(
        self, menus: Sequence[Sequence[Track]], minima: Minima, start_s: float, end_s: float
    ) -> None:
        self._tracks = [track for menu in menus for track in menu]
        self._flight_of = np.repeat(np.arange(len(menus)), [len(menu) for menu in menus])
        sizes = np.array([len(track.heights) for track in self._tracks])
        widths = np.bincount(self._flight_of, sizes)
        used = np.arange(widths.max()) < widths[:, None]
        self.chosen = np.full(len(menus), UNPLACED)
        self.clashes = np.zeros(used.shape, dtype=np.intp)
        self.costs_pct = np.full(used.shape, np.inf)
        self.costs_pct[used] = [
            track.cost_pct + height.cost_pct for track in self._tracks for height in track.heights
        ]
        self._altitudes_ft = np.zeros(used.shape)
        self._altitudes_ft[used] = [
            height.altitude_ft for track in self._tracks for height in track.heights
        ]
        self._track_of = np.zeros(used.shape, dtype=np.intp)
        self._track_of[used] = np.repeat(np.arange(len(sizes)), sizes)
        # Where each track's choices begin and end in the flattened tables.
        first = np.flatnonzero(used)[np.cumsum(sizes) - sizes]
        self._slots = np.column_stack([first, first + sizes])

        trajectories = [track.trajectory for track in self._tracks]
        self._chords, self._first_row = _chords(trajectories, start_s, end_s)
        self._windows_s = np.clip(
            [(one.start_s, one.end_s) for one in trajectories], start_s, end_s
        )
        tolerances_ft = np.array([one.altitude_tolerance_ft for one in trajectories])
        self._heights_ft = minima.vertical_ft - _ROUNDING_FT - tolerances_ft
        self._radius_nm = minima.horizontal_nm - _ROUNDING_NM
        speeds = np.hypot(self._chords[:, _kernels.VX], self._chords[:, _kernels.VY])
        self._closing = 2 * float(speeds.max(initial=1e-9))
        self._near: dict[int, Ints] = {}

    def place(self, flight: int, column: int) -> None:
        if column != self.chosen[flight]:
            if self.chosen[flight] != UNPLACED:
                self._count(flight, self.chosen[flight], -1)
            self.chosen[flight] = column
            self._count(flight, column, 1)

    def choice(self, flight: int, column: int) -> tuple[Track, Height]:
        track = self._track_of[flight, column]
        place = flight * len(self.clashes[flight]) + column - self._slots[track, 0]
        return self._tracks[track], self._tracks[track].heights[place]

    def _count(self, flight: int, column: int, change: int) -> None:
        track = int(self._track_of[flight, column])
        geometry = self._chords, self._first_row, self._windows_s
        if track not in self._near:
            self._near[track] = _kernels.tracks_near(
                track, *geometry, self._flight_of, self._radius_nm, self._closing
            ).copy()
        _kernels.count_clashes(
            self.clashes.ravel(),
            change,
            track,
            self._altitudes_ft[flight, column],
            self._near[track],
            self._slots,
            self._altitudes_ft.ravel(),
            self._heights_ft,
            *geometry,
            self._radius_nm,
            self._closing,
        )


@functools.cache
def load_kernels() -> None:
    """Compiles or loads the inner loops, which is no part of a plan's time."""
    menu = [Track(stand_in(), (), 0.0, [Height(None, 0.0, 0.0)])]
    Board([menu], Minima(), 0.0, 1.0).place(0, 0)


def _chords(
    trajectories: Sequence[Trajectory], start_s: float, end_s: float
) -> tuple[Floats, Ints]:
    """Cuts pieces into chords that stray by at most the slack. Gives each track's first row too."""
    rows, track = stacked(trajectories)
    wanted = (rows[:, END] > start_s) & (rows[:, START] < end_s)
    rows, track = rows[wanted], track[wanted]
    durations_s = rows[:, END] - rows[:, START]
    top_speeds = rows[:, SPEED] + np.maximum(rows[:, ACCELERATION], 0) * durations_s
    bends = np.abs(rows[:, ACCELERATION]) + top_speeds**2 * np.abs(rows[:, CURVATURE])
    counts = np.ceil(durations_s * np.sqrt(bends / (8 * _SLACK_NM))).astype(np.intp).clip(min=1)

    # A piece of n chords has n + 1 corners.
    piece = np.repeat(np.arange(len(rows)), counts + 1)
    corner = np.arange(len(piece)) - np.repeat(np.cumsum(counts + 1) - counts - 1, counts + 1)
    last = corner == counts[piece]
    times_s = rows[piece, START] + corner * (durations_s / counts)[piece]
    times_s[last] = rows[:, END]
    x_nm, y_nm, altitudes_ft = positions(rows[piece], times_s)

    near = np.flatnonzero(~last)
    piece, steps_s = piece[near], np.maximum(times_s[near + 1] - times_s[near], 1e-300)
    top_scales = rows[:, SCALE] + np.maximum(rows[:, SCALE_RATE], 0) * durations_s
    chords = np.column_stack(
        [
            times_s[near],
            times_s[near + 1],
            x_nm[near],
            y_nm[near],
            (x_nm[near + 1] - x_nm[near]) / steps_s,
            (y_nm[near + 1] - y_nm[near]) / steps_s,
            altitudes_ft[near],
            rows[piece, CLIMB],
            top_scales[piece],
            bends[piece] * steps_s**2 / 8,
        ]
    )
    return chords, np.searchsorted(track[piece], np.arange(len(trajectories)))
