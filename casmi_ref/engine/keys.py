"""Counting by integer keys, for any feature.

A *key* is one number for a row's cell: its outcome, its candidate's level and its joint's level.
Where the possible keys are few, one bincount counts a batch of candidates. Otherwise the keys are
sorted, and each run of equal keys is a cell.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import Codes

CELLS_A_ROW = 2  # Emptier tables are sorted, so that memory follows the rows.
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
    """The sums of `counting.tally` for some columns, on the rows that `joint` and `target` hold."""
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
    """The target renumbered within each level of the joint: the same cells in a smaller table."""
    keys = joint * np.int64(outcomes) + target
    seen = np.bincount(keys, minlength=groups * outcomes).reshape(groups, outcomes) > 0
    ranks = seen.cumsum(axis=1)
    width = int(ranks.max())
    return (ranks - 1).astype(target.dtype).take(keys), width


def _key_type(limit: int) -> np.dtype[Any]:
    return np.dtype(np.int16 if limit < 1 << 15 else np.int32 if limit < 1 << 31 else np.int64)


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
    """Lays the batch's cells out by target, then candidate and its level, then joint."""
    ends = slots.cumsum()
    starts, plane = ends - slots, int(ends[-1]) * groups
    dtype = _key_type(plane * outcomes)
    keys = np.add(codes, (starts + gapped).astype(dtype)[:, None], dtype=dtype)
    keys *= groups
    keys += target.astype(dtype) * plane + joint.astype(dtype)
    counts = np.bincount(keys.ravel(), minlength=plane * outcomes).reshape(outcomes, plane)
    counts.reshape(outcomes, -1, groups)[:, starts[gapped]] = 0
    x, xy = table.take(counts.sum(axis=0), axis=1), table[:2].take(counts, axis=1).sum(axis=1)
    return np.concatenate([np.add.reduceat(part, starts * groups, axis=1) for part in (x, xy)])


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
    """Sorts each candidate's keys, so that a cell is a run. Missing rows sort first, below 0."""
    shift = (outcomes - 1).bit_length()
    dtype = _key_type(int(slots.max()) * groups << shift)
    keys = np.multiply(codes, groups << shift, dtype=dtype)
    keys += joint.astype(dtype) << shift | target.astype(dtype)
    keys.sort(axis=1)
    has_gaps = bool(gapped.any())
    x, xy = _run_sums(keys >> shift, table, has_gaps), _run_sums(keys, table[:2], has_gaps)
    return np.concatenate([x, xy])


def _run_sums(keys: Codes, table: Integers, has_gaps: bool) -> Integers:
    flat, n = keys.ravel(), keys.shape[1]
    is_edge = np.empty(flat.size + 1, np.bool_)
    np.not_equal(flat[1:], flat[:-1], out=is_edge[1:-1])
    is_edge[::n] = True
    edges = is_edge.nonzero()[0]
    counts = edges[1:] - edges[:-1]
    if has_gaps:
        counts[flat[edges[:-1]] < 0] = 0
    firsts = edges.searchsorted(np.arange(0, flat.size, n))
    return np.add.reduceat(table.take(counts, axis=1), firsts, axis=1)
