import pytest

from airspace import atmosphere

KT = 3600 / 1852
# Geopotential metres, pascals and metres per second, from the standard's tables.
TABLE = [(0, 101325, 340.294), (5000, 54019.9, 320.529), (11000, 22632.1, 295.07)]
TABLE += [(20000, 5474.89, 295.07), (30000, 1171.87, 301.803)]


@pytest.mark.parametrize(("height_m", "pressure_pa", "sound_m_s"), TABLE)
def test_slow_flight_follows_the_tabulated_density(height_m, pressure_pa, sound_m_s):
    altitude_ft = height_m / 0.3048
    density = 1.4 * pressure_pa / sound_m_s**2
    assert atmosphere.sound_kt(altitude_ft) == pytest.approx(sound_m_s * KT, rel=1e-5)
    assert atmosphere.true_kt(1, altitude_ft) == pytest.approx((1.225 / density) ** 0.5, rel=1e-4)


def test_fast_flight_is_compressible():
    assert atmosphere.true_kt(250, 35_000) == pytest.approx(427, abs=0.5)
    assert atmosphere.true_kt(400, 0) == pytest.approx(400)


@pytest.mark.parametrize("altitude_ft", [-1000, 12_000, 41_000, 80_000])
def test_the_conversions_undo_each_other(altitude_ft):
    true_kt = atmosphere.true_kt(280, altitude_ft)
    assert atmosphere.calibrated_kt(true_kt, altitude_ft) == pytest.approx(280)


@pytest.mark.parametrize(("metres", "pascals", "_"), [*TABLE, (15000, 12044.6, 0)])
def test_a_pressure_gives_its_altitude(metres, pascals, _):
    assert atmosphere.pressure_altitude_ft(pascals / 100) == pytest.approx(metres / 0.3048, abs=1)
