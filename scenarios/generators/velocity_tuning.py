"""The test scenarios of van der Hurk, section 6, at a tenth of their printed lengths."""

from collections.abc import Iterable, Sequence

import numpy as np

from scenarios.errors import InputError
from scenarios.generators.synthetic import straight_flight
from scenarios.scenario import Scenario

Area = tuple[float, float, float, float]
"""West, south, east and north, in NM."""

_SEPARATION_NM = 5.0
_LEVEL = 100
_LOW_KT, _HIGH_KT = 120.0, 250.0

_T1_WIDTH_NM, _T1_LENGTH_NM, _T1_START_DEPTH_NM = 69.444, 70.139, 0.694

# Figure 15 is not in the text. These areas fill its frame, and are fitted to Tables 6 and 7.
_T2_STARTS: tuple[Area, ...] = (
    (0, 0, 120, 120),
    (0, 245.278, 120, 365.278),
    (265.417, 0, 385.417, 120),
    (265.417, 245.278, 385.417, 365.278),
)
_T2_ENDS: tuple[Area, ...] = (
    (155, 60, 230, 80),
    (155, 285, 230, 305),
    (60, 145, 80, 220),
    (305, 145, 325, 220),
)
# Well short of what fits, so that a free start is soon drawn.
_T2_MOST = 1000


def t1(rng: np.random.Generator, aircraft: int = 10) -> Scenario:
    """From a line abreast to random points 70 NM north, at 120 to 250 kt."""
    _check_room("t1", aircraft, 1 + int(_T1_WIDTH_NM / _SEPARATION_NM))
    # Shares out the spare width, so that the last starts that fit need no luck.
    taken_nm = _SEPARATION_NM * np.arange(aircraft)
    east_nm = taken_nm + np.sort(rng.uniform(0, _T1_WIDTH_NM - taken_nm[-1], aircraft))
    starts = rng.permutation(east_nm) + 1j * rng.uniform(0, _T1_START_DEPTH_NM, aircraft)
    ends = rng.uniform(0, _T1_WIDTH_NM, aircraft) + 1j * _T1_LENGTH_NM
    return _bodies(starts.tolist(), ends.tolist())


def t2(rng: np.random.Generator, aircraft: int = 20) -> Scenario:
    """From four start areas to four end areas in 385 by 365 NM, at 120 to 250 kt."""
    _check_room("t2", aircraft, _T2_MOST)
    starts: list[complex] = []
    while len(starts) < aircraft:
        start = _point_in(rng, _T2_STARTS)
        if all(abs(start - other) >= _SEPARATION_NM for other in starts):
            starts.append(start)
    return _bodies(starts, [_point_in(rng, _T2_ENDS) for _ in starts])


def _check_room(family: str, aircraft: int, most: int) -> None:
    if aircraft > most:
        raise InputError(
            f"family {family}",
            f"it has room for at most {most} aircraft that start {_SEPARATION_NM:g} NM apart",
        )


def _point_in(rng: np.random.Generator, areas: Sequence[Area]) -> complex:
    west, south, east, north = areas[int(rng.integers(len(areas)))]
    return complex(rng.uniform(west, east), rng.uniform(south, north))


def _bodies(starts: Iterable[complex], ends: Iterable[complex]) -> Scenario:
    envelope = {"min_speed_kt": _LOW_KT, "max_speed_kt": _HIGH_KT}
    flights = tuple(
        straight_flight(f"B{number}", start, end, _LEVEL, _HIGH_KT, **envelope)
        for number, (start, end) in enumerate(zip(starts, ends, strict=True), 1)
    )
    return Scenario(levels=(_LEVEL,), separation_nm=_SEPARATION_NM, flights=flights)


FAMILIES = {"t1": t1, "t2": t2}
