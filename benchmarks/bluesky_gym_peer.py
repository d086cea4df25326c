"""Steps bluesky-gym's SectorCR at random, in that package's own environment.

For each number of steps on its input, it prints a line of JSON with what they took.
"""

import json
import sys
import tempfile
import time
import types
from pathlib import Path

import bluesky as bs
import gymnasium
import numpy as np


def start_bluesky(folder: Path) -> None:
    """With no plug-ins. The environment would start it with DATAFEED, which uses the network."""
    defaults = (Path(bs.__file__).parent / "resources" / "default.cfg").read_text()
    (folder / "settings.cfg").write_text(f"{defaults}\nenabled_plugins = []\n")
    bs.init(mode="sim", detached=True, workdir=folder, configfile=str(folder / "settings.cfg"))
    bs.init = lambda *arguments, **keywords: None


def main() -> None:
    # Its loggers need PyTorch, and no environment uses them.
    sys.modules["bluesky_gym.utils"] = types.ModuleType("bluesky_gym.utils")
    import bluesky_gym

    bluesky_gym.register_envs()
    # Its traffic comes from NumPy's global generator, and not from the seed of `reset`.
    np.random.seed(0)  # noqa: NPY002
    env = gymnasium.make("SectorCREnv-v0")
    env.action_space.seed(0)
    env.reset()
    for line in sys.stdin:
        started, aircraft = time.process_time(), 0
        for _ in range(int(line)):
            _, _, terminated, truncated, _ = env.step(env.action_space.sample())
            aircraft += bs.traf.ntraf
            if terminated or truncated:
                env.reset()
        figures = {"cpu_s": time.process_time() - started, "aircraft": aircraft / int(line)}
        print(json.dumps(figures), flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        start_bluesky(Path(scratch))
        main()
