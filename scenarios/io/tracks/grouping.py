"""Sorts reports into tracks, one for each flight. The order of the reports makes no difference."""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np

from airspace.units import Floats
from scenarios.io.tracks.cleaning import HORIZONTAL, VERTICAL
from scenarios.io.tracks.day import LABEL, SPEED, TIME, TRACK, Indices, Label, cut, joined, runs
from scenarios.io.tracks.reports import ADSB_GAP_S, MEASURES, Reports

_SAME_TIME_S = 1e-5
# A callsign that is gone again as soon as this was never the aircraft's.
_GARBLED_S = 60.0
_LEAPS_OF_TWO_AIRCRAFT = 3


def grouped(reports: Reports) -> tuple[Floats, list[Label]]:
    """The array of day.py, and the labels that it refers to."""
    table = np.frombuffer(reports.measures).reshape(-1, len(MEASURES))
    counts = reports.counts
    aircraft = reports.aircraft if any(reports.aircraft) else reports.callsign
    keys, owners = _numbered(aircraft)
    callsigns, called = _numbered(reports.callsign)
    usable = np.flatnonzero(~np.isnan(table[:, :SPEED]).any(axis=1) & (owners > 0))
    counts["incomplete"] += len(table) - len(usable)
    shared = _shared(table[usable], owners[usable], called[usable])
    apart = np.where(np.isin(owners, shared), called, 0)
    lines = np.array(reports.chain) if reports.chain else owners * len(callsigns) + apart

    as_given = usable[np.lexsort((called[usable], lines[usable]))]
    same = (np.diff(lines[as_given]) == 0) & (np.diff(called[as_given]) == 0)
    backwards = same & (np.diff(table[as_given, TIME]) < 0)
    counts["unsorted"] += int(backwards.sum())
    # Of the reports that repeat a position, the first has the altitude that goes with it.
    heard_s = np.frombuffer(reports.heard_s) if reports.heard_s else table[:, TIME]
    order = (called, *table.T[:TIME:-1], heard_s, table[:, TIME], lines)
    rows = usable[np.lexsort([column[usable] for column in order])]
    same = (np.diff(lines[rows]) == 0) & (np.diff(table[rows, TIME]) <= _SAME_TIME_S)
    counts["repeated"] += int(same.sum())
    rows = np.delete(rows, np.flatnonzero(same) + 1)

    day = np.column_stack([table[rows], np.zeros(len(rows)), lines[rows]])
    if not reports.sparse:
        day = cut(day, np.diff(day[:, TIME]) > ADSB_GAP_S)
    called = _without_garbles(day, _filled(day, called[rows], counts), counts)
    day = cut(day, np.diff(called) != 0)

    day[:, LABEL] = day[:, TRACK]
    types = _types(aircraft, reports.type)
    labels = []
    for first in np.flatnonzero(np.diff(day[:, TRACK], prepend=-1)).tolist():
        key = keys[owners[rows[first]]]
        own_key = f"{key} {callsigns[apart[rows[first]]]}".strip()
        labels.append(Label(callsigns[called[first]] or key, own_key, types.get(key, "")))
    return day, labels


def _numbered(names: list[str]) -> tuple[list[str], Indices]:
    """The distinct names in order, with the empty one first, and the number of each given one."""
    distinct = sorted({"", *names})
    numbers = {name: number for number, name in enumerate(distinct)}
    return distinct, np.fromiter(map(numbers.__getitem__, names), np.intp, len(names))


def _shared(table: Floats, owners: Indices, called: Indices) -> Indices:
    """The keys under which several aircraft fly at once, as their callsigns' places show."""
    rows = np.lexsort((called, table[:, TIME], owners))
    rows = rows[called[rows] > 0]
    day = np.column_stack([table[rows], np.zeros(len(rows)), owners[rows]])
    renamed = joined(day) & (np.diff(called[rows]) != 0)
    leaps = renamed & (HORIZONTAL.jumps(day) | VERTICAL.jumps(day))
    size = int(owners.max(initial=0)) + 1
    changes, far = (
        np.bincount(owners[rows[1:]][steps], minlength=size) for steps in (renamed, leaps)
    )
    return np.flatnonzero((far >= _LEAPS_OF_TWO_AIRCRAFT) & (far > changes / 4))


def _types(aircraft: list[str], types: list[str]) -> dict[str, str]:
    """The type that each aircraft is most often given."""
    given: dict[str, Counter[str]] = defaultdict(Counter)
    for (key, kind), count in Counter(zip(aircraft, types, strict=False)).items():
        if kind:
            given[key][kind] = count
    return {key: max(sorted(kinds), key=kinds.__getitem__) for key, kinds in given.items()}


def _filled(day: Floats, called: Indices, counts: Counter[str]) -> Indices:
    """Each blank callsign replaced by the nearest in time of its track, if that has any."""
    if not called.any():
        return called
    counts["nameless"] += int((called == 0).sum())
    named, rows = np.flatnonzero(called), np.arange(len(day))
    after = np.searchsorted(named, rows)
    sides = named[np.stack([after - 1, after]).clip(0, len(named) - 1)]
    own = day[sides, TRACK] == day[:, TRACK]
    gaps_s = np.where(own, np.abs(day[sides, TIME] - day[:, TIME]), np.inf)
    return np.where(own.any(axis=0), called[sides[gaps_s.argmin(axis=0), rows]], 0)


def _without_garbles(day: Floats, called: Indices, counts: Counter[str]) -> Indices:
    """Left as it is, a garbled callsign would make a twin in conflict with the flight."""
    mended = called.copy()
    starts, stops = runs(joined(day))
    changes = np.append(0, np.cumsum(np.diff(called) != 0))
    for start, last in zip(starts, stops, strict=True):
        if changes[last] > changes[start]:
            own = mended[start : last + 1]
            for garbled, callsign in _garbles(day[start : last + 1, TIME], own.copy()):
                own[garbled] = callsign
    counts["garbled"] += int((mended != called).sum())
    return mended


def _garbles(times_s: Floats, called: Indices) -> Iterator[tuple[slice | Indices, int]]:
    """Parts of one track, each with its true callsign. Later ones overrule earlier ones."""
    names, firsts, sizes = np.unique(called, return_index=True, return_counts=True)
    lasts = len(called) - 1 - np.unique(called[::-1], return_index=True)[1]
    commonest = int(sizes.argmax())
    lasting = times_s[lasts] - times_s[firsts] >= _GARBLED_S
    lasting[commonest] = True
    # A brief callsign gives way to the lasting one before it, or at the start to the first.
    kept = np.flatnonzero(np.isin(called, names[lasting]))
    for row in np.flatnonzero(~np.isin(called, names[lasting])).tolist():
        yield slice(row, row + 1), called[kept[max(0, int(np.searchsorted(kept, row)) - 1)]]
    # While a callsign keeps coming back, any rarer one among its reports is false.
    for index in np.argsort(sizes, kind="stable").tolist():
        if lasting[index]:
            yield slice(firsts[index], lasts[index] + 1), names[index]
