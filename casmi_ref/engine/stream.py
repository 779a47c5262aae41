"""Random numbers that the specification defines, so that no numpy release can change them."""

from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers

Words = NDArray[np.uint64]
PERMUTATIONS, SUBSAMPLES = 0, 1  # what a stream is for
_LOW_HALF = (1 << 32) - 1


def draw(state: Words, index: NDArray[Any] | int) -> Words:
    """Output `index`, from 0, of SplitMix64 started at `state` (EXT-1). Both broadcast."""
    words: Words = state + (np.array(index, np.uint64, ndmin=1) + 1) * 0x9E3779B97F4A7C15
    words ^= words >> 30
    words *= 0xBF58476D1CE4E5B9
    words ^= words >> 27
    words *= 0x94D049BB133111EB
    words ^= words >> 31
    return words


def stream(seed: int, *path: int) -> Words:
    """The state that a seed leads to, by drawing at each index of the path in turn."""
    return reduce(draw, path, np.array([seed % 2**64], np.uint64))


def shuffles(state: Words, numbers: Integers, positions: Integers) -> Integers:
    """For each shuffle's number, a row of indices into the ascending `positions` (EXT-1).

    A position keeps its key whichever others are present, so leaving some out changes nothing.
    """
    keys = draw(draw(state, numbers)[:, None], positions)
    keys &= _LOW_HALF << 32
    keys |= np.arange(len(positions), dtype=np.uint64)
    keys.sort(axis=1)
    keys &= _LOW_HALF
    return keys.view(np.int64)
