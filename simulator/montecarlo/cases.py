"""The cases of a study: each controller at each point of the sweeps."""

import hashlib
import inspect
import json
import shlex
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

import cloudpickle

from controllers import SpecError
from controllers.registry import named_files, recipe
from scenarios import InputError, Scenario, load_scenario
from scenarios.saving import toml_value
from simulator.choosing import DEFAULT_CONTROLLER, ControllerSpec, choose_controllers
from simulator.engine import Simulation

SCENARIO_FILE = "scenario.toml"

_OPTION = "controller."
_MOST_CASES = 1000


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
    plug_ins: Mapping[str, tuple[Path, bytes]]
    """The Python files that its SPECs name: where each is, and what it holds."""

    def replay(self, seed: int, moves: str) -> str:
        return shlex.join([*self.command, "--seed", str(seed), *(["--moves", moves] * bool(moves))])

    def fingerprint(self) -> dict[str, str]:
        """Digests of all that its runs depend on, the controllers' code included."""
        recipes = choose_controllers(self.scenario, self.controller, {}, self.allow_code).values()
        code = [source for _, source in self.plug_ins.values()]
        code += [file.read_bytes() for one in recipes for file in _source_files(one.kind)]
        return {
            "scenario": _digest(self.scenario.model_dump_json(exclude_defaults=True).encode()),
            "controller": _digest(json.dumps([one.label for one in recipes]).encode()),
            "controller's code": _digest(b"\0".join(code)),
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
        command += _as_arguments(overrides)
    _check_sweeps(sweeps, controllers)
    cases = []
    for point, values in enumerate(product(*sweeps.values())):
        settings = dict(zip(sweeps, values, strict=True))
        keys = {key: value for key, value in settings.items() if not key.startswith(_OPTION)}
        swept = scenario.with_overrides(keys)
        for controller in controllers:
            spec = _with_options(controller, settings)
            words = ["atcsim", "run", *command, *_as_arguments(keys), *_naming(spec, allow_code)]
            label = recipe(controller).label if controller else swept.controller
            case = Case(
                label or DEFAULT_CONTROLLER,
                point,
                settings,
                swept,
                spec,
                allow_code,
                tuple(words),
                _plug_ins(swept, spec, allow_code),
            )
            cases.append(case)
    return scenario, cases


def check_cases(cases: Sequence[Case], seed: int) -> None:
    """Sets up one run of each, so that bad input is refused and not counted as failed runs."""
    for case in cases:
        Simulation(case.scenario, case.controller, seed=seed, allow_code=case.allow_code)


def packed(cases: Sequence[Case]) -> bytes:
    """For a worker. A class that it could not import, such as a notebook's, goes along whole."""
    return zlib.compress(cloudpickle.dumps(cases), 1)


def _check_sweeps(
    sweeps: Mapping[str, Sequence[object]], controllers: Sequence[ControllerSpec | None]
) -> None:
    count = len(controllers)
    for key, values in sweeps.items():
        if isinstance(values, str) or not len(values):
            raise InputError("sweep", f"{key} needs a list of values")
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
    return key.removeprefix(_OPTION) in recipe(spec).kind.Options.model_fields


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


def _naming(controller: ControllerSpec | None, allow_code: bool) -> list[str]:
    if controller is None:
        return ["--allow-code"] * allow_code
    if isinstance(controller, str):
        return ["--controller", controller]
    file = next(iter(_source_files(controller)), "FILE.py")
    return ["--controller", f"{file}:{controller.__name__}"]


def _plug_ins(
    scenario: Scenario, controller: ControllerSpec | None, allow_code: bool
) -> dict[str, tuple[Path, bytes]]:
    recipes = choose_controllers(scenario, controller, {}, allow_code)
    folder = Path() if controller else Path(scenario.source).parent
    names = [name for one in recipes.values() for name in named_files(one.label)]
    paths = {name: (folder / Path(name).expanduser()).resolve() for name in names}
    return {name: (path, path.read_bytes()) for name, path in paths.items() if path.is_file()}


def _source_files(kind: type) -> list[Path]:
    """The class's module, and the rest of its package if it heads one."""
    try:
        file = Path(inspect.getfile(kind))
    except (TypeError, OSError):
        return []
    others = sorted(file.parent.rglob("*.py")) if file.name == "__init__.py" else []
    return [one for one in dict.fromkeys([file, *others]) if one.is_file()]


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]
