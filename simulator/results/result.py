"""A run's result as users hold it, and its way to a folder and back."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

from simulator.results.archive import read_run
from simulator.results.record import RunRecord
from simulator.results.storage import write_result


@dataclass(frozen=True, repr=False)
class Result(RunRecord):
    """What a run found. Everything but `timings` is the same whenever the run is repeated."""

    def __repr__(self) -> str:
        found = f"{len(self.flights)} flights, {len(self.losses)} losses of separation"
        failures = self.summary["controller_failures"]
        return f"<Result: {found}{f', {failures} controller failures' if failures else ''}>"

    def _repr_html_(self) -> str:
        return str(import_module("simulator.report.notebook").result_html(self))

    def replay(self, height_px: int = 760) -> object:
        """Its report, for a notebook to show inline."""
        return import_module("simulator.report.notebook").Replay(self, height_px)

    def to_dataframe(self, table: str = "flights", *, step_s: float = 10.0) -> Any:
        """`flights`, `losses`, `events`, `crossings`, or `tracks` every `step_s`, in pandas."""
        return import_module("simulator.report.dataframes").of_result(self, table, step_s)

    def save(self, folder: str | Path, *, tracks_step_s: float | None = None) -> None:
        """Writes the result files, and with `tracks_step_s` also the positions at that interval."""
        write_result(self, Path(folder), tracks_step_s)


def load_result(folder: str | Path) -> Result:
    """The Result that was saved in a folder. Raises InputError if there is none to be had."""
    return read_run(Result, Path(folder))
