"""Sorts conflicts into those that share aircraft."""

from collections.abc import Iterable

from controllers import Conflict


def clusters(conflicts: Iterable[Conflict]) -> list[list[Conflict]]:
    """The sets that are linked by their aircraft. They and their conflicts come earliest first."""
    ordered = sorted(conflicts, key=lambda conflict: conflict.start_s)
    linked: dict[str, set[str]] = {}
    for conflict in ordered:
        smaller, larger = sorted((linked.setdefault(one, {one}) for one in conflict.pair), key=len)
        if smaller is not larger:
            larger |= smaller
            linked.update(dict.fromkeys(smaller, larger))
    found: dict[int, list[Conflict]] = {}
    for conflict in ordered:
        found.setdefault(id(linked[conflict.first.callsign]), []).append(conflict)
    return list(found.values())
