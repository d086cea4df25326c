"""Keeps Python's garbage collector from taking a tenth of a run."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_PATIENCE = 50_000


@contextmanager
def collecting_seldom() -> Iterator[None]:
    """A run keeps many objects and makes hardly any cycles, so most collections find nothing."""
    usual = gc.get_threshold()
    patient = 0 < usual[0] < _PATIENCE
    if patient:
        gc.set_threshold(_PATIENCE, *usual[1:])
    try:
        yield
    finally:
        if patient:
            gc.set_threshold(*usual)
