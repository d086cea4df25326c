import math

import numpy as np
import pytest
import shapely

from scenarios.world import build_world
from tests.builders import box, flight, random_flights, scenario

HALVES = [box("W", -100, 0), box("E", 0, 100)]


def owners(sectors, *route, settings=None, **more):
    world = build_world(scenario(flight("A", *route, **more), sectors=sectors, **(settings or {})))
    found = world.airspace.visits(world.flights[0].trajectory, 0.0)
    return [(round(visit.start_s, 4), visit.sector) for visit in found]


def notes(sectors, **settings):
    diagonal = flight("A", (-40, -40), (40, 40))
    return build_world(scenario(diagonal, sectors=sectors, **settings)).notes


def test_crossings_are_exact_sideways_and_vertically():
    sectors = [
        box("W", -100, 0),
        box("LOW", 0, 100, ceiling_fl=355),
        box("HIGH", 0, 100, floor_fl=355),
    ]
    route = ((-45, 0), (45, 0), {"to": (135, 0), "flight_level": 370})
    assert owners(sectors, *route) == [(0, "W"), (360, "LOW"), (740, "HIGH"), (1160, None)]


def test_a_floor_belongs_to_the_sector_above():
    sectors = [box("LOW", 0, 100, ceiling_fl=350), box("HIGH", 0, 100, floor_fl=350)]
    assert owners(sectors, (10, 0), (90, 0)) == [(0, "HIGH")]


def test_arc_leaves_and_re_enters():
    # A half circle of radius 50 about (-25, 0) is east of x = 0 for its middle 120°.
    per_degree_s = 50 * math.pi / 180 / 450 * 3600
    assert owners(HALVES, (-25, -50), {"to": (-25, 50), "arc_deg": -90}) == [
        (0, "W"),
        (round(30 * per_degree_s, 4), "E"),
        (round(150 * per_degree_s, 4), "W"),
    ]


def test_a_clipped_corner_is_a_visit_and_a_touched_one_is_not():
    quarters = [box("SW", -99, 0, -99, 0), box("NE", 0, 99, 0, 99), box("NW", -99, 0, 0, 99)]
    assert [name for _, name in owners(quarters, (-50, -49.99), (50, 50.01))] == ["SW", "NW", "NE"]
    assert [name for _, name in owners(quarters, (-50, -50), (50, 50))] == ["SW", "NE"]


@pytest.mark.parametrize("start", ["W", "E"])
def test_along_a_boundary_the_owner_stays(start):
    route = ((-30 if start == "W" else 30, -80), (0, -50), (0, 80))
    assert owners(HALVES, *route, settings={"dynamics": "ideal"}) == [(0, start)]


def test_along_a_meridian_the_owner_stays():
    west = {"name": "W", "boundary": [(40, 0), (40, 10), (55, 10), (55, 0)]}
    east = {"name": "E", "boundary": [(40, 10), (40, 30), (55, 30), (55, 10), (47.33, 10)]}
    route = ((41, 25), (42, 10), (54, 10))
    settings = {"coordinates": "geographic", "dynamics": "ideal"}
    assert owners([west, east], *route, settings=settings) == [(0, "E")]


def test_slabs_of_one_name_are_one_sector():
    assert owners([box("S", -100, 0), box("S", 0, 100)], (-50, 0), (50, 0)) == [(0, "S")]


def test_a_sliver_is_bridged_and_a_gap_is_not():
    route = ((-45, 0), (45, 0))
    assert owners([box("W", -100, 0), box("E", 0.5, 100)], *route) == [(0, "W"), (364, "E")]
    assert owners([box("W", -100, 0), box("E", 9, 100)], *route) == [
        (0, "W"),
        (360, None),
        (432, "E"),
    ]


def test_the_smaller_sector_rules_an_overlap_which_is_reported():
    sectors = [box("BIG", -100, 100), box("SMALL", 0, 9)]
    assert owners(sectors, (-45, 0), (45, 0)) == [(0, "BIG"), (360, "SMALL"), (432, "BIG")]
    (note,) = notes(sectors)
    assert "SMALL and BIG overlap at FL350" in note


def test_enclosed_gaps_and_invalid_rings_are_reported():
    holed = box("S", -100, 100, holes=[box("", 10, 20, 0, 10)["boundary"]])
    assert notes([holed]) == ("the sectors leave a gap at FL350 near (15.0, 5.0)",)
    bow_tie = {"name": "BOW", "boundary": [(-90, -90), (90, 90), (90, -90), (-90, 90)]}
    assert "BOW has an invalid ring, which was repaired" in notes([bow_tie])[0]
    assert owners([bow_tie], (-50, 0), (50, 0)) == [(0, "BOW")]
    assert notes(HALVES) == ()


@pytest.mark.parametrize(
    ("boundary", "route", "inside"),
    [
        ([(0, 170), (0, -170), (20, -170), (20, 170)], [(10, 175), (10, -175)], True),
        ([(40, 170), (40, -170), (50, -170), (50, 170)], [(46, 5), (47, 10)], False),
        ([(80, 0), (80, 90), (80, 180), (80, -90)], [(85, 10), (86, -160)], True),
        ([(-90, -180), (-90, 180), (90, 180), (90, -180)], [(46, 5), (47, 10)], True),
    ],
)
def test_rings_across_the_antimeridian_and_round_the_pole(boundary, route, inside):
    found = owners(
        [{"name": "S", "boundary": boundary}], *route, settings={"coordinates": "geographic"}
    )
    assert found == [(0, "S" if inside else None)]


def test_owners_agree_with_sampling_on_random_concave_stacked_sectors():
    rng = np.random.default_rng(3)
    frame = shapely.box(-150, -150, 150, 150)
    sectors = []
    for floor, ceiling in ((0, 345), (345, 999)):
        cells = shapely.voronoi_polygons(
            shapely.multipoints(rng.uniform(-50, 50, (24, 2))), extend_to=frame
        )
        for number, cell in enumerate(cells.geoms):
            ring = list((cell & frame).exterior.coords)
            name = f"{floor}-{number % 5}"
            sectors.append(
                {"name": name, "boundary": ring, "floor_fl": floor, "ceiling_fl": ceiling}
            )
    world = build_world(scenario(*random_flights(rng, 30), sectors=sectors))
    handoffs = 0
    for trajectory in (one.trajectory for one in world.flights):
        found = world.airspace.visits(trajectory, trajectory.start_s)
        handoffs += len(found) - 1
        times = np.arange(trajectory.start_s + 0.01, trajectory.end_s, 0.5)
        x, y, altitude = trajectory.positions(times)
        expected = np.full(len(times), "", dtype=object)
        for sector in sectors:
            level = (sector["floor_fl"] * 100 <= altitude) & (altitude < sector["ceiling_fl"] * 100)
            expected[level & shapely.contains_xy(shapely.Polygon(sector["boundary"]), x, y)] = (
                sector["name"]
            )
        index = np.searchsorted([visit.start_s for visit in found], times) - 1
        assert [found[i].sector for i in index] == expected.tolist()
    assert handoffs > 100


def test_short_pieces_find_every_one_of_many_scattered_sectors():
    rng = np.random.default_rng(5)
    corners = [
        (x + rng.uniform(0, 3), y + rng.uniform(0, 3))
        for x, y in 10 * np.argwhere(np.ones((12, 12)))
    ]
    sectors = [box(f"S{n}", x, x + 6, y, y + 6) for n, (x, y) in enumerate(corners)]
    route = np.linspace((-20, 135), (140, -10), 200).tolist()
    world = build_world(scenario(flight("A", *route), sectors=sectors))
    trajectory = world.flights[0].trajectory
    found = world.airspace.visits(trajectory, 0.0)

    line = shapely.LineString([route[0], route[-1]])
    entries = []
    for sector in sectors:
        if inside := line & shapely.Polygon(sector["boundary"]):
            along_nm = min(math.dist(route[0], point) for point in inside.coords)
            entries.append((along_nm / 450 * 3600, sector["name"]))
    assert len(entries) > 8
    assert [visit for visit in found if visit.sector] == [
        (pytest.approx(time_s), name) for time_s, name in sorted(entries)
    ]
