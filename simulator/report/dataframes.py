"""The tables of a run, a picture and a study as pandas DataFrames. pandas is optional."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from importlib import import_module
from operator import attrgetter
from typing import Any

from controllers import Picture
from scenarios import InputError
from scenarios.text.messages import listed
from simulator.montecarlo.evaluation import Evaluation
from simulator.results.events import Event
from simulator.results.metering.spacing import CrossingRecord
from simulator.results.monitor import LOSS_COLUMNS
from simulator.results.record import FlightRecord
from simulator.results.result import Result
from simulator.results.storage import track_table

# Each is a member of a Result, whose records have these attributes.
_COLUMNS = {
    "flights": FlightRecord._fields,
    "losses": LOSS_COLUMNS,
    "events": Event._fields,
    "crossings": CrossingRecord._fields,
}
_AIRCRAFT = (
    *("callsign", "owner", "own", "movable", "announced", "x_nm", "y_nm", "lat", "lon"),
    *("altitude_ft", "heading_deg", "speed_kt", "ground_speed_kt", "climb_rate_fpm"),
    *("flight_level", "cleared_speed_kt", "off_plan"),
)
_CONFLICT = ("start_s", "end_s", "least_distance_nm", "least_time_s", "case")


def of_result(result: Result, table: str, step_s: float) -> Any:
    _check(table, [*_COLUMNS, "tracks"])
    if table == "tracks":
        return _frame(*track_table(result, step_s))
    return _frame(_COLUMNS[table], map(attrgetter(*_COLUMNS[table]), getattr(result, table)))


def of_picture(picture: Picture, table: str) -> Any:
    _check(table, ["aircraft", "conflicts"])
    if table == "aircraft":
        return _frame(_AIRCRAFT, map(attrgetter(*_AIRCRAFT), picture.aircraft))
    row_of = attrgetter("first.callsign", "second.callsign", *_CONFLICT)
    return _frame(("first", "second", *_CONFLICT), map(row_of, picture.conflicts(everywhere=True)))


def of_study(study: Evaluation, table: str) -> Any:
    _check(table, ["runs", "controllers", "comparisons"])
    if table == "runs":
        return _frame(None, study.rows())
    return _frame(None, (dict(_flattened(entry)) for entry in study.summary[table]))


def _flattened(entry: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """An interval becomes NAME, NAME_low and NAME_high, and a swept key keeps its name."""
    for key, value in entry.items():
        if key == "settings":
            yield from value.items()
        elif isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{key}_")
        elif not isinstance(value, list):
            yield prefix[:-1] if key == "estimate" else prefix + key, value


def _check(table: str, names: Sequence[str]) -> None:
    if table not in names:
        raise InputError(table, f"there is no such table; there are {listed(names)}")


def _frame(columns: Sequence[str] | None, rows: Iterable[object]) -> Any:
    try:
        pandas = import_module("pandas")
    except ModuleNotFoundError:
        raise ModuleNotFoundError("a DataFrame needs pandas: pip install pandas") from None
    return pandas.DataFrame(list(rows), columns=columns)
