"""How far a picture may be from the truth."""

import math
from dataclasses import dataclass

from airspace.aircraft.uncertainty import ErrorSizes
from airspace.units import SECONDS_PER_HOUR
from controllers.api.aircraft import Aircraft


@dataclass(frozen=True)
class PredictionError(ErrorSizes):
    """Standard deviations of the errors in one aircraft's prediction. All are 0 if it is exact."""

    def along_track_sd_nm(self, aircraft: Aircraft, ahead_s: float) -> float:
        """The error in its position along its track, `ahead_s` from now."""
        return self._along_track_sd_nm(aircraft.cleared_speed_kt, aircraft.announced, ahead_s)

    def level_change_sd_s(self, aircraft: Aircraft, change_ft: float) -> float:
        """The error in the time at which it would complete a level change cleared now."""
        duration_s = 60 * abs(change_ft) / aircraft.flight_plan.performance.climb_rate_fpm
        return math.hypot(self.pilot_delay_sd_s, duration_s * self.climb_rate_sd_pct / 100)

    def _along_track_sd_nm(self, speed_kt: float, announced: bool, ahead_s: float) -> float:
        drift_kt = math.hypot(speed_kt * self.speed_sd_pct / 100, self.wind_sd_kt)
        late_s = self.entry_time_sd_s if announced else 0.0
        return math.hypot(
            self.position_sd_nm,
            drift_kt * ahead_s / SECONDS_PER_HOUR,
            speed_kt * late_s / SECONDS_PER_HOUR,
        )
