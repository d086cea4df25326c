"""SimPy's event loop, with a queue that holds only data, so that it can be copied."""

from heapq import heappush
from typing import NamedTuple

import simpy
from simpy.events import NORMAL, EventPriority

# Within one instant aircraft move first, then the safety nets look, and then sectors replan.
FLIGHTS = NORMAL
NETS = EventPriority(NORMAL + 1)
REPLAN = EventPriority(NORMAL + 2)


class Due(NamedTuple):
    """What the run is to be woken for."""

    what: str
    callsign: str = ""
    number: int = 0


class Clock(simpy.Environment):
    """It holds nothing of its run, so that a run that is dropped is freed at once."""

    def set(self, time_s: float, priority: EventPriority, due: Due) -> None:
        alarm = simpy.Event(self)
        alarm._ok, alarm._value = True, due
        # Its way back to the clock would tie the two in a circle.
        del alarm.env
        # `schedule` adds a delay to the time, and its rounding would differ between a run's forks.
        heappush(self._queue, (max(time_s, self._now), priority, next(self._eid), alarm))

    def ring(self) -> Due:
        """Goes on to the next alarm."""
        due: Due = self._queue[0][-1]._value
        self.step()
        return due

    def copy(self) -> "Clock":
        clock = Clock(self._now)
        for time_s, priority, _, alarm in sorted(self._queue):
            clock.set(time_s, priority, alarm._value)
        return clock
