"""How far predictions err along the track: on recorded tracks, and under the preset `en-route`.

python benchmarks/prediction_errors.py TRACKS.json.gz

The tracks are JSON records, as in the samples of `traffic`. A recorded flight is predicted once a
minute, at the ground speed that it reports. That counts if it has flown level and straight for a
minute and goes on so, since controllers know of the turns and climbs that they clear.
A simulated flight is predicted as its controller sees it.
"""

import gzip
import json
import sys
from collections import defaultdict

import numpy as np
import pyproj

from scenarios import Scenario, import_scenario
from simulator import Simulation

AHEAD_S = (300, 600)
MINUTE_S = 60
LEVEL_FT = 200
STRAIGHT_DEG = 3
SIMULATED_FLIGHTS = 2000
METRES_PER_NM = 1852
GEOD = pyproj.Geod(ellps="WGS84")


def ground_speeds(tracks: str, start_s: float) -> dict[str, np.ndarray]:
    """By callsign, rows of time and speed. An import keeps only the positions."""
    rows = defaultdict(list)
    with gzip.open(tracks) as file:
        for one in json.load(file):
            rows[one["callsign"]].append((one["timestamp"] / 1000 - start_s, one["groundspeed"]))
    return {callsign: np.array(sorted(found)) for callsign, found in rows.items()}


def recorded_errors_nm(reports: np.ndarray, speeds: np.ndarray, ahead_s: int) -> list[float]:
    """Of one flight, whose reports are rows of time, latitude, longitude and altitude."""
    minutes_s = np.arange(reports[0, 0], reports[-1, 0], MINUTE_S)
    lat, lon, altitude_ft = (np.interp(minutes_s, reports[:, 0], one) for one in reports.T[1:])
    speeds_kt = np.interp(minutes_s, *speeds.T)
    steps, errors_nm = ahead_s // MINUTE_S, []
    for now in range(1, len(minutes_s) - steps):
        _, back_deg, _ = GEOD.inv(lon[now - 1], lat[now - 1], lon[now], lat[now])
        later = slice(now + 1, now + steps + 1)
        here = np.full(steps, lon[now]), np.full(steps, lat[now])
        bearings_deg, _, flown_m = GEOD.inv(*here, lon[later], lat[later])
        off_deg = (bearings_deg - back_deg) % 360 - 180
        is_level = np.ptp(altitude_ft[now - 1 : later.stop]) <= LEVEL_FT
        if is_level and np.abs(off_deg).max() <= STRAIGHT_DEG:
            along_m = flown_m[-1] * np.cos(np.radians(off_deg[-1]))
            errors_nm.append(along_m / METRES_PER_NM - speeds_kt[now] * ahead_s / 3600)
    return errors_nm


def simulated_errors_nm() -> np.ndarray:
    """A row for each flight, and a column for each time ahead."""
    flight = {"callsign": "A", "flight_level": 350, "speed_kt": 450, "route": [(0, 0), (120, 0)]}
    scenario, times_s = Scenario(flights=[flight], uncertainty="en-route"), np.add(120, AHEAD_S)
    errors_nm = []
    for seed in range(SIMULATED_FLIGHTS):
        simulation = Simulation(scenario, "none", seed=seed)
        simulation.advance(120)
        believed_nm = simulation.overview()["A"].trajectory.positions(times_s)[0]
        errors_nm.append(simulation.run().trajectories["A"].positions(times_s)[0] - believed_nm)
    return np.array(errors_nm)


def described(errors_nm: np.ndarray) -> str:
    rms_nm = np.sqrt(np.mean(errors_nm**2))
    half_nm, most_nm = np.percentile(np.abs(errors_nm), [50, 99])
    return f"RMS {rms_nm:.2f} NM, half within {half_nm:.2f} NM, 99% within {most_nm:.1f} NM"


def main(tracks: str) -> None:
    day = import_scenario(tracks, reading="recorded")
    speeds = ground_speeds(tracks, day.start_utc.timestamp())
    # A callsign's second flight has a suffix.
    flown = [(np.array(one.reports), speeds[one.callsign.split("-")[0]]) for one in day.recordings]
    for ahead_s, simulated_nm in zip(AHEAD_S, simulated_errors_nm().T, strict=True):
        found = [recorded_errors_nm(*one, ahead_s) for one in flown]
        recorded_nm, flights = np.concatenate(found), sum(map(bool, found))
        print(f"After {ahead_s // MINUTE_S} minutes")
        print(f"  recorded: {described(recorded_nm)}; {len(recorded_nm)} from {flights} flights")
        print(f"  en-route: {described(simulated_nm)}; {len(simulated_nm)} flights")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
