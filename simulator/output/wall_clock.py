"""The time of day, for people: UTC if the run has a date, or else the time since its start."""

import math
from collections.abc import Mapping
from datetime import datetime, timedelta
from typing import Any, NamedTuple, Self

from simulator.output.formatting import clock

_DAY_S = 86_400


def start_of(summary: Mapping[str, Any]) -> datetime | None:
    """When a run's time 0 was, if that is known."""
    return datetime.fromisoformat(summary["start_utc"]) if summary.get("start_utc") else None


class WallClock(NamedTuple):
    start_utc: datetime | None

    @classmethod
    def of(cls, summary: Mapping[str, Any]) -> Self:
        return cls(start_of(summary))

    @property
    def epoch_s(self) -> float | None:
        """The Unix time of the run's time 0, if that is known."""
        return self.start_utc.timestamp() if self.start_utc else None

    @property
    def zone(self) -> str:
        """What to write after a time, or after the heading of a column of them."""
        return " UTC" if self.start_utc else ""

    def span(self, start_s: float, end_s: float) -> str:
        """From one time to another, with their dates if those differ."""
        texts = self(start_s), self(end_s)
        if self.start_utc:
            days = [
                (self.start_utc + timedelta(seconds=one + 0.5)).date() for one in (start_s, end_s)
            ]
            if days[0] != days[1]:
                return f"{days[0]} {texts[0]} to {days[1]} {texts[1]}"
        return " to ".join(texts)

    def __call__(self, time_s: float) -> str:
        if self.epoch_s is None:
            return clock(time_s)
        return clock(math.floor(self.epoch_s + time_s + 0.5) % _DAY_S).zfill(len("00:00:00"))
