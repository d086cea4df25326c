"""`atcsim import` and `atcsim generate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import FixesOption, ScenOption, SeedOption, SetOption


class Reading(StrEnum):
    RECORDED = "recorded"
    DIRECT = "direct"
    PLANNED = "planned"


def import_(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Another tool's file.")],
    out: Annotated[Path, typer.Option(metavar="SCENARIO.toml", help="The scenario to write.")],
    reading: Annotated[
        Reading | None,
        typer.Option(
            "--as",
            help="For tracks: replay the reports, fly each flight direct, "
            "or keep its turns and level changes as a plan.",
        ),
    ] = None,
    fixes: FixesOption = None,
    above_fl: Annotated[
        int | None,
        typer.Option(metavar="N", help="For tracks: keep the parts at or above this flight level."),
    ] = None,
    scen: ScenOption = None,
    settings: SetOption = None,
) -> None:
    """Turn another tool's file into a scenario."""
    from scenarios import InputError, import_scenario, parse_override, save_scenario
    from scenarios.io.saving import NOTES_FILE, save_notes
    from scenarios.io.tracks.reading import fits_one_map
    from scenarios.validation.checks import refusal
    from scenarios.world import build_world
    from scenarios.world.flights import route_faults
    from simulator.cli.terminal import show_notes

    if out.resolve() in (file.resolve(), fixes and fixes.resolve()):
        raise InputError(out, "the scenario would replace the file that it is read from")
    scenario = import_scenario(
        file, reading=reading.value if reading else None, fixes=fixes, above_fl=above_fl, scen=scen
    )
    scenario = scenario.with_overrides(dict(map(parse_override, settings or [])))
    # Routes made from tracks are sound if one map holds them, and a day of them is slow to lay out.
    in_doubt = scenario.flights and (settings or not (reading and fits_one_map(scenario)))
    notes = scenario.notes
    if scenario.wind_file:
        notes = (*build_world(scenario).wind_notes, *notes)
    elif in_doubt and (faults := route_faults(scenario)):
        raise refusal(scenario, faults)
    save_scenario(scenario, out)
    save_notes(scenario, out.with_name(f"{out.stem}-{NOTES_FILE}"))
    show_notes(notes, most=len(notes))
    print(f"Wrote {len(scenario.flights) + len(scenario.recordings):,} flights to {out}")


def generate(
    family: Annotated[
        str | None, typer.Argument(metavar="FAMILY", help="Leave it out to list the families.")
    ] = None,
    aircraft: Annotated[int | None, typer.Option(metavar="N", help="How many aircraft.")] = None,
    seed: SeedOption = 0,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help="The scenario to write.")] = None,
    option: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE", help="An option of the family. Repeatable."),
    ] = None,
    settings: SetOption = None,
) -> None:
    """Write a benchmark scenario."""
    from scenarios import InputError, generators, parse_override, save_scenario
    from simulator.cli.terminal import show_list

    if family is None:
        show_list({name: generators.describe(name) for name in generators.families()})
        return
    options = dict(map(parse_override, option or []))
    if clash := options.keys() & {"family", "aircraft", "seed"}:
        raise InputError("--option", f"{min(clash)} is an argument of its own")
    scenario = generators.generate(family, aircraft, seed=seed, **options)
    scenario = scenario.with_overrides(dict(map(parse_override, settings or [])))
    out = out or Path(f"{scenario.name}.toml")
    save_scenario(scenario, out)
    print(f"Wrote {len(scenario.flights):,} flights to {out}")
