"""Where a scenario's traffic needs the wind of its file, and where it gets beyond that."""

import math
from collections.abc import Iterator, Sequence
from datetime import timedelta

import numpy as np

from airspace.atmosphere import pressure_altitude_ft
from airspace.intent.flight import Flight
from airspace.kernels.tables import ALTITUDE, END, START, X, Y
from airspace.surface import Globe
from airspace.trajectory import positions, stacked
from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, Bools, Floats, feet_of
from scenarios.model.keys import ScenarioKeys
from scenarios.text.messages import counted, listed
from scenarios.weather.cuts import Cut, Extent, Need, Span

_NM_PER_DEG = 60.0
# Room for detours, for errors of entry and for the longest delay that controllers can cause.
_MARGIN_DEG, _MARGIN_S, _SLOWEST_FACTOR = 5.0, 2 * SECONDS_PER_HOUR, 2.5
_SAMPLES_PER_LEG = 9
# Rounding, and the bulge of a geodesic along an edge, are not worth a note.
_SLACK = (1.0, 1.0, 0.01, 0.01)


def need_of(scenario: ScenarioKeys, globe: Globe, levels: Sequence[float]) -> Need:
    """Worked out from the routes alone, since nothing can be flown before the wind is read."""
    points, owners, all_levels = [], [], set(levels)
    for number, flight in enumerate(scenario.flights):
        all_levels.update([flight.flight_level], flight.levels or ())
        for leg in flight.route:
            points.append(scenario.fixes[leg.to] if isinstance(leg.to, str) else leg.to)
            owners.append(number)
            all_levels.add(flight.flight_level if leg.flight_level is None else leg.flight_level)
    if not points:
        nowhere = Extent((0, 0), (0, 0), (globe.centre[0],) * 2, (globe.centre[1],) * 2)
        return Need(scenario.start_utc, globe.centre[1], nowhere)
    within = np.diff(owners) == 0
    lats, lons, lengths_nm = _along_legs(np.array(points), within, globe.centre[1])
    routes_nm = np.bincount(np.array(owners[1:])[within], lengths_nm)
    entries_s = np.array([flight.entry_time_s for flight in scenario.flights])
    slowest_kt = np.array([flight.planned_speeds_kt[0] for flight in scenario.flights])
    exits_s = entries_s + _SLOWEST_FACTOR * routes_nm / slowest_kt * SECONDS_PER_HOUR
    south, north = lats.min() - _MARGIN_DEG, lats.max() + _MARGIN_DEG
    margin_deg = _MARGIN_DEG / math.cos(math.radians(min(max(-south, north), 90)))
    extent = Extent(
        (float(entries_s.min() - _MARGIN_S), float(exits_s.max() + _MARGIN_S)),
        (feet_of(min(all_levels)), feet_of(max(all_levels))),
        (float(south), float(north)),
        (float(lons.min() - margin_deg), float(lons.max() + margin_deg)),
    )
    return Need(scenario.start_utc, globe.centre[1], extent)


def _along_legs(points: Floats, within: Bools, centre_lon: float) -> tuple[Floats, Floats, Floats]:
    """Latitudes and longitudes along the great circle of each leg, and the legs' lengths."""
    lat, lon = np.radians(points[:, 0]), np.radians(points[:, 1] - centre_lon)
    ups = np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    starts, ends = ups[:, :-1][:, within], ups[:, 1:][:, within]
    x, y, z = np.linspace(starts, ends, _SAMPLES_PER_LEG, axis=1)
    lengths_nm = np.degrees(np.arccos((starts * ends).sum(axis=0).clip(-1, 1))) * _NM_PER_DEG
    lats = np.degrees(np.arctan2(z, np.hypot(x, y)))
    return lats, centre_lon + np.degrees(np.arctan2(y, x)), lengths_nm


def beyond_notes(cut: Cut, flights: Sequence[Flight]) -> Iterator[str]:
    """For each way in which some of these flights, as planned, leave the grid."""
    if not flights or not isinstance(globe := flights[0].surface, Globe):
        return
    rows, owners = stacked(flight.planned for flight in flights)
    # Where each piece begins, and where each flight ends.
    lasts = rows[np.diff(owners, append=-1) != 0]
    exits = lasts[:, END], *positions(lasts, lasts[:, END])
    times_s, x_nm, y_nm, altitudes_ft = np.hstack([rows[:, [START, X, Y, ALTITUDE]].T, exits])
    owners = np.append(owners, np.arange(len(flights)))
    lats, lons = globe.to_lat_lon(x_nm, y_nm)

    def outside(extent: Extent) -> list[Bools]:
        """Along each axis, whether each point is beyond the extent."""
        west = extent.lons_deg[0] - _SLACK[-1]
        eastward = west + (lons - west) % 360 if math.isfinite(west) else lons
        places = zip((times_s, altitudes_ft, lats, eastward), extent, _SLACK, strict=True)
        return [
            (values < low - slack) | (values > high + slack)
            for values, (low, high), slack in places
        ]

    def note(points: Bools, what: str, held: str) -> Iterator[str]:
        if names := [flights[one].plan.callsign for one in np.unique(owners[points]).tolist()]:
            yield (
                f"the wind of {held} was used for {counted(len(names), 'flight')} outside {what}: "
                f"{listed(names, 3)}"
            )

    covered = cut.covered
    late, high, north, east = beyond_file = outside(covered)
    yield from note(north | east, f"its area ({_area(covered)})", "the nearest edge")
    lowest, highest = (f"FL{one / FEET_PER_LEVEL:03.0f}" for one in covered.altitudes_ft)
    yield from note(high, f"its levels ({lowest} to {highest})", "the nearest level")
    if late.any():
        yield from note(late, f"its times ({_period(cut)})", "the nearest time")
    unread = np.any(np.array(outside(_as_read(cut))) & ~np.array(beyond_file), axis=0)
    yield from note(unread, "the part that was read for the scenario's routes", "the nearest point")


def _as_read(cut: Cut) -> Extent:
    grid = cut.grid
    times_s, (top_hpa, bottom_hpa), lats, lons = ((one[0], one[-1]) for one in grid[:4])
    altitudes_ft = pressure_altitude_ft(bottom_hpa), pressure_altitude_ft(top_hpa)
    steady = math.isinf(cut.covered.times_s[0])
    return Extent(cut.covered.times_s if steady else times_s, altitudes_ft, lats, lons)


def _area(extent: Extent) -> str:
    lats = _degrees(extent.lats_deg, "NS")
    west, east = extent.lons_deg
    if math.isinf(west):
        return lats
    return f"{lats}, {_degrees((west, math.remainder(east, 360)), 'EW')}"


def _degrees(span: Span, sides: str) -> str:
    return " to ".join(f"{abs(one):g}°{sides[one < 0]}" for one in span)


def _period(cut: Cut) -> str:
    assert cut.start_utc, "a file with times gives the run a start"
    first, last = (cut.start_utc + timedelta(seconds=one) for one in cut.covered.times_s)
    return f"{first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC"
