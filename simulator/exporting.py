"""Writes a run for other tools. The file's suffix chooses the format."""

import json
import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from airspace.surface import Globe
from airspace.units import Floats
from scenarios import InputError
from simulator.archive import load_result
from simulator.polylines import polyline
from simulator.results import FORMAT_VERSION, FlightRecord, Result
from simulator.storage import check_output, write_text

_METRES_PER_FOOT = 0.3048
# GeoJSON joins points straight in degrees, and steps this short keep that close to the geodesic.
_LONGEST_STEP_NM = 5.0


def export(run: Result | str | Path, path: str | Path) -> None:
    """Writes the tracks of a Result, or of a run's folder. Raises InputError."""
    path = Path(path)
    if path.suffix.lower() not in _FORMATS:
        raise InputError(path, f"the name must end in {' or '.join(_FORMATS)}")
    check_output(path)
    result = run if isinstance(run, Result) else load_result(run)
    write_text(path, _FORMATS[path.suffix.lower()](result))


def _geojson(result: Result) -> str:
    planar = not isinstance(result._chart.surface, Globe)
    head = {
        "type": "FeatureCollection",
        "name": result.summary["scenario"],
        "format_version": FORMAT_VERSION,
        "units": ["NM", "NM", "ft"] if planar else ["degree", "degree", "m"],
    }
    features = (json.dumps(_feature(result, flight)) for flight in result.flights)
    return json.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(features) + "\n]}\n"


def _feature(result: Result, flight: FlightRecord) -> dict[str, Any]:
    surface, trajectory = result._chart.surface, result.trajectories[flight.callsign]
    if isinstance(surface, Globe):
        line = polyline(trajectory, _LONGEST_STEP_NM)
        lat, lon = surface.to_lat_lon(line.x_nm, line.y_nm)
        height_m = line.altitude_ft * _METRES_PER_FOOT
        parts = [*_cut_at_antimeridian(np.column_stack([lon, lat, height_m, line.time_s]))]
    else:
        line = polyline(trajectory)
        parts = [np.column_stack([line.x_nm, line.y_nm, line.altitude_ft, line.time_s])]
    places = [(part[:, :3].round(6) + 0.0).tolist() for part in parts]
    times_s = [(part[:, 3].round(3) + 0.0).tolist() for part in parts]
    whole = len(parts) == 1
    return {
        "type": "Feature",
        "properties": flight._asdict() | {"times_s": times_s[0] if whole else times_s},
        "geometry": {
            "type": "LineString" if whole else "MultiLineString",
            "coordinates": places[0] if whole else places,
        },
    }


def _cut_at_antimeridian(points: Floats) -> Iterator[Floats]:
    """As RFC 7946 asks. Each row begins with a longitude."""
    for jump in np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180)[::-1].tolist():
        before, after = points[jump], points[jump + 1].copy()
        edge = math.copysign(180, before[0])
        after[0] += 2 * edge
        share = (edge - before[0]) / (after[0] - before[0] or 1.0)
        on_edge = (before + share * (after - before))[1:]
        points = np.insert(points, jump + 1, [[edge, *on_edge], [-edge, *on_edge]], axis=0)
    cuts = np.flatnonzero(np.abs(np.diff(points[:, 0])) > 180) + 1
    yield from (points[first:end] for first, end in pairwise([0, *cuts, len(points)]))


_FORMATS: dict[str, Callable[[Result], str]] = {".geojson": _geojson}
