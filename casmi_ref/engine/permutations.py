"""Counting for the permutation test: each candidate's statistic under each permutation (EXT-4).

All is in integers, so that any two implementations find the same ties.
"""

from collections.abc import Iterator

import numpy as np

from casmi_ref.engine.counting import join
from casmi_ref.engine.stream import Words, shuffles
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Sample

UNIT_BITS = 32
_BATCH_CELLS = 1 << 15
_DENSE_CELLS_A_ROW = 6


def statistics(
    sample: Sample, joint: Codes, candidates: Integers, state: Words, permutations: int
) -> Integers:
    """Each candidate's statistic (EXT-4), less a constant, for the data and each permutation.

    A stratum is the rows of one level of the joint. Permuting the outcomes within it gives the same
    counts as keeping them in place and permuting the features' rows, which is done here. A position
    whose outcome is alone in its stratum always weighs nothing, so it need not be counted.
    """
    totals = np.zeros((len(candidates), permutations + 1), np.int64)
    groups = join(joint, sample.outcome)
    rows = _movable_rows(joint, groups)
    strata = joint[rows].astype(np.min_scalar_type(len(joint)))  # Narrow types sort by radix.
    by_stratum = rows[strata.argsort(kind="stable")]
    kept = np.flatnonzero(np.bincount(groups[by_stratum])[groups[by_stratum]] > 1)
    if not len(kept):
        return totals
    groups_kept = np.unique(groups[by_stratum[kept]], return_inverse=True)[1]
    weights = _weights(int(np.bincount(groups_kept).max()))
    for numbers in batches(permutations + 1, len(rows)):
        order = shuffles(state, numbers, rows)
        order[numbers == 0] = np.arange(len(rows))
        within = strata[order].argsort(axis=1, kind="stable")[:, kept]
        permuted = rows[np.take_along_axis(order, within, axis=1)]
        n_groups = int(groups_kept.max()) + 1
        tables = groups_kept + n_groups * np.arange(len(numbers))[:, None]
        for position, column in enumerate(candidates):
            codes = sample.features[column].take(permuted)
            totals[position, numbers] = _weight_sums(codes, tables, n_groups, weights)
            if codes.min() == MISSING:
                presence = np.minimum(codes, 0)
                totals[position, numbers] -= _weight_sums(presence, tables, n_groups, weights)
            else:
                totals[position, numbers] -= weights[np.bincount(groups_kept)].sum()
    return totals


def _movable_rows(joint: Codes, groups: Codes) -> Integers:
    """The rows of the strata that hold several outcomes. No permutation changes the others."""
    rows = np.flatnonzero(joint != MISSING)
    cells, groups = joint[rows], groups[rows]
    return rows[np.bincount(groups)[groups] < np.bincount(cells)[cells]]


def _weights(most: int) -> Integers:
    """`f (1 + 1/2 + ... + 1/(f-1))` for each count f up to `most`, in units of 2^-32."""
    harmonics = np.zeros(most + 1, np.int64)
    harmonics[2:] = ((1 << UNIT_BITS) // np.arange(1, most)).cumsum()
    return harmonics * np.arange(most + 1)


def _weight_sums(codes: Codes, groups: Integers, n_groups: int, weights: Integers) -> Integers:
    """For each row of codes, the weights of the counts of its (group, code) pairs, summed.

    No two rows share a group. Missing codes are left out.
    """
    (arrangements, kept), width = codes.shape, int(codes.max()) + 2
    keys = groups * width
    keys += codes
    keys += 1
    if n_groups * width <= _DENSE_CELLS_A_ROW * kept:
        counts = np.bincount(keys.ravel(), minlength=arrangements * n_groups * width)
        counts[::width] = 0
        sums: Integers = weights.take(counts).reshape(arrangements, -1).sum(axis=1)
        return sums
    keys.sort(axis=1)
    starts = np.flatnonzero(np.diff(keys.ravel(), prepend=-1))
    counts = np.diff(starts, append=keys.size) * (keys.ravel()[starts] % width > 0)
    return np.add.reduceat(weights[counts], starts.searchsorted(kept * np.arange(arrangements)))


def batches(count: int, size: int) -> Iterator[Integers]:
    """The numbers below `count`, in runs whose items of this size fit the processor's cache."""
    step = max(1, _BATCH_CELLS // size)
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))
