"""Counting 64 rows at a time, for features with few levels.

A *plane* has one bit for each row, set where a feature has one level. A cell's count is then the
number of bits that a plane shares with a mask for the joint's level. The rows are sorted by
outcome, with each level starting a new word, so the outcome needs no masks of its own.
"""

from itertools import pairwise
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes

Words = NDArray[np.uint64]
_WORD = 64
_LEAST_CELLS = 1 << 18  # Less work does not repay the packing.
_MOST_SLOTS = 8
_MOST_PAIRS = 64  # With more pairs of a mask and a plane, a bincount is as quick.
_BATCH_WORDS = 1 << 16


@frozen(eq=False)
class BitPlanes:
    """`words[w, k, positions[column]]` is word w of the plane for a column's slot k + 1.

    Slot 0, which is MISSING in a `gapped` column, has no plane: its count is what is left.
    Bit i stands for row `order[i]`, unless `is_padding[i]` says that it only fills up a word. The
    words of outcome level j are those from `bounds[j]` to `bounds[j + 1]`.
    """

    words: Words
    positions: Integers
    gapped: NDArray[np.bool_]
    outcome: Codes
    order: Integers
    is_padding: NDArray[np.bool_]
    bounds: tuple[int, ...]


def bit_planes(
    features: Codes, slots: Integers, incomplete: NDArray[np.bool_], outcome: Codes
) -> BitPlanes | None:
    """The planes of the features with few levels, if there is enough of them to count."""
    n, columns = len(outcome), np.flatnonzero(slots <= _MOST_SLOTS)
    if n * len(columns) < _LEAST_CELLS:
        return None
    sizes = np.bincount(outcome)
    sizes = sizes[sizes > 0]
    lengths = -(-sizes // _WORD)
    if lengths.sum() * _WORD > 2 * n:
        return None
    places = (
        np.arange(lengths.sum() * _WORD)
        - np.repeat(lengths.cumsum() - lengths, lengths * _WORD) * _WORD
    )
    is_padding = places >= np.repeat(sizes, lengths * _WORD)
    order = np.zeros(len(places), np.int64)
    order[~is_padding] = np.argsort(outcome, kind="stable")
    n_planes = max(1, int(slots[columns].max()) - 1)
    words = np.empty((lengths.sum(), n_planes, len(columns)), np.uint64)
    step = max(8, 4 * _BATCH_WORDS // len(order))
    for start in range(0, len(columns), step):
        batch = columns[start : start + step]
        codes = features.take(batch, axis=0).take(order, axis=1, mode="wrap")
        codes += incomplete[batch, None]
        for plane in range(n_planes):
            words[:, plane, start : start + step] = _packed(codes == plane + 1).T
    positions = np.full(len(features), -1)
    positions[columns] = np.arange(len(columns))
    bounds = (0, *lengths.cumsum().tolist())
    return BitPlanes(words, positions, incomplete[columns], outcome, order, is_padding, bounds)


def suits_bits(planes: BitPlanes, joint: Codes, target: Codes) -> bool:
    """Whether so few masks are needed that bits are the quickest way."""
    masks = (int(joint.max()) + 1) * (1 if target is planes.outcome else int(target.max()) + 1)
    return 0 < masks * len(planes.words[0]) <= _MOST_PAIRS


def bit_sums(
    planes: BitPlanes, columns: Integers, joint: Codes, target: Codes, table: Integers
) -> Integers:
    """The sums of `counting.tally` for columns that have planes."""
    groups = int(joint.max()) + 1
    if target is planes.outcome:
        keys, n_masks, bounds = joint, groups, planes.bounds
    else:
        keys = np.where((joint | target) < 0, MISSING, target * groups + joint)
        n_masks, bounds = (int(target.max()) + 1) * groups, (0, len(planes.words))
    keys = keys.astype(np.int8).take(planes.order)
    keys[planes.is_padding] = MISSING
    masks = _packed(keys == np.arange(n_masks, dtype=np.int8)[:, None])
    positions = planes.positions[columns]
    words = planes.words
    if len(positions) < words.shape[2]:
        words = words.take(positions, axis=2)
    counts = np.zeros((len(bounds) - 1, n_masks, words.shape[1] + 1, len(positions)), np.int64)
    for cells, (start, stop) in zip(counts, pairwise(bounds), strict=True):
        _add_shared_bits(masks[:, start:stop], words[start:stop], cells[:, 1:])
        rest = np.bitwise_count(masks[:, start:stop]).sum(axis=1, dtype=np.int64, keepdims=True)
        cells[:, 0] = (rest - cells.sum(axis=1)) * ~planes.gapped[positions]
    counts = counts.reshape(-1, groups * counts.shape[2], len(positions))
    x = counts.sum(axis=0)
    by_count = table.T[: x.max() + 1]  # One look-up then fetches all of a count's weights.
    xy = by_count[:, :2].take(counts, axis=0).sum(axis=(0, 1))
    return np.concatenate([by_count.take(x, axis=0).sum(axis=0).T, xy.T])


def _add_shared_bits(masks: Words, words: Words, counts: NDArray[Any]) -> None:
    # At most 1,000 words at a time, so that their bits can be summed in 16 bits.
    length = min(1000, max(8, _BATCH_WORDS // max(1, counts.size)))
    step = max(1, _BATCH_WORDS // max(1, words[:length].size))
    for start in range(0, len(words), length):
        for first in range(0, len(masks), step):
            shared = (
                masks[first : first + step, start : start + length, None, None]
                & words[start : start + length]
            )
            counts[first : first + step] += np.bitwise_count(shared).sum(axis=1, dtype=np.uint16)


def _packed(bits: NDArray[np.bool_]) -> Words:
    return np.packbits(bits, axis=1).view(np.uint64)
