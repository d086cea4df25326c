"""A study's folder. Each run is appended to its table as it ends, so a study can resume."""

import csv
import io
import json
import math
import os
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

from scenarios import InputError, Scenario, load_scenario, save_scenario
from scenarios.io.saving import toml_value
from simulator.core.causes import Stroke
from simulator.montecarlo.cases import SCENARIO_FILE, Case
from simulator.montecarlo.runs import FIGURES, Approach, Findings, Run, RunFigures, Task
from simulator.output.files import (
    REPORT,
    STUDY,
    cell,
    check_output,
    staged,
    write_json,
    write_table,
)

FORMAT_VERSION = 1

_RUNS, _TIMES = "runs.csv", "timings.csv"
_CONCLUSIONS = ("summary.json", "timings.json", REPORT, "comparison.png", "sweep.png")
_STATUSES = ("ok", "error", "hung", "crashed")
_LONGEST_CELL = 2**30
_TIME_COLUMNS = ("case", "run", "solver_s")


class RunStore:
    """Holds the finished runs. With no folder, it only holds them."""

    def __init__(self, folder: Path | None, cases: Sequence[Case]) -> None:
        self._folder = folder
        self.runs: list[dict[int, Run]] = [{} for _ in cases]
        self.columns = ["case", "controller", *cases[0].settings, "run", "seed", "moves"]
        self.columns += ["status", *FIGURES, "error"]
        self._searched = cases[0].searched is not None
        self.columns += ["findings"] * self._searched
        self._labels = [
            (index, case.label, *map(_setting, case.settings.values()))
            for index, case in enumerate(cases)
        ]
        self._files: list[io.TextIOWrapper] = []
        self._held = ExitStack()

    def open(
        self, settings: Mapping[str, Any], scenario: Scenario, *, replays_from_copy: bool
    ) -> None:
        """Takes up the runs in the folder. Raises InputError if it is not this study's."""
        if self._folder is None:
            return
        self._claim(self._folder)
        if (self._folder / STUDY).exists():
            self._check_settings(self._folder, settings)
            self._read(self._folder)
        else:
            if replays_from_copy:
                _check_copy(self._folder, scenario)
            self._create(self._folder, settings, scenario)
        # Written afresh, without the half of a row that a kill may have left.
        with staged(self._folder) as stage:
            self.write_tables(stage)
        self._files = [
            (self._folder / name).open("a", encoding="utf-8", errors="backslashreplace", newline="")
            for name in (_TIMES, _RUNS)
        ]

    def add(self, run: Run) -> None:
        self.runs[run.task.case][run.task.run] = run
        for file, row in zip(self._files, (_time_row(run), self.row(run)), strict=False):
            csv.writer(file).writerow(map(cell, row))
            file.flush()

    def close(self) -> None:
        with self._held:
            self.stop_appending()

    def stop_appending(self) -> None:
        while self._files:
            self._files.pop().close()

    def write_tables(self, folder: Path) -> None:
        write_table(folder / _RUNS, self.columns, map(self.row, self.in_order()))
        write_table(folder / _TIMES, _TIME_COLUMNS, map(_time_row, self.in_order()))

    def in_order(self) -> Iterator[Run]:
        return (runs[number] for runs in self.runs for number in sorted(runs))

    def row(self, run: Run) -> tuple[object, ...]:
        task, outcome = run
        figures = (None,) * len(FIGURES) if outcome.failed else outcome[1 : 1 + len(FIGURES)]
        row = (*self._labels[task.case], *task[1:], outcome.status, *figures, outcome.error)
        if not self._searched:
            return row
        return *row, outcome.findings and json.dumps(outcome.findings, separators=(",", ":"))

    def _claim(self, folder: Path) -> None:
        """Keeps other studies out until this one is closed, or its process has ended."""
        check_output(folder / STUDY)
        folder.mkdir(parents=True, exist_ok=True)
        # Windows itself refuses to replace a table that is open.
        if sys.platform == "win32":
            return
        import fcntl

        handle = os.open(folder, os.O_RDONLY)
        self._held.callback(os.close, handle)
        # Some network file systems have no locks.
        with suppress(OSError):
            try:
                fcntl.flock(handle, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                why = "a study is running in it; wait for that, or choose another folder"
                raise InputError(folder, why) from None

    def _create(self, folder: Path, settings: Mapping[str, Any], scenario: Scenario) -> None:
        for name in (_RUNS, _TIMES, *_CONCLUSIONS):
            if (folder / name).exists():
                why = f"it holds {name}, which is not from a study; choose another folder"
                raise InputError(folder, why)
        with staged(folder) as stage:
            write_json(stage / STUDY, {"format_version": FORMAT_VERSION, **settings})
            # The user's own file of that name stays.
            if not (folder / SCENARIO_FILE).exists():
                save_scenario(scenario, stage / SCENARIO_FILE)

    def _check_settings(self, folder: Path, settings: Mapping[str, Any]) -> None:
        try:
            stored = dict(json.loads((folder / STUDY).read_bytes()))
        except (ValueError, TypeError):
            raise InputError(folder / STUDY, "it is damaged; choose another folder") from None
        wanted = json.loads(json.dumps({"format_version": FORMAT_VERSION, **settings}))
        if other := [key.replace("_", " ") for key in wanted if stored.get(key) != wanted[key]]:
            raise InputError(
                folder,
                f"it holds a study with different settings ({', '.join(other)}); "
                "choose another folder",
            )

    def _read(self, folder: Path) -> None:
        timed = _rows(folder / _TIMES, _TIME_COLUMNS)
        times_s = {tuple(row[:2]): row[2] for _, row in timed if len(row) == 3}
        for line, row in _rows(folder / _RUNS, self.columns):
            try:
                if len(row) != len(self.columns) or not 0 <= int(row[0]) < len(self.runs):
                    raise ValueError
                findings = row.pop() if self._searched else ""
                number, seed, moves, status, *figures, error = row[len(self._labels[0]) :]
                if status not in _STATUSES:
                    raise ValueError
                time_s = times_s.get((row[0], number))
                outcome = RunFigures(status, error=error.removeprefix("'"))
                if not outcome.failed:
                    outcome = outcome._replace(**dict(_parsed(figures)))
                    if self._searched:
                        outcome = outcome._replace(findings=_findings(findings))
                task = Task(int(row[0]), int(number), int(seed), moves)
                outcome = outcome._replace(solver_s=float(time_s) if time_s else None)
                self.runs[task.case][task.run] = Run(task, outcome)
            except ValueError:
                why = f"line {line}: it is not a row of this study; delete it to fly that run again"
                raise InputError(folder / _RUNS, why) from None


def _check_copy(folder: Path, scenario: Scenario) -> None:
    """The replay commands will name this file, so it must not be another scenario."""
    path = folder / SCENARIO_FILE
    if path.exists() and load_scenario(path) != scenario:
        raise InputError(folder, f"it holds another {SCENARIO_FILE}; choose another folder")


def _rows(path: Path, columns: Sequence[str]) -> Iterator[tuple[int, list[str]]]:
    """The complete rows under the header, with their lines."""
    if not path.exists():
        return
    # The findings of a run with thousands of passings are longer than the usual limit.
    csv.field_size_limit(max(csv.field_size_limit(), _LONGEST_CELL))
    with path.open(encoding="utf-8-sig", errors="replace", newline="") as file:
        reader = csv.reader(line.replace("\0", "") for line in file if line.endswith(("\n", "\r")))
        rows = (row for row in reader if any(map(str.strip, row)))
        try:
            if (header := next(rows, None)) and header != list(columns):
                raise InputError(
                    path,
                    f"line {reader.line_num}: its columns are not as the study wrote them; save it "
                    "as UTF-8 with commas and the same header, or delete it to fly the runs again",
                )
            yield from ((reader.line_num, row) for row in rows)
        except csv.Error as error:
            raise InputError(path, f"line {reader.line_num}: it is damaged ({error})") from None


def _parsed(cells: Iterable[str]) -> Iterator[tuple[str, Any]]:
    for name, text in zip(FIGURES, cells, strict=True):
        usual = RunFigures._field_defaults[name]
        if usual is None and not text:
            yield name, None
        elif not math.isfinite(value := float(text)):
            raise ValueError
        else:
            # pandas writes a count as 1.0 if its column had a gap.
            yield name, int(value) if isinstance(usual, int) else value


def _findings(text: str) -> Findings:
    try:
        ratio, gradual, rows, chances = json.loads(text)
        approaches = [
            Approach(str(first), str(second), str(cause), *map(_amount, (margin, chance, ceiling)))
            for first, second, cause, margin, chance, ceiling in rows
        ]
        strokes = tuple(Stroke(*map(_amount, one)) for one in chances)
        return Findings(_amount(ratio), bool(gradual), tuple(approaches), strokes)
    except TypeError:
        raise ValueError from None


def _amount(value: Any) -> float:
    if not float(value) >= 0:
        raise ValueError
    return float(value)


def _time_row(run: Run) -> tuple[object, ...]:
    return run.task.case, run.task.run, run.outcome.solver_s


def _setting(value: object) -> object:
    return value if isinstance(value, str | int | float) else toml_value(value)
