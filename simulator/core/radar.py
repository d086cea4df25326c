"""What surveillance reports of one flight."""

import math

import numpy as np

from airspace.metering import Crossing
from airspace.surface import Surface
from airspace.trajectory import AIRSPEED, CLIMB, LEG, START, Trajectory
from scenarios.model.uncertainty import Uncertainty
from simulator.core.draws import Draws, Series

# A flight that is seen at the instant of its entry has this much of a past.
_GLIMPSE_S = 1e-3


class Radar:
    """Its error is drawn anew every `scan_s`."""

    def __init__(
        self, errors: Uncertainty, draws: Draws, callsign: str, scan_s: float, surface: Surface
    ) -> None:
        self._sds = np.array([errors.position_sd_nm, errors.position_sd_nm, errors.altitude_sd_ft])
        self._normals = Series(draws, "surveillance", callsign, width=3)
        self._scan_s, self._surface = scan_s, surface
        self.exact = not self._sds.any()

    def track(self, flown: Trajectory, time_s: float) -> Trajectory:
        """Straight lines from the entry through each scan's sighting to the one at `time_s`."""
        scans = np.arange(flown.start_s // self._scan_s + 1, math.ceil(time_s / self._scan_s))
        scans_s = [scan_s for scan_s in scans * self._scan_s if flown.start_s < scan_s < time_s]
        times_s = np.array([min(flown.start_s, time_s - _GLIMPSE_S), *scans_s, time_s])
        errors = self._sds * [self._normal(flown, max(one, flown.start_s)) for one in times_s]
        # The point of entry is in the flight plan.
        errors[0] = 0
        x_nm, y_nm, altitude_ft = flown.positions(times_s)
        pieces = flown.rows[(flown.rows[:, START].searchsorted(times_s, "right") - 1).clip(0)]
        # A tracker puts a level aircraft on its level, and knows which two a climb is between.
        floor_ft = (altitude_ft + np.copysign(1e-6, pieces[:, CLIMB])) // 1000 * 1000
        noisy_ft = (altitude_ft + errors[:, 2]).clip(floor_ft, floor_ft + 1000)
        seen_ft = np.where(pieces[:, CLIMB] != 0, noisy_ft, altitude_ft)
        seen = Trajectory.through(
            times_s, x_nm + errors[:, 0], y_nm + errors[:, 1], seen_ft, self._surface, 0
        )
        rows = seen.rows.copy()
        sighting = times_s.searchsorted(rows[:, START], "right") - 1
        rows[:, [AIRSPEED, LEG]] = pieces[sighting][:, [AIRSPEED, LEG]]
        return Trajectory(rows)

    def reported(self, flown: Trajectory, crossing: Crossing) -> Crossing:
        """A crossing, early or late by the error along the track in the scan that saw it."""
        east_nm, north_nm, _ = self._sds * self._normal(flown, crossing.time_s)
        piece = flown.piece_at(crossing.time_s)
        direction = piece.segment.pose_at(piece.along_nm(crossing.time_s)).direction
        ahead_nm = east_nm * math.cos(direction) + north_nm * math.sin(direction)
        return crossing._replace(time_s=float(crossing.time_s - ahead_nm / piece.speed))

    def _normal(self, flown: Trajectory, time_s: float) -> list[float]:
        return self._normals[int(time_s // self._scan_s - flown.start_s // self._scan_s)]
