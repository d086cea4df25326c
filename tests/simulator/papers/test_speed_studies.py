"""The families and studies of `subliminal` and `cvac`."""

import cmath
import math
from itertools import combinations

import pytest
from matplotlib.figure import Figure

from scenarios import InputError, generate
from simulator import reproduce


def ends(flight):
    return [complex(*leg.to) for leg in flight.route]


@pytest.mark.parametrize(("aircraft", "radius_nm"), [(10, 100), (20, 200)])
def test_rcp_starts_on_its_circle_within_30_degrees_of_the_centre(aircraft, radius_nm):
    tracks = [ends(flight) for flight in generate("rcp", aircraft).flights]
    assert [abs(start) for start, _ in tracks] == pytest.approx([radius_nm] * aircraft)
    assert 15 < max(abs(math.degrees(cmath.phase((a - b) / a))) for a, b in tracks) <= 30


def test_rtp_fills_its_square_at_one_speed():
    flights = generate("rtp", 50).flights
    places = [value for flight in flights for value in flight.route[0].to]
    assert 0 <= min(places) < 10 < 90 < max(places) <= 100
    assert {(flight.speed_kt, flight.flight_level) for flight in flights} == {(400, 350)}


def test_the_cvac_testbed_starts_separated_in_the_sector_and_its_ring():
    instance = generate("cvac", 50, levels=5)
    assert (len(instance.sectors), len(instance.levels)) == (5, 5)
    assert all(max(map(abs, flight.route[0].to)) <= 50 for flight in instance.flights)
    for one, other in combinations(instance.flights, 2):
        assert one.flight_level != other.flight_level or abs(ends(one)[0] - ends(other)[0]) >= 5
    with pytest.raises(InputError, match="do not fit"):
        generate("cvac", 9, levels=1, side_nm=1, ring_nm=1)


def tables_of(study, monkeypatch):
    monkeypatch.setattr(f"simulator.papers.{study}._QUICK_INSTANCES", 1)
    findings = reproduce(study)
    for draw in findings.drawings.values():
        draw(figure := Figure())
        assert figure.axes[0].has_data()
    return {
        table.name: [dict(zip(table.columns, row, strict=True)) for row in table.rows]
        for table in findings.tables
    }


def test_the_subliminal_study_proves_each_optimum(monkeypatch):
    tables = tables_of("subliminal", monkeypatch)
    assert [row["set"] for row in tables["instances"]] == ["RCP-10", "RCP-20", "RTP-10", "RTP-20"]
    for row in tables["instances"]:
        assert row["pairs_proven"] == row["set_proven"] == 1
        assert row["greedy_set"] <= row["conflict_free_set"]
    ours, paper = (row for row in tables["pairs"] if row["Figure"] == "Separated pairs")
    assert (ours["RCP-20"], paper["RCP-20"]) == (tables["instances"][1]["separated_pairs"], 184.05)


def test_the_cvac_study_shows_all_four_cases(monkeypatch):
    tables = tables_of("cvac", monkeypatch)
    assert {(row["status"], row["remaining_conflicts"]) for row in tables["instances"]} == {
        ("optimal", 0)
    }
    shown = ("Case", "Warned", "Separation", "Uncoordinated")
    assert [tuple(row[key] for key in shown) for row in tables["cases"]] == [
        ("1", None, "kept", "kept"),
        ("2", None, "kept", "lost"),
        ("3.1", "NORTH", "kept", "kept"),
        ("3.2", "EAST, SOUTH", "kept", "lost"),
    ]
