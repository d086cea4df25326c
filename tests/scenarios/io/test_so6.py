import random
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pyproj
import pytest

from scenarios import InputError, import_scenario, load_scenario, save_scenario
from scenarios.world import build_world
from simulator import run

GEOD = pyproj.Geod(ellps="WGS84")
LATE = datetime(2019, 3, 31, 23, 0, tzinfo=UTC).timestamp()
READINGS = ["recorded", "direct", "planned"]


def corners(*times_and_levels, start=(45, -3), course=60):
    """Points of (time, lat, lon, level) along a geodesic, at 450 kt."""
    points = []
    for time_s, level in times_and_levels:
        lon, lat, _ = GEOD.fwd(start[1], start[0], course, time_s * 450 * 1852 / 3600)
        points.append((time_s, lat, lon, level))
    return points


def so6(points, callsign="ALB1", flight_id=1, kind="A320"):
    lines = []
    for begin, end in pairwise(points):
        times = [datetime.fromtimestamp(LATE + one[0], UTC) for one in (begin, end)]
        places = [f"{60 * angle:.6f}" for one in (begin, end) for angle in one[1:3]]
        fields = ["A_B", "ZZZZ", "ZZZZ", kind, *(f"{time:%H%M%S}" for time in times), begin[3]]
        fields += [end[3], 2, callsign, *(f"{time:%y%m%d}" for time in times), *places, flight_id]
        lines.append(" ".join(map(str, [*fields, 0, 0, 0])) + "\n")
    return "".join(lines)


# It passes midnight and the end of a month, and its cruise is one segment of an hour.
PROFILE = corners((0, 50), (1200, 350), (4800, 350), (6000, 150))
DAY = so6(PROFILE) + so6(corners((600, 300), (1800, 300), course=170), "BUZ2", 2, "B738")


@pytest.fixture
def read(written):
    def scenario(text, reading="recorded", **options):
        return import_scenario(written("day.so6", text), reading=reading, **options)

    return scenario


def spans(scenario):
    flights = build_world(scenario).flights
    return [(one.planned.start_s, one.planned.end_s) for one in flights]


@pytest.mark.parametrize("reading", READINGS)
def test_each_reading_keeps_the_types_and_the_times(read, tmp_path, reading):
    scenario = read(DAY, reading)
    flights = scenario.flights or scenario.recordings
    assert [(one.callsign, one.type) for one in flights] == [("ALB1", "A320"), ("BUZ2", "B738")]
    assert np.array(spans(scenario)) == pytest.approx(np.array([(0, 6000), (600, 1800)]), abs=1)
    assert "2019-03-31 23:00:00" in scenario.description
    save_scenario(scenario, tmp_path / "saved.toml")
    assert load_scenario(tmp_path / "saved.toml") == scenario


def test_direct_takes_the_level_at_which_most_time_is_spent(read):
    assert read(DAY, "direct").flights[0].flight_level == 350


def test_a_long_segment_is_replayed_along_its_geodesic(read):
    world = build_world(read(DAY))
    x_nm, y_nm, _ = world.flights[0].planned.positions(np.array([3030.0]))
    ((_, lat, lon, _),) = corners((3030, 350))
    assert GEOD.inv(*world.surface.to_lat_lon(x_nm, y_nm)[::-1], [lon], [lat])[2][0] < 20


@pytest.mark.parametrize("reading", READINGS)
def test_above_a_level_begins_and_ends_where_it_is_crossed(read, reading):
    # FL320 is nine tenths of the way up and three twentieths of the way down.
    scenario = read(DAY, reading, above_fl=320)
    assert spans(scenario) == [pytest.approx((0, 4980 - 1080), abs=1)]
    assert "23:18:00" in scenario.description
    assert "kept what is at or above FL320, which leaves out 1 flight" in scenario.notes


def test_the_order_of_lines_and_copies_of_them_make_no_difference(read, written):
    lines = DAY.splitlines(keepends=True) * 2
    random.Random(0).shuffle(lines)
    assert read("".join(lines)) == read(DAY)
    assert import_scenario(written("day", DAY), reading="recorded") == read(DAY)


def spiked(index, value):
    points = corners((0, 350), (1000, 350), (1010, 350), (1020, 350), (3000, 350))
    points[2] = (*points[2][:index], value, *points[2][index + 1 :])
    return points


def parked(hours):
    """A descent, and much later a cruise from close by under the same key."""
    later = corners((0, 350), (1000, 350), start=(46, 0))
    return corners((0, 350), (1000, 280)) + [(t + 3600 * hours, *rest) for t, *rest in later]


CRUISE = corners((0, 350), (1500, 350), (3000, 350))
DIRT = {
    "wild level": (so6(spiked(3, 1200)), [(0, 3000)], "removed 1 spike"),
    "level below ground": (so6(spiked(3, -30)), [(0, 3000)], "removed 1 spike"),
    "false level": (so6(spiked(3, 80)), [(0, 3000)], "removed 1 spike"),
    "false position": (so6(spiked(2, 9)), [(0, 3000)], "removed 1 spike"),
    "joined days": (so6(parked(20)), [(0, 1000), (72_000, 73_000)], "cut out 1 segment"),
    "backwards": (so6([(9000, 50, 9, 350), *CRUISE]), [(0, 3000)], "1 segment running backwards"),
    "twice, backwards between": (
        so6(CRUISE + corners((500, 350), (2000, 350))),
        [(0, 3000)],
        "cut back 1 track",
    ),
    "twice under two keys": (so6(CRUISE) + so6(CRUISE[1:], flight_id=2), [(0, 3000)], "cut back 1"),
    "a leap to another track": (
        so6(CRUISE + corners((3010, 350), (5000, 350), start=(30, 0))),
        [(0, 3000), (3010, 5000)],
        "cut tracks at 1 jump",
    ),
}


@pytest.mark.parametrize("kind", DIRT)
def test_dirt_is_cleaned_and_counted(read, kind):
    text, expected, note = DIRT[kind]
    scenario = read(text, "planned")
    assert np.array(spans(scenario)) == pytest.approx(np.array(expected), abs=1)
    assert [one.speed_kt for one in scenario.flights] == pytest.approx([450] * len(expected), abs=1)
    assert {one.flight_level for one in scenario.flights} == {350}
    assert note in " ".join(scenario.notes)


def dirty(rng):
    points, time_s = [], 0
    for _ in range(rng.randint(2, 12)):
        time_s += rng.choice([0, 10, 10, 60, 400, 400, 1500, 20_000, -900])
        ((_, lat, lon, level),) = corners((min(time_s, 9000), 350))
        level = rng.choice([level] * 6 + [-40, 0, 120, 245, 340, 1200])
        points.append((time_s, lat + rng.choice([0] * 8 + [0.05, 6]), lon, level))
    return points


def test_whatever_the_dirt_what_is_left_can_be_flown(read):
    rng = random.Random(0)
    text = "".join(so6(dirty(rng), f"A{number}", number) for number in range(1, 600))
    recordings = read(text, above_fl=245).recordings
    assert len(recordings) > 300
    ends_s = {}
    for one in recordings:
        time_s, lat, lon, altitude_ft = np.array(one.reports).T
        steps_s, steps_nm = np.diff(time_s), np.array(GEOD.line_lengths(lon, lat)) / 1852
        assert (steps_nm <= 0.6 + steps_s * 1005 / 3600).all()
        assert (steps_nm >= steps_s * 100 / 3600)[steps_s >= 60].all()
        assert (np.abs(np.diff(altitude_ft)) <= 301 + steps_s * 100).all()
        assert 24_500 <= altitude_ft.min() <= altitude_ft.max() <= 60_000
        flight = one.callsign.partition("-")[0]
        assert time_s[0] > ends_s.get(flight, -1)
        ends_s[flight] = time_s[-1]
    assert len(build_world(read(text, "planned")).flights) > 300


def test_two_flights_on_one_route_stay_two(read):
    both = read(so6(CRUISE) + so6(CRUISE, "BUZ2", 2))
    assert run(both, "none").summary["losses_of_separation"] == 1


def test_a_stale_level_that_catches_up_is_no_zoom(read):
    points = corners((0, 330), (900, 330), (910, 340), (1500, 340))
    (flight,) = read(so6(points), "planned").flights
    assert [leg.flight_level for leg in flight.route if leg.flight_level] == [340]
    assert max(leg.climb_rate_fpm or 0 for leg in flight.route) < 1000


def test_cruise_between_the_levels_is_pointed_out(read):
    scenario = read(so6(corners((0, 345), (7200, 346))))
    assert "the altitudes may be geometric" in scenario.notes[0]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (DAY.replace(" 0 0 0\n", " 0 0\n", 1), "line 1: has 19 fields, but SO6 has 20"),
        (DAY.replace("232000", "236100"), 'line 1, time: "236100" is not a time written HHMMSS'),
        (DAY.replace("190401", "191301"), 'line 2, date: "191301" is not a date written YYMMDD'),
        (DAY.replace("2700.000000", "5401"), 'line 1, lat: "5401" is not within ±5,400'),
        (DAY.replace(" 50 ", " nan "), 'line 1, fl: "nan"'),
    ],
    ids=range(5),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(InputError) as caught:
        read(text)
    assert message in str(caught.value)


def test_the_command_takes_a_level_for_tracks_only(atcsim, written):
    options = ("--above-fl", 320, "--out", "out.toml")
    status, said = atcsim("import", written("day.so6", DAY), "--as", "planned", *options)
    assert (status, load_scenario("out.toml").flights[0].flight_level) == (0, 320)
    status, said = atcsim("import", "out.toml", "--above-fl", 320, "--out", "other.toml")
    assert status == 2
    assert "--above-fl does not apply" in " ".join(said.split())
    with pytest.raises(InputError, match="kept what is at or above FL500"):
        import_scenario("day.so6", reading="direct", above_fl=500)


def test_the_command_refuses_traffic_that_no_one_map_holds(atcsim, written):
    far = so6(corners((0, 350), (600, 350), start=(-45, 177)), "FAR3", 3)
    status, said = atcsim(
        "import", written("day.so6", DAY + far), "--as", "direct", "--out", "a.toml"
    )
    assert status == 2
    assert "too far for one map" in " ".join(said.split())


@pytest.mark.slow
def test_the_european_day_keeps_its_hours_and_can_be_flown(recording):
    day = import_scenario(recording("european-day"), reading="planned", above_fl=245)
    hours = 0.0
    for flight in day.flights:
        lat, lon = np.array([leg.to for leg in flight.route]).T
        speed_kt = flight.speed_kt
        for leg, metres in zip(flight.route[1:], GEOD.line_lengths(lon, lat), strict=True):
            speed_kt = leg.speed_kt or speed_kt
            hours += metres / 1852 / speed_kt
            assert 100 < speed_kt < 800
            assert 245 <= (leg.flight_level or 245) <= 600
            assert (leg.climb_rate_fpm or 0) < 7000
    assert hours == pytest.approx(11_495, rel=0.03)
    assert all(flight.type for flight in day.flights)
