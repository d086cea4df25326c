"""The world without a clock: the map, sectors, routes, trajectories and separation."""

from airspace.intent.plans import FlightPlan, Performance, Waypoint
from airspace.separation import Minima
from airspace.trajectory import State, Trajectory

__all__ = ["FlightPlan", "Minima", "Performance", "State", "Trajectory", "Waypoint"]
