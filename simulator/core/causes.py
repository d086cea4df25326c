"""Sudden causes: whether one strikes, and what a run is worth if their chances were raised.

No small nudge leads towards a missed call, so the search for rare events makes such things likely.
In a *raised* run each kind of cause is switched on by the toss of a coin. A few flights, or a few
spells of a sector, are then prone to it, and it strikes more than half of their occasions.
"""

import hashlib
import math
from collections import Counter
from typing import NamedTuple

OUTAGES = ("radio", "blind")

_RAISED_CHANCE = 0.6
_KIND_RAISED = 0.5
_USUALLY_PRONE = 2


class _Occasion(NamedTuple):
    chance: float
    rank: float
    """From 0 to 1. The cause strikes if this is at most its chance."""


class SuddenCauses:
    """Those of one run. It has so many flights, and so many spells that an outage can take."""

    def __init__(
        self, seed: int = 0, *, raised: bool = False, flights: int = 1, spells: int = 1
    ) -> None:
        self._seed, self._raised = seed, raised
        self._flights, self._spells = flights, spells
        self._occasions: dict[tuple[str, str], dict[int, _Occasion]] = {}

    def strikes(self, source: str, subject: str, row: int, rank: float, chance: float) -> bool:
        """`rank` is the occasion's own uniform draw."""
        occasions = self._occasions.setdefault((source, subject), {})
        if row not in occasions:
            if self._raised and chance < _RAISED_CHANCE and self._is_prone(source, subject):
                rank = _lowered(rank, chance)
            occasions[row] = _Occasion(chance, rank)
        return occasions[row].rank <= chance

    def struck(self) -> Counter[tuple[str, str]]:
        """How often each source has struck each subject."""
        return Counter(
            stream
            for stream, occasions in self._occasions.items()
            for one in occasions.values()
            if one.rank <= one.chance
        )

    def likelihood_ratio(self) -> float:
        """How much likelier all that has and has not struck is among raised runs than in truth."""
        by_source: dict[str, float] = {}
        for (source, _), occasions in self._occasions.items():
            if_prone = math.prod(map(_likelihood_ratio, occasions.values()))
            either_way = 1 + self._proneness(source) * (if_prone - 1)
            by_source[source] = by_source.get(source, 1.0) * either_way
        return float(math.prod(1 + _KIND_RAISED * (ratio - 1) for ratio in by_source.values()))

    def _is_prone(self, source: str, subject: str) -> bool:
        kind_raised = self._toss(source) < _KIND_RAISED
        return kind_raised and self._toss(f"{source}/{subject}") < self._proneness(source)

    def _proneness(self, source: str) -> float:
        return proneness(self._spells if source in OUTAGES else self._flights)

    def _toss(self, name: str) -> float:
        digest = hashlib.blake2s(f"{self._seed}/{name}".encode(errors="replace"), digest_size=6)
        return int.from_bytes(digest.digest()) / 2**48


def proneness(subjects: int) -> float:
    """The chance that one of so many is prone to a kind of cause that is raised."""
    return _USUALLY_PRONE / max(_USUALLY_PRONE, subjects)


def _lowered(rank: float, chance: float) -> float:
    """Squeezes all ranks under the raised chance under the true one."""
    if rank <= _RAISED_CHANCE:
        return chance * (rank / _RAISED_CHANCE)
    return chance + (1 - chance) * (rank - _RAISED_CHANCE) / (1 - _RAISED_CHANCE)


def _likelihood_ratio(occasion: _Occasion) -> float:
    if occasion.chance >= _RAISED_CHANCE:
        return 1.0
    if occasion.rank <= occasion.chance:
        return _RAISED_CHANCE / occasion.chance
    return (1 - _RAISED_CHANCE) / (1 - occasion.chance)
