"""The commands for those who write controllers."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import ControllerOption, JsonOption


def controllers(as_json: JsonOption = False) -> None:
    """List the installed controllers."""
    from controllers import list_controllers
    from simulator.cli.cards import show_controllers

    with redirect_stdout(sys.stderr):
        found = list_controllers()
    if as_json:
        print(json.dumps([one._asdict() for one in found], indent=2, default=str))
    else:
        show_controllers(found)


def new_controller(
    name: Annotated[str, typer.Argument(metavar="NAME", help="Its name, and that of its folder.")],
) -> None:
    """Write an installable package with a working controller."""
    import simulator

    folder = simulator.new_controller(name)
    print(f"Wrote {folder}/. Edit {next(folder.glob('src/*/__init__.py'))}, and try:")
    print(f"  pip install --editable ./{folder}\n  atcsim check-controller {name}")


def check_controller(
    spec: Annotated[str, typer.Argument(metavar="SPEC", help="A name or file.py:Class.")],
    max_replan: Annotated[
        float, typer.Option(metavar="SECONDS", help="The longest that a replan may take.")
    ] = 5.0,
    as_json: JsonOption = False,
) -> None:
    """Score a controller, and check its contract."""
    import simulator
    from simulator.cli.cards import show_scorecard
    from simulator.cli.terminal import progress_bar

    with redirect_stdout(sys.stderr), progress_bar() as report:
        card = simulator.check_controller(spec, max_replan_s=max_replan, progress=report)
    if as_json:
        print(json.dumps(card.as_json(), indent=2))
    else:
        show_scorecard(card)
    raise typer.Exit(0 if card.keeps_contract else 1)


def picture(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run's folder.")],
    time: Annotated[
        float, typer.Option(metavar="SECONDS", help="The last replan up to this time.")
    ],
    sector: Annotated[
        str | None, typer.Option(metavar="NAME", help="Needed if several had aircraft then.")
    ] = None,
    controller: ControllerOption = None,
) -> None:
    """Show one replan of a run, and try a controller on it."""
    from controllers import load_controller
    from simulator import picture_at
    from simulator.cli.cards import show_picture, show_plan
    from simulator.core.controller_host import ControllerHost

    planner = load_controller(controller) if controller else None
    seen = picture_at(folder, time, sector)
    show_picture(seen)
    if planner:
        show_plan(seen, ControllerHost(seen.sector, planner, [], strict=True).plan(seen))
