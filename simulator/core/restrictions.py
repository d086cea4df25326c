"""What sectors are told of the metering restrictions as a run goes on."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from airspace.metering import Crossing, Meter
from controllers import Restriction
from simulator.core.flights.strip import Strip
from simulator.core.flights.traffic import Traffic
from simulator.results.metering.spacing import crossings_of, last_crossing


class _Passed(NamedTuple):
    crossing: Crossing
    strip: Strip


class LastCrossings:
    """Follows a run, and knows who last crossed each restriction, even after the flight's exit."""

    def __init__(self, meters: Sequence[Meter]) -> None:
        self._of_departed: Mapping[Meter, _Passed | None] = dict.fromkeys(meters)
        self._departures = 0

    def follow(self, meters: Sequence[Meter]) -> None:
        """Goes on with the same restrictions, laid out anew."""
        self._of_departed = dict(zip(meters, self._of_departed.values(), strict=True))

    def restrictions(self, traffic: Traffic, time_s: float) -> tuple[Restriction, ...]:
        if not self._of_departed:
            return ()
        departed, self._departures = traffic.departed[self._departures :], len(traffic.departed)
        self._of_departed = {
            meter: _latest(meter, departed, time_s, known)
            for meter, known in self._of_departed.items()
        }
        restrictions = []
        for meter, known in self._of_departed.items():
            reported = None
            if last := _latest(meter, traffic.present.values(), time_s, known):
                reported = last.strip.known.reported(last.crossing)
                reported = reported._replace(time_s=min(reported.time_s, time_s))
            restrictions.append(Restriction(meter, time_s, reported))
        return tuple(restrictions)


def _latest(
    meter: Meter, strips: Iterable[Strip], time_s: float, known: _Passed | None
) -> _Passed | None:
    by_name = {strip.callsign: strip for strip in strips if strip.airborne}
    last = known.crossing if known else None
    flights = [strip.flight for strip in by_name.values() if strip.removed_s > time_s]
    last = last_crossing(meter, flights, time_s, last)
    for strip in by_name.values():
        if strip.removed_s <= time_s:
            last = last_crossing(meter, [strip.flight], strip.removed_s, last)
    if last is None or (known and last is known.crossing):
        return known
    return _Passed(last, by_name[last.callsign])


def sharing_a_restriction(
    meters: Sequence[Meter], strips: Collection[Strip], sector: str, time_s: float
) -> set[str]:
    """The aircraft bound for any restriction that one of the sector's own is bound for."""
    callsigns: set[str] = set()
    for meter in meters:
        bound = [
            strip
            for strip in strips
            if any(one.time_s > time_s for one in crossings_of(meter, strip.known.belief(time_s)))
        ]
        if any(strip.owner == sector for strip in bound):
            callsigns.update(strip.callsign for strip in bound)
    return callsigns
