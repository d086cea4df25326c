"""The baseline: nobody intervenes."""

from controllers import Controller, Picture, Plan, Request


class NoControl(Controller):
    """Gives no clearance, not even on request, so flights fly as filed."""

    def plan(self, picture: Picture) -> Plan:
        """An empty plan."""
        return Plan()

    def review(self, request: Request, picture: Picture) -> bool:
        """Refuses every request."""
        return False
