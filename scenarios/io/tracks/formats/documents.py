"""The reports in JSON: plain records, pandas' columns, or the documents of layouts.py."""

from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import Any

from scenarios.io.files import InputFile
from scenarios.io.readers.json_text import records
from scenarios.io.tracks.formats.layouts import DOCUMENTS, Layout, Path
from scenarios.text.messages import shown

_MISSING = object()


def json_reports(file: InputFile, counts: Counter[str]) -> tuple[Layout, Iterator[object]]:
    """The file's layout, and its reports. Each is a dict of its columns, if all is well."""
    values = records(file)
    first = next(values, _MISSING)
    values = iter(()) if first is _MISSING else chain([first], values)
    for layout in DOCUMENTS:
        if _holds_reports(first, layout):
            return layout, _nested(values, layout, file, counts)
    return Layout(), chain.from_iterable(map(_flat, values))


def _holds_reports(document: object, layout: Layout) -> bool:
    """OpenSky answers with null for an empty sky."""
    rows = _at(document, layout.rows, _MISSING)
    return isinstance(rows, list) or (rows is None and layout.rows == ("states",))


def _nested(
    documents: Iterable[object], layout: Layout, file: InputFile, counts: Counter[str]
) -> Iterator[object]:
    for number, document in enumerate(documents, start=1):
        if not _holds_reports(document, layout):
            where = ".".join(map(str, layout.rows))
            raise file.error(f"document {number}: has no list {where}, as {layout.title} have")
        shared = {name: _at(document, path) for name, path in layout.shared.items()}
        epoch_s = _at(document, layout.epoch) if layout.epoch else None
        if layout.epoch and not _is_time(epoch_s):
            why = f"must be a Unix time, not {shown(epoch_s)}"
            raise file.error(f"document {number}, {layout.epoch[-1]}: {why}")
        for row in _at(document, layout.rows) or ():
            if not isinstance(row, list | dict):
                yield row
            elif _is_geometric(row, layout):
                counts["geometric"] += 1
            else:
                report = shared | {name: _at(row, path) for name, path in layout.own.items()}
                if epoch_s and _is_time(report["time"]):
                    report["time"] += epoch_s
                if layout.age and _is_time(report["time"]) and _is_time(_at(row, layout.age)):
                    report["time"] -= _at(row, layout.age)
                yield report


def _is_time(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < 1e11


def _is_geometric(row: object, layout: Layout) -> bool:
    if not layout.geometric_flag:
        return False
    path, flag = layout.geometric_flag
    flags = _at(row, path)
    return isinstance(flags, int) and bool(flags & flag)


def _at(node: Any, path: Path, otherwise: object = None) -> Any:
    for key in path:
        if isinstance(key, int):
            there = isinstance(node, list) and key < len(node)
        else:
            there = isinstance(node, dict) and key in node
        if not there:
            return otherwise
        node = node[key]
    return node


def _flat(value: Any) -> Iterable[object]:
    """The records in one JSON value. pandas writes a table as {column: {row: value}}."""
    wrapped = _at(value, ("data",))
    if isinstance(wrapped, list) and all(isinstance(record, dict) for record in wrapped):
        return wrapped
    if not isinstance(value, dict) or not isinstance(next(iter(value.values()), None), dict):
        return (value,)
    if not all(isinstance(column, dict) for column in value.values()):
        return (value,)
    labels = dict.fromkeys(chain.from_iterable(value.values()))
    return ({name: column.get(label) for name, column in value.items()} for label in labels)
