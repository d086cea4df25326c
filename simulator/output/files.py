"""Writes tables and other files whole or not at all, with users' text kept as text."""

import csv
import json
import os
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from scenarios import InputError
from scenarios.io.files import atomic_write, blamed_on, uninterrupted

SUMMARY = "summary.json"
TIMINGS = "timings.json"
REPORT = "report.html"
STUDY = "study.json"
DECIMALS = 7
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def check_output(path: Path) -> None:
    """Raises InputError if no file can have this path."""
    check_is_folder(path.parent)
    if path.is_dir():
        raise InputError(path, "it is a folder, not a file")


def write_table(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    with path.open("w", encoding="utf-8", errors="backslashreplace", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(header)
        writer.writerows(map(cell, row) for row in rows)


def write_text(path: Path, text: str) -> None:
    """Replaces one file whole, or not at all."""
    check_output(path)
    with atomic_write(path) as stream:
        stream.write(text)


def write_json(path: Path, content: Mapping[str, Any]) -> None:
    path.write_text(json.dumps(content, indent=2, allow_nan=False) + "\n", encoding="utf-8")


@contextmanager
def staged(folder: Path, outdated: Iterable[str] = ()) -> Iterator[Path]:
    """A place to write files, from where they move into the folder only once all are complete.

    Files named in `outdated` are then removed, unless they were written anew.
    """
    check_is_folder(folder)
    folder.mkdir(parents=True, exist_ok=True)
    with blamed_on(folder), tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as name:
        yield Path(name)
        files = sorted(Path(name).iterdir(), key=lambda file: file.name == SUMMARY)
        for file in files:
            with file.open("rb+") as written:
                os.fsync(written.fileno())
        if blocker := next((one.name for one in files if (folder / one.name).is_dir()), None):
            raise InputError(folder, f"it holds a folder called {blocker}; choose another folder")
        with uninterrupted():
            for stale in set(outdated) - {file.name for file in files}:
                (folder / stale).unlink(missing_ok=True)
            for file in files:
                file.replace(folder / file.name)


def check_is_folder(folder: Path) -> None:
    if blocker := next((path for path in (folder, *folder.parents) if _is_no_folder(path)), None):
        raise InputError(folder, f"results need a folder, and {blocker} is a file")
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not os.access(nearest, os.W_OK):
        raise InputError(folder, f"there is no permission to write in {nearest}")


def _is_no_folder(path: Path) -> bool:
    return os.path.lexists(path) and not path.is_dir()


def cell(value: object) -> object:
    if isinstance(value, float):
        return round(value, DECIMALS) + 0.0
    if isinstance(value, bool):
        return str(value).lower()
    # A leading apostrophe keeps a spreadsheet from running users' text as a formula.
    if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
        return "'" + value
    return value
