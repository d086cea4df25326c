import csv
import math

import numpy as np
import pyproj
import pytest
from pydantic import ValidationError

from controllers import SetHeading, SetSpeed
from scenarios import InputError
from scenarios.world import build_world
from simulator import Simulation, run, solve
from tests.builders import box, flight, random_flights, scenario

AT_ORIGIN = [{"at": (0, 0), "minutes_in_trail": 2}]
Y_AXIS = [{"across": ((0, -50), (0, 50)), "minutes_in_trail": 2}]


def eastbound(callsign, west_nm, y_nm=0, **more):
    return flight(callsign, (-west_nm, y_nm), (100, y_nm), **more)


def crossings(*flights, **settings):
    return run(scenario(*flights, **settings), "none").crossings


def times(*flights, **settings):
    return [row.time_s for row in crossings(*flights, **settings)]


@pytest.mark.parametrize("metering", [AT_ORIGIN, Y_AXIS])
def test_exactly_the_gap_is_enough_and_levels_do_not_matter(metering):
    flights = eastbound("A", 45), eastbound("B", 60), eastbound("C", 74.99, level=390)
    rows = crossings(*flights, metering=metering)
    assert [row.time_s for row in rows] == pytest.approx([360, 480, 599.92])
    assert [(row.leader, row.violation) for row in rows] == [
        (None, False),
        ("A", False),
        ("B", True),
    ]


@pytest.mark.parametrize(
    ("downstream", "required_s"), [({}, 200), ({"downstream_speed_kt": 600}, 120)]
)
def test_miles_become_time_at_the_speed_of_the_leader_or_of_the_stream(downstream, required_s):
    metering = [{"at": (0, 0), "miles_in_trail": 20, **downstream}]
    _, second = crossings(
        eastbound("A", 36, speed=360), eastbound("B", 65, level=360), metering=metering
    )
    assert (second.gap_s, second.required_gap_s) == pytest.approx((160, required_s))
    assert second.violation == (required_s > 160)


def test_a_fix_counts_only_the_flights_routed_via_it():
    flights = eastbound("VIA", 45, 0.9), eastbound("PAST", 45, 1.1, level=360)
    assert [row.callsign for row in crossings(*flights, metering=AT_ORIGIN)] == ["VIA"]


def test_a_cut_corner_crosses_its_fix_in_the_middle_of_the_turn():
    result = run(scenario(flight("A", (-60, 0), (0, 0), (0, 60)), metering=AT_ORIGIN), "none")
    (row,) = result.crossings
    assert row.time_s == pytest.approx(result.flights[0].exit_time_s / 2)
    assert row.x_nm == pytest.approx(-row.y_nm)
    assert row.y_nm > 1


def test_a_vector_does_not_escape_a_fix():
    simulation = Simulation(scenario(eastbound("A", 45), metering=AT_ORIGIN), "none")
    simulation.issue(SetHeading("A", 60, 600))
    result = simulation.run()
    (row,) = result.crossings
    sampled_s = np.arange(0, 900, 0.01)
    x_nm, y_nm, _ = result.trajectories["A"].positions(sampled_s)
    assert row.time_s == pytest.approx(sampled_s[np.hypot(x_nm, y_nm).argmin()], abs=0.02)
    assert math.hypot(row.x_nm, row.y_nm) > 15


def test_a_route_that_comes_back_crosses_twice_and_is_not_in_trail_of_itself():
    there_and_back = flight("A", (-45, 0), (0, 0), (4.5, 0), (0, 0), (-45, 0))
    rows = crossings(there_and_back, metering=AT_ORIGIN, dynamics="ideal")
    assert [row.time_s for row in rows] == pytest.approx([360, 432])
    assert not any(row.violation for row in rows)


def test_a_line_counts_both_directions_and_routes_that_end_on_it_but_not_those_beside_it():
    flights = (
        flight("ENDS", (-45, 0), (0, 0)),
        flight("WEST", (90, 20), (-90, 20)),
        eastbound("BESIDE", 45, 51),
    )
    assert times(*flights, metering=Y_AXIS) == pytest.approx([360, 720])


@pytest.mark.parametrize("seed", range(5))
def test_line_crossings_of_arcs_and_accelerations_match_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    near, far = complex(*rng.uniform(-40, -20, 2)), complex(*rng.uniform(20, 40, 2))
    line = [{"across": ((near.real, near.imag), (far.real, far.imag)), "minutes_in_trail": 1}]
    world = build_world(scenario(*random_flights(rng, 9), metering=line))
    count = 0
    for filed in world.flights:
        slowed = filed.cleared(SetSpeed("", filed.plan.min_speed_kt), filed.planned.start_s + 20)
        flown = slowed.trajectory
        sampled_s = np.arange(flown.start_s, flown.end_s, 0.02)
        x_nm, y_nm, _ = flown.positions(sampled_s)
        place = (x_nm + 1j * y_nm - near) / (far - near)
        crossed = (np.diff(np.sign(place.imag)) != 0) & (np.abs(place.real[1:] - 0.5) < 0.5)
        expected_s = []
        for time_s in sampled_s[1:][crossed]:
            if not expected_s or time_s > expected_s[-1] + 60:
                expected_s.append(time_s)
        found = world.meters[0].crossings(filed.plan.callsign, flown)
        assert [one.time_s for one in found] == pytest.approx(expected_s, abs=0.03)
        count += len(found)
    assert count >= 3


def test_a_geographic_line_follows_its_parallel():
    line = [{"across": ((50, -10), (50, 20)), "minutes_in_trail": 2}]
    found_s = times(flight("A", (48, 5), (53, 5)), metering=line, coordinates="geographic")
    metres = pyproj.Geod(ellps="WGS84").inv(5, 48, 5, 50)[2]
    assert found_s == pytest.approx([metres / 1852 / 450 * 3600], abs=0.2)


def test_a_handoff_counts_one_direction_at_the_boundary():
    rows = crossings(
        eastbound("EAST", 45),
        flight("WEST", (50, 20), (-50, 20)),
        sectors=[box("W", -100, 9), box("E", 9, 100)],
        metering=[{"handoff": ("W", "E"), "minutes_in_trail": 2}],
    )
    assert [(row.restriction, row.callsign) for row in rows] == [("W to E", "EAST")]
    assert rows[0].time_s == pytest.approx(432)


def test_delay_is_against_the_filed_time_and_an_early_flight_makes_up_for_none():
    flights = eastbound("LATE", 90), eastbound("EARLY", 45)
    simulation = Simulation(scenario(*flights, metering=AT_ORIGIN, dynamics="ideal"), "none")
    simulation.issue(SetSpeed("LATE", 405))
    simulation.issue(SetSpeed("EARLY", 470))
    result = simulation.run()
    assert [row.delay_s for row in result.crossings] == pytest.approx([45 / 470 * 3600 - 360, 80])
    assert result.summary["metering_delay_s"] == pytest.approx(80)


def test_a_picture_has_the_last_crossing_even_of_a_flight_that_has_left():
    flights = flight("GONE", (-45, 0), (0, 0)), eastbound("NEXT", 90)
    simulation = Simulation(scenario(*flights, metering=AT_ORIGIN, dynamics="ideal"), "none")
    assert simulation.picture().restrictions[0].last_crossing is None
    simulation.advance(400)
    picture = simulation.picture()
    (restriction,) = picture.restrictions
    assert "GONE" not in picture
    assert restriction.last_crossing[:2] == ("GONE", pytest.approx(360))
    assert restriction.required_gap_s(restriction.last_crossing) == 120
    assert [one[:2] for one in picture.crossings(restriction)] == [("NEXT", pytest.approx(720))]
    slower = picture["NEXT"].predict(SetSpeed("NEXT", 420))
    assert restriction.crossing(picture["NEXT"], slower).time_s == pytest.approx(
        400 + 40 / 420 * 3600
    )


@pytest.mark.parametrize("coordination", [True, False])
def test_sectors_that_feed_one_restriction_see_each_others_traffic(coordination):
    fed_from_afar = scenario(
        flight("A", (-400, 0), (0, 0)),
        flight("B", (400, 0), (0, 0)),
        sectors=[box("W", -500, 0), box("E", 0, 500)],
        metering=AT_ORIGIN,
        coordination=coordination,
    )
    assert ("B" in Simulation(fed_from_afar, "none").picture("W")) == coordination


def test_a_plan_that_breaks_a_restriction_is_not_feasible_and_its_crossings_are_saved(tmp_path):
    solution = solve(scenario(eastbound("=A", 45), eastbound("B", 55), metering=AT_ORIGIN), "none")
    assert (solution.status, solution.metering_violations) == ("partial", 1)
    solution.save(tmp_path)
    with (tmp_path / "crossings.csv").open(encoding="utf-8-sig") as table:
        rows = list(csv.DictReader(table))
    assert (rows[1]["leader"], float(rows[1]["gap_s"])) == ("'=A", pytest.approx(80))
    assert (tmp_path / "crossings.png").read_bytes().startswith(b"\x89PNG")


def test_a_restriction_that_nobody_crosses_is_pointed_out():
    result = run(scenario(eastbound("A", 45, 30), metering=AT_ORIGIN), "none")
    assert any(
        "no flight crosses the restriction (0, 0)" in note for note in result.summary["notes"]
    )


@pytest.mark.parametrize(
    ("restriction", "message"),
    [
        ({"minutes_in_trail": 2}, "exactly one of at"),
        ({"at": (0, 0)}, "exactly one of minutes"),
        ({"at": (0, 0), "minutes_in_trail": 0}, "greater than 0"),
        ({"at": (0, 0), "minutes_in_trail": True}, "number"),
        ({"at": (0, 0), "minutes_in_trail": 2, "downstream_speed_kt": 300}, "goes with miles"),
        ({"at": "NOWHERE", "minutes_in_trail": 2}, "no fix NOWHERE"),
        ({"handoff": ("W", "E"), "minutes_in_trail": 2}, "no sector W"),
        ({"across": ((1, 1), (1, 1)), "miles_in_trail": 2}, "no length"),
    ],
)
def test_a_bad_restriction_is_refused_with_its_cause(restriction, message):
    with pytest.raises((InputError, ValidationError), match=message):
        build_world(scenario(eastbound("A", 45), metering=[restriction]))
