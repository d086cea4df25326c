"""The papers' experiments, run again beside their published figures.

Each module here that defines `STUDIES` adds those studies to `atcsim reproduce`.
"""

import difflib
import importlib
import pkgutil
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from scenarios import InputError

if TYPE_CHECKING:
    from simulator.output.style import Drawing

Item = TypeVar("Item")
Cell = str | int | float | None


@dataclass(frozen=True)
class Table:
    """Saved as `name`.csv. Only tables with `shown` are printed, and those fit 100 columns."""

    name: str
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    shown: bool = True


@dataclass(frozen=True)
class Findings:
    """What a study measured, and where its instances differ from the paper's."""

    tables: Sequence[Table]
    drawings: "Mapping[str, Drawing]"
    differences: Sequence[str]

    def save(self, folder: str | Path) -> list[Path]:
        """Writes a CSV for each table and a PNG for each drawing."""
        from simulator.output.files import staged, write_table
        from simulator.output.style import save_figure

        with staged(Path(folder)) as stage:
            for table in self.tables:
                write_table(stage / f"{table.name}.csv", table.columns, table.rows)
            for name, draw in self.drawings.items():
                save_figure(draw, stage / f"{name}.png")
            return [Path(folder, file.name) for file in sorted(stage.iterdir())]


@dataclass(frozen=True)
class Setup:
    full: bool
    """The paper's size, and not the quick one."""
    seed: int
    progress: Callable[[str, int, int], None] | None = None

    def track(self, items: Sequence[Item], label: str) -> Iterable[Item]:
        """The items, with progress reported as they are taken."""
        for done, item in enumerate(items):
            if self.progress:
                self.progress(label, done, len(items))
            yield item


@dataclass(frozen=True)
class Study:
    name: str
    title: str
    run: Callable[[Setup], Findings]


def studies() -> dict[str, Study]:
    modules = [
        importlib.import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)
    ]
    return {study.name: study for module in modules for study in getattr(module, "STUDIES", ())}


def reproduce(
    study: str,
    *,
    full: bool = False,
    seed: int = 0,
    progress: Callable[[str, int, int], None] | None = None,
) -> Findings:
    """Runs a study, at the paper's size if `full`. `progress` gets a label, done and total."""
    known = studies()
    if study not in known:
        close = difflib.get_close_matches(study, known, n=1)
        hint = f"did you mean {close[0]}?" if close else f"the studies are {', '.join(known)}"
        raise InputError(study, f"there is no such study; {hint}")
    return known[study].run(Setup(full, seed, progress))
