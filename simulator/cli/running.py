"""`atcsim run`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import (
    AllowCodeOption,
    ControllerOption,
    FixesOption,
    ScenarioArgument,
    ScenOption,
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
    fixes: FixesOption = None,
    scen: ScenOption = None,
    list_scens: Annotated[
        bool, typer.Option("--list", help="For a BlueSky batch: name its scenarios, and fly none.")
    ] = False,
) -> None:
    """Fly a scenario in closed loop, or each scenario of a BlueSky batch in turn."""
    from scenarios import InputError, batch_names
    from simulator import Simulation
    from simulator.cli.terminal import run_with_progress, show_list, show_result
    from simulator.results.storage import check_folder, check_tracks_step

    exceptions = {}
    for choice in sector_controller or []:
        sector, _, spec = choice.partition("=")
        if not spec:
            raise InputError("--sector-controller", f"write {choice!r} as SECTOR=SPEC")
        exceptions[sector.strip()] = spec
    names = batch_names(scenario) if list_scens or scen is None else []
    if list_scens:
        if not names:
            raise InputError(scenario, "is not a BlueSky batch, so --list has nothing to name")
        show_list(dict.fromkeys(names, ""))
        return
    check_tracks_step(tracks)
    if tracks and not out:
        raise InputError("--tracks", "it needs --out DIR to write to")
    folders = _batch_folders(names, out) if names else {scen: out}
    for folder in folders.values():
        if folder:
            check_folder(folder)
    for name, folder in folders.items():
        simulation = Simulation(
            load(scenario, settings, sectors, fixes, name),
            controller,
            sector_controllers=exceptions,
            seed=seed,
            strict=strict,
            allow_code=allow_code,
            moves=moves,
        )
        result = run_with_progress(simulation)
        show_result(result)
        if folder:
            result.save(folder, tracks_step_s=tracks)
    if names:
        print(f"Flew the {len(names):,} scenarios of a batch apart. --scen NAME picks one.")
    print(f"Results are in {out}" if out else "Add --out DIR to keep the results.")


def _batch_folders(names: list[str], out: Path | None) -> dict[str | None, Path | None]:
    """A folder inside `out` for each name, distinct also where letter case does not count."""
    folders: dict[str | None, Path | None] = {}
    taken = set()
    for name in names:
        plain = re.sub(r"[^\w-]", "_", name)[:60]
        while plain.lower() in taken:
            plain += f"-{len(folders) + 1}"
        taken.add(plain.lower())
        folders[name] = out and out / plain
    return folders
