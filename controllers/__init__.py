"""The plug-in interface: a `Controller` turns a `Picture` into a `Plan` of clearances."""

from airspace.clearances import (
    Clearance,
    ClearanceError,
    DirectTo,
    FlyArc,
    Resume,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from airspace.metering import Crossing
from controllers.aircraft import Aircraft
from controllers.base import Controller, ControllerOptions
from controllers.listing import ControllerInfo, list_controllers
from controllers.picture import Conflict, Picture
from controllers.plan import Plan, Request
from controllers.registry import SpecError, load_controller
from controllers.restrictions import Restriction

__all__ = [
    "Aircraft",
    "Clearance",
    "ClearanceError",
    "Conflict",
    "Controller",
    "ControllerInfo",
    "ControllerOptions",
    "Crossing",
    "DirectTo",
    "FlyArc",
    "Picture",
    "Plan",
    "Request",
    "Restriction",
    "Resume",
    "SetHeading",
    "SetLevel",
    "SetSpeed",
    "SpecError",
    "list_controllers",
    "load_controller",
]
