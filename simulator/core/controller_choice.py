"""Settles which controller each sector gets."""

from collections import Counter
from collections.abc import Mapping, Sequence
from pathlib import Path

from controllers import Controller, SpecError
from controllers.api.registry import Recipe, named_files, recipe
from scenarios import InputError, Scenario

DEFAULT_CONTROLLER = "layered"

ControllerSpec = str | type[Controller] | Controller


def choose_controllers(
    scenario: Scenario,
    controller: ControllerSpec | None,
    exceptions: Mapping[str, ControllerSpec],
    allow_code: bool,
) -> dict[str | None, Recipe]:
    """The controller of each sector that has its own, and under None that of all others."""
    names = sorted({sector.name for sector in scenario.sectors})
    if unknown := sorted(exceptions.keys() - names):
        known = f"its sectors are {', '.join(names)}" if names else "it has no sectors"
        raise InputError(scenario.source, f"there is no sector {unknown[0]}; {known}")
    given: dict[str | None, ControllerSpec] = {None: controller or DEFAULT_CONTROLLER}
    filed: dict[str | None, str] = {}
    if controller is None:
        filed.update(
            item for item in scenario.sector_controllers.items() if item[0] not in exceptions
        )
        if scenario.controller:
            filed[None] = scenario.controller
    given.update(exceptions.items())
    recipes = {name: recipe(spec) for name, spec in given.items()}
    for name, spec in filed.items():
        key = "controller" if name is None else f"sector_controllers.{name}"
        if named_files(spec) and not allow_code:
            fault = f"{key}: {spec} is a Python file, which a scenario runs only with --allow-code"
            raise InputError(scenario.source, fault)
        try:
            recipes[name] = recipe(spec, Path(scenario.source).parent)
            recipes[name]()
        except SpecError as error:
            raise InputError(scenario.source, f"{key}: {error}") from error
    return recipes


def make_controllers(
    recipes: Mapping[str | None, Recipe], sectors: Sequence[str]
) -> dict[str, Controller]:
    """One for each sector. A user's instance is copied only if it is to serve several."""
    chosen = {name: recipes.get(name, recipes[None]) for name in sectors}
    uses = Counter(id(one.instance) for one in chosen.values())
    controllers = {}
    for name, one in chosen.items():
        if one.instance is not None and uses[id(one.instance)] == 1:
            controllers[name] = one.instance
        else:
            controllers[name] = one()
    return controllers
