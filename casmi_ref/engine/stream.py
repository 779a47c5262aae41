"""Random numbers that the specification defines, so that no numpy release can change them."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers

Words = NDArray[np.uint64]
PERMUTATIONS, SUBSAMPLES = 0, 1  # Each use of random numbers has its own stream.


def draw(state: Words, index: NDArray[Any] | int) -> Words:
    """Return the random number at `index` (from 0) of SplitMix64 seeded with `state` (EXT-1)."""
    words: Words = state + (np.array(index, np.uint64, ndmin=1) + 1) * 0x9E3779B97F4A7C15
    words ^= words >> 30
    words *= 0xBF58476D1CE4E5B9
    words ^= words >> 27
    words *= 0x94D049BB133111EB
    words ^= words >> 31
    return words


def stream(seed: int, *path: int) -> Words:
    """Derive a generator's state from the seed and a path of indices.

    For example, `stream(seed, 0, 3)` is `draw(draw(seed, 0), 3)`. Each path gives its own stream.
    """
    return reduce(draw, path, np.array([seed % 2**64], np.uint64))


def shuffles(
    state: Words, numbers: Integers, positions: Integers, strata: Integers | None = None
) -> Integers:
    """Shuffle `positions` once for each of `numbers`, and return a row of indices each (EXT-1).

    `strata` gives each position's stratum, as in 0, 0, 1, 1, 1. Positions are shuffled only within
    their stratum, and must ascend within it. A position's random sort key depends on no other
    position, so leaving some out does not change the order of the rest.
    """
    keys = draw(draw(state, numbers)[:, None], positions)
    keys >>= 32
    strata = np.zeros(len(positions), np.int64) if strata is None else strata
    bits = len(positions).bit_length()
    if bits + int(strata[-1]).bit_length() > 32:
        return np.lexsort([keys, np.broadcast_to(strata, keys.shape)])
    # The stratum, the key and the index fit into one 64-bit integer, which sorts much faster.
    keys <<= bits
    keys |= strata.astype(np.uint64) << (32 + bits) | np.arange(len(positions), dtype=np.uint64)
    keys.sort(axis=1)
    keys &= (1 << bits) - 1
    return keys.view(np.int64)
