"""What is flown: the scenario model, file readers and bundled examples."""

from scenarios.errors import InputError
from scenarios.model import Scenario

__all__ = ["InputError", "Scenario"]
