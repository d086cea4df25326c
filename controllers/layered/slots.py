"""The crossing times at each restriction, which other remedies must keep."""

import math
from collections.abc import Iterable

from airspace import Trajectory
from controllers import Aircraft, Crossing, Picture, Restriction
from controllers.layered.options import LayeredOptions
from controllers.layered.probing import TRIGGER_SHARE, uncorrectable_s
from controllers.plan_checks import next_slot_s
from controllers.units import SECONDS_PER_HOUR

_LEAST_MARGIN_S = 1.0


class Slots:
    def __init__(self, picture: Picture, options: LayeredOptions) -> None:
        self._picture, self._sigmas = picture, options.sigmas
        self._booked = {
            restriction: {one.callsign: one for one in picture.crossings(restriction)}
            for restriction in picture.restrictions
        }

    def booked(self, restriction: Restriction) -> list[Crossing]:
        """The crossings to come, earliest first."""
        return sorted(self._booked[restriction].values(), key=lambda one: (one.time_s, one))

    def book(self, aircraft: Aircraft) -> None:
        for restriction, booked in self._booked.items():
            booked.pop(aircraft.callsign, None)
            if crossing := restriction.crossing(aircraft):
                booked[aircraft.callsign] = crossing

    def allow(self, aircraft: Aircraft, trajectory: Trajectory) -> bool:
        """Whether a trial trajectory leaves the spacing no worse, and dodges no restriction."""
        for restriction, booked in self._booked.items():
            before, after = (
                booked.get(aircraft.callsign),
                restriction.crossing(aircraft, trajectory),
            )
            if after is None:
                if before and restriction.kind != "handoff":
                    return False
                continue
            others = [*booked.values(), *filter(None, [restriction.last_crossing])]
            was_s = self.shortfall_s(restriction, before, others) if before else 0.0
            if self.shortfall_s(restriction, after, others) > was_s + 1e-6:
                return False
        return True

    def shortfall_s(
        self, restriction: Restriction, crossing: Crossing, others: Iterable[Crossing]
    ) -> float:
        """By how much the gaps to the others are too short to be left alone."""
        total_s, margin_s = 0.0, TRIGGER_SHARE * self.margin_s(crossing)
        for other in others:
            if other.callsign != crossing.callsign:
                leader, follower = sorted((other, crossing), key=lambda one: one.time_s)
                total_s += max(0.0, next_slot_s(restriction, leader, margin_s) - follower.time_s)
        return total_s

    def margin_s(self, crossing: Crossing) -> float:
        picture = self._picture
        ahead_s = min(crossing.time_s - picture.time_s, uncorrectable_s(picture))
        sd_nm = picture.uncertainty.along_track_sd_nm(picture[crossing.callsign], ahead_s)
        sd_s = math.sqrt(2) * sd_nm / crossing.speed_kt * SECONDS_PER_HOUR
        return _LEAST_MARGIN_S + self._sigmas * sd_s
