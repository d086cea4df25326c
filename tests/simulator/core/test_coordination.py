import pytest

from controllers import Controller, Plan, Resume, SetLevel
from scenarios import load_scenario
from simulator import Simulation, run
from tests.builders import box, events, flight, scenario

HALVES = [box("W", -100, 0), box("E", 0, 100)]
HEAD_ON = flight("A", (-100, 0), (100, 0)), flight("B", (100, 0), (-100, 0))


class ClimbOwn(Controller):
    def pick(self, conflict):
        return conflict.first

    def plan(self, picture):
        plan = Plan()
        for aircraft in map(self.pick, picture.conflicts()):
            climb = SetLevel(aircraft.callsign, aircraft.flight_level + 10)
            if picture.is_clear(plan, climb):
                plan.add(climb)
        return plan


class ClimbTheirs(ClimbOwn):
    def pick(self, conflict):
        return conflict.second if conflict.second.movable else conflict.first


def moves(result):
    return [(event.sector, event.callsign, event.detail) for event in events(result, "clearance")]


@pytest.mark.parametrize(
    ("controller", "coordination", "losses"),
    [
        ("cvac", True, 0),
        ("cvac", False, 1),
        ("cvac,coordinated=false", True, 1),
        (ClimbOwn, True, 0),
        (ClimbOwn, False, 1),
    ],
)
def test_the_boundary_scenario_needs_coordination(controller, coordination, losses):
    result = run(load_scenario("boundary", overrides={"coordination": coordination}), controller)
    assert result.summary["losses_of_separation"] == losses
    assert coordination or not events(result, "warning", "request")


def test_two_sectors_with_one_rule_do_not_both_climb():
    assert moves(run(scenario(*HEAD_ON, sectors=HALVES), ClimbOwn)) == [("W", "A", "level FL360")]


def test_a_request_is_issued_by_the_owner():
    result = run(scenario(*HEAD_ON, sectors=HALVES), ClimbTheirs)
    asked = [event[1:5] for event in events(result, "request", "request_accepted")]
    assert asked == [("request", "W", "B", "E"), ("request_accepted", "E", "B", "W")]
    assert moves(result) == [("E", "B", "level FL360")]


@pytest.mark.parametrize(("idle", "mover"), [("W", ("E", "B")), ("E", ("W", "A"))])
def test_a_sector_does_not_wait_for_a_neighbour_that_will_not_act(idle, mover):
    result = run(scenario(*HEAD_ON, sectors=HALVES), ClimbTheirs, sector_controllers={idle: "none"})
    (rejection,) = events(result, "request_rejected")
    (clearance,) = events(result, "clearance")
    assert (clearance.time_s, clearance.sector, clearance.callsign) == (rejection.time_s, *mover)
    assert not result.losses


def test_the_owner_rejects_what_would_conflict_beyond_the_senders_ring():
    follower = flight("C", (104, 0), (-100, 0), level=360)
    sectors = [box("W", -100, 0), box("E", 0, 200)]
    result = run(scenario(*HEAD_ON, follower, sectors=sectors, ring_nm=58), ClimbTheirs)
    assert events(result, "request_rejected")[0][2:4] == ("E", "B")


def test_a_sector_cannot_undo_anothers_resolution():
    class AlwaysResume(Controller):
        def plan(self, picture):
            return Plan([Resume(aircraft.callsign) for aircraft in picture.own])

    result = run(
        scenario(*HEAD_ON, sectors=HALVES), ClimbTheirs, sector_controllers={"E": AlwaysResume}
    )
    assert events(result, "blocked")[0][2:6] == ("E", "B", "W", "A")
    assert not result.losses
    assert [detail for _, _, detail in moves(result)] == ["level FL360"]


def test_the_four_cases_are_told_apart_counted_and_warned_of():
    def meeting(name, x, y, level):
        ends = (x - 15, y), (x + 15, y)
        return flight(f"{name}a", *ends, level=level), flight(f"{name}b", *ends[::-1], level=level)

    sectors = [box("HOME", -100, 100, -50, 0), box("NW", -100, 0, 0, 50), box("NE", 0, 100, 0, 50)]
    flights = [
        *meeting("inside", -50, -20, 300),
        flight("mine", (50, -15), (50, 15), level=310),
        flight("theirs", (50, 15), (50, -15), level=310),
        *meeting("next door", -50, 20, 320),
        *meeting("between", 0, 20, 330),
    ]
    result = run(scenario(*flights, sectors=sectors, replan_interval_s=1000), "none")
    seen = {
        event.callsign: event.case for event in events(result, "conflict") if event.sector == "HOME"
    }
    assert seen == {"insidea": "1", "mine": "2", "next doora": "3.1", "betweena": "3.2"}
    sent = {
        (event.case, event.other_sector)
        for event in events(result, "warning")
        if event.sector == "HOME"
    }
    assert sent == {("2", "NE"), ("3.1", "NW"), ("3.2", "NW"), ("3.2", "NE")}
    assert result.summary["coordination"]["cases"] == {"1": 2, "2": 4, "3.1": 2, "3.2": 2}


def test_a_warning_shows_a_sector_an_aircraft_beyond_its_ring():
    sectors = [box("MID", -20, 20), box("W", -100, -20), box("E", 20, 100)]
    simulation = Simulation(scenario(*HEAD_ON, sectors=sectors, ring_nm=30), "none")
    simulation.advance(360)
    assert "B" not in simulation.picture("W")
    simulation.advance(420)
    picture = simulation.picture("W")
    assert picture["B"].x_nm == pytest.approx(47.5)
    assert ("MID", ("A", "B"), pytest.approx(780)) in picture.warnings


def test_what_is_left_of_a_refused_plan_cannot_undo_a_resolution_either():
    class ClimbsOnce(ClimbOwn):
        def review(self, request, picture):
            return False

    class Swaps(Controller):
        """Its plan keeps the pair apart only as a whole."""

        def plan(self, picture):
            if "A" not in picture or picture["A"].flight_level != 360 or not picture["A"].movable:
                return Plan()
            return Plan([SetLevel("B", 360), SetLevel("A", 350)])

    traffic = scenario(*HEAD_ON, sectors=HALVES)
    result = run(traffic, ClimbsOnce, sector_controllers={"E": Swaps})
    assert events(result, "blocked")[0][2:6] == ("E", "B", "W", "A")
    assert not result.losses
