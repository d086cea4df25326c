"""Phrases that messages share."""

import difflib
from collections.abc import Iterable, Mapping

_LONGEST_SHOWN = 40
_MOST_LISTED = 8


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that `word` most likely misspells, whatever its case."""
    folded = {one.casefold(): one for one in known}
    close = difflib.get_close_matches(word[:200].casefold(), folded, n=1, cutoff=cutoff)
    return folded[close[0]] if close else None


def listed(words: Iterable[object], most: int = _MOST_LISTED) -> str:
    every = [str(word) for word in words]
    more = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + more


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shown(value: object) -> str:
    """A value as its file spells it, kept short and safe to print."""
    match value:
        case None:
            return "null"
        case bool():
            return str(value).lower()
        case str():
            return f'"{printable(shortened(value))}"'
        case Mapping():
            return "a table"
        case list() | tuple():
            return f"a list of {len(value):,}"
        case float():
            return f"{value:.12g}"
        case int() if value.bit_length() > 64:
            return "a number that large"
    return shortened(str(value))


def printable(text: str) -> str:
    return "".join(one if one.isprintable() else ascii(one)[1:-1] for one in text)


def shortened(text: str) -> str:
    return text if len(text) <= _LONGEST_SHOWN else text[:_LONGEST_SHOWN] + "..."
