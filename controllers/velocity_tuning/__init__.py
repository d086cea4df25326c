"""Velocity tuning: exact speed control. docs/velocity-tuning.md explains the model."""

from typing import Any

from controllers import Controller, Picture, Plan
from controllers.velocity_tuning.options import VelocityTuningOptions

__all__ = ["VelocityTuning"]


class VelocityTuning(Controller):
    """Decides who passes each crossing first, for the greatest sum of speeds."""

    Options = VelocityTuningOptions
    options: VelocityTuningOptions
    manoeuvres = ("speed",)
    paper = "van der Hurk (2015), Velocity Tuning for Air Traffic Control"

    def __init__(self, **options: Any) -> None:
        # Numba and SciPy load here: not when controllers are listed, and not on a plan's clock.
        from controllers.velocity_tuning import planning, search

        super().__init__(**options)
        search.load_kernels(self.options.method)
        self._make_plan = planning.make_plan

    def plan(self, picture: Picture) -> Plan:
        """The fastest speeds that separate all. A replan slows as little as it can."""
        return self._make_plan(self.options, picture)
