"""Families of benchmark scenarios.

Each module here that defines `FAMILIES` adds them, by name, to `atcsim generate`. A family is a
function of a random generator, a number of aircraft and typed keyword options.
"""

import difflib
import functools
import importlib
import inspect
import pkgutil
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from pydantic import ConfigDict, ValidationError, validate_call

from scenarios import limits
from scenarios.errors import InputError
from scenarios.scenario import Scenario

Family = Callable[..., Scenario]

_CHECKS = ConfigDict(arbitrary_types_allowed=True, allow_inf_nan=False)
_signature = functools.cache(inspect.signature)


@functools.cache
def families() -> Mapping[str, Family]:
    modules = [
        importlib.import_module(f"{__name__}.{one.name}") for one in pkgutil.iter_modules(__path__)
    ]
    found = {
        name: one for module in modules for name, one in getattr(module, "FAMILIES", {}).items()
    }
    return dict(sorted(found.items()))


def options_of(family: Family) -> dict[str, Any]:
    """A family's options, with their defaults."""
    parameters = _signature(family).parameters.values()
    return {one.name: one.default for one in parameters if one.kind is one.KEYWORD_ONLY}


def describe(name: str) -> str:
    family = families()[name]
    summary = (inspect.getdoc(family) or "").partition("\n")[0]
    options = ", ".join(f"{key}={value}" for key, value in options_of(family).items())
    return f"{summary} Options: {options}" if options else summary


def generate(
    family: str, aircraft: int | None = None, *, seed: int = 0, **options: Any
) -> Scenario:
    """One instance of a family. Without `aircraft` it has the family's usual size."""
    name, source = family.lower(), f"family {family}"
    if name not in families():
        close = difflib.get_close_matches(name, families(), n=1)
        hint = f"did you mean {close[0]}?" if close else f"the families are {', '.join(families())}"
        raise InputError(source, f"there is no such family; {hint}")
    make = families()[name]
    if unknown := sorted(options.keys() - options_of(make)):
        known = ", ".join(options_of(make)) or "none"
        raise InputError(source, f"it has no option {unknown[0]}; its options are: {known}")
    if aircraft is None:
        aircraft = _signature(make).parameters["aircraft"].default
    limits.check_seed(seed)
    if aircraft < 1:
        raise InputError(source, "it needs at least one aircraft")
    if aircraft > limits.FLIGHTS_AT_ONCE:
        raise InputError(
            source, f"{aircraft:,} aircraft are over the limit of {limits.FLIGHTS_AT_ONCE:,}"
        )
    try:
        scenario = _checked(make)(np.random.default_rng(seed), aircraft=aircraft, **options)
    except ValidationError as error:
        faults = [f"{'.'.join(map(str, one['loc']))}: {one['msg']}" for one in error.errors()]
        raise InputError(source, faults) from None
    return scenario.model_copy(update={"name": f"{name}-{aircraft}-{seed}"})


def drawn(scenario: Scenario, seed: int) -> Scenario:
    """The scenario with its generator's traffic for this seed. The keys that it states prevail."""
    if scenario.generator is None:
        return scenario
    spec = scenario.generator
    try:
        if "seed" in (options := spec.model_extra or {}):
            raise InputError("", "it takes no seed, because each run has its own")
        instance = generate(spec.family, spec.aircraft, seed=seed, **options)
    except InputError as error:
        raise InputError(scenario.source, [f"generator: {one}" for one in error.faults]) from None
    fields = Scenario.model_fields
    unstated = {
        key: getattr(instance, key) for key, value in scenario if value == fields[key].default
    }
    joined = {
        "name": scenario.name,
        "generator": None,
        "fixes": instance.fixes | scenario.fixes,
        "flights": scenario.flights + instance.flights,
    }
    return scenario.model_copy(update=unstated | joined)


@functools.cache
def _checked(family: Family) -> Family:
    return validate_call(family, config=_CHECKS)  # type: ignore[call-overload, no-any-return]
