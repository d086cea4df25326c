"""Flight hours per CPU second, against BlueSky and minisky on the same traffic in the same run.

Each peer is installed into an environment of its own, unless its option names one that has it.
"""

import argparse
import functools
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from scenarios import Scenario
from scenarios.generators import generate
from simulator import Simulation, run

PEER = Path(__file__).with_name("speed_peer.py")
PACKAGES = {"bluesky": "bluesky-simulator", "minisky": "minisky"}
# Our controller and uncertainty, and the peers' resolution.
PAIRINGS = (("none", "none", "none"), ("layered", "none", "mvp"), ("layered", "en-route", "mvp"))
SEEDS = 5


class Pace(NamedTuple):
    hours_per_s: float
    losses: int

    def __str__(self) -> str:
        return f"{self.hours_per_s:9.1f} ({self.losses:4})"


def ours(scenario: Scenario, controller: str, seconds: int) -> Pace:
    """Laying out the flights, the run, the monitor and the summary are all timed."""
    hours, started = 0.0, time.process_time()
    for seed in range(SEEDS):
        simulation = Simulation(scenario, controller, seed=seed)
        simulation.advance(seconds)
        summary = simulation.result().summary
        hours += summary["flight_hours"]
    return Pace(hours / (time.process_time() - started), summary["losses_of_separation"])


@functools.cache
def theirs(name: str, python: Path, traffic: Path, resolution: str, seconds: int) -> Pace:
    command = [python, PEER, name, traffic, str(seconds), resolution]
    printed = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
    figures = json.loads(printed.splitlines()[-1])
    if figures["resolves"] != (resolution == "mvp"):
        sys.exit(f"{name} did not take its settings: {figures}")
    return Pace(figures["flight_hours"] / figures["cpu_s"], figures["losses"])


def on_the_equator(scenario: Scenario) -> list[dict]:
    """The flights for a peer, with the square centred where a degree is 60 NM both ways."""
    middle = max(max(flight.route[1].to) for flight in scenario.flights) / 2
    flights = []
    for flight in scenario.flights:
        (x, y), (exit_x, exit_y) = (leg.to for leg in flight.route)
        duration_s = 3600 * math.hypot(exit_x - x, exit_y - y) / flight.speed_kt
        flights.append(
            flight.model_dump(include={"callsign", "entry_time_s", "flight_level", "speed_kt"})
            | {"lat": (y - middle) / 60, "lon": (x - middle) / 60}
            | {"heading_deg": math.degrees(math.atan2(exit_x - x, exit_y - y)) % 360}
            | {"exit_time_s": flight.entry_time_s + duration_s}
        )
    return flights


def install(package: str, folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", package], check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in PACKAGES:
        parser.add_argument(f"--{name}", type=Path, metavar="VENV")
    parser.add_argument("--aircraft", type=int, nargs="+", default=[50, 500, 2000])
    arguments = parser.parse_args()
    # Like a peer's start, loading our compiled code is not timed.
    run("demo", "layered")
    with tempfile.TemporaryDirectory() as scratch:
        pythons = {}
        for name, package in PACKAGES.items():
            home = getattr(arguments, name) or install(package, Path(scratch, name))
            pythons[name] = home / "bin" / "python"
        print("Flight hours per CPU second (losses) of atcsim, BlueSky and minisky; our ratio")
        for aircraft in arguments.aircraft:
            # Half an hour, or less of the densest traffic, which a peer would need too long for.
            seconds = min(1800, 1_200_000 // aircraft)
            scenario = generate("random", aircraft, hours=seconds / 3600)
            traffic = Path(scratch, f"traffic-{aircraft}.json")
            traffic.write_text(json.dumps(on_the_equator(scenario)))
            for controller, uncertainty, resolution in PAIRINGS:
                own = ours(
                    scenario.with_overrides({"uncertainty": uncertainty}), controller, seconds
                )
                peers = [theirs(*peer, traffic, resolution, seconds) for peer in pythons.items()]
                ratio = own.hours_per_s / max(peer.hours_per_s for peer in peers)
                label = f"{aircraft:5} {controller:8} {uncertainty:9} / {resolution:5}"
                print(label, own, *peers, f"{ratio:6.1f}", flush=True)


if __name__ == "__main__":
    main()
