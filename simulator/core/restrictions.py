"""What sectors are told of the metering restrictions as a run goes on."""

from collections import deque
from collections.abc import Collection, Iterable, Sequence

from airspace.metering import Crossing, Meter
from controllers import Restriction
from simulator.core.traffic import Strip
from simulator.results.spacing import crossings_of, last_crossing


class LastCrossings:
    """Follows a run, and knows who last crossed each restriction, even after the flight's exit."""

    def __init__(self, meters: Sequence[Meter], strips: Iterable[Strip]) -> None:
        self._meters = meters
        self._strips = {strip.callsign: strip for strip in strips}
        self._waiting = deque(sorted(self._strips.values(), key=_entry_s))
        self._flying: list[Strip] = []
        self._of_departed: dict[Meter, Crossing | None] = dict.fromkeys(meters)

    def restrictions(self, time_s: float) -> tuple[Restriction, ...]:
        if not self._meters:
            return ()
        while self._waiting and _entry_s(self._waiting[0]) <= time_s:
            self._flying.append(self._waiting.popleft())
        departed = [strip.flight for strip in self._flying if strip.completed]
        self._flying = [strip for strip in self._flying if not strip.completed]
        for meter, known in self._of_departed.items():
            self._of_departed[meter] = last_crossing(meter, departed, time_s, known)
        flights = [strip.flight for strip in self._flying]
        restrictions = []
        for meter, known in self._of_departed.items():
            last = last_crossing(meter, flights, time_s, known)
            if last:
                last = self._strips[last.callsign].reported(last)
                last = last._replace(time_s=min(last.time_s, time_s))
            restrictions.append(Restriction(meter, time_s, last))
        return tuple(restrictions)


def sharing_a_restriction(
    meters: Sequence[Meter], strips: Collection[Strip], sector: str, time_s: float
) -> set[str]:
    """The aircraft bound for any restriction that one of the sector's own is bound for."""
    callsigns: set[str] = set()
    for meter in meters:
        bound = [
            strip
            for strip in strips
            if any(one.time_s > time_s for one in crossings_of(meter, strip.belief(time_s)))
        ]
        if any(strip.owner == sector for strip in bound):
            callsigns.update(strip.callsign for strip in bound)
    return callsigns


def _entry_s(strip: Strip) -> float:
    return strip.flight.trajectory.start_s
