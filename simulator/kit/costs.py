"""How much a controller changed the flights of a run, in the terms of `speed-heading`."""

from airspace import Trajectory
from airspace.trajectory import Piece
from airspace.units import SECONDS_PER_HOUR
from scenarios.world import build_world
from simulator.results.fuel import Burner, burnt_kg
from simulator.results.result import Result

FUEL_TYPE, _FUEL_MASS_KG = "A320", 66_000.0


def appraisal(result: Result) -> tuple[float, ...]:
    """Its costs, then the fuel and the extra percentage of it if all flights were of one type."""
    flown_kg, planned_kg = (
        sum(burnt_kg([Burner(one, FUEL_TYPE, _FUEL_MASS_KG) for one in some.values()]))
        for some in (result.trajectories, result.planned)
    )
    return (*costs(result), flown_kg, 100 * (flown_kg / planned_kg - 1))


def costs(result: Result) -> tuple[float, float]:
    """Over all flights: ∫ ½θ² + ½(1 − q)² dt in seconds, and the extra feet of climb and descent.

    The first term is taken as the time that a flight's extra distance takes. That is ∫ 1 − cos θ dt
    on a straight route, and it has a meaning on a curved one too.
    """
    filed = {flight.plan.callsign: flight for flight in build_world(result.scenario).flights}
    cost_s = climbed_ft = 0.0
    for callsign, trajectory in result.trajectories.items():
        plan, planned = filed[callsign].plan, filed[callsign].planned
        extra_nm = max(trajectory.distance_nm() - planned.distance_nm(), 0.0)
        cost_s += extra_nm / plan.speed_kt * SECONDS_PER_HOUR
        for piece in _pieces(trajectory):
            duration_s, planned_kt = piece.end_s - piece.start_s, plan.leg_speed_kt(int(piece.leg))
            first = piece.airspeed_kt / planned_kt - 1
            last = first + piece.airspeed_rate * duration_s / planned_kt
            cost_s += duration_s * (first**2 + first * last + last**2) / 6
        climbed_ft += max(_vertical_ft(trajectory) - _vertical_ft(planned), 0.0)
    return float(cost_s), climbed_ft


def _vertical_ft(trajectory: Trajectory) -> float:
    return sum(abs(one.climb) * (one.end_s - one.start_s) for one in _pieces(trajectory))


def _pieces(trajectory: Trajectory) -> list[Piece]:
    return [Piece(*row) for row in trajectory.rows.tolist()]
