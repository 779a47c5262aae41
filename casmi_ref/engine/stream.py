"""Random numbers that the specification defines, so that no numpy release can change them."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers

Words = NDArray[np.uint64]
PERMUTATIONS, SUBSAMPLES = 0, 1  # Each use of random numbers has its own stream.


def draw(state: Words, index: NDArray[Any] | int) -> Words:
    """Return output `index`, from 0, of SplitMix64 started at `state` (EXT-1)."""
    words: Words = state + (np.array(index, np.uint64, ndmin=1) + 1) * 0x9E3779B97F4A7C15
    words ^= words >> 30
    words *= 0xBF58476D1CE4E5B9
    words ^= words >> 27
    words *= 0x94D049BB133111EB
    words ^= words >> 31
    return words


def stream(seed: int, *path: int) -> Words:
    """Start at the seed, draw at each index of the path in turn, and return the last state."""
    return reduce(draw, path, np.array([seed % 2**64], np.uint64))


def shuffles(
    state: Words, numbers: Integers, positions: Integers, strata: Integers | None = None
) -> Integers:
    """Return a row of indices into `positions` for each numbered shuffle (EXT-1).

    `strata` numbers runs of the positions from 0, and each run is then shuffled within itself. The
    positions of a run ascend. A position keeps its random key whichever others are present, so
    leaving some out changes nothing.
    """
    keys = draw(draw(state, numbers)[:, None], positions)
    keys >>= 32
    strata = np.zeros(len(positions), np.int64) if strata is None else strata
    bits = len(positions).bit_length()
    if bits + int(strata[-1]).bit_length() > 32:
        return np.lexsort([keys, np.broadcast_to(strata, keys.shape)])
    # The stratum, the key and the index fit into one word, which sorts many times faster.
    keys <<= bits
    keys |= strata.astype(np.uint64) << (32 + bits) | np.arange(len(positions), dtype=np.uint64)
    keys.sort(axis=1)
    keys &= (1 << bits) - 1
    return keys.view(np.int64)
