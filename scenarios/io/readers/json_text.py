"""Parses JSON, and names the place of a syntax error."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from scenarios import limits
from scenarios.io.files import InputFile

_SPACE = re.compile(r"\s*")
_BETWEEN = re.compile(r"\s*(,\s*)?")


def document(file: InputFile) -> Any:
    text = file.text
    with _plain_errors(file):
        content = json.loads(text)
    if limits.is_too_deep(content):
        raise file.error(limits.TOO_DEEP)
    return content


def records(file: InputFile) -> Iterator[Any]:
    """The items of an array, or the values of JSON Lines, without holding them all at once."""
    text, decode = file.text, json.JSONDecoder().raw_decode
    at = _after(_SPACE, text, 0)
    in_array = text.startswith("[", at)
    at = _after(_SPACE, text, at + in_array)
    with _plain_errors(file):
        while not (text.startswith("]", at) if in_array else at == len(text)):
            record, at = decode(text, at)
            yield record
            at = _after(_BETWEEN, text, at)
        if in_array and (at := _after(_SPACE, text, at + 1)) < len(text):
            raise json.JSONDecodeError("Extra data", text, at)


def _after(pattern: re.Pattern[str], text: str, at: int) -> int:
    found = pattern.match(text, at)
    return found.end() if found else at


@contextmanager
def _plain_errors(file: InputFile) -> Iterator[None]:
    try:
        yield
    except json.JSONDecodeError as error:
        ended = not error.doc[error.pos :].strip()
        why = "it ends too soon" if ended else error.msg[0].lower() + error.msg[1:]
        place = f"line {error.lineno}, column {error.colno}"
        raise file.error(f"{place}: not valid JSON ({why.removesuffix(' at')})") from None
    except RecursionError:
        raise file.error(limits.TOO_DEEP) from None
    except ValueError:
        raise file.error("holds a number that is too long") from None
