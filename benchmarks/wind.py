"""Holds the wind from files against xarray's interpolation, and times a day in a gridded wind.

python benchmarks/wind.py agreement FILE.nc ...
python benchmarks/wind.py day IMPORTED.toml [CONTROLLER [EVERY_NTH_FLIGHT]]

The day's wind is made up: a meandering jet of up to 150 kt, hourly, on ERA5's levels and grid.
"""

import cmath
import math
import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import xarray

from airspace.atmosphere import pressure_altitude_ft
from atcsim import Scenario, load_scenario, run
from scenarios.world import build_world

KT = 3600 / 1852
AXES = ("time", "level", "latitude", "longitude")


def agreement(path: str) -> None:
    data = xarray.load_dataset(path)
    u, v = (data.u, data.v) if "u" in data else (data.eastward_wind, data.northward_wind)
    air = (u + 1j * v).assign_coords(time=(data.time - data.time[0]).dt.total_seconds())
    ends = np.array([(air[name].min(), air[name].max()) for name in AXES], dtype=float).T
    points = np.random.default_rng(0).uniform(*ends, (5000, 4))
    theirs_kt = KT * air.interp({name: ("point", points[:, n]) for n, name in enumerate(AXES)})
    flight = {"callsign": "A", "flight_level": 350, "speed_kt": 450, "route": ends[:, 2:].tolist()}
    world = build_world(Scenario(coordinates="geographic", wind_file=path, flights=[flight]))
    worst_kt = 0.0
    for (time_s, hpa, lat, lon), their_kt in zip(points, theirs_kt.values, strict=True):
        x_nm, y_nm = map(float, world.surface.to_map(lat, lon))
        our_kt = world.forecast.at(x_nm, y_nm, pressure_altitude_ft(hpa), time_s)
        our_kt *= cmath.rect(1, math.pi / 2 - world.surface.north_at(x_nm, y_nm))
        worst_kt = max(worst_kt, abs(our_kt - their_kt))
    print(f"{Path(path).name}: at most {worst_kt:.4f} kt from xarray at {len(points):,} points")


def write_jet(path: Path, start: np.datetime64) -> None:
    axes = (
        np.arange(27),
        np.array([125, 150, 175, 200, 225, 250, 300, 350, 400, 450]),
        np.arange(75, 24.9, -0.25),
        np.arange(-35, 50.1, 0.25),
    )
    hour, hpa, lat, lon = (one.astype("f4") for one in np.ix_(*axes))
    phase = np.radians(8 * lon) - hour / 12
    jet = 10 + 55 * np.exp(-(((lat - 50 - 6 * np.sin(phase)) / 6) ** 2) - ((hpa - 250) / 200) ** 2)
    winds = {"u": jet, "v": 0.6 * jet * np.cos(phase)}
    data = xarray.Dataset({name: (AXES, one, {"units": "m/s"}) for name, one in winds.items()})
    data = data.assign_coords(dict(zip(AXES, axes, strict=True)))
    data["time"] = start + axes[0] * np.timedelta64(1, "h")
    data.level.attrs["units"] = "hPa"
    data.to_netcdf(path, engine="h5netcdf")


def cpu_s() -> float:
    """With that of the process that reads the file."""
    return sum(os.times()[:4])


def day(path: str, controller: str = "none", every: str = "1") -> None:
    started = cpu_s()
    still = load_scenario(path)
    loading_s = (cpu_s() - started) / int(every)
    still = still.model_copy(update={"flights": still.flights[:: int(every)], "speeds": "ground"})
    run(still.model_copy(update={"flights": still.flights[:20]}), controller)
    with tempfile.TemporaryDirectory() as scratch:
        wind_file = Path(scratch, "jet.nc")
        write_jet(wind_file, np.datetime64("2018-01-01", "s"))
        wind = {"wind_file": str(wind_file), "start_utc": None}
        results, seconds = [], []
        for scenario in (still, still.model_copy(update=wind)):
            started = cpu_s()
            results.append(run(scenario, controller))
            seconds.append(loading_s + cpu_s() - started)
    print(f"{len(still.flights):,} flights, {controller}: {seconds[0]:.1f} s of CPU when still,")
    print(
        f"and {seconds[1]:.1f} s in the wind, which is {seconds[1] / seconds[0]:.2f} times as much"
    )
    late_s, apart_nm = [], []
    for callsign, calm in results[0].planned.items():
        windy = results[1].planned[callsign]
        late_s.append(abs(windy.end_s - calm.end_s))
        times_s = np.linspace(calm.start_s, min(calm.end_s, windy.end_s), 50)
        offsets_nm = np.subtract(calm.positions(times_s), windy.positions(times_s))[:2]
        apart_nm.append(np.hypot(*offsets_nm).max())
    for what, values in (("exit times, s", late_s), ("furthest apart, NM", apart_nm)):
        print(f"{what}, at 50, 99 and 100%: {np.percentile(values, [50, 99, 100]).round(1)}")
    print(
        *(note for note in results[1].summary["notes"] if "wind" in note or "ground" in note),
        sep="\n",
    )


if __name__ == "__main__":
    match sys.argv[1:]:
        case ["agreement", *paths]:
            for path in paths:
                agreement(path)
        case ["day", *arguments] if arguments:
            day(*arguments)
        case _:
            sys.exit(__doc__)
