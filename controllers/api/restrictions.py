"""A metering restriction as a controller sees it."""

from dataclasses import dataclass

from airspace.metering import Crossing, Kind, Meter
from airspace.trajectory import Trajectory
from airspace.units import Point
from controllers.api.aircraft import Aircraft


@dataclass(frozen=True, eq=False, repr=False)
class Restriction:
    """The least spacing of aircraft at a fix, across a line, or at a handoff."""

    _meter: Meter
    _time_s: float
    last_crossing: Crossing | None
    """The latest one up to the picture's time, by any aircraft, in the picture or not."""

    def __repr__(self) -> str:
        return f"<Restriction {self.name}: {self._meter.spacing} in trail>"

    @property
    def name(self) -> str:
        """What the log and the results call it."""
        return self._meter.name

    @property
    def kind(self) -> Kind:
        """Where it applies: `fix`, `line` or `handoff`."""
        return self._meter.kind

    @property
    def points(self) -> tuple[Point, ...]:
        """On the map: the fix, the two ends of the line, or none for a handoff."""
        return self._meter.points

    def required_gap_s(self, leader: Crossing) -> float:
        """How long after `leader` the next aircraft may cross."""
        return self._meter.spacing.gap_s(leader.speed_kt)

    def crossing(self, aircraft: Aircraft, trajectory: Trajectory | None = None) -> Crossing | None:
        """Its next crossing after the picture's time, as predicted or on a trial trajectory."""
        return next(iter(self.crossings(aircraft, trajectory)), None)

    def crossings(self, aircraft: Aircraft, trajectory: Trajectory | None = None) -> list[Crossing]:
        """The same, with those that follow if its route comes back."""
        if trajectory is None:
            ahead = iter(self._meter.crossings(aircraft.callsign, aircraft.trajectory))
        else:
            ahead = self._meter.trial(aircraft.callsign, trajectory)
        return [crossing for crossing in ahead if crossing.time_s > self._time_s]
