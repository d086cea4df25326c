"""Describes the installed controllers."""

import inspect
from typing import Any, NamedTuple

from controllers.api.registry import SpecError, describe, installed, recipe


class ControllerInfo(NamedTuple):
    """`error` says why a controller cannot be loaded, and is otherwise empty."""

    name: str
    summary: str
    manoeuvres: tuple[str, ...]
    options: dict[str, Any]
    """The default of each, or None."""
    paper: str
    error: str = ""


def list_controllers() -> list[ControllerInfo]:
    """Every installed controller, by name. One that is broken is listed with its error."""
    return [_info(name) for name in installed()]


def _info(name: str) -> ControllerInfo:
    try:
        kind = recipe(name).kind
        fields = kind.Options.model_fields
        return ControllerInfo(
            name,
            " ".join(inspect.cleandoc(kind.__doc__ or "").partition("\n\n")[0].split()),
            (kind.manoeuvres,)
            if isinstance(kind.manoeuvres, str)
            else tuple(map(str, kind.manoeuvres)),
            {
                key: None if one.is_required() else one.get_default(call_default_factory=True)
                for key, one in fields.items()
            },
            str(kind.paper),
        )
    except Exception as error:
        why = str(error) if isinstance(error, SpecError) else describe(error)
        return ControllerInfo(name, "", (), {}, "", why)
