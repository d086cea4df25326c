import re
from pathlib import Path

import numpy as np
import pytest

from scenarios import (
    InputError,
    Scenario,
    bundled_names,
    load_scenario,
    parse_override,
    save_scenario,
)
from scenarios.model.keys import FlightSpec, Leg, PerformanceSpec, Recording, SectorSpec
from scenarios.world import build_world
from tests.builders import box, flight, random_flights, scenario

MANUAL = (Path(__file__).resolve().parents[3] / "docs" / "scenarios.md").read_text("utf-8")
FLIGHT = """
[[flights]]
callsign = "A"
flight_level = 350
speed_kt = 450
route = [[0, 0], [80, 0]]
"""


def test_the_manual_names_every_key():
    models = (Scenario, PerformanceSpec, FlightSpec, Leg, SectorSpec, Recording)
    keys = {key for model in models for key in model.model_fields}
    assert [key for key in keys if not re.search(rf"`\[*{key}\]*`", MANUAL)] == []


@pytest.mark.parametrize("kind", ["toml", "csv"])
def test_the_examples_in_the_manual_can_be_flown(written, kind):
    text = re.search(rf"```{kind}\n(.*?)```", MANUAL, re.DOTALL)[1]
    world = build_world(load_scenario(written(f"example.{kind}", text)))
    assert [one.plan.callsign for one in world.flights] == ["ALB101", "BUZ202"]


@pytest.mark.parametrize("name", bundled_names())
def test_bundled_scenarios_read_back_equal(name, tmp_path):
    save_scenario(load_scenario(name), tmp_path / "copy.toml")
    assert load_scenario(tmp_path / "copy.toml") == load_scenario(name)


def test_awkward_names_and_numbers_read_back_equal(tmp_path):
    names = ['a "b" \\ c', "line\nbreak\x7f", "Zürich ✈ \U000e0001", "a.b"]
    original = scenario(
        *random_flights(np.random.default_rng(0), 6),
        *(flight(name, name, (1e-7, 1 / 3)) for name in names),
        fixes=dict.fromkeys(names, (5, 5)),
        sectors=[box(names[0], -50, 50, holes=[[(0, 0), (1, 0), (0, 1)]], floor_fl=245.5)],
        sector_controllers={names[0]: "none"},
        recordings=[{"callsign": "R", "reports": [(0, 0, 0, 35000), (10.5, 1, 0, 35025)]}],
        performance={"bank_deg": 20},
    )
    save_scenario(original, tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml") == original


def test_levels_and_times_may_be_spelt_out(written):
    text = FLIGHT.replace("350", '"FL350"') + "entry_time_s = 01:02:03"
    (one,) = load_scenario(written("s.toml", text)).flights
    assert (one.flight_level, one.entry_time_s) == (350, 3723)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("seperation_nm = 3" + FLIGHT, "seperation_nm: unknown key; did you mean separation_nm?"),
        (FLIGHT.replace("speed_kt", "speed"), "did you mean speed_kt?"),
        (FLIGHT + "separation_nm = 3", "it belongs at the top of the file"),
        (FLIGHT * 2, "flights.1.callsign (A): duplicate callsign"),
        (FLIGHT.replace("450", "nan"), "speed_kt (A): must be"),
        (FLIGHT.replace("450", "0"), "must be at least 1, not 0"),
        (FLIGHT.replace("450", "true"), "must be a number, not true"),
        (FLIGHT.replace("450", "450,5"), "decimals take a point"),
        (FLIGHT.replace("350", "35000"), "hundreds of feet"),
        (FLIGHT.replace("80", "0"), "it starts at its exit"),
        (FLIGHT.replace("[80, 0]", '"NOWHERE"'), "there is no fix NOWHERE"),
        (FLIGHT.replace("[80, 0]", '{to = [80, 0], radius_nm = 39, turn = "left"}'), "half its"),
        (FLIGHT.replace("[80, 0]", "{to = [2, 0], arc_deg = 80}"), "too tight"),
        ('coordinates = "geographic"' + FLIGHT.replace("80", "91"), "latitude 91 is beyond ±90°"),
        ("format_version = 2" + FLIGHT, "upgrade atcsim"),
        ('name = "nothing"', "there are no flights"),
        ("", "is empty"),
    ],
)
def test_a_fault_names_its_file_and_cause(written, refusal, text, message):
    said = refusal(written("bad.toml", text))
    assert "bad.toml" in said
    assert message in said


def test_faults_of_every_stage_come_together(written, refusal):
    text = "dynamic = 1" + FLIGHT.replace("450", "0") + FLIGHT
    text += FLIGHT.replace('"A"', '"B"').replace("80", "0")
    assert len(refusal(written("bad.toml", text)).splitlines()) == 4


def test_overrides_reach_into_tables_and_lists():
    texts = ["dynamics=ideal", "levels=[330, 350]", "performance.bank_deg=20"]
    texts += ["flights.1.route.1.flight_level=370"]
    changed = load_scenario("boundary", overrides=dict(map(parse_override, texts)))
    assert (changed.dynamics, changed.levels) == ("ideal", (330, 350))
    assert changed.performance == PerformanceSpec(bank_deg=20)
    assert changed.flights[1].route[1] == Leg(to=(-100, 1), flight_level=370)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("separation_nm", "is not KEY=VALUE"),
        ("levels=[330,", "is not a TOML value"),
        ("bank_deg=20", "did you mean performance.bank_deg?"),
        ("flights.7.speed_kt=400", "numbered from 0 to 1"),
        ("separation_nm=-1", "must be at least"),
    ],
)
def test_a_bad_override_is_not_blamed_on_the_file(text, message):
    with pytest.raises(InputError, match=re.escape(message)) as caught:
        load_scenario("boundary", overrides=dict([parse_override(text)]))
    assert caught.value.source == "override"


def test_what_is_no_scenario_is_named(refusal, written, tmp_path):
    assert "did you mean demo?" in refusal("dmeo")
    assert "no such file" in refusal(tmp_path / "absent.toml")
    assert "is a folder" in refusal(tmp_path)
    assert "save the table as CSV" in refusal(written("book.xlsx", b"PK\x03\x04rest"))
    assert "damaged or cut short" in refusal(written("cut.csv.gz", b"\x1f\x8b\x08\x00"))


def test_positions_in_degrees_minutes_and_seconds(written, refusal):
    route = '["465230N 0083015W", "47N009E", { to = ["S1030", "2.5E"] }, "HOME"]'
    fixes = "[fixes]\n47N009E = [1, 2]\nHOME = \"N46°30' E008°15'\"\n"
    text = 'coordinates = "geographic"\n' + fixes + FLIGHT.replace("[[0, 0], [80, 0]]", route)
    read = load_scenario(written("a.toml", text))
    first = (46.875, pytest.approx(-8.504167))
    assert [leg.to for leg in read.flights[0].route] == [first, "47N009E", (-10.5, 2.5), "HOME"]
    assert read.fixes["HOME"] == (46.5, 8.25)
    planar = refusal(written("a.toml", text.replace("geographic", "planar")))
    assert 'need coordinates = "geographic"' in planar
    (fault,) = refusal(written("a.toml", text.replace("465230N", "467030N"))).splitlines()
    assert "minutes or seconds of 60 or more" in fault
