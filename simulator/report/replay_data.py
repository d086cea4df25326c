"""What the page's script reads. scripts/data.js is the other end."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from airspace.surface import Globe
from airspace.trajectory import Trajectory
from airspace.units import FEET_PER_LEVEL
from simulator.output.polylines import polyline
from simulator.plots.basemap import Extent, extent_of, graticule, name_place, polygons, slabs_in_use
from simulator.report.moments import Moment
from simulator.results.record import FlightRecord
from simulator.results.result import Result
from simulator.results.sector_loads import Occupancy, time_span_s

# Each column of a Polyline is stored in whole steps, so many to its unit.
_STEPS_PER_UNIT = (1000, 10_000, 10_000, 1, 1, 100_000)
_TRAFFIC_BINS = 400
# Outlines reach this far beyond the traffic, and keep this much detail, as shares of its extent.
_MARGIN = 2.0
_DETAIL = 1e-4


def replay_data(
    result: Result, sectors: Sequence[str], timeline: Sequence[Moment]
) -> dict[str, Any]:
    """Flights are referred to by their place in the result, and sectors by theirs in `sectors`."""
    map_data, extent, span_s = result._map, extent_of(result), time_span_s(result)
    flight_ids = {flight.callsign: number for number, flight in enumerate(result.flights)}
    sector_ids = {sector: number for number, sector in enumerate(sectors)}
    globe = map_data.surface if isinstance(map_data.surface, Globe) else None
    traffic = Occupancy.of((one.start_s, one.end_s) for one in result.trajectories.values())
    return {
        "span": [_time(time_s) for time_s in span_s],
        "bounds": extent[:4],
        "levels": [
            math.floor(round(extent.low_ft) / FEET_PER_LEVEL / 10) * 10,
            math.ceil(round(extent.high_ft) / FEET_PER_LEVEL / 10) * 10,
        ],
        "minimumNm": map_data.minima.horizontal_nm,
        "minimumFt": map_data.minima.vertical_ft,
        "geographic": globe is not None,
        "stepsPerUnit": _STEPS_PER_UNIT,
        "sectors": sectors,
        "slabs": list(_slabs(result, extent, sector_ids)),
        "graticule": [
            {"label": line.label, "meridian": line.is_meridian, "points": _flat(line.points)}
            for line in (graticule(globe, extent) if globe else ())
        ],
        "fixes": [[name, *_flat(point)] for name, point in map_data.fixes.items()],
        "gates": [
            {"label": f"{gate.spacing} in trail", "points": _flat(gate.points)}
            for gate in map_data.gates
            if gate.points
        ],
        "traffic": traffic.peaks(*span_s, _TRAFFIC_BINS).tolist(),
        "flights": [_flight(result, record, sector_ids) for record in result.flights],
        "losses": [
            {
                "pair": [flight_ids[loss.first], flight_ids[loss.second]],
                "start": _time(loss.start_s),
                "end": _time(loss.end_s),
                "leastTime": _time(loss.least_time_s),
                "place": _flat([loss.x_nm, loss.y_nm, loss.altitude_ft]),
            }
            for loss in result.losses
        ],
        "moments": [moment._replace(time_s=_time(moment.time_s)) for moment in timeline],
    }


def _flight(result: Result, record: FlightRecord, sector_ids: Mapping[str, int]) -> dict[str, Any]:
    flown, planned = result.trajectories[record.callsign], result.planned[record.callsign]
    return {
        "callsign": record.callsign,
        "flown": _track(flown),
        "planned": None if planned is flown else _track(planned),
        "owners": [
            [_time(visit.start_s), sector_ids[visit.sector] if visit.sector else None]
            for visit in result.owners[record.callsign]
        ],
        "toleranceFt": flown.altitude_tolerance_ft,
        "distanceNm": round(record.distance_nm, 3),
        "delayS": record.delay_s and round(record.delay_s, 3),
        "extraNm": record.extra_distance_nm and round(record.extra_distance_nm, 3),
    }


def _track(trajectory: Trajectory) -> list[list[int]]:
    """Each value is the difference from the one before, which takes few digits."""
    counts = np.rint(np.column_stack(polyline(trajectory)) * _STEPS_PER_UNIT).astype(np.int64)
    return list(np.diff(counts.T, prepend=0).tolist())


def _slabs(
    result: Result, extent: Extent, sector_ids: Mapping[str, int]
) -> Iterator[dict[str, Any]]:
    """One for each outline of a sector, with all the bands of levels that have this outline."""
    bands: dict[tuple[str, Any], list[list[float | None]]] = {}
    for slab in slabs_in_use(result, extent):
        limits_ft = (slab.floor_ft, slab.ceiling_ft)
        band = [limit / FEET_PER_LEVEL if math.isfinite(limit) else None for limit in limits_ft]
        bands.setdefault((slab.sector, slab.area), []).append(band)
    for (sector, area), levels in bands.items():
        near = (area & extent.box(_MARGIN)).simplify(extent.size_nm * _DETAIL)
        if parts := polygons(near):
            yield {
                "name": sector,
                "sector": sector_ids.get(sector),
                "bands": levels,
                "rings": [_flat(ring.coords) for ring in shapely.get_rings(parts)],
                "namePlace": name_place(near, extent),
            }


def _flat(points: ArrayLike) -> list[float]:
    return list(np.round(np.asarray(points, dtype=float), 3).ravel().tolist())


def _time(time_s: float) -> float:
    return round(time_s, 3)
