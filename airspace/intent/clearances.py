"""The instructions that a controller can give to a pilot."""

import math
from dataclasses import dataclass, field
from itertools import compress
from numbers import Real

from airspace.units import level_name


class ClearanceError(ValueError):
    """A clearance that cannot be flown."""


class MistakenClearanceError(ClearanceError):
    """One that no traffic could make right, such as a level in feet: the program has a bug."""


def check_callsign(callsign: object) -> None:
    """Raises MistakenClearanceError unless it is text."""
    if not isinstance(callsign, str):
        kind = type(callsign).__name__
        hint = ": give its .callsign" if hasattr(callsign, "callsign") else ", which is text"
        article = "an" if kind[0] in "AEIOUaeiou" else "a"
        raise MistakenClearanceError(f"{article} {kind} stands in place of a callsign{hint}")


def finite(name: str, value: object) -> float:
    """The value of a clearance's field as a float. Raises ClearanceError."""
    # Asking for an abstract class is slow, and most values are floats.
    if not isinstance(value, (float, int, Real)) or not math.isfinite(value):
        kind = ClearanceError if isinstance(value, Real) else MistakenClearanceError
        raise kind(f"{name} must be a finite number, not {value!r}")
    return float(value)


@dataclass(frozen=True)
class Clearance:
    """What all clearances have: an aircraft, and a reason for the log."""

    callsign: str
    reason: str = field(default="", kw_only=True, compare=False)


@dataclass(frozen=True)
class SetSpeed(Clearance):
    """Fly this true airspeed until told to resume."""

    speed_kt: float

    def __str__(self) -> str:
        return f"speed {self.speed_kt:.1f} kt"


@dataclass(frozen=True, kw_only=True)
class SetAirspeed(Clearance):
    """Hold a calibrated airspeed or a Mach number until told to resume.

    With both it holds the slower, so that a climb changes from one to the other at the crossover.
    """

    cas_kt: float | None = None
    mach: float | None = None

    def __str__(self) -> str:
        held = [f"{self.cas_kt:.0f} kt calibrated"] if self.cas_kt else []
        held += [f"Mach {self.mach:.3f}"] if self.mach else []
        return f"speed {' / '.join(held)}"


@dataclass(frozen=True)
class DelayEntry(Clearance):
    """Have an announced flight enter this much later than it now would. It counts as delay."""

    delay_s: float

    def __str__(self) -> str:
        return f"enter {self.delay_s:.0f} s later"


@dataclass(frozen=True)
class SetLevel(Clearance):
    """Climb or descend to this level and stay on it, whatever is planned, until told to resume."""

    flight_level: float

    def __str__(self) -> str:
        return f"level {level_name(self.flight_level)}"


@dataclass(frozen=True)
class SetHeading(Clearance):
    """Turn onto this heading, hold it for `hold_s`, then fly direct to the next fix ahead.

    In a one-shot plan `hold_s` may be `math.inf`: fly straight on for the filed distance.
    """

    heading_deg: float
    hold_s: float = 300.0

    def __str__(self) -> str:
        hold = "straight on" if self.hold_s == math.inf else f"for {self.hold_s:.0f} s"
        return f"heading {self.heading_deg % 360:05.1f} {hold}"


@dataclass(frozen=True)
class DirectTo(Clearance):
    """Fly straight to a fix of the remaining route: by default the next one ahead."""

    fix: str | None = None

    def __str__(self) -> str:
        return f"direct to {self.fix or 'the next fix'}"


@dataclass(frozen=True)
class FlyArc(Clearance):
    """Fly an RF arc to a fix of the remaining route: by default the next one ahead.

    `arc_deg` is half the arc's angle. Positive bulges to the left.
    """

    arc_deg: float
    fix: str | None = None

    def __str__(self) -> str:
        return f"arc of {self.arc_deg:+.1f} deg to {self.fix or 'the next fix'}"


@dataclass(frozen=True, kw_only=True)
class Resume(Clearance):
    """Return to the filed route, level and speed, or to those of them left True."""

    route: bool = True
    level: bool = True
    speed: bool = True

    def __str__(self) -> str:
        parts = compress(("route", "level", "speed"), (self.route, self.level, self.speed))
        return "resume " + ", ".join(parts)
