"""The one error that bad input raises."""

from collections.abc import Iterable

_MOST_SHOWN = 25


class InputError(ValueError):
    """Bad input. Each fault names its place and its cause, and `source` names the file."""

    def __init__(self, source: object, faults: str | Iterable[str]) -> None:
        self.source = str(source)
        """The file, or whatever else the input came from."""
        self.faults = (faults,) if isinstance(faults, str) else tuple(faults)
        """One message for each fault."""
        super().__init__(self.source, self.faults)

    def __str__(self) -> str:
        lines = [f"{self.source}: {fault}" for fault in self.faults[:_MOST_SHOWN]]
        if len(self.faults) > _MOST_SHOWN:
            lines.append(f"{self.source}: and {len(self.faults) - _MOST_SHOWN} more faults")
        return "\n".join(lines)
