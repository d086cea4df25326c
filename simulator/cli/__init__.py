"""The `atcsim` command. Each command imports what it needs when it runs, to keep --help quick."""

import sys
from typing import Annotated

import typer

from simulator.cli import files, kit, montecarlo, results, running, solving
from simulator.cli.streams import patient_output

app = typer.Typer(
    help="An exact, reproducible, event-driven air-traffic simulator.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command("run")(running.run)
app.command("solve")(solving.solve)
app.command("montecarlo", context_settings={"allow_extra_args": True})(montecarlo.montecarlo)
app.command("generate")(files.generate)
app.command("import")(files.import_)
app.command("report")(results.report)
app.command("plot")(results.plot)
app.command("export")(results.export)
app.command("reproduce")(solving.reproduce)
app.command("controllers")(kit.controllers)
app.command("new-controller")(kit.new_controller)
app.command("check-controller")(kit.check_controller)
app.command("picture")(kit.picture)


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"atcsim {version('atcsim')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    pass


def main() -> None:
    """Exits with 0 when the job ran, 2 for bad input and 1 for other failures."""
    try:
        with patient_output():
            app(prog_name="atcsim")
    except MemoryError:
        sys.exit("error: there is not enough memory for this job")
    except Exception as error:
        from controllers import SpecError
        from scenarios import InputError
        from simulator import ControllerError

        if isinstance(error, ControllerError):
            from simulator.cli.tracebacks import controller_traceback

            # Whoever asks for --strict is debugging a plug-in, and wants to see where it failed.
            print(controller_traceback(error), end="", file=sys.stderr)
        elif not isinstance(error, InputError | SpecError | OSError):
            raise
        message = str(error)
        if isinstance(error, OSError) and error.strerror:
            message = f"{error.filename}: {error.strerror}" if error.filename else error.strerror
        for line in message.splitlines():
            print(f"error: {line}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | SpecError) else 1)
