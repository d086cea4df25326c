import warnings
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from airspace.intent.clearances import ClearanceError
from airspace.kernels.tables import AIRSPEED, AIRSPEED_RATE, ALTITUDE, CLIMB, END, START
from controllers import Resume, SetAirspeed, SetHeading, SetLevel, SetSpeed
from scenarios import InputError
from scenarios.world import build_world
from simulator import run
from tests.builders import filed, flight, scenario

with warnings.catch_warnings():
    import openap
    from openap import aero

BY_TYPE = {"performance": {"model": "openap"}}
LEVELS = list(range(50, 460, 10))
TYPES = ["A320", "A388", "B738", "B744", "B789", "C550", "E190", "GLF6"]


def states(trajectory):
    """True airspeed, altitude and rate of climb, five times in each piece."""
    rows = trajectory.rows
    elapsed_s = np.linspace(0, 1, 5)[:, None] * (rows[:, END] - rows[:, START])
    return (
        (rows[:, AIRSPEED] + rows[:, AIRSPEED_RATE] * elapsed_s).ravel(),
        (rows[:, ALTITUDE] + rows[:, CLIMB] * elapsed_s).ravel(),
        np.tile(60 * rows[:, CLIMB], 5),
    )


def cas_and_mach(speed_kt, altitude_ft):
    state = speed_kt * aero.kts, altitude_ft * aero.ft
    return aero.tas2cas(*state) / aero.kts, aero.tas2mach(*state)


def steepest_fpm(name, phase, parts):
    rates = [getattr(openap.WRAP(name), f"{phase}_vs_{part}")() for part in parts]
    return max(abs(rate[end]) for rate in rates for end in ("minimum", "maximum")) / aero.fpm


def test_an_a320_burns_what_openap_says():
    cruise = flight("A", (0, 0), (75, 0), type="A320", mass_kg=66_000)
    result = run(scenario(cruise, **BY_TYPE), "none")
    expected_kg = 600 * openap.FuelFlow("A320").enroute(mass=66_000, tas=450, alt=35_000, vs=0)
    assert result.summary["fuel_kg"] == pytest.approx(expected_kg, rel=0.005)
    assert result.flights[0].co2_kg == pytest.approx(3.16 * result.flights[0].fuel_kg)


def test_the_fuel_of_a_long_flight_matches_small_steps_of_openap():
    route = (0, 0), (300, 0), {"to": (1500, 0), "flight_level": 370}
    one = flight("A", *route, level=250, speed=420, type="B738", mass_kg=72_000)
    result = run(scenario(one, **BY_TYPE), "none")
    model, mass_kg, trajectory = openap.FuelFlow("B738"), 72_000, result.trajectories["A"]
    edges_s = np.linspace(0, trajectory.end_s, 400)
    climbs_ft = np.diff(trajectory.positions(edges_s)[2])
    for time_s, climb_ft in zip(edges_s[1:] - edges_s[1] / 2, climbs_ft, strict=True):
        altitude_ft = trajectory.state_at(time_s).altitude_ft
        mass_kg -= edges_s[1] * model.enroute(mass_kg, 420, altitude_ft, 60 * climb_ft / edges_s[1])
    assert result.summary["fuel_kg"] == pytest.approx(72_000 - mass_kg, rel=0.001)


CLEARANCES = st.one_of(
    st.builds(SetLevel, st.just("A"), st.sampled_from(LEVELS)),
    st.builds(SetSpeed, st.just("A"), st.floats(120, 560)),
    st.builds(SetAirspeed, st.just("A"), cas_kt=st.floats(150, 380), mach=st.floats(0.5, 0.95)),
    st.builds(SetHeading, st.just("A"), st.floats(30, 150)),
    st.builds(Resume, st.just("A")),
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    name=st.sampled_from(TYPES),
    levels=st.tuples(st.integers(5, 39), st.integers(5, 39)),
    speed_kt=st.floats(200, 560),
    dynamics=st.sampled_from(["realistic", "ideal"]),
    script=st.lists(st.tuples(st.floats(1, 500), CLEARANCES), max_size=8),
)
def test_no_trajectory_leaves_its_envelope(name, levels, speed_kt, dynamics, script):
    route = (0, 0), (100, 0), {"to": (700, 0), "flight_level": 10 * levels[1]}
    setting = {**BY_TYPE, "levels": LEVELS, "dynamics": dynamics}
    one = filed(*route, level=10 * levels[0], speed=speed_kt, type=name, settings=setting)
    time_s = 0
    for wait_s, clearance in script:
        time_s += wait_s
        with suppress(ClearanceError):
            one = one.cleared(clearance, time_s)
    flown_kt, altitude_ft, rate_fpm = states(one.trajectory)
    cas_kt, mach = cas_and_mach(flown_kt, altitude_ft)
    data = openap.prop.aircraft(name)
    assert altitude_ft.max() <= data["ceiling"] / aero.ft + 50
    assert mach.max() <= data["mmo"] + 0.001
    assert cas_kt.max() <= (data["vmo"] or np.inf) + 0.3
    assert rate_fpm.max() <= steepest_fpm(name, "climb", ("pre_concas", "concas", "conmach")) + 1
    assert (
        -rate_fpm.min() <= steepest_fpm(name, "descent", ("post_concas", "concas", "conmach")) + 1
    )
    least_kt = [one.plan.envelope.speed_limits_kt(height)[0] for height in altitude_ft]
    assert (flown_kt >= np.array(least_kt) - 1e-3).all()


def test_the_least_speed_grows_with_altitude_and_mass():
    def least_kt(mass_kg, altitude_ft):
        one = filed((0, 0), (99, 0), type="A320", mass_kg=mass_kg, settings=BY_TYPE)
        return one.plan.envelope.speed_limits_kt(altitude_ft)[0]

    lift_per_speed2 = 0.5 * aero.density(35_000 * aero.ft) * 124 * 0.75
    expected_kt = np.sqrt(66_000 * aero.g0 / lift_per_speed2) / aero.kts
    assert least_kt(66_000, 35_000) == pytest.approx(expected_kt, rel=0.002)
    assert least_kt(66_000, 10_000) < least_kt(50_000, 35_000) < least_kt(66_000, 35_000)


@pytest.mark.parametrize("model", ["kinematic", "openap"])
def test_a_climb_holds_its_airspeed_and_then_its_mach_number(model):
    route = (0, 0), {"to": (400, 0), "flight_level": 370}
    schedule = {"speed": None, "cas_kt": 290, "mach": 0.78, "type": "A320"}
    one = filed(*route, level=120, **schedule, settings={"performance": {"model": model}})
    speed_kt, altitude_ft, _ = states(one.trajectory)
    cas_kt, mach = cas_and_mach(speed_kt, altitude_ft)
    crossover_ft = aero.crossover_alt(290 * aero.kts, 0.78) / aero.ft
    assert altitude_ft.max() == pytest.approx(37_000)
    assert cas_kt[altitude_ft < crossover_ft - 1000] == pytest.approx(290, abs=0.3)
    assert mach[altitude_ft > crossover_ft + 1000] == pytest.approx(0.78, abs=0.001)


def test_an_a320_cannot_be_sent_over_its_ceiling():
    one = filed((0, 0), (400, 0), type="A320", settings={**BY_TYPE, "levels": LEVELS})
    with pytest.raises(ClearanceError, match="its ceiling is 41,000 ft"):
        one.cleared(SetLevel("A", 450), 10)


def test_an_unknown_type_has_a_stand_in_a_note_and_no_fuel():
    unknown = flight("A", (0, 0), (99, 0), type="ZZZZ")
    known = flight("B", (0, 50), (99, 50), type="a320")
    alone, both = (
        run(scenario(*some, **BY_TYPE), "none") for some in ([unknown], [unknown, known])
    )
    assert "ZZZZ as A320" in " ".join(alone.summary["notes"])
    assert alone.summary["fuel_kg"] is alone.summary["extra_fuel_pct"] is None
    assert both.flights[0].fuel_kg is None
    assert (both.summary["flights_with_fuel"], both.summary["extra_fuel_pct"]) == (1, 0)
    assert both.summary["fuel_kg"] == pytest.approx(both.flights[1].fuel_kg)


@pytest.mark.parametrize(("believed", "word"), [(True, "believed"), (False, "held")])
def test_a_plan_beyond_its_type_is_believed_or_held_to_it(believed, word):
    fast = flight("A", (0, 0), (100, 0), speed=540, type="A320")
    result = run(scenario(fast, performance={"model": "openap", "believe_plans": believed}), "none")
    speed_kt = 540 if believed else aero.mach2tas(0.82, 35_000 * aero.ft) / aero.kts
    assert result.flights[0].exit_time_s == pytest.approx(3600 * 100 / speed_kt, rel=1e-3)
    assert any(note.startswith(word) for note in result.summary["notes"])


def test_a_mass_in_tonnes_is_refused():
    with pytest.raises(InputError, match=r"mass_kg.*A320 weighs from 42,600 kg"):
        build_world(scenario(flight("A", (0, 0), (99, 0), type="A320", mass_kg=66), **BY_TYPE))


@pytest.mark.parametrize("name", ["B788", "B789", "GLF6"])
def test_a_missing_or_impossible_vmo_gives_way_to_an_observed_speed(name):
    envelope = filed((0, 0), (100, 0), type=name, settings=BY_TYPE).plan.envelope
    cas_kt, _ = cas_and_mach(envelope.speed_limits_kt(10_000)[1], 10_000)
    assert 300 < cas_kt < 360


def test_taxiing_burns_the_idle_flow():
    taxi = flight("A", (0, 0), (2, 0), level=0, speed=12, type="A320")
    believed = {"model": "openap", "believe_plans": True}
    idle_kg_s = 2 * openap.FuelFlow("A320").engine["ff_idl"]
    result = run(scenario(taxi, performance=believed), "none")
    assert result.summary["fuel_kg"] == pytest.approx(600 * idle_kg_s)


@pytest.mark.parametrize(("from_deg", "airspeed_kt"), [(90, 450), (270, 390)])
def test_a_recording_burns_by_its_airspeed(from_deg, airspeed_kt):
    reports = [(0, 0, 0, 33_000), (600, 70, 0, 33_000)]
    recording = {"callsign": "R", "type": "A320", "reports": reports}
    wind = [{"from_deg": from_deg, "speed_kt": 30}]
    twin = flight("A", (0, 20), (70, 20), level=330, speed=airspeed_kt, type="A320")
    flown, recorded = run(
        scenario(twin, recordings=[recording], wind=wind, **BY_TYPE), "none"
    ).flights
    assert recorded.fuel_kg == pytest.approx(flown.fuel_kg, rel=1e-4)
