"""Imports a day of SO6 above FL245 as a user would, and measures the time and what is kept.

python benchmarks/european_import.py DAY.so6 [READING ...]
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyproj

from scenarios import load_scenario
from scenarios.world import build_world

FLOOR_FL = 245
SLOWEST_KT, FASTEST_KT = 100, 1000


def hours_in_file(day: str) -> float:
    """The time above the floor in all segments of a possible speed, without atcsim's reader."""
    fields = np.loadtxt(day, usecols=(4, 5, 6, 7, 12, 13, 14, 15), unpack=True)
    clocks, levels, (lat, lon, end_lat, end_lon) = fields[:2], fields[2:4], fields[4:] / 60
    begin_h, end_h = clocks // 10_000 + clocks // 100 % 100 / 60 + clocks % 100 / 3600
    hours = end_h - begin_h
    lengths_nm = pyproj.Geod(ellps="WGS84").inv(lon, lat, end_lon, end_lat)[2] / 1852
    possible = (lengths_nm >= SLOWEST_KT * hours) & (lengths_nm <= FASTEST_KT * hours)
    top, height = levels.max(axis=0), np.ptp(levels, axis=0)
    shares = np.where(height, ((top - FLOOR_FL) / height.clip(min=1)).clip(0, 1), top >= FLOOR_FL)
    return float((hours * shares)[possible].sum())


def main(day: str, *readings: str) -> None:
    reference = hours_in_file(day)
    print(f"the file: {reference:,.0f} flight hours")
    for reading in readings or ("planned",):
        with tempfile.TemporaryDirectory() as scratch:
            out = Path(scratch, "day.toml")
            options = ["--as", reading, "--above-fl", str(FLOOR_FL), "--out", str(out)]
            started = time.perf_counter()
            process = subprocess.Popen([sys.executable, "-m", "simulator", "import", day, *options])
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            if status:
                sys.exit(f"the import as {reading} failed")
            flights = build_world(load_scenario(out)).flights
        hours = sum(one.planned.end_s - one.planned.start_s for one in flights) / 3600
        print(
            f"{reading}: {seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU), "
            f"{len(flights):,} flights, "
            f"{hours:,.0f} flight hours ({hours / reference - 1:+.1%})"
        )


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
