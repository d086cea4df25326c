import shlex
import shutil
from datetime import UTC, datetime

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from atcsim import (
    InputError,
    Simulation,
    export,
    import_scenario,
    load_result,
    load_scenario,
    monte_carlo,
    picture_at,
    run,
    save_scenario,
)
from scenarios.weather import source
from scenarios.world import build_world
from simulator.montecarlo.cases import build_cases
from tests.weather import KT, flight, forecast, saved, scenario

SIX = datetime(2024, 3, 1, 6, tzinfo=UTC)
TOML = """
coordinates = "geographic"
flights = [{ callsign = "A", flight_level = 350, speed_kt = 450, route = [[50, 0], [50, 4]] }]
"""


def exits_s(source, **overrides):
    world = build_world(source.with_overrides(overrides))
    return np.array([one.planned.end_s for one in world.flights])


def test_a_flight_takes_the_time_that_integrating_the_file_gives(wind_file):
    data = forecast().interp(pressure_level=238.42, longitude=5)
    data = data.assign_coords(valid_time=3600.0 * np.arange(4)).sortby("latitude")

    def northward(time_s, lat):
        air = data.interp(valid_time=time_s, latitude=lat[0])
        return (np.sqrt(450**2 - (KT * air.u) ** 2) + KT * air.v).item() / 3600 / 60.06

    reached = solve_ivp(northward, (1800, 4800), [47.0], max_step=300).y[0, -1]
    north = flight(route=[(47, 5), (reached, 5)])
    assert exits_s(scenario(wind_file, north), start_utc="2024-03-01 06:30") == pytest.approx(
        3000, abs=1
    )


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-01T06:00:00Z",
        "2024-03-01 07:00:00+01:00",
        "2024-03-01T06:00:00",
        '"2024-03-01 06:00 UTC"',
    ],
)
def test_the_start_is_read_saved_and_summed_up(tmp_path, atcsim, text):
    path = tmp_path / "day.toml"
    path.write_text(f"start_utc = {text}{TOML}")
    save_scenario(load_scenario(path), path)
    assert load_scenario(path).start_utc == SIX
    path.write_text(TOML)
    atcsim("run", path, "--controller", "none", "--set", f"start_utc={text}", "--out", "run")
    assert load_result("run").summary["start_utc"] == "2024-03-01T06:00:00Z"


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"start_utc": 1709272800}, "start_utc: must be a date and time"),
        ({"start_utc": "01/03/2024 06:00"}, "may put the day or the month first"),
        ({"start_utc": "0001-01-01T00:00:00+05:00"}, "years 1900 to 2200"),
        ({"coordinates": "planar"}, "the scenario is planar"),
        ({"wind": [{"from_deg": 0, "speed_kt": 9}]}, "not both"),
        ({"wind_file": "gone.nc"}, "there is no file .*gone.nc"),
        ({"wind_file": "a\0b"}, "there is no file"),
        ({"wind_file": 3}, "wind_file: "),
    ],
)
def test_bad_keys_are_refused(wind_file, keys, words):
    with pytest.raises(InputError, match=words):
        scenario(wind_file).with_overrides(keys)


def test_a_path_starts_at_the_scenario_and_an_override_also_here(wind_file, tmp_path, monkeypatch):
    (here := tmp_path / "here").mkdir()
    monkeypatch.chdir(here)
    (path := tmp_path / "day.toml").write_text(f'wind_file = "wind.nc"{TOML}')
    saved(forecast(hours=2), here / "wind.nc")
    shutil.copy(here / "wind.nc", here / "mine.nc")
    assert load_scenario(path).wind_file == str(wind_file)
    assert load_scenario(path, overrides={"wind_file": "mine.nc"}).wind_file == str(
        here / "mine.nc"
    )
    assert load_scenario(path, overrides={"wind_file": ""}).wind_file is None
    with pytest.raises(InputError, match="which differ"):
        load_scenario(path, overrides={"wind_file": "wind.nc"})
    save_scenario(load_scenario(path), path)
    assert 'wind_file = "wind.nc"' in path.read_text()


def test_a_stored_run_opens_whole_and_never_flies_another_wind(wind_file, tmp_path, atcsim):
    folder = tmp_path / "runs" / "one"
    result = run(scenario(wind_file, uncertainty="en-route"), "layered")
    result.save(folder)
    assert run(folder / "scenario.toml", "layered").flights == result.flights
    original = wind_file.read_bytes()
    for spoil, words in (
        (lambda: saved(forecast(hours=5), wind_file), "wind.nc has been changed"),
        (wind_file.unlink, "there is no file .*wind.nc"),
    ):
        spoil()
        assert load_result(folder).scenario.wind_sha256 == result.scenario.wind_sha256
        assert atcsim("report", folder)[0] == 0
        with pytest.raises(InputError, match=words):
            picture_at(folder, 600)
    (folder / "wind.nc").write_bytes(original)
    assert picture_at(folder, 600).aircraft[0].callsign == "A"


def test_a_file_is_read_once(wind_file, monkeypatch):
    reads, read = [], source.read_apart
    monkeypatch.setattr(source, "read_apart", lambda *given: reads.append(given) or read(*given))
    for separation_nm in (3, 5):
        run(scenario(wind_file, separation_nm=separation_nm), "none")
    assert len(reads) == 1


@pytest.mark.slow
def test_a_study_sends_its_wind_to_its_workers_and_knows_it_again(wind_file, tmp_path, atcsim):
    (path := tmp_path / "day.toml").write_text(
        f'wind_file = "wind.nc"\nuncertainty = "en-route"{TOML}'
    )
    options = {"runs": 2, "workers": 1, "out": tmp_path / "study"}
    loaded, content = load_scenario(path), wind_file.read_bytes()
    build_world(loaded)
    wind_file.unlink()
    study = monte_carlo(loaded, "none", **options)
    assert study.summary["controllers"][0]["runs"] == 2
    assert any("no start_utc" in note for note in study.summary["notes"])
    wind_file.write_bytes(content)
    assert monte_carlo(path, "none", **options).summary["controllers"][0]["runs"] == 2
    saved(forecast(hours=5), wind_file)
    with pytest.raises(InputError, match="different settings"):
        monte_carlo(path, "none", **options)


def test_a_replay_command_notices_another_wind(wind_file, tmp_path, atcsim):
    (path := tmp_path / "day.toml").write_text(TOML)
    _, (case,) = build_cases(path, ["none"], overrides={"wind_file": wind_file, "start_utc": SIX})
    words = shlex.split(case.replay(1, ""))[1:]
    assert atcsim(*words)[0] == 0
    saved(forecast(hours=5), wind_file)
    status, printed = atcsim(*words)
    assert status == 2
    assert "changed" in printed


def test_an_added_flight_has_the_runs_wind(wind_file):
    simulation = Simulation(scenario(wind_file), "none")
    simulation.add_flight(**flight("B", flight_level=350))
    simulation.add_flight(**flight("FAR", [(70, 0), (70, 3)]))
    result = simulation.run()
    assert result.trajectories["B"].end_s == result.trajectories["A"].end_s
    assert any("outside its area" in note and "FAR" in note for note in result.summary["notes"])


def test_bluesky_gets_speeds_that_give_the_same_motion(wind_file, tmp_path):
    notes = export(scenario(wind_file), tmp_path / "day.scn")
    assert any("wind file" in note for note in notes)
    again = run(tmp_path / "day.scn", "none").trajectories["A"].state_at(2400)
    first = run(scenario(wind_file), "none").trajectories["A"]
    assert again.speed_kt > 470
    assert first.state_at(2400).speed_kt == 450


@pytest.fixture
def tracks(tmp_path):
    """One flight east and one west, each with a bend, at about 400 kt over the ground."""
    rows = ["timestamp,callsign,latitude,longitude,altitude"]
    for callsign, sign in (("EAST", 1), ("WEST", -1)):
        for minute in range(61):
            lat, lon = 50 + sign + 0.05 * max(0, minute - 30), 8 + sign * 0.17 * (minute - 30)
            rows.append(f"{SIX.timestamp() + 60 * minute},{callsign},{lat},{lon},35000")
    (path := tmp_path / "tracks.csv").write_text("\n".join(rows))
    return path


@pytest.mark.parametrize("reading", ["planned", "direct"])
def test_imported_flights_keep_their_times_in_any_wind(tracks, wind_file, tmp_path, reading):
    imported = import_scenario(tracks, reading=reading)
    assert imported.start_utc == SIX
    still_s = exits_s(imported)
    for wind in ({"wind_file": wind_file}, {"wind": [{"from_deg": 270, "speed_kt": 120}]}):
        windy = imported.with_overrides(wind)
        assert exits_s(windy) == pytest.approx(still_s, abs=2)
        assert np.abs(exits_s(windy, speeds="air") - still_s).min() > 200
        save_scenario(windy, tmp_path / "again.toml")
        assert (
            exits_s(load_scenario(tmp_path / "again.toml"), **wind).tolist()
            == exits_s(windy).tolist()
        )


def test_airspeeds_follow_the_wind_triangle_and_a_hopeless_one_gets_a_note():
    keys = {"coordinates": "planar", "speeds": "ground", "wind": [{"from_deg": 0, "speed_kt": 100}]}
    flights = (
        flight(route=[(0, 0), (200, 0), (200, 200)]),
        flight("SLOW", [(0, 50), (0, 0)], speed_kt=60),
    )
    world = build_world(scenario(None, *flights, **keys))
    plan = world.flights[0].plan
    assert plan.speed_kt == pytest.approx(np.hypot(450, 100), abs=2)
    assert plan.leg_speed_kt(2) == pytest.approx(550, abs=5)
    assert plan.max_speed_kt == pytest.approx(1.05 * 550, abs=5)
    assert "for 1 flight (worst: SLOW" in world.wind_notes[0]


def test_import_takes_a_wind_file(tracks, wind_file, atcsim):
    arguments = "import", tracks, "--as", "planned", "--out", "day.toml", "--set"
    assert atcsim(*arguments, "wind_file=tracks.csv")[0] == 2
    assert atcsim(*arguments, "wind_file=wind.nc")[0] == 0
    assert exits_s(load_scenario("day.toml")) == pytest.approx(3600, abs=3)


def test_tracks_with_no_date_give_no_start(tracks):
    tracks.write_text(tracks.read_text().replace("\n17092", "\n"))
    assert import_scenario(tracks, reading="planned").start_utc is None


def test_a_higher_airspeed_adds_no_loop_to_a_tight_last_turn():
    keys = {"coordinates": "planar", "speeds": "ground"}
    tight = scenario(None, flight(route=[(0, 0), (200, 0), (200, 6)], speed_kt=300), **keys)
    wind = [{"from_deg": 90, "speed_kt": 170}]
    assert exits_s(tight, wind=wind) == pytest.approx(exits_s(tight), abs=5)
