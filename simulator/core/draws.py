"""The random numbers of one run: a stream of standard normal values for each flight and source.

A *move* (seed, step) nudges every value x to √(1 - step²)·x + step·ξ, with ξ drawn from the move's
seed. The result is again standard normal, so a seed and a list of moves name one possible run.
That is how the search for rare events wanders, and how its runs are replayed. The word `raised`
before the moves raises the chances of the run's sudden causes.
"""

import functools
import hashlib
import math
import re
from array import array
from collections.abc import Sequence
from operator import index
from typing import Any, NamedTuple

import numpy as np
from numpy.random.bit_generator import ISeedSequence

from airspace import kernels
from airspace.units import Floats
from scenarios import InputError
from simulator.core.causes import SuddenCauses

MOST_MOVES = 400
RAISED = "raised"

_MOVE = re.compile(r"(\d{1,20}):(1|0?\.\d{1,17})")
_MOVES_FOR_A_TOSS = 7
_FIRST_BATCH = 16
_STATE_WORDS = 4
_ROOM = bytes(8 * _STATE_WORDS)
_NO_ROWS = np.empty((0, 0))
# The streams of moves have a 1 in this place of their keys.
_FORKED = 2


class Move(NamedTuple):
    seed: int
    step: float

    def __str__(self) -> str:
        return f"{self.seed}:{self.step:g}"

    @property
    def tosses_anew(self) -> bool:
        """Some moves choose afresh which sudden causes are raised, so that no lineage lacks one."""
        return self.seed % _MOVES_FOR_A_TOSS == 0


def is_raised(moves: str) -> bool:
    return moves.partition(",")[0] == RAISED


def parse_moves(text: str) -> tuple[Move, ...]:
    if is_raised(text):
        text = text.partition(",")[2]
    found = [_MOVE.fullmatch(part) for part in text.split(",") if text]
    if not all(found):
        raise InputError("moves", "write them as SEED:STEP,SEED:STEP with steps from 0 to 1")
    if len(found) > MOST_MOVES:
        raise InputError("moves", f"there can be at most {MOST_MOVES}")
    return tuple(Move(int(one[1]), float(one[2])) for one in found if one)


class Draws:
    """`forks` counts the new seeds that the run has had. Each has its own streams."""

    def __init__(
        self,
        seed: int,
        moves: Sequence[Move] = (),
        forks: int = 0,
        causes: SuddenCauses | None = None,
    ) -> None:
        self.causes = causes or SuddenCauses()
        self.sources: set[str] = set()
        """Those that have been drawn from."""
        self._seed, self._moves = seed, tuple(moves)
        self._branch = (_FORKED, forks) if forks else ()

    def normals(self, source: str, callsign: str, count: int) -> Floats:
        """The first `count` values of a stream. Asking for more does not change them."""
        self.sources.add(source)
        stream = _stream(source, callsign)
        if not self._moves:
            return _normals(self._seed, (stream, *self._branch), count)
        return _moved(self._seed, stream, count, self._moves)

    def normal(self, source: str, callsign: str) -> float:
        return float(self.normals(source, callsign, 1).item())


class Series:
    """One stream as rows, with a deviation for each column. It is drawn as far as it is read."""

    def __init__(
        self, draws: Draws, source: str, callsign: str, sds: tuple[float, ...] = (1.0,)
    ) -> None:
        self._draws, self._stream, self._sds = draws, (source, callsign), sds
        self._kept = self._rows = _NO_ROWS
        self._earlier: Series | None = None

    def through(self, row: int) -> Floats:
        """The rows up to this one, and perhaps more."""
        if row >= len(self._rows):
            count = max(_FIRST_BATCH, 2 * len(self._rows), row + 1)
            normals = self._draws.normals(*self._stream, count * len(self._sds))
            self._rows = normals.reshape(count, -1) * self._sds
            if len(self._kept):
                self._rows[: len(self._kept)] = self._kept
        return self._rows

    def value(self, row: int) -> float:
        return float(self.through(row).item(row, 0))

    def happens(self, row: int, chance: float) -> bool:
        """Whether a sudden cause strikes at one of its occasions. All such causes ask here."""
        if not chance:
            return False
        if self._earlier and row < len(self._kept):
            return self._earlier.happens(row, chance)
        return self._draws.causes.strikes(*self._stream, row, upper_tail(self.value(row)), chance)

    def redrawn(self, draws: Draws, kept: int) -> "Series":
        """The same first rows, and those of other draws after them."""
        series = Series(draws, *self._stream, self._sds)
        if kept:
            series._kept = series._rows = self.through(kept - 1)[:kept]
            series._earlier = self
        return series


@functools.lru_cache(maxsize=2**12)
def _stream(source: str, callsign: str) -> int:
    digest = hashlib.blake2s(f"{source}/{callsign}".encode(errors="replace"), digest_size=8)
    return int.from_bytes(digest.digest())


def upper_tail(normal: float) -> float:
    return math.erfc(normal / math.sqrt(2)) / 2


# A bred run differs from its parent by its last move, so the rest is worth remembering. A level
# of a hundred flights has about so many streams.
@functools.lru_cache(maxsize=2**17)
def _moved(seed: int, stream: int, count: int, moves: tuple[Move, ...]) -> Floats:
    if not moves:
        return _normals(seed, (stream,), count)
    move_seed, step = moves[-1]
    kept = math.sqrt(1 - step * step) * _moved(seed, stream, count, moves[:-1])
    return kept + step * _normals(move_seed, (stream, 1), count)


def _normals(seed: int, key: tuple[int, ...], count: int) -> Floats:
    bits = np.random.PCG64(_Seed(seed, key))  # type: ignore[arg-type]
    return np.random.Generator(bits).standard_normal(count)


class _Seed(ISeedSequence):
    """Starts PCG64 as `SeedSequence(seed, spawn_key=key)` does, in a fraction of the time."""

    def __init__(self, seed: int, key: tuple[int, ...]) -> None:
        words = bytearray(_words(seed, _STATE_WORDS))
        for number in key:
            words += _words(number, 1)
        self._words = np.frombuffer(words + _ROOM, np.int64)

    def generate_state(self, n_words: int, dtype: Any = None) -> Any:
        kernels.seeding.fill_state(self._words)
        return self._words[:_STATE_WORDS].view(np.uint64)


@functools.lru_cache(maxsize=2**12)
def _words(number: int, fewest: int) -> bytes:
    """Of 32 bits, the lowest first, each held in 64."""
    number = index(number)
    shifts = range(0, max(number.bit_length(), 32 * fewest), 32)
    return array("q", [number >> shift & 0xFFFFFFFF for shift in shifts]).tobytes()
