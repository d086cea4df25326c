"""Keeps Python's garbage collector from taking a tenth of a run."""

import functools
import gc
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Given = ParamSpec("Given")
Answer = TypeVar("Answer")

_PATIENCE = 200_000


def collecting_seldom(work: Callable[Given, Answer]) -> Callable[Given, Answer]:
    """A run keeps many objects and makes hardly any cycles, so most collections find nothing."""

    @functools.wraps(work)
    def patiently(*arguments: Given.args, **keywords: Given.kwargs) -> Answer:
        usual = gc.get_threshold()
        if not 0 < usual[0] < _PATIENCE:
            return work(*arguments, **keywords)
        gc.set_threshold(_PATIENCE)
        try:
            return work(*arguments, **keywords)
        finally:
            gc.set_threshold(*usual)

    return patiently
