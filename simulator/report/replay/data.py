"""What the page's script reads of one run. scripts/data.js is the other end."""

import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from airspace.trajectory import Trajectory
from scenarios import InputError
from simulator.plots.basemap import Extent
from simulator.report.replay.backdrop import airspace, flat
from simulator.report.replay.conflicts import conflicts_ahead
from simulator.report.replay.explanations import Call, Explainer
from simulator.report.replay.misses import Miss
from simulator.report.replay.moments import Moment
from simulator.report.replay.orders import Order, cleared_states, given_orders
from simulator.report.replay.rerun import Rerun, rerun
from simulator.report.replay.series import flight_series, sampling_step_s
from simulator.report.replay.tracks import packed, packed_tracks, precision_for
from simulator.results.record import FlightRecord
from simulator.results.result import Result
from simulator.results.sector_loads import Occupancy

_TRAFFIC_BINS = 400


class Hindsight(NamedTuple):
    """What a result does not hold, and is found by flying it again."""

    orders: Sequence[Order]
    calls: Sequence[Call]
    again: Rerun
    unknown: str
    """Why it says nothing of the flights that `again` lacks."""

    @classmethod
    def of(cls, result: Result) -> "Hindsight":
        orders, explainer = given_orders(result), Explainer(result)
        try:
            again = rerun(result, orders, explainer.look)
            unknown = "this version of atcsim flies it otherwise"
        except InputError:
            again = Rerun({}, {}, None)
            unknown = "the scenario as flown, or its wind file, is missing or has been changed"
        return cls(orders, explainer.calls(orders, again.strips), again, unknown)


def run_data(
    result: Result,
    hindsight: Hindsight,
    *,
    sectors: Sequence[str],
    timeline: Sequence[Moment],
    extent: Extent,
    span_s: tuple[float, float],
) -> dict[str, Any]:
    """Tracks are referred to by their place in `tracks`, and sectors by theirs in `sectors`."""
    sector_ids = {sector: number for number, sector in enumerate(sectors)}
    ghosts = [call.without for call in hindsight.calls if call.without]
    tracks = list(dict.fromkeys([*result.trajectories.values(), *result.planned.values(), *ghosts]))
    writer = _Writer(result, hindsight, sector_ids, tracks)
    traffic = Occupancy.of((one.start_s, one.end_s) for one in result.trajectories.values())
    return {
        "controller": result.summary["controller"],
        "minimumNm": result._map.minima.horizontal_nm,
        "minimumFt": result._map.minima.vertical_ft,
        "sectors": sectors,
        **airspace(result, extent, sector_ids),
        "traffic": traffic.peaks(*span_s, _TRAFFIC_BINS).tolist(),
        "withinNm": writer.precision.within_nm,
        "withinKt": writer.precision.within_kt,
        "seriesStepS": writer.step_s,
        "unknown": hindsight.unknown,
        "tracks": packed_tracks(tracks, writer.precision),
        "flights": _by_column(map(writer.flight, result.flights)),
        "calls": _by_column(map(writer.call, hindsight.calls)),
        "moments": _by_column(map(writer.moment, timeline)),
        "conflicts": _by_column(
            {
                "pair": [one.first, one.second],
                "start": writer.time(one.since_s),
                "end": writer.time(one.until_s),
                "due": round(one.due_s),
                "miles": round(one.distance_nm, 2),
            }
            for one in conflicts_ahead(result, hindsight.calls)
        ),
        "losses": _by_column(
            {
                "pair": [loss.first, loss.second],
                "start": round(loss.start_s, 3),
                "end": round(loss.end_s, 3),
                "leastTime": round(loss.least_time_s, 3),
                "place": flat([loss.x_nm, loss.y_nm, loss.altitude_ft]),
            }
            for loss in result.losses
        ),
    }


def packed_json(data: Mapping[str, Any]) -> str:
    return packed(json.dumps(data, separators=(",", ":"), allow_nan=False).encode())


class _Writer:
    """Turns records into rows, with no more digits than the page can use."""

    def __init__(
        self,
        result: Result,
        hindsight: Hindsight,
        sector_ids: Mapping[str, int],
        tracks: Sequence[Trajectory],
    ) -> None:
        self.precision, self.step_s = precision_for(tracks), sampling_step_s(result)
        self._result, self._strips, self._sector_ids = result, hindsight.again.strips, sector_ids
        self._track_ids = {track: number for number, track in enumerate(tracks)}
        self._cleared = cleared_states(hindsight.orders)
        self._series = flight_series(result, hindsight.again, self.step_s)

    def time(self, time_s: float) -> float:
        return round(time_s * self.precision.steps_per_s) / self.precision.steps_per_s

    def flight(self, record: FlightRecord) -> dict[str, Any]:
        callsign, result = record.callsign, self._result
        flown, strip = result.trajectories[callsign], self._strips.get(callsign)
        return {
            "callsign": callsign,
            "type": strip and strip.flight.plan.aircraft_type,
            "flown": self._track_ids[flown],
            "planned": self._track_ids[result.planned[callsign]],
            "owners": [
                [self.time(start_s), self._sector_ids[sector] if sector else None]
                for start_s, sector in result.owners[callsign]
            ],
            "cleared": [[self.time(one[0]), *one[1:]] for one in self._cleared.get(callsign, ())],
            "toleranceFt": flown.altitude_tolerance_ft,
            "distanceNm": round(record.distance_nm),
            "delayS": _rounded(record.delay_s, 1),
            "extraNm": _rounded(record.extra_distance_nm, 2),
            "fuelKg": _rounded(record.fuel_kg, 0),
            "extraFuelKg": _rounded(record.extra_fuel_kg, 1),
            "speedError": strip and round(strip.flight.filing.conditions.speed_error, 4),
            "series": self._series.get(callsign),
        }

    def call(self, call: Call) -> dict[str, Any]:
        return {
            "time": self.time(call.time_s),
            "callsign": call.callsign,
            "without": call.without and self._track_ids[call.without],
            "other": call.other,
            "evidence": call.evidence,
            "misses": call.misses and [miss and self._miss(miss) for miss in call.misses],
        }

    def moment(self, moment: Moment) -> dict[str, Any]:
        row = moment._asdict()
        time_s = row.pop("time_s")
        return row | {"time": round(time_s, 3) if moment.lane == "loss" else self.time(time_s)}

    def _miss(self, miss: Miss) -> list[object]:
        return [round(miss.time_s, 1), *miss.texts(self._result._map.minima), miss.lost]


def _by_column(rows: Iterable[Mapping[str, Any]]) -> dict[str, list[Any]]:
    """Like values then lie together, and compress well."""
    columns: dict[str, list[Any]] = {}
    for row in rows:
        for name, value in row.items():
            columns.setdefault(name, []).append(value)
    return columns


def _rounded(value: float | None, decimals: int) -> float | None:
    return value and round(value, decimals)
