import gzip

import pytest

from scenarios import load_scenario
from tests.builders import flight, scenario

HEADER = "callsign,entry_time_s,flight_level,speed_kt,x_nm,y_nm,exit_x_nm,exit_y_nm\n"
CLEAN = HEADER + "Zoë1,0,350,450.5,-100.25,0,100,0\n007,90,360,430,0,-100,0.125,100\n"
FLIGHTS = scenario(
    flight("Zoë1", (-100.25, 0), (100, 0), speed=450.5),
    flight("007", (0, -100), (0.125, 100), level=360, speed=430, entry=90),
).flights


def with_times(first, second):
    return CLEAN.replace("1,0,", f"1,{first},").replace(",90,", f",{second},")


SAVED = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-be"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "padding": CLEAN.replace(",", " , "),
    "headings": CLEAN.replace("callsign", "Call Sign").replace("speed_kt", "SPEED (kt)"),
    "blank rows": CLEAN.replace("\n", "\n\n,,,\n"),
    "title": "Morning traffic, revised\n\n" + CLEAN,
    "own column": CLEAN.replace("\n", ",remark\n"),
    "FL350": CLEAN.replace("350", "FL350").replace("360", "fl 360"),
    "clock": with_times("00:00:00", "0:01:30"),
    "ISO": with_times("2024-02-29T23:59:00Z", "2024-03-01 01:00:30+01:00"),
}


@pytest.mark.parametrize("manner", SAVED)
def test_every_way_of_saving_gives_the_same_flights(written, manner):
    assert load_scenario(written("day.csv", SAVED[manner])).flights == FLIGHTS


def test_optional_columns_and_degrees(written):
    text = (
        "callsign,entry_time_s,flight_level,speed_kt,lat,lon,exit_lat,exit_lon,"
        "route,exit_flight_level,arc_deg,min_speed_kt,type\n"
        "A,0,350,450,46,7,48,9,[46.5 8] [47 8.5],370,,400,A320\n"
        "B,0,350,450,46,8,48,8,,,-12.5,,\n"
    )
    read = load_scenario(written("day.csv", text))
    last = {"to": (48, 9), "flight_level": 370}
    assert read == scenario(
        flight("A", (46, 7), (46.5, 8), (47, 8.5), last, min_speed_kt=400, type="A320"),
        flight("B", (46, 8), {"to": (48, 8), "arc_deg": -12.5}),
        coordinates="geographic",
        name="day",
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CLEAN.replace("speed_kt", "sped_kt"), 'column "sped_kt"; did you mean speed_kt?'),
        (CLEAN.replace("430", "NaN"), 'line 3, column speed_kt (007): must be a number, not "NaN"'),
        (CLEAN.replace(",90,", ',"1,500",'), "may mean 1500 or 1.500"),
        (CLEAN.replace("450.5", "450,5"), "line 2: has 9 cells, but the header has 8"),
        (CLEAN.replace("Zoë1", '"Zoë1'), "line 2: a quotation mark is never closed"),
        (with_times("01/02/2024 08:00", "01/02/2024 09:00"), "the day or the month first"),
        (with_times("23:58", "00:03"), "or on the day after"),
        (with_times("2024-03-01T08:00Z", "2024-03-01T08:05"), "has no time zone"),
        (HEADER, "there are no flights"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(written, refusal, text, message):
    assert message in refusal(written("day.csv", text))


def test_all_faults_come_at_once_in_order_of_line(written, refusal):
    header = "callsign,entry_time_s,flight_level,speed_kt,lat,lon,exit_lat,exit_lon\n"
    rows = ["A,0,350,0,46,7,47,8", "B,0,350,450,95,7,47,8", "A,0,350,450,46,7,47,8"]
    rows += ["C,0,350,450,46,7,46,7"]
    lines = refusal(written("day.csv", header + "\n".join(rows))).splitlines()
    assert [line.partition("day.csv: ")[2] for line in lines] == [
        "line 2, column speed_kt (A): must be at least 1, not 0",
        "line 3, column lat (B): the latitude 95 is beyond ±90°",
        "line 4, column callsign (A): duplicate callsign; line 2 has it too",
        "line 5, columns exit_lat and exit_lon (C): it starts at its exit",
    ]
