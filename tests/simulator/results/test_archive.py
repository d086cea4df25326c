import json
import pickle
import shutil
from itertools import pairwise

import numpy as np
import pyproj
import pytest
import shapely

from scenarios import InputError, load_scenario
from simulator import Simulation, export, load_result, run
from simulator.output.polylines import TOLERANCE_NM, polyline
from tests.builders import flight, random_flights, scenario


@pytest.fixture(scope="module")
def demo():
    metering = [{"at": "ELGAR", "minutes_in_trail": 3}]
    return run(load_scenario("demo", overrides={"metering": metering}), "mvp")


@pytest.fixture(scope="module")
def saved(demo, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    demo.save(folder)
    return folder


@pytest.fixture
def copy(saved, tmp_path):
    return shutil.copytree(saved, tmp_path / "copy")


def rewrite_summary(folder, **changes):
    path = folder / "summary.json"
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_a_saved_run_comes_back_exactly(demo, saved):
    loaded = load_result(saved)
    for name in ("summary", "flights", "losses", "events", "crossings", "owners", "scenario"):
        assert getattr(loaded, name) == getattr(demo, name)
    assert demo.crossings
    assert loaded._map[1:] == demo._map[1:]
    for callsign, flown in demo.trajectories.items():
        assert np.array_equal(loaded.trajectories[callsign].rows, flown.rows)
        assert np.array_equal(loaded.planned[callsign].rows, demo.planned[callsign].rows)
    assert pickle.loads(pickle.dumps(loaded)).events == demo.events


def test_a_loaded_run_saves_the_same_bytes_and_flies_again(demo, saved, tmp_path):
    load_result(saved).save(tmp_path)
    for path in saved.iterdir():
        assert (tmp_path / path.name).read_bytes() == path.read_bytes(), path.name
    assert run(saved / "scenario.toml", demo.summary["controller"]).events == demo.events


@pytest.mark.parametrize("until_s", [0, 150])
def test_a_run_under_way_can_be_saved(until_s, tmp_path):
    simulation = Simulation("demo", "none")
    simulation.advance(until_s)
    simulation.result().save(tmp_path)
    assert load_result(tmp_path).flights == simulation.result().flights


def test_the_tables_are_not_needed(demo, copy):
    for path in [*copy.glob("*.csv"), copy / "timings.json"]:
        path.write_text("rewritten by a spreadsheet")
    assert load_result(copy).events == demo.events


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (shutil.rmtree, "no such folder"),
        (lambda at: (at / "summary.json").unlink(), "holds no summary.json"),
        (lambda at: (at / "summary.json").write_text('{"a": '), "not valid JSON"),
        (lambda at: (at / "summary.json").write_text("[1]"), "not from atcsim"),
        (lambda at: rewrite_summary(at, format_version=2), "upgrade atcsim"),
        (lambda at: rewrite_summary(at, losses_of_separation=99), "differ in losses_of"),
        (lambda at: (at / "run.npz").unlink(), "run.npz is missing"),
        (lambda at: (at / "run.npz").write_bytes(b""), "damaged"),
        (lambda at: np.savez(at / "run.npz", other=[1]), "damaged"),
    ],
)
def test_a_bad_folder_is_named_as_such(copy, spoil, message):
    spoil(copy)
    with pytest.raises(InputError, match=message):
        load_result(copy)


def test_no_damage_to_the_archive_passes_as_another_result(demo, copy):
    whole = (copy / "run.npz").read_bytes()
    refused = 0
    for place in [*range(0, len(whole), len(whole) // 40), *range(len(whole) - 120, len(whole))]:
        spoilt = bytearray(whole)
        spoilt[place] ^= 0x55
        (copy / "run.npz").write_bytes(spoilt)
        try:
            assert load_result(copy).events == demo.events
        except InputError:
            refused += 1
    assert refused > 40


def test_an_edited_scenario_is_neither_trusted_nor_replaced(demo, copy):
    (copy / "report.html").write_text("of the earlier run")
    (copy / "scenario.toml").write_text("# mine")
    with pytest.raises(InputError, match="changed since the run"):
        _ = load_result(copy).scenario
    for _ in range(2):
        run("boundary", "none").save(copy)
    assert (copy / "scenario.toml").read_text() == "# mine"
    assert sorted(path.name for path in copy.glob("*.toml")) == ["scenario-2.toml", "scenario.toml"]
    assert load_result(copy).scenario.name == "boundary"
    assert not (copy / "report.html").exists()


@pytest.mark.parametrize("dynamics", ["realistic", "ideal"])
def test_polylines_follow_turns_and_changes_of_level(dynamics):
    flights = random_flights(np.random.default_rng(3), 8)
    for trajectory in run(scenario(*flights, dynamics=dynamics), "mvp").trajectories.values():
        line = polyline(trajectory)
        times_s = np.linspace(trajectory.start_s, trajectory.end_s, 4001)
        joined = [np.interp(times_s, line.time_s, column) for column in line[1:4]]
        east, north, up = np.subtract(joined, trajectory.positions(times_s))
        assert np.hypot(east, north).max() <= TOLERANCE_NM
        assert np.abs(up).max() < 1


def test_geojson_tracks_follow_the_geodesic_and_are_cut_at_the_antimeridian(tmp_path):
    flights = flight("A", (50, 170), (52, -170)), flight("=B", (50, 171), (55, 175), level=370)
    run(scenario(*flights, coordinates="geographic"), "none").save(tmp_path)
    export(tmp_path, tmp_path / "tracks.geojson")
    across, within = json.loads((tmp_path / "tracks.geojson").read_text())["features"]
    west, east = across["geometry"]["coordinates"]
    assert (west[-1][0], east[0][0], west[-1][1]) == (180, -180, east[0][1])
    assert (west[0], east[-1]) == ([170, 50, 10668], [-170, 52, 10668])
    geod = pyproj.Geod(ellps="WGS84")
    length_m = geod.geometry_length(shapely.geometry.shape(across["geometry"]))
    assert length_m == pytest.approx(geod.inv(170, 50, -170, 52)[2], rel=1e-6)
    times_s = within["properties"]["times_s"]
    assert (within["properties"]["callsign"], within["geometry"]["type"]) == ("=B", "LineString")
    assert len(times_s) == len(within["geometry"]["coordinates"])
    assert all(earlier < later for earlier, later in pairwise(times_s))


def test_planar_tracks_stay_in_miles_and_feet(tmp_path):
    result = run(scenario(flight("A", (0, 0), (300, 0))), "none")
    export(result, tmp_path / "a.geojson")
    (track,) = json.loads((tmp_path / "a.geojson").read_text())["features"]
    assert track["geometry"]["coordinates"] == [[0, 0, 35000], [300, 0, 35000]]
    with pytest.raises(InputError, match=r"must end in \.geojson"):
        export(result, tmp_path / "a.kml")
