"""Flies the direct Swiss day through the EUROCONTROL sectors, as a user would.

python benchmarks/swiss_day.py TRACKS.json.gz SECTORS.geojson [CONTROLLER ...]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ATCSIM = [sys.executable, "-m", "simulator"]
SHOWN = ("flights_completed", "losses_of_separation", "losses_at_entry", "handoffs", "clearances")


def main(tracks: str, sectors: str, *controllers: str) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        day, out = Path(scratch, "day.toml"), Path(scratch, "out")
        subprocess.run([*ATCSIM, "import", tracks, "--as", "direct", "--out", day], check=True)
        for controller in controllers or ("none", "cvac"):
            options = ["--sectors", sectors, "--controller", controller, "--out", str(out)]
            started = time.perf_counter()
            process = subprocess.Popen([*ATCSIM, "run", day, *options], stdout=subprocess.DEVNULL)
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.perf_counter() - started
            if status:
                sys.exit(f"the run under {controller} failed")
            summary = json.loads((out / "summary.json").read_text())
            figures = ", ".join(f"{key} {summary[key]}" for key in SHOWN)
            times = f"{seconds:.1f} s ({usage.ru_utime + usage.ru_stime:.1f} s of CPU)"
            print(
                f"{controller}: {times}, {usage.ru_maxrss / 1024:.0f} MB, {figures}, ",
                end="",
            )
            print(f"extra distance {summary['extra_distance_pct']:.4f}%")


if __name__ == "__main__":
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    main(*sys.argv[1:])
