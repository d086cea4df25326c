import pytest

from scenarios import InputError, import_scenario, load_scenario, save_scenario
from scenarios.world import build_world
from simulator import run
from tests.scripts import CRE, imported, write


def note(scenario, start):
    (found,) = (one for one in scenario.notes if start in one)
    return found


def note_in_full(scenario, start):
    (found,) = (one for one in scenario._notes_in_full if start in one)
    return found


@pytest.mark.parametrize(
    "text",
    [
        "0:00:00.00>cre kl1 b744 52.5 -4.25 090 35000 250\n0:01:00>kl1 alt fl370",
        "0:01:00>ALT KL1 FL370,,\n"
        " 0:00:00 > CREATE KL1, B744, N52'30'00, W004'15'00\", 90T,FL350,250,",
        "# one\n0:0:0>CRE KL1 B744 \\ # two\n# three \\\n\n"
        "52°30'N 4.25W \\\n90 FL350 250\n0:1:0>ALT * FL370",
        "0:0:0>CRE KL1 B744 52.5 355.75 -270 FL350 250;;DELAY 60 KL1 ALT FL370",
        "0:0:0:0>CRE KL1 B744 52.5 -4.25 90 FL350 250\n0:01:00:00>ALT KL1 FL370",
        "0:0:0>SCHEDULE 1:00 ALT KL1 FL370\\\n0:0:0>CRE 'KL1' B744 5.25e1 -4'15 90 FL350 250",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_spellings_give_one_scenario(tmp_path, text, encoding):
    plain = imported(tmp_path, "CRE KL1,B744,52.5,-4.25,90,FL350,250", (60, "ALT KL1,FL370"))
    (tmp_path / "test.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    assert load_scenario(tmp_path / "test.txt") == plain


@pytest.mark.parametrize(
    ("speed", "true_kt"),
    [("250", 427.2), *((mach, 449.6) for mach in ("0.78", ".78", "M.78", "M78", "M078", "m0.78"))],
)
def test_speeds_are_calibrated_or_mach(tmp_path, speed, true_kt):
    (flight,) = imported(tmp_path, f"CRE A,B744,0,0,0,FL350,{speed}").flights
    assert flight.speed_kt == pytest.approx(true_kt, abs=0.1)


def test_all_that_is_passed_over_is_counted_with_its_line(tmp_path):
    scenario = imported(
        tmp_path,
        CRE,
        "ZOOM 2; ++; KL1; SNAPLOG ON",
        "FROB 1; KL1 FROB",
        "KL1 ADDWPT NOWHR",
        "DEST KL1 EHAM RW07",
        "KL2 ALT FL100",
        "ORIG KL1 NOWHR",
        "RESO SSD",
        "KL1 POLY",
    )
    assert note(scenario, "3 commands that atcsim does not").endswith(
        "FROB (line 3); POLY (line 9)"
    )
    assert note(scenario, "3 commands with a name").endswith("(lines 4, 7); EHAM/RW07 (line 5)")
    assert note(scenario, "1 command for an aircraft").endswith("KL2 (line 6)")
    assert note(scenario, "4 commands for the display").endswith("(line 2)")
    assert note(scenario, "--controller").endswith("(line 8)")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("CRE B,B744,95,4,90,FL350,250", "latitude 95 is beyond"),
        ("CRE B,B744,nan,4,90,FL350,250", '"NAN" is not a latitude'),
        ("CRE B,B744,52,4,90,FL350,1e999", "speed must be a number"),
        ("CRE B B744 52,5 4,5 90 FL350 250", "too many arguments"),
        ("CRE B,B744,52,4,90M,FL350,250", "not magnetic"),
        (CRE, "duplicate callsign"),
        ("SPD KL1 M600", "speed must be from"),
        ("ALT KL1 FL1200", "FL999"),
        ("DIRECT KL1 SPY", "SPY is not on the route"),
        ("VNAV KL1 ON", "needs a route"),
        ("ADDWPT KL1 -52,-176", "far side"),
        ("POLY P 1,2,3,4", "three corners"),
        ("WIND 52,4,270", "speed is missing"),
        ("PCALL absent", 'no file "absent"'),
    ],
)
def test_a_faulty_command_changes_nothing_and_is_explained(tmp_path, command, cause):
    scenario = imported(tmp_path, CRE, command)
    assert note(scenario, cause).endswith("(line 2)")
    assert scenario == imported(tmp_path, CRE)


def test_a_file_without_flights_says_why(tmp_path):
    (tmp_path / "a.scn").write_text(f"{CRE}\n0:0:0>CRE A B744 NOWHR 90 FL100 250\n")
    with pytest.raises(InputError, match=r"(?s)no flights.*NOWHR \(line 2\).*a time.*\(line 1\)"):
        load_scenario(tmp_path / "a.scn")


def test_names_resolve_to_the_nearest_place_of_a_fixes_file(tmp_path):
    (tmp_path / "f.csv").write_text("Ident;Lat;Lon\nspy;-30;20\nSPY;52,5;E004'51'00\nX;1;1\n")
    write(tmp_path / "f.scn", "DEFWPT SPY -30 20", "DEFWPT SPY 52.5 4.85")
    for fixes in ("f.csv", "f.scn"):
        scenario = imported(tmp_path, CRE, "DEST KL1 SPY", fixes=tmp_path / fixes)
        assert scenario.fixes == {"SPY": (52.5, 4.85)}
        assert scenario.flights[0].route[-1].to == "SPY"


def test_a_fixes_file_reports_all_its_faults(tmp_path):
    (tmp_path / "f.csv").write_text("name,lat,lon\nA,91,0\nB,1,\nC,1,x\n")
    with pytest.raises(InputError, match=r"(?s)line 2: the lat.*line 3: the lon is.*line 4"):
        imported(tmp_path, CRE, fixes=tmp_path / "f.csv")


def test_shapes_wind_and_minima(tmp_path):
    scenario = imported(
        tmp_path,
        CRE,
        "POLYALT P FL100 FL200 50,3 53,3 53,9; BOX B,50,-100,53,100,FL400,FL300",
        "CIRCLE C,0,0,60; ZONER 3; ZONEDH 500",
        "WIND 52,4,FL100,270,20,FL300,280,60; WIND 40,4,,90,10",
    )
    assert [(one.name, one.floor_fl, one.ceiling_fl) for one in scenario.sectors] == [
        ("P", 100, 200),
        ("B", 300, 400),
        ("C", 0, 999),
    ]
    assert max(lon for _, lon in scenario.sectors[2].boundary) == pytest.approx(0.9982, abs=1e-4)
    assert (scenario.separation_nm, scenario.separation_ft) == (3, 500)
    assert [(one.at, one.flight_level, one.from_deg, one.speed_kt) for one in scenario.wind] == [
        ((52, 4), 100, 270, 20),
        ((52, 4), 300, 280, 60),
        ((40, 4), None, 90, 10),
    ]
    assert run(scenario, "none").flights[0].first_sector == "B"


def test_called_files_take_arguments_and_times(tmp_path):
    write(tmp_path / "Parts" / "One.SCN", (10, "CRE %0,B744,%1,4,90,FL350,250; CALL climb %0"))
    write(tmp_path / "Parts" / "climb.scn", "%0 ALT FL370", "FROB")
    calls = (5, r"PCALL parts\one A 50"), (5, "PCALL parts/one.scn ABS B 51")
    scenario = imported(tmp_path, *calls, CRE, "KL1 PCALL parts/climb", "PCALL KL1 parts/climb")
    assert {one.callsign: one.entry_time_s for one in scenario.flights} == {
        "KL1": 0,
        "A": 15,
        "B": 10,
    }
    assert all(one.route[1].flight_level == 370 for one in scenario.flights)
    assert note(scenario, "4 commands that").endswith("FROB (Parts/climb.scn line 2)")


@pytest.mark.parametrize("name", ["../outside", "{folder}/outside.scn", "link", r"C:\outside"])
def test_calls_stay_inside_the_folder(tmp_path, name):
    outside = write(tmp_path / "outside.scn", CRE)
    main = write(tmp_path / "in" / "main.scn", f"PCALL {name.format(folder=tmp_path)}")
    main.with_name("link.scn").symlink_to(outside)
    with pytest.raises(InputError, match=r"line 1: .* outside the scenario's folder"):
        load_scenario(main)


def test_a_cycle_of_calls_is_refused(tmp_path):
    write(tmp_path / "a.scn", (60, "DELAY 5 PCALL test"))
    with pytest.raises(InputError, match=r"a.scn line 1: .*cycle: test.scn > a.scn > test.scn"):
        imported(tmp_path, CRE, "PCALL a")


@pytest.mark.parametrize(
    ("files", "call", "cause"),
    [
        (20, "PCALL {0}", "nested more than 16 deep"),
        (8, "PCALL {0};" * 9, "more than 100,000 calls"),
        (8, "OP;" * 900 + "PCALL {0};" * 4, "more than 2,000,000 commands"),
        (9, "PCALL {0} " + "%0" * 9, "more than 50,000,000 called characters"),
    ],
    ids=["depth", "calls", "commands", "characters"],
)
def test_calls_have_limits(tmp_path, files, call, cause):
    for depth in range(files):
        write(tmp_path / f"{depth}.scn", call.format(depth + 1))
    with pytest.raises(InputError, match=cause):
        imported(tmp_path, CRE, "PCALL 0 X")


@pytest.mark.parametrize(
    ("name", "flights", "losses"),
    [
        ("0-LNAV-WIND.scn", 1, 0),
        ("0_BLUESKY_flight.scn", 18, None),
        ("CIRCLE12.SCN", 12, 12 * 11 // 2),
        ("super8.scn", 8, 8 * 7 // 2),
        ("wall.scn", 21, 1),
    ],
)
def test_public_files_run(public_data, tmp_path, name, flights, losses):
    scenario = load_scenario(public_data / "bluesky" / name)
    summary = run(scenario, "none").summary
    assert summary["flights_completed"] == flights
    assert losses in (None, summary["losses_of_separation"])
    save_scenario(scenario, tmp_path / "a.toml")
    assert load_scenario(tmp_path / "a.toml") == scenario


@pytest.mark.slow
def test_every_aircraft_of_a_recorded_session_is_flown_or_reported(public_data):
    path = public_data / "bluesky" / "mtn.scn"
    scenario = load_scenario(path)
    left_out = int(note_in_full(scenario, "as soon as created").split()[2])
    assert len(scenario.flights) + left_out == path.read_text().count(">CRE ")
    assert len(build_world(scenario).flights) == len(scenario.flights)


def test_a_file_of_shapes_loads_and_serves_as_sectors(public_data, tmp_path):
    shapes = public_data / "bluesky" / "cta.scn"
    assert len(import_scenario(shapes).sectors) == 5
    with pytest.raises(InputError, match="no flights"):
        run(shapes, "none")
    traffic = write(tmp_path / "a.scn", "CRE A,B744,52.5,3.8,90,FL150,250")
    flight = run(load_scenario(traffic, sectors=shapes), "none").flights[0]
    assert (flight.first_sector, flight.last_sector) == ("ACC_WEST", "ACC_EAST1")
