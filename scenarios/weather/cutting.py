"""Reads the part of a wind file that some traffic needs. As a program, it does so for another."""

import math
import os
import pickle
import sys
import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from airspace.atmosphere import SEA_LEVEL_HPA, pressure_altitude_ft, standard_air
from airspace.units import Floats, Ints
from airspace.wind import Grid
from scenarios import limits
from scenarios.model.wind import FASTEST_WIND_KT
from scenarios.text.messages import counted, printable
from scenarios.weather.cuts import Cut, Extent, Need, Span, WindFileError
from scenarios.weather.opening import opened
from scenarios.weather.variables import Axis, Component, Field, find_field

# A file with no more points than this is read whole, which costs no more than a part.
_FEW_POINTS = 500_000
_POINTS_AT_ONCE = 20_000_000
# A step between longitudes that is this much wider than all others lies outside the grid.
_GAP_RATIO = 1.5
_HAIR_DEG = 1e-9
# NetCDF's own mark for a value that was never written is 1e37, and files need not declare it.
_UNWRITTEN = 1e15
_EVERYWHERE = (-math.inf, math.inf)


class _Picks(NamedTuple):
    """Rising values of an axis, and where in the file each is."""

    dimension: str | None
    values: Floats
    places: Ints

    def over(self, span: Span) -> "_Picks":
        """Those within the span, and the next on either side."""
        first = max(int(np.searchsorted(self.values, span[0], "right")) - 1, 0)
        part = slice(first, int(np.searchsorted(self.values, span[1])) + 1)
        return _Picks(self.dimension, self.values[part], self.places[part])


def read_cut(path: Path, need: Need) -> Cut:
    """Raises WindFileError."""
    try:
        with warnings.catch_warnings(action="ignore"), opened(path) as raw:
            notes: list[str] = []
            return _cut(find_field(raw, path, notes), need, notes)
    except WindFileError as error:
        why = str(error)
    # A damaged file fails anywhere in xarray or in the libraries under it.
    except Exception as error:
        cause = printable(str(error).partition("\n")[0][:150]) or type(error).__name__
        why = f"is damaged, cut short or of a layout that xarray cannot read ({cause})"
    raise WindFileError(why)


def _cut(field: Field, need: Need, notes: list[str]) -> Cut:
    start, times = _times(field.unix_times_s, need.start_utc)
    pressures, lats = _rising(field.pressures_hpa), _rising(field.lats_deg)
    lons, covered_lons = _round_the_globe(field.lons_deg, need.centre_lon_deg)
    covered = Extent(
        _span(times) if field.unix_times_s else _EVERYWHERE,
        (pressure_altitude_ft(pressures.values[-1]), pressure_altitude_ft(pressures.values[0])),
        _span(lats),
        covered_lons,
    )
    if field.east.variable.size > _FEW_POINTS:
        extent = need.extent
        low_hpa, high_hpa = (SEA_LEVEL_HPA * standard_air(one)[1] for one in extent.altitudes_ft)
        times, pressures = times.over(extent.times_s), pressures.over((high_hpa, low_hpa))
        lats, lons = lats.over(extent.lats_deg), lons.over(extent.lons_deg)
    velocities_kt = _velocities_kt(field, [times, pressures, lats, lons], notes)
    grid = Grid(
        times.values, pressures.values, lats.values.clip(-90, 90), lons.values, velocities_kt
    )
    return Cut(grid, start, covered, tuple(notes))


def _span(picks: _Picks) -> Span:
    return float(picks.values[0]), float(picks.values[-1])


def _rising(axis: Axis) -> _Picks:
    order = np.argsort(axis.values)
    return _Picks(axis.dimension, axis.values[order], order)


def _times(unix_s: Axis | None, start: datetime | None) -> tuple[datetime | None, _Picks]:
    if unix_s is None:
        return start, _rising(Axis(None, np.zeros(1)))
    start = start or datetime.fromtimestamp(unix_s.values.min(), UTC)
    return start, _rising(Axis(unix_s.dimension, unix_s.values - start.timestamp()))


def _round_the_globe(axis: Axis, centre_deg: float) -> tuple[_Picks, Span]:
    """Longitudes for all within 180° of the centre, and the span that the file covers.

    Each edge of a regional grid stands again half way across the gap, so the nearer one holds.
    """
    lons, places = np.unique(axis.values % 360, return_index=True)
    steps = np.diff(lons, append=lons[0] + 360)
    last = int(steps.argmax())
    covered = _EVERYWHERE
    if steps[last] > _GAP_RATIO * np.delete(steps, last).max(initial=0):
        first = (last + 1) % len(lons)
        west = (lons[first] + 180) % 360 - 180
        covered = float(west), float(west + 360 - steps[last])
        middle = lons[last] + steps[last] / 2
        lons = np.append(lons, [middle - _HAIR_DEG, middle + _HAIR_DEG])
        places = np.append(places, places[[last, first]])
    lons = np.concatenate([lons + turn for turn in (-720, -360, 0, 360)])
    order = np.argsort(lons)
    picks = _Picks(axis.dimension, lons[order], np.tile(places, 4)[order])
    return picks.over((centre_deg - 180, centre_deg + 180)), covered


def _velocities_kt(field: Field, axes: list[_Picks], notes: list[str]) -> Floats:
    shape = [len(axis.places) for axis in axes]
    if math.prod(shape) > limits.WIND_POINTS:
        raise WindFileError(
            f"the traffic needs {math.prod(shape):,} of its points, more than the limit of "
            f"{limits.WIND_POINTS:,}; thin the grid out, or split the scenario"
        )
    # Single precision halves what is sent to the other process, and no file holds more.
    velocities_kt: Any = np.empty((*shape, 2), np.float32)
    times = axes[0]
    # GRIB is unpacked by whole maps, however little of each is wanted.
    whole_map = len(field.lats_deg.values) * len(field.lons_deg.values)
    at_once = max(1, _POINTS_AT_ONCE // (shape[1] * whole_map))
    for first in range(0, shape[0], at_once):
        part = slice(first, first + at_once)
        some = [times._replace(places=times.places[part]), *axes[1:]]
        velocities_kt[part, ..., 0] = _read_kt(field.east, some)
        velocities_kt[part, ..., 1] = _read_kt(field.north, some)
    if filled := sum(map(_fill_holes, velocities_kt)):
        notes.append(
            f"{counted(filled, 'point')} of the {math.prod(shape):,} that were read had no wind, "
            "and took that of the nearest level or place"
        )
    if (fastest_kt := max(velocities_kt.max(), -velocities_kt.min())) > FASTEST_WIND_KT:
        raise WindFileError(
            f"holds a wind of {fastest_kt:.6g} kt, over the limit of {FASTEST_WIND_KT} kt; "
            "check its units and its mark for missing values"
        )
    return np.asarray(velocities_kt)


def _read_kt(component: Component, axes: list[_Picks]) -> Floats:
    """Slices alone are asked of the file, since HDF5 is slow to pick from lists."""
    variable = component.variable
    dimensions = [axis.dimension for axis in axes if axis.dimension]
    box: dict[str, int | slice] = dict.fromkeys(variable.dims, 0)
    for axis in axes:
        if axis.dimension:
            box[axis.dimension] = slice(int(axis.places.min()), int(axis.places.max()) + 1)
    block = variable.isel(box).load().transpose(*dimensions).values
    block = block.reshape([np.ptp(axis.places) + 1 for axis in axes])
    for number, axis in enumerate(axes):
        block = block.take(axis.places - axis.places.min(), number)
    return np.asarray(block * component.knots_per_unit)


def _fill_holes(velocities_kt: Floats) -> int:
    """Fills the wind of one time, where it is masked as under the ground. Counts those points."""
    known = np.abs(velocities_kt) < _UNWRITTEN
    holes = ~(known[..., 0] & known[..., 1])
    if holes.all():
        raise WindFileError(
            "holds no wind: at one of its times, all values near the traffic are missing"
        )
    if holes.any():
        from scipy.ndimage import distance_transform_edt

        # Any level over the same place is nearer than the next place.
        _, nearest = distance_transform_edt(
            holes, (1 / len(velocities_kt), 1, 1), return_indices=True
        )
        velocities_kt[...] = velocities_kt[tuple(nearest)]
    return int(holes.sum())


def _serve() -> None:
    # The libraries may print, and that must not get into the answer.
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)
        try:
            answer: Cut | WindFileError = read_cut(*pickle.load(sys.stdin.buffer))
        except WindFileError as error:
            answer = error
        pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
    # ecCodes can crash as the interpreter shuts down.
    os._exit(0)


if __name__ == "__main__":
    _serve()
