"""Writes a run or a scenario for other tools. The file's suffix chooses the format."""

import json
import math
import os
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from airspace.surface import Globe
from airspace.units import METRES_PER_FOOT, Floats
from scenarios import InputError, Scenario, load_scenario
from scenarios.generators import drawn
from simulator.output.files import check_output, write_text
from simulator.output.polylines import polyline
from simulator.results.record import FORMAT_VERSION, FlightRecord
from simulator.results.result import Result, load_result

_SUFFIXES = (".geojson", ".scn")
# GeoJSON joins points straight in degrees, and steps this short keep that close to the geodesic.
_LONGEST_STEP_NM = 5.0


def export(
    source: Result | Scenario | str | Path, path: str | Path, *, seed: int = 0
) -> tuple[str, ...]:
    """Writes a Result or a run's folder as .geojson or .scn, or a scenario as .scn.

    `seed` draws the traffic of a scenario that has a generator. Returns notes on what the file
    could not hold. Raises InputError.
    """
    path = Path(path)
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(path, f"the name must end in {' or '.join(_SUFFIXES)}")
    check_output(path)
    as_scenario = path.suffix.lower() == ".scn"
    if isinstance(source, str | Path):
        if os.path.realpath(source) == os.path.realpath(path):
            raise InputError(path, "it would replace the file that it is read from")
        is_run = os.path.isdir(source) or not as_scenario  # noqa: PTH112 (Path.is_dir can raise)
        source = load_result(source) if is_run else load_scenario(source)
    if as_scenario:
        text, notes = _bluesky(source, seed)
    elif isinstance(source, Result):
        text, notes = _geojson(source), ()
    else:
        raise InputError(path, "GeoJSON holds the tracks of a run, so run the scenario first")
    write_text(path, text)
    return notes


def _bluesky(source: Result | Scenario, seed: int) -> tuple[str, tuple[str, ...]]:
    from scenarios.io.bluesky import writing

    if isinstance(source, Scenario):
        return writing.scenario_script(drawn(source, seed))
    return writing.flown_script(source.scenario, source._map.surface, source.trajectories)


def _geojson(result: Result) -> str:
    planar = not isinstance(result._map.surface, Globe)
    head = {
        "type": "FeatureCollection",
        "name": result.summary["scenario"],
        "format_version": FORMAT_VERSION,
        "units": ["NM", "NM", "ft"] if planar else ["degree", "degree", "m"],
    }
    features = (json.dumps(_feature(result, flight)) for flight in result.flights)
    return json.dumps(head)[:-1] + ', "features": [\n' + ",\n".join(features) + "\n]}\n"


def _feature(result: Result, flight: FlightRecord) -> dict[str, Any]:
    surface, trajectory = result._map.surface, result.trajectories[flight.callsign]
    if isinstance(surface, Globe):
        line = polyline(trajectory, _LONGEST_STEP_NM)
        lat, lon = surface.to_lat_lon(line.x_nm, line.y_nm)
        height_m = line.altitude_ft * METRES_PER_FOOT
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
