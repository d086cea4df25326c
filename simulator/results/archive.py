"""run.npz: a whole Result, exactly, and the way back from a run's folder to that Result.

The tables beside it are rounded, and spreadsheets rewrite them, so nothing is read from those.
"""

import io
import json
import zipfile
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import shapely
from shapely.errors import ShapelyError

from airspace.metering import Spacing
from airspace.separation import Minima
from airspace.surface import Globe, Surface
from airspace.trajectory import Piece, Trajectory, stacked
from airspace.volumes.sectors import Slab, Visit
from scenarios import InputError
from scenarios.io.files import InputFile
from scenarios.io.readers.json_text import document
from simulator.output.files import SUMMARY, TIMINGS
from simulator.results.events import Event
from simulator.results.map_data import Gate, MapData
from simulator.results.metering.spacing import CrossingRecord
from simulator.results.monitor import Loss
from simulator.results.record import (
    FORMAT_VERSION,
    FlightRecord,
    RunRecord,
    ScenarioFile,
    sha256_of,
)
from simulator.results.transcript import Answer

ARCHIVE = "run.npz"

Run = TypeVar("Run", bound=RunRecord)
Record = TypeVar("Record", FlightRecord, Loss, Event, CrossingRecord)

_FIRST_FLIGHT_COLUMNS = FlightRecord._fields.index("last_sector") + 1
_INDEX = "run.json"
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    ShapelyError,
    AttributeError,
    EOFError,
    LookupError,
    RuntimeError,
    TypeError,
    ValueError,
)


def read_run(kind: type[Run], folder: Path) -> Run:
    """The run that was saved in a folder. Raises InputError if there is none to be had."""
    summary = read_summary(folder)
    if "losses_of_separation" not in summary:
        what = "a Monte-Carlo study" if "controllers" in summary else "not from atcsim"
        raise InputError(folder, f"it holds no single run: its {SUMMARY} is {what}")
    path = folder / ARCHIVE
    if not path.is_file():
        raise InputError(folder, f"{ARCHIVE} is missing; run the scenario again to restore it")
    content = io.BytesIO(InputFile(path).read_bytes())
    try:
        with zipfile.ZipFile(content) as archive:
            result = _unpacked(kind, archive, folder)
    except _DAMAGE:
        raise InputError(path, "it is damaged or cut short; run the scenario again") from None
    if key := next((key for key, was in result.summary.items() if summary.get(key) != was), None):
        raise InputError(
            folder, f"{SUMMARY} and {ARCHIVE} are not from the same run: they differ in {key}"
        )
    return result


def read_summary(folder: Path) -> dict[str, Any]:
    """The summary of a run or of a study, in a version that this release can read."""
    if not folder.is_dir():
        why = "it is a file, not a folder of results" if folder.exists() else "no such folder"
        raise InputError(folder, why)
    if not (folder / SUMMARY).exists():
        raise InputError(
            folder, f"it holds no {SUMMARY}; give the --out folder of `atcsim run` or `montecarlo`"
        )
    file = InputFile(folder / SUMMARY)
    summary = document(file)
    version = summary.get("format_version") if isinstance(summary, dict) else None
    if type(version) is not int or version < 1:
        raise file.error("it has no format_version, so it is not from atcsim")
    if version > FORMAT_VERSION:
        raise file.error(
            f"it has format version {version}, and this atcsim reads up to {FORMAT_VERSION}; "
            "upgrade atcsim"
        )
    return dict(summary)


def saved_scenario(folder: Path) -> ScenarioFile | None:
    """The scenario file that the run in this folder wrote, as far as that can be told."""
    try:
        with zipfile.ZipFile(folder / ARCHIVE) as archive:
            return _scenario_file(json.loads(archive.read(_INDEX)), folder)
    except (OSError, *_DAMAGE):
        return None


def write_archive(result: RunRecord, scenario_path: Path, folder: Path) -> None:
    map_data, flown = result._map, result.trajectories
    changed = {name: one for name, one in result.planned.items() if one is not flown[name]}
    areas = shapely.to_wkb([slab.area for slab in map_data.slabs], byte_order=1).tolist()
    # Stacked slabs mostly share their outlines.
    outlines = {area: f"outlines/{n}.wkb" for n, area in enumerate(dict.fromkeys(areas))}
    index = {
        "format_version": FORMAT_VERSION,
        "summary": result.summary,
        "scenario": {"file": scenario_path.name, "sha256": sha256_of(scenario_path)},
        "centre": map_data.surface.centre if isinstance(map_data.surface, Globe) else None,
        "minima": asdict(map_data.minima),
        "slabs": [
            [slab.sector, outlines[area], str(slab.floor_ft), str(slab.ceiling_ft)]
            for slab, area in zip(map_data.slabs, areas, strict=True)
        ],
        "fixes": map_data.fixes,
        "restrictions": map_data.gates,
        "piece_columns": Piece._fields,
        "flown": _contents(flown),
        "planned": _contents(changed),
        "owners": result.owners,
        # Version 0.1 reads only the first of these two.
        "flights": _columns(result.flights, slice(_FIRST_FLIGHT_COLUMNS)),
        "more_flights": _columns(result.flights, slice(_FIRST_FLIGHT_COLUMNS, None)),
        "losses": {"columns": Loss._fields, "rows": result.losses},
        "separations_pct": [loss.separation_pct for loss in result.losses],
        "events": {"columns": Event._fields, "rows": result.events},
        "crossings": {"columns": CrossingRecord._fields, "rows": result.crossings},
        "transcript": result._transcript,
    }
    members = {
        _INDEX: json.dumps(index, separators=(",", ":"), default=np.generic.item).encode(),
        "flown.npy": _pieces(flown.values()),
        "planned.npy": _pieces(changed.values()),
        **{name: area for area, name in outlines.items()},
    }
    with zipfile.ZipFile(folder / ARCHIVE, "w") as archive:
        for name, content in members.items():
            # A bare ZipInfo has a fixed date, which keeps the file the same between runs.
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, compresslevel=3)


def _columns(flights: Sequence[FlightRecord], which: slice) -> dict[str, Any]:
    return {"columns": FlightRecord._fields[which], "rows": [flight[which] for flight in flights]}


def _flights(index: Mapping[str, Any]) -> tuple[FlightRecord, ...]:
    columns, rows = index["flights"]["columns"], index["flights"]["rows"]
    if later := index.get("more_flights"):
        columns = columns + later["columns"]
        rows = [row + more for row, more in zip(rows, later["rows"], strict=True)]
    return _records(FlightRecord, columns, rows)


def _losses(index: Mapping[str, Any]) -> tuple[Loss, ...]:
    losses = _records(Loss, **index["losses"])
    for loss, kept_pct in zip(losses, index.get("separations_pct", ()), strict=False):
        loss.separation_pct = kept_pct
    return losses


def _contents(trajectories: Mapping[str, Trajectory]) -> list[tuple[str, int, float]]:
    return [(name, len(one.rows), one.altitude_tolerance_ft) for name, one in trajectories.items()]


def _pieces(trajectories: Iterable[Trajectory]) -> bytes:
    stream = io.BytesIO()
    # Column by column, like values lie together and compress well.
    np.save(stream, np.asfortranarray(stacked(trajectories)[0]), allow_pickle=False)
    return stream.getvalue()


def _unpacked(kind: type[Run], archive: zipfile.ZipFile, folder: Path) -> Run:
    index = json.loads(archive.read(_INDEX))
    flown = _trajectories(archive, index, "flown")
    return kind(
        summary=dict(index["summary"]),
        flights=_flights(index),
        losses=_losses(index),
        events=_records(Event, **index["events"]),
        crossings=_records(CrossingRecord, **index["crossings"]),
        trajectories=flown,
        planned=flown | _trajectories(archive, index, "planned"),
        owners={name: tuple(map(Visit._make, index["owners"][name])) for name in flown},
        timings=_timings(folder),
        _map=_map_data(archive, index),
        _scenario=_scenario_file(index, folder),
        _transcript=tuple(map(Answer._make, index["transcript"])),
    )


def _records(kind: type[Record], columns: Sequence[str], rows: Sequence[Any]) -> tuple[Record, ...]:
    return tuple(kind(**dict(zip(columns, row, strict=True))) for row in rows)


def _trajectories(
    archive: zipfile.ZipFile, index: Mapping[str, Any], which: str
) -> dict[str, Trajectory]:
    rows = np.load(io.BytesIO(archive.read(f"{which}.npy")), allow_pickle=False)
    rows = np.ascontiguousarray(rows[:, [index["piece_columns"].index(n) for n in Piece._fields]])
    trajectories, first = {}, 0
    for callsign, count, tolerance_ft in index[which]:
        trajectories[callsign] = Trajectory(rows[first : first + count], tolerance_ft)
        first += count
    if first != len(rows):
        raise ValueError("the index does not match the pieces")
    return trajectories


def _map_data(archive: zipfile.ZipFile, index: Mapping[str, Any]) -> MapData:
    names = {name for _, name, _, _ in index["slabs"]}
    areas = {name: shapely.from_wkb(archive.read(name)) for name in names}
    return MapData(
        Globe(*index["centre"]) if index["centre"] else Surface(),
        Minima(**index["minima"]),
        tuple(
            Slab(sector, areas[name], float(floor_ft), float(ceiling_ft))
            for sector, name, floor_ft, ceiling_ft in index["slabs"]
        ),
        {name: (x_nm, y_nm) for name, (x_nm, y_nm) in index["fixes"].items()},
        tuple(
            Gate(name, kind, Spacing(*spacing), tuple(map(tuple, points)))
            for name, kind, spacing, points in index["restrictions"]
        ),
    )


def _scenario_file(index: Mapping[str, Any], folder: Path) -> ScenarioFile:
    name = Path(index["scenario"]["file"]).name
    return ScenarioFile(folder.absolute() / name, index["scenario"]["sha256"])


def _timings(folder: Path) -> dict[str, Any]:
    """Timings are no part of what a run found, so it opens without them."""
    try:
        return dict(document(InputFile(folder / TIMINGS)))
    except (TypeError, ValueError):
        return {}
