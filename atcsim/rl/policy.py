"""A trained policy as an ordinary controller."""

from abc import abstractmethod
from typing import Any

from atcsim.rl.actions import Action, ContinuousAction
from atcsim.rl.observations import NearestIntruders, Observation
from controllers import Controller, Picture, Plan, Request


class PolicyController(Controller):
    """Asks a policy about each own aircraft in the air, as the environments do at each step.

    Write `act`, and set `observation`, `action` and `step_s` to those that it was trained with.
    """

    observation: Observation = NearestIntruders()
    action: Action = ContinuousAction()
    step_s: float | None = None
    """If it is set, a run that replans at another interval gets a warning."""

    @abstractmethod
    def act(self, observation: Any) -> Any:
        """The policy's action for one aircraft. It must draw no random numbers of its own."""

    def plan(self, picture: Picture) -> Plan:
        """The clearances of all its actions."""
        plan = Plan()
        if self.step_s not in (None, picture.replan_interval_s):
            plan.warn(
                f"the policy was trained on steps of {self.step_s:g} s, "
                f"and replan_interval_s is {picture.replan_interval_s:g}"
            )
        for aircraft in picture.own:
            if aircraft.movable and not aircraft.announced:
                chosen = self.act(self.observation(aircraft, picture))
                plan.add(*self.action(chosen, aircraft, picture))
        return plan

    def review(self, request: Request, picture: Picture) -> bool:
        """Refuses every request, because its next action would undo it."""
        return False
