"""What the commands mean: against BlueSky's own tracks, or by their definitions."""

import csv
import pathlib
import subprocess
import sys

import numpy as np
import pytest
from typer.testing import CliRunner

from scenarios import InputError, batch_names, load_scenario
from scenarios.io.bluesky import navdata
from scenarios.world import build_world
from simulator import run
from simulator.cli import app
from tests.scripts import CRE, Path, apart_nm, imported, write

HERE = pathlib.Path(__file__).parent
needs_navdata = pytest.mark.skipif(not navdata.folder(), reason="the extra navdata is missing")


def ends_s(scenario):
    return {one.plan.callsign: one.planned.end_s for one in build_world(scenario).flights}


def test_manoeuvres_agree_with_bluesky():
    flights = build_world(load_scenario(HERE / "manoeuvres.scn")).flights
    by_callsign = {flight.plan.callsign: flight for flight in flights}
    rows = list(csv.DictReader((HERE / "manoeuvres.csv").read_text().splitlines()))
    assert len(rows) == 4 * len(flights)
    for row in rows:
        flight = by_callsign[row["callsign"]]
        x_nm, y_nm, altitude_ft, *_ = flight.planned.state_at(float(row["time_s"]))
        theirs = float(row["lat"]), float(row["lon"])
        apart_m = 1852 * apart_nm(flight.surface.to_lat_lon(x_nm, y_nm), theirs)
        assert apart_m < 0.01 * float(row["flown_m"]), row
        within_ft = 5 if flight.plan.aircraft_type == "M600" else 200
        assert altitude_ft == pytest.approx(float(row["altitude_ft"]), abs=within_ft), row


def test_limits_are_noted_and_perf_off_lifts_them(tmp_path):
    fast = "CRE A,A320,50,4,90,FL360,440"
    held, free = imported(tmp_path, fast), imported(tmp_path, "PERF OFF", fast)
    assert Path(held).state_at(900).speed_kt == pytest.approx(459, abs=0.5)
    assert Path(free).state_at(900).speed_kt > 700
    assert "held 1 flight" in held.notes[0] and "over Mach 1" in free.notes[0]


@pytest.mark.parametrize(("word", "mach"), [("M084", 0.84), ("M150", 1.5), ("M855", 0.855)])
def test_a_mach_number_is_flown_but_for_a_limit_which_the_note_gives(tmp_path, word, mach):
    lines = "CRE A,A320,50,4,90,FL400,250", f"SPD A,{word}"
    held, free = imported(tmp_path, *lines), imported(tmp_path, "PERF OFF", *lines)
    assert Path(free).state_at(1500).speed_kt == pytest.approx(573.57 * mach, abs=0.1)
    assert f"A from Mach {mach:.2f} to 0.80" in held.notes[0]


def test_noise_is_an_error_of_a_few_metres_across_the_track(tmp_path):
    error_nm = imported(tmp_path, CRE, "NOISE ON").uncertainty.cross_track_sd_nm
    assert error_nm * 1852 == pytest.approx(0.1 * 3600**0.5, abs=0.01)
    assert not imported(tmp_path, CRE, "NOISE ON", "NOISE OFF").uncertainty.settled().present


def test_resolution_that_is_turned_off_at_once_is_not_chosen(tmp_path):
    assert not imported(tmp_path, CRE, "RESO MVP", "RESO OFF").controller
    assert imported(tmp_path, CRE, "RESO MVP", (50, "RESO OFF")).controller == "mvp"


def test_deleting_a_line_is_for_the_display(tmp_path):
    notes = imported(tmp_path, CRE, "LINE EDGE,52,4,53,4", "DEL EDGE").notes
    assert notes[0].startswith("passed over 2 commands for the display")


@pytest.mark.slow
def test_openap_leaves_the_warning_filter_alone(tmp_path):
    code = (
        "import sys, warnings, scenarios, pyproj, shapely, scipy.stats, pandas;"
        "assert 'openap' not in sys.modules; import scenarios.io.bluesky.reading;"
        "before = warnings.filters[:]; scenarios.load_scenario(sys.argv[1]);"
        "assert 'openap' in sys.modules and warnings.filters == before"
    )
    subprocess.run([sys.executable, "-c", code, write(tmp_path / "a.scn", CRE)], check=True)


def test_drones_are_judged_to_the_foot(tmp_path):
    lines = ["ZONER 0.02; ZONEDH 25"]
    for pair, (low, high) in enumerate([(70, 130), (245, 255), (220, 245)]):
        lines += [
            f"CRE L{pair},M600,{pair},0,90,{low},20",
            f"CRE H{pair},M600,{pair},.01,270,{high},20",
        ]
    assert [set(loss[:2]) for loss in run(imported(tmp_path, *lines), "none").losses] == [
        {"L1", "H1"}
    ]


@pytest.mark.parametrize(("angle", "miss_nm"), [(45, 1.5), (170, 0), (290, 4)])
def test_creconfs_gives_its_miss_and_its_time(tmp_path, angle, miss_nm):
    scenario = imported(tmp_path, CRE, (30, f"CRECONFS B,B744,KL1,{angle},{miss_nm},200"))
    (loss,) = run(scenario, "none").losses
    assert loss.least_distance_nm == pytest.approx(miss_nm, abs=0.02)
    assert loss.start_s == pytest.approx(230, abs=1)


def test_mcre_draws_within_its_box_by_the_seed(tmp_path):
    def starts(*lines):
        return [one.route[0].to for one in imported(tmp_path, *lines, (9, "HOLD")).flights]

    assert starts("MCRE 5") == starts("MCRE 5") != starts("SEED 3", "MCRE 5")
    assert np.abs(starts("MCRE 9")).max() <= 1
    assert np.abs(np.subtract(starts("INSIDE 50,3,52,5 MCRE 9,A320,FL100,250"), (51, 4))).max() <= 1


@pytest.mark.parametrize(
    ("geometry", "flights", "losses"),
    [
        ("SIMPLE", 2, 1),
        ("SUPER 5", 5, 10),
        ("SPHERE 2", 6, 15),
        ("WALL", 21, 1),
        ("MATRIX 1", 4, 6),
        ("COL 1 45", 2, 1),
        ("ROW 1 45", 2, 1),
        ("TAKEOVER 3", 3, None),
        ("FLOOR", 21, None),
        ("FUNNEL 2", 38, None),
    ],
)
def test_syn_replaces_the_traffic(tmp_path, geometry, flights, losses):
    scenario = imported(tmp_path, "PERF OFF", CRE, f"SYN {geometry}", (700, "HOLD"))
    assert len(scenario.flights) == flights
    assert losses is None or len(run(scenario, "none").losses) == losses


def test_an_area_deletes_those_that_leave_it(tmp_path):
    others = "CRE UP,B744,52,3.5,0,FL200,250; ALT UP FL300 2000", "CRE OUT,B744,0,0,0,FL200,250"
    for area in ("AREA 51,3,53,5,FL360,0", "BOX B,51,3,53,5,FL360; AREA B"):
        assert ends_s(imported(tmp_path, "PERF OFF", area, CRE))["KL1"] == pytest.approx(
            37.08 / 427.24 * 3600, abs=0.3
        )
    ends = ends_s(imported(tmp_path, "PERF OFF", "AREA 51,3,53,5,FL250,0", *others))
    assert ends == pytest.approx({"UP": 150, "OUT": 3600}, abs=0.2)
    landing = "TAXI OFF", "CRE A,B744,0,0,0,3000,200", "ALT A 0 1000"
    assert ends_s(imported(tmp_path, "PERF OFF", *landing))["A"] == pytest.approx(90, abs=0.1)


@pytest.mark.parametrize(
    ("lines", "end_s"),
    [
        ([(200, "HOLD")], 200),
        (["HOLD", (200, "PAUSE"), (500, "KL1 HDG 0")], 200),
        ([(200, "HOLD; OP")], 3600),
        ([(100, "HOLD"), (200, "HOLD")], 200),
        (["ALT KL1 FL340; KL1 ATALT FL345 HOLD"], 20),
    ],
)
def test_hold_ends_the_run_unless_it_is_a_pause(tmp_path, lines, end_s):
    assert ends_s(imported(tmp_path, "PERF OFF", CRE, *lines))["KL1"] == pytest.approx(
        end_s, abs=0.2
    )


def test_conditions_reach_other_aircraft_in_time(tmp_path):
    scenario = imported(
        tmp_path,
        "PERF OFF",
        CRE,
        "CRE B,B744,50,4,90,FL100,250; ALT B FL200 1000; ALT KL1 FL300",
        "KL1 ATALT FL320 DEL B; B ATALT FL110 DELAY 30 CRE C,B744,0,0,0,FL100,250",
        "B ATALT FL190 DEL KL1",
    )
    assert ends_s(scenario) == pytest.approx({"KL1": 3720, "B": 120, "C": 3690}, abs=1)


def test_at_sets_and_clears_what_a_waypoint_asks(tmp_path):
    def final_ft(*lines):
        route = "ADDWPT KL1 52,6,FL300"
        return Path(imported(tmp_path, CRE, route, *lines, "VNAV KL1 ON")).state_at(1e5).altitude_ft

    assert final_ft("KL1 AT KL1001 FL280/260") == pytest.approx(28_000, abs=100)
    assert final_ft("KL1 AT KL1001 ALT FL320") == pytest.approx(32_000, abs=100)
    assert final_ft("KL1 AT KL1001 DEL ALT") == 35_000


def test_a_fly_turn_has_its_radius(tmp_path):
    route = "ADDWPTMODE KL1 TURNRAD 10", "ADDWAYPOINTS KL1 0,1,,,FLYTURN,1,1,,,FLYBY"
    path = Path(imported(tmp_path, "CRE KL1,B744,0,0,90,FL300,250", *route))
    assert path.nearest_nm((0, 1)) == pytest.approx(10 * (2**0.5 - 1), abs=0.02)
    assert apart_nm(path.at(1e5), (1, 1)) < 1e-4


def test_a_required_time_is_met(tmp_path):
    scenario = imported(tmp_path, CRE, "ADDWPT KL1 52,6; VNAV KL1 ON; RTA KL1 KL1001 11:00")
    assert ends_s(scenario)["KL1"] == pytest.approx(660, abs=1)


def test_a_move_begins_another_flight(tmp_path):
    scenario = imported(tmp_path, CRE, "MOVE KL1 51,4", (60, "MOVE KL1 40,1,FL200,180"))
    assert [(one.callsign, one.route[0].to, one.flight_level) for one in scenario.flights] == [
        ("KL1", (51, 4), 350),
        ("KL1-2", (40, 1), 200),
    ]
    assert Path(scenario, 1).course_at(100) == pytest.approx(180, abs=0.01)


def test_groups_and_commands_for_each_new_aircraft(tmp_path):
    three = [f"CRE {name},B744,{lat},4,90,FL300,250" for lat, name in enumerate("ABC")]
    lines = three[0], "CRECMD HDG 0", *three[1:], "GROUP G A B; ALT * FL310; ALT G FL320"
    scenario = imported(tmp_path, *lines)
    paths = [Path(scenario, index) for index in range(3)]
    assert [path.state_at(600).altitude_ft for path in paths] == [32_000, 32_000, 31_000]
    assert [round(path.course_at(600)) % 360 for path in paths] == [90, 0, 0]


@pytest.mark.parametrize(
    ("settings", "spec"),
    [
        ("", "mvp"),
        ("DTLOOK 2:00; RSZONER 6; RMETHH HDG", "mvp,zone_factor=1.2,lookahead_s=120.0,speed=false"),
        ("RMETHV ON", "mvp,heading=false,speed=false,vertical=true"),
        ("RMETHH OFF; PRIORULES ON LAY2", 'mvp,priority="climbing"'),
        ("NORESO KL1 B; RESOOFF B; RESOOFF B", 'mvp,ignored=["KL1", "B"]'),
    ],
)
def test_reso_chooses_mvp_unless_a_controller_is_given(tmp_path, settings, spec):
    scenario = imported(tmp_path, CRE, "ASAS ON; RESO MVP", settings, (9, "HOLD"))
    assert scenario.controller == spec
    assert scenario.lookahead_s == (120 if "DTLOOK" in settings else 600)
    assert run(scenario).summary["controller"].startswith("mvp")
    assert run(scenario, "none").summary["controller"] == "none"


def test_reso_says_how_to_give_mvp_the_pace_of_bluesky(tmp_path):
    file = write(tmp_path / "ring.scn", "SYN SUPER 4", "ASAS ON; RESO MVP", (50, "HOLD"))
    result = CliRunner().invoke(app, ["import", str(file), "--out", str(tmp_path / "ring.toml")])
    printed = " ".join(result.output.split())
    assert "--set replan_interval_s=1 --set performance.pilot_delay_s=0" in printed


def test_a_batch_is_listed_picked_or_run_apart(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    west, east = "CRE W,B744,0,0,90,FL300,250", "CRE E,B744,0,.5,270,FL300,250"
    stop = "SCHEDULE 5:00 HOLD"
    write(
        tmp_path / "b.scn", "ZONER 3", "SCEN a/1", west, stop, (400, "FF"), "SCEN a/1", east, stop
    )
    assert batch_names("b.scn") == ["a/1", "a/1-2"]
    with pytest.raises(InputError, match="batch of 2 scenarios; pick one with --scen NAME: a/1, a"):
        load_scenario("b.scn")
    with pytest.raises(InputError, match='no SCEN "c"'):
        load_scenario("b.scn", scen="c")
    first = load_scenario("b.scn", scen="a/1")
    assert first.separation_nm == 3 and ends_s(first) == pytest.approx({"W": 300}, abs=0.01)
    assert CliRunner().invoke(app, "run b.scn --list").output.split() == ["a/1", "a/1-2"]
    assert CliRunner().invoke(app, "run b.scn --controller none --out r").exit_code == 0
    for folder, callsign in (("a_1", "W"), ("a_1-2", "E")):
        flown = (tmp_path / "r" / folder / "flights.csv").read_text().splitlines()[1:]
        assert [row.split(",")[0] for row in flown] == [callsign]


def test_notes_fit_a_screen_and_the_rest_go_to_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    absent = [f"ALT GONE{number} FL100" for number in range(900)]
    write(tmp_path / "a.scn", "PAN 0,0", CRE, *absent, "FROB", (9, "HOLD"))
    notes = load_scenario("a.scn").notes
    assert "FROB" in notes[0] and sum(map(len, notes)) < 800
    for command, file in (
        ("run a.scn --controller none --out r", "r/import-notes.txt"),
        ("import a.scn --out a.toml", "a-import-notes.txt"),
    ):
        assert len(CliRunner().invoke(app, command).output) < 2000
        assert "GONE899 (line 902)" in (tmp_path / file).read_text()


def test_calls_count_from_blueskys_folder_of_scenarios(tmp_path):
    write(tmp_path / "root" / "parts" / "one.scn", CRE)
    main = write(tmp_path / "root" / "runs" / "main.scn", "PCALL parts/one")
    with pytest.raises(InputError, match="no file"):
        load_scenario(main)
    write(tmp_path / "root" / "any.scn", "OP")
    assert len(load_scenario(main).flights) == 1
    write(tmp_path / "sub" / "two.scn", CRE)
    assert len(load_scenario(write(tmp_path / "sub" / "main.scn", "PCALL sub/two")).flights) == 1


@needs_navdata
def test_names_come_from_blueskys_navigation_data(tmp_path):
    scenario = imported(tmp_path, "CRE A,A320,EGLL,RWY27L,*,2000,200", "ADDWPT A OCK; DEST A LFPG")
    # Heathrow's southern runway, the beacon at Ockham, and Paris.
    assert apart_nm(scenario.fixes["EGLL/RW27L"], (51.4650, -0.4340)) < 0.05
    path = Path(scenario)
    assert path.course_at(0) == pytest.approx(269.7, abs=0.5)
    assert path.nearest_nm((51.305, -0.447)) < 0.5 and apart_nm(path.at(1e5), (49.01, 2.55)) < 1


def test_without_navdata_one_line_says_what_to_install(tmp_path, monkeypatch):
    monkeypatch.setattr(navdata, "folder", lambda: None)
    notes = imported(tmp_path, CRE, "ADDWPT KL1 SPY; DEST KL1 EHAM RW06").notes
    assert ["atcsim[navdata]" in note for note in notes] == [True, False]


@pytest.mark.parametrize(
    ("rows", "course"),
    [("X/RW09L,0,0,93", 93), ("X/RW09L,0,0,\nX/RW27R,.001,.02,", 87.16), ("X/RW09L,0,0,", 90)],
)
def test_a_runway_of_a_fixes_file_has_a_heading(tmp_path, rows, course):
    (tmp_path / "f.csv").write_text(f"name,lat,lon,heading\n{rows}\n")
    file = write(tmp_path / "a.scn", "CRE A,A320,X,RW09L,,3000,200")
    scenario = load_scenario(file, fixes=tmp_path / "f.csv")
    assert Path(scenario).course_at(1) == pytest.approx(course, abs=0.02)
