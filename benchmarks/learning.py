"""Steps per CPU second of atcsim/Sector-v0, against bluesky-gym's SectorCR in the same run.

Both have 16 aircraft, steps of 5 s and a random action at each, and their resets are timed. They
take turns, so that whatever else the machine does falls on both. bluesky-gym is installed into an
environment of its own, unless --peer names one that has it.
"""

import argparse
import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium

from atcsim.rl import ContinuousAction, DiscreteAction

PEER = Path(__file__).with_name("bluesky_gym_peer.py")
# All 16 aircraft are in the air for this many steps. The ones after that would be cheaper.
EPISODE_STEPS = 179
# A turn is long enough that a processor's warming up, after the other side's turn, does not count.
EPISODES, PEER_STEPS = 8, 100
SETTINGS = {
    "the defaults": {},
    "heading and speed, as SectorCR": {"action": ContinuousAction(levels=0)},
    "discrete actions": {"action": DiscreteAction()},
    "en-route uncertainty": {"overrides": {"uncertainty": "en-route"}},
}


def episode_s(env: gymnasium.Env) -> tuple[float, int]:
    started, steps, ended = time.process_time(), 0, False
    env.reset()
    while not ended:
        _, _, terminated, truncated, _ = env.step(env.action_space.sample())
        steps, ended = steps + 1, terminated or truncated
    return time.process_time() - started, steps


def peers_turn(peer: subprocess.Popen) -> dict:
    print(PEER_STEPS, file=peer.stdin, flush=True)
    for line in peer.stdout:
        if line.startswith("{"):
            return json.loads(line)
    sys.exit("bluesky-gym has stopped")


def install_peer(folder: Path) -> Path:
    subprocess.run([sys.executable, "-m", "venv", folder], check=True)
    install = [folder / "bin" / "pip", "install", "--quiet"]
    subprocess.run([*install, "bluesky-simulator", "gymnasium", "pygame", "numpy<2.4"], check=True)
    subprocess.run([*install, "--no-deps", "bluesky-gym==0.2.0"], check=True)
    return folder


def compare(peer: subprocess.Popen, turns: int) -> None:
    envs = {}
    for name, settings in SETTINGS.items():
        envs[name] = env = gymnasium.make(
            "atcsim/Sector-v0", aircraft=16, step_s=5, max_episode_steps=EPISODE_STEPS, **settings
        )
        env.reset(seed=0)
        env.action_space.seed(0)
        # Neither side's start is timed.
        episode_s(env)
    peers_turn(peer)

    theirs, ours = [], {name: [] for name in envs}
    for _ in range(turns):
        theirs.append(peers_turn(peer))
        for name, env in envs.items():
            ours[name] += [episode_s(env) for _ in range(EPISODES)]
    peer_rate = turns * PEER_STEPS / sum(turn["cpu_s"] for turn in theirs)
    aircraft = sum(turn["aircraft"] for turn in theirs) / turns
    print(f"{peer_rate:6.0f} steps a CPU second: SectorCR, with {aircraft:.1f} aircraft on average")
    for name, episodes in ours.items():
        seconds, steps = map(sum, zip(*episodes, strict=True))
        print(f"{steps / seconds:6.0f}, {steps / seconds / peer_rate:4.1f} times as many: {name}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--peer", type=Path, metavar="VENV")
    parser.add_argument("--turns", type=int, default=20)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        python = (arguments.peer or install_peer(Path(scratch, "venv"))) / "bin" / "python"
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen([python, PEER], **pipes) as peer:
            compare(peer, arguments.turns)


if __name__ == "__main__":
    main()
