"""Counts tables by integer keys, for any feature.

A *key* is one integer that identifies a row's table cell. It combines the row's outcome, its level
of the candidate, and its level of the joint of the selected features. If few keys are possible, one
`np.bincount` counts a batch of candidates. Otherwise the keys are sorted, and each run of equal
keys is one cell.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import Codes

# A table with more cells per row than this is counted by sorting, so that memory use grows with the
# number of rows, not of cells.
CELLS_A_ROW = 2
_BATCH_KEYS = 1 << 16  # A batch's keys and counts stay in the processor's cache.


def key_sums(
    features: Codes,
    columns: Integers,
    slots: Integers,
    gapped: NDArray[np.bool_],
    rows: Integers | None,
    joint: Codes,
    target: Codes,
    table: Integers,
) -> Integers:
    """Compute the sums of `counting._sums`. `joint` and `target` hold only the given `rows`."""
    groups, outcomes = int(joint.max()) + 1, int(target.max()) + 1
    step = max(1, _BATCH_KEYS // len(joint))
    if len(columns) > 4 * step and 2 < outcomes * groups <= CELLS_A_ROW * len(joint):
        target, outcomes = _ranks_within(joint, groups, target, outcomes)
    is_small = slots <= CELLS_A_ROW * len(joint) // (groups * outcomes)
    sums = np.empty((6, len(columns)), np.int64)
    for count, chosen in ((_binned_sums, is_small), (_sorted_sums, ~is_small)):
        positions = chosen.nonzero()[0]
        for start in range(0, len(positions), step):
            batch = positions[start : start + step]
            codes = features.take(columns[batch], axis=0)
            codes = codes if rows is None else codes.take(rows, axis=1)
            sums[:, batch] = count(
                codes, slots[batch], gapped[batch], joint, groups, target, outcomes, table
            )
    return sums


def _ranks_within(joint: Codes, groups: int, target: Codes, outcomes: int) -> tuple[Codes, int]:
    """Renumber the target within each level of the joint, which makes the table smaller."""
    keys = joint * np.int64(outcomes) + target
    seen = np.bincount(keys, minlength=groups * outcomes).reshape(groups, outcomes) > 0
    ranks = seen.cumsum(axis=1)
    width = int(ranks.max())
    return (ranks - 1).astype(target.dtype).take(keys), width


def _key_type(limit: int) -> np.dtype[Any]:
    return np.dtype(np.int16 if limit < 1 << 15 else np.int32 if limit < 1 << 31 else np.int64)


def sortable_type(limit: int) -> np.dtype[Any]:
    """Return the integer type in which keys below `limit` sort fastest."""
    # numpy sorts 32-bit integers with vector instructions on most processors, but not 16-bit ones.
    return np.promote_types(np.int32, _key_type(limit))


def _binned_sums(
    codes: Codes,
    slots: Integers,
    gapped: NDArray[np.bool_],
    joint: Codes,
    groups: int,
    target: Codes,
    outcomes: int,
    table: Integers,
) -> Integers:
    """Count a batch of candidates with one `np.bincount`.

    The counts are laid out by target level first, then candidate and its level, then joint level.
    """
    ends = slots.cumsum()
    starts, plane = ends - slots, int(ends[-1]) * groups
    dtype = _key_type(plane * outcomes)
    keys = np.add(codes, (starts + gapped).astype(dtype)[:, None], dtype=dtype)
    keys *= groups
    keys += target.astype(dtype) * plane + joint.astype(dtype)
    counts = np.bincount(keys.ravel(), minlength=plane * outcomes).reshape(outcomes, plane)
    counts.reshape(outcomes, -1, groups)[:, starts[gapped]] = 0
    x, bounds = counts.sum(axis=0), starts * groups
    sums = np.empty((6, len(codes)), np.int64)
    sums[:4] = np.add.reduceat(table.take(x, axis=1), bounds, axis=1)
    for digit in (0, 1):
        sums[4 + digit] = np.add.reduceat(table[digit].take(counts), bounds, axis=1).sum(axis=0)
    return sums


def _sorted_sums(
    codes: Codes,
    slots: Integers,
    gapped: NDArray[np.bool_],
    joint: Codes,
    groups: int,
    target: Codes,
    outcomes: int,
    table: Integers,
) -> Integers:
    """Count a batch by sorting each candidate's keys, so that a run of equal keys is one cell.

    A row with a missing value has a negative key, and is not counted.
    """
    shift = (outcomes - 1).bit_length()
    dtype = sortable_type(int(slots.max()) * groups << shift)
    keys = np.multiply(codes, groups << shift, dtype=dtype)
    keys += joint.astype(dtype) << shift | target.astype(dtype)
    keys.sort(axis=1)
    present = np.count_nonzero(keys >= 0, axis=1) if gapped.any() else keys.shape[1]
    x, xy = _repeat_sums(keys >> shift, table), _repeat_sums(keys, table)
    singletons = present - x[2]
    return np.stack([x[0], x[1], singletons, singletons + x[3], xy[0], xy[1]])


def _repeat_sums(keys: Codes, table: Integers) -> Integers:
    """Return four totals over the runs of equal keys in each row of the sorted `keys`.

    They are the high and low digits of the runs' weights, their total length, and their number.
    Runs of length 1 are skipped: their weight is 0, and in a sparse table most runs are that short.
    """
    n = keys.shape[1]
    repeats = np.zeros(keys.size + 1, np.bool_)  # True where a key equals the one before it.
    np.equal(keys.ravel()[1:], keys.ravel()[:-1], out=repeats[1:-1])
    repeats[::n] = False
    edges = np.flatnonzero(repeats[1:] != repeats[:-1])
    firsts, counts = edges[::2], edges[1::2] - edges[::2] + 1
    if keys[:, 0].min() < 0:
        counts[keys.ravel()[firsts] < 0] = 0
    running = np.zeros((4, len(counts) + 1), np.int64)
    running[:2, 1:], running[2, 1:], running[3, 1:] = (
        table[:2].take(counts, axis=1),
        counts,
        counts > 0,
    )
    # A running sum may overflow, but the difference of two such sums is still exact.
    running.cumsum(axis=1, out=running)
    return np.diff(running[:, firsts.searchsorted(n * np.arange(len(keys) + 1))], axis=1)
