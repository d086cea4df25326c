"""`atcsim run`."""

from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import (
    AllowCodeOption,
    ControllerOption,
    ScenarioArgument,
    SectorsOption,
    SeedOption,
    SetOption,
    StrictOption,
    load,
)


def run(
    scenario: ScenarioArgument,
    controller: ControllerOption = None,
    sector_controller: Annotated[
        list[str] | None,
        typer.Option(metavar="SECTOR=SPEC", help="Another controller for one sector. Repeatable."),
    ] = None,
    sectors: SectorsOption = None,
    settings: SetOption = None,
    seed: SeedOption = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the result files here.")
    ] = None,
    tracks: Annotated[
        float | None, typer.Option(metavar="STEP_S", help="Also write positions at this interval.")
    ] = None,
    strict: StrictOption = False,
    allow_code: AllowCodeOption = False,
    moves: Annotated[
        str, typer.Option(metavar="TEXT", help="Replays a run of a rare-event study.")
    ] = "",
) -> None:
    """Fly a scenario in closed loop."""
    from scenarios import InputError
    from simulator import Simulation
    from simulator.cli.terminal import run_with_progress, show_result
    from simulator.results.storage import check_folder, check_tracks_step

    exceptions = {}
    for choice in sector_controller or []:
        sector, _, spec = choice.partition("=")
        if not spec:
            raise InputError("--sector-controller", f"write {choice!r} as SECTOR=SPEC")
        exceptions[sector.strip()] = spec
    check_tracks_step(tracks)
    if out:
        check_folder(out)
    elif tracks:
        raise InputError("--tracks", "it needs --out DIR to write to")
    simulation = Simulation(
        load(scenario, settings, sectors),
        controller,
        sector_controllers=exceptions,
        seed=seed,
        strict=strict,
        allow_code=allow_code,
        moves=moves,
    )
    result = run_with_progress(simulation)
    show_result(result)
    if out:
        result.save(out, tracks_step_s=tracks)
    print(f"Results are in {out}" if out else "Add --out DIR to keep the results.")
