"""The threshold model, forwards: an arc is live if its head chooses it.

Each head draws one 32-bit number in a world, and each of its in-arcs owns a stretch of those
numbers as long as its weight. The draw is a hash of the world's key and the head's code, so arcs
into one head exclude each other in whatever order they are met.

Every arc of a reached node must be tried, so a row is laid out for vector instructions: the codes
of its heads, then where their stretches start, then their lengths less one, then the ends.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.hashing import Key
from imin_core.kernels.jit import Ids, helper, signed, unsigned

CODES, STARTS, LENGTHS, ENDS = range(4)
CHOICE_WIDTH = 4
_FLAGS_IN_A_WORD = 8
_MULTIPLIERS = np.uint32(0xED5AD4BB), np.uint32(0xAC4C1B51), np.uint32(0x31848BAB)


@helper
def _draw_of(code: Any, key: Key) -> Any:
    """Three rounds with the constants of Wellons's triple32. The casts keep lanes 32 bits wide."""
    bits = np.uint32(np.uint32(code ^ np.uint32(key)) * _MULTIPLIERS[0])
    bits = np.uint32(np.uint32(bits ^ (bits >> np.uint32(11))) + np.uint32(key >> unsigned(32)))
    bits = np.uint32(bits * _MULTIPLIERS[1])
    return np.uint32(np.uint32(bits ^ (bits >> np.uint32(15))) * _MULTIPLIERS[2])


@helper
def _flag_chosen(row: Ids, degree: int, key: Key, flags: NDArray[np.uint8]) -> None:
    codes, starts, lengths = row[CODES * degree :], row[STARTS * degree :], row[LENGTHS * degree :]
    for arc in range(unsigned(len(flags))):
        flags[arc] = np.uint32(_draw_of(codes[arc], key) - starts[arc]) <= lengths[arc]


@helper
def list_chosen(row: Ids, degree: int, key: Key, words: NDArray[np.uint64], out: Ids) -> int:
    """Write the ends of a row's live arcs to `out`, and count them. `words` is scratch."""
    flags, found = words.view(np.uint8), 0
    at_once = len(flags) - _FLAGS_IN_A_WORD
    for first in range(0, degree, at_once):
        size, ends = min(at_once, degree - first), row[ENDS * degree + first :]
        words[size // _FLAGS_IN_A_WORD] = 0
        _flag_chosen(row[first:], degree, key, flags[:size])
        # Few arcs are live, so their flags are looked for a word at a time.
        for start in range(0, size, _FLAGS_IN_A_WORD):
            if words[unsigned(start) // unsigned(_FLAGS_IN_A_WORD)]:
                for arc in range(unsigned(start), unsigned(min(start + _FLAGS_IN_A_WORD, size))):
                    out[unsigned(found)] = ends[arc]
                    found += signed(flags[arc])
    return found
