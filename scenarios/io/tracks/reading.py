"""Cleans tracks, and reads them as recorded, direct or planned."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, datetime
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from airspace.surface import Globe
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Floats
from scenarios import limits
from scenarios.drafts import Draft, by_type
from scenarios.io.files import InputFile
from scenarios.io.readers.entry_times import FIRST_DATED_YEAR
from scenarios.io.tracks import cutting, units
from scenarios.io.tracks.cleaning import VERTICAL, VERTICAL_OF_CORNERS, cleaned
from scenarios.io.tracks.day import (
    ALTITUDE,
    LABEL,
    POSITION,
    SPEED,
    TIME,
    TRACK,
    Label,
    between,
    durations_s,
    each_track,
    ends,
    joined,
    paces_kt,
    spread,
)
from scenarios.io.tracks.grouping import grouped
from scenarios.io.tracks.notes import cleaning_notes
from scenarios.io.tracks.planning import NEAR_LEVEL_FT, planned
from scenarios.io.tracks.reports import ADSB_GAP_S, Reports
from scenarios.model.keys import ScenarioKeys
from scenarios.model.wind import LAST_YEAR
from scenarios.text.messages import counted, listed

# Real traffic comes from somewhere near its level, and is not levelled off near the ground.
_LEAST_LEVEL, _ENTRY_LEVEL_LIMIT_FT = 30, 2000
_SAME_PLACE_DEG = 1e-5
_FILLED_STEP_S = 120.0
_CRUISE_FT_S, _LOWEST_CRUISE_FT = 100 / 60, 20_000.0

_Flight = dict[str, Any] | str
"""A flight's keys, or what its track has that keeps it from being one."""
_LeftOut = dict[str, list[str]]
"""The callsigns of the tracks that gave no flight, by cause."""


class _Reading(NamedTuple):
    key: str
    manner: str
    flights: Callable[[Floats, Reports], Iterator[_Flight]]


def read(file: InputFile, reports: Reports, reading: str, above_fl: float | None) -> Draft:
    units.convert(reports, file)
    day, labels = grouped(reports)
    if not labels:
        raise file.error("has no airborne report with a time, a name, a position and an altitude")
    units.check(day, reports, file)
    left_out: _LeftOut = defaultdict(list)
    day = _sound(day, labels, reports, left_out)
    notes: list[str] = []
    if above_fl is not None and len(day):
        day, notes = _above(day, above_fl)
    notes += units.doubts_about_feet(day, labels)
    if reading != "direct":
        notes += _doubts_about_levels(day)
    if len(ends(day)[0]) > limits.FLIGHTS:
        raise file.error(limits.too_many("flight", limits.FLIGHTS))
    origin_s = float(day[:, TIME].min(initial=math.inf))
    day[:, TIME] = np.round(day[:, TIME] - origin_s, 6)
    flights = _flights(day, labels, reports, _READINGS[reading], left_out) if len(day) else []
    notes = cleaning_notes(reports.counts) + notes
    for why, names in left_out.items():
        notes.append(f"left out {counted(len(names), 'flight')} with {why}: {listed(names)}")
    if not flights:
        raise file.error(["there are no flights", *file.notes, *notes])
    file.notes += notes
    make_distinct(flights, file.notes)
    data = _settings(reports, reading, datetime.fromtimestamp(origin_s, UTC), above_fl)
    return Draft(
        file.source, data | by_type(flights) | {_READINGS[reading].key: flights}, file.notes
    )


def _settings(
    reports: Reports, reading: str, start: datetime, above_fl: float | None
) -> dict[str, Any]:
    """Every key of a scenario made from tracks, but for its flights."""
    what = reports.title + ("" if above_fl is None else f" at or above FL{above_fl:03g}")
    origin = start.replace(tzinfo=None).isoformat(sep=" ")
    manner = _READINGS[reading].manner
    return {
        "description": f"{what}, {manner}. Times are in seconds from {origin} UTC.",
        "coordinates": "geographic",
        "airborne_at_start": True,
        "least_level": _LEAST_LEVEL,
        "entry_level_limit_ft": _ENTRY_LEVEL_LIMIT_FT,
        # Times that count from the start of a recording have no date.
        "start_utc": start if FIRST_DATED_YEAR <= start.year <= LAST_YEAR else None,
        "speeds": "air" if reading == "recorded" else "ground",
    }


def _sound(day: Floats, labels: list[Label], reports: Reports, left_out: _LeftOut) -> Floats:
    """What is left of the tracks after cleaning. Each has two reports or more."""
    counts, sparse = reports.counts, reports.sparse
    vertical = VERTICAL_OF_CORNERS if sparse else VERTICAL

    def after(day: Floats, why: str, step: Callable[[Floats], Floats]) -> Floats:
        left = step(day) if len(day) else day
        left = left[spread(left, durations_s(left)) > 0]
        for lost in np.setdiff1d(day[:, LABEL], left[:, LABEL]).tolist():
            left_out[why].append(labels[int(lost)].callsign)
        return left

    too_slow = "no speed that can be flown"
    standstills = partial(cutting.without_standstills, sparse=sparse, counts=counts)
    day = after(day, "a single report", lambda day: day)
    day = after(day, too_slow, standstills)
    day = after(
        day, "a frozen position or no true altitude", lambda day: cleaned(day, vertical, counts)
    )
    stuck = cutting.stuck(day)
    day, in_doubt = day[~stuck], day[stuck]
    counts["stuck"] = len(ends(in_doubt)[0])
    day = after(day, "nothing but jumps", lambda day: cutting.without_jumps(day, vertical, counts))
    day = after(day, too_slow, standstills)
    day = after(day, too_slow, lambda day: cutting.without_hovering(day, counts))
    day = after(day, "a longer twin", lambda day: cutting.without_doubles(day, labels, counts))
    if not sparse:
        day = after(day, "a garbled name", lambda day: cutting.without_aliases(day, counts))
    in_doubt[:, TRACK] += day[:, TRACK].max(initial=0) + 1
    return np.vstack([day, in_doubt])


def _above(day: Floats, level: float) -> tuple[Floats, list[str]]:
    high = cutting.above(day, level * FEET_PER_LEVEL)
    low = len(np.setdiff1d(day[:, LABEL], high[:, LABEL]))
    note = f"kept what is at or above FL{level:03g}"
    return high, [note + (f", which leaves out {counted(low, 'flight')}" if low else "")]


def _doubts_about_levels(day: Floats) -> list[str]:
    """Aircraft cruise on whole thousands of feet, unless the file's altitudes are not theirs."""
    altitudes_ft, steps_s = day[:-1, ALTITUDE], np.diff(day[:, TIME])
    steady = np.abs(np.diff(day[:, ALTITUDE])) <= _CRUISE_FT_S * steps_s
    cruising = joined(day) & steady & (altitudes_ft > _LOWEST_CRUISE_FT)
    off = cruising & (np.abs(altitudes_ft - np.round(altitudes_ft, -3)) > NEAR_LEVEL_FT)
    if steps_s[off].sum() <= max(SECONDS_PER_HOUR, steps_s[cruising].sum() / 4):
        return []
    share = steps_s[off].sum() / steps_s[cruising].sum()
    return [
        f"{share:.0%} of the cruise is over {NEAR_LEVEL_FT:g} ft from a flight level, so the "
        "altitudes may be geometric, and show losses of separation that never were"
    ]


def _flights(
    day: Floats, labels: list[Label], reports: Reports, reading: _Reading, left_out: _LeftOut
) -> list[dict[str, Any]]:
    """In order of entry."""
    starts = day[ends(day)[0]][:, [TIME, LABEL]].tolist()
    found = []
    for (entry_s, number), flight in zip(starts, reading.flights(day, reports), strict=True):
        label = labels[int(number)]
        if isinstance(flight, str):
            left_out[flight].append(label.callsign)
        else:
            named = {"callsign": label.callsign, "type": label.type}
            found.append((entry_s, label, named | flight))
    found.sort(key=lambda one: one[:2])
    return [flight for _, _, flight in found]


def _recorded(day: Floats, reports: Reports) -> Iterator[_Flight]:
    for track in each_track(_filled_in(day)):
        yield {"reports": track[:, :SPEED].tolist()}


def _filled_in(day: Floats) -> Floats:
    """Adds reports to long steps. A replay is straight on the map, and would leave the geodesic."""
    steps_s = np.diff(day[:, TIME])
    long = joined(day) & (steps_s > ADSB_GAP_S)
    added = np.where(long, np.ceil(steps_s / _FILLED_STEP_S) - 1, 0).clip(max=100).astype(int)
    steps = np.repeat(np.arange(len(added)), added)
    nth = np.arange(len(steps)) - np.searchsorted(steps, steps) + 1
    rows = between(day[steps], day[steps + 1], nth / (added[steps] + 1))
    return np.insert(day, steps + 1, rows, axis=0)


def _direct(day: Floats, reports: Reports) -> Iterator[_Flight]:
    for track in each_track(day):
        steps_s = np.diff(track[:, TIME])
        if (track[:, SPEED] > 0).any():
            speed_kt = float(np.nanmedian(track[:, SPEED]))
        else:
            speed_kt = round(_median(paces_kt(track), steps_s), 1)
            reports.counts["speedless"] += 1
        altitudes_ft = track[:, ALTITUDE]
        if reports.sparse:
            moments_s = np.linspace(track[0, TIME], track[-1, TIME], 101)
            altitudes_ft = np.interp(moments_s, track[:, TIME], altitudes_ft)
        level = 10 * math.floor(np.median(altitudes_ft) / 1000 + 0.5)
        route = track[[0, -1], POSITION].tolist()
        if not 1 <= speed_kt <= 5000:
            yield "no usable groundspeed"
        elif not 0 <= level <= 999:
            yield "an altitude outside FL000 to FL999"
        elif math.dist(*route) < _SAME_PLACE_DEG:
            yield "the same first and last position"
        else:
            entry = {"entry_time_s": float(track[0, TIME]), "flight_level": level}
            yield entry | {"speed_kt": speed_kt, "route": route}


def _median(values: Floats, weights: Floats) -> float:
    order = np.argsort(values)
    totals = np.cumsum(weights[order])
    return float(values[order[np.searchsorted(totals, totals[-1] / 2)]])


def _planned(day: Floats, reports: Reports) -> Iterator[_Flight]:
    for flight in planned(day):
        yield flight or "a track that goes nowhere"


_READINGS = {
    "recorded": _Reading("recordings", "replayed as recorded", _recorded),
    "direct": _Reading("flights", "each flown direct from its first report to its last", _direct),
    "planned": _Reading("flights", "each reduced to its turns and its changes of level", _planned),
}


def fits_one_map(scenario: ScenarioKeys) -> bool:
    """For the flights that `read` makes, whose routes are positions and not fixes."""
    lat, lon = np.array([leg.to for flight in scenario.flights for leg in flight.route]).T
    globe = Globe.around(lat, lon)
    return globe.reaches(float(np.hypot(*globe.to_map(lat, lon)).max()), 0.0)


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
