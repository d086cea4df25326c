import math

import numpy as np
import pyproj
import pytest
from scipy.interpolate import RegularGridInterpolator

from airspace.atmosphere import pressure_altitude_ft
from airspace.intent.clearances import Resume, SetLevel, SetSpeed
from airspace.surface import Globe
from airspace.wind import CALM, Correlation, Grid, gridded
from tests.builders import filed


def hours(flight):
    return (flight.trajectory.end_s - flight.trajectory.start_s) / 3600


@pytest.mark.parametrize("from_deg", [0, 45, 90, 200, 270])
def test_ground_speed_follows_the_wind_triangle(from_deg):
    flight = filed((0, 0), (100, 0), settings={"wind": [{"from_deg": from_deg, "speed_kt": 80}]})
    off_nose = math.radians(from_deg - 90)
    crab = math.asin(80 * math.sin(off_nose) / 450)
    assert 100 / hours(flight) == pytest.approx(450 * math.cos(crab) - 80 * math.cos(off_nose))
    assert flight.trajectory.state_at(300).speed_kt == 450


def test_a_half_circle_in_wind_takes_the_integrated_time():
    wind = {"wind": [{"from_deg": 300, "speed_kt": 100}]}
    flight = filed((0, 0), {"to": (80, 0), "arc_deg": 90}, settings=wind)
    off_nose = np.radians(300 - np.linspace(0, 180, 20_001))
    ground_kt = np.sqrt(450**2 - (100 * np.sin(off_nose)) ** 2) - 100 * np.cos(off_nose)
    assert hours(flight) == pytest.approx(math.pi * 40 * np.mean(1 / ground_kt), rel=3e-4)


def test_the_forecast_is_interpolated_between_levels_and_places():
    by_level = [
        {"from_deg": 270, "speed_kt": 20, "flight_level": 300},
        {"from_deg": 270, "speed_kt": 100, "flight_level": 380},
    ]
    assert 100 / hours(filed((0, 0), (100, 0), settings={"wind": by_level})) == pytest.approx(520)
    by_place = [
        {"from_deg": 270, "speed_kt": 100, "at": (50, 30)},
        {"from_deg": 270, "speed_kt": 20, "at": (50, -30)},
    ]
    assert 100 / hours(filed((0, 0), (100, 0), settings={"wind": by_place})) == pytest.approx(510)


def test_a_headwind_stronger_than_the_aircraft_still_lets_it_leave():
    flight = filed(
        (0, 0), (10, 0), speed=80, settings={"wind": [{"from_deg": 90, "speed_kt": 200}]}
    )
    assert hours(flight) == pytest.approx(10 / 8)


@pytest.mark.parametrize(("lat", "lon"), [(47, 8), (70, 60), (-20, -40), (85, 170)])
def test_true_north_on_the_map_agrees_with_pyproj(lat, lon):
    globe = Globe(50, 5)
    ahead_lon, ahead_lat, _ = pyproj.Geod(ellps="WGS84").fwd(lon, lat, 0, 10)
    (x, ahead_x), (y, ahead_y) = globe.to_map([lat, ahead_lat], [lon, ahead_lon])
    turn = globe.north_at(x, y) - math.atan2(ahead_y - y, ahead_x - x)
    assert math.remainder(turn, math.tau) == pytest.approx(0, abs=1e-5)


def test_the_error_field_has_the_stated_spread_and_correlation():
    rng = np.random.default_rng(0)
    places = [(0, 0, 0, 0), (60, 80, 0, 0), (0, 0, 2000, 0), (0, 0, 0, 1200)]
    fields = (
        CALM.with_error(6, Correlation(100, 4000, 600), rng.normal(size=256)) for _ in range(3000)
    )
    values = np.array([[field.at(*place) for place in places] for field in fields])
    for component in (values.real, values.imag):
        assert component.std(axis=0) == pytest.approx(6, rel=0.05)
        expected = np.exp([0, -1, -0.25, -4])
        assert np.corrcoef(component.T)[0] == pytest.approx(expected, abs=0.06)


def test_a_leg_has_its_own_speed_and_climb_rate():
    leg = {"to": (200, 0), "speed_kt": 400, "flight_level": 370, "climb_rate_fpm": 500}
    flight = filed((0, 0), (45, 0), leg)
    assert flight.trajectory.state_at(360).speed_kt == pytest.approx(450)
    assert flight.trajectory.state_at(410).speed_kt == pytest.approx(425)
    assert flight.trajectory.state_at(480).altitude_ft == pytest.approx(36_000)
    assert (flight.plan.min_speed_kt, flight.plan.max_speed_kt) == pytest.approx((360, 472.5))

    held = flight.cleared(SetSpeed("A", 450), 0).cleared(SetLevel("A", 360), 0)
    assert held.trajectory.state_at(900).speed_kt == 450
    assert held.trajectory.state_at(30).climb_rate_fpm == pytest.approx(1500)
    assert held.cleared(Resume("A"), 900).trajectory.state_at(1100).speed_kt == 400


def test_a_redrawn_field_goes_on_from_the_old_one_with_the_same_statistics():
    rng, correlation = np.random.default_rng(1), Correlation(100, 4000, 600)
    values = []
    for _ in range(1500):
        old = CALM.with_error(6, correlation, rng.normal(size=256))
        once = old.redrawn(200, 6, correlation, rng.normal(size=256))
        one, other = (once.redrawn(500, 6, correlation, rng.normal(size=256)) for _ in range(2))
        assert one.at(30, 40, 1000, 500) == pytest.approx(once.at(30, 40, 1000, 500))
        values.append(
            [
                field.at(0, 0, 0, time_s).real
                for field, time_s in ((once, 500), (one, 800), (other, 800))
            ]
        )
    assert np.std(values, axis=0) == pytest.approx(6, rel=0.06)
    # Two forks have in common only what each has in common with the moment of the fork.
    assert np.corrcoef(np.transpose(values))[1, [0, 2]] == pytest.approx(
        np.exp([-0.25, -0.5]), abs=0.05
    )


@pytest.mark.parametrize("centre", [(47, 8), (-35, 179), (70, -100), (0, 0)])
def test_a_grid_is_linear_along_its_axes_and_constant_beyond_them(centre):
    rng, globe = np.random.default_rng(1), Globe(*centre)
    ends = [(0, 7200), (150, 900), (centre[0] - 12, centre[0] + 12), centre[1] + np.r_[-30, 30]]
    axes = [
        np.sort(rng.uniform(*one, count)) for one, count in zip(ends, (3, 5, 9, 8), strict=True)
    ]
    velocities_kt = rng.uniform(-100, 100, (3, 5, 9, 8, 2))
    wind = gridded(Grid(*axes, velocities_kt), globe)
    expected = RegularGridInterpolator(axes, velocities_kt)
    for time_s, hpa, lat, lon in rng.uniform(*np.transpose(ends), (100, 4)):
        x_nm, y_nm = map(float, globe.to_map(lat, lon))
        found = wind.at(x_nm, y_nm, pressure_altitude_ft(hpa), time_s)
        found *= np.exp(1j * (math.pi / 2 - globe.north_at(x_nm, y_nm)))
        held = np.clip([time_s, hpa, lat, lon], *np.transpose([one[[0, -1]] for one in axes]))
        assert [found.real, found.imag] == pytest.approx(expected(held)[0], abs=0.05)
