"""`atcsim import`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer


class Reading(StrEnum):
    RECORDED = "recorded"
    DIRECT = "direct"


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Another tool's file.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO.toml", help="The scenario to write.")],
    reading: Annotated[
        Reading | None,
        typer.Option(
            "--as",
            help="For ADS-B tracks: replay the reports, or fly each flight direct.",
        ),
    ] = None,
) -> None:
    """Turn another tool's file into a scenario."""
    from scenarios import InputError, import_scenario, save_scenario
    from simulator.cli.terminal import show_notes

    if out.resolve() == file.resolve():
        raise InputError(out, "the scenario would replace the file that it is read from")
    scenario = import_scenario(file, reading=reading.value if reading else None)
    save_scenario(scenario, out)
    show_notes(scenario.notes)
    print(f"Wrote {len(scenario.flights) + len(scenario.recordings):,} flights to {out}")
