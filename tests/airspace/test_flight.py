import math

import numpy as np
import pytest

from airspace.trajectory import Piece
from controllers import ClearanceError, DirectTo, FlyArc, Resume, SetHeading, SetLevel, SetSpeed
from scenarios import InputError
from scenarios.world import build_world
from tests.builders import filed, random_flights, scenario

IDEAL = {"dynamics": "ideal"}
EAST = ((0, 0), (200, 0))


def radius_nm(speed_kt, bank_deg=25):
    return (speed_kt * 1852 / 3600) ** 2 / (9.80665 * math.tan(math.radians(bank_deg))) / 1852


def end_of(flight):
    return flight.trajectory.state_at(flight.trajectory.end_s)


def assert_flyable(flight):
    """No jump in position, heading, speed or altitude, and no limit exceeded."""
    pieces = [Piece(*row) for row in flight.trajectory.rows.tolist()]
    for piece, following in zip(pieces, [*pieces[1:], None], strict=True):
        duration_s = piece.end_s - piece.start_s
        final_kt = piece.airspeed_kt + piece.airspeed_rate * duration_s
        assert duration_s > 0
        assert flight.plan.min_speed_kt - 1e-6 <= final_kt <= flight.plan.max_speed_kt + 1e-6
        assert abs(piece.curvature) * piece.scale * radius_nm(final_kt) <= 1.001
        assert abs(piece.climb) <= 25
        assert abs(piece.airspeed_rate) <= 0.5
        if following:
            end = piece.segment.end
            assert following.start_s == piece.end_s
            assert math.dist(end.point, (following.x_nm, following.y_nm)) < 1e-6
            assert abs(math.remainder(end.direction - following.direction, math.tau)) < 0.002
            assert following.airspeed_kt == pytest.approx(final_kt)
            assert following.altitude_ft == pytest.approx(
                piece.altitude_ft + piece.climb * duration_s
            )
    assert math.dist(end_of(flight)[:2], flight.plan.route[-1].point) < 1e-6


def test_rf_leg_is_the_circle_that_bulges_left():
    trajectory = filed((0, 0), {"to": (100, 0), "arc_deg": 30}).trajectory
    x, y, _ = trajectory.positions(np.linspace(0, trajectory.end_s, 50))
    assert np.hypot(x - 50, y + 50 * math.sqrt(3)) == pytest.approx(100)
    assert trajectory.end_s == pytest.approx(100 * math.pi / 3 / 450 * 3600)


def test_corner_is_cut_by_the_tangent_circle_at_the_bank_limit():
    flight = filed((0, 0), (100, 0), (100, 100), max_speed_kt=450)
    assert flight.trajectory.distance_nm() == pytest.approx(
        200 - radius_nm(450) * (2 - math.pi / 2)
    )
    assert filed((0, 0), (100, 0), (100, 100), settings=IDEAL).trajectory.distance_nm() == 200


def test_rf_leg_too_tight_is_refused_unless_dynamics_are_ideal():
    route = ((0, 0), {"to": (10, 0), "arc_deg": 90})
    with pytest.raises(InputError, match=r"too tight: its radius is 5\.00 NM.*needs 6\.33 NM"):
        filed(*route)
    assert filed(*route, settings=IDEAL).trajectory.distance_nm() == pytest.approx(5 * math.pi)


def test_rf_leg_lowers_the_top_speed():
    flight = filed((0, 0), {"to": (13, 0), "arc_deg": 90})
    assert radius_nm(flight.plan.max_speed_kt) == pytest.approx(6.5)


def test_planned_climb_begins_with_its_leg():
    trajectory = filed((0, 0), (45, 0), {"to": (200, 0), "flight_level": 380}).trajectory
    assert trajectory.positions([360, 420, 480, 900])[2] == pytest.approx(
        [35000, 36500, 38000, 38000]
    )


def test_speed_changes_after_the_delay_at_a_finite_rate():
    trajectory = filed(*EAST).cleared(SetSpeed("A", 420), 100).trajectory
    assert [trajectory.state_at(t).speed_kt for t in (110, 140, 170)] == pytest.approx(
        [450, 435, 420]
    )
    assert trajectory.state_at(300).x_nm == pytest.approx((450 * 110 + 435 * 60 + 420 * 130) / 3600)


def test_level_changes_after_the_delay_at_the_climb_rate():
    trajectory = filed(*EAST).cleared(SetLevel("A", 330), 100).trajectory
    assert trajectory.positions([110, 150, 190, 999])[2].tolist() == [35000, 34000, 33000, 33000]


def test_ideal_clearances_are_met_at_once():
    flight = filed(*EAST, settings=IDEAL)
    for clearance in (SetLevel("A", 370), SetSpeed("A", 420), SetHeading("A", 45)):
        flight = flight.cleared(clearance, 100)
    assert flight.trajectory.state_at(100)[2:5] == pytest.approx((37000, 45, 420))
    assert flight.trajectory.state_at(99.9)[2:5] == pytest.approx((35000, 90, 450))


def test_clearance_before_entry_sets_how_the_flight_appears():
    flight = (
        filed(*EAST, entry=500).cleared(SetLevel("A", 390), 499).cleared(SetSpeed("A", 410), 499)
    )
    assert flight.trajectory.state_at(500) == pytest.approx((0, 0, 39000, 90, 410, 0))


def test_heading_is_held_and_then_the_route_is_rejoined_past_missed_fixes():
    flight = filed((0, 0), (20, 0), (100, 0), (200, 0), settings=IDEAL)
    trajectory = flight.cleared(SetHeading("A", 60, hold_s=400), 0).trajectory
    turn = (50 * math.cos(math.pi / 6), 25)
    assert trajectory.state_at(400)[:2] == pytest.approx(turn)
    assert trajectory.distance_nm() == pytest.approx(50 + math.dist(turn, (100, 0)) + 100)


def test_direct_to_cuts_out_fixes():
    flight = filed((0, 0), (100, 0), (100, 100), settings=IDEAL).cleared(DirectTo("A", "EXIT"), 200)
    assert flight.trajectory.distance_nm() == pytest.approx(25 + 125)


def test_direct_to_the_fix_that_it_is_flying_straight_to_changes_nothing():
    flight = filed((0, 0), (100, 0), {"to": (100, 100), "arc_deg": 30})
    assert flight.cleared(DirectTo("A"), 200) is flight
    assert flight.cleared(DirectTo("A"), 1000) is not flight
    turned = flight.cleared(SetHeading("A", 90), 200)
    assert turned.cleared(DirectTo("A"), 260) is not turned


def test_realistic_arc_joins_the_circle_that_was_cleared():
    trajectory = filed((0, 0), (101.25, 0)).cleared(FlyArc("A", -30), 0).trajectory
    x, y, _ = trajectory.positions(np.linspace(200, trajectory.end_s, 20))
    assert np.hypot(x - 51.25, y - 50 * math.sqrt(3)) == pytest.approx(100)


def test_resume_restores_only_what_it_names():
    flight = filed((0, 0), (100, 0), {"to": (200, 0), "flight_level": 370})
    for clearance in (SetLevel("A", 330), SetSpeed("A", 420), SetHeading("A", 70, hold_s=3000)):
        flight = flight.cleared(clearance, 0)
    assert end_of(flight.cleared(Resume("A", speed=False), 200))[2:5] == pytest.approx(
        (37000, 90, 420)
    )
    assert end_of(flight.cleared(Resume("A", level=False), 200))[2:5] == pytest.approx(
        (33000, 90, 450)
    )


@pytest.mark.parametrize(
    ("clearance", "message"),
    [
        (SetSpeed("A", 600), "outside its envelope of 405 to 472.5 kt"),
        (SetSpeed("A", math.nan), "finite number"),
        (SetLevel("A", 355), "FL355 is not among the levels"),
        (SetLevel("A", "high"), "finite number"),
        (SetHeading("A", 10, hold_s=0), "hold_s"),
        (DirectTo("A", "NOWHERE"), "not on its remaining route: EXIT"),
        (FlyArc("A", 90), "tighter than"),
    ],
)
def test_impossible_clearances_are_refused(clearance, message):
    with pytest.raises(ClearanceError, match=message):
        filed(*EAST).cleared(clearance, 1550)


def random_clearance(rng, flight):
    kinds = [
        SetSpeed("A", rng.uniform(flight.plan.min_speed_kt, flight.plan.max_speed_kt)),
        SetLevel("A", rng.choice(flight.plan.levels)),
        SetHeading("A", rng.uniform(0, 360), hold_s=rng.uniform(1, 300)),
        FlyArc("A", rng.uniform(-100, 100)),
        DirectTo("A", rng.choice([None, "EXIT"])),
        Resume("A"),
    ]
    return kinds[rng.integers(len(kinds))]


@pytest.mark.parametrize("coordinates", ["planar", "geographic"])
def test_any_clearances_leave_a_flyable_path_to_the_exit(coordinates):
    rng = np.random.default_rng(7)
    specs = random_flights(rng, 150)
    if coordinates == "geographic":
        for spec in specs:
            start, *legs = spec["route"]
            shift = rng.uniform([30, -20], [60, 40])
            spec["route"] = [(np.divide(start, 30) + shift).tolist()]
            spec["route"] += [
                leg | {"to": (np.divide(leg["to"], 30) + shift).tolist()} for leg in legs
            ]
    given = 0
    for flight in build_world(scenario(*specs, coordinates=coordinates)).flights:
        assert_flyable(flight)
        time_s = flight.trajectory.start_s - 30
        for _ in range(8):
            time_s += rng.uniform(0, 120)
            try:
                cleared = flight.cleared(random_clearance(rng, flight), time_s)
            except ClearanceError:
                continue
            if time_s >= flight.trajectory.start_s:
                past_s = np.linspace(flight.trajectory.start_s, time_s + 10, 5)
                assert np.allclose(
                    cleared.trajectory.positions(past_s), flight.trajectory.positions(past_s)
                )
            given += cleared is not flight
            flight = cleared
        assert_flyable(flight)
    assert given > 600
