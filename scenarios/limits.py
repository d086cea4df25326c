"""The most that a scenario may hold or ask for, so that no file makes a run endless or huge.

A busy day in Europe has about 37,000 flights, 6,000 of them in the air at once. Recorded every
10 s, it is 20 million reports, or 2 GB of CSV.
"""

from collections.abc import Iterable

from scenarios.errors import InputError
from scenarios.text.messages import counted

DAY_S = 86_400

FILE_BYTES = 4 * 10**9
"""Also once unzipped."""
UNZIP_RATIO = 100
"""Real data shrinks to a tenth or so. A file within ANY_RATIO_BYTES may have shrunk further."""
ANY_RATIO_BYTES = 50 * 10**6
NESTING = 32
REPORTS = 100_000_000

FLIGHTS = 200_000
FLIGHTS_AT_ONCE = 20_000
FLIGHT_S = 7 * DAY_S
SCENARIO_S = 100 * DAY_S
"""From the first entry to the last exit."""
REPLANS = 200_000
FLIGHT_REPLANS = 50_000_000
"""The sum, over all replans, of the flights that each one sees."""
ARC_NM = 50_000
TURN_RADIUS_NM = 5_000

SLABS = 20_000
BOUNDARY_DEG = 300_000
"""The length of all geographic boundaries, which are mapped in small steps."""
NEST_CORNERS = 2_000_000
"""Of all sectors together, since each row of an .sls file may use a large airblock again."""
SELF_CROSSINGS = 10_000
RESTRICTIONS = 1_000
WINDS = 100_000
WIND_POINTS = 100_000_000
"""Of the part of a wind file that is read, at 16 bytes each."""


def check_seed(seed: int) -> None:
    if seed < 0:
        raise InputError("seed", f"it must not be negative, and is {seed}")


def too_many(noun: str, limit: int) -> str:
    return f"has more than the limit of {counted(limit, noun)}"


TOO_DEEP = f"is nested more deeply than the limit of {NESTING} levels"


def is_too_deep(data: object) -> bool:
    """Whether parsed lists and tables are nested past the limit."""
    level = [data]
    for _ in range(NESTING):
        level = [one for outer in level for one in _items(outer) if isinstance(one, list | dict)]
    return bool(level)


def _items(outer: object) -> Iterable[object]:
    return outer.values() if isinstance(outer, dict) else outer if isinstance(outer, list) else ()
