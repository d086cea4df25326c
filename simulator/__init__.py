"""Runs scenarios: the SimPy engine, coordination, the monitor and results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from atcsim_guard import refuse_hidden

refuse_hidden("airspace", "controllers", "scenarios")

if TYPE_CHECKING:
    from simulator.core.controller_host import ControllerError, ControllerWarning
    from simulator.core.engine import Simulation, run
    from simulator.kit.checking import Scorecard, check_controller
    from simulator.kit.pictures import picture_at
    from simulator.kit.scaffold import new_controller
    from simulator.montecarlo.evaluation import Evaluation, monte_carlo
    from simulator.papers import reproduce
    from simulator.plots.figures import plot
    from simulator.report import write_report
    from simulator.results.events import Event
    from simulator.results.exporting import export
    from simulator.results.monitor import Loss
    from simulator.results.result import Result, load_result
    from simulator.solving import Solution, solve

__all__ = [
    "ControllerError",
    "ControllerWarning",
    "Evaluation",
    "Event",
    "Loss",
    "Result",
    "Scorecard",
    "Simulation",
    "Solution",
    "check_controller",
    "export",
    "load_result",
    "monte_carlo",
    "new_controller",
    "picture_at",
    "plot",
    "reproduce",
    "run",
    "solve",
    "write_report",
]

# Loaded on first use, so that `atcsim --help` does not wait for NumPy.
_HOMES = {
    "ControllerError": "core.controller_host",
    "ControllerWarning": "core.controller_host",
    "Evaluation": "montecarlo.evaluation",
    "Event": "results.events",
    "Loss": "results.monitor",
    "Result": "results.result",
    "Scorecard": "kit.checking",
    "Simulation": "core.engine",
    "Solution": "solving",
    "check_controller": "kit.checking",
    "export": "results.exporting",
    "load_result": "results.result",
    "plot": "plots.figures",
    "monte_carlo": "montecarlo.evaluation",
    "new_controller": "kit.scaffold",
    "picture_at": "kit.pictures",
    "reproduce": "papers",
    "run": "core.engine",
    "solve": "solving",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
