"""What is flown: the scenario model, file readers and bundled examples."""

from atcsim_guard import refuse_hidden

refuse_hidden("airspace")

from scenarios.errors import InputError
from scenarios.generators import generate
from scenarios.io.loading import batch_names, bundled_names, import_scenario, load_scenario
from scenarios.io.saving import save_scenario
from scenarios.overrides import parse_override
from scenarios.scenario import Scenario

__all__ = [
    "InputError",
    "Scenario",
    "batch_names",
    "bundled_names",
    "generate",
    "import_scenario",
    "load_scenario",
    "parse_override",
    "save_scenario",
]
