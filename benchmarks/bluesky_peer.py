"""Starts BlueSky for the benchmarks. Runs in BlueSky's own environment."""

from pathlib import Path

import bluesky as bs

# Its fastest settings that still detect conflicts. No plug-in is on, so DATAFEED is off.
SETTINGS = "enabled_plugins = []\nsimdt = 1.0\n"
KT, FT = 1852 / 3600, 0.3048


def start(folder: Path, resolution: str) -> None:
    defaults = (Path(bs.__file__).parent / "resources" / "default.cfg").read_text()
    (folder / "settings.cfg").write_text(f"{defaults}\n{SETTINGS}")
    bs.init(mode="sim", detached=True, workdir=folder, configfile=str(folder / "settings.cfg"))
    for command in (
        "DT 1",
        "CDMETHOD CSTATEBASED",
        f"RESO {'MVP' if resolution == 'mvp' else 'OFF'}",
    ):
        bs.stack.stack(command)
    bs.sim.step()
