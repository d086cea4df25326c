import gzip
import io
import json
import random
import sys
from datetime import UTC, datetime

import numpy as np
import pyarrow
import pyarrow.parquet
import pyproj
import pytest

from scenarios import InputError, import_scenario, load_scenario
from scenarios.world import build_world
from simulator import run

GEOD = pyproj.Geod(ellps="WGS84")
NOON = 1_533_124_800
STEP_M = 450 * 1852 / 360


def track(callsign="SWR1", start=(46, 7), courses=(90,) * 30, altitudes=None, entry=0):
    """A report every 10 s at 450 kt."""
    lat, lon = start
    reports = []
    for step, course in enumerate(courses):
        reports.append(
            {
                "timestamp": NOON + entry + 10 * step,
                "icao24": f"4b{callsign[-1]}805",
                "callsign": callsign,
                "latitude": lat,
                "longitude": lon,
                "altitude": altitudes[step] if altitudes else 35000,
                "groundspeed": 450,
            }
        )
        lon, lat, _ = GEOD.fwd(lon, lat, course, STEP_M)
    return reports


def as_csv(reports):
    names = list(dict.fromkeys(name for report in reports for name in report))
    rows = [["" if one.get(name) is None else one[name] for name in names] for one in reports]
    return "".join(",".join(map(str, row)) + "\n" for row in [names, *rows])


def as_parquet(reports):
    stream = io.BytesIO()
    pyarrow.parquet.write_table(pyarrow.Table.from_pylist(reports), stream)
    return stream.getvalue()


def retimed(reports, spell):
    return [one | {"timestamp": spell(one["timestamp"])} for one in reports]


def opensky(reports):
    return [
        {
            "time": one["timestamp"],
            "icao24": one["icao24"],
            "lat": one["latitude"],
            "lon": one["longitude"],
            "velocity": round(one["groundspeed"] * 1852 / 3600, 2),
            "callsign": one["callsign"].ljust(8),
            "onground": False,
            "baroaltitude": round(one["altitude"] * 0.3048, 2),
            "geoaltitude": 1,
        }
        for one in reports
    ]


DAY = track() + track("DLH2", (47, 8), (180,) * 20, [36500] * 20, entry=40)
DATED = retimed(DAY, lambda time: datetime.fromtimestamp(time, UTC))
THROUGH_MIDNIGHT = retimed(DAY, lambda time: datetime.fromtimestamp(time + 43_100, UTC).time())
SAVED = {
    "day.csv": as_csv(DAY),
    "dated.csv.gz": gzip.compress(as_csv(DATED).encode()),
    "excel.csv": as_csv(DAY).replace(",", ";").replace(".", ",").encode("utf-16"),
    "clock.csv": as_csv(retimed(DATED, datetime.time)),
    "milliseconds.json": json.dumps(retimed(DAY, lambda time: time * 1000)),
    "lines.jsonl": "\n".join(map(json.dumps, DAY)),
    "pandas.json": json.dumps({key: dict(enumerate(one[key] for one in DAY)) for key in DAY[0]}),
    "dated.parquet": as_parquet(DATED),
    "unnamed.gz": gzip.compress(as_parquet(DAY)),
    "opensky.csv": as_csv(opensky(DAY)),
    "opensky.json": json.dumps(opensky(DAY)),
    "opensky.parquet": as_parquet(opensky(DAY)),
    "no-speed.csv": as_csv(DAY).replace("groundspeed", "other"),
    "no-icao24.csv": as_csv(DAY).replace("icao24", "other"),
}


@pytest.fixture
def read(written):
    return lambda reports, reading: import_scenario(
        written("day.csv", as_csv(reports)), reading=reading
    )


@pytest.mark.parametrize("name", SAVED)
def test_every_format_gives_the_same_flights(written, name):
    first, second = import_scenario(written(name, SAVED[name]), reading="direct").flights
    assert (first.callsign, first.entry_time_s, first.flight_level) == ("SWR1", 0, 350)
    assert (second.callsign, second.entry_time_s, second.flight_level) == ("DLH2", 40, 370)
    assert first.speed_kt == pytest.approx(450, abs=1.5 if "speed" in name else 0)
    assert [leg.to for leg in second.route] == [(47, 8), (DAY[-1]["latitude"], 8)]


def test_dirt_is_cleaned_and_counted(read):
    dirty = track()
    dirty[3]["latitude"] = dirty[4]["latitude"] = 0
    dirty[8]["altitude"] = 36000
    dirty[11]["altitude"] = 126_700
    dirty[14]["callsign"] = None
    dirty[29]["altitude"] = 2000
    for frozen in dirty[18:23]:
        frozen.update(latitude=dirty[17]["latitude"], longitude=dirty[17]["longitude"])
    dirty += [dirty[25], dirty[0] | {"timestamp": NOON + 5, "latitude": None}]
    dirty += [dirty[0] | {"timestamp": NOON - 60, "altitude": 1400, "onground": True}]
    cleaned, clean = read(dirty, "recorded"), read(track(), "recorded")
    reports, expected = (np.array(one.recordings[0].reports) for one in (cleaned, clean))
    assert reports == pytest.approx(expected, abs=0.001)
    assert [note.split()[:3] for note in cleaned.notes] == [
        ["dropped", "1", "report"],
        ["dropped", "1", "report"],
        ["dropped", "1", "report"],
        ["sorted", "1", "report"],
        ["gave", "1", "report"],
        ["removed", "5", "frozen"],
        ["removed", "5", "spikes"],
    ]
    assert clean.notes == ()
    random.Random(0).shuffle(dirty)
    assert read(dirty, "recorded") == cleaned


def test_a_spike_at_either_end_does_not_steer_the_direct_flight(read):
    dirty = track()
    dirty[0]["longitude"] = dirty[-1]["longitude"] = -70
    (flight,) = read(dirty, "direct").flights
    assert [leg.to for leg in flight.route] == [
        (one["latitude"], one["longitude"]) for one in (dirty[1], dirty[-2])
    ]


def test_an_emergency_descent_across_the_antimeridian_is_no_spike(read):
    altitudes = [max(10000, min(35000, 42000 - 1400 * step)) for step in range(30)]
    scenario = read(track(start=(10, 179.8), altitudes=altitudes), "recorded")
    assert [report[3] for report in scenario.recordings[0].reports] == altitudes
    assert scenario.notes == ()


def test_a_gap_over_ten_minutes_starts_another_flight(read):
    def callsigns(gap_s):
        again = track(start=(46, 9), entry=290 + gap_s)
        return [one.callsign for one in read(track() + again, "direct").flights]

    assert (callsigns(600), callsigns(601)) == (["SWR1"], ["SWR1", "SWR1-2"])


def test_the_tolerance_is_for_recordings_only(read):
    def losses(altitude_ft, reading, **overrides):
        other = track("DLH2", (46, 7.8), (270,) * 30, [altitude_ft] * 30)
        scenario = read(track() + other, reading).with_overrides(overrides)
        return run(scenario, "none").summary["losses_of_separation"]

    assert losses(35975, "recorded") == losses(35975, "planned") == 0
    assert losses(35975, "recorded", altitude_tolerance_ft=0) == losses(35775, "recorded") == 1
    assert losses(36000, "direct", separation_ft=1100) == 1


@pytest.mark.parametrize("start", [(46, 7), (-60, 179)])
def test_planned_keeps_the_turn_and_the_climb(read, start):
    noise = np.random.default_rng(0).choice([-25, 0, 25], 120)
    altitudes = np.clip(33000 + 200 * (np.arange(120) - 70), 33000, 37000)
    reports = track("A1", start, [90] * 40 + [20] * 80, (altitudes + noise).tolist())
    scenario = read(reports, "planned")
    (flight,) = scenario.flights
    assert [flight.flight_level, *filter(None, (leg.flight_level for leg in flight.route))] == [
        330,
        370,
    ]
    assert len(flight.route) <= 7
    world = build_world(scenario)
    planned = world.flights[0].planned
    x_nm, y_nm, altitude_ft = planned.positions(np.arange(0, 1190, 10.0))
    lat, lon = np.array([(one["latitude"], one["longitude"]) for one in reports[:-1]]).T
    assert GEOD.inv(*world.surface.to_lat_lon(x_nm, y_nm)[::-1], lon, lat)[2].max() < 2 * 1852
    # Cutting the corner puts it 10 s ahead, which is 200 ft of the climb.
    assert altitude_ft == pytest.approx(altitudes[:-1], abs=250)
    assert planned.end_s == pytest.approx(1190, abs=15)


def test_planned_flies_round_a_holding_pattern(read):
    lap = [0] * 12 + list(range(0, 180, 10)) + [180] * 12 + list(range(180, 360, 10))
    (flight,) = build_world(read(track(courses=[*lap, 0]), "planned")).flights
    assert flight.planned.end_s == pytest.approx(600, rel=0.1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.csv", as_csv(DAY).replace("latitude", "latitud"), 'is "latitud" meant to be it?'),
        ("a.csv", as_csv(DAY).replace(",46,", ",96,"), "line 2, column latitude: 96 is beyond"),
        ("a.csv", as_csv(DAY).replace(str(NOON), "1.5331E+12"), "has lost its last digits"),
        ("a.csv", as_csv(DAY).replace("altitude", "baroaltitude"), "call the column altitude"),
        ("a.csv", as_csv(DAY[:1]), "left out 1 flight with a single report"),
        ("a.json", json.dumps(DAY)[:-30], "not valid JSON"),
        ("a.csv", as_csv(THROUGH_MIDNIGHT), "or on the day after"),
        ("a.json", "[]", "has no airborne report"),
        ("a.parquet", as_parquet(DAY)[:-30], "damaged or cut short"),
    ],
    ids=range(9),
)
def test_faults_are_named(written, name, content, message):
    with pytest.raises(InputError) as caught:
        import_scenario(written(name, content), reading="direct")
    assert message in str(caught.value)


def test_tracks_need_a_reading_and_parquet_its_extra(written, monkeypatch):
    with pytest.raises(InputError, match="--as recorded or --as direct or --as planned"):
        load_scenario(written("day.csv", as_csv(DAY)))
    path = written("day.parquet", as_parquet(DAY))
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match=r"atcsim\[parquet\]"):
        import_scenario(path, reading="direct")


@pytest.mark.slow
def test_the_recorded_swiss_day_is_separated_but_for_altimeter_noise(swiss_day):
    recorded = import_scenario(swiss_day, reading="recorded")
    recorded = recorded.with_overrides({"replan_interval_s": 1e6})
    result = run(recorded.with_overrides({"altitude_tolerance_ft": 0}), "none")
    assert result.summary["flights"] == 1244
    # The data's 141 pairs are counted at the reports, and more lose separation between them.
    assert result.summary["losses_of_separation"] >= 141
    assert run(recorded, "none").summary["losses_of_separation"] == 0
