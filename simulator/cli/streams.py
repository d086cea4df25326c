"""Standard output that cannot stop a job before its results are saved."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from typing import Any


class _Outlet(io.FileIO):
    """Once a write has failed, it keeps the error and discards the rest."""

    error: OSError | None = None

    def write(self, data: Any, /) -> int:
        if self.error is None:
            try:
                return super().write(data)
            except OSError as error:
                self.error = error
        return len(data)


@contextmanager
def patient_output() -> Iterator[None]:
    """A reader that leaves, as `head` does, is no failure. Any other is raised at the end."""
    original = sys.__stdout__
    if original is None or sys.stdout is not original:
        yield
        return
    # A terminal that lacks a callsign's letters gets their escapes.
    original.reconfigure(errors="backslashreplace")
    if original.isatty():
        yield
        return
    outlet = _Outlet(original.fileno(), "w", closefd=False)
    buffer = io.BufferedWriter(outlet)
    stream = io.TextIOWrapper(buffer, original.encoding, original.errors, line_buffering=True)
    try:
        with redirect_stdout(stream):
            yield
    finally:
        stream.flush()
        if outlet.error and not isinstance(outlet.error, BrokenPipeError):
            raise OSError(outlet.error.errno, outlet.error.strerror, "standard output")
