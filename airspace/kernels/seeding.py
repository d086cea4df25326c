"""The hash by which NumPy's `SeedSequence` turns a seed and a key into a generator's state.

A run needs several streams for each flight, and NumPy takes longer to start one than it takes us to
fly the flight. A test holds this to NumPy's own.
"""

from airspace.compiling import kernel, step
from airspace.kernels.tables import Indices

_POOL = 4
_WORD = 0xFFFFFFFF
_MIX_IN = 0x43B0D7E5, 0x931E8875
_DRAW_OUT = 0x8B51F9DD, 0x58F38DED
_BLEND = 0xCA01F9DD, 0x4973F715


@step
def _hashed(word: int, constant: int, multiplier: int) -> tuple[int, int]:
    """The word's hash, and the constant for the next."""
    following = constant * multiplier & _WORD
    word = (word ^ constant) * following & _WORD
    return word ^ word >> 16, following


@kernel
def fill_state(words: Indices) -> None:
    """Takes four or more words of 32 bits and room for four more. The first four get the state."""
    pool = words[len(words) - _POOL :]
    constant = _MIX_IN[0]
    for place in range(_POOL):
        pool[place], constant = _hashed(words[place], constant, _MIX_IN[1])
    for source in range(len(words) - _POOL):
        for place in range(_POOL):
            if place != source:
                word = pool[source] if source < _POOL else words[source]
                word, constant = _hashed(word, constant, _MIX_IN[1])
                word = (_BLEND[0] * pool[place] - _BLEND[1] * word) & _WORD
                pool[place] = word ^ word >> 16
    constant = _DRAW_OUT[0]
    for place in range(_POOL):
        low, constant = _hashed(pool[2 * place % _POOL], constant, _DRAW_OUT[1])
        high, constant = _hashed(pool[(2 * place + 1) % _POOL], constant, _DRAW_OUT[1])
        words[place] = high << 32 | low
