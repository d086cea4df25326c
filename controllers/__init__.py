"""The plug-in interface: a `Controller` turns a `Picture` into a `Plan` of clearances."""

from atcsim_guard import refuse_hidden

refuse_hidden("airspace")

from airspace.intent.clearances import (
    Clearance,
    ClearanceError,
    DelayEntry,
    DirectTo,
    FlyArc,
    Resume,
    SetAirspeed,
    SetHeading,
    SetLevel,
    SetSpeed,
)
from airspace.metering import Crossing
from controllers.api.aircraft import Aircraft
from controllers.api.base import FORESIGHT, Controller, ControllerOptions
from controllers.api.listing import ControllerInfo, list_controllers
from controllers.api.picture import Conflict, Picture
from controllers.api.plan import Plan, Request, Status
from controllers.api.registry import SpecError, load_controller
from controllers.api.restrictions import Restriction

__all__ = [
    "FORESIGHT",
    "Aircraft",
    "Clearance",
    "ClearanceError",
    "Conflict",
    "Controller",
    "ControllerInfo",
    "ControllerOptions",
    "Crossing",
    "DelayEntry",
    "DirectTo",
    "FlyArc",
    "Picture",
    "Plan",
    "Request",
    "Restriction",
    "Resume",
    "SetAirspeed",
    "SetHeading",
    "SetLevel",
    "SetSpeed",
    "SpecError",
    "Status",
    "list_controllers",
    "load_controller",
]
