"""What the first run on a machine takes, which compiles, and what later first uses add.

Each command is timed by the wall clock, twice: as it finds the cache, and with its code in it.
"""

import os
import subprocess
import sys
import tempfile
import time

COMMANDS = [
    "run demo",
    "run demo --set uncertainty=en-route",
    "run demo --controller speed-heading",
    "run demo --controller velocity-tuning",
]


def seconds(command: str, cache: str) -> float:
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, "-m", "atcsim", *command.split()],
        env=os.environ | {"NUMBA_CACHE_DIR": cache},
        check=True,
        capture_output=True,
    )
    return time.perf_counter() - started


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        for command in COMMANDS:
            first_s, later_s = seconds(command, cache), seconds(command, cache)
            print(f"atcsim {command}: {first_s:.1f} s at first, and then {later_s:.1f} s")


if __name__ == "__main__":
    main()
