"""The scenario as users hold it."""

from collections.abc import Mapping

from scenarios.drafts import Draft, finish
from scenarios.model.keys import ScenarioKeys


class Scenario(ScenarioKeys):
    """Traffic, airspace and settings. docs/scenarios.md describes every key."""

    def with_overrides(self, overrides: Mapping[str, object]) -> "Scenario":
        """A copy with other values at dotted keys, such as `flights.0.speed_kt`."""
        # One that was built in Python has yet to learn its wind file's digest.
        unfinished = self.wind_file and not self.wind_sha256
        return finish(Scenario, Draft.of(self), overrides) if overrides or unfinished else self

    def __eq__(self, other: object) -> bool:
        """Scenarios are equal when they state the same, wherever they were read from."""
        return isinstance(other, Scenario) and dict(self) == dict(other)
