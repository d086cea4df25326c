"""Coasts, borders and the graticule, against places whose positions are known."""

import numpy as np
import pytest
import shapely

from airspace.surface import Globe, Surface
from simulator.plots.basemap import Extent
from simulator.plots.coastlines import earth_lines


def around(globe, lat, lon, half_nm):
    x_nm, y_nm = map(float, globe.to_map(lat, lon))
    return Extent(x_nm - half_nm, y_nm - half_nm, x_nm + half_nm, y_nm + half_nm, 0, 0)


def distance_nm(globe, lines, lat, lon):
    return shapely.MultiLineString(lines).distance(shapely.Point(globe.to_map(lat, lon)))


def test_a_flat_map_has_no_lines():
    assert earth_lines(Surface(), Extent(-500, -500, 500, 500, 0, 0)) == ([], [], [])


def test_coasts_and_borders_pass_known_places_and_are_told_apart():
    globe = Globe(48, 5)
    coasts, borders, _ = earth_lines(globe, around(globe, 48, 5, 800))
    dover, tarifa, genoa = (51.13, 1.32), (36.01, -5.60), (44.40, 8.93)
    basel, mont_blanc, vaals = (47.59, 7.59), (45.83, 6.86), (50.75, 6.02)
    for place in (dover, tarifa, genoa):
        assert distance_nm(globe, coasts, *place) < 3
    for place in (basel, mont_blanc, vaals):
        assert distance_nm(globe, borders, *place) < 3
        assert distance_nm(globe, coasts, *place) > 50
    assert distance_nm(globe, borders, *dover) > 30
    assert distance_nm(globe, coasts + borders, 48.86, 2.35) > 70  # Paris


def test_180_degrees_is_no_coast():
    globe = Globe(67, 180)
    coasts, borders, grid = earth_lines(globe, around(globe, 67, 180, 400))
    assert distance_nm(globe, coasts, 66.08, -169.65) < 6  # Cape Dezhnev
    assert distance_nm(globe, coasts, 64.73, 177.51) < 6  # Anadyr
    assert distance_nm(globe, coasts, 67.3, 180) > 50  # Inland in Chukotka
    assert distance_nm(globe, coasts, 71.25, 180) > 10  # Inland on Wrangel Island
    assert not borders
    assert {"170°E", "180°", "170°W"} <= {line.label for line in grid}


def test_the_south_pole_is_far_inland():
    globe = Globe(-89, 0)
    coasts, _, _ = earth_lines(globe, around(globe, -90, 0, 900))
    assert distance_nm(globe, coasts, -90, 0) > 250
    assert distance_nm(globe, coasts, -77.85, 166.67) < 10  # McMurdo


@pytest.mark.parametrize("lat, half_nm", [(90, 20), (90, 600), (-90, 100)])
def test_parallels_close_round_a_pole(lat, half_nm):
    globe = Globe(np.clip(lat, -89, 89), 40)
    grid = earth_lines(globe, around(globe, lat, 0, half_nm)).graticule
    assert len({line.label for line in grid if line.is_meridian}) == 12
    rings = [line.points for line in grid if np.allclose(line.points[0], line.points[-1])]
    assert len(rings) >= 2
    assert all(
        shapely.Polygon(ring).contains(shapely.Point(globe.to_map(lat, 0))) for ring in rings
    )


def test_anywhere_lines_stay_in_the_frame_and_the_graticule_is_where_it_says():
    random = np.random.default_rng(1)
    for _ in range(8):
        lat, lon = random.uniform(-89, 89), random.uniform(-180, 180)
        globe = Globe(lat, lon)
        extent = around(globe, lat, lon, 10 ** random.uniform(1, 4))
        coasts, borders, grid = earth_lines(globe, extent, margin=0.5)
        lines = shapely.MultiLineString([*coasts, *borders, *(line.points for line in grid)])
        assert extent.box(0.5001).contains(lines)
        for meridians in (False, True):
            assert 2 <= len({line.label for line in grid if line.is_meridian == meridians}) <= 80
        for label, is_meridian, points in grid:
            degrees, side = label.split("°")
            named = float(degrees) * (-1 if side in ("S", "W") else 1)
            found = globe.to_lat_lon(*points.T)[is_meridian]
            assert np.abs((found - named + 180) % 360 - 180).max() < 0.01


def test_a_coast_on_the_far_side_does_not_cross_the_map():
    globe = Globe(-51.13, -178.68)  # Opposite Dover, and 100 NM from the nearest islet
    coasts, borders, _ = earth_lines(globe, around(globe, *globe.centre, 60))
    assert not coasts and not borders


def test_thinning_keeps_to_its_tolerance():
    globe = Globe(61, 6)
    extent = around(globe, 61, 6, 150)
    fine, coarse = (earth_lines(globe, extent, detail=detail).coasts for detail in (0, 0.005))
    assert sum(map(len, coarse)) < sum(map(len, fine)) / 2
    mainland = max(fine, key=len)
    assert shapely.distance(shapely.points(mainland), shapely.MultiLineString(coarse)).max() <= 1.5
