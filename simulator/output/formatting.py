"""How times, distances and the cases of a study are written for people."""

import math
from collections.abc import Mapping
from typing import Any


def clock(time_s: float) -> str:
    # Halves go up, as on the clock of a report's page.
    minutes, seconds = divmod(int(abs(time_s) + 0.5), 60)
    return f"{'-' * (time_s <= -0.5)}{minutes // 60}:{minutes % 60:02}:{seconds:02}"


def miles(distance_nm: float, minimum_nm: float) -> str:
    """To three digits of the minimum, or more where a distance under it would read as it."""
    decimals = max(2, 2 - math.floor(math.log10(minimum_nm)))
    while distance_nm < minimum_nm <= round(distance_nm, decimals) and decimals < 9:
        decimals += 1
    return f"{distance_nm:,.{decimals}f} NM"


def feet_in_a_loss(vertical_ft: float, minimum_ft: float) -> str:
    """A loss is often closest as it begins or ends, and must not then read as separated."""
    return f"{'<' * (round(vertical_ft) >= minimum_ft)}{vertical_ft:,.0f} ft"


def level(altitude_ft: float) -> str:
    """Near the ground, where drones fly in thin layers, in feet."""
    return f"{altitude_ft:.0f} ft" if altitude_ft < 1000 else f"FL{altitude_ft / 100:03.0f}"


def case_name(entry: Mapping[str, Any], without: str = "") -> str:
    """Of a case in a study's summary: its controller and its swept values."""
    settings = [f"{key}={value}" for key, value in entry["settings"].items() if key != without]
    return ", ".join([entry["controller"], *settings])


def carriers(searched: Mapping[str, Any], most: int) -> tuple[str, str]:
    """The pairs and the causes that carry a case's risk, by its `rare_events`."""
    pairs = [(f"{one['first']}/{one['second']}", one["share"]) for one in searched["pairs"]]
    causes = [(one["cause"], one["share"]) for one in searched["causes"]]
    return _shares(pairs[:most]), _shares(causes[:most])


def _shares(shares: list[tuple[str, float]]) -> str:
    return "; ".join(f"{name} {share:.0%}" for name, share in shares if share >= 0.005)
