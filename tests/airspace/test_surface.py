import math

import numpy as np
import pyproj
import pytest

from airspace.surface import Globe
from tests.builders import filed

GEOD = pyproj.Geod(ellps="WGS84")
GEOGRAPHIC = {"coordinates": "geographic"}


@pytest.mark.parametrize("centre", [(47, 8), (0, 180), (-35, -60), (85, 30)])
def test_scale_is_that_of_pyproj(centre):
    globe = Globe(*centre)
    projection = pyproj.Proj(proj="stere", lat_0=centre[0], lon_0=centre[1], ellps="WGS84")
    for x, y in np.random.default_rng(1).uniform(-4000, 4000, (40, 2)):
        lat, lon = globe.to_lat_lon(x, y)
        expected = projection.get_factors(float(lon), float(lat)).meridional_scale
        assert globe.scale_at(x, y) == pytest.approx(expected, rel=2e-6)


@pytest.mark.parametrize(
    ("start", "end"),
    [
        ((38.7, -9.1), (60.3, 25.0)),
        ((50, 170), (45, -150)),
        ((80, 0), (78, 179)),
        ((51, 0), (1, 104)),
    ],
)
def test_long_leg_is_flown_along_the_geodesic_on_time(start, end):
    flight = filed(start, end, speed=480, settings=GEOGRAPHIC)
    azimuth, _, metres = GEOD.inv(*start[::-1], *end[::-1])
    assert flight.trajectory.distance_nm() == pytest.approx(metres / 1852, rel=1e-5)
    for time_s in np.linspace(0, flight.trajectory.end_s, 23):
        lat, lon = flight.surface.to_lat_lon(*flight.trajectory.state_at(time_s)[:2])
        true_lon, true_lat, _ = GEOD.fwd(*start[::-1], azimuth, time_s * 480 * 1852 / 3600)
        assert GEOD.inv(lon, lat, true_lon, true_lat)[2] / 1852 < 0.015


@pytest.mark.parametrize("centre", [(47, 8), (0, 180), (-35, -60), (85, 30)])
def test_the_points_of_any_leg_are_on_the_geodesic_of_pyproj(centre):
    globe, random = Globe(*centre), np.random.default_rng(2)
    for _ in range(100):
        start = random.uniform(-1, 1, 2) * random.choice([500, 3000, 12_000])
        end = start + random.uniform(-300, 300, 2)
        lats, lons = globe.to_lat_lon(*np.transpose(globe.geodesic(tuple(start), tuple(end))))
        first = np.full_like(lons, lons[0]), np.full_like(lats, lats[0])
        azimuths, _, metres = GEOD.inv(*first, lons, lats)
        assert np.abs(np.sin(np.radians(azimuths - azimuths[-1])) * metres).max() < 1e-4 * 1852
        assert np.diff(metres).max() < 1.2 * np.diff(metres).min()


def test_rf_leg_far_from_the_centre_keeps_its_radius():
    # The long first leg puts the arc 1,000 NM from the middle of the map.
    arc = {"to": (60, 32), "radius_nm": 50, "turn": "left"}
    flight = filed((36, -10), (60, 30), arc, settings=GEOGRAPHIC | {"dynamics": "ideal"})
    straight_nm = GEOD.inv(-10, 36, 30, 60)[2] / 1852
    chord_nm = GEOD.inv(30, 60, 32, 60)[2] / 1852
    arc_nm = 2 * 50 * math.asin(chord_nm / 100)
    assert flight.trajectory.distance_nm() - straight_nm == pytest.approx(arc_nm, rel=2e-4)
