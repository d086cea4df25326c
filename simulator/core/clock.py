"""SimPy events at absolute times, in a fixed order within one instant."""

import math

import simpy
from simpy.events import NORMAL, EventPriority

# Aircraft move before sectors replan, and a paused run has seen both.
FLIGHTS = NORMAL
REPLAN = EventPriority(NORMAL + 1)
PAUSE = EventPriority(NORMAL + 2)


class At(simpy.Event):
    """Like `Timeout`, but at a time and with a priority."""

    def __init__(self, env: simpy.Environment, time_s: float, priority: EventPriority) -> None:
        super().__init__(env)
        self._ok, self._value = True, None
        delay_s = max(0.0, time_s - env.now)
        # SimPy adds the delay back on. Rounding must not carry an event past its instant.
        while delay_s and env.now + delay_s > time_s:
            delay_s = math.nextafter(delay_s, 0.0)
        env.schedule(self, priority, delay_s)
