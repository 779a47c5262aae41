"""Count 64 rows at a time, for features with few levels.

A *plane* has one bit for each row, which is set if a feature has a given level in that row. A
*mask* is the same for a level of the joint of the selected features. A cell's count is the number
of bits that are set in both. The bits are stored in 64-bit *words*. The rows are sorted by outcome,
and each outcome level starts a new word, so the outcome needs no masks.
"""

from functools import reduce
from itertools import pairwise, product
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.engine.keys import sortable_type
from casmi_ref.engine.stream import Words
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes

_WORD = 64
_LEAST_CELLS = 1 << 18  # For a smaller table, packing the bits costs more than it saves.
_MOST_SLOTS = 8
_MOST_PAIRS = 64  # With more (mask, plane) pairs than this, `np.bincount` is as fast.
# A bit mask marks the rows of one joint level. With more masks than this, most of their 64-bit
# words are zero, so it is faster to count only the nonzero words.
_MOST_MASKS = 24
_MOST_WORDS_A_ROW = 1.2  # Above this many words per row, counting by integer keys is faster.
_BATCH_WORDS = 1 << 16


@frozen(eq=False)
class BitPlanes:
    """The features with few levels, stored as bits.

    A *slot* is one of a column's codes, numbered from 0. `gapped` marks the columns with missing
    cells, in which slot 0 is MISSING. `words[w, k, positions[column]]` is word w of the column's
    plane for slot k + 1. Slot 0 has no plane, because its count is found by subtraction.

    Bit i stands for row `order[i]`, unless `is_padding[i]` says that it only fills up a word.
    Outcome level j has the words from `bounds[j]` to `bounds[j + 1]`. `totals[j]` is the number of
    bits that each plane has set in those words.
    """

    words: Words
    positions: Integers
    gapped: NDArray[np.bool_]
    outcome: Codes
    order: Integers
    is_padding: NDArray[np.bool_]
    bounds: tuple[int, ...]
    totals: NDArray[Any]


def bit_planes(
    features: Codes, slots: Integers, incomplete: NDArray[np.bool_], outcome: Codes
) -> BitPlanes | None:
    """Make the planes of the features with few levels, or return None if that would be slower."""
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
    words = _planes(features, columns, incomplete, int(slots[columns].max()), order)
    positions = np.full(len(features), -1)
    positions[columns] = np.arange(len(columns))
    bounds = (0, *lengths.cumsum().tolist())
    totals = np.zeros((len(sizes), *words.shape[1:]), np.min_scalar_type(max(n, 1 << 8)))
    is_row = _packed(~is_padding[None])
    for level, (start, stop) in enumerate(pairwise(bounds)):
        _add_shared_bits(is_row[:, start:stop], words[start:stop], totals[None, level])
    gapped = incomplete[columns]
    return BitPlanes(words, positions, gapped, outcome, order, is_padding, bounds, totals)


def _planes(
    features: Codes, columns: Integers, incomplete: NDArray[np.bool_], slots: int, order: Integers
) -> Words:
    """Make `BitPlanes.words`, with the rows in the given order.

    Reordering rows is slow, so several columns are packed into one byte and reordered together.
    """
    n_digits = max(1, (slots - 1).bit_length())
    sharing = 8 // n_digits
    words = np.empty((len(order) // _WORD, max(1, slots - 1), len(columns)), np.uint64)
    step = sharing * max(1, 2 * _BATCH_WORDS // len(order))
    for start in range(0, len(columns), step):
        batch = columns[start : start + step]
        codes = features.take(batch, axis=0).astype(np.int8, copy=False).view(np.uint8)
        if incomplete[batch].any():
            codes += incomplete[batch, None]
        shared = codes[::sharing].copy()
        for place in range(1, min(sharing, len(batch))):
            shared[: len(codes[place::sharing])] += codes[place::sharing] * (1 << n_digits * place)
        shared = shared.take(order, axis=1, mode="wrap")
        digits = np.empty((n_digits, len(batch), len(words)), np.uint64)
        for place, digit in product(range(min(sharing, len(batch))), range(n_digits)):
            into = digits[digit, place::sharing]
            into[:] = _packed(shared[: len(into)] & 1 << n_digits * place + digit)
        # A row has a slot if each binary digit of its code equals that digit of the slot.
        for slot in range(1, words.shape[1] + 1):
            matches = (each if slot >> digit & 1 else ~each for digit, each in enumerate(digits))
            words[:, slot - 1, start : start + step] = reduce(np.bitwise_and, matches).T
    return words


def bit_sums(
    planes: BitPlanes, columns: Integers, joint: Codes, target: Codes, table: Integers
) -> Integers | None:
    """Compute the sums of `counting._sums` from the planes, or return None if `keys` is faster."""
    groups, n_planes = int(joint.max()) + 1, planes.words.shape[1]
    n_masks = groups * (1 if target is planes.outcome else int(target.max()) + 1)
    positions = planes.positions[columns]
    counted = None
    if 0 < n_masks <= _MOST_MASKS and n_masks * n_planes <= _MOST_PAIRS:
        counted = _by_whole_masks(planes, positions, joint, target)
    elif n_masks and target is planes.outcome and len(joint) * len(columns) >= _LEAST_CELLS:
        counted = _by_used_words(planes, positions, joint)
    if counted is None:
        return None
    x, xy = (counts.reshape(-1, len(positions)) for counts in counted)
    sums = np.empty((6, len(positions)), np.int64)
    # With a weight's high and low digit side by side, one look-up fetches both.
    digits = np.ascontiguousarray(table[:2, : int(x.max()) + 1].T)
    sums[:2], sums[4:] = _weight_sums(x, digits), _weight_sums(xy, digits)
    sums[2], sums[3] = (is_so.sum(axis=0, dtype=x.dtype) for is_so in (x == 1, x > 0))
    return sums


def _weight_sums(counts: Integers, digits: Integers) -> Integers:
    """Sum the weights of each column's counts, in batches that fit the processor's cache."""
    sums, step = np.zeros((counts.shape[1], 2), np.int64), _BATCH_WORDS // 4 // counts.shape[1] + 1
    for start in range(0, len(counts), step):
        sums += digits.take(counts[start : start + step], axis=0).sum(axis=0)
    return sums.T


def _by_whole_masks(
    planes: BitPlanes, positions: Integers, joint: Codes, target: Codes
) -> tuple[Integers, Integers]:
    """Count the levels of X and the cells of X by target, with masks that span all the rows.

    X is a candidate together with the joint. This way suits a joint with few levels.
    """
    groups = int(joint.max()) + 1
    if target is planes.outcome:
        keys, n_masks, bounds = joint, groups, planes.bounds
    else:
        keys = np.where((joint | target) < 0, MISSING, target * groups + joint)
        n_masks, bounds = (int(target.max()) + 1) * groups, (0, len(planes.words))
    keys, dtype = keys.astype(np.int8).take(planes.order), planes.totals.dtype
    is_complete = keys.min() != MISSING
    keys[planes.is_padding] = MISSING
    masks = _packed(keys == np.arange(n_masks, dtype=np.int8)[:, None])
    words = _words_of(planes, positions)
    counts = np.zeros((len(bounds) - 1, n_masks, words.shape[1] + 1, len(positions)), dtype)
    # If every row is in some mask, the last mask's counts are found by subtraction.
    counted = n_masks - 1 if is_complete else n_masks
    for cells, (start, stop) in zip(counts, pairwise(bounds), strict=True):
        _add_shared_bits(masks[:counted, start:stop], words[start:stop], cells[:counted, 1:])
    if is_complete:
        totals = planes.totals.take(positions, axis=2)
        totals = totals if target is planes.outcome else totals.sum(axis=0, dtype=dtype)
        counts[:, -1, 1:] = totals - counts[:, :-1, 1:].sum(axis=1, dtype=dtype)
    sizes = np.add.reduceat(np.bitwise_count(masks), bounds[:-1], axis=1, dtype=dtype).T
    _fill_slot_0(counts, sizes, planes.gapped[positions])
    return counts.reshape(-1, groups, *counts.shape[2:]).sum(axis=0, dtype=dtype), counts


def _by_used_words(
    planes: BitPlanes, positions: Integers, joint: Codes
) -> tuple[Integers, Integers] | None:
    """Count the levels of X and the cells of X by outcome, skipping the masks' all-zero words.

    X is a candidate together with the joint. This way suits a joint with many levels. Return None
    if too many words remain for it to be fast.
    """
    n_words, n_planes = planes.words.shape[:2]
    # A row's key is its level followed by its bit's position, so one sort orders the rows by both.
    n_bits = n_words * _WORD
    key_type = sortable_type((int(joint.max()) + 1) * n_bits)
    keys = joint.astype(key_type).take(planes.order) * n_bits + np.arange(n_bits, dtype=key_type)
    keys[planes.is_padding] = MISSING
    keys.sort()
    keys = keys[np.count_nonzero(keys < 0) :]
    firsts = _run_starts(keys // _WORD)
    if len(firsts) * n_planes > len(keys) * _MOST_WORDS_A_ROW:
        return None
    bits: Words = np.left_shift(np.uint64(1), (keys & _WORD - 1).astype(np.uint64))
    masks = np.bitwise_or.reduceat(bits, firsts)
    used: Integers = keys[firsts].astype(np.int64) // _WORD
    levels, word_of = used // n_words, used % n_words
    outcome_of = np.searchsorted(planes.bounds, word_of, "right")
    cells = _run_starts(levels * len(planes.bounds) + outcome_of)
    words, dtype = _words_of(planes, positions), planes.totals.dtype
    counts = np.empty((len(cells), n_planes + 1, len(positions)), dtype)
    step = max(1, 2 * _BATCH_WORDS // (len(masks) * n_planes))
    for start in range(0, len(positions), step):
        shared = words[:, :, start : start + step].take(word_of, axis=0)
        shared &= masks[:, None, None]
        counts[:, 1:, start : start + step] = _run_totals(np.bitwise_count(shared), cells, dtype)
    sizes = np.add.reduceat(np.bitwise_count(masks), cells, dtype=dtype)
    _fill_slot_0(counts, sizes, planes.gapped[positions])
    return _run_totals(counts, _run_starts(levels[cells]), dtype), counts


def _words_of(planes: BitPlanes, positions: Integers) -> Words:
    every = len(positions) == planes.words.shape[2]
    return planes.words if every else planes.words.take(positions, axis=2)


def _run_starts(values: Integers) -> Integers:
    return np.flatnonzero(np.concatenate([[True], values[1:] != values[:-1]]))


def _run_totals(values: NDArray[Any], starts: Integers, dtype: np.dtype[Any]) -> NDArray[Any]:
    """Sum `values` along the first axis, from each of `starts` to the next.

    For speed, several small counts are added as one 64-bit integer. That is safe because no sum
    overflows `dtype` and carries into its neighbour.
    """
    flat = values.reshape(len(values), -1)
    padded = np.zeros((len(flat), flat.shape[1] + -flat.shape[1] % 4), dtype)
    padded[:, : flat.shape[1]] = flat
    totals = np.add.reduceat(padded.view(np.uint64), starts, axis=0).view(dtype)
    return totals[:, : flat.shape[1]].reshape(len(starts), *values.shape[1:])


def _fill_slot_0(counts: NDArray[Any], sizes: NDArray[Any], gapped: NDArray[np.bool_]) -> None:
    """Set the count of slot 0 to the total minus the other slots, or to 0 if it means MISSING."""
    rest = sizes[..., None] - counts[..., 1:, :].sum(axis=-2, dtype=counts.dtype)
    counts[..., 0, :] = rest * ~gapped


def _add_shared_bits(masks: Words, words: Words, counts: NDArray[Any]) -> None:
    """Add to `counts` the number of bits that each mask shares with each plane."""
    # A batch has at most 1,000 words (64,000 bits), so that its bit count fits into a uint16.
    length = min(1000, max(8, _BATCH_WORDS // max(1, counts.size)))
    step = max(1, _BATCH_WORDS // max(1, words[:length].size))
    for start in range(0, len(words), length):
        for first in range(0, len(masks), step):
            shared = (
                masks[first : first + step, start : start + length, None, None]
                & words[start : start + length]
            )
            counts[first : first + step] += np.bitwise_count(shared).sum(axis=1, dtype=np.uint16)


def _packed(bits: NDArray[Any]) -> Words:
    """Pack each row into words, with a bit set for each entry that is not 0."""
    return np.packbits(bits, axis=1, bitorder="little").view("<u8")
