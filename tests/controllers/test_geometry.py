import numpy as np
import pytest

from controllers import SetSpeed
from controllers.geometry import SpeedGeometry, forbidden_ratios
from simulator import Simulation
from tests.builders import random_flights, sampled_distances, scenario


def closest_nm(offset, velocity, hours):
    when = np.clip(-(offset * velocity.conj()).real / np.abs(velocity) ** 2, 0, hours)
    return np.abs(offset + when * velocity)


@pytest.mark.parametrize("finite", [False, True])
def test_interval_is_where_the_closest_approach_is_too_close(finite):
    rng = np.random.default_rng(0)
    count = 4000
    offset = rng.uniform(-30, 30, count) + 1j * rng.uniform(-30, 30, count)
    first, second = np.exp(1j * rng.uniform(0, 2 * np.pi, (2, count)))
    second[:400], second[400:800] = first[:400], -first[400:800]
    lengths = rng.uniform(5, 60, (2, count)) if finite else np.full((2, count), np.inf)
    low, high = forbidden_ratios(offset, first, second, 5, (0, lengths[0]), (0, lengths[1]))
    for ratio in np.geomspace(0.2, 5, 60):
        closest = closest_nm(
            offset, ratio * first - second, np.minimum(lengths[0] / ratio, lengths[1])
        )
        assert ((low < ratio) & (ratio < high)).tolist() == (closest < 5).tolist()
    assert 300 < (~np.isnan(low)).sum() < 3000


@pytest.mark.parametrize("staggered", [False, True])
def test_intervals_hold_on_routes_with_arcs_and_corners(staggered):
    rng = np.random.default_rng(2)
    flights = random_flights(rng, 14, levels=(350,), entries_s=200 * staggered)
    simulation = Simulation(scenario(*flights, dynamics="ideal"), "none")
    picture = simulation.picture()
    low_kt, high_kt = picture.arrays.min_speed_kt, picture.arrays.max_speed_kt
    first, second = np.triu_indices(len(flights), 1)
    crossings = SpeedGeometry(picture.aircraft, low_kt, high_kt).crossings(first, second, 5.0)
    conflicts = 0
    for _ in range(8):
        speeds = rng.uniform(low_kt, high_kt)
        flown = {
            a.callsign: a.predict(SetSpeed(a.callsign, v))
            for a, v in zip(picture, speeds, strict=True)
        }
        ratios = (speeds[first] / speeds[second])[crossings.query]
        forbidden = set(crossings.query[(crossings.low < ratios) & (ratios < crossings.high)])
        for query, (_, _, distances) in enumerate(sampled_distances(flown, 0.2)):
            least_nm = distances.min(initial=np.inf)
            conflicts += least_nm < 5
            assert least_nm >= 5 or query in forbidden
            assert staggered or least_nm < 5.1 or query not in forbidden
    assert conflicts > 30
