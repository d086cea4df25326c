"""The cases of a study: each controller at each point of the sweeps."""

import json
import pickle
import re
import shlex
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle
from pydantic import BaseModel

from controllers import Controller, SpecError
from controllers.api.plug_in_files import loaded_modules, sources_beside
from controllers.api.registry import installed, named_files, recipe, stated_options
from scenarios import InputError, Scenario, load_scenario
from scenarios.io.saving import toml_value
from simulator.core.controller_choice import DEFAULT_CONTROLLER, ControllerSpec, choose_controllers
from simulator.core.engine import simulation_of
from simulator.core.setup import set_up
from simulator.montecarlo.fingerprints import digest, inputs_digest, source_file
from simulator.results.result import Result

SCENARIO_FILE = "scenario.toml"

_OPTION = "controller."
_MOST_CASES = 1000


class PlugIn(NamedTuple):
    path: Path
    sources: Mapping[Path, bytes]
    """What it and the modules that it imports from its folder hold, by their paths from there."""


@dataclass(frozen=True)
class Case:
    label: str
    """The controller as it was given, without the swept options."""
    point: int
    settings: Mapping[str, Any]
    scenario: Scenario
    controller: ControllerSpec | None
    allow_code: bool
    command: tuple[str, ...]
    plug_ins: Mapping[str, PlugIn]
    """The Python files that its SPECs name."""
    appraise: Callable[[Result], tuple[float, ...]] | None = None
    """Works out more figures of a run, in the process that flew it."""
    searched: str | None = None
    """The rare event that its runs are to report on."""

    def fresh_controller(self) -> ControllerSpec | None:
        """An instance is copied, so that no run leaves anything behind for the next."""
        if isinstance(self.controller, Controller):
            return recipe(self.controller)()
        return self.controller

    def replay(self, seed: int, moves: str) -> str:
        return shlex.join([*self.command, "--seed", str(seed), *(["--moves", moves] * bool(moves))])

    def fingerprint(self, code_digest: Callable[[type], str]) -> dict[str, str]:
        """Digests of all that its runs depend on, the controllers' code included."""
        recipes = choose_controllers(self.scenario, self.controller, {}, self.allow_code).values()
        code = [source for one in self.plug_ins.values() for source in one.sources.values()]
        code += [code_digest(one.kind).encode() for one in recipes]
        code += [inputs_digest(one).encode() for one in recipes]
        # The wind file counts by its digest, wherever it lies.
        keys = self.scenario.model_dump_json(exclude_defaults=True, exclude={"wind_file"})
        return {
            "scenario": digest(keys.encode()),
            "controller": digest(json.dumps([one.label for one in recipes]).encode()),
            "controller's code": digest(b"\0".join(code)),
        }


def build_cases(
    source: Scenario | str | Path,
    controllers: Sequence[ControllerSpec | None],
    *,
    sectors: str | Path | None = None,
    overrides: Mapping[str, object] = {},
    sweeps: Mapping[str, Sequence[object]] = {},
    allow_code: bool = False,
) -> tuple[Scenario, list[Case]]:
    """The scenario before any sweep, and the cases. Raises InputError or SpecError."""
    if isinstance(source, Scenario):
        if sectors:
            raise InputError("sectors", "give them to load_scenario, or name a scenario file")
        scenario, command = source.with_overrides(overrides), [SCENARIO_FILE]
    else:
        scenario = load_scenario(source, sectors=sectors, overrides=overrides)
        command = [str(source), *(["--sectors", str(sectors)] if sectors else [])]
        command += _as_arguments(plain_values(overrides, "override"))
    _check_sweeps(sweeps, controllers)
    cases = []
    for point, values in enumerate(product(*sweeps.values())):
        settings = dict(zip(sweeps, values, strict=True))
        keys = {key: value for key, value in settings.items() if not key.startswith(_OPTION)}
        swept = scenario.with_overrides(keys)
        for controller in controllers:
            spec = _with_options(controller, settings)
            plug_ins = _plug_ins(swept, spec, allow_code)
            stated, named = dict(keys), spec
            if swept.wind_sha256:
                stated["wind_sha256"] = swept.wind_sha256
            if isinstance(source, Scenario) and plug_ins:
                # The command starts from the study's folder, which the plug-ins are not in.
                places = {name: path for name, (path, _) in plug_ins.items()}
                if isinstance(spec, str):
                    named = relocated(spec, places)
                else:
                    stated |= relocated_choices(swept, places)
            words = ["atcsim", "run", *command, *_as_arguments(stated), *_naming(named, allow_code)]
            label = swept.controller if controller is None else recipe(controller).label
            case = Case(
                label=label or DEFAULT_CONTROLLER,
                point=point,
                settings=settings,
                scenario=swept,
                controller=spec,
                allow_code=allow_code,
                command=tuple(words),
                plug_ins=plug_ins,
            )
            cases.append(case)
    return scenario, cases


def check_cases(cases: Sequence[Case], seed: int) -> list[str]:
    """Sets up one run of each, so that bad input is refused and not counted as failed runs.

    That reads the wind file for the workers too. Returns the notes on the wind.
    """
    notes: list[str] = []
    for case in cases:
        controller = case.fresh_controller()
        setup = set_up(case.scenario, controller, seed=seed, allow_code=case.allow_code)
        simulation_of(setup)
        notes += setup.world.wind_notes
    return list(dict.fromkeys(notes))


def packed(cases: Sequence[Case]) -> bytes:
    """For a worker. A class that it could not import, such as a notebook's, goes along whole."""
    with ExitStack() as registered:
        for module in loaded_modules():
            cloudpickle.register_pickle_by_value(module)
            registered.callback(cloudpickle.unregister_pickle_by_value, module)
        try:
            return zlib.compress(cloudpickle.dumps(cases), 1)
        except (TypeError, pickle.PicklingError) as error:
            raise SpecError(f"a controller cannot be sent to a worker process: {error}") from error


def relocated(spec: str, places: Mapping[str, Path]) -> str:
    """The SPEC with other paths for the files that it names."""
    names = "|".join(map(re.escape, sorted(places, key=len, reverse=True)))
    return re.sub(names, lambda found: places[found[0]].as_posix(), spec)


def relocated_choices(scenario: Scenario, places: Mapping[str, Path]) -> dict[str, Any]:
    """The same for the keys by which a scenario chooses its controllers."""
    by_sector = {name: relocated(one, places) for name, one in scenario.sector_controllers.items()}
    general = scenario.controller and relocated(scenario.controller, places)
    choices = {"controller": general, "sector_controllers": by_sector}
    return {key: value for key, value in choices.items() if value}


def _check_sweeps(
    sweeps: Mapping[str, Sequence[object]], controllers: Sequence[ControllerSpec | None]
) -> None:
    count = len(controllers)
    for key, values in sweeps.items():
        if not isinstance(values, list) or not values:
            raise InputError("sweep", f"{key} needs a list of values")
        chooses = key == "controller" or key.startswith("sector_controllers")
        if chooses and any(controllers):
            raise InputError("sweep", f"{key} has no effect once controllers are given")
        count *= len(values)
        if not key.startswith(_OPTION):
            continue
        if not all(isinstance(one, str) for one in controllers):
            raise SpecError(f"sweeping {key} needs each controller to be given as a SPEC")
        if not any(_takes(str(one), key) for one in controllers):
            raise SpecError(f"none of the controllers has the option {key.removeprefix(_OPTION)}")
    if count > _MOST_CASES:
        raise InputError("sweep", f"it gives {count:,} cases, and the limit is {_MOST_CASES:,}")


def _takes(spec: str, key: str) -> bool:
    return key.removeprefix(_OPTION) in getattr(recipe(spec).kind.Options, "model_fields", ())


def _with_options(
    controller: ControllerSpec | None, settings: Mapping[str, object]
) -> ControllerSpec | None:
    for key, value in settings.items():
        if isinstance(controller, str) and key.startswith(_OPTION) and _takes(controller, key):
            controller += f",{key.removeprefix(_OPTION)}={toml_value(value)}"
    return controller


def _as_arguments(overrides: Mapping[str, object]) -> list[str]:
    pairs = (("--set", f"{key}={toml_value(value)}") for key, value in overrides.items())
    return [word for pair in pairs for word in pair]


def plain_values(settings: Mapping[str, Any], what: str) -> dict[str, Any]:
    """As JSON and a command line can both hold them. Raises InputError."""

    def plain(value: Any) -> Any:
        if isinstance(value, BaseModel):
            return value.model_dump(mode="json", exclude_defaults=True)
        if isinstance(value, date | Path):
            return str(value)
        return value.tolist() if hasattr(value, "tolist") else list(value)

    values = {}
    for key, value in settings.items():
        try:
            values[key] = json.loads(json.dumps(value, default=plain, allow_nan=False))
            toml_value(values[key])
        except (TypeError, ValueError):
            why = "give finite numbers, text, true or false, or lists or tables of them"
            raise InputError(what, f"{key}: {why}") from None
    return values


def _naming(controller: ControllerSpec | None, allow_code: bool) -> list[str]:
    if controller is None:
        return ["--allow-code"] * allow_code
    if isinstance(controller, str):
        return ["--controller", controller]
    if isinstance(controller, Controller):
        flag, kind = _naming(type(controller), allow_code)
        return [flag, kind + stated_options(controller)]
    for name, point in installed().items():
        # A package may offer its class from above the module that defines it.
        near = f"{controller.__module__}.".startswith(f"{point.module}.")
        if near and point.attr == controller.__name__ and point.load() is controller:
            return ["--controller", name]
    return ["--controller", f"{source_file(controller) or 'FILE.py'}:{controller.__name__}"]


def _plug_ins(
    scenario: Scenario, controller: ControllerSpec | None, allow_code: bool
) -> dict[str, PlugIn]:
    recipes = choose_controllers(scenario, controller, {}, allow_code)
    folder = Path() if controller else Path(scenario.source).parent
    names = [name for one in recipes.values() for name in named_files(one.label)]
    paths = {name: (folder / Path(name).expanduser()).resolve() for name in names}
    return {name: _read(path) for name, path in paths.items() if path.is_file()}


def _read(path: Path) -> PlugIn:
    sources = {path: path.read_bytes()} | sources_beside(path)
    return PlugIn(path, {file.relative_to(path.parent): one for file, one in sources.items()})
