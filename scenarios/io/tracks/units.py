"""Brings altitudes and speeds into feet and knots, and holds their units against the tracks."""

import numpy as np

from airspace.units import Floats
from scenarios.io.files import InputFile
from scenarios.io.headings import Column
from scenarios.io.tracks.day import ALTITUDE, LABEL, SPEED, TIME, Label, ends, joined, paces_kt
from scenarios.io.tracks.formats.layouts import USUAL_UNITS
from scenarios.io.tracks.reports import MEASURES, Reports
from scenarios.text.messages import counted, listed
from scenarios.text.quantities import FEET, KM_H, KNOTS, METRES, METRES_S, Unit

_COLUMNS = {"altitude_ft": (ALTITUDE, FEET), "speed_kt": (SPEED, KNOTS)}
# No airliner flies this high in metres, and all cruise higher in feet.
_HIGHEST_M = 20_000
_HIGHEST_CRUISE_M = 13_000
_HIGHEST_LEVEL = 660
# Few aircraft are this fast below FL200, and none just above the ground.
_CRUISING_KT = 400.0
_MOVING_KT = 50.0
_SAME_SPEED, _OTHER_SPEED = 0.03, 0.25
_REPORTED_STEP_FT = 25


def assumed(reports: Reports, name: str) -> Unit:
    column = reports.columns[name]
    return column.unit or USUAL_UNITS.get(column.name, _COLUMNS[name][1])


def convert(reports: Reports, file: InputFile) -> None:
    """By the units that the file states, or that its names imply."""
    table = np.frombuffer(reports.measures).reshape(-1, len(MEASURES))
    for name, column in reports.columns.items():
        unit, values = assumed(reports, name), table[:, _COLUMNS[name][0]]
        sizes = np.full(len(values), unit.size, dtype=float)
        for row, own in reports.units_in_cells.get(name, {}).items():
            sizes[row : row + 1] = own.size
        if unit == METRES and (values[sizes == unit.size] > _HIGHEST_M).sum() > len(values) / 4:
            raise file.error(
                f"{column.heading} is in metres, but much of it is over {_HIGHEST_M:,}; "
                "if it is in feet, call the column altitude"
            )
        values[:] = _scaled(values, sizes)


def check(day: Floats, reports: Reports, file: InputFile) -> None:
    """Corrects the day where it plainly is in another unit, and says what the units were."""
    paces = paces_kt(day)
    units = {name: assumed(reports, name) for name in reports.columns}
    if "speed_kt" in units:
        found = _speed_unit(day, paces, reports.columns["speed_kt"], units["speed_kt"], file)
        day[:, SPEED] = _scaled(day[:, SPEED], found.size / units["speed_kt"].size)
        units["speed_kt"] = found
    altitude = reports.columns.get("altitude_ft")
    stated = "altitude_ft" in reports.units_in_cells
    if altitude and not (altitude.unit or stated) and units["altitude_ft"] == FEET:
        metric = units.get("speed_kt", KNOTS) != KNOTS
        units["altitude_ft"] = _altitude_unit(day, paces, altitude, metric, file)
        day[:, ALTITUDE] = _scaled(day[:, ALTITUDE], units["altitude_ft"].size)
    if set(units.values()) - {FEET, KNOTS}:
        read = [f"{reports.columns[name].heading} as {unit.name}" for name, unit in units.items()]
        file.notes.append(f"read {' and '.join(read)}")


def doubts_about_feet(day: Floats, labels: list[Label]) -> list[str]:
    """A file that is put together from two sources may have some of its flights in metres."""
    if not len(day) or day[:, ALTITUDE].max() <= _HIGHEST_M:
        return []
    firsts, lasts = ends(day)
    steps_s = np.append(np.diff(day[:, TIME]) * joined(day), 0)
    low = np.maximum.reduceat(day[:, ALTITUDE], firsts) < _HIGHEST_CRUISE_M
    fast_s = np.add.reduceat(steps_s * (np.append(paces_kt(day), 0) > _CRUISING_KT), firsts)
    cruising = fast_s > 0.8 * (day[lasts, TIME] - day[firsts, TIME])
    if not (names := [labels[int(one)].callsign for one in day[firsts[low & cruising], LABEL]]):
        return []
    what = f"{counted(len(names), 'flight')} at over {_CRUISING_KT:g} kt and under FL130"
    return [f"kept {what}, whose altitudes may be in metres: {listed(names)}"]


def _scaled(values: Floats, sizes: Floats | float) -> Floats:
    """Rounded, so that 10,668 m is exactly 35,000 ft."""
    return np.where(sizes == 1, values, np.round(values * sizes, 1))


def _speed_unit(day: Floats, paces: Floats, column: Column, unit: Unit, file: InputFile) -> Unit:
    """The positions show how fast the aircraft really are."""
    moving = (paces > _MOVING_KT) & (day[:-1, SPEED] > 0)
    if not moving.any():
        return unit
    ratio = float(np.median(day[:-1, SPEED][moving] / paces[moving]))
    for other in () if column.unit else (KNOTS, METRES_S, KM_H):
        if abs(ratio * other.size / unit.size - 1) < _SAME_SPEED:
            return other
    if abs(ratio - 1) > _OTHER_SPEED and column.name == "speed":
        # It may well be an airspeed.
        day[:, SPEED] = np.nan
        file.notes.append(
            f"ignored {column.heading}, which is not the speed that the positions show"
        )
    elif abs(ratio - 1) > _OTHER_SPEED:
        file.notes.append(
            f"{column.heading}, read as {unit.name}, is {ratio:.2f} times the speed that the "
            "positions and times show; check their units"
        )
    return unit


def _altitude_unit(
    day: Floats, paces: Floats, column: Column, metric: bool, file: InputFile
) -> Unit:
    """`metric` says that the speeds are, so that feet cannot be taken for granted."""
    values = day[:, ALTITUDE]
    if not values.any() or np.percentile(values, 95) > _HIGHEST_M:
        return FEET
    if _converted_from_feet(np.unique(values)):
        return METRES
    how = f"call the column {column.name}_m or {column.name}_ft"
    if metric:
        raise file.error(
            f"{column.heading} may be in metres, as the speed is metric, or in feet; {how}"
        )
    if paces.any() and np.median(paces[paces > 0]) > _CRUISING_KT:
        if np.percentile(values, 95) <= _HIGHEST_LEVEL:
            raise file.error(
                f"{column.heading} looks like flight levels; if so, call it flight_level"
            )
        file.notes.append(
            f"{column.heading} was read as feet, which is low for such speeds; to be sure, {how}"
        )
    return FEET


def _converted_from_feet(values: Floats) -> bool:
    """Transponders count in 25 ft, and cruise is on thousands. Both show through in metres."""

    def share_on(step_ft: int, size: float, within_ft: float) -> float:
        off_ft = np.abs((values * size + step_ft / 2) % step_ft - step_ft / 2)
        return float((off_ft <= within_ft).mean())

    # Rounded to a whole metre, an altitude is off by up to half of one.
    within_ft = METRES.size / 2 + 0.01
    if share_on(_REPORTED_STEP_FT, 1, 0.01) > 0.5 or values.max() < 1000:
        return False
    step_ft = _REPORTED_STEP_FT if len(values) >= 6 else 1000
    return share_on(step_ft, METRES.size, within_ft) > 0.9
