"""Fills the Python reference from the docstrings.

In reference.md, `<!-- names: MODULE ... -->` stands for all that is in those modules' `__all__`.
A public module that the page leaves out fails the build, and so does a class, a function or a
property with no docstring.
"""

import inspect
import re
import sys
from importlib import import_module
from typing import Any

from pydantic import BaseModel
from sphinx.application import Sphinx
from sphinx.pycode import ModuleAnalyzer
from sphinx.util.logging import getLogger

from tests.public_surface import PACKAGES, public_modules

_MARKER = re.compile(r"<!-- names: ([\w.\s]+) -->")
_PROTOCOLS = ("__contains__", "__getitem__", "__iter__", "__len__")
# What these pass on is described with them, or by their own libraries.
_BASES = {"BaseException", "BaseModel", "Controller", "Env", "ParallelEnv", "tuple"}
_log = getLogger(__name__)


def fill_in(app: Sphinx, page: str, source: list[str]) -> None:
    if page != "reference":
        return
    listed = " ".join(_MARKER.findall(source[0])).split()
    shown = {id(thing) for module in listed for thing in _names_of(module).values()}
    for module in public_modules():
        for name, thing in _names_of(module.__name__).items():
            if id(thing) not in shown:
                _log.warning(f"reference.md leaves out {module.__name__}.{name}")
    source[0] = _MARKER.sub(lambda found: "".join(map(_block, found[1].split())), source[0])


def _names_of(module_name: str) -> dict[str, Any]:
    module = import_module(module_name)
    functions_first = sorted(module.__all__, key=str.swapcase)
    return {name: getattr(module, name) for name in functions_first}


def _block(module_name: str) -> str:
    # A package's names are shown as users import them.
    home = "atcsim" if module_name in PACKAGES else module_name
    lines = [f".. currentmodule:: {home}"]
    for name, thing in _names_of(module_name).items():
        lines += ["", *_entry(name, thing)]
    return "\n".join(["```{eval-rst}", *lines, "```", ""])


def _entry(name: str, thing: Any) -> list[str]:
    if inspect.isroutine(thing):
        return [f".. autofunction:: {name}"]
    if not inspect.isclass(thing):
        lines = [f".. py:data:: {name}", f"   :value: {thing!r}".replace("typing.", ""), ""]
        return lines + [f"   {line}" for line in _docstring_of_value(name)]
    protocols = [one for one in _PROTOCOLS if one in vars(thing)]
    return [
        f".. autoclass:: {name}",
        "   :members:",
        "   :undoc-members:",
        f"   :inherited-members: {', '.join(sorted(_BASES - {name}))}",
        "   :exclude-members: model_config, model_post_init",
        f"   :special-members: {', '.join(protocols)}" if protocols else "",
    ]


def _docstring_of_value(name: str) -> list[str]:
    """autodoc looks only in the module that exports a value, and not where it is defined."""
    for module in list(sys.modules.values()):
        if module.__name__.partition(".")[0] in PACKAGES and name in vars(module):
            docstrings = ModuleAnalyzer.for_module(module.__name__).find_attr_docs()
            if ("", name) in docstrings:
                return docstrings["", name]
    return []


def shorten_constructor(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, signature: str | None, _: Any
) -> tuple[str, None] | None:
    """A model's keys are listed under it, and users never make a class that takes internals."""
    if kind != "class" or not signature:
        return None
    if issubclass(thing, BaseModel):
        return "(**keys)", None
    if re.search(r"(\(|, )_\w+:", signature):
        return "", None
    return signature.replace("<factory>", "..."), None


def require_docstring(
    app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]
) -> None:
    if lines and lines[0].startswith("Alias for field number"):
        lines.clear()
    # A field's name and type say what it is, unless it has a docstring of its own.
    if kind != "attribute" and not any(lines):
        _log.warning(f"{name} has no docstring")


def keep_members_out_of_contents(app: Sphinx, domain: str, kind: str, content: Any) -> None:
    if kind in ("attribute", "method", "property"):
        content.parent["no-contents-entry"] = True


def setup(app: Sphinx) -> None:
    app.connect("object-description-transform", keep_members_out_of_contents)
    app.connect("source-read", fill_in)
    app.connect("autodoc-process-signature", shorten_constructor)
    app.connect("autodoc-process-docstring", require_docstring)
