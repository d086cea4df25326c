"""Flies ADS-B tracks in each reading with no controller, and compares them with the recording.

python benchmarks/readings.py TRACKS.json.gz
"""

import sys
import time

import numpy as np
import pyproj

from scenarios import Scenario, import_scenario
from scenarios.world import build_world
from simulator import run


def errors(scenario: Scenario, recorded: Scenario) -> np.ndarray:
    """For each report, how far its flight is from it at that time, in NM and in ft."""
    world, geod = build_world(scenario), pyproj.Geod(ellps="WGS84")
    reports = {one.callsign: np.array(one.reports) for one in recorded.recordings}
    found = []
    for flight in world.flights:
        time_s, lat, lon, altitude_ft = reports[flight.plan.callsign].T
        planned = flight.planned
        x_nm, y_nm, flown_ft = planned.positions(time_s.clip(planned.start_s, planned.end_s))
        metres = geod.inv(*world.surface.to_lat_lon(x_nm, y_nm)[::-1], lon, lat)[2]
        found.append(np.column_stack([metres / 1852, np.abs(flown_ft - altitude_ft)]))
    return np.vstack(found)


def flown(scenario: Scenario) -> str:
    text = "{flights} flights, {flight_hours:.1f} h, {losses_of_separation} losses"
    return (text + " ({losses_at_entry} at entry)").format(**run(scenario, "none").summary)


def main(tracks: str) -> None:
    recorded = import_scenario(tracks, reading="recorded")
    print(f"recorded: {flown(recorded)}", *recorded.notes, sep="\n  ")
    print(f"no tolerance: {flown(recorded.with_overrides({'altitude_tolerance_ft': 0}))}")
    for reading in ("direct", "planned"):
        started = time.process_time()
        scenario = import_scenario(tracks, reading=reading)
        print(f"{reading}: read in {time.process_time() - started:.1f} s, {flown(scenario)}")
        points = np.mean([len(flight.route) for flight in scenario.flights])
        print(f"  {points:.1f} points a route")
        off = errors(scenario, recorded)
        for share in (50, 99, 100):
            off_nm, off_ft = np.percentile(off, share, axis=0)
            print(f"  {share}% of reports within {off_nm:.2f} NM, and within {off_ft:.0f} ft")


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(sys.argv[1])
