"""`atcsim montecarlo`."""

import warnings
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import (
    AllowCodeOption,
    ScenarioArgument,
    SectorsOption,
    SeedOption,
    SetOption,
)


def montecarlo(
    context: typer.Context,
    scenario: ScenarioArgument,
    controller: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="Repeat it to compare. The first is the baseline."),
    ] = None,
    runs: Annotated[int, typer.Option(metavar="N", help="The most runs of each case.")] = 100,
    sweep: Annotated[
        list[str] | None,
        typer.Option(
            metavar="KEY=A,B,C", help="Vary a scenario key or controller.OPTION. Repeatable."
        ),
    ] = None,
    precision: Annotated[
        float | None,
        typer.Option(metavar="P", help="Stop once each chance of the event is known to within ±P."),
    ] = None,
    rare: Annotated[
        bool, typer.Option("--rare", help="Estimate a small chance by subset simulation.")
    ] = False,
    event: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="What --rare searches for: loss, near-collision or collision."
        ),
    ] = "loss",
    sectors: SectorsOption = None,
    settings: SetOption = None,
    seed: SeedOption = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Store the runs here, and resume from here.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(metavar="N", help="Local processes. By default one for each core.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", help="A run that takes longer counts as hung.")
    ] = 600.0,
    allow_code: AllowCodeOption = False,
) -> None:
    """Compare controllers over many runs, with intervals."""
    from scenarios import InputError, parse_override
    from scenarios.overrides import parse_sweep
    from simulator import ControllerWarning, monte_carlo
    from simulator.cli.study import show_evaluation, study_progress

    sweeps: dict[str, list[object]] = {}
    for key, values in map(parse_sweep, sweep or []):
        if key in sweeps:
            raise InputError("sweep", f"{key} is swept twice; list all of its values in one")
        sweeps[key] = values
    # The failures are shown with the findings.
    quiet = warnings.catch_warnings(action="ignore", category=ControllerWarning)
    try:
        with quiet, study_progress() as progress:
            evaluation = monte_carlo(
                scenario,
                # `--controller A B` is as good as `--controller A --controller B`.
                [*(controller or ()), *context.args],
                runs=runs,
                seed=seed,
                out=out,
                sectors=sectors,
                overrides=dict(map(parse_override, settings or [])),
                sweeps=sweeps,
                precision=precision,
                rare=rare,
                event=event,
                workers=workers,
                scheduler=scheduler,
                timeout_s=timeout,
                allow_code=allow_code,
                progress=progress,
            )
    except KeyboardInterrupt:
        if out:
            typer.echo(f"The finished runs are in {out}. The same command resumes.", err=True)
        raise
    show_evaluation(evaluation)
    print(f"Results are in {out}" if out else "Add --out DIR to keep the runs.")
