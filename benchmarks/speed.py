"""Flight hours per CPU second, against BlueSky on the same traffic in the same run.

BlueSky is installed into an environment of its own, unless --bluesky names one that has it.
"""

import argparse
import json
import math
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scenarios import Scenario
from scenarios.generators import generate
from simulator import Simulation, run

PEER = Path(__file__).with_name("bluesky_peer.py")
PAIRINGS = (("none", "none"), ("layered", "mvp"))


def ours(scenario: Scenario, controller: str, seconds: int) -> tuple[float, int]:
    """Laying out the flights, the run, the monitor and the summary are all timed."""
    started = time.process_time()
    simulation = Simulation(scenario, controller)
    simulation.advance(seconds)
    summary = simulation.result().summary
    return summary["flight_hours"] / (time.process_time() - started), summary[
        "losses_of_separation"
    ]


def theirs(python: Path, traffic: Path, resolution: str, seconds: int) -> tuple[float, int]:
    command = [python, PEER, traffic, str(seconds), resolution]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    figures = json.loads(printed.splitlines()[-1])
    if figures["detection"] != "CStateBased" or (figures["resolution"] == "MVP") != (
        resolution == "mvp"
    ):
        sys.exit(f"BlueSky did not take its settings: {figures}")
    return figures["flight_hours"] / figures["cpu_s"], figures["losses"]


def on_the_equator(scenario: Scenario) -> list[dict]:
    """The flights for BlueSky, with the square centred where a degree is 60 NM both ways."""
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


def install_bluesky(folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    subprocess.run([folder / "bin" / "pip", "install", "--quiet", "bluesky-simulator"], check=True)
    return folder


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--bluesky", type=Path, metavar="VENV")
    parser.add_argument("--aircraft", type=int, nargs="+", default=[50, 500, 2000])
    arguments = parser.parse_args()
    # Like BlueSky's start, loading our compiled code is not timed.
    run("demo", "layered")
    with tempfile.TemporaryDirectory() as scratch:
        python = (arguments.bluesky or install_bluesky(Path(scratch, "venv"))) / "bin" / "python"
        traffic = Path(scratch, "traffic.json")
        print("in the air  atcsim / BlueSky      h per CPU s   ratio      losses")
        for aircraft in arguments.aircraft:
            # Half an hour, or less of the densest traffic, which BlueSky would need too long for.
            seconds = min(1800, 1_200_000 // aircraft)
            scenario = generate("random", aircraft, hours=seconds / 3600)
            traffic.write_text(json.dumps(on_the_equator(scenario)))
            for controller, resolution in PAIRINGS:
                rate, losses = ours(scenario, controller, seconds)
                peer_rate, peer_losses = theirs(python, traffic, resolution, seconds)
                print(
                    f"{aircraft:10} {controller:>7} / {resolution:7} {rate:9.0f} / {peer_rate:5.1f}"
                    f"{rate / peer_rate:7.0f} {losses:6} / {peer_losses}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
