"""What a controller answers with, and what one sector asks of another."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from airspace.intent.clearances import Clearance

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Status = Literal["optimal", "feasible", "partial", "infeasible"]
"""What a controller can prove about its plan."""


@dataclass
class Plan:
    """Clearances, in the order in which they are given.

    One for another sector's aircraft goes to that sector as a request.
    """

    clearances: list[Clearance] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list, kw_only=True)
    status: Status | None = field(default=None, kw_only=True)
    """What the controller can prove about the plan, if it has a model."""
    objective: float | None = field(default=None, kw_only=True)
    unresolved: list[tuple[str, str]] = field(default_factory=list, kw_only=True)
    """The pairs that it knowingly leaves in conflict. It claims that all others are separated."""
    explanation: list[str] = field(default_factory=list, kw_only=True)
    details: dict[str, Any] = field(default_factory=dict, kw_only=True)
    """Whatever else the method found, as JSON values."""
    drawings: "dict[str, Callable[[Figure], None]]" = field(default_factory=dict, kw_only=True)
    """By name, functions that draw on an empty Matplotlib figure. Called only if wanted."""

    def add(self, *clearances: Clearance) -> None:
        """Appends clearances, to be given after those already in the plan."""
        self.clearances.extend(clearances)

    def warn(self, message: str) -> None:
        """Puts a message in the run's log."""
        self.warnings.append(message)

    def __iter__(self) -> Iterator[Clearance]:
        """Its clearances, in the order in which they were added."""
        return iter(self.clearances)

    def __len__(self) -> int:
        """The number of clearances."""
        return len(self.clearances)


@dataclass(frozen=True)
class Request:
    """Another sector's wish for clearances to one aircraft."""

    sender: str
    callsign: str
    clearances: tuple[Clearance, ...]
    alongside: tuple[Clearance, ...] = ()
    """The rest of the sender's plan, for the aircraft that the owner sees."""
