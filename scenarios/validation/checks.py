"""Checks of a scenario that span several of its parts."""

from collections.abc import Iterable, Iterator, Sequence

from scenarios.errors import InputError
from scenarios.model.keys import ScenarioKeys
from scenarios.text.locations import Fault, KeyPath, describe
from scenarios.text.messages import listed, nearest
from scenarios.validation.workload import boundary_faults

NO_FLIGHTS = Fault((), "there are no flights")
_AXES = (("latitude", 90), ("longitude", 360))
# A hint compares a name with all others, and only the first faults are shown.
_MOST_HINTS = 25


def cross_check(scenario: ScenarioKeys) -> None:
    """Raises InputError with every fault found."""
    if faults := cross_faults(scenario):
        raise refusal(scenario, faults)


def cross_faults(scenario: ScenarioKeys) -> list[Fault]:
    return [fault for check in _CHECKS for fault in check(scenario)]


def refusal(scenario: ScenarioKeys, faults: Iterable[Fault]) -> InputError:
    """The error for faults found after reading, which an override may have caused."""
    source = scenario.source
    if scenario._overridden:
        source += f" with the override of {listed(scenario._overridden)}"
    return InputError(source, [describe(fault, scenario, scenario._rows) for fault in faults])


def off_the_globe(positions: Iterable[Sequence[float]]) -> tuple[int, int, str] | None:
    """The index, the axis and the fault of the first [lat, lon] that is no place on Earth."""
    (_, most_lat), (_, most_lon) = _AXES
    for index, position in enumerate(positions):
        if abs(position[0]) > most_lat or abs(position[1]) > most_lon:
            axis = 0 if abs(position[0]) > most_lat else 1
            name, limit = _AXES[axis]
            return index, axis, f"the {name} {position[axis]:g} is beyond ±{limit}°"
    return None


def _traffic(scenario: ScenarioKeys) -> Iterator[Fault]:
    if not (scenario.flights or scenario.recordings or scenario.generator):
        yield NO_FLIGHTS


def _callsigns(scenario: ScenarioKeys) -> Iterator[Fault]:
    first: dict[str, str] = {}
    for key in ("flights", "recordings"):
        for index, flight in enumerate(getattr(scenario, key)):
            if flight.callsign in first:
                why = f"duplicate callsign; {first[flight.callsign]} has it too"
                yield Fault((key, index, "callsign"), why)
            elif flight.callsign:
                rows = scenario._rows if key == "flights" else None
                line = rows.place(index, flight.callsign, ()) if rows else None
                first[flight.callsign] = line or f"{key}.{index}"


def _fixes(scenario: ScenarioKeys) -> Iterator[Fault]:
    hints: dict[str, str] = {}
    for index, flight in enumerate(scenario.flights):
        for number, leg in enumerate(flight.route):
            if isinstance(leg.to, str) and leg.to not in scenario.fixes:
                if leg.to not in hints and len(hints) < _MOST_HINTS:
                    hints[leg.to] = "; " + _hint(leg.to, scenario.fixes, "fixes")
                why = f"there is no fix {leg.to}{hints.get(leg.to, '')}"
                yield Fault(("flights", index, "route", number), why)


def _sector_controllers(scenario: ScenarioKeys) -> Iterator[Fault]:
    names = sorted({sector.name for sector in scenario.sectors})
    for name in scenario.sector_controllers:
        if name not in names:
            why = f"there is no sector {name}; {_hint(name, names, 'sectors')}"
            yield Fault(("sector_controllers", name), why)


def _hint(name: str, known: Iterable[str], plural: str) -> str:
    if close := nearest(name, known):
        return f"did you mean {close}?"
    return f"the {plural} are {listed(known)}" if known else f"the scenario has no {plural}"


def _tolerance(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.recordings and scenario.altitude_tolerance_ft >= scenario.separation_ft:
        yield Fault(
            ("altitude_tolerance_ft",),
            f"{scenario.altitude_tolerance_ft:g} is not below separation_ft "
            f"({scenario.separation_ft:g}), so no recording could ever lose separation",
        )


def _wind_file(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.wind_file and scenario.wind:
        yield Fault(("wind_file",), "give either this or wind, not both")
    if scenario.wind_file and scenario.coordinates != "geographic":
        yield Fault(("wind_file",), "holds latitudes and longitudes, but the scenario is planar")


def _positions(scenario: ScenarioKeys) -> Iterator[Fault]:
    if scenario.coordinates != "geographic":
        return
    for path, position in _single_positions(scenario):
        if found := off_the_globe([position]):
            yield Fault((*path, found[1]), found[2])
    for path, positions in _lines(scenario):
        if found := off_the_globe(positions):
            yield Fault((*path, found[0]), found[2])


def _single_positions(scenario: ScenarioKeys) -> Iterator[tuple[KeyPath, Sequence[float]]]:
    for name, position in scenario.fixes.items():
        yield ("fixes", name), position
    for index, wind in enumerate(scenario.wind):
        if wind.at:
            yield ("wind", index, "at"), wind.at
    for index, flight in enumerate(scenario.flights):
        for number, leg in enumerate(flight.route):
            if not isinstance(leg.to, str):
                yield ("flights", index, "route", number), leg.to


def _lines(scenario: ScenarioKeys) -> Iterator[tuple[KeyPath, Iterable[Sequence[float]]]]:
    for index, sector in enumerate(scenario.sectors):
        yield ("sectors", index, "boundary"), sector.boundary
        for number, hole in enumerate(sector.holes):
            yield ("sectors", index, "holes", number), hole
    for index, recording in enumerate(scenario.recordings):
        yield ("recordings", index, "reports"), (report[1:3] for report in recording.reports)


_CHECKS = (
    _traffic,
    _callsigns,
    _fixes,
    _positions,
    _sector_controllers,
    _tolerance,
    _wind_file,
    boundary_faults,
)
