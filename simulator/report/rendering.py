"""Fills a template. Everything is escaped, except our own scripts and styles."""

from importlib import resources
from importlib.metadata import version
from typing import NamedTuple

import jinja2
from markupsafe import Markup

from simulator.output.formatting import clock, feet_in_a_loss, level, miles


class Headline(NamedTuple):
    """One of the figures at the top of a page."""

    label: str
    value: str
    remark: str = ""
    alarming: bool = False


def render(template: str, **content: object) -> str:
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters.update(
        clock=clock, feet_in_a_loss=feet_in_a_loss, level=level, miles=miles, shown=format
    )
    environment.globals.update(inlined=_inlined, version=version("atcsim"))
    page = environment.get_template(template).render(content)
    # A plug-in's message may hold anything, even half a surrogate pair.
    return page.encode(errors="backslashreplace").decode()


def _inlined(path: str) -> Markup:
    return Markup((resources.files(__package__) / path).read_text(encoding="utf-8"))
