"""Turns a run's random numbers into its errors."""

import math
from copy import copy
from statistics import NormalDist
from typing import Literal

from airspace.intent.flight import Flight
from airspace.units import SECONDS_PER_HOUR
from airspace.wind import CALM, ERROR_DRAWS, Correlation, Wind
from scenarios.model.uncertainty import Uncertainty
from simulator.core.draws import Draws, Series, upper_tail

_MOST_SPEED_ERROR = 0.5
_NORMAL = NormalDist()
# A bound this many deviations under the mean cuts nothing off.
_NO_BOUND = -8.0


class Chance:
    """Immutable. Surveillance errs anew every `scan_s`."""

    def __init__(
        self, errors: Uncertainty, draws: Draws, forecast: Wind | None, scan_s: float
    ) -> None:
        self.errors, self.draws, self.scan_s = errors, draws, scan_s
        self.present = errors.present
        self.wind = forecast
        """The true one."""
        self._since_s = -math.inf
        self._entries_s: dict[Flight, float] = {}
        self._outages: dict[tuple[str, str, int], bool] = {}
        self._correlation = Correlation(
            errors.wind_correlation_nm, errors.wind_correlation_ft, errors.wind_correlation_s
        )
        if errors.wind_sd_kt:
            normals = draws.normals("wind", "", ERROR_DRAWS)
            self.wind = (forecast or CALM).with_error(errors.wind_sd_kt, self._correlation, normals)

    def redrawn(self, draws: Draws, time_s: float) -> "Chance":
        """Other errors for what comes after `time_s`, given what has been until then."""
        chance = copy(self)
        chance.draws, chance._since_s, chance._entries_s = draws, time_s, {}
        begun = time_s // self.errors.outage_s
        chance._outages = {key: out for key, out in self._outages.items() if key[2] <= begun}
        if self.wind and self.errors.wind_sd_kt:
            normals = draws.normals("wind", "", ERROR_DRAWS)
            sd_kt = self.errors.wind_sd_kt
            chance.wind = self.wind.redrawn(time_s, sd_kt, self._correlation, normals)
        return chance

    def entry_s(self, filed: Flight, delay_s: float = 0.0) -> float:
        """When a flight that has yet to enter is really due, before any delay that it was given."""
        sd_s, since_s = self.errors.entry_time_sd_s, self._since_s - delay_s
        if filed.recorded or not sd_s:
            return filed.entry_s
        if filed not in self._entries_s:
            normal = self.draws.normal("entry", filed.plan.callsign)
            late_s = sd_s * _given_above(normal, (since_s - filed.entry_s) / sd_s)
            self._entries_s[filed] = max(filed.entry_s + late_s, since_s)
        return self._entries_s[filed]

    def speed_error(self, callsign: str) -> float:
        if not self.errors.speed_sd_pct:
            return 0.0
        error = self.errors.speed_sd_pct / 100 * self.draws.normal("speed", callsign)
        return max(-_MOST_SPEED_ERROR, min(error, _MOST_SPEED_ERROR))

    def climb_factor(self, callsign: str) -> float:
        if not self.errors.climb_rate_sd_pct:
            return 1.0
        normal = self.draws.normal("climb", callsign)
        return log_normal(1.0, self.errors.climb_rate_sd_pct / 100, normal)

    def constant_error(self, source: str, callsign: str, sd: float) -> float:
        """Of altimetry or of navigation, with the tails that the scenario states."""
        if not sd:
            return 0.0
        normal = self.draws.normal(source, callsign)
        if self.errors.tails == "gaussian":
            return sd * normal
        return math.copysign(sd / math.sqrt(2) * math.log(2 * upper_tail(abs(normal))), normal)

    def is_out(self, source: Literal["blind", "radio"], sector: str, time_s: float) -> bool:
        """Time is cut into slots of `outage_s`, and each is lost or not by itself."""
        errors = self.errors
        blind = source == "blind"
        per_hour = errors.surveillance_outages_per_hour if blind else errors.radio_outages_per_hour
        if not per_hour:
            return False
        key = source, sector, int(time_s // errors.outage_s)
        if key not in self._outages:
            chance = min(1.0, per_hour * errors.outage_s / SECONDS_PER_HOUR)
            self._outages[key] = Series(self.draws, source, f"{sector}/{key[2]}").happens(0, chance)
        return self._outages[key]


def log_normal(mean: float, sd: float, normal: float, above: float = 0.0) -> float:
    """The value for a standard normal one, given that it is over `above`."""
    variance = math.log1p((sd / mean) ** 2)
    if above > 0:
        normal = _given_above(normal, (math.log(above / mean) + variance / 2) / math.sqrt(variance))
    return mean * math.exp(math.sqrt(variance) * normal - variance / 2)


def _given_above(normal: float, bound: float) -> float:
    """The value of the same rank among the standard normal values over a bound."""
    if bound < _NO_BOUND:
        return normal
    tail = upper_tail(normal) * upper_tail(bound)
    return -_NORMAL.inv_cdf(tail) if 0 < tail < 1 else max(normal, bound)
