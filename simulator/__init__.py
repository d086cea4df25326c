"""Runs scenarios: the SimPy engine, coordination, the monitor and results."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from simulator.archive import load_result
    from simulator.engine import Simulation, run
    from simulator.exporting import export
    from simulator.kit.checking import Scorecard, check_controller
    from simulator.kit.pictures import picture_at
    from simulator.kit.scaffold import new_controller
    from simulator.log import Event
    from simulator.monitor import Loss
    from simulator.montecarlo.evaluation import Evaluation, monte_carlo
    from simulator.plots.figures import plot
    from simulator.report import write_report
    from simulator.results import Result
    from simulator.sector import ControllerError
    from simulator.solving import Solution, solve
    from simulator.studies import reproduce

__all__ = [
    "ControllerError",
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
    "ControllerError": "sector",
    "Evaluation": "montecarlo.evaluation",
    "Event": "log",
    "Loss": "monitor",
    "Result": "results",
    "Scorecard": "kit.checking",
    "Simulation": "engine",
    "Solution": "solving",
    "check_controller": "kit.checking",
    "export": "exporting",
    "load_result": "archive",
    "plot": "plots.figures",
    "monte_carlo": "montecarlo.evaluation",
    "new_controller": "kit.scaffold",
    "picture_at": "kit.pictures",
    "reproduce": "studies",
    "run": "engine",
    "solve": "solving",
    "write_report": "report",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
