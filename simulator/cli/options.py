"""Arguments that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from scenarios import Scenario

ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO", help="A bundled name such as demo, or a TOML, CSV or .scn file."
    ),
]
SetOption = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a key of the scenario. Repeatable."),
]
SectorsOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Sectors to fly through, as GeoJSON, .are, .sls or .scn."),
]
FixesOption = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="For a BlueSky scenario: a table of name, lat and lon."),
]
ScenOption = Annotated[
    str | None, typer.Option(metavar="NAME", help="For a BlueSky batch: the one SCEN to take.")
]
SeedOption = Annotated[int, typer.Option(min=0, metavar="N", help="Seeds every random draw.")]
ControllerOption = Annotated[
    str | None,
    typer.Option(metavar="SPEC", help="A name or file.py:Class, then ,option=value."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print only JSON.")]
StrictOption = Annotated[
    bool, typer.Option("--strict", help="Stop at a controller's first failure.")
]
AllowCodeOption = Annotated[
    bool, typer.Option("--allow-code", help="Let the scenario name controllers in .py files.")
]


def load(
    source: str,
    settings: list[str] | None,
    sectors: Path | None = None,
    fixes: Path | None = None,
    scen: str | None = None,
) -> "Scenario":
    from scenarios import load_scenario, parse_override

    overrides = dict(map(parse_override, settings or []))
    return load_scenario(source, sectors=sectors, overrides=overrides, fixes=fixes, scen=scen)
