"""What reports and figures are made from: a run, or the summary of a Monte-Carlo study."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Protocol, TypeAlias

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from scenarios import InputError
from simulator.output.files import SUMMARY
from simulator.results.archive import read_summary
from simulator.results.result import Result, load_result

StudySummary = Mapping[str, Any]


class Study(Protocol):
    """An `Evaluation`, as far as figures and reports read it."""

    @property
    def summary(self) -> StudySummary: ...


Source: TypeAlias = Result | Study | str | Path


def opened(source: Source) -> Result | StudySummary:
    """Raises InputError for a folder that holds neither."""
    if isinstance(source, Result):
        return source
    if not isinstance(source, str | Path):
        return source.summary
    folder = Path(source)
    if (folder / "study.json").exists() and not (folder / SUMMARY).exists():
        raise InputError(folder, "the study has not finished; repeat its command to resume it")
    summary = read_summary(folder)
    if "controllers" not in summary:
        return load_result(folder)
    try:
        study = _Study.model_validate(summary)
    except ValidationError as error:
        fault = error.errors()[0]
        place = ".".join(map(str, fault["loc"]))
        raise InputError(folder / SUMMARY, f"it is damaged at {place}: {fault['msg']}") from None
    for case in study.controllers:
        if any(case.settings.get(key, ...) not in values for key, values in study.sweeps.items()):
            raise InputError(folder / SUMMARY, "it is damaged: a case is no point of the sweeps")
    places = range(len(study.controllers))
    if any(one.case not in places or one.without not in places for one in study.barriers):
        raise InputError(folder / SUMMARY, "it is damaged: a barrier names no case of the study")
    if "event" in summary and not all(map(_is_whole, study.controllers)):
        raise InputError(folder / SUMMARY, "it is damaged: a case lacks its figures of risk")
    return summary


def _is_whole(case: "_Case") -> bool:
    """Whether it has what only a study of version 0.1, which names no event, may lack."""
    risks = {"near_collision_probability", "collision_probability", "collisions_per_flight_hour"}
    searched = "rare_events" in case.model_fields_set
    return risks <= case.model_fields_set and (
        not searched or case.rare_events.model_fields_set == set(_Search.model_fields)
    )


class _Part(BaseModel):
    """These classes name what is read of a study's summary. It may hold more."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False)


class _Interval(_Part):
    estimate: float | None
    low: float | None
    high: float | None


_UNKNOWN = _Interval(estimate=None, low=None, high=None)


class _Quantiles(_Part):
    p05: _Interval
    p25: _Interval
    median: _Interval
    p75: _Interval
    p95: _Interval


class _Run(_Part):
    run: int
    status: str
    min_separation_nm: float | None
    least_separation_pct: float | None = None
    losses_of_separation: int | None
    near_collisions: int | None = None
    collisions: int | None = None
    error: str | None
    command: str


class _Figures(_Part):
    controller: str
    settings: dict[str, Any]
    loss_probability: _Interval
    losses_per_flight_hour: _Interval
    near_collisions_per_flight_hour: _Interval
    collisions_per_flight_hour: _Interval = _UNKNOWN
    metering_violations_per_flight_hour: _Interval
    clearances_per_flight_hour: _Interval
    mean_delay_s: _Interval
    extra_distance_pct: _Interval
    extra_fuel_pct: _Interval = _UNKNOWN
    exit_level_misses: _Interval = _UNKNOWN
    entry_level_changes: _Interval = _UNKNOWN


class _Pair(_Part):
    first: str
    second: str
    share: float


class _Cause(_Part):
    cause: str
    share: float


class _Search(_Part):
    unseen_bound: float = 1.0
    pairs: list[_Pair] = []
    causes: list[_Cause] = []


class _Barrier(_Part):
    barrier: str
    case: int
    without: int
    risk_ratio: _Interval


class _Case(_Figures):
    runs: int
    failed_runs: int
    runs_with_loss: int
    runs_with_controller_failures: int
    flight_hours: float
    loss_after_entry_probability: _Interval
    near_collision_probability: _Interval = _UNKNOWN
    collision_probability: _Interval = _UNKNOWN
    rare_events: _Search = _Search()
    min_separation_nm: _Quantiles
    worst_runs: list[_Run]
    failures: list[_Run]


class _Comparison(_Figures):
    baseline: str
    paired_runs: int


class _Study(_Part):
    scenario: str
    method: str
    event: Literal["loss", "near-collision", "collision"] = "loss"
    seed: int
    sweeps: dict[str, list[Any]]
    confidence: float
    separation_nm: float
    controllers: Annotated[list[_Case], Field(min_length=1)]
    comparisons: list[_Comparison]
    barriers: list[_Barrier] = []
    notes: list[str]
