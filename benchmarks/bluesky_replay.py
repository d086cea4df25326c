"""Flies .scn files in BlueSky, and keeps what happened as JSON. Runs in BlueSky's environment.

python bluesky_replay.py '[["FILE.scn", "ROOT", SECONDS, STEP_S, "OUT.json"], ...]'
"""

import json
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import bluesky as bs
from bluesky.stack.cmdparser import Command
from bluesky.stack.simstack import readscn
from bluesky_peer import FT, start

SAMPLE_S = 5
# A file may not load a plug-in, write, stop, resolve conflicts, add noise or set the step.
WITHHELD = [
    "ASAS",
    "BATCH",
    "BLUESKY",
    "CRELOG",
    "DOC",
    "DT",
    "HOLD",
    "IC",
    "NOISE",
    "PLUGINS",
    "QUIT",
    "RESET",
    "RESO",
    "SAVEIC",
]
# BlueSky's own files leave a runway's heading to a *, which 1.1.1 takes only as an empty argument.
STARRED_HEADING = re.compile(r"(?i)(RWY?\d\d[LCR]?)[ ,]+\*[ ,]+")


def withhold_commands() -> None:
    withheld = [Command.cmddict.get(name) for name in WITHHELD]
    for name, command in list(Command.cmddict.items()):
        if command in withheld:
            del Command.cmddict[name]


def replay(file: Path, root: str, seconds: float, step_s: float) -> dict:
    """Each aircraft's time, position, feet and metres flown, and the pairs that lose separation."""
    bs.sim.reset()
    bs.settings.scenario_path = root
    bs.core.simtime.setdt(step_s)
    traffic = bs.traf
    traffic.cd.setmethod("STATEBASED")
    # As IC does, which would also write in the folder of scenarios.
    lines = readscn(file)
    bs.stack.set_scendata([time_s for time_s, _ in lines], [line for _, line in lines])
    bs.sim.op()
    samples, losses = defaultdict(list), {}
    while bs.sim.simt < seconds:
        bs.sim.step()
        for pair in traffic.cd.lospairs:
            losses.setdefault(tuple(sorted(pair)), bs.sim.simt)
        if round(bs.sim.simt, 6) % SAMPLE_S == 0:
            states = (traffic.lat, traffic.lon, traffic.alt / FT, traffic.distflown)
            for callsign, *state in zip(traffic.id, *states, strict=True):
                samples[callsign].append([bs.sim.simt, *map(float, state)])
    return {"samples": samples, "losses": [[*pair, time_s] for pair, time_s in losses.items()]}


def main(jobs: list) -> None:
    with tempfile.TemporaryDirectory() as folder:
        start(Path(folder), "none")
        withhold_commands()
        for file, root, seconds, step_s, out in jobs:
            # BlueSky opens only names that end in a small .scn, and have no spaces.
            copy = Path(folder, "copy.scn")
            copy.write_text(STARRED_HEADING.sub(r"\1,,", Path(file).read_text("latin-1")))
            Path(out).write_text(json.dumps(replay(copy, root, seconds, step_s)))


if __name__ == "__main__":
    main(json.loads(sys.argv[1]))
