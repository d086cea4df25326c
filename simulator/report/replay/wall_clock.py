"""The time of day on a page: UTC if the run has a date, or else the time since its start."""

from datetime import datetime
from typing import NamedTuple, Self

from simulator.output.formatting import clock
from simulator.results.result import Result

_DAY_S = 86_400


class WallClock(NamedTuple):
    epoch_s: float | None
    """The Unix time of the run's time 0, if that is known."""

    @classmethod
    def of(cls, result: Result) -> Self:
        start = result.summary.get("start_utc")
        return cls(datetime.fromisoformat(start).timestamp() if start else None)

    def __call__(self, time_s: float) -> str:
        if self.epoch_s is None:
            return clock(time_s)
        return clock(round(self.epoch_s + time_s) % _DAY_S).zfill(len("00:00:00"))
