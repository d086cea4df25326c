"""Reads a trajectory piece by piece, for a controller that builds its own model of the motion."""

import math

import numpy as np

from airspace.kernels.tables import (
    ACCELERATION,
    ALTITUDE,
    CLIMB,
    CURVATURE,
    DIRECTION,
    END,
    LEG,
    SCALE,
    SCALE_RATE,
    SPEED,
    START,
    X,
    Y,
)
from airspace.trajectory import Trajectory
from airspace.units import Floats, Ints

__all__ = ["Pieces"]


class Pieces:
    """The pieces of a trajectory that end after `after_s`, as columns in order of time.

    A piece is straight or circular, with one acceleration and one rate of climb. It is given
    whole, so the first may begin before `after_s`. Lengths are measured on the map.
    """

    __slots__ = ("_rows",)

    def __init__(self, trajectory: Trajectory, after_s: float = -math.inf) -> None:
        rows = trajectory.rows
        self._rows = rows[rows[:, END].searchsorted(after_s, side="right") :]

    def __len__(self) -> int:
        """The number of pieces."""
        return len(self._rows)

    @property
    def start_s(self) -> Floats:
        """When each piece begins."""
        return self._rows[:, START]

    @property
    def end_s(self) -> Floats:
        """When each piece ends, and the next begins."""
        return self._rows[:, END]

    @property
    def duration_s(self) -> Floats:
        """How long each piece lasts."""
        return self.end_s - self.start_s

    @property
    def x_nm(self) -> Floats:
        """Where it begins, along the map's x axis."""
        return self._rows[:, X]

    @property
    def y_nm(self) -> Floats:
        """Where it begins, along the map's y axis."""
        return self._rows[:, Y]

    @property
    def direction(self) -> Floats:
        """The track at its start, in radians counter-clockwise from the x axis."""
        return self._rows[:, DIRECTION]

    @property
    def curvature(self) -> Floats:
        """Radians turned to the left for each NM. It is 0 on a straight piece."""
        return self._rows[:, CURVATURE]

    @property
    def speed_nm_s(self) -> Floats:
        """The speed over the map at its start."""
        return self._rows[:, SPEED]

    @property
    def acceleration_nm_s2(self) -> Floats:
        """The constant rate at which that speed grows."""
        return self._rows[:, ACCELERATION]

    @property
    def altitude_ft(self) -> Floats:
        """The altitude at its start."""
        return self._rows[:, ALTITUDE]

    @property
    def climb_ft_s(self) -> Floats:
        """The constant rate of climb, negative in a descent."""
        return self._rows[:, CLIMB]

    @property
    def scale(self) -> Floats:
        """NM on the map for each NM over the ground, at its start. It is 1 on a plane."""
        return self._rows[:, SCALE]

    @property
    def scale_rate(self) -> Floats:
        """How much the scale grows in a second."""
        return self._rows[:, SCALE_RATE]

    @property
    def leg(self) -> Ints:
        """The index in the flight plan's route of the fix being flown to."""
        return self._rows[:, LEG].astype(np.intp)
