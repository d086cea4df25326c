"""A run's result as users hold it, and its way to a folder and back."""

from dataclasses import dataclass
from pathlib import Path

from simulator.results.archive import read_run
from simulator.results.record import RunRecord
from simulator.results.storage import write_result


@dataclass(frozen=True, repr=False)
class Result(RunRecord):
    """What a run found. Everything but `timings` is the same whenever the run is repeated."""

    def __repr__(self) -> str:
        return f"<Result: {len(self.flights)} flights, {len(self.losses)} losses of separation>"

    def save(self, folder: str | Path, *, tracks_step_s: float | None = None) -> None:
        """Writes the result files, and with `tracks_step_s` also the positions at that interval."""
        write_result(self, Path(folder), tracks_step_s)


def load_result(folder: str | Path) -> Result:
    """The Result that was saved in a folder. Raises InputError if there is none to be had."""
    return read_run(Result, Path(folder))
