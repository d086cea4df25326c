import math

import numpy as np
import pytest

from airspace import atmosphere
from scenarios import load_scenario
from simulator import run
from tests.scripts import CRE, Path, apart_nm, imported


def stepped(orders, seconds, *, lat=52.0, lon=4.0, course=90.0, feet=35_000.0, calibrated=250.0):
    """Positions by small steps on the ellipsoid. `orders` maps seconds to new selections."""
    chosen = {"course": course, "feet": feet, "fpm": 1500, "calibrated": calibrated, "mach": None}
    speed, step_s, places = atmosphere.true_kt(calibrated, feet), 0.1, []
    for tick in range(seconds * 10):
        if tick % 10 == 0:
            places.append((lat, lon, feet))
            chosen |= orders.get(tick // 10, {})
        wanted = atmosphere.true_kt(chosen["calibrated"], feet)
        wanted = chosen["mach"] * atmosphere.sound_kt(feet) if chosen["mach"] else wanted
        speed += min(0.05, max(-0.05, wanted - speed))
        most = chosen["fpm"] / 60 * step_s
        feet += min(most, max(-most, chosen["feet"] - feet))
        metres_s = speed * 1852 / 3600
        most = math.degrees(9.80665 * math.tan(math.radians(25)) / metres_s) * step_s
        course += min(most, max(-most, math.remainder(chosen["course"] - course, 360)))
        w = 1 - 0.00669438 * math.sin(math.radians(lat)) ** 2
        step = math.degrees(metres_s * step_s / 6378137)
        lon += step * math.sin(math.radians(course)) * w**0.5 / math.cos(math.radians(lat))
        lat += step * math.cos(math.radians(course)) * w**1.5 / (1 - 0.00669438)
    return np.transpose(places)


@pytest.mark.parametrize(
    ("commands", "orders", "within_nm"),
    [
        ([], {}, 0.02),
        ([(60, "HDG KL1 20"), (80, "HDG KL1 200")], {60: {"course": 20}, 80: {"course": 200}}, 0.1),
        ([(100, "KL1 ALT 5000 2500")], {100: {"feet": 5000, "fpm": 2500}}, 0.1),
        (
            [(30, "SPD KL1 M.8"), (200, "ALT KL1 FL200"), (500, "SPD KL1 280")],
            {30: {"mach": 0.8}, 200: {"feet": 20_000}, 500: {"mach": None, "calibrated": 280}},
            0.15,
        ),
        (
            [(60, "HDG KL1 0"), (90, "ALT KL1 FL390"), (150, "ALT KL1 FL330")],
            {60: {"course": 0}, 90: {"feet": 39_000}, 150: {"feet": 33_000}},
            0.3,
        ),
    ],
)
def test_timed_commands_agree_with_small_steps(tmp_path, commands, orders, within_nm):
    path = Path(imported(tmp_path, "PERF OFF", CRE, *commands, (1200, "DEL KL1")))
    lat, lon, feet = stepped(orders, 1200)
    times_s = np.arange(1200)
    assert apart_nm(path.at(times_s), (lat, lon)).max() < within_nm
    assert path.trajectory.positions(times_s)[2] == pytest.approx(feet, abs=3)
    assert path.trajectory.end_s == pytest.approx(1200, abs=0.3)


@pytest.mark.parametrize(("lat", "lon", "course"), [(75, 170, 80), (-60, -20, 200), (0, 0, 270)])
def test_a_heading_is_held_for_an_hour(tmp_path, lat, lon, course):
    scenario = imported(tmp_path, (30, f"CRE A,B744,{lat},{lon},{course},FL350,250"))
    path = Path(scenario)
    assert path.trajectory.end_s == pytest.approx(3630, abs=0.1)
    assert [path.course_at(at) for at in range(30, 3600, 200)] == pytest.approx(
        [course] * 18, abs=0.2
    )
    assert "ended 1 flight with no DEL 60 minutes after" in scenario.notes[-1]


def test_a_plain_route_stays_plain(tmp_path):
    scenario = imported(
        tmp_path,
        "DEFWPT A,52,5; DEFWPT B,52.5,6.3",
        CRE,
        "ADDWPT KL1 B; DEST KL1 53,7; ADDWPT KL1 A,,,,B; ORIG KL1 10,10",
    )
    assert [leg.to for leg in scenario.flights[0].route] == [(52, 4), "A", "B", (53, 7)]


def test_heading_leaves_the_route_and_direct_rejoins_it(tmp_path):
    route = "ADDWPT KL1 52,5; ADDWPT KL1 52,6; ADDWPT KL1 52,8"
    for back in ("DIRECT KL1 KL1002", "DELWPT KL1 KL1001; LNAV KL1 ON"):
        path = Path(imported(tmp_path, CRE, route, (60, "HDG KL1 45"), (240, back)))
        assert path.course_at(230) == pytest.approx(45, abs=0.1)
        assert path.nearest_nm((52, 5)) > 8 and path.nearest_nm((52, 6)) < 0.3
        assert apart_nm(path.at(1e5), (52, 8)) < 1e-4


def test_it_flies_on_past_its_last_waypoint_until_deleted(tmp_path):
    path = Path(imported(tmp_path, CRE, "ADDWPT KL1 52,5", (900, "KL1 DEL")))
    assert path.trajectory.distance_nm() == pytest.approx(427.24 / 4, abs=0.01)


def test_waypoints_are_crossed_at_their_altitude_and_speed(tmp_path):
    route = "ADDWPT KL1 52,5; ADDWPT KL1 52,7,FL200,280"
    path = Path(imported(tmp_path, "PERF OFF", CRE, route, "VNAV KL1 ON"))
    end = path.state_at(path.trajectory.end_s)
    assert end.altitude_ft == pytest.approx(20_000, abs=50)
    assert end.speed_kt == pytest.approx(atmosphere.true_kt(280, 20_000), abs=6)
    # 15,000 ft take 50 of the 111 NM.
    top_s = (111.25 - 50) / 427.24 * 3600
    assert path.state_at(top_s - 2).altitude_ft == 35_000 > path.state_at(top_s + 2).altitude_ft
    without = imported(tmp_path, CRE, route)
    assert Path(without).state_at(1e5).altitude_ft == 35_000 and "VNAV ON" in without.notes[0]


def test_wind_turns_a_heading_into_a_course(tmp_path):
    wind, end = "WIND 52,4,0,100", (600, "ALT KL1 FL360; HDG KL1 180")
    path = Path(imported(tmp_path, wind, CRE, end))
    assert path.course_at(300) == pytest.approx(
        90 + math.degrees(math.atan(100 / 427.24)), abs=0.05
    )
    assert path.state_at(599.9).altitude_ft == 35_000 < path.state_at(600.5).altitude_ft
    assert Path(imported(tmp_path, CRE, wind)).course_at(300) == pytest.approx(90, abs=0.05)


def test_a_reused_callsign_is_another_flight(tmp_path):
    scenario = imported(tmp_path, CRE, (60, "DEL KL1"), (60, CRE), (90, "DEL ALL"))
    assert [(one.callsign, one.entry_time_s) for one in scenario.flights] == [
        ("KL1", 0),
        ("KL1-2", 60),
    ]


def test_a_standing_aircraft_waits_and_then_rolls(tmp_path):
    path = Path(imported(tmp_path, "CRE A,B744,52,4,90,0,0", (20, "A ALT 5000"), (45, "A SPD 200")))
    assert apart_nm(path.at(45), (52, 4)) < 0.001
    # It rolls at 2 m/s², and lifts off at about 154 kt.
    assert path.state_at(55).speed_kt == pytest.approx(38.9, abs=0.1)
    assert path.state_at(80).altitude_ft == 0 < path.state_at(90).altitude_ft


def test_a_reset_ends_the_run(tmp_path):
    scenario = imported(tmp_path, "RESET", CRE, (7200, "QUIT"), (7300, "CRE B,B744,0,0,0,0,200"))
    assert len(scenario.flights) == 1
    assert Path(scenario).trajectory.end_s == pytest.approx(7200, abs=0.1)
    assert "after the QUIT of line 3" in scenario.notes[0]


def test_a_course_ends_at_the_pole(tmp_path):
    scenario = imported(tmp_path, "CRE A,B744,86,0,10,FL350,250")
    assert Path(scenario).at(1e5)[0] > 89.5
    assert "early" in scenario.notes[-1]


@pytest.mark.parametrize(("kind", "model"), [("A320", "openap"), ("M600", "kinematic")])
def test_a_file_of_aeroplanes_is_flown_by_type_as_it_was_read(tmp_path, kind, model):
    path = tmp_path / "climb.scn"
    path.write_text(f"0:0:0>CRE A {kind} 52 4 90 3000 220\n0:0:10>ALT A 7000\n0:10:0>DEL A\n")
    read = load_scenario(path)
    assert read.performance.model == model
    as_read = run(read, "none")
    plain = run(read, "none", overrides={"performance.model": "kinematic"})
    states = [tuple(result.trajectories["A"].state_at(100)) for result in (as_read, plain)]
    assert states[0] == pytest.approx(states[1], abs=1e-3)
    assert (as_read.summary["fuel_kg"] is None) == (kind == "M600")
