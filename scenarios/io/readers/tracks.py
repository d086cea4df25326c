"""Splits ADS-B reports into flights, and reads those as recorded, direct or planned."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np

from airspace.units import Floats
from scenarios import limits
from scenarios.drafts import Draft
from scenarios.io.files import InputFile
from scenarios.io.readers.adsb import MEASURES, Reports, read_reports
from scenarios.io.readers.cleaning import ALTITUDE, POSITION, SPEED, TIME, cleaned, paces_kt
from scenarios.io.readers.planning import planned
from scenarios.text.messages import counted, listed

_LONGEST_GAP_S = 600.0
_SAME_PLACE_DEG = 1e-5
_CLEANED = {
    "ground": ("report", "dropped {} on the ground"),
    "incomplete": ("report", "dropped {} with no time, aircraft, position or altitude"),
    "repeated": ("report", "dropped {} with a duplicate time"),
    "unsorted": ("report", "sorted {} out of order"),
    "nameless": ("report", "gave {} with no callsign the aircraft's nearest one, or its icao24"),
    "frozen": ("frozen position", "removed {}"),
    "spike": ("spike", "removed {} in position or altitude"),
    "jump": ("jump", "kept {} that no aircraft can make, with no telling which side is true"),
    "speedless": ("flight", "took the speed of {} with no groundspeed from the positions"),
}


class Track(NamedTuple):
    callsign: str
    icao24: str
    reports: Floats
    """One row of MEASURES for each report, in order of time."""


class _UnflyableError(Exception):
    """Says what a track has that keeps it from being a flight."""


def read(file: InputFile, reading: str) -> Draft:
    key, manner, as_flight = _READINGS[reading]
    counts: Counter[str] = Counter()
    tracks = sorted(
        _tracks(read_reports(file), counts),
        key=lambda one: (one.reports[0, TIME], one.callsign, one.icao24),
    )
    if not tracks:
        raise file.error("has no airborne report with a time, a name, a position and an altitude")
    if len(tracks) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    origin_s = tracks[0].reports[0, TIME]
    flights, left_out = [], defaultdict(list)
    for track in tracks:
        track.reports[:, TIME] = np.round(track.reports[:, TIME] - origin_s, 6)
        try:
            flights.append({"callsign": track.callsign, **as_flight(_usable(track, counts))})
        except _UnflyableError as error:
            left_out[str(error)].append(track.callsign)
    losses = [
        f"left out {counted(len(names), 'flight')} with {why}: {listed(names)}"
        for why, names in left_out.items()
    ]
    if not flights:
        raise file.error(["there are no flights", *losses])
    if reading != "direct":
        del counts["speedless"]
    file.notes += [
        note.format(counted(counts[kind], noun))
        for kind, (noun, note) in _CLEANED.items()
        if counts[kind]
    ]
    file.notes += losses
    make_distinct(flights, file.notes)
    origin = datetime.fromtimestamp(origin_s, UTC).replace(tzinfo=None).isoformat(sep=" ")
    description = f"ADS-B tracks, {manner}. Times are in seconds from {origin} UTC."
    data: dict[str, Any] = {"description": description, "coordinates": "geographic", key: flights}
    data["airborne_at_start"] = True
    return Draft(file.source, data, file.notes)


def _usable(track: Track, counts: Counter[str]) -> Floats:
    if len(track.reports) < 2:
        raise _UnflyableError("a single report")
    reports = cleaned(track.reports, counts)
    if len(reports) < 2:
        raise _UnflyableError("a frozen position" if len(reports) else "no possible altitude")
    if not (reports[:, SPEED] > 0).any():
        reports[:, SPEED] = np.median(paces_kt(reports)).round(1)
        counts["speedless"] += 1
    return reports


def _recorded(reports: Floats) -> dict[str, Any]:
    return {"reports": reports[:, :SPEED].tolist()}


def _direct(reports: Floats) -> dict[str, Any]:
    speed_kt = float(np.nanmedian(reports[:, SPEED]))
    if not 1 <= speed_kt <= 5000:
        raise _UnflyableError("no usable groundspeed")
    level = 10 * math.floor(np.median(reports[:, ALTITUDE]) / 1000 + 0.5)
    if not 0 <= level <= 999:
        raise _UnflyableError("an altitude outside FL000 to FL999")
    route = reports[[0, -1], POSITION].tolist()
    if math.dist(*route) < _SAME_PLACE_DEG:
        raise _UnflyableError("the same first and last position")
    entry_s = float(reports[0, TIME])
    return {"entry_time_s": entry_s, "flight_level": level, "speed_kt": speed_kt, "route": route}


def _planned(reports: Floats) -> dict[str, Any]:
    if not (flight := planned(reports)):
        raise _UnflyableError("a track that goes nowhere")
    return {"entry_time_s": float(reports[0, TIME]), **flight}


_READINGS: dict[str, tuple[str, str, Callable[[Floats], dict[str, Any]]]] = {
    "recorded": ("recordings", "replayed as recorded", _recorded),
    "direct": ("flights", "each flown direct from its first report to its last", _direct),
    "planned": ("flights", "each reduced to its turns and its changes of level", _planned),
}


def _tracks(reports: Reports, counts: Counter[str]) -> Iterator[Track]:
    """The order of the reports makes no difference."""
    table = np.frombuffer(reports.measures).reshape(-1, len(MEASURES))
    complete = ~np.isnan(table[:, :SPEED]).any(axis=1)
    identities = reports.icao24 if any(reports.icao24) else reports.callsign
    aircraft: dict[str, list[int]] = defaultdict(list)
    for index in np.flatnonzero(complete).tolist():
        aircraft[identities[index]].append(index)
    aircraft.pop("", None)
    counts["ground"] = reports.on_ground
    counts["incomplete"] = len(table) - sum(map(len, aircraft.values()))
    for identity, indices in aircraft.items():
        written = [reports.callsign[index] for index in indices]
        counts["nameless"] += written.count("")
        named = defaultdict(list)
        callsigns = _filled(written, table[indices, TIME], identity)
        for callsign, index in zip(callsigns, indices, strict=True):
            named[callsign].append(index)
        for callsign, own in named.items():
            rows = table[own]
            counts["unsorted"] += int((np.diff(rows[:, TIME]) < 0).sum())
            rows = rows[np.lexsort(rows.T[::-1])]
            distinct = rows[np.diff(rows[:, TIME], prepend=-np.inf) > 1e-5]
            counts["repeated"] += len(rows) - len(distinct)
            gaps = np.flatnonzero(np.diff(distinct[:, TIME]) > _LONGEST_GAP_S) + 1
            yield from (Track(callsign, identity, part) for part in np.split(distinct, gaps))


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


def make_distinct(flights: Sequence[dict[str, Any]], notes: list[str]) -> None:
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
