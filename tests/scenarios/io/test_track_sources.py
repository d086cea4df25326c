"""Tracks as their sources give them, and the misreadings that each invites."""

import gzip
import json
from datetime import UTC, datetime
from types import SimpleNamespace

import numpy as np
import pandas
import pytest

from scenarios import InputError, import_scenario
from simulator import run
from tests.scenarios.io.test_tracks import NOON, as_csv, as_parquet, opensky, retimed, track

ONE = track()
METRES = 0.3048


def renamed(reports, **columns):
    """Each keyword is an old column, with its new heading and what to make of its values."""
    rows = []
    for report in reports:
        rows.append({key: value for key, value in report.items() if key not in columns})
        for key, (heading, spell) in columns.items():
            rows[-1] |= {heading: spell(report[key])} if heading else {}
    return rows


def metres(feet):
    return round(feet * METRES, 2)


def under_the_header(text, row):
    return text.replace("\n", f"\n{row}\n", 1)


def dms(angle, digits, sides):
    minutes, seconds = divmod(round(abs(angle) * 3600, 2), 60)
    return f"{minutes // 60:0{digits}.0f}{minutes % 60:02.0f}{seconds:05.2f}{sides[angle < 0]}"


def stamp(time, form):
    return datetime.fromtimestamp(time, UTC).strftime(form)


def each(spell, reports=ONE):
    return [spell(*(one[key] for key in ("timestamp", "latitude", "longitude"))) for one in reports]


FR24_CSV = "Timestamp,UTC,Callsign,Position,Altitude,Speed,Direction\n"
FR24_CSV += f'{NOON - 60},,SWR1,"46,6.9",0,20,90\n'
FR24_CSV += "".join(
    each(lambda t, lat, lon: f'{t},{stamp(t, "%FT%TZ")},SWR1,"{lat},{lon}",35000,450,90\n')
)
FR24_FLIGHT = {
    "identification": {"id": "1a", "callsign": "SWR1"},
    "aircraft": {"model": {"code": "A320"}, "identification": {"modes": "4B1805"}},
    "track": each(
        lambda t, lat, lon: (
            {"timestamp": t, "latitude": lat, "longitude": lon}
            | {"altitude": {"feet": 35000, "meters": 10668}, "speed": {"kmh": 833, "kts": 450}}
        )
    ),
}
FR24_API = each(
    lambda t, lat, lon: (
        {"timestamp": stamp(t, "%FT%TZ"), "lat": lat, "lon": lon}
        | {"alt": 35000, "gspeed": 450, "callsign": "SWR1"}
    )
)
TRACE = each(lambda t, lat, lon: [t - NOON + 100, lat, lon, 35000, 450, 90, 0, 0, None])
TRACE[3][8] = {"flight": "SWR1    "}
TRACE[7][3], TRACE[7][6] = 35600, 8
READSB = {"icao": "4b1805", "t": "A320", "timestamp": NOON - 100}
READSB["trace"] = [[0, 46, 6.9, "ground", 10, 90, 0, 0, None], *TRACE]
STATES = [{"time": NOON - 10, "states": None}]
STATES += each(
    lambda t, lat, lon: {
        "time": t + 4,
        "states": [["4b1805", "SWR1 ", "", t, t + 3, lon, lat, 10668, False, 231.5, 90, 0]],
    }
)
PATH = each(lambda t, lat, lon: [t, lat, lon, 10668, 90, False])
POINTS = (
    '"ECTRL ID","Sequence Number","Time Over","Flight Level","Latitude","Longitude"\n'
    + "".join(
        each(lambda t, lat, lon: f'"SWR1","0","{stamp(t, "%d-%m-%Y %T")}","350","{lat}","{lon}"\n')
    )
)
TRAIL = each(lambda t, lat, lon: {"ts": t, "lat": lat, "lng": lon, "alt": 35000, "spd": 450})
SEEN = {"hex": "4b1805", "flight": "SWR1 ", "alt_baro": 35000, "gs": 450, "seen_pos": 3}
SNAPSHOTS = each(lambda t, lat, lon: {"now": t + 3, "aircraft": [SEEN | {"lat": lat, "lon": lon}]})
IN_METRES = renamed(ONE, altitude=("altitude", metres))
SOURCES = {
    "fr24.csv": FR24_CSV,
    "fr24.json": json.dumps({"result": {"response": {"data": {"flight": FR24_FLIGHT}}}}),
    "fr24-api.json": json.dumps([{"fr24_id": "1a", "tracks": FR24_API}]),
    "fr24-positions.json": json.dumps({"data": [one | {"fr24_id": "1a"} for one in FR24_API]}),
    "fr24-trail.json": json.dumps({"identification": {"callsign": "SWR1"}, "trail": TRAIL[::-1]}),
    "fr24-named-late.csv": FR24_CSV.replace("SWR1", "", 3),
    "SWR1.csv": FR24_CSV.replace("SWR1", ""),
    "snapshots.json": json.dumps(SNAPSHOTS),
    "readsb.json": json.dumps(READSB),
    "states.json": "\n".join(map(json.dumps, STATES)),
    "states-listed.json": json.dumps(STATES),
    "opensky-track.json": json.dumps({"icao24": "4b1805", "callsign": "SWR1", "path": PATH}),
    "archive.csv": POINTS,
    "heading.csv": as_csv(renamed(ONE, altitude=("Altitude [m]", metres))),
    "heading.parquet": as_parquet(renamed(ONE, altitude=("altitude_m", metres))),
    "heading.json": json.dumps(renamed(ONE, groundspeed=("groundSpeedKmh", lambda kt: kt * 1.852))),
    "levels.csv": as_csv(renamed(ONE, altitude=("FL", lambda ft: ft // 100))),
    "cells.csv": as_csv(ONE).replace("35000", "FL350", 5).replace("35000", "10668 m"),
    "thousands.csv": as_csv(ONE).replace("35000", '"35,000"'),
    "thousands-eu.csv": as_csv(ONE).replace(",", ";").replace(".", ",").replace("35000", "35.000"),
    "units-row.csv": under_the_header(as_csv(IN_METRES), "s,,-,deg,°,kt,(m)"),
    "unsaid-metres.csv": as_csv(IN_METRES),
    "unsaid-m-s.csv": as_csv(ONE).replace(",450", ",231.5"),
    "velocity-in-knots.csv": as_csv(ONE).replace("groundspeed", "velocity"),
    "radians.csv": as_csv(
        renamed(ONE, latitude=("lat (rad)", np.radians), longitude=("lon_rad", np.radians))
    ),
    "dms.csv": as_csv(
        renamed(
            ONE,
            latitude=("lat", lambda angle: dms(angle, 2, "NS")),
            longitude=("lon", lambda angle: dms(angle, 3, "EW")),
        )
    ),
    "packed.csv": as_csv(retimed(ONE, lambda time: stamp(time, "%Y%m%d%H%M%S"))),
    "seconds-of-day.csv": as_csv(
        [one | {"date": "20180801"} for one in retimed(ONE, lambda time: time % 86_400)]
    ),
    "date-apart.csv": as_csv(
        [one | {"date": "2018-08-01"} for one in retimed(ONE, lambda time: stamp(time, "%T"))]
    ),
}


def assert_is_the_flight(scenario):
    (flight,) = scenario.flights
    assert (flight.callsign, flight.flight_level) == ("SWR1", 350)
    assert flight.speed_kt == pytest.approx(450, abs=0.5)
    ends = [(one["latitude"], one["longitude"]) for one in (ONE[0], ONE[-1])]
    assert np.array([leg.to for leg in flight.route]) == pytest.approx(np.array(ends), abs=1e-5)
    assert "2018-08-01 12:00:00" in scenario.description


@pytest.fixture
def read(written):
    def scenario(reports, reading="recorded", **options):
        return import_scenario(written("day.csv", as_csv(reports)), reading=reading, **options)

    return scenario


@pytest.mark.parametrize("name", SOURCES)
def test_every_source_gives_the_same_flight(written, name):
    scenario = import_scenario(written(name, SOURCES[name]), reading="direct")
    assert_is_the_flight(scenario)
    assert scenario.flights[0].type == ("A320" if name in ("fr24.json", "readsb.json") else "")
    assert not [note for note in scenario.notes if "ignored" in note or "spike" in note]


def test_the_archive_has_its_types_in_a_file_beside_the_points(written):
    points = written("Flight_Points_Actual_20180801.csv", POINTS)
    assert "no types" in import_scenario(points, reading="direct").notes[0]
    listed = '"ECTRL ID","ADEP","AC Type"\n"X","LSZH","B738"\n"SWR1","LSZH","A320"\n'
    flights = written("Flights_20180801.csv.gz", gzip.compress(listed.encode()))
    assert import_scenario(points, reading="recorded").recordings[0].type == "A320"
    with pytest.raises(InputError, match="import the Flight_Points file"):
        import_scenario(flights, reading="direct")


@pytest.mark.parametrize(
    ("column", "value", "kept"),
    [("typecode", "A320", "A320"), ("type", "B738", "B738"), ("type", "adsb_icao", "")],
)
def test_a_column_of_types_is_kept(read, column, value, kept):
    assert read([one | {column: value} for one in ONE]).recordings[0].type == kept


def test_one_flight_in_metres_among_others_is_named(read):
    other = {"icao24": "abcdef", "callsign": "LOW1", "altitude": 10668}
    assert "may be in metres: LOW1" in " ".join(read([*ONE, *(one | other for one in ONE)]).notes)


def test_a_few_times_that_pass_for_times_of_day_are_noted(read):
    notes = read(retimed(ONE[:5], lambda time: stamp(time, "%H%M%S"))).notes
    assert "read times such as 120000 as seconds" in " ".join(notes)


def test_frames_and_what_holds_them():
    frame = pandas.DataFrame(ONE)
    frame["timestamp"] = pandas.to_datetime(frame["timestamp"], unit="s", utc=True)
    frame = frame.convert_dtypes()
    frame.loc[4, "altitude"] = pandas.NA
    before = frame.copy()
    indexed = frame.set_index("timestamp")
    for source in (
        frame,
        SimpleNamespace(data=frame),
        indexed,
        indexed.rename_axis(None).tz_convert("Asia/Tokyo"),
        frame.set_index(["icao24", "timestamp"]),
        frame.set_index("timestamp", drop=False),
    ):
        assert_is_the_flight(import_scenario(source, reading="direct"))
    assert frame.equals(before)
    with pytest.raises(InputError, match="dict: is no path, pandas DataFrame"):
        import_scenario({"a": 1})


def test_a_frame_may_hold_flights():
    row = {"callsign": "A", "entry_time": pandas.Timedelta("90s"), "FL": 350, "TAS": 450.125}
    frame = pandas.DataFrame([row | {"lat": 46, "lon": 7, "exit_lat": 47, "exit_lon": 8}])
    (flight,) = import_scenario(frame).flights
    assert (flight.entry_time_s, flight.speed_kt) == (90, 450.125)
    assert frame["entry_time"].dtype.kind == "m"


def test_a_stale_position_hides_no_loss(read):
    def heard(reports, late_s):
        return [
            one | {"time": one["time"] + late_s, "lastposupdate": one["time"]}
            for one in opensky(reports)
        ]

    # 36 s behind is 4.5 NM, and 8 s more would be 5.5 NM.
    scenario = read(heard(track(), 0) + heard(track("DLH2", entry=36), 8))
    (loss,) = run(scenario, "none").losses
    assert loss.least_distance_nm == pytest.approx(4.5, abs=0.01)


def test_a_repeated_position_keeps_the_altitude_that_came_with_it(read):
    reports = [one | {"lastposupdate": one["time"]} for one in opensky(ONE)]
    reports += [reports[-1] | {"time": NOON + 300, "baroaltitude": 10600}]
    assert read(reports).recordings[0].reports[-1][3] == 35000


@pytest.mark.parametrize("garbled", [[0], [8, 9], [5, 20], [29], range(1, 29, 2)], ids=str)
def test_a_garbled_callsign_makes_no_twin(read, garbled):
    reports = [one | {"callsign": "SWRI"} if at in garbled else one for at, one in enumerate(ONE)]
    scenario = read(reports)
    assert scenario.recordings == read(ONE).recordings
    assert "garbled callsign" in scenario.notes[0]


def test_nor_does_it_where_there_is_no_address(read):
    nameless = renamed(ONE, icao24=(None, None))
    garbled = [one | {"callsign": "SWRI"} for one in nameless[8:10]]
    assert [one.callsign for one in read(nameless[:8] + garbled + nameless[10:]).recordings] == [
        "SWR1"
    ]
    # With reports at the same times, it is another aircraft.
    assert len(read(nameless + garbled).recordings) == 2


def test_two_aircraft_with_one_address_stay_two(read):
    scenario = read(ONE + track("DLH1", (46, 7.8), (270,) * 30))
    assert [len(one.reports) for one in scenario.recordings] == [30, 30]
    assert run(scenario, "none").summary["losses_of_separation"] == 1


def hovering(altitude_ft, creep_deg):
    """Five minutes of flight on either side of twenty at next to no speed."""
    first = track(altitudes=[altitude_ft] * 31, courses=[0] * 31)
    last = first[-1]
    slow = [
        last
        | {"timestamp": last["timestamp"] + 10 * n, "latitude": last["latitude"] + creep_deg * n}
        for n in range(1, 120)
    ]
    again = track("SWR1", (slow[-1]["latitude"], 7), [0] * 31, [altitude_ft] * 31, entry=1500)
    return renamed(first + slow + again, groundspeed=(None, None))


@pytest.mark.parametrize("creep_deg", [0, 1e-4])
def test_nothing_hovers_at_cruising_levels(read, creep_deg):
    scenario = read(hovering(35000, creep_deg), "planned")
    assert [one.entry_time_s for one in scenario.flights] == pytest.approx([0, 1500], abs=20)
    assert [one.speed_kt for one in scenario.flights] == pytest.approx([450, 450], abs=20)
    assert "nothing flies so slowly there" in " ".join(scenario.notes)


def test_a_helicopter_may_hover(read):
    assert len(read(hovering(1500, 1e-4)).recordings) == 1


def test_above_a_level_parts_a_flight_at_a_descent_but_not_at_noise(read):
    altitudes = [35000, 34975] * 5 + [35000, 34800, 34600, 34600, 34800] + [35000] * 15
    scenario = read(track(altitudes=altitudes), above_fl=350)
    assert [(one.reports[0][0], one.reports[-1][0]) for one in scenario.recordings] == [
        (0, 100),
        (150, 290),
    ]


LOW = [one | {"altitude": 11000} for one in ONE]


@pytest.mark.parametrize(
    ("reports", "note"),
    [
        (
            [one | {"alt_unit": "m", "squawk": 1000} for one in ONE],
            'ignored the columns "alt_unit"',
        ),
        (renamed(ONE, altitude=("geoaltitude", metres)), "geoaltitude is geometric"),
        (renamed(ONE, groundspeed=("groundspeed", lambda _: 300)), "is 0.67 times the speed"),
        (renamed(ONE, groundspeed=("speed", lambda _: 280)), "ignored speed"),
        (LOW, "read as feet, which is low for such speeds"),
    ],
    ids=range(5),
)
def test_what_may_bear_on_the_result_is_noted(read, reports, note):
    assert note in read(reports).notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (as_csv(renamed(LOW, groundspeed=("velocity", lambda _: 231.5))), "may be in metres"),
        (as_csv(ONE).replace("35000", "350"), "looks like flight levels"),
        (as_csv(retimed(ONE, lambda time: stamp(time, "%H%M%S"))), "may be the time 12:00:10"),
        (under_the_header(as_csv(ONE), "s,,,deg,deg,yards,kt"), '"yards" is no unit of height'),
        (under_the_header(as_csv(ONE).replace("altitude", "altitude_ft"), ",,,,,m,"), "disagree"),
        (FR24_CSV.replace('"46,7"', '"46"'), "line 3, column Position: must be a latitude and"),
        (json.dumps(READSB | {"timestamp": "noon"}), "document 1, timestamp: must be a Unix time"),
        (json.dumps([STATES[1], READSB]), "document 2: has no list states"),
    ],
    ids=range(8),
)
def test_what_is_wrong_or_ambiguous_is_named(written, text, message):
    with pytest.raises(InputError) as caught:
        import_scenario(written("day", text), reading="direct")
    assert message in str(caught.value)


def test_real_files_of_flightradar24_and_readsb(recording):
    (flight,) = import_scenario(recording("flightradar24"), reading="recorded").recordings
    assert (flight.callsign, flight.type) == ("JAL516", "A359")
    assert max(report[3] for report in flight.reports) == pytest.approx(40_000, abs=50)
    legs = import_scenario(recording("readsb"), reading="planned").flights
    assert {(leg.callsign[:3], leg.type) for leg in legs} == {("DAL", "B739")}
