"""The least change of speeds and headings that separates all. docs/speed-heading.md explains it."""

from controllers import Controller, Picture, Plan
from controllers.speed_heading.closed_loop import plan_by_clusters
from controllers.speed_heading.fleet import is_straight
from controllers.speed_heading.one_shot import plan_exactly
from controllers.speed_heading.options import SpeedHeadingOptions

__all__ = ["SpeedHeading"]


class SpeedHeading(Controller):
    """Changes speeds and headings together as little as possible, and levels only if it must."""

    Options = SpeedHeadingOptions
    options: SpeedHeadingOptions
    manoeuvres = ("speed", "heading", "level")
    paper = "the problem of Rey and Hijazi (2017)"

    def plan(self, picture: Picture) -> Plan:
        """The paper's problem is solved with a bound, and any other traffic cluster by cluster."""
        if picture.one_shot and all(is_straight(aircraft, picture.time_s) for aircraft in picture):
            return plan_exactly(picture, self.options)
        return plan_by_clusters(picture, self.options)
