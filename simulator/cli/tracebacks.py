"""The traceback of a controller's failure, as its author needs it."""

from pathlib import Path
from traceback import StackSummary, TracebackException

from atcsim_guard import ROOT
from simulator.core.controller_host import ControllerError

# What calls a controller, and what a controller calls. The built-in controllers are not in it.
_FRAMEWORK = ("airspace", "controllers/api", "scenarios", "simulator")


def controller_traceback(error: ControllerError) -> str:
    """Without the simulator's frames. Empty if the controller returned and was refused."""
    cause: BaseException | None = error
    # SimPy raises a copy of the error for each process that it passes through.
    while isinstance(cause, ControllerError):
        cause = cause.__cause__
    if cause is None:
        return ""
    report = TracebackException.from_exception(cause)
    _drop_framework(report)
    return "".join(report.format()) if report.stack else ""


def _drop_framework(report: TracebackException) -> None:
    kept = [frame for frame in report.stack if not _in_framework(frame.filename)]
    report.stack = StackSummary.from_list(kept)
    for linked in (report.__cause__, report.__context__, *(report.exceptions or ())):
        if linked:
            _drop_framework(linked)


def _in_framework(file: str) -> bool:
    return any(Path(file).resolve().is_relative_to(ROOT / folder) for folder in _FRAMEWORK)
