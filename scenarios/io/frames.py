"""A pandas DataFrame, or what holds one, as a file of CSV, without importing pandas."""

import os
from typing import Any

from scenarios import limits
from scenarios.errors import InputError
from scenarios.io.files import InputFile


def as_file(source: object) -> InputFile:
    """`source` is a path, a DataFrame, or a Traffic or Flight, which keep theirs in `data`."""
    if isinstance(source, str | os.PathLike):
        return InputFile(os.fspath(source))
    name = type(source).__name__
    for frame in (source, getattr(source, "data", None)):
        if hasattr(frame, "to_csv") and hasattr(frame, "columns"):
            return _FrameFile(frame, name)
    raise InputError(name, "is no path, pandas DataFrame, Traffic or Flight")


class _FrameFile(InputFile):
    def __init__(self, frame: Any, name: str) -> None:
        super().__init__(f"{name.lower()}.csv", name)
        if len(frame) > limits.REPORTS:
            raise self.error(limits.too_many("report", limits.REPORTS))
        self._frame = frame

    def starts_with(self, mark: bytes) -> bool:
        return False

    def read_bytes(self) -> bytes:
        frame = self._frame.copy(deep=False)
        for place, kind in enumerate(frame.dtypes):
            if getattr(kind, "kind", "") == "m":
                frame.isetitem(place, frame.iloc[:, place].dt.total_seconds())
        labels = list(frame.index.names)
        if labels == [None] and getattr(frame.index.dtype, "kind", "") == "M":
            labels = ["datetime"]
        # An index counts as columns, unless it has no name or repeats one.
        indexed = any(label is not None and label not in frame.columns for label in labels)
        labels = ["" if label is None or label in frame.columns else label for label in labels]
        text: str = frame.to_csv(index=indexed, index_label=labels if indexed else None)
        return text.encode(errors="replace")
