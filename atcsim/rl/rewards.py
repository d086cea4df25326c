"""What an agent is paid for a step."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from airspace.units import feet_of
from atcsim.rl.course import course_of, turn_deg
from controllers import Aircraft, Clearance, Picture
from simulator.results.monitor import Loss


class Transition(NamedTuple):
    """One step of one agent. All but `losses` is the belief."""

    before: Aircraft
    clearances: tuple[Clearance, ...]
    """Those that its action gave."""
    after: Aircraft | None
    """None once it has left."""
    picture: Picture
    """After the step."""
    duration_s: float
    losses: tuple[Loss, ...]
    """Its losses that began in the step. The monitor finds them, so none is missed."""


Reward = Callable[[Transition], float]


@dataclass(frozen=True, kw_only=True)
class Penalties:
    """Nothing for a flight that is left alone and meets nobody, and less for all else."""

    loss: float = 1.0
    """For each loss of separation."""
    conflict: float = 0.5
    """For a minute with a loss predicted. It falls to nothing for one that is `horizon_s` away."""
    horizon_s: float = 180.0
    off_course: float = 0.1
    """For a minute at 45° from the way to the next fix."""
    off_speed: float = 0.02
    """For a minute at 10% from the planned speed."""
    off_level: float = 0.03
    """For a minute at 1,000 ft from the planned level."""
    clearance: float = 0.001
    """For each clearance."""

    def __call__(self, step: Transition) -> float:
        """The reward."""
        cost = self.loss * len(step.losses) + self.clearance * len(step.clearances)
        if step.after is not None:
            per_minute = self._of_conflicts(step.after, step.picture)
            per_minute += self._of_departures(step.after, step.picture)
            cost += per_minute * step.duration_s / 60
        return 0.0 - cost

    def _of_conflicts(self, aircraft: Aircraft, picture: Picture) -> float:
        if not self.conflict:
            return 0.0
        # The picture's own `conflicts_of` would describe each in full, at twice the cost.
        search = picture._search.until(picture.time_s + min(self.horizon_s, picture.lookahead_s))
        urgency = 0.0
        for met in search.against(picture.index(aircraft.callsign), None, picture.minima):
            urgency += 1 - (met.start_s - picture.time_s) / self.horizon_s
        return self.conflict * urgency

    def _of_departures(self, aircraft: Aircraft, picture: Picture) -> float:
        # A filed turn, arc or climb is no departure, so only what was cleared counts.
        course, cost = course_of(aircraft, picture), 0.0
        if aircraft.vectored:
            cost += self.off_course * abs(turn_deg(course.bearing_deg, aircraft.heading_deg)) / 45
        share = abs(aircraft.cleared_speed_kt / aircraft.nominal_speed_kt - 1)
        height_ft = abs(feet_of(aircraft.flight_level) - feet_of(course.planned_level))
        return cost + self.off_speed * share / 0.1 + self.off_level * height_ft / 1000
