"""How far apart atcsim and BlueSky put the same aircraft, for imported and for exported files.

BlueSky is installed into an environment of its own, unless --bluesky names one that has it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from pyproj import Geod
from speed import install_bluesky

from simulator import Result, export, run

REPLAY = Path(__file__).with_name("bluesky_replay.py")
DATA = Path(__file__).resolve().parents[2] / "shared" / "data" / "bluesky"
EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "crossing.scn"
WGS84 = Geod(ellps="WGS84")
NM = 1852


class Case(NamedTuple):
    label: str
    result: Result
    file: Path
    seconds: float
    with_limits: bool


def cases(data: Path, folder: Path, controller: str) -> Iterator[Case]:
    def imported(file: Path, seconds: int, limits: bool, kind: str = "WALL") -> Case:
        copy = folder / f"{file.stem}-{kind}.scn"
        copy.write_text(file.read_text().replace(",WALL,", f",{kind},"))
        label = file.name + (f" as {kind}" if kind != "WALL" else "")
        return Case(label, run(copy, "none"), copy, seconds, limits)

    yield imported(data / "wall.scn", 600, False)
    # BlueSky takes the type WALL for a B744, which cannot fly as slowly as 110 kt.
    yield imported(data / "wall.scn", 600, True)
    yield imported(data / "wall.scn", 600, True, "EC35")
    yield imported(data / "super8.scn", 600, False)
    yield imported(data / "CIRCLE12.SCN", 600, False)
    yield imported(EXAMPLE, 1200, False)
    for file, flown_by in ((EXAMPLE, "none"), (EXAMPLE, controller), (data / "super8.scn", "mvp")):
        result, out = run(file, flown_by), folder / f"{file.stem}-{flown_by}.scn"
        export(file if flown_by == "none" else result, out)
        manner = "as filed" if flown_by == "none" else f"under {flown_by}"
        yield Case(f"export of {file.name} {manner}", result, out, 1200, file == EXAMPLE)


def differences(result: Result, theirs: dict) -> Iterator[tuple[float, float, float]]:
    """For each aircraft: the most in NM, the last as a share of its distance, the most in feet."""
    for callsign in theirs["samples"].keys() - set(theirs["limited"]):
        trajectory = result.trajectories[callsign]
        rows = [row for row in theirs["samples"][callsign] if row[0] <= trajectory.end_s]
        time_s, lat, lon, altitude_ft = np.array(rows).T
        x_nm, y_nm, own_ft = trajectory.positions(time_s)
        own_lat, own_lon = result._map.surface.to_lat_lon(x_nm, y_nm)
        apart_nm = WGS84.inv(lon, lat, own_lon, own_lat)[2] / NM
        flown_nm = trajectory.continued(time_s[-1]).distance_nm()
        yield apart_nm.max(), apart_nm[-1] / flown_nm, abs(own_ft - altitude_ft).max()


def show(case: Case, theirs: dict) -> float:
    found = list(differences(case.result, theirs))
    apart_nm, share, apart_ft = np.max(found, axis=0) if found else [np.nan] * 3
    own = {tuple(sorted(loss[:2])) for loss in case.result.losses if loss.start_s < case.seconds}
    other = set(map(tuple, theirs["losses"]))
    print(
        f"{case.label:38}{'on' if case.with_limits else 'off':>6}{case.seconds / 60:5.0f}"
        f"{len(found):5} of {len(theirs['samples']):<3}{apart_nm:6.2f}{share:8.2%}{apart_ft:6.0f}"
        f"   {len(own)} / {len(other)} / {len(own & other)}"
    )
    return share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bluesky", type=Path, metavar="VENV")
    parser.add_argument("--data", type=Path, default=DATA, help="the folder that holds wall.scn")
    parser.add_argument("--controller", default="layered")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        python = (arguments.bluesky or install_bluesky(Path(scratch, "venv"))) / "bin" / "python"
        every = list(cases(arguments.data, Path(scratch), arguments.controller))
        jobs = json.dumps([(str(case.file), case.seconds, case.with_limits) for case in every])
        printed = subprocess.check_output([python, REPLAY, jobs], text=True, stderr=subprocess.PIPE)
    print(f"{'':38}limits  min    unbound    NM  at end    ft   losses: atcsim / BlueSky / both")
    shares = list(map(show, every, json.loads(printed.splitlines()[-1])))
    if not shares[0] <= 0.01:
        sys.exit("wall.scn differs by more than 1% of the distance flown")


if __name__ == "__main__":
    main()
