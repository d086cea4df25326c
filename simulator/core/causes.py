"""Sudden causes: whether one strikes, and what a run is worth if their chances were raised.

No small nudge leads towards a missed call, so the search for rare events makes such things likely.
In a *raised* run each kind of cause is switched on by the toss of a coin. A few spells of a sector
are then prone to it, and either a few flights or both of a pair that is planned to pass closely.
"""

import hashlib
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

OUTAGES = ("radio", "blind")

_RAISED_CHANCE = 0.6
_KIND_RAISED = 0.5
_USUALLY_PRONE = 2
_PAIR_RAISED = 2 / 3
# A search is expected to try so many strikes on a pair, and of other causes one.
_STRIKES_TO_TRY = {"miss": 3, "ra-ignored": 2}

Pairs = Sequence[tuple[str, str]]


class Stroke(NamedTuple):
    """A given piece of bad luck, such as two missed calls of one pair."""

    chance: float
    chance_in_a_search: float


class _Occasion(NamedTuple):
    chance: float
    raised_chance: float
    """What it is for a subject that is prone."""
    struck: bool

    @property
    def likelihood_ratio(self) -> float:
        if self.raised_chance == self.chance:
            return 1.0
        if self.struck:
            return self.raised_chance / self.chance
        return (1 - self.raised_chance) / (1 - self.chance)


class SuddenCauses:
    """Those of one run. It has so many flights, and so many spells that an outage can take.

    `close_pairs` is called only if it is needed, which in a plain run it is not.
    """

    def __init__(
        self,
        seed: int = 0,
        *,
        raised: bool = False,
        flights: int = 1,
        spells: int = 1,
        close_pairs: Callable[[], Pairs] = tuple,
    ) -> None:
        self._seed, self._raised = seed, raised
        self._flights, self._spells, self._close_pairs = flights, spells, close_pairs
        self._occasions: dict[tuple[str, str], dict[int, _Occasion]] = {}

    def strikes(self, source: str, subject: str, row: int, rank: float, chance: float) -> bool:
        """`rank` is the occasion's own uniform draw."""
        occasions = self._occasions.setdefault((source, subject), {})
        if row not in occasions:
            raised_chance = max(chance, _raised_chance(occasions))
            prone = self._raised and self._is_prone(source, subject)
            struck = rank <= (raised_chance if prone else chance)
            occasions[row] = _Occasion(chance, raised_chance, struck)
        return occasions[row].struck

    def struck(self) -> Counter[tuple[str, str]]:
        """How often each source has struck each subject."""
        return Counter(
            stream
            for stream, occasions in self._occasions.items()
            for one in occasions.values()
            if one.struck
        )

    def likelihood_ratio(self) -> float:
        """How much likelier all that has and has not struck is among raised runs than in truth."""
        if_prone: dict[str, dict[str, float]] = defaultdict(dict)
        for (source, subject), occasions in self._occasions.items():
            if_prone[source][subject] = math.prod(
                one.likelihood_ratio for one in occasions.values()
            )
        of_spells = [if_prone.pop(source) for source in OUTAGES if source in if_prone]
        of_flights = list(if_prone.values())
        ratio = _if_scattered(of_flights, _proneness(self._flights))
        if of_flights and self._pairs:
            if_paired = math.fsum(_if_chosen(of_flights, pair) for pair in self._pairs)
            ratio = (1 - _PAIR_RAISED) * ratio + _PAIR_RAISED * if_paired / len(self._pairs)
        return float(ratio * _if_scattered(of_spells, _proneness(self._spells)))

    def strokes(self) -> tuple[Stroke, ...]:
        """Some of each kind that this run had occasion for, on the flights least often prone."""
        by_source: dict[str, list[tuple[int, float]]] = defaultdict(list)
        for (source, _), occasions in self._occasions.items():
            by_source[source] += enumerate(one.chance for one in occasions.values())
        strokes = []
        for source, own in sorted(by_source.items()):
            usual_place, chance = sum(place for place, _ in own) // len(own), own[0][1]
            prone = _proneness(self._spells if source in OUTAGES else self._flights)
            if source not in OUTAGES and self._pairs:
                prone = min(prone, _PAIR_RAISED / len(self._pairs))
            # Half of a search's runs are raised.
            by_raising = prone * _KIND_RAISED / 2 * _onset(usual_place)
            by_raising *= math.prod(1 - _onset(spared) for spared in range(usual_place))
            for strikes in range(1, 1 + _STRIKES_TO_TRY.get(source, 1)):
                exact = chance**strikes, chance**strikes + by_raising
                strokes.append(Stroke(*(float(f"{one:.2g}") for one in exact)))
                by_raising *= _RAISED_CHANCE
        return tuple(strokes)

    @cached_property
    def _pairs(self) -> Pairs:
        return self._close_pairs() if self._flights > _USUALLY_PRONE else ()

    def _is_prone(self, source: str, subject: str) -> bool:
        if self._toss(source) >= _KIND_RAISED:
            return False
        if source in OUTAGES:
            return self._toss(f"{source}/{subject}") < _proneness(self._spells)
        if self._pairs and self._toss("any pair") < _PAIR_RAISED:
            return subject in self._pairs[int(self._toss("which pair") * len(self._pairs))]
        return self._toss(f"{source}/{subject}") < _proneness(self._flights)

    def _toss(self, name: str) -> float:
        digest = hashlib.blake2s(f"{self._seed}/{name}".encode(errors="replace"), digest_size=6)
        return int.from_bytes(digest.digest()) / 2**48


def _proneness(subjects: int) -> float:
    """The chance that one of so many is prone to a kind of cause that is raised."""
    return _USUALLY_PRONE / max(_USUALLY_PRONE, subjects)


def _raised_chance(earlier: dict[int, _Occasion]) -> float:
    """Strikes come in bursts, and each occasion that is spared makes a new burst less likely.

    At a steady chance, the three calls in thirty that matter would never be missed alone, and the
    needless misses would leave every such run with next to no weight.
    """
    if earlier and next(reversed(earlier.values())).struck:
        return _RAISED_CHANCE
    return _onset(sum(not one.struck for one in earlier.values()))


def _onset(spared: int) -> float:
    return _RAISED_CHANCE / (1 + spared)


def _if_scattered(kinds: Sequence[Mapping[str, float]], proneness: float) -> float:
    """The likelihood ratio if each subject is prone by itself. `kinds` has theirs when they are."""
    return math.prod(
        _either(_KIND_RAISED, math.prod(_either(proneness, ratio) for ratio in kind.values()))
        for kind in kinds
    )


def _if_chosen(kinds: Sequence[Mapping[str, float]], pair: tuple[str, str]) -> float:
    first, second = pair
    return math.prod(
        _either(_KIND_RAISED, kind.get(first, 1.0) * kind.get(second, 1.0)) for kind in kinds
    )


def _either(chance: float, ratio: float) -> float:
    """Of a mixture that has this ratio with this chance, and is else the truth."""
    return 1 - chance + chance * ratio
