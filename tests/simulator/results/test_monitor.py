import math
import re

import numpy as np
import pyproj
import pytest

from controllers import SetLevel, SetSpeed
from scenarios import Scenario
from simulator import Simulation, run
from tests.builders import box, crossing, flight, random_flights, sampled_distances, scenario

GEOD = pyproj.Geod(ellps="WGS84")


def losses(*flights, **settings):
    return run(scenario(*flights, **settings), "none").losses


def test_a_loss_has_its_closed_form_times_place_and_sectors():
    flights = flight("A", (-100, 0), (100, 0)), flight("B", (100, 3), (-100, 3))
    sectors = [box("SOUTH", -100, 100, -50, 2), box("NORTH", -100, 100, 2, 50)]
    (loss,) = losses(*flights, sectors=sectors)
    assert loss[2:6] == pytest.approx((800 - 16, 800 + 16, 3, 800))
    assert (loss.x_nm, loss.y_nm, loss.altitude_ft) == pytest.approx((0, 1.5, 35000), abs=1e-9)
    assert (loss.sector, loss.first_sector, loss.second_sector) == ("SOUTH", "SOUTH", "NORTH")
    assert not loss.at_entry


@pytest.mark.parametrize("seed", range(6))
def test_agrees_with_dense_sampling_on_lines_arcs_climbs_and_accelerations(seed):
    rng = np.random.default_rng(seed)
    simulation = Simulation(scenario(*random_flights(rng, 14)), "none")
    for time_s in (130, 250):
        simulation.advance(time_s)
        for aircraft in simulation.picture():
            speed_kt = rng.uniform(aircraft.min_speed_kt, aircraft.max_speed_kt)
            simulation.issue(SetSpeed(aircraft.callsign, speed_kt))
    result = simulation.run()
    assert len(result.losses) >= 3
    for pair, times, distances in sampled_distances(result.trajectories, 0.02):
        found = [loss for loss in result.losses if loss[:2] == pair]
        reported = np.zeros(len(times), dtype=bool)
        for loss in found:
            during = (times >= loss.start_s) & (times < loss.end_s)
            reported |= during
            assert -1e-6 <= distances[during].min() - loss.least_distance_nm < 0.006
        assert (reported == (distances < 5)).all()


@pytest.mark.parametrize("arc_deg", [0, 30])
def test_finds_a_graze_of_half_a_second(arc_deg):
    bulge_nm = 50 * math.tan(math.radians(arc_deg / 2))
    half_s = 400 * (math.radians(arc_deg) / math.sin(math.radians(arc_deg)) if arc_deg else 1)
    # In a quarter of a second the two close by 1/16 NM, and the arc falls away by its sagitta.
    miss_nm = math.sqrt(25 - 1 / 16**2) - bool(arc_deg) * (1 / 32) ** 2 / 200
    (loss,) = losses(
        flight("A", (-50, 0), {"to": (50, 0), "arc_deg": arc_deg}),
        flight("B", (half_s / 8, bulge_nm + miss_nm), (-50, bulge_nm + miss_nm)),
    )
    assert loss.end_s - loss.start_s == pytest.approx(0.5, abs=1e-3)


def test_finds_a_head_on_conflict_across_the_antimeridian():
    flights = flight("A", (10, 179), (10, -179)), flight("B", (10, -179), (10, 179))
    (loss,) = losses(*flights, coordinates="geographic")
    assert loss.least_time_s == pytest.approx(
        GEOD.inv(179, 10, -179, 10)[2] / 1852 / 900 * 3600, abs=0.01
    )
    assert loss.end_s - loss.start_s == pytest.approx(40, abs=0.01)
    assert abs(loss.lon) == pytest.approx(180)


@pytest.mark.parametrize("gap_nm", [4.996, 5.004])
def test_distances_are_wgs84_at_opposite_ends_of_a_continent(gap_nm):
    flights = []
    for lat, lon in ((30, -20), (70, 45)):
        # Mirror images about a meridian: they are closest at their northern ends.
        for side in (90, 270):
            end_lon, end_lat, _ = GEOD.fwd(lon, lat, side, gap_nm * 1852 / 2)
            start = (lat - 2, lon + (end_lon - lon) * 3)
            flights.append(flight(f"{lat}-{side}", start, (end_lat, end_lon)))
    summary = run(scenario(*flights, coordinates="geographic"), "none").summary
    assert summary["losses_of_separation"] == (2 if gap_nm < 5 else 0)
    assert summary["min_separation_nm"] == pytest.approx(gap_nm, rel=2e-5)


def test_exactly_the_minimum_is_separated():
    abreast = flight("A", (0, 0), (80, 60)), flight("B", (-3, 4), (77, 64))
    in_trail = flight("C", (0, 50), (100, 50)), flight("D", (0, 50), (100, 50), entry=40)
    concentric = (
        flight("E", (0, 200), {"to": (100, 200), "arc_deg": 90}, speed=400),
        flight("F", (-5, 200), {"to": (105, 200), "arc_deg": 90}, speed=440),
    )
    summary = run(scenario(*abreast, *in_trail, *concentric), "none").summary
    assert summary["losses_of_separation"] == 0
    assert summary["min_separation_nm"] == pytest.approx(5)


@pytest.mark.parametrize("entry_s", [0, 1533081600.1])
def test_adjacent_levels_never_count_even_on_levelling_off(entry_s):
    route = ((0, 0), (100, 0))
    stack = [
        flight(f"F{level}", *route, level=level, entry=entry_s) for level in (310, 340, 350, 390)
    ]
    simulation = Simulation(scenario(*stack, performance={"climb_rate_fpm": 1777}), "none")
    simulation.advance(entry_s + 33.3)
    simulation.issue(SetLevel("F310", 330))
    simulation.issue(SetLevel("F390", 360))
    summary = simulation.run().summary
    assert (summary["losses_of_separation"], summary["min_separation_nm"]) == (0, None)


def test_climbing_through_a_level_is_a_loss_for_2000_ft():
    climber = flight("A", (0, 0), {"to": (100, 0), "flight_level": 380}, level=320)
    (loss,) = losses(climber, flight("B", (0, 2), (100, 2)))
    assert (loss.start_s, loss.end_s) == pytest.approx((80, 160))


def test_summary_counts_pairs_and_those_that_begin_at_entry():
    weaving = flight("B", (0, 1), (40, 20), (80, 0), (120, 20))
    result = run(
        scenario(flight("A", (0, 0), (120, 0), speed=402), weaving, dynamics="ideal"), "none"
    )
    assert [loss.at_entry for loss in result.losses] == [True, False]
    assert (result.summary["losses_of_separation"], result.summary["losses_at_entry"]) == (1, 1)


def test_least_separation_is_found_however_large():
    flights = flight("A", (0, 0), (100, 0)), flight("B", (100, 321), (0, 321))
    assert run(scenario(*flights), "none").summary["min_separation_nm"] == 321


def test_altitude_tolerance_applies_to_recordings_only():
    recordings = [
        {"callsign": name, "reports": [(0, 0, 0, altitude), (100, 10, 0, altitude)]}
        for name, altitude in (("A", 35000), ("B", 35800), ("C", 36575))
    ]
    assert [loss[:2] for loss in run(Scenario(recordings=recordings), "none").losses] == [
        ("B", "C")
    ]
    first, second = crossing()
    assert len(losses(first, second | {"flight_level": 359})) == 1


@pytest.mark.parametrize(("example", "conflicts"), [(1, 15), (2, 14)])
def test_agrees_with_the_td_generator_authors(public_data, example, conflicts):
    folder = public_data / "td-generator"
    blocks = re.findall(r"\{(.*?)\}", (folder / f"ToyExample{example}.dat").read_text(), re.S)
    starts, _, velocities = (np.array(block.split(), float).reshape(-1, 2) for block in blocks)
    flights = [
        flight(str(number), start.tolist(), (start + velocity).tolist(), speed=np.hypot(*velocity))
        for number, (start, velocity) in enumerate(zip(starts, velocities, strict=True), start=1)
    ]
    report = (folder / "ToyExampleOutputs.txt").read_text().split("Pairs in conflict:")[example]
    published = re.findall(
        r"\((\d), (\d)\).*?separation: ([\d.]+),.*?\s([\d.]+) hour", report, re.S
    )
    found = {loss[:2]: loss for loss in losses(*flights)}
    assert len(found) == len(published) == conflicts
    for first, second, distance_nm, hours in published:
        loss = found[first, second]
        # The instances are printed to 0.01 NM and 0.01 kt.
        assert loss.least_distance_nm == pytest.approx(float(distance_nm), abs=0.01)
        assert loss.end_s - loss.start_s == pytest.approx(float(hours) * 3600, abs=0.15)


def test_sparse_reports_are_joined_along_the_geodesic():
    ((lon, lat),) = pyproj.Geod(ellps="WGS84").npts(-30, 50, -10, 52, 1)
    recordings = [
        {"callsign": "A", "reports": [(0, 50, -30, 35_000), (6000, 52, -10, 35_000)]},
        {"callsign": "B", "reports": [(2900, lat - 0.2, lon, 35e3), (3100, lat + 0.2, lon, 35e3)]},
    ]
    far_off = [flight(f"F{n}", (10, 20), (11, 20), level=200 + 10 * n) for n in range(4)]
    traffic = scenario(*far_off, recordings=recordings, coordinates="geographic")
    (loss,) = run(traffic, "none").losses
    assert loss.least_distance_nm < 0.01
    assert loss.least_time_s == pytest.approx(3000, abs=0.1)


@pytest.mark.parametrize(("gap_nm", "pairs"), [(5, 0), (4.99999, 8)])
def test_exactly_the_minimum_is_separated_at_unix_times(gap_nm, pairs):
    entries_s = 1.7e9 + 0.1 + gap_nm / 470 * 3600 * np.arange(9)
    stream = [flight(f"F{n}", (0, 0), (99, 0), speed=470, entry=s) for n, s in enumerate(entries_s)]
    assert len(losses(*stream)) == pairs
