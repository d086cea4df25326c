import pytest

from scenarios import load_scenario, save_scenario
from simulator import run
from tests.builders import flight, scenario


def airblock(name, west, east, south=45, north=48, levels="0 660"):
    corners = [(south, west), (south, east), (north, east), (north, west), (south, west)]
    points = "".join(f"{60 * lat} {60 * lon}\n" for lat, lon in corners)
    return f"5 0 0 0 {levels} 0 0 0 0 0 0 0 0 {name}\n{points}"


ARE = airblock("001", -2, 0) + airblock("002", 0, 2, levels="245 355")
ARE += airblock("003", -1.5, -0.5, 46, 47)
SLS = "WEST + 001 0 999\nWEST - 003 300 400\nEAST + 002 0 999\nINNER + 003 300 400\n"


@pytest.fixture
def traffic(tmp_path):
    """A flight at FL350 and one at FL200, both eastwards through the middle of the airblocks."""
    route = (46.5, -1.9), (46.5, 1.9)
    both = scenario(flight("A", *route), flight("B", *route, level=200), coordinates="geographic")
    save_scenario(both, tmp_path / "traffic.toml")
    return tmp_path / "traffic.toml"


def test_each_airblock_is_a_sector_in_degrees(written, traffic):
    slabs = load_scenario(traffic, sectors=written("blocks.are", ARE)).sectors
    assert [(one.name, one.floor_fl, one.ceiling_fl) for one in slabs] == [
        ("001", 0, 660),
        ("002", 245, 355),
        ("003", 0, 660),
    ]
    assert slabs[0].boundary == ((45, -2), (45, 0), (48, 0), (48, -2))


def test_sectors_add_and_subtract_airblocks(written, traffic):
    written("day.are", ARE)
    result = run(load_scenario(traffic, sectors=written("day.sls", SLS)), "none")
    # A passes WEST, INNER, WEST and EAST, and B flies under INNER.
    assert result.summary["handoffs"] == 3 + 1
    assert result.summary["uncontrolled_hours"] == 0
    assert not [note for note in result.summary["notes"] if "overlap" in note]


def test_airblocks_with_no_levels_take_those_of_the_sectors_beside_them(written, traffic):
    written("day.sls", SLS)
    flat = ARE.replace("0 660", "0 0").replace("245 355", "0 0")
    slabs = load_scenario(traffic, sectors=written("day.are", flat)).sectors
    assert {one.name for one in slabs} == {"WEST", "EAST", "INNER"}


@pytest.mark.parametrize(
    ("are", "sls", "message"),
    [
        (ARE.replace("5 0", "6 0", 1), None, "line 7: a point is a latitude and a longitude"),
        (ARE.replace("5 0", "4 0", 1), None, "line 6: a polygon begins with its number of points"),
        (ARE.rsplit("\n", 2)[0], None, 'line 13: "003" has 4 points of 5'),
        (ARE.replace("2700 -120", "5460 -120", 1), None, "line 2: the latitude 91 is beyond"),
        (ARE.replace("245 355", "355 245"), None, "line 7 (002): the ceiling is not above"),
        (None, SLS, "needs its airblocks, in day.are beside it"),
        (ARE, SLS.replace("002", "004"), 'line 3: there is no airblock "004"'),
        (ARE, SLS.replace("-", "*"), "line 2: must be `sector sign airblock floor ceiling`"),
        (ARE, "A + 001 0 9\n" * 20_001, "more than the limit of 20,000 slabs"),
    ],
    ids=range(9),
)
def test_faults_are_named(written, traffic, refusal, are, sls, message):
    paths = [written(name, text) for name, text in (("day.are", are), ("day.sls", sls)) if text]
    assert message in refusal(traffic, sectors=paths[-1])


@pytest.mark.slow
def test_the_charging_zones_own_swiss_traffic(public_data, written):
    text = 'coordinates = "geographic"\n[[flights]]\ncallsign = "A"\nflight_level = 350\n'
    path = written("a.toml", text + "speed_kt = 450\nroute = [[46.8, 7.5], [47.1, 8.6]]")
    zones = load_scenario(path, sectors=public_data / "eurocontrol" / "sbm_bz_20200527.are")
    assert len(zones.sectors) == 39
    assert run(zones, "none").flights[0].first_sector == "LS"
