import gzip
import os

import numpy as np
import pytest

from scenarios import InputError, generate, import_scenario, limits
from scenarios.world import build_world
from tests.builders import crossing, flight, scenario

HEADER = "callsign,entry_time_s,flight_level,speed_kt,x_nm,y_nm,exit_x_nm,exit_y_nm\n"
GLOBE = {"coordinates": "geographic"}


def test_a_huge_file_is_refused_unread(written, refusal):
    path = written("huge.csv", HEADER)
    os.truncate(path, limits.FILE_BYTES + 1)
    assert "larger than the limit of 4 GB" in refusal(path)
    os.truncate(path, limits.FILE_BYTES)
    assert "is not a text file" in refusal(path)


def test_a_small_file_that_unzips_to_gigabytes_is_refused(written, refusal):
    bomb = gzip.compress(HEADER.encode()) + gzip.compress(b" " * 10**7) * 100
    assert "too large once unzipped" in refusal(written("bomb.csv.gz", bomb))


@pytest.mark.parametrize("depth", [40, 100_000])
def test_deep_nesting_is_refused(written, refusal, depth):
    nest = "[" * depth + "]" * depth
    assert limits.TOO_DEEP in refusal(written("deep.toml", f"levels = {nest}"))
    assert limits.TOO_DEEP in refusal(written("dotted.toml", "a." * depth + "a = 1"))
    assert limits.TOO_DEEP in refusal("demo", sectors=written("deep.geojson", nest))
    with pytest.raises(InputError):
        import_scenario(written("deep.json", f'[{{"callsign": {nest}}}]'), reading="direct")


def test_too_many_flights_are_refused_before_they_are_checked(written, refusal, monkeypatch):
    assert "200,000 flights" in refusal("demo", overrides={"flights": [{}] * 200_001})
    monkeypatch.setattr(limits, "FLIGHTS", 10)
    count = 11
    for name, text in [
        ("many.csv", HEADER + "A\n" * count),
        ("many.toml", "[[flights]]\n" * count),
    ]:
        assert refusal(written(name, text)).endswith("more than the limit of 10 flights")


def test_a_scenario_cannot_make_its_reader_wait_on_a_pipe(written, refusal, tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "there is no file" in refusal(written("s.toml", 'sectors_file = "pipe"'))


@pytest.mark.parametrize(
    ("endless", "message"),
    [
        (scenario(flight("A", (0, 0), (240, 0), speed=1)), "flies for 10.0 days"),
        (
            scenario(*crossing(), flight("C", (0, 0), (9, 0), entry=1.7e9)),
            "from the entry of A to the exit of C",
        ),
        (scenario(*crossing(), announce_s=1e6, replan_interval_s=1), "1,001,600 replans"),
        (scenario(flight("A", (0, 0), {"to": (1, 0), "arc_deg": 179.9999}), **GLOBE), "RF leg"),
        (scenario(*crossing(speed=5000), performance={"bank_deg": 1}), "in radius"),
        (
            scenario(
                flight("A", (0, 0), (1, 0)),
                sectors=[{"name": "S", "boundary": [(-80, 0), (80, 1)] * 1000}],
                **GLOBE,
            ),
            "boundaries are longer",
        ),
    ],
)
def test_a_small_scenario_cannot_ask_for_an_endless_run(endless, message):
    with pytest.raises(InputError, match=message):
        build_world(endless)


def test_a_boundary_with_shuffled_corners_is_refused():
    corners = np.random.default_rng(0).uniform(-99, 99, (3000, 2)).tolist()
    with pytest.raises(InputError, match="are the corners in order"):
        build_world(scenario(*crossing(), sectors=[{"name": "S", "boundary": corners}]))


def test_an_empty_sky_costs_no_replans_and_unix_times_are_fine():
    late = flight("C", (0, 0), (9, 0), entry=1.7e9 + 90 * limits.DAY_S)
    world = build_world(scenario(*crossing(entry=1.7e9), late, replan_interval_s=1))
    assert len(world.flights) == 3


def test_crowds_are_refused(monkeypatch):
    with pytest.raises(InputError, match="over the limit"):
        generate("circle", 10**9)
    monkeypatch.setattr(limits, "FLIGHTS", 50)
    with pytest.raises(InputError, match="limit of 50 flights"):
        generate("random", 2, hours=1000)
    monkeypatch.setattr(limits, "FLIGHTS_AT_ONCE", 1)
    with pytest.raises(InputError, match="at once"):
        build_world(scenario(*crossing()))
