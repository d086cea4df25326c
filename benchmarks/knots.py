"""`layered` on single-level circles, against a roundabout on the same traffic.

python benchmarks/knots.py [--seeds N] [AIRCRAFT ...]

In the roundabout every route bends round one point, to the same side of the centre and equally far
from it. That is as near as it can be, and on the better side, with all pairs 5.4 NM apart.
"""

import argparse
import math
import statistics
import time

import numpy as np

from scenarios import Scenario
from simulator import run

RADIUS_NM, SPEED_KT, KEPT_NM = 100.0, 450.0, 5.4
# The spread of the speeds, and of the places as a share of the gap between neighbours.
KINDS = {"even": (0, 0), "spacing": (0, 0.3), "speeds": (0.04, 0), "both": (0.04, 0.3)}


def circle(count: int, kind: str, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts, as complex numbers, and the speeds."""
    rng = np.random.default_rng(seed)
    speeds, places = (spread * rng.uniform(-1, 1, count) for spread in KINDS[kind])
    starts = RADIUS_NM * np.exp(1j * math.tau * (np.arange(count) + places) / count)
    return starts, SPEED_KT * (1 + speeds)


def traffic(starts: np.ndarray, speeds_kt: np.ndarray) -> Scenario:
    flights = [
        {
            "callsign": f"C{number}",
            "flight_level": 350,
            "speed_kt": speed_kt,
            "route": [(start.real, start.imag), (-start.real, -start.imag)],
        }
        for number, (start, speed_kt) in enumerate(zip(starts, speeds_kt, strict=True), 1)
    ]
    return Scenario(flights=flights, levels=[350])


def roundabout_pct(starts: np.ndarray, speeds_kt: np.ndarray) -> float:
    """Its extra distance, with sharp corners. Infinite if none keeps the distance."""
    for offset_nm in np.arange(0, 60, 0.05):
        for side in (1j, -1j):
            if least_nm(starts, speeds_kt, side * offset_nm / RADIUS_NM) >= KEPT_NM:
                return 100 * (math.hypot(1, offset_nm / RADIUS_NM) - 1)
    return math.inf


def least_nm(starts: np.ndarray, speeds_kt: np.ndarray, bend: complex) -> float:
    """The least distance of any pair, if each flies by way of `bend` times its start."""
    pairs = np.array(np.triu_indices(len(starts), 1))
    turns_h = RADIUS_NM * abs(1 - bend) / speeds_kt[pairs]
    sooner_h, later_h = np.sort(turns_h, axis=0)
    # Between these times both fly straight.
    shares = np.array([0 * sooner_h, sooner_h, later_h, 2 * sooner_h])[:, None] / turns_h
    places = starts[pairs] * (1 - shares + bend * (1 - np.abs(1 - shares)))
    apart = places[:, 0] - places[:, 1]
    moves = np.diff(apart, axis=0)
    along = (-(apart[:-1] * moves.conj()).real / (np.abs(moves) ** 2 + 1e-18)).clip(0, 1)
    return float(np.abs(apart[:-1] + along * moves).min())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("counts", nargs="*", type=int, default=[4, 6, 8, 12, 20, 30])
    arguments = parser.parse_args()
    for count in arguments.counts:
        for kind in KINDS:
            circles = [
                circle(count, kind, seed)
                for seed in range(1 if kind == "even" else arguments.seeds)
            ]
            started = time.process_time()
            runs = [run(traffic(*one), "layered", strict=True).summary for one in circles]
            spent_s = (time.process_time() - started) / len(runs)
            ours = [summary["extra_distance_pct"] for summary in runs]
            theirs = [roundabout_pct(*one) for one in circles]
            ratios = [one / max(other, 1e-6) for one, other in zip(ours, theirs, strict=True)]
            print(
                f"{count:2} {kind:8}{statistics.mean(ours):6.2f}% against "
                f"{statistics.mean(theirs):5.2f}%, at worst {max(ratios):4.2f} times, "
                f"{sum(one['losses_of_separation'] for one in runs)} losses, "
                f"{statistics.mean(one['clearances'] for one in runs) / count:.1f} clearances and "
                f"{statistics.mean(one['mean_delay_s'] for one in runs):.0f} s of delay a flight, "
                f"{spent_s:.1f} CPU s",
                flush=True,
            )


if __name__ == "__main__":
    main()
