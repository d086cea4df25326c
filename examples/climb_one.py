"""A whole controller. Try it: atcsim run demo --controller examples/climb_one.py:ClimbOne"""

from atcsim import Controller, Picture, Plan, SetLevel


class ClimbOne(Controller):
    """Climbs one aircraft of each conflict, if the climb itself is clear."""

    def plan(self, picture: Picture) -> Plan:
        plan = Plan()
        for conflict in picture.conflicts():
            aircraft = conflict.first
            reason = f"conflict with {conflict.second.callsign}"
            climb = SetLevel(aircraft.callsign, aircraft.flight_level + 10, reason=reason)
            if picture.is_clear(plan, climb):
                plan.add(climb)
        return plan
