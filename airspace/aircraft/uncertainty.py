"""The sizes of the errors that a scenario states and that controllers are told of."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ErrorSizes:
    """Standard deviations, and one chance. docs/uncertainty.md describes each."""

    position_sd_nm: float = 0.0
    speed_sd_pct: float = 0.0
    wind_sd_kt: float = 0.0
    entry_time_sd_s: float = 0.0
    pilot_delay_sd_s: float = 0.0
    climb_rate_sd_pct: float = 0.0
    missed_clearance_probability: float = 0.0
