"""Writes a run's result files."""

import csv
import json
import math
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np

from airspace.metering import Meter
from airspace.surface import Globe
from scenarios import InputError, save_scenario
from scenarios.files import atomic_write, blamed_on, uninterrupted
from simulator.archive import ARCHIVE, SUMMARY, TIMINGS, saved_scenario, write_archive
from simulator.chart import Gate
from simulator.log import Event
from simulator.metering import CrossingRecord
from simulator.monitor import Loss
from simulator.results import FlightRecord, Result

REPORT = "report.html"
STUDY = "study.json"
DECIMALS = 7

_RUN_FILES = (SUMMARY, "flights.csv", "losses.csv", "events.csv", TIMINGS, "tracks.csv", ARCHIVE)
_CROSSING_FILES = ("crossings.csv", "crossings.png")
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_MOST_TRACK_ROWS = 200_000_000


def check_folder(folder: Path) -> None:
    """Raises InputError if saving there would fail, or would replace a file that is no result."""
    _check_is_folder(folder)
    if (folder / STUDY).exists():
        raise InputError(folder, "it holds a Monte-Carlo study; choose another folder")
    taken = [name for name in _RUN_FILES if (folder / name).exists()]
    if taken and not _holds_result(folder):
        raise InputError(
            folder, f"it holds {taken[0]}, which is not from a run; choose another folder"
        )


def check_output(path: Path) -> None:
    """Raises InputError if no file can have this path."""
    _check_is_folder(path.parent)
    if path.is_dir():
        raise InputError(path, "it is a folder, not a file")


def check_tracks_step(step_s: float | None) -> None:
    if step_s is not None and not 0 < step_s < math.inf:
        raise InputError("tracks", f"the step must be a positive number of seconds, not {step_s}")


def write_result(result: Result, folder: Path, tracks_step_s: float | None) -> None:
    check_folder(folder)
    check_tracks_step(tracks_step_s)
    if tracks_step_s and result.summary["flight_hours"] * 3600 / tracks_step_s > _MOST_TRACK_ROWS:
        raise InputError(
            "tracks", f"a step of {tracks_step_s:g} s gives over {_MOST_TRACK_ROWS:,} rows"
        )
    outdated = ["tracks.csv", REPORT, *_CROSSING_FILES] if _holds_result(folder) else []
    earlier = saved_scenario(folder)
    if earlier and earlier.is_intact():
        outdated.append(earlier.path.name)
    # A scenario that the user wrote or has edited keeps its place.
    scenario_name = next(
        name for name in _scenario_names() if name in outdated or not os.path.lexists(folder / name)
    )
    with staged(folder, outdated) as stage:
        write_table(stage / "flights.csv", FlightRecord._fields, result.flights)
        write_table(stage / "losses.csv", Loss._fields, result.losses)
        write_table(stage / "events.csv", Event._fields, result.events)
        write_crossings(stage, result._chart.gates, result.crossings)
        if tracks_step_s:
            header = ["time_s", "callsign", "x_nm", "y_nm", "altitude_ft"]
            header += ["lat", "lon"] if isinstance(result._chart.surface, Globe) else []
            write_table(stage / "tracks.csv", header, _track_rows(result, tracks_step_s))
        save_scenario(result.scenario, stage / scenario_name)
        write_archive(result, stage / scenario_name, stage)
        write_json(stage / TIMINGS, result.timings)
        write_json(stage / SUMMARY, result.summary)


def write_crossings(
    folder: Path, meters: Sequence[Meter | Gate], crossings: Sequence[CrossingRecord]
) -> None:
    """The table and the plot, if there are restrictions."""
    if not meters:
        return
    from simulator.plots import save_figure
    from simulator.plots.crossings import draw_crossings

    table, plot = _CROSSING_FILES
    write_table(folder / table, CrossingRecord._fields, crossings)
    save_figure(partial(draw_crossings, meters, crossings), folder / plot)


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(cell, row) for row in rows)


def write_text(path: Path, text: str) -> None:
    """Replaces one file whole, or not at all."""
    check_output(path)
    with atomic_write(path) as stream:
        stream.write(text)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


@contextmanager
def staged(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """A place to write files, from where they move into the folder only once all are complete.

    Files named in `outdated` are then removed, unless they were written anew.
    """
    _check_is_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with blamed_on(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
        yield Path(name)
        files = sorted(Path(name).iterdir(), key=lambda file: file.name == SUMMARY)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        if blocker := next((one.name for one in files if (folder / one.name).is_dir()), None):
            raise InputError(folder, f"it holds a folder called {blocker}; choose another folder")
        with uninterrupted():
            for stale in set(outdated) - {file.name for file in files}:
                (folder / stale).unlink(missing_ok=True)
            for file in files:
                file.replace(folder / file.name)


def _scenario_names() -> Iterator[str]:
    yield "scenario.toml"
    yield from (f"scenario-{number}.toml" for number in count(2))


def _check_is_folder(folder: Path) -> None:
    if blocker := next((path for path in (folder, *folder.parents) if _is_no_folder(path)), None):
        raise InputError(folder, f"results need a folder, and {blocker} is a file")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not os.access(nearest, os.W_OK):
        raise InputError(folder, f"there is no permission to write in {nearest}")


def _is_no_folder(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def _holds_result(folder: Path) -> bool:
    try:
        return "losses_of_separation" in json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, DECIMALS) + 0.0
    if isinstance(value, bool):
        return str(value).lower()
    # A leading apostrophe keeps a spreadsheet from running users' text as a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value


def _track_rows(result: Result, step_s: float) -> Iterator[tuple[object, ...]]:
    for callsign, trajectory in result.trajectories.items():
        first = math.ceil(trajectory.start_s / step_s - 1e-9)
        last = math.floor(trajectory.end_s / step_s + 1e-9)
        times_s = np.arange(first, last + 1) * float(step_s)
        columns = list(trajectory.positions(times_s))
        if isinstance(surface := result._chart.surface, Globe):
            columns += surface.to_lat_lon(*columns[:2])
        for time_s, *place in np.column_stack([times_s, *columns]).tolist():
            yield time_s, callsign, *place
