"""What one aircraft can do at each altitude, as a table by bands of 1,000 ft."""

import functools
import math
from dataclasses import dataclass, field

import numpy as np

from airspace import atmosphere
from airspace.kernels.tables import (
    BAND_COLUMNS,
    BAND_FT,
    FASTEST_KT,
    PRESSURE,
    SLOWEST_KT,
    SOUND_KT,
    STEEPEST_DOWN_FPM,
    STEEPEST_UP_FPM,
)
from airspace.units import Floats

EDGES_FT = np.arange(0.0, 101 * BAND_FT, BAND_FT)
FUEL_SPEEDS_KT = np.arange(100.0, 601.0, 5.0)
# Finite, so that it can be interpolated.
_UNLIMITED = 1e9


@dataclass(frozen=True, eq=False)
class Envelope:
    """Speeds hold at a band's lower edge, and are linear between edges. Rates hold in all of it."""

    bands: Floats
    ceiling_ft: float = math.inf
    fuel_kg_s: Floats | None = None
    """In level flight, for each edge and each of FUEL_SPEEDS_KT. None if the type is unknown."""
    mass_kg: float | None = None
    has_rates: bool = False
    """Whether a change of level with no rate of its own takes the band's."""
    believed: bool = False
    """Whether the plan is what was really flown, so that the limits give way to it."""
    under_kt: float = 0.0
    over_kt: float = 0.0
    """By how much the limits of speed have given way."""
    _limits_kt: list[list[float]] = field(default_factory=list, repr=False)

    def __post_init__(self) -> None:
        if not self._limits_kt:
            self._limits_kt.extend(self.bands[:, [SLOWEST_KT, FASTEST_KT]].tolist())

    def speed_limits_kt(self, altitude_ft: float) -> tuple[float, float]:
        band, share = _band_and_share(altitude_ft)
        (slowest, fastest), (next_slowest, next_fastest) = self._limits_kt[band : band + 2]
        return (
            slowest + share * (next_slowest - slowest) - self.under_kt,
            fastest + share * (next_fastest - fastest) + self.over_kt,
        )

    def fuel_flow_kg_s(self, speed_kt: float, altitude_ft: float) -> float | None:
        """In level flight at the type's usual mass."""
        if self.fuel_kg_s is None:
            return None
        band, upper = _band_and_share(altitude_ft)
        place = (speed_kt - FUEL_SPEEDS_KT.item(0)) / (
            FUEL_SPEEDS_KT.item(1) - FUEL_SPEEDS_KT.item(0)
        )
        place = min(max(place, 0.0), len(FUEL_SPEEDS_KT) - 1.000001)
        column, faster = int(place), place % 1
        below, above = self.fuel_kg_s[band : band + 2, column : column + 2].tolist()
        flows = [slow + faster * (fast - slow) for slow, fast in (below, above)]
        return float(flows[0] + upper * (flows[1] - flows[0]))


def standard_bands() -> Floats:
    """The standard atmosphere, with no limits."""
    bands = np.zeros((len(EDGES_FT), BAND_COLUMNS))
    bands[:, [FASTEST_KT, STEEPEST_UP_FPM, STEEPEST_DOWN_FPM]] = _UNLIMITED
    bands[:, SOUND_KT] = [atmosphere.sound_kt(edge_ft) for edge_ft in EDGES_FT]
    bands[:, PRESSURE] = [atmosphere.standard_air(edge_ft)[1] for edge_ft in EDGES_FT]
    return bands


@functools.cache
def unlimited() -> Envelope:
    """For a flight with no type that holds a calibrated airspeed or a Mach number."""
    return Envelope(standard_bands())


def _band_and_share(altitude_ft: float) -> tuple[int, float]:
    place = min(max(altitude_ft / BAND_FT, 0.0), len(EDGES_FT) - 1.0)
    band = min(int(place), len(EDGES_FT) - 2)
    return band, place - band
