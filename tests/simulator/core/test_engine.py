import dataclasses

import numpy as np
import pytest

from controllers import (
    ClearanceError,
    Controller,
    Plan,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from scenarios import InputError
from simulator import ControllerError, Simulation, run
from tests.builders import box, crossing, events, flight, random_flights, scenario

HALVES = [box("W", -100, 0), box("E", 0, 100)]
STACK = [box("LOW", -100, 100, ceiling_fl=355), box("HIGH", -100, 100, floor_fl=355)]
EASTBOUND = flight("A", (-90, 0), (90, 0))


def controller(plan):
    return type("Scripted", (Controller,), {"plan": lambda self, picture: plan(picture)})


def story(result):
    return [
        (round(event.time_s, 6), event.kind, event.sector, event.other_sector)
        for event in result.events
    ]


def test_a_flight_is_announced_offered_accepted_and_transferred():
    assert story(run(scenario(EASTBOUND | {"entry_time_s": 1000}, sectors=HALVES), "none")) == [
        (700, "announce", "W", None),
        (1000, "enter", "W", None),
        (1600, "offer", "W", "E"),
        (1610, "accept", "E", "W"),
        (1720, "transfer", "W", "E"),
        (2440, "exit", "E", None),
    ]


@pytest.mark.parametrize(("dynamics", "transfer_s"), [("realistic", 130), ("ideal", 100)])
def test_a_cleared_climb_is_handed_off_vertically(dynamics, transfer_s):
    simulation = Simulation(scenario(EASTBOUND, sectors=STACK, dynamics=dynamics), "none")
    simulation.advance(100)
    simulation.issue(SetLevel("A", 370))
    assert story(simulation.run())[3:6] == [
        (100, "offer", "LOW", "HIGH"),
        (min(110, transfer_s), "accept", "HIGH", "LOW"),
        (transfer_s, "transfer", "LOW", "HIGH"),
    ]


def test_an_offer_is_cancelled_when_the_next_sector_changes():
    sectors = [
        box("W", -100, 0),
        box("LOW", 0, 100, ceiling_fl=355),
        box("HIGH", 0, 100, floor_fl=355),
    ]
    simulation = Simulation(scenario(EASTBOUND, sectors=sectors), "none")
    simulation.advance(620)
    simulation.issue(SetLevel("A", 360))
    assert story(simulation.run())[5:9] == [
        (620, "cancel", "W", "LOW"),
        (620, "offer", "W", "HIGH"),
        (630, "accept", "HIGH", "W"),
        (720, "transfer", "W", "HIGH"),
    ]


def test_the_first_sector_sets_entry_level_and_speed():
    def set_entry(picture):
        mine = picture.announced if picture.sector == "LOW" else ()
        return Plan(
            [one for a in mine for one in (SetLevel(a.callsign, 380), SetSpeed(a.callsign, 420))]
        )

    result = run(scenario(EASTBOUND | {"entry_time_s": 500}, sectors=STACK), controller(set_entry))
    assert result.trajectories["A"].state_at(500)[2:5] == (38000, 90, 420)
    assert [event.sector for event in events(result, "announce", "enter")] == [
        "LOW",
        "HIGH",
        "HIGH",
    ]
    assert result.summary["clearances"] == 2
    assert result.summary["mean_delay_s"] == pytest.approx(180 * 3600 * (1 / 420 - 1 / 450))


def test_time_outside_all_sectors_is_logged_and_reported():
    result = run(scenario(EASTBOUND, sectors=[box("MID", -45, 45)]), "none")
    assert [step[:3] for step in story(result)[2:4]] == [
        (360, "assume", "MID"),
        (1080, "release", "MID"),
    ]
    assert result.summary["uncontrolled_hours"] == pytest.approx(0.2)
    assert "outside all sectors" in result.summary["notes"][0]


@pytest.mark.parametrize("dynamics", ["realistic", "ideal"])
def test_every_aircraft_has_the_one_owner_in_whose_sector_it_flies(dynamics):
    def meddle(picture):
        rng, plan = picture.random(), Plan()
        for aircraft in picture.own if picture.time_s < 900 else ():
            turn = SetHeading(aircraft.callsign, aircraft.heading_deg + rng.uniform(-60, 60), 60)
            plan.add(
                turn if rng.random() < 0.5 else SetLevel(aircraft.callsign, rng.choice([340, 360]))
            )
        return plan

    sectors = [box("W", -999, 0, -999, 999)]
    sectors += [
        box("LOW", 0, 999, -999, 999, ceiling_fl=355),
        box("HIGH", 0, 999, -999, 999, floor_fl=355),
    ]
    traffic = random_flights(np.random.default_rng(5), 12)
    result = run(
        scenario(*traffic, sectors=sectors, dynamics=dynamics), controller(meddle), strict=True
    )
    assert result.summary["handoffs"] > 20
    assert [event.time_s for event in result.events] == sorted(
        event.time_s for event in result.events
    )
    for callsign, trajectory in result.trajectories.items():
        steps = [
            e
            for e in events(result, "enter", "offer", "accept", "transfer")
            if e.callsign == callsign
        ]
        changes = [(steps[0].time_s, steps[0].sector)]
        for index, step in enumerate(steps):
            if step.kind == "transfer":
                assert [one.kind for one in steps[index - 2 : index]] == ["offer", "accept"]
                assert step.sector == changes[-1][1] == steps[index - 1].other_sector
                changes.append((step.time_s, step.other_sector))
        for time_s in np.arange(trajectory.start_s + 0.01, trajectory.end_s, 3):
            state = trajectory.state_at(time_s)
            expected = "W" if state.x_nm < 0 else "LOW" if state.altitude_ft < 35500 else "HIGH"
            assert [owner for since_s, owner in changes if since_s <= time_s][-1] == expected


def test_an_aircraft_leaves_even_if_it_is_led_away_for_ever():
    away = controller(lambda picture: Plan([SetHeading("A", 270)]))
    result = run(scenario(EASTBOUND), away)
    trajectory = result.trajectories["A"]
    assert trajectory.state_at(trajectory.end_s)[:2] == pytest.approx((90, 0), abs=1e-6)
    assert "overdue" in events(result, "failure")[0].detail


def test_two_runs_stepped_in_turn_equal_one_run_alone():
    alone = run("demo")
    runs = [Simulation("demo"), Simulation("demo")]
    while not all(simulation.finished for simulation in runs):
        runs[0].step()
        runs[1].advance(runs[1].time_s + 37.3)
    assert [simulation.result() for simulation in runs] == [alone, alone]
    assert alone != run("demo", "none")


def test_a_paused_run_reports_only_what_has_been_flown():
    simulation = Simulation(scenario(*crossing()), "none")
    simulation.advance(400)
    summary = simulation.result().summary
    assert (simulation.time_s, summary["flights_completed"], summary["losses_of_separation"]) == (
        400,
        0,
        0,
    )
    assert summary["min_separation_nm"] == pytest.approx(50 * 2**0.5)
    with pytest.raises(ValueError, match="back to 399"):
        simulation.advance(399)
    with pytest.raises(ClearanceError, match="no sector owns C"):
        simulation.issue(SetLevel("C", 360))
    assert simulation.run().summary["losses_of_separation"] == 1


def test_controllers_are_called_at_each_interval_with_traffic():
    calls = []
    late = flight("B", (0, 0), (10, 0), entry=8e6)
    record = controller(lambda picture: calls.append(picture.time_s) or Plan())
    run(scenario(EASTBOUND, late, replan_interval_s=500, announce_s=0), record)
    assert calls == [0, 500, 1000, 8e6]


def change_the_picture(picture):
    picture.aircraft[0].own = False


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        (
            lambda picture: 1 / 0,
            r"ZeroDivisionError: division by zero \(test_engine.py, line \d+\)",
        ),
        (lambda picture: exit(3), "SystemExit"),
        (lambda picture: None, "must return a Plan, not NoneType"),
        (lambda picture: Plan([SetLevel("GHOST", 360)]), "GHOST is not in the picture"),
        (lambda picture: Plan([SetSpeed("A", 9999)]), "outside its envelope"),
        (lambda picture: Plan([SetSpeed("A", np.array([440.0]))]), "wrong type"),
        (lambda picture: Plan([SetSpeed("A", 10**400)]), "too large"),
        (lambda picture: Plan(["climb"]), "not a clearance"),
        (change_the_picture, dataclasses.FrozenInstanceError.__name__),
    ],
)
def test_a_failing_controller_is_counted_and_the_run_goes_on(plan, message):
    summary = run(scenario(EASTBOUND), controller(plan)).summary
    assert (
        summary["flights_completed"],
        summary["controller_failures"],
        summary["clearances"],
    ) == (1, 24, 0)
    with pytest.raises(ControllerError, match=f"ALL failed at 0 s: .*{message}"):
        run(scenario(EASTBOUND), controller(plan), strict=True)


def test_the_good_clearances_of_a_faulty_plan_are_issued():
    mixed = controller(lambda picture: Plan([SetLevel("GHOST", 360), SetLevel("A", 360)]))
    assert run(scenario(*crossing()), mixed).summary["losses_of_separation"] == 0


def test_each_sector_has_its_own_controller():
    class Lift(Controller):
        sectors_by_instance = {}  # noqa: RUF012

        def plan(self, picture):
            self.sectors_by_instance.setdefault(id(self), set()).add(picture.sector)
            return Plan([SetLevel("A", 370)])

    two = scenario(EASTBOUND, sectors=HALVES)
    run(two, Lift)
    assert list(Lift.sectors_by_instance.values()) == [{"W"}, {"E"}]
    (clearance,) = events(run(two, "none", sector_controllers={"E": Lift}), "clearance")
    assert (clearance.time_s, clearance.sector) == (720, "E")
    with pytest.raises(InputError, match="there is no sector X; its sectors are E, W"):
        run(two, sector_controllers={"X": "none"})
