"""Randomness as a pure function of keys, by SplitMix64 (Steele, Lea and Flood, 2014).

A stream's key gives each sample's, a sample's gives each node's, and a node's gives its draws.
So a sample is the same in any order of visits, on any thread and with any nodes blocked.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from imin_core.kernels.jit import Counts, Reals, helper, kernel, signed, unsigned

Key = Any  # 64 unsigned bits.

_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)
_LOW_HALF = np.uint64(0xFFFFFFFF)


@helper
def derive(key: Key, index: Any) -> Key:
    """The key of the `index`-th child of `key`."""
    bits = unsigned(key) + (unsigned(index) + unsigned(1)) * _STRIDE
    bits = (bits ^ (bits >> unsigned(30))) * _FIRST_MULTIPLIER
    bits = (bits ^ (bits >> unsigned(27))) * _SECOND_MULTIPLIER
    return bits ^ (bits >> unsigned(31))


@helper
def fraction(key: Key) -> float:
    """A number in [0, 1)."""
    return signed(key >> unsigned(11)) * 2.0**-53


@helper
def below(key: Key, limit: Any) -> int:
    """A whole number in [0, limit), from the key's high half."""
    return signed(((key >> unsigned(32)) * unsigned(limit)) >> unsigned(32))


@helper
def low_half(key: Key) -> int:
    return signed(key & _LOW_HALF)


@helper
def uniform_choice(key: Key, limit: int) -> int:
    """As `below`, but from 53 bits, since a node among millions deserves an exact share."""
    return min(signed(fraction(key) * limit), limit - 1)


@kernel
def hash_labels(key: Key, text: NDArray[np.uint8], offsets: Counts, hashes: NDArray[Key]) -> None:
    for node in range(len(hashes)):
        state = unsigned(key)
        for position in range(offsets[node], offsets[node + 1]):
            state = derive(state, text[position])
        hashes[node] = state


@kernel
def pick_for_arcs(
    hashes: NDArray[Key], offsets: Counts, heads: NDArray[np.int32], values: Reals, picked: Reals
) -> None:
    """Give each arc one of `values`, by the hashes of its two ends."""
    for tail in range(len(hashes)):
        for arc in range(offsets[tail], offsets[tail + 1]):
            picked[arc] = values[below(derive(hashes[tail], hashes[heads[arc]]), len(values))]
