"""The commands that read a folder of results."""

from pathlib import Path
from typing import Annotated

import typer

FolderArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder of results, as written by --out.")
]


def export(
    folder: FolderArgument,
    out: Annotated[Path, typer.Option(metavar="FILE", help="FILE.geojson, for the tracks.")],
) -> None:
    """Write a run for another tool."""
    import simulator

    simulator.export(folder, out)
    print(f"Wrote {out}")
