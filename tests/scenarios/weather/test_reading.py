import importlib.util
import subprocess
import sys

import h5netcdf
import h5py
import numpy as np
import pytest
import xarray
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios import InputError, limits
from scenarios.weather import cutting, source
from scenarios.world import build_world
from tests.weather import KT, felt_kt, flight, forecast, saved, scenario

AXES = ("valid_time", "pressure_level", "latitude", "longitude")


def worst_kt(world, data, ends, count=60):
    """Against xarray's own interpolation, at random seconds, pressures and places."""
    points = np.random.default_rng(0).uniform(*np.transpose(ends), (count, 4))
    data = data.assign_coords(valid_time=(data.valid_time - data.valid_time[0]).dt.total_seconds())
    theirs = data.interp({name: ("point", points[:, n]) for n, name in enumerate(AXES)})
    ours = np.array([felt_kt(world, *point) for point in points])
    return np.abs(ours - KT * (theirs.u + 1j * theirs.v).values).max()


def refusal(path, *flights, **keys):
    with pytest.raises(InputError) as caught:
        build_world(scenario(path, *flights, **keys))
    assert "\n" not in str(caught.value)
    assert path.name in str(caught.value)
    return str(caught.value)


INSIDE = [(0, 10_800), (150, 400), (40, 60), (-10, 30)]


@pytest.mark.parametrize("name", ["met-gfs.nc", "met-accf-pl.nc"])
def test_real_files_agree_with_xarray(public_data, name):
    path = public_data / "wind" / name
    with xarray.open_dataset(path, engine="h5netcdf" if "gfs" in name else "scipy") as data:
        names = {"eastward_wind": "u", "northward_wind": "v"} if "gfs" in name else {}
        data = data.rename(time="valid_time", level="pressure_level", **names)[["u", "v"]].load()
    ends = [(float(data[one].min()), float(data[one].max())) for one in AXES[1:]]
    seconds = np.ptp(data.valid_time.values) / np.timedelta64(1, "s")
    world = build_world(
        scenario(path, flight(route=np.transpose(ends[1:]).tolist()), start_utc=None)
    )
    assert worst_kt(world, data, [(0, seconds), *ends], 500) < 0.05


def restated(data, name, factor, units):
    return data.assign({name: (data[name] * factor).assign_attrs(units=units)})


PACKED = {"dtype": "int16", "scale_factor": 0.002, "add_offset": 10, "_FillValue": -32767}
LAYOUTS = {
    "as it is": lambda data: data,
    "transposed": lambda data: data.transpose(*AXES[::-1]),
    "each axis reversed": lambda data: data.isel(dict.fromkeys(AXES, slice(None, None, -1))),
    "0 to 360": lambda data: data.assign_coords(longitude=data.longitude % 360).sortby("longitude"),
    "pascals": lambda data: restated(data, "pressure_level", 100, "Pa"),
    "knots": lambda data: restated(restated(data, "u", KT, "kt"), "v", KT, "knots"),
    "NCEP's names": lambda data: data.rename(
        u="uwnd", v="vwnd", valid_time="time", pressure_level="level", latitude="lat"
    ),
    "standard names": lambda data: data.assign(
        u=data.u.assign_attrs(standard_name="eastward_wind"),
        u10=data.u.isel(pressure_level=0, drop=True).assign_attrs(standard_name="eastward_wind"),
    ).rename(u="zonal"),
    "steps from one run": lambda data: (
        data.assign_coords(step=("valid_time", np.arange(4)), time=data.valid_time.values[0])
        .swap_dims(valid_time="step")
        .expand_dims("number")
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_every_layout_gives_the_same_wind(tmp_path, layout):
    world = build_world(scenario(saved(LAYOUTS[layout](forecast()), tmp_path / "wind.nc")))
    assert worst_kt(world, forecast(), INSIDE) < 0.02
    assert world.wind_notes == ()


def test_classic_netcdf_is_unpacked(tmp_path):
    path = saved(forecast(), tmp_path / "w", engine="scipy", encoding={"u": PACKED, "v": PACKED})
    assert worst_kt(build_world(scenario(path)), forecast(), INSIDE) < 0.02


_WRITE_GRIB = """
import os, sys, eccodes
from tests.weather import forecast
data = forecast()
with open(sys.argv[1], "wb") as stream:
    for step in range(4):
        for name in ("t", "10u", "u", "v"):
            for level in [150] if name == "10u" else data.pressure_level.values:
                message = eccodes.codes_grib_new_from_samples(f"regular_ll_pl_grib{sys.argv[2]}")
                keys = dict(
                    dataDate=20240301, dataTime=600, step=step, Ni=41, Nj=21, level=int(level),
                    latitudeOfFirstGridPointInDegrees=60, latitudeOfLastGridPointInDegrees=40,
                    longitudeOfFirstGridPointInDegrees=350, longitudeOfLastGridPointInDegrees=30,
                    iDirectionIncrementInDegrees=1, jDirectionIncrementInDegrees=1, shortName=name,
                )
                for key, value in keys.items():
                    eccodes.codes_set(message, key, value)
                field = data.get(name, data.u)[step].sel(pressure_level=level)
                eccodes.codes_set_values(message, field.values.astype(float).ravel())
                eccodes.codes_write(message, stream)
os._exit(0)
"""


@pytest.mark.slow
@pytest.mark.parametrize("edition", ["1", "2"])
def test_grib_gives_the_same_wind_and_is_refused_if_cut_short(tmp_path, request, edition):
    path = tmp_path / "wind.grib"
    command = [sys.executable, "-c", _WRITE_GRIB, path, edition]
    subprocess.run(command, check=True, cwd=request.config.rootpath)
    assert worst_kt(build_world(scenario(path)), forecast(), INSIDE) < 0.02
    assert list(tmp_path.iterdir()) == [path]
    path.write_bytes(path.read_bytes()[:-500])
    assert "cut short" in refusal(path)


@pytest.mark.parametrize("west", [-6, 174])
@pytest.mark.parametrize("first", [0, -180])
def test_a_global_grid_has_no_seam_and_is_read_in_part(tmp_path, monkeypatch, west, first):
    monkeypatch.setattr(cutting, "_FEW_POINTS", 0)
    axes = {
        "hours": 12,
        "levels": (50, 100, 150, 200, 300, 500, 850),
        "lats": np.arange(90, -91, -5),
    }
    path = saved(forecast(**axes, lons=np.arange(360, step=3) + first), tmp_path / "wind.nc")
    world = build_world(scenario(path, flight(route=[(50, west), (50, west + 12)])))
    nearby = forecast(**axes, lons=np.arange(west - 6, west + 21, 3))
    assert worst_kt(world, nearby, [(0, 10_000), (200, 300), (45, 55), (west - 6, west + 18)]) < 0.1
    assert world.weather.cut.grid.velocities_kt.shape == (6, 4, 4, 11, 2)
    assert world.wind_notes == ()


def test_beyond_the_grid_its_nearest_edge_holds_and_notes_say_so(wind_file):
    flights = [
        flight("INSIDE"),
        flight("WEST", [(50, -14), (50, -5)]),
        flight("LOW", flight_level=100),
        flight("LATE", entry_time_s=10_000),
    ]
    world = build_world(scenario(wind_file, *flights))
    assert felt_kt(world, 20_000, 700, 50, -14) == pytest.approx(
        felt_kt(world, 10_800, 400, 50, -10)
    )
    assert felt_kt(world, 0, 250, 65, 40) == pytest.approx(felt_kt(world, 0, 250, 60, 30))
    assert [
        note.removeprefix("wind.nc: the wind of the nearest ") for note in world.wind_notes
    ] == [
        "edge was used for 1 flight outside its area (40°N to 60°N, 10°W to 30°E): WEST",
        "level was used for 1 flight outside its levels (FL236 to FL446): LOW",
        "time was used for 1 flight outside its times "
        "(2024-03-01 06:00 to 2024-03-01 09:00 UTC): LATE",
    ]


def test_a_file_with_one_level_and_no_time_is_steady(tmp_path):
    data = forecast().isel(valid_time=0, drop=True).isel(pressure_level=2)
    world = build_world(scenario(saved(data, tmp_path / "wind.nc"), start_utc=None))
    there = data.sel(latitude=50, longitude=5)
    assert felt_kt(world, 9e4, 700, 50, 5) == pytest.approx(
        KT * complex(there.u, there.v), abs=1e-3
    )
    assert ["its levels" in note for note in world.wind_notes] == [True]


def test_what_is_assumed_gets_a_note(tmp_path):
    data = forecast()
    data.u[:, -1, 10, 15] = np.nan
    data.v.attrs.clear()
    data.pressure_level.attrs.clear()
    world = build_world(scenario(saved(data, tmp_path / "wind.nc"), start_utc=None))
    assert felt_kt(world, 0, 400, 50, 5) == pytest.approx(felt_kt(world, 0, 300, 50, 5), abs=1e-3)
    said = ["as m/s", "as hPa", "4 points of", "first time, 2024-03-01T06:00:00Z"]
    assert all(words in note for words, note in zip(said, world.wind_notes, strict=True))


FAULTS = {
    'no u or eastward_wind among its variables ("t", "v"': lambda data: data.rename(u="t"),
    "no wind on pressure levels": lambda data: data.isel(pressure_level=0, drop=True),
    '"pressure_level" is in "m"': lambda data: restated(data, "pressure_level", 40, "m"),
    '"pressure_level" states no unit': lambda data: restated(data, "pressure_level", 0.1, ""),
    '"u" is in "K"': lambda data: restated(data, "u", 1, "K"),
    '3 values along "number"': lambda data: data.expand_dims(number=3),
    "no grid of latitudes by longitudes": lambda data: data.rename(latitude="y"),
    "the same value twice": lambda data: data.isel(valid_time=[0, 0, 1]),
    "no dates": lambda data: data.assign_coords(valid_time=np.arange(4)),
    "not on Earth": lambda data: data.assign_coords(latitude=data.latitude * 1000),
    "over the limit of 500 kt": lambda data: restated(data, "u", 100, "m/s"),
    "all values near the traffic are missing": lambda data: restated(data, "u", np.nan, "m/s"),
    "not on the same grid": lambda data: data.assign(v=data.v.rename(latitude="staggered")),
}


@pytest.mark.parametrize("words", FAULTS)
def test_a_file_that_cannot_be_used_is_refused_with_its_cause(tmp_path, words):
    assert words in refusal(saved(FAULTS[words](forecast()), tmp_path / "wind.nc"))


@pytest.mark.parametrize(
    ("content", "words"),
    [(b"", "is empty"), (b"<html>", "neither NetCDF nor GRIB"), (b"PK\3\4", "unpack it")],
)
def test_another_kind_of_file_is_refused(tmp_path, content, words):
    (tmp_path / "wind.nc").write_bytes(content)
    assert words in refusal(tmp_path / "wind.nc")


def test_without_the_extra_one_line_says_what_to_install(wind_file, monkeypatch):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert refusal(wind_file).endswith("pip install 'atcsim[wind]'")


@pytest.mark.parametrize(
    ("lons", "chunks"),
    [
        (900_000, (1, 1, 100, 1000)),
        (4000, (1, 1, 100, 1000)),
        (100, (1, 1, 1, 1)),
        (2, (1, 1, 100, 4_000_000)),
    ],
    ids=["gigabytes", "a hundred times its size", "tiny chunks", "huge chunks"],
)
def test_a_file_that_unpacks_to_far_more_than_its_size_is_not_read(tmp_path, lons, chunks):
    path = tmp_path / "wind.nc"
    sizes = {"time": 10, "level": 10, "lat": 100, "lon": None}
    with h5netcdf.File(path, "w") as file:
        file.dimensions = sizes
        for name in sizes:
            file.create_variable(name, (name,), "f4")
        for name in "uv":
            file.create_variable(name, tuple(sizes), "f4", chunks=chunks, compression="gzip")
        file.resize_dimension("lon", lons)
    assert path.stat().st_size < 100_000
    assert "once unpacked" in refusal(path)


def test_the_part_that_is_read_has_a_limit(wind_file, monkeypatch):
    monkeypatch.setattr(limits, "WIND_POINTS", 1000)
    assert "more than the limit of 1,000" in refusal(wind_file)


def test_values_in_another_file_are_refused(wind_file, tmp_path):
    with h5py.File(wind_file, "a") as file:
        file["more"] = h5py.ExternalLink(str(saved(forecast(), tmp_path / "other.nc")), "/u")
    assert '"more" is a link' in refusal(wind_file)


def flies_or_is_refused(path):
    try:
        world = build_world(scenario(path))
    except InputError as error:
        assert path.name in str(error)
        assert "\n" not in str(error)
    else:
        assert np.isfinite(world.flights[0].planned.rows).all()


_ODD = st.sampled_from(["", "K", "Pa", "hours since x", "days since 9999-01-01", 0, 1e30, np.nan])
_ATTRIBUTES = ("units", "scale_factor", "missing_value", "calendar", "standard_name", "_Unsigned")


@settings(max_examples=25)
@given(
    name=st.sampled_from(["u", "v", *AXES]),
    attributes=st.dictionaries(st.sampled_from(_ATTRIBUTES), _ODD, max_size=2),
    value=st.none() | st.floats(width=32),
    kept=st.dictionaries(st.sampled_from(AXES), st.sampled_from([0, [0], [1, 0], [2, 2]])),
)
def test_any_contents_give_a_wind_or_a_clear_error(tmp_path_factory, name, attributes, value, kept):
    data = forecast(lats=np.arange(45.0, 56, 5), lons=np.arange(0.0, 21, 10))
    data["valid_time"] = ("valid_time", np.arange(4.0), {"units": "hours since 2024-03-01"})
    values = data[name].values.copy()
    values.flat[0] = values.flat[0] if value is None else value
    data[name] = (data[name].dims, values, data[name].attrs)
    path = saved(data.isel(kept), tmp_path_factory.mktemp("odd") / "wind.nc")
    with h5py.File(path, "a") as file:
        file[name].attrs.update(attributes)
    flies_or_is_refused(path)


def damaged(path, seed):
    rng, content = np.random.default_rng(seed), bytearray(path.read_bytes())
    for place in rng.integers(0, min(len(content), 9000), rng.integers(1, 5)):
        content[place] = rng.integers(256)
    path.write_bytes(content[: rng.integers(len(content))] if seed % 4 == 0 else content)
    return path


@pytest.mark.parametrize("seed", range(40))
def test_damaged_classic_netcdf_gives_a_wind_or_a_clear_error(tmp_path, seed):
    data = forecast(lats=np.arange(45.0, 56, 5), lons=np.arange(0.0, 21, 10))
    flies_or_is_refused(damaged(saved(data, tmp_path / "wind.nc", engine="scipy"), seed))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(6))
def test_damaged_netcdf_4_gives_a_wind_or_a_clear_error(wind_file, seed):
    flies_or_is_refused(damaged(wind_file, seed))


@pytest.mark.slow
def test_a_reader_that_hangs_or_dies_is_reported(wind_file, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(source, "_PATIENCE_S", 0)
        patch.setattr(source, "_PATIENCE_S_PER_BYTE", 1e-9)
        assert "did not end" in refusal(wind_file)
    monkeypatch.setenv("PYTHONHASHSEED", "none")
    assert "its reader died" in refusal(wind_file)
