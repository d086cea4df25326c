import numpy as np
import pytest
from typer.testing import CliRunner

from controllers import Controller, Plan, SetHeading, SetLevel, SetSpeed
from scenarios import InputError, load_scenario
from scenarios.world import build_world
from simulator import export, run
from simulator.cli import app
from tests.builders import box, crossing, flight, scenario
from tests.scripts import CRE, WGS84, Path, apart_nm, write


def random_geographic(rng):
    """Routes with corners, RF legs, and changes of level and speed, anywhere on Earth."""
    centre, flights = (rng.uniform(-70, 70), rng.uniform(-180, 180)), []
    for number in range(3):
        (lat, lon), course, legs = centre, rng.uniform(0, 360), []
        for _ in range(rng.integers(1, 5)):
            course += rng.uniform(-70, 70)
            lon, lat, _ = WGS84.fwd(lon, lat, course, rng.uniform(40, 90) * 1852)
            leg = {"to": (lat, lon), "arc_deg": rng.choice([0, 0, rng.uniform(-15, 15)])}
            leg |= {"flight_level": int(rng.integers(28, 40) * 10)} if rng.random() < 0.4 else {}
            legs.append(leg | ({"speed_kt": rng.uniform(430, 470)} if rng.random() < 0.3 else {}))
        flights.append(flight(f"F{number}", centre, *legs, entry=rng.uniform(0, 500)))
    wind = [{"from_deg": rng.uniform(0, 360), "speed_kt": 50}] * rng.integers(2)
    return scenario(*flights, coordinates="geographic", wind=wind)


def assert_flies_alike(trajectory, surface, path, within_nm, within_ft=40):
    times_s = np.linspace(trajectory.start_s, trajectory.end_s, 200)
    x_nm, y_nm, altitude_ft = trajectory.positions(times_s)
    assert apart_nm(path.at(times_s), surface.to_lat_lon(x_nm, y_nm)).max() < within_nm
    assert path.trajectory.positions(times_s)[2] == pytest.approx(altitude_ft, abs=within_ft)
    assert path.trajectory.end_s == pytest.approx(trajectory.end_s, abs=1)


@pytest.mark.parametrize("seed", range(12))
def test_a_scenario_survives_the_round_trip(tmp_path, seed):
    original = random_geographic(np.random.default_rng(seed))
    assert export(original, tmp_path / "a.scn") == ()
    again = load_scenario(tmp_path / "a.scn")
    assert all("for the display" in note for note in again.notes)
    order = [one.callsign for one in again.flights]
    for one in build_world(original).flights:
        path = Path(again, order.index(one.plan.callsign))
        assert_flies_alike(one.planned, one.surface, path, 0.5)


def test_names_shapes_wind_and_minima_come_back(tmp_path):
    original = scenario(
        flight("KL1", "A", "B", "C", type="A320"),
        name="north",
        coordinates="geographic",
        fixes={"A": (50, 4), "B": (51, 4), "C": (52, 6)},
        sectors=[box("LOW", 49, 53, 3, 7, floor_fl=100, ceiling_fl=365)],
        wind=[
            {"from_deg": 180, "speed_kt": level / 5, "flight_level": level} for level in (100, 400)
        ],
        separation_nm=3,
    )
    export(original, tmp_path / "a.scn")
    again = load_scenario(tmp_path / "a.scn")
    for key in ("name", "fixes", "sectors", "wind", "separation_nm", "separation_ft"):
        assert getattr(again, key) == getattr(original, key)
    *named, last = (leg.to for leg in again.flights[0].route)
    # BlueSky's tighter turn at B makes the way a little longer, so DEL comes just before C.
    assert named == ["A", "B"] and apart_nm(last, (52, 6)) < 0.1
    assert again.flights[0].type == "A320"
    assert again.flights[0].speed_kt == pytest.approx(450, abs=0.002)


class Busy(Controller):
    def plan(self, picture):
        orders = {
            60: [SetHeading("F0", 10, hold_s=120), SetLevel("F0", 380)],
            180: [SetSpeed("F0", 420)],
            240: [SetLevel("F0", 330)],
        }
        return Plan(orders.get(round(picture.time_s), []))


@pytest.mark.parametrize("errors", [{}, {"speed_sd_pct": 5, "wind_sd_kt": 20}])
def test_a_run_is_exported_as_flown(tmp_path, errors):
    traffic = flight("F0", (48, 2), (48, 5), (49, 6))
    wind = [{"from_deg": 200, "speed_kt": 30}]
    result = run(scenario(traffic, coordinates="geographic", wind=wind, uncertainty=errors), Busy)
    assert result.summary["clearances"] == 4
    result.save(tmp_path / "run")
    export(tmp_path / "run", tmp_path / "a.scn")
    path = Path(load_scenario(tmp_path / "a.scn"))
    assert_flies_alike(result.trajectories["F0"], result._map.surface, path, 1.0)


def test_a_recording_is_exported(tmp_path):
    reports = [(t, 46 + t / 900, 7 + (t / 900) ** 2 / 3, 30_000 + 5 * t) for t in range(0, 901, 10)]
    original = scenario(
        coordinates="geographic", recordings=[{"callsign": "R", "reports": reports}]
    )
    assert "thinned 1 recording" in export(original, tmp_path / "a.scn")[0]
    (flown,) = build_world(original).flights
    assert_flies_alike(flown.planned, flown.surface, Path(load_scenario(tmp_path / "a.scn")), 1.0)


def test_a_plane_is_laid_on_the_globe_and_names_stay_data(tmp_path):
    first, second = crossing(entry=-50)
    names = {"callsign": "a b;QUIT\n#"}, {"callsign": "A_B_QUIT__"}
    notes = export(
        scenario(first | names[0], second | names[1], name="x\n0:0:0>QUIT"), tmp_path / "a.scn"
    )
    assert len(notes) == 3
    result = run(tmp_path / "a.scn", "none")
    assert list(result.trajectories) == ["A_B_QUIT__", "A_B_QUIT__-2"]
    assert result.losses[0].least_time_s == pytest.approx(800, abs=0.1)


def test_an_instant_change_of_level_is_a_move(tmp_path):
    traffic = flight("F0", (0, 0), (100, 0))
    export(run(scenario(traffic, dynamics="ideal"), Busy), tmp_path / "a.scn")
    moves = [line for line in (tmp_path / "a.scn").read_text().splitlines() if ">MOVE" in line]
    assert [(line[:8], line[-5:]) for line in moves] == [
        ("00:01:00", "38000"),
        ("00:04:00", "33000"),
    ]


def test_export_never_replaces_its_source(tmp_path):
    with pytest.raises(InputError, match="would replace"):
        export(write(tmp_path / "a.scn", CRE), tmp_path / "a.scn")


def test_the_command_line(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write(tmp_path / "a.scn", CRE, "ADDWPT KL1 SPY")
    (tmp_path / "fixes.csv").write_text("name,lat,lon\nSPY,52,5\n")
    for command in ("import a.scn --fixes fixes.csv --out a.toml", "export a.toml --out b.scn"):
        assert CliRunner().invoke(app, command).exit_code == 0
    assert load_scenario("b.scn").flights[0].route[-1].to == "SPY"


def test_a_type_or_a_mass_that_is_not_written_is_noted(tmp_path):
    jet, slow = crossing()
    traffic = scenario(
        jet | {"type": "A320", "mass_kg": 60e3}, slow | {"type": "AT72", "speed_kt": 250}
    )
    filed = " ".join(export(traffic, tmp_path / "a.scn"))
    assert "masses" in filed and "B744" not in filed
    flown = " ".join(export(run(traffic, "none"), tmp_path / "b.scn"))
    assert "wrote 1 flight as B744" in flown and "(A320)" in flown
    assert ",AT72," in (tmp_path / "b.scn").read_text()
