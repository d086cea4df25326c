"""Writes a run's result files."""

import json
import math
import os
from collections.abc import Iterator, Sequence
from datetime import datetime
from functools import partial
from itertools import count
from pathlib import Path

import numpy as np

from airspace.metering import Meter
from airspace.surface import Globe
from scenarios import InputError, save_scenario
from scenarios.io.saving import NOTES_FILE, save_notes
from simulator.output.files import (
    REPORT,
    STUDY,
    SUMMARY,
    TIMINGS,
    check_is_folder,
    staged,
    write_json,
    write_table,
)
from simulator.output.wall_clock import start_of
from simulator.results.archive import ARCHIVE, saved_scenario, write_archive
from simulator.results.events import Event
from simulator.results.map_data import Gate
from simulator.results.metering.spacing import CrossingRecord
from simulator.results.monitor import LOSS_COLUMNS, loss_rows
from simulator.results.record import FlightRecord, RunRecord

_RUN_FILES = (SUMMARY, "flights.csv", "losses.csv", "events.csv", TIMINGS, "tracks.csv", ARCHIVE)
_CROSSING_FILES = ("crossings.csv", "crossings.png")
_MOST_TRACK_ROWS = 200_000_000


def check_folder(folder: Path) -> None:
    """Raises InputError if saving there would fail, or would replace a file that is no result."""
    check_is_folder(folder)
    if (folder / STUDY).exists():
        raise InputError(folder, "it holds a Monte-Carlo study; choose another folder")
    taken = [name for name in _RUN_FILES if (folder / name).exists()]
    if taken and not _holds_result(folder):
        raise InputError(
            folder, f"it holds {taken[0]}, which is not from a run; choose another folder"
        )


def check_tracks_step(step_s: float | None) -> None:
    if step_s is not None and not 0 < step_s < math.inf:
        raise InputError("tracks", f"the step must be a positive number of seconds, not {step_s}")


def write_result(result: RunRecord, folder: Path, tracks_step_s: float | None) -> None:
    check_folder(folder)
    tracks = None if tracks_step_s is None else track_table(result, tracks_step_s)
    outdated = ["tracks.csv", NOTES_FILE, REPORT, *_CROSSING_FILES] if _holds_result(folder) else []
    earlier = saved_scenario(folder)
    if earlier and earlier.is_intact():
        outdated.append(earlier.path.name)
    # A scenario that the user wrote or has edited keeps its place.
    scenario_name = next(
        name for name in _scenario_names() if name in outdated or not os.path.lexists(folder / name)
    )
    with staged(folder, outdated) as stage:
        write_table(stage / "flights.csv", FlightRecord._fields, result.flights)
        write_table(stage / "losses.csv", LOSS_COLUMNS, loss_rows(result.losses))
        write_table(stage / "events.csv", Event._fields, result.events)
        write_crossings(stage, result._map.gates, result.crossings, start_of(result.summary))
        if tracks:
            write_table(stage / "tracks.csv", *tracks)
        save_scenario(result.scenario, stage / scenario_name)
        save_notes(result.scenario, stage / NOTES_FILE)
        write_archive(result, stage / scenario_name, stage)
        write_json(stage / TIMINGS, result.timings)
        write_json(stage / SUMMARY, result.summary)


def track_table(result: RunRecord, step_s: float) -> tuple[list[str], Iterator[tuple[object, ...]]]:
    """The header and the rows of tracks.csv. Raises InputError."""
    check_tracks_step(step_s)
    if result.summary["flight_hours"] * 3600 / step_s > _MOST_TRACK_ROWS:
        raise InputError("tracks", f"a step of {step_s:g} s gives over {_MOST_TRACK_ROWS:,} rows")
    header = ["time_s", "callsign", "x_nm", "y_nm", "altitude_ft"]
    header += ["lat", "lon"] if isinstance(result._map.surface, Globe) else []
    return header, _track_rows(result, step_s)


def write_crossings(
    folder: Path,
    meters: Sequence[Meter | Gate],
    crossings: Sequence[CrossingRecord],
    start_utc: datetime | None,
) -> None:
    """The table and the plot, if there are restrictions."""
    if not meters:
        return
    from simulator.output.style import save_figure
    from simulator.results.metering.spacing_plot import draw_crossings

    table, plot = _CROSSING_FILES
    write_table(folder / table, CrossingRecord._fields, crossings)
    draw = partial(draw_crossings, meters, crossings, start_utc=start_utc)
    save_figure(draw, folder / plot)


def _scenario_names() -> Iterator[str]:
    yield "scenario.toml"
    yield from (f"scenario-{number}.toml" for number in count(2))


def _holds_result(folder: Path) -> bool:
    try:
        return "losses_of_separation" in json.loads((folder / SUMMARY).read_bytes())
    except (OSError, ValueError, TypeError):
        return False


def _track_rows(result: RunRecord, step_s: float) -> Iterator[tuple[object, ...]]:
    for callsign, trajectory in result.trajectories.items():
        first = math.ceil(trajectory.start_s / step_s - 1e-9)
        last = math.floor(trajectory.end_s / step_s + 1e-9)
        times_s = np.arange(first, last + 1) * float(step_s)
        columns = list(trajectory.positions(times_s))
        if isinstance(surface := result._map.surface, Globe):
            columns += surface.to_lat_lon(*columns[:2])
        for time_s, *place in np.column_stack([times_s, *columns]).tolist():
            yield time_s, callsign, *place
