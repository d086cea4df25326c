"""The trials that `layered` spares itself, against making them all."""

import numpy as np
import pytest

from controllers import SetHeading, SetLevel
from controllers.layered import Layered, resumes
from controllers.layered.probing import Probe
from controllers.layered.twins import Twins
from simulator import Simulation, run
from tests.builders import flight, random_flights, scenario


@pytest.mark.parametrize("wind", [[], [{"from_deg": 270, "speed_kt": 120}]])
@pytest.mark.parametrize("north_nm", [1, 4])
def test_a_turn_that_is_passed_over_is_no_better_than_its_twin(north_nm, wind):
    pair = flight("A", (-3, 0), (80, 0)), flight("B", (3, north_nm), (-80, north_nm))
    picture = Simulation(scenario(*pair, wind=wind), "none").picture()
    aircraft, probe = picture["A"], Probe(picture, Layered().options)
    twins, passed_over = Twins(aircraft, probe.standing("A")), 0
    for heading_deg in range(0, 181, 5):
        for hold_s in (20, 40, 60, 90):
            turn = [SetHeading("A", heading_deg, hold_s)]
            trial = probe.trial(aircraft, turn)
            if twin := twins.failed(turn):
                passed_over += 1
                # The wind is taken stretch by stretch, and the stretches differ from turn to turn.
                assert probe.risk(trial) >= probe.risk(twin) * (1 - 1e-4)
            twins.note(turn, trial)
    assert passed_over > 20


def resumes_of(result):
    given = [event for event in result.events if event.kind == "clearance"]
    return [(one.time_s, one.callsign, one.detail) for one in given if "resume" in one.detail]


@pytest.mark.parametrize("seed", range(6))
def test_waiting_puts_off_no_resume(seed, monkeypatch):
    traffic = scenario(*random_flights(np.random.default_rng(seed), 12, size=80))
    patient = resumes_of(run(traffic))
    monkeypatch.setattr(Layered, "_resumer", property(lambda _: resumes.Resumer()))
    assert patient == resumes_of(run(traffic)) != []


def test_a_level_is_not_probed_again_and_again_because_of_a_later_descent(monkeypatch):
    descends_later = flight("A", (0, 0), (250, 0), {"to": (400, 0), "flight_level": 300})
    traffic = scenario(descends_later, flight("B", (250, 0), (0, 0)))
    simulation, layered = Simulation(traffic, "none"), Layered()
    simulation.issue(SetLevel("A", 360))
    probed_s, obstacle = [], Probe.obstacle
    monkeypatch.setattr(
        Probe,
        "obstacle",
        lambda probe, one: probed_s.append(probe.now.time_s) or obstacle(probe, one),
    )
    for time_s in range(120, 841, 60):
        simulation.advance(time_s)
        assert not layered.plan(simulation.picture()).clearances
    assert probed_s == [120]
