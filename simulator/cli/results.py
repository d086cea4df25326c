"""The commands that read a folder of results."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import SeedOption

FolderArgument = Annotated[
    Path, typer.Argument(metavar="DIR", help="A folder of results, as written by --out.")
]


class Format(StrEnum):
    PNG = "png"
    SVG = "svg"
    PDF = "pdf"


def report(
    folder: FolderArgument,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Where to write. By default DIR/report.html."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="OTHER_DIR", help="A run of the same traffic, to play beside it."),
    ] = None,
    replays: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Of a study: the most runs to fly again as replays."),
    ] = None,
    allow_code: Annotated[
        bool, typer.Option("--allow-code", help="Let those runs use controllers in .py files.")
    ] = False,
) -> None:
    """Write one HTML file that shows a run or a study."""
    import simulator

    path = simulator.write_report(
        folder, out, against=against, replays=replays, allow_code=allow_code
    )
    print(f"Open {path.absolute()}")


def plot(
    folder: FolderArgument,
    figures: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[FIGURE]...",
            help="Of a run: map, profile, distance, load, crossings. "
            "Of a study: comparison, sweep. By default all that apply.",
        ),
    ] = None,
    flight: Annotated[
        list[str] | None, typer.Option(metavar="CALLSIGN", help="A flight to show. Repeatable.")
    ] = None,
    kind: Annotated[
        Format | None, typer.Option("--format", case_sensitive=False, help="By default png.")
    ] = None,
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="PATH", help="A folder, or one figure's file. By default DIR/figures."
        ),
    ] = None,
) -> None:
    """Draw figures for a paper."""
    from scenarios import InputError
    from simulator.plots import figures as drawing

    if out and out.suffix.lower() in (*drawing.SUFFIXES, ".eps", ".jpg", ".jpeg", ".tif", ".tiff"):
        if not figures or len(figures) > 1:
            raise InputError(out, "a file holds one figure; name one, or give a folder to --out")
        if kind and out.suffix.lower() != f".{kind}":
            raise InputError(out, f"the name does not go with --format {kind}")
        drawing.plot(folder, figures[0], out, flights=flight or ())
        written = [out]
    else:
        out, suffix = out or folder / "figures", f".{kind or Format.PNG}"
        written = drawing.plot_all(folder, figures or (), out, suffix, flight or ())
    for path in written:
        print(f"Wrote {path}")


def export(
    source: Annotated[
        str,
        typer.Argument(metavar="DIR|SCENARIO", help="A run's folder, or for .scn also a scenario."),
    ],
    out: Annotated[
        Path,
        typer.Option(metavar="FILE", help="FILE.geojson for the tracks, or FILE.scn for BlueSky."),
    ],
    seed: SeedOption = 0,
) -> None:
    """Write a run or a scenario for another tool."""
    import simulator
    from simulator.cli.terminal import show_notes

    show_notes(simulator.export(source, out, seed=seed))
    print(f"Wrote {out}")
