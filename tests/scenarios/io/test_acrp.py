import math
from itertools import combinations

import numpy as np
import pytest

from scenarios import InputError, generate, load_scenario
from simulator import solve

PLACED = """# Two aircraft
param d := 0.05;
param n := 2;
param nf := 3;
param v0 :=
1 5.00
2 4.50
;
param cap := 1 3.14159 2 -1.5708;
param x0 := 1 2.00 2 0.00;
param y0 := 1 0.00 2 1.80;
param l0 := 1 1 2 3;
"""
TABLE = """data;
param d := 0.05; param nf := 3;
param: v0 cap x0 y0 l0 :=
2 4.5 -1.5708 0 1.8 3
1 5 3.14159 2 0 1;
end;
"""


@pytest.fixture
def load(tmp_path):
    def load(text, encoding="utf-8"):
        (tmp_path / "case.dat").write_bytes(text.encode(encoding))
        return load_scenario(tmp_path / "case.dat")

    return load


def track(flight):
    start, end = (complex(*leg.to) for leg in flight.route)
    return start, (end - start) / abs(end - start)


def test_units_angles_and_levels(load):
    instance = load(PLACED)
    assert (instance.separation_nm, instance.levels) == (5, (300, 310, 320))
    assert [(one.speed_kt, one.flight_level) for one in instance.flights] == [
        (500, 300),
        (450, 320),
    ]
    assert track(instance.flights[0]) == pytest.approx((200, -1), abs=1e-4)
    assert track(instance.flights[1]) == pytest.approx((180j, -1j), abs=1e-4)


def test_without_positions_aircraft_stand_on_the_circle(load):
    text = "param d := .05; param radius := 2; param: v0 cap := 1 4 3 2 4 5 3 4 1 4 4 2;"
    starts = [track(flight)[0] for flight in load(text).flights]
    assert starts == pytest.approx([200, 200j, -200, -200j])


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (TABLE, "utf-8"),
        (PLACED.replace("\n", "\r\n"), "utf-8-sig"),
        (PLACED.replace(" ", "\t").rstrip(";\n"), "utf-16"),
        (PLACED.replace("-1.5708", "\N{MINUS SIGN}15.708e-1").upper(), "utf-8"),
    ],
)
def test_other_spellings_read_the_same(load, text, encoding):
    assert load(text, encoding).flights == load(PLACED).flights


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2 4.50", "2 4,50", "line 7: v0 of aircraft 2 .* with a point"),
        ("2 4.50", "2 450", "line 7: .* in units of 100 kt"),
        ("2 4.50", "2 nan", "line 7: .* not a number"),
        ("2 4.50", "1 4.50", "line 7: v0 has aircraft 1 twice"),
        ("2 4.50", "", "v0 has 1 of 2 values"),
        ("1 5.00", "1", "line 7: .* missing on the line before"),
        ("3.14159", "180", "line 9: cap of aircraft 1 .* radians"),
        ("n := 2", "n := 1", "has aircraft 2, but n is 1"),
        ("nf := 3", "nf := 2", "line 12: l0 of aircraft 2 is 3, but nf is 2"),
        ("param d := 0.05;", "", "needs param d"),
        ("param y0", "param why", "needs param y0"),
        ("param n := 2;", "param d := 0.03;", "line 3: d was already given on line 2"),
        ("param n", "set n", "line 3: expected `param`"),
    ],
)
def test_faults_name_their_line_and_cause(load, old, new, message):
    with pytest.raises(InputError, match=message):
        load(PLACED.replace(old, new))


def test_an_unknown_parameter_is_noted(load):
    assert "param qmin is not used" in load(PLACED + "param qmin := 0.94;").notes[0]


def test_reads_every_public_instance(public_data):
    files = sorted((public_data / "acrp-lib").rglob("*.dat"))
    assert len(files) > 30
    for file in files:
        count = int(file.read_text().split("param n :=")[1].partition(";")[0])
        assert len(load_scenario(file).flights) == count


@pytest.mark.parametrize("name", ["CP_3", "CP_8"])
def test_all_pairs_of_a_public_circle_conflict(public_data, name):
    solution = solve(public_data / "acrp-lib" / f"{name}.dat", "none")
    assert solution.remaining_conflicts == math.comb(len(solution.flights), 2)


@pytest.mark.parametrize("family", ["rcp", "rtp"])
def test_routes_are_long_enough_for_every_conflict_of_their_endless_tracks(family):
    rng, flights = np.random.default_rng(0), generate(family, 30, seed=1).flights
    conflicts = 0
    for pair in combinations(flights, 2):
        (start, one), (other_start, other) = map(track, pair)
        speeds = 400 * rng.uniform(0.94, 1.03, (2, 50))
        gap, closing = start - other_start, speeds[0] * one - speeds[1] * other
        along = -(gap * closing.conj()).real / np.abs(closing)
        depth = 25 - abs(gap) ** 2 + along**2
        met = (depth > 0) & (along > 0)
        hours = (along[met] - np.sqrt(depth[met])) / np.abs(closing[met])
        for flight, speed in zip(pair, speeds, strict=True):
            assert (speed[met] * hours < math.dist(*(leg.to for leg in flight.route))).all()
        conflicts += met.sum()
    assert conflicts > 500
