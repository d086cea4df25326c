"""Flies .scn files in BlueSky, and prints what happened as JSON. Runs in BlueSky's environment.

python bluesky_replay.py '[["FILE.scn", SECONDS, WITH_LIMITS], ...]'
"""

import json
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import bluesky as bs
from bluesky_peer import FT, KT, start

STEP_S, SAMPLE_S = 0.5, 20


def replay(file: str, seconds: float, with_limits: bool) -> dict:
    bs.sim.reset()
    traffic = bs.traf
    own_limits = traffic.perf.limits
    if not with_limits:
        # PERF OFF should do this, but crashes BlueSky 1.1.1.
        vars(traffic.perf)["limits"] = lambda speed, rate, altitude, _: (speed, rate, altitude)
    bs.stack.stack(f"DT {STEP_S}", "CDMETHOD STATEBASED", f"PCALL {file}", "OP")
    samples, losses, limited = defaultdict(list), set(), set()
    while bs.sim.simt < seconds:
        bs.sim.step()
        losses |= {tuple(sorted(pair)) for pair in traffic.cd.lospairs}
        if bs.sim.simt % SAMPLE_S == 0:
            # The autopilot's speed is the one ordered, before the limits of the type.
            bound = abs(traffic.aporasas.tas - traffic.ap.tas) > 0.5 * KT
            limited |= {name for name, held in zip(traffic.id, bound, strict=True) if held}
            states = (traffic.lat, traffic.lon, traffic.alt / FT)
            for callsign, *state in zip(traffic.id, *states, strict=True):
                samples[callsign].append([bs.sim.simt, *map(float, state)])
    vars(traffic.perf)["limits"] = own_limits
    return {"samples": samples, "losses": sorted(losses), "limited": sorted(limited)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        start(Path(folder), "none")
        print(json.dumps([replay(*job) for job in json.loads(sys.argv[1])]))
