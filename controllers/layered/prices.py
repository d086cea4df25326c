"""What a manoeuvre costs besides its workload, in units of the workload of one change of speed."""

from controllers import Aircraft
from controllers.units import FEET_PER_LEVEL, SECONDS_PER_HOUR

_FUEL_KG = 25.0
# A second's delay costs this share of the fuel that is burnt in a second. Being early costs half.
_DELAY_SHARE, _EARLY_SHARE = 2 / 3, 1 / 3
# Where fuel is not modelled, these are about what the rest gives for a narrow-body jet.
_PER_LEVEL, _PER_EXTRA_NM, _PER_DELAY_S = 0.25, 0.3, 0.03


class Prices:
    """For one aircraft, which would be off its plan for `duration_s`."""

    def __init__(self, aircraft: Aircraft, duration_s: float) -> None:
        self._aircraft, self._duration_s = aircraft, duration_s
        self._nominal_kt, self._altitude_ft = aircraft.nominal_speed_kt, aircraft.altitude_ft
        self._flow_kg_s = aircraft.fuel_flow_kg_s(self._nominal_kt, self._altitude_ft)

    def of_speed(self, speed_kt: float) -> float:
        flow_kg_s = self._flow_kg_s and self._aircraft.fuel_flow_kg_s(speed_kt, self._altitude_ft)
        late_s = self._duration_s * (self._nominal_kt / speed_kt - 1)
        if not (flow_kg_s and self._flow_kg_s):
            return self.of_delay(max(late_s, -late_s * _EARLY_SHARE / _DELAY_SHARE))
        fuel_kg = flow_kg_s * (self._duration_s + late_s) - self._flow_kg_s * self._duration_s
        time_s = max(_DELAY_SHARE * late_s, -_EARLY_SHARE * late_s)
        return (max(fuel_kg, 0.0) + time_s * self._flow_kg_s) / _FUEL_KG

    def of_level(self, level: float, planned: float) -> float:
        steps = (abs(level - self._altitude_ft / FEET_PER_LEVEL) + abs(level - planned)) / 20
        if not self._flow_kg_s:
            return _PER_LEVEL * steps
        there_kg_s, planned_kg_s = (
            self._aircraft.fuel_flow_kg_s(self._nominal_kt, one * FEET_PER_LEVEL) or 0.0
            for one in (level, planned)
        )
        # The table is of level flight, and leaves out what the way there and back costs.
        fuel_kg = max(there_kg_s - planned_kg_s, 0.0) * self._duration_s
        return _PER_LEVEL * steps / 2 + fuel_kg / _FUEL_KG

    def of_detour(self, extra_nm: float) -> float:
        if not self._flow_kg_s:
            return _PER_EXTRA_NM * extra_nm
        extra_s = extra_nm / self._nominal_kt * SECONDS_PER_HOUR
        return extra_s * self._flow_kg_s * (1 + _DELAY_SHARE) / _FUEL_KG

    def of_delay(self, delay_s: float) -> float:
        if not self._flow_kg_s:
            return _PER_DELAY_S * delay_s
        return delay_s * self._flow_kg_s * _DELAY_SHARE / _FUEL_KG
