"""Flies traffic in a peer, and prints its figures as JSON. Runs in the peer's own environment.

python speed_peer.py bluesky|minisky TRAFFIC.json SECONDS none|mvp
"""

import json
import sys
import tempfile
import time
from pathlib import Path

KT, FT = 1852 / 3600, 0.3048
# Its envelope holds all the traffic, so no flight is brought down to another's level.
TYPE = "B788"
# With exactly 1,000 ft, rounding puts some pairs on adjacent levels in conflict.
ZONE = "ZONEDH 990"


class BlueSky:
    def __init__(self, folder: Path) -> None:
        import bluesky
        from bluesky_peer import start

        start(folder, "none")
        self.traffic, self.step, self.order = bluesky.traf, bluesky.sim.step, bluesky.stack.stack
        self._calibrated = bluesky.tools.aero.vtas2cas
        self.order(ZONE)

    def create(self, callsign: str, place: tuple, altitude_m: float, true_m_s: float) -> None:
        self.traffic.cre(callsign, TYPE, *place, altitude_m, self._calibrated(true_m_s, altitude_m))

    def delete(self, callsign: str) -> None:
        self.traffic.delete(self.traffic.id2idx(callsign))

    def resolves(self) -> bool:
        return self.traffic.cr._selected().__name__ == "MVP"


class MiniSky:
    def __init__(self, folder: Path) -> None:
        import minisky

        sky = minisky.MiniSky(minisky.MiniSkyConfig(), navdata=minisky.NavData())
        self.traffic, self.step, self.order = sky.traffic, sky.simulation.step, sky.commands.stack
        self.order(f"{ZONE}FT")

    def create(self, callsign: str, place: tuple, altitude_m: float, true_m_s: float) -> None:
        from minisky import aero, types

        speed = types.CasMps(float(aero.vtas2cas(true_m_s, altitude_m)))
        self.traffic.cre(callsign, TYPE, *place, types.StdPressureAltM(altitude_m), speed)

    def delete(self, callsign: str) -> None:
        self.traffic.delete(self.traffic.idx(callsign))

    def resolves(self) -> bool:
        return type(self.traffic.cr).__name__ == "MVP"


def main(name: str, traffic: str, seconds: str, resolution: str) -> None:
    entering, leaving = {}, {}
    for flight in json.loads(Path(traffic).read_text()):
        entering.setdefault(round(flight["entry_time_s"]), []).append(flight)
        leaving.setdefault(round(flight["exit_time_s"]) + 1, []).append(flight["callsign"])
    with tempfile.TemporaryDirectory() as folder:
        peer = {"bluesky": BlueSky, "minisky": MiniSky}[name](Path(folder))
        if resolution == "mvp":
            peer.order("RESO MVP")
        peer.step()
        flown_s = cpu_s = 0.0
        for second in range(int(seconds)):
            for flight in entering.get(second, ()):
                place = flight["lat"], flight["lon"], flight["heading_deg"]
                altitude_m = flight["flight_level"] * 100 * FT
                peer.create(flight["callsign"], place, altitude_m, flight["speed_kt"] * KT)
            for callsign in leaving.get(second, ()):
                peer.delete(callsign)
            # Only the steps are timed: not its start, nor creating and deleting aircraft.
            started = time.process_time()
            peer.step()
            cpu_s += time.process_time() - started
            flown_s += peer.traffic.ntraf
        figures = {
            "flight_hours": flown_s / 3600,
            "cpu_s": cpu_s,
            "losses": len(set(map(frozenset, peer.traffic.cd.lospairs_all))),
            "resolves": peer.resolves(),
        }
    print(json.dumps(figures))


if __name__ == "__main__":
    main(*sys.argv[1:])
