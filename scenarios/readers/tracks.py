"""Cleans ADS-B reports, splits them into flights, and reads those as recorded or as direct."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from airspace.units import Floats
from scenarios.drafts import Draft
from scenarios.files import InputFile
from scenarios.readers.adsb import MEASURES, Reports, read_reports
from scenarios.wording import counted, listed

_TIME, _LAT, _LON, _ALTITUDE, _SPEED = range(len(MEASURES))
_LONGEST_GAP_S = 600.0
_SAME_PLACE_DEG = 1e-5


class Track(NamedTuple):
    callsign: str
    icao24: str
    reports: Floats
    """One row of MEASURES for each report, in order of time."""


class _UnflyableError(Exception):
    """Says what a track has that keeps it from being a flight."""


def read(file: InputFile, reading: str) -> Draft:
    key, manner, as_flight = _READINGS[reading]
    tracks = _tracks(read_reports(file), file.notes)
    if not tracks:
        raise file.error("has no report with a time, an icao24, a position and an altitude")
    origin_s = tracks[0].reports[0, _TIME]
    flights, left_out = [], defaultdict(list)
    for track in tracks:
        track.reports[:, _TIME] = np.round(track.reports[:, _TIME] - origin_s, 6)
        try:
            if len(track.reports) < 2:
                raise _UnflyableError("a single report")
            flights.append({"callsign": track.callsign, **as_flight(track.reports)})
        except _UnflyableError as error:
            left_out[str(error)].append(track.callsign)
    losses = [
        f"left out {counted(len(names), 'flight')} with {why}: {listed(names)}"
        for why, names in left_out.items()
    ]
    if not flights:
        raise file.error(["there are no flights", *losses])
    file.notes += losses
    _make_distinct(flights, file.notes)
    origin = datetime.fromtimestamp(origin_s, UTC).replace(tzinfo=None).isoformat(sep=" ")
    description = f"ADS-B tracks, {manner}. Times are in seconds from {origin} UTC."
    data = {"description": description, "coordinates": "geographic", key: flights}
    return Draft(file.source, data, file.notes)


def _recorded(reports: Floats) -> dict[str, Any]:
    return {"reports": reports[:, :_SPEED].tolist()}


def _direct(reports: Floats) -> dict[str, Any]:
    speeds_kt = reports[~np.isnan(reports[:, _SPEED]), _SPEED]
    speed_kt = float(np.median(speeds_kt)) if len(speeds_kt) else 0.0
    if not 1 <= speed_kt <= 5000:
        raise _UnflyableError("no usable groundspeed")
    level = 10 * math.floor(np.median(reports[:, _ALTITUDE]) / 1000 + 0.5)
    if not 0 <= level <= 999:
        raise _UnflyableError("an altitude outside FL000 to FL999")
    route = reports[[0, -1], _LAT:_ALTITUDE].tolist()
    if math.dist(*route) < _SAME_PLACE_DEG:
        raise _UnflyableError("the same first and last position")
    entry_s = float(reports[0, _TIME])
    return {"entry_time_s": entry_s, "flight_level": level, "speed_kt": speed_kt, "route": route}


_READINGS: dict[str, tuple[str, str, Callable[[Floats], dict[str, Any]]]] = {
    "recorded": ("recordings", "replayed as recorded", _recorded),
    "direct": ("flights", "each flown direct from its first report to its last", _direct),
}


def _tracks(reports: Reports, notes: list[str]) -> list[Track]:
    """The flights in order of entry. The order of the reports makes no difference."""
    table = np.frombuffer(reports.measures).reshape(-1, len(MEASURES))
    complete = ~np.isnan(table[:, :_SPEED]).any(axis=1)
    aircraft: dict[str, list[int]] = defaultdict(list)
    for index in np.flatnonzero(complete).tolist():
        aircraft[reports.icao24[index]].append(index)
    aircraft.pop("", None)
    incomplete = len(table) - sum(map(len, aircraft.values()))
    tracks, nameless, unsorted, repeated, speedless = [], 0, 0, 0, 0
    for icao24, indices in aircraft.items():
        own, written = table[indices], [reports.callsign[index] for index in indices]
        nameless += written.count("")
        callsigns = _filled(written, own[:, _TIME], icao24)
        for callsign in set(callsigns):
            rows = own[[one == callsign for one in callsigns]]
            unsorted += int((np.diff(rows[:, _TIME]) < 0).sum())
            rows = rows[np.lexsort(rows.T[::-1])]
            distinct = rows[np.diff(rows[:, _TIME], prepend=-np.inf) > 1e-5]
            repeated += len(rows) - len(distinct)
            speedless += int(np.isnan(distinct[:, _SPEED]).sum())
            gaps = np.flatnonzero(np.diff(distinct[:, _TIME]) > _LONGEST_GAP_S) + 1
            tracks += [Track(callsign, icao24, part) for part in np.split(distinct, gaps)]
    cleaned = (
        (incomplete, "dropped {} with no time, icao24, position or altitude"),
        (repeated, "dropped {} with a duplicate time"),
        (unsorted, "sorted {} out of order"),
        (nameless, "gave {} with no callsign the aircraft's nearest one, or else its icao24"),
        (speedless, "kept {} with no groundspeed"),
    )
    notes += [note.format(counted(count, "report")) for count, note in cleaned if count]
    return sorted(tracks, key=lambda one: (one.reports[0, _TIME], one.callsign, one.icao24))


def _filled(callsigns: list[str], times_s: Floats, icao24: str) -> list[str]:
    """Blank callsigns filled in. Left blank, they would make a twin in conflict with the flight."""
    if all(callsigns):
        return callsigns
    named = sorted(pair for pair in zip(times_s.tolist(), callsigns, strict=True) if pair[1])
    after = np.searchsorted([time_s for time_s, _ in named], times_s).tolist()

    def nearest(time_s: float, neighbours: Iterable[tuple[float, str]]) -> str:
        gaps = [(abs(other_s - time_s), callsign) for other_s, callsign in neighbours]
        gap_s, callsign = min(gaps, default=(math.inf, ""))
        return callsign if gap_s <= _LONGEST_GAP_S else icao24

    return [
        callsign or nearest(time_s, named[max(0, index - 1) : index + 1])
        for callsign, time_s, index in zip(callsigns, times_s.tolist(), after, strict=True)
    ]


def _make_distinct(flights: Sequence[dict[str, Any]], notes: list[str]) -> None:
    """The second flight called ABC becomes ABC-2."""
    taken = {flight["callsign"] for flight in flights}
    last_number: dict[str, int] = {}
    renamed = []
    for flight in flights:
        callsign = flight["callsign"]
        if callsign not in last_number:
            last_number[callsign] = 1
            continue
        while flight["callsign"] in taken:
            last_number[callsign] += 1
            flight["callsign"] = f"{callsign}-{last_number[callsign]}"
        taken.add(flight["callsign"])
        renamed.append(flight["callsign"])
    if renamed:
        what = counted(len(renamed), "flight")
        notes.append(f"renamed {what} whose callsign an earlier one has: {listed(renamed)}")
