"""`atcsim solve` and `atcsim reproduce`."""

import json
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import Annotated

import typer

from simulator.cli.options import (
    AllowCodeOption,
    ControllerOption,
    JsonOption,
    ScenarioArgument,
    SeedOption,
    SetOption,
    StrictOption,
    load,
)


def solve(
    scenario: ScenarioArgument,
    controller: ControllerOption = None,
    settings: SetOption = None,
    seed: SeedOption = 0,
    as_json: JsonOption = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write the plan and its pictures here.")
    ] = None,
    strict: StrictOption = False,
    allow_code: AllowCodeOption = False,
) -> None:
    """Make one plan for a whole scenario, and check it."""
    import simulator
    from simulator.cli.terminal import show_solution

    # A plug-in's own printing must not spoil the JSON.
    with redirect_stdout(sys.stderr if as_json else sys.stdout):
        solution = simulator.solve(
            load(scenario, settings), controller, seed=seed, strict=strict, allow_code=allow_code
        )
        written = solution.save(out) if out else []
    if as_json:
        print(json.dumps(solution.as_json(), indent=2))
        return
    show_solution(solution)
    if out:
        print(f"Wrote {', '.join(path.name for path in written)} to {out}")


def reproduce(
    study: Annotated[
        str | None, typer.Argument(metavar="STUDY", help="Leave it out to list the studies.")
    ] = None,
    full: Annotated[
        bool, typer.Option("--full", help="Use the paper's size, and not the quick one.")
    ] = False,
    seed: SeedOption = 0,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to write. By default results/STUDY.")
    ] = None,
) -> None:
    """Run a paper's experiment beside its published figures."""
    from simulator import papers
    from simulator.cli.terminal import progress_bar, show_findings, show_list

    if study is None:
        show_list({name: one.title for name, one in papers.studies().items()})
        return
    with progress_bar() as report:
        findings = papers.reproduce(study, full=full, seed=seed, progress=report)
    show_findings(findings)
    out = out or Path("results", study)
    print(f"Wrote {', '.join(path.name for path in findings.save(out))} to {out}")
