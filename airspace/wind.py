"""Wind: a forecast from stated values or a grid, and a random field by which the truth differs."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from airspace import kernels
from airspace.atmosphere import SEA_LEVEL_HPA
from airspace.kernels.steps.projection import ECCENTRICITY
from airspace.kernels.tables import (
    COS_X,
    COS_Y,
    FADES_FROM,
    FADES_PER_S,
    PER_S,
    PER_X,
    PROFILE_COLUMNS,
    SIN_X,
    SIN_Y,
    WAVE_COLUMNS,
    WindTables,
)
from airspace.surface import Globe, Surface
from airspace.units import Floats, Point

_WAVES = 32
ERROR_DRAWS = 8 * _WAVES
"""How many standard normal values make one error field."""

_FORECAST_STEP_NM = 10.0
_SHORTEST_STEP_NM = 1.0
_STEPS_PER_CORRELATION = 5
_CRUISE_NM_S = 0.125
_COSINES, _SINES = slice(COS_X, COS_Y + 1), slice(SIN_X, SIN_Y + 1)
_AMPLITUDES = slice(COS_X, SIN_Y + 1)


class Profile(NamedTuple):
    """The wind over one place, as east + i north, at rising altitudes."""

    place: Point
    altitudes_ft: Sequence[float]
    velocities_kt: Sequence[complex]


class Grid(NamedTuple):
    """The wind at each point of four rising axes."""

    times_s: Floats
    pressures_hpa: Floats
    lats_deg: Floats
    lons_deg: Floats
    """Counted on from the centre of the map, with no jump at the antimeridian."""
    velocities_kt: Floats
    """Along those axes, and then to the east and to the north."""


class Correlation(NamedTuple):
    """An error's correlation falls as exp(-d²), with the distance d in these units."""

    length_nm: float
    height_ft: float
    duration_s: float


class Wind:
    """A forecast, and perhaps an error on top of it. Immutable."""

    __slots__ = ("tables",)

    def __init__(self, tables: WindTables) -> None:
        self.tables = tables

    def at(self, x_nm: float, y_nm: float, altitude_ft: float, time_s: float) -> complex:
        """The air's velocity in knots along the map's axes, as x + iy."""
        return complex(*kernels.flying.wind_at(self.tables, x_nm, y_nm, altitude_ft, time_s))

    def with_error(self, sd_kt: float, correlation: Correlation, normals: Floats) -> "Wind":
        """This forecast plus a sum of random plane waves, which is Gaussian at every point."""
        length_nm, _, duration_s = correlation
        step_nm = min(length_nm, duration_s * _CRUISE_NM_S) / _STEPS_PER_CORRELATION
        step_nm = min(max(step_nm, _SHORTEST_STEP_NM), self.tables.step_nm)
        waves = _waves(sd_kt, correlation, normals)
        return Wind(self.tables._replace(waves=waves, step_nm=step_nm))

    def redrawn(
        self, time_s: float, sd_kt: float, correlation: Correlation, normals: Floats
    ) -> "Wind":
        """Another error from `time_s` on, drawn given that it is the same everywhere at that time.

        With f the old field, g a new one and ρ the correlation with the time T, that is
        g(t) + ρ(t) (f(T) - g(T)).
        """
        fresh = _waves(sd_kt, correlation, normals)
        old, new = _frozen(self.tables.waves, time_s), _frozen(fresh, time_s)
        new[:, _AMPLITUDES] *= -1
        fading = np.vstack([old, new])
        fading[:, FADES_FROM], fading[:, FADES_PER_S] = time_s, 1 / correlation.duration_s
        return Wind(self.tables._replace(waves=np.vstack([fresh, fading])))


CALM = Wind(
    WindTables(
        profiles=np.empty((0, PROFILE_COLUMNS)),
        grid=np.empty((0, 2)),
        axes=np.empty((0, 0)),
        waves=np.empty((0, WAVE_COLUMNS)),
        step_nm=math.inf,
        radius_nm=math.inf,
        pole_nm=0.0,
    )
)


def forecast(profiles: Sequence[Profile], surface: Surface) -> Wind:
    """Steady. Each profile counts by the inverse square of its distance."""
    rows = []
    for place, altitudes_ft, velocities_kt in profiles:
        for altitude_ft, velocity_kt in zip(altitudes_ft, velocities_kt, strict=True):
            rows.append(
                (*place, len(altitudes_ft), altitude_ft, velocity_kt.real, velocity_kt.imag)
            )
    tables = CALM.tables._replace(
        profiles=np.array(rows, dtype=float), step_nm=_FORECAST_STEP_NM if rows[1:] else math.inf
    )
    if isinstance(surface, Globe):
        tables = tables._replace(radius_nm=surface.radius_nm, pole_nm=surface.pole_nm)
    return Wind(tables)


def gridded(grid: Grid, globe: Globe) -> Wind:
    """Linear in time, pressure, latitude and longitude. Beyond the grid its edge holds."""
    lats = np.radians(grid.lats_deg)
    isometric = np.arcsinh(np.tan(lats)) - ECCENTRICITY * np.arctanh(ECCENTRICITY * np.sin(lats))
    values = (
        grid.times_s,
        grid.pressures_hpa / SEA_LEVEL_HPA,
        np.arctan(np.sinh(isometric)),
        np.radians(grid.lons_deg - globe.centre[1]),
    )
    # The kernel checks nothing.
    if grid.velocities_kt.shape != (*map(len, values), 2) or not grid.velocities_kt.size:
        raise ValueError("the velocities do not fit the axes")
    axes = np.zeros((len(values), 1 + max(map(len, values))))
    for row, axis in zip(axes, values, strict=True):
        row[: 1 + len(axis)] = len(axis), *axis
    tables = CALM.tables._replace(
        grid=np.ascontiguousarray(grid.velocities_kt, dtype=float).reshape(-1, 2),
        axes=axes,
        step_nm=_FORECAST_STEP_NM,
        radius_nm=globe.radius_nm,
        pole_nm=globe.pole_nm,
    )
    return Wind(tables)


def _waves(sd_kt: float, correlation: Correlation, normals: Floats) -> Floats:
    length_nm, height_ft, duration_s = correlation
    drawn = normals.reshape(_WAVES, 8)
    waves = np.zeros((_WAVES, WAVE_COLUMNS))
    units = [length_nm, length_nm, height_ft, duration_s]
    waves[:, PER_X : PER_S + 1] = math.sqrt(2) * drawn[:, :4] / units
    waves[:, _AMPLITUDES] = sd_kt / math.sqrt(_WAVES) * drawn[:, 4:]
    return waves


def _frozen(waves: Floats, time_s: float) -> Floats:
    """Waves that stand still, as these are at one time."""
    phase = waves[:, [PER_S]] * time_s
    left = np.exp(-(((time_s - waves[:, [FADES_FROM]]) * waves[:, [FADES_PER_S]]) ** 2))
    cosines, sines = left * waves[:, _COSINES], left * waves[:, _SINES]
    frozen = waves.copy()
    frozen[:, PER_S] = 0
    frozen[:, _COSINES] = cosines * np.cos(phase) + sines * np.sin(phase)
    frozen[:, _SINES] = sines * np.cos(phase) - cosines * np.sin(phase)
    return frozen
