"""Writes a new controller as an installable package."""

import re
import tempfile
from importlib import resources
from pathlib import Path
from string import Template

from controllers.api.registry import installed
from scenarios import InputError
from simulator.output.files import check_output

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9]*([-_][A-Za-z0-9]+)*")
_LONGEST_NAME = 40


def new_controller(name: str, parent: str | Path = ".") -> Path:
    """Starts a plug-in: an installable package with a working controller and its tests.

    It writes the package into `parent`/`name`, and returns that. Raises InputError.
    """
    if not _NAME.fullmatch(name) or len(name) > _LONGEST_NAME:
        raise InputError(
            name,
            f"a controller's name has up to {_LONGEST_NAME} letters and digits, begins with a "
            "letter, and may join words with - or _",
        )
    folder = Path(parent, name)
    if folder.is_file():
        raise InputError(folder, "a file has that name; choose another")
    check_output(folder / "pyproject.toml")
    if folder.exists() and any(folder.iterdir()):
        raise InputError(folder, "the folder exists and is not empty; choose another name")
    if name in installed():
        raise InputError(name, "a controller of that name is installed; choose another")
    words = re.split("[-_]", name)
    package = "_".join(["atcsim", *words]).lower()
    fields = {
        "name": name,
        "package": package,
        "distribution": package.replace("_", "-"),
        "class_name": "".join(word[0].upper() + word[1:] for word in words) + "Controller",
    }
    files = {
        "pyproject": "pyproject.toml",
        "readme": "README.md",
        "controller": f"src/{package}/__init__.py",
        "test": f"tests/test_{package}.py",
    }
    folder.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder.parent) as scratch:
        for template, place in files.items():
            text = (resources.files(__package__) / "templates" / f"{template}.txt").read_text(
                "utf-8"
            )
            path = Path(scratch, name, place)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(Template(text).substitute(fields), encoding="utf-8")
        Path(scratch, name).replace(folder)
    return folder
