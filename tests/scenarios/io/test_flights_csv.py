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
        performance={"model": "openap", "believe_plans": True},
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


PLACES = "lat,lon,exit_lat,exit_lon"
USUAL = f"callsign,entry_time_s,flight_level,speed_kt,{PLACES}"
ROUTE = "46.875,-8.5,-47,9"
SPELT = [
    f"Call sign,Entry time,FL,TAS,{PLACES}\nA,600,360,450,{ROUTE}",
    f"ACID,Entry (min),Altitude (m),Speed (km/h),{PLACES}\nA,10,10973,833.4,{ROUTE}",
    f"callsign,entry,altitude,speed,{PLACES}\n,hhmm,ft,m/s,°,°,°,°\nA,0010,36000,231.5,{ROUTE}",
    f"{USUAL}\n,s,,,,,,\nA,0600,360,450,{ROUTE}",
    f"{USUAL},altitude\nA,0010Z,F360,N0450,{ROUTE},1",
    f'{USUAL}\nA,10 min,"36,000",450 kts,{ROUTE}',
    f"{USUAL}\nA,600,36000 ft,833.4 km/h,{ROUTE}",
    f"{USUAL}\nA,600,360,450,465230N,0083000W,4700S,009E",
    f"{USUAL}\nA,600,360,450,46°52′30″N,W 8° 30.0',-47°,9:00:00 E",
    f"{USUAL}\nA,600,360,450,N4652.5,8.5W,47 00 00 S,E9",
]


@pytest.mark.parametrize("text", SPELT, ids=range(len(SPELT)))
def test_names_and_units_as_people_write_them(written, text):
    expected = scenario(flight("A", (46.875, -8.5), (-47, 9), level=360, entry=600)).flights
    assert load_scenario(written("day.csv", text)).flights == expected


def test_a_mach_number_and_a_route_as_in_a_flight_plan(written):
    text = f"{USUAL},route\nA,0,F370,M080,{ROUTE},4630N00800W DCT 10S002E"
    (read,) = load_scenario(written("day.csv", text)).flights
    # Sound travels at 295.07 m/s in the stratosphere.
    assert read.speed_kt == pytest.approx(0.8 * 295.07 * 3600 / 1852, abs=0.06)
    assert [leg.to for leg in read.route[1:3]] == [(46.5, -8), (-10, 2)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (with_times("0855", "1005"), '"0855" may be the time 08:55 or 855 s'),
        (with_times("085500", "090500"), "may be the time 08:55:00"),
        (CLEAN.replace("flight_level", "altitude"), '"350" may not be in feet'),
        (CLEAN.replace("flight_level", "altitude").replace("350", "10668"), "may not be in feet"),
        (CLEAN.replace("430", "430 ft"), '"ft" is no unit of speed'),
        (f"{USUAL}\nA,0,350,450,0083015E,465230N,47,9", '"0083015E" is no latitude'),
        (f"{USUAL}\nA,0,350,450,466030N,8,47,9", "minutes or seconds of 60 or more"),
        (f"{USUAL}\nA,0,350,450,46,083015E,47,9", '"083015E" is not a longitude such as'),
    ],
    ids=range(8),
)
def test_a_value_with_two_readings_is_refused(written, refusal, text, message):
    assert message in refusal(written("day.csv", text))


def test_padded_numbers_that_are_no_times_of_day_are_seconds(written):
    assert load_scenario(written("day.csv", with_times("0000", "0090"))).flights == FLIGHTS


def test_dates_set_the_start(written):
    text = with_times("2024-03-01 09:30+01:00", "2024-03-01 08:20Z")
    assert str(load_scenario(written("a.csv", text)).start_utc) == "2024-03-01 08:20:00+00:00"


def test_a_column_of_dates_keeps_the_days_apart(written):
    text = with_times("2024-03-01,23:59", "2024-03-02,00:01").replace("entry_time_s", "Date,Time")
    read = load_scenario(written("a.csv", text))
    assert [one.entry_time_s for one in read.flights] == [86_340, 86_460]
    assert str(read.start_utc) == "2024-03-01 00:00:00+00:00"
