"""Wind files for tests, and traffic to fly in them."""

import cmath
import math

import numpy as np
import xarray

from airspace.atmosphere import pressure_altitude_ft
from scenarios import Scenario

KT = 3600 / 1852
START = "2024-03-01T06:00:00"


def forecast(hours=4, levels=(150, 200, 250, 300, 400), lats=None, lons=None):
    """A jet that meanders, shears and drifts, as ERA5 would lay it out."""
    axes = {
        "valid_time": np.datetime64(START, "s") + np.arange(hours) * np.timedelta64(1, "h"),
        "pressure_level": np.array(levels, float),
        "latitude": np.arange(60.0, 39, -1) if lats is None else lats,
        "longitude": np.arange(-10.0, 31) if lons is None else lons,
    }
    hour, hpa, lat, lon = np.meshgrid(np.arange(hours), *list(axes.values())[1:], indexing="ij")
    phase = np.radians(12 * lon) + hour / 5
    u = 30 + 20 * np.sin(phase) * np.cos(lat / 5) - (hpa - 250) / 20
    v = 25 * np.cos(phase) + np.sin(lat / 3) * hpa / 50
    winds = {"u": u, "v": v}
    data = xarray.Dataset(
        {name: (list(axes), one.astype("f4"), {"units": "m s**-1"}) for name, one in winds.items()},
        axes,
    )
    data.pressure_level.attrs["units"] = "hPa"
    return data


def saved(data, path, **options):
    data.to_netcdf(path, **({"engine": "h5netcdf"} | options))
    return path


def flight(callsign="A", route=((50, 0), (50, 12)), **keys):
    return {"callsign": callsign, "flight_level": 350, "speed_kt": 450, "route": route} | keys


def scenario(path, *flights, **keys):
    usual = {"coordinates": "geographic", "wind_file": path, "start_utc": START}
    return Scenario.model_validate(usual | {"flights": flights or [flight()]} | keys)


def felt_kt(world, time_s, hpa, lat, lon):
    """The wind that an aircraft meets there, as east + i north."""
    x_nm, y_nm = map(float, world.surface.to_map(lat, lon))
    on_map = world.forecast.at(x_nm, y_nm, pressure_altitude_ft(hpa), time_s)
    return on_map * cmath.rect(1, math.pi / 2 - world.surface.north_at(x_nm, y_nm))
