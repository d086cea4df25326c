"""The options of `cvac`."""

from pydantic import NonNegativeFloat, PositiveFloat, PositiveInt

from controllers import ControllerOptions


class CvacOptions(ControllerOptions):
    coordinated: bool = True
    """False gives VAC: only the sector's own aircraft, each taken to be on a single level."""

    # The weights w and the costs c of objective (2).
    speed_weight: NonNegativeFloat = 1.0
    level_weight: NonNegativeFloat = 1.0
    manoeuvre_weight: NonNegativeFloat = 1.0
    faster_cost: NonNegativeFloat = 1.0
    slower_cost: NonNegativeFloat = 1.0
    level_cost: NonNegativeFloat = 1.0
    speed_count_cost: NonNegativeFloat = 1.0
    level_count_cost: NonNegativeFloat = 1.0

    pair_distance_nm: PositiveFloat | None = None
    """The bound e of (27): pairs further apart than this are left out."""
    margin_nm: NonNegativeFloat = 0.5
    """Added to the minimum in closed loop, where speeds take time to change."""
    resume: bool = True
    node_limit: PositiveInt = 5000
    work_limit: PositiveInt | None = None
    """Nodes times rows, over one plan's searches. By default 3,000,000; in closed loop 100,000."""
    time_limit_s: PositiveFloat | None = None
