"""How far apart atcsim and BlueSky put the same aircraft, for imported and for exported files.

BlueSky is installed into an environment of its own, unless --bluesky names one that has it. It
flies with its type limits on and no resolution. This needs the extra `navdata`.
"""

import argparse
import hashlib
import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from bluesky_corpus import CORPUS
from pyproj import Geod
from speed import install

from simulator import Result, export, run

REPLAY = Path(__file__).with_name("bluesky_replay.py")
EXAMPLE = Path(__file__).resolve().parents[1] / "examples" / "crossing.scn"
WGS84 = Geod(ellps="WGS84")
NM = 1852
MOST_SHARE, MOST_FT = 0.01, 500
# A share of the distance flown means little until an aircraft has flown some.
SETTLED_S, LEAST_FLOWN_M = 60, 100

# Each file with what it tries, the seconds that are compared, and BlueSky's step.
FILES = [
    ("CIRCLE12.SCN", "twelve converge", 600, 0.25),
    ("synthetics/super/super8.scn", "unknown type, over its ceiling", 600, 0.25),
    ("synthetics/sphere/sphere3.scn", "climbs and descents", 600, 0.25),
    ("synthetics/funnel/funnel3.0.scn", "no speed in the air", 600, 0.25),
    ("synthetics/takeover/takeover5.scn", "under the least speed", 600, 0.25),
    ("ASAS/testdateline.scn", "over 180°", 600, 0.25),
    ("0-LNAV-WIND.scn", "a route in wind", 1200, 0.25),
    ("LNAV_VNAV/LNAV-FLYOVER.scn", "fly-over waypoints", 1200, 0.25),
    ("LNAV_VNAV/0-VNAV-Fullflight.SCN", "runway to runway", 1200, 0.25),
    ("testscenarios/test_vspd.SCN", "rates of climb", 600, 0.25),
    ("EHEH_SID.SCN", "a departure procedure", 600, 0.25),
    ("LNAV_VNAV/VNAV-SIMPLE.scn", "waypoints' levels and speeds", 1200, 0.25),
    ("LNAV_VNAV/test-swtod.scn", "early and late descent", 1200, 0.25),
    ("LNAV_VNAV/LNAV-VNAV-RTA-test.scn", "a required time", 1800, 0.25),
    ("0-VNAV-Landing.SCN", "a landing", 400, 0.25),
    ("KLM1705-EHAM-LEMD.scn", "take-off from rest, airways", 1800, 0.25),
    ("_tutorial_example_commands.scn", "timed commands, AFTER", 900, 0.25),
    ("0_BLUESKY_flight.scn", "sharp corners", 400, 0.25),
    ("log_test.scn", "a stream of entries", 1800, 0.25),
    ("Malik/turnrate.scn", "a drone's fly-turns", 900, 0.1),
    ("Malik/nycGrid_test.scn", "a drone in streets", 300, 0.05),
    ("old/INTENT.scn", "old commands, unknown airports", 900, 0.25),
    ("0-demo-scenario.scn", "a recorded session, DEST", 300, 0.05),
]
# Each of these meets a bug of BlueSky's, unless the one pattern is replaced by the other.
AWKWARD = [
    ("LNAV_VNAV/LNAV-VNAV-Turntest.scn", 900, 0.25, r"(.*)TURNRAD 1", r"\g<0>\n\1TURNBANK 25"),
    ("M2AP3.scn", 300, 0.05, r"STACK ", "STACK HX2 "),
    ("txy2rwyEHAM18L.scn", 300, 0.05, r".*vnav on", ""),
]


class Case(NamedTuple):
    label: str
    file: Path
    seconds: float
    step_s: float
    result: Result | None = None
    """For an export, the run that it was made from."""


def exports(folder: Path) -> Iterator[Case]:
    for controller in ("none", "layered"):
        result, out = run(EXAMPLE, controller), folder / f"{controller}.scn"
        export(EXAMPLE if controller == "none" else result, out)
        yield Case(f"export of {EXAMPLE.name} under {controller}", out, 1200, 0.25, result)


def awkward(corpus: Path, folder: Path) -> Iterator[Case]:
    for name, seconds, step_s, pattern, mend in AWKWARD:
        file = corpus / name
        changed = folder / file.name
        changed.write_text(re.sub(pattern, mend, file.read_text("latin-1")), "latin-1")
        yield Case(file.name, file, seconds, step_s)
        yield Case(f"{file.name}, changed", changed, seconds, step_s)


def install_bluesky(folder: Path) -> Path:
    # BlueSky 1.1.1 cannot look up the wind at one place under a later NumPy.
    pip = install("bluesky-simulator==1.1.1", folder) / "bin" / "pip"
    subprocess.run([pip, "install", "--quiet", "numpy<2.4"], check=True)
    return folder


def kept(case: Case, cache: Path) -> Path:
    content = case.file.read_bytes() + f"{case.seconds} {case.step_s}".encode()
    return cache / f"{hashlib.sha256(content).hexdigest()[:16]}.json"


def differences(result: Result, samples: dict) -> Iterator[tuple[float, float, float]]:
    """For each aircraft, while both fly it: the most in NM, in share of the way, and in feet."""
    for callsign in samples.keys() & result.trajectories.keys():
        trajectory = result.trajectories[callsign]
        rows = [
            row for row in samples[callsign] if trajectory.start_s <= row[0] <= trajectory.end_s
        ]
        if not rows:
            continue
        time_s, lat, lon, altitude_ft, flown_m = np.array(rows).T
        x_nm, y_nm, own_ft = trajectory.positions(time_s)
        own_lat, own_lon = result._map.surface.to_lat_lon(x_nm, y_nm)
        apart_m = WGS84.inv(lon, lat, own_lon, own_lat)[2]
        settled = time_s >= trajectory.start_s + SETTLED_S
        share = (apart_m / np.maximum(flown_m, LEAST_FLOWN_M))[settled].max(initial=0)
        yield apart_m.max() / NM, share, abs(own_ft - altitude_ft).max()


def is_marginal(result: Result, pair: tuple[str, str], seconds: float, *, lost_here: bool) -> bool:
    """Whether the allowed errors could turn atcsim's verdict on a pair into BlueSky's."""
    one, other = (result.trajectories[callsign] for callsign in pair)
    start_s, end_s = max(one.start_s, other.start_s), min(one.end_s, other.end_s, seconds)
    times_s = np.linspace(start_s, max(start_s, end_s), 2000)
    tracks = [np.array(trajectory.positions(times_s)) for trajectory in (one, other)]
    flown_nm = sum(
        trajectory.continued(start_s).distance_nm() if start_s > trajectory.start_s else 0.0
        for trajectory in (one, other)
    )
    steps_nm = sum(np.hypot(*np.diff(track[:2], prepend=track[:2, :1])) for track in tracks)
    sign = -1 if lost_here else 1
    least_nm = result.scenario.separation_nm + sign * MOST_SHARE * (flown_nm + steps_nm.cumsum())
    east_nm, north_nm, up_ft = tracks[0] - tracks[1]
    close = np.hypot(east_nm, north_nm) < least_nm
    close &= abs(up_ft) < result.scenario.separation_ft + sign * MOST_FT
    return close.any() != lost_here


def compare(case: Case, theirs: dict) -> bool:
    """Prints a row, and says whether the two agree."""
    result = case.result or run(case.file, "none")
    found = list(differences(result, theirs["samples"]))
    apart_nm, share, apart_ft = np.max(found, axis=0) if found else [np.nan] * 3
    missing = len(theirs["samples"].keys() - result.trajectories.keys())
    own = {tuple(sorted(loss[:2])) for loss in result.losses if loss.start_s < case.seconds}
    # BlueSky flies on where atcsim ends a flight, as at its last waypoint.
    ends_s = {callsign: trajectory.end_s for callsign, trajectory in result.trajectories.items()}
    other = {
        (first, second)
        for first, second, time_s in theirs["losses"]
        if time_s <= min(ends_s.get(first, 0), ends_s.get(second, 0)) or (first, second) in own
    }
    marginal = sum(
        is_marginal(result, pair, case.seconds, lost_here=pair in own) for pair in own ^ other
    )
    differing = len(own ^ other) - marginal
    agrees = share <= MOST_SHARE and apart_ft <= MOST_FT and not differing and not missing
    print(
        f"{case.label[:66]:66}{case.seconds / 60:4.0f}{len(found):6}{apart_nm:7.3f}{share:7.2%}"
        f"{apart_ft:5.0f}{len(own & other):6}{marginal:9}{differing:7}  {'' if agrees else 'NO'}",
        flush=True,
    )
    return bool(agrees)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", type=Path, nargs="*", help="fly these for 15 minutes instead")
    parser.add_argument("--awkward", action="store_true", help="fly those that disagree instead")
    parser.add_argument("--bluesky", type=Path, metavar="VENV")
    parser.add_argument("--corpus", type=Path, default=CORPUS, help="BlueSky's scenario folder")
    parser.add_argument("--cache", type=Path, help="keep BlueSky's tracks here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        cache = arguments.cache or scratch
        cache.mkdir(parents=True, exist_ok=True)
        cases = [Case(file.name, file, 900, 0.25) for file in arguments.files]
        if arguments.awkward:
            cases += awkward(arguments.corpus, scratch)
        if not cases:
            for file, kind, seconds, step_s in FILES:
                label = f"{Path(file).name}: {kind}"
                cases.append(Case(label, arguments.corpus / file, seconds, step_s))
            cases += exports(scratch)
        root = str(arguments.corpus.resolve())
        jobs = [
            (str(case.file), root, case.seconds, case.step_s, str(kept(case, cache)))
            for case in cases
            if not kept(case, cache).exists()
        ]
        if jobs:
            python = (arguments.bluesky or install_bluesky(scratch / "venv")) / "bin" / "python"
            subprocess.run([python, REPLAY, json.dumps(jobs)], check=True, capture_output=True)
        print(f"{'':66} min  flown     NM  share   ft  lost marginal differ")
        agreeing = sum(compare(case, json.loads(kept(case, cache).read_text())) for case in cases)
    print(f"{agreeing} of {len(cases)} agree to {MOST_SHARE:.0%} and {MOST_FT} ft")
    sys.exit(int(agreeing < len(cases)))


if __name__ == "__main__":
    main()
