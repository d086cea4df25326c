"""Unit conversions, and the two ways of stating a direction.

A heading is in degrees, clockwise from north. A direction is in radians, counter-clockwise from
the x axis. `direction_of(heading_deg)` and `heading_of(direction)` turn one into the other.
"""

from airspace.units import FEET_PER_LEVEL, SECONDS_PER_HOUR, direction_of, heading_of

__all__ = ["FEET_PER_LEVEL", "SECONDS_PER_HOUR", "direction_of", "heading_of"]
