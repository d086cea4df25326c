"""Flies traffic in BlueSky, and prints its figures as JSON. Runs in BlueSky's own environment.

python bluesky_peer.py TRAFFIC.json SECONDS none|mvp
"""

import json
import sys
import tempfile
import time
from pathlib import Path

import bluesky as bs
import numpy as np

# Its fastest settings that still detect conflicts. No plug-in is on, so DATAFEED is off.
SETTINGS = "enabled_plugins = []\nsimdt = 1.0\n"
KT, FT = 1852 / 3600, 0.3048


def start(folder: Path, resolution: str) -> None:
    defaults = (Path(bs.__file__).parent / "resources" / "default.cfg").read_text()
    (folder / "settings.cfg").write_text(f"{defaults}\n{SETTINGS}")
    bs.init(mode="sim", detached=True, workdir=folder, configfile=str(folder / "settings.cfg"))
    for command in (
        "DT 1",
        "CDMETHOD CSTATEBASED",
        f"RESO {'MVP' if resolution == 'mvp' else 'OFF'}",
    ):
        bs.stack.stack(command)
    bs.sim.step()


def create(flights: list[dict]) -> None:
    column = {key: np.array([flight[key] for flight in flights]) for key in flights[0]}
    altitude = column["flight_level"] * 100 * FT
    calibrated = bs.tools.aero.vtas2cas(column["speed_kt"] * KT, altitude)
    callsigns = column["callsign"].tolist()
    bs.traf.cre(
        callsigns, "B744", column["lat"], column["lon"], column["heading_deg"], altitude, calibrated
    )


def main(traffic: str, seconds: str, resolution: str) -> None:
    flights = json.loads(Path(traffic).read_text())
    entering, leaving = {}, {}
    for flight in flights:
        entering.setdefault(round(flight["entry_time_s"]), []).append(flight)
        leaving.setdefault(round(flight["exit_time_s"]) + 1, []).append(flight["callsign"])
    with tempfile.TemporaryDirectory() as folder:
        start(Path(folder), resolution)
        flown_s = cpu_s = 0.0
        for second in range(int(seconds)):
            if second in entering:
                create(entering[second])
            for callsign in leaving.get(second, ()):
                bs.traf.delete(bs.traf.id2idx(callsign))
            # Only the steps are timed: not its start, nor creating and deleting aircraft.
            started = time.process_time()
            bs.sim.step()
            cpu_s += time.process_time() - started
            flown_s += bs.traf.ntraf * bs.sim.simdt
        figures = {
            "flight_hours": flown_s / 3600,
            "cpu_s": cpu_s,
            "losses": len(set(map(frozenset, bs.traf.cd.lospairs_all))),
            "detection": bs.traf.cd._selected().__name__,
            "resolution": bs.traf.cr._selected().__name__,
        }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
