"""Finds the wind and its axes in a dataset, whatever they are called, and settles their units."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from airspace.units import METRES_PER_NM, SECONDS_PER_HOUR, Floats
from scenarios.text.messages import listed, shown
from scenarios.weather.cuts import WindFileError
from scenarios.weather.opening import check_unpacked

# The CF standard name of each thing, and then its usual names, the best first.
_COMPONENTS = (
    "eastward_wind u ua uwnd ugrd ugrdprs u_component_of_wind u-component_of_wind_isobaric",
    "northward_wind v va vwnd vgrd vgrdprs v_component_of_wind v-component_of_wind_isobaric",
)
_AXES = {
    "time": "time valid_time time",
    "level": "air_pressure pressure_level isobaricinhpa isobaric plev pressure level lev",
    "latitude": "latitude lat",
    "longitude": "longitude lon",
}

# Units, without their spaces and their signs of products and powers.
_KT_PER_M_S = SECONDS_PER_HOUR / METRES_PER_NM
_KNOTS = {
    **dict.fromkeys(("ms-1", "m/s", "m/sec", "meter/second", "meters/second"), _KT_PER_M_S),
    **dict.fromkeys(("meterspersecond", "metrespersecond", "metersecond-1"), _KT_PER_M_S),
    **dict.fromkeys(("kt", "kts", "kn", "knot", "knots"), 1.0),
    **dict.fromkeys(("km/h", "kmh-1"), 1000 / METRES_PER_NM),
}
_HECTOPASCALS = {
    **dict.fromkeys(("hpa", "mb", "mbar", "millibar", "millibars", "hectopascal"), 1.0),
    **dict.fromkeys(("pa", "pascal", "pascals"), 0.01),
    "kpa": 10.0,
}
_MOST_MODEL_LEVELS = 137
_PRESSURES_HPA = (1e-5, 1200.0)
_LONGEST_AXIS = 1_000_000


class Axis(NamedTuple):
    dimension: str | None
    """None for a single value that is no dimension of the wind."""
    values: Floats


class Component(NamedTuple):
    variable: Any
    """Still in the file."""
    knots_per_unit: float


class Field(NamedTuple):
    east: Component
    north: Component
    unix_times_s: Axis | None
    pressures_hpa: Axis
    lats_deg: Axis
    lons_deg: Axis


def find_field(raw: Any, path: Path, notes: list[str]) -> Field:
    """Raises WindFileError. `notes` gets whatever had to be assumed."""
    winds = [_component_name(raw, names.split()) for names in _COMPONENTS]
    dimensions = raw.variables[winds[0]].dims
    if sorted(dimensions) != sorted(raw.variables[winds[1]].dims):
        raise WindFileError(f"{' and '.join(map(shown, winds))} are not on the same grid")
    names = {what: _axis_name(raw, dimensions, what) for what in _AXES}
    _check_axes(raw, winds[0], names)
    check_unpacked([raw.variables[name] for name in (*winds, *names.values()) if name], path)
    time, pressure, lat, lon = names.values()
    field = Field(
        east=_component(raw, winds[0], notes),
        north=_component(raw, winds[1], notes),
        unix_times_s=_times(raw, time) if time else None,
        pressures_hpa=_pressures(raw, pressure, notes),
        lats_deg=_axis(raw, lat),
        lons_deg=_axis(raw, lon),
    )
    _check_range(lat, field.lats_deg.values, -90.001, 90.001)
    _check_range(lon, field.lons_deg.values, -720, 720)
    return field


def _matching(variables: Mapping[str, Any], names: list[str]) -> list[str]:
    found = [key for name in names[1:] for key in variables if key.lower() == name]
    for key, variable in variables.items():
        if names[0] in (key.lower(), str(variable.attrs.get("standard_name"))):
            found.append(key)
    return found


def _component_name(raw: Any, names: list[str]) -> str:
    if found := _matching(raw.variables, names):
        # The wind at the surface may go by the same standard name.
        return max(found, key=lambda name: raw.variables[name].ndim)
    raise WindFileError(
        f"holds no wind: there is no {names[1]} or {names[0]} among its variables "
        f"({listed(map(shown, raw.variables), 12) or 'none'})"
    )


def _axis_name(raw: Any, dimensions: tuple[str, ...], what: str) -> str:
    """Empty if there is none. One that runs along the wind is better than a single value."""
    along, single = [], []
    for name in _matching(raw.variables, _AXES[what].split()):
        variable = raw.variables[name]
        if variable.ndim and not set(variable.dims) <= set(dimensions):
            continue
        if variable.size == 1:
            single.append(name)
        elif sum(size != 1 for size in variable.shape) == 1:
            along.append(name)
    return next(iter(along + single), "")


def _dimension(variable: Any) -> str | None:
    return next((name for name, size in variable.sizes.items() if size != 1), None)


def _check_axes(raw: Any, wind: str, names: Mapping[str, str]) -> None:
    sizes = raw.variables[wind].sizes
    shape = listed(f"{shown(name)} of {size:,}" for name, size in sizes.items()) or "nothing"
    has = f"{shown(wind)} runs over {shape}"
    if not raw.variables[wind].size:
        raise WindFileError(f"holds no wind: {has}")
    used = [_dimension(raw.variables[name]) for name in names.values() if name]
    if not (names["latitude"] and names["longitude"]) or any(used.count(one) > 1 for one in sizes):
        raise WindFileError(f"its wind is on no grid of latitudes by longitudes: {has}; regrid it")
    if not names["level"]:
        raise WindFileError(f"holds no wind on pressure levels: {has}")
    for name, size in sizes.items():
        if size > 1 and name not in used:
            why = "which is no time, pressure level, latitude or longitude; keep one of them"
            raise WindFileError(f"{shown(wind)} has {size:,} values along {shown(name)}, {why}")
        if size > _LONGEST_AXIS:
            raise WindFileError(f"{shown(name)} is longer than the limit of {_LONGEST_AXIS:,}")


def _decoded(raw: Any, name: str, *, times: bool = False) -> Any:
    """With its packing undone and its missing values as NaN, once it is read."""
    import xarray

    variable = raw.variables[name]
    if variable.dtype.kind not in "iuf":
        raise WindFileError(f"{shown(name)} holds no numbers")
    alone = xarray.Dataset({"": variable})
    options = {"decode_times": times, "decode_timedelta": False, "decode_coords": False}
    return xarray.decode_cf(alone, **options).variables[""]  # type: ignore[arg-type]


def _unit(variable: Any) -> str:
    return re.sub(r"[\s*^._]", "", str(variable.attrs.get("units", ""))).lower()


def _component(raw: Any, name: str, notes: list[str]) -> Component:
    variable = _decoded(raw, name)
    if not (unit := _unit(variable)):
        notes.append(f"{shown(name)} states no unit, and was read as m/s")
    elif unit not in _KNOTS:
        stated = shown(str(variable.attrs["units"]))
        raise WindFileError(f"{shown(name)} is in {stated}, and not in m/s, kt or km/h")
    return Component(variable, _KNOTS.get(unit, _KT_PER_M_S))


def _axis(raw: Any, name: str, values: Any = None) -> Axis:
    values = np.asarray(_decoded(raw, name).values if values is None else values, float).ravel()
    if not np.isfinite(values).all():
        raise WindFileError(f"{shown(name)} has a missing value")
    if len(np.unique(values)) < len(values):
        raise WindFileError(f"{shown(name)} has the same value twice")
    return Axis(_dimension(raw.variables[name]), values)


def _times(raw: Any, name: str) -> Axis:
    try:
        times = _decoded(raw, name, times=True).values
    except (ValueError, OverflowError, ImportError):
        times = np.empty(0)
    if times.dtype.kind != "M":
        stated = [
            shown(str(raw.variables[name].attrs.get(key, ""))) for key in ("units", "calendar")
        ]
        raise WindFileError(
            f"{shown(name)} holds no dates of the usual calendar: its units are {stated[0]} and "
            f'its calendar {stated[1]}, where "hours since 2024-03-01" and "standard" would do'
        )
    return _axis(raw, name, (times - np.datetime64(0, "s")) / np.timedelta64(1, "s"))


def _pressures(raw: Any, name: str, notes: list[str]) -> Axis:
    dimension, values = _axis(raw, name)
    unit = _unit(raw.variables[name])
    # Without a unit, small numbers may count a model's levels, and large ones be metres or pascals.
    if not unit and _MOST_MODEL_LEVELS < values.max() <= _PRESSURES_HPA[1]:
        notes.append(f"{shown(name)} states no unit, and was read as hPa")
    elif unit not in _HECTOPASCALS:
        stated = f"is in {shown(unit)}" if unit else "states no unit"
        raise WindFileError(
            f"holds no wind on pressure levels: {shown(name)} {stated}, not hPa or Pa"
        )
    values = values * _HECTOPASCALS.get(unit, 1.0)
    _check_range(name, values, *_PRESSURES_HPA)
    return Axis(dimension, values)


def _check_range(name: str, values: Floats, least: float, most: float) -> None:
    if len(beyond := values[(values < least) | (values > most)]):
        raise WindFileError(f"{shown(name)} has the value {beyond[0]:g}, which is not on Earth")
