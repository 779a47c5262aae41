"""Counts each candidate's statistic under each permutation of the test (EXT-4).

A *stratum* is a set of rows that agree on all the selected features. A *group* is the rows of one
stratum that have the same outcome. A permutation reassigns a stratum's rows to its groups at
random. The statistic is a sum of weights, one for the count of each candidate level in each group.
Three functions compute that sum exactly, and the fastest is chosen for each group and candidate.
"""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
from attrs import frozen

from casmi_ref.engine.counting import join
from casmi_ref.engine.stream import Words, shuffles
from casmi_ref.engine.weights import Integers
from casmi_ref.method.table import MISSING, Codes, Sample

UNIT_BITS = 32
_CACHE_CELLS = 1 << 15
_BATCH_CELLS = 1 << 19  # This limits memory use, whatever the number of rows or candidates.
_LARGEST_SMALL_GROUP = 12
_MOST_PRODUCTS_A_ROW = 96  # Beyond this, a matrix product is slower than counting keys.
_DENSE_CELLS_A_ROW = 6


@frozen(eq=False)
class _Groups:
    """The rows of all groups in one array. Group i is at positions `edges[i]` to `edges[i + 1]`.

    `members[b, t]` is the row at position t under permutation b. The rows are numbered in order of
    stratum, and the stratum of group i has the rows from `strata[i, 0]` to `strata[i, 1]`.
    """

    members: Integers
    edges: Integers
    strata: Integers


def statistics(
    sample: Sample, joint: Codes, candidates: Integers, state: Words, permutations: int
) -> Integers:
    """Return each candidate's statistic, up to a constant, for the data and each permutation."""
    groups = join(joint, sample.outcome)
    rows = _movable_rows(joint, groups)
    rows = rows[joint[rows].argsort(kind="stable")]
    groups, strata = groups[rows], np.cumsum(np.diff(joint[rows], prepend=joint[rows[:1]]) != 0)
    sizes = np.bincount(groups)[groups]
    # Sort small groups by size, and large ones by stratum. Drop groups of one row, which add 0.
    kept = np.lexsort([groups, strata, np.minimum(sizes, _LARGEST_SMALL_GROUP + 1)])
    kept = kept[sizes[kept] > 1]
    if not len(kept):
        return np.zeros((len(candidates), permutations + 1), np.int64)
    edges = np.flatnonzero(np.diff(groups[kept], prepend=-1, append=-1))
    own = strata[kept[edges[:-1]]]
    spans = np.column_stack([strata.searchsorted(own, side) for side in ("left", "right")])

    # The statistic must use only the rows where the candidate has a value. So first count "missing"
    # as one more level. Then subtract the sum for a two-level column, missing or not, which cancels
    # the missing rows.
    codes = sample.features.take(candidates, axis=0).take(rows, axis=1)
    gapped = codes.min(axis=1) == MISSING
    codes = np.concatenate([codes, -(codes[gapped] == MISSING).view(np.int8)])
    weights = _weights(int(sizes.max()))
    sums = np.empty((len(codes), permutations + 1), np.int64)
    for numbers in batches(permutations + 1, max(len(kept), len(codes)), 4 * _BATCH_CELLS):
        members = np.empty((len(numbers), len(kept)), np.int64)
        for part in batches(len(numbers), len(rows)):
            members[part] = shuffles(state, numbers[part], rows, strata).take(kept, axis=1)
        members[numbers == 0] = kept
        sums[:, numbers] = _weight_sums(codes, _Groups(members, edges, spans), weights)
    totals = sums[: len(candidates)]
    totals[gapped] -= sums[len(candidates) :]
    totals[~gapped] -= weights[np.diff(edges)].sum()
    return totals


def batches(count: int, size: int, cells: int = _CACHE_CELLS) -> Iterator[Integers]:
    """Split `range(count)` into batches of at most `cells` cells, at `size` cells per item."""
    step = max(1, cells // size)
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))


def _movable_rows(joint: Codes, groups: Codes) -> Integers:
    """Return the rows whose stratum has several outcomes. Permuting other rows changes nothing."""
    rows = np.flatnonzero(joint != MISSING)
    strata, groups = joint[rows], groups[rows]
    return rows[np.bincount(groups)[groups] < np.bincount(strata)[strata]]


def _weights(most: int) -> Integers:
    """Return `f (1 + 1/2 + ... + 1/(f-1))` for each count f up to `most`, in units of 2^-32."""
    harmonics = np.zeros(most + 1, np.int64)
    harmonics[2:] = ((1 << UNIT_BITS) // np.arange(1, most)).cumsum()
    return harmonics * np.arange(most + 1)


def _weight_sums(codes: Codes, groups: _Groups, weights: Integers) -> Integers:
    """Sum the weights of all the counts, for each column of codes and each permutation."""
    members, edges = groups.members, groups.edges
    sizes, sums = np.diff(edges), np.zeros((len(codes), len(members)), np.int64)
    n_small = int(np.count_nonzero(sizes <= _LARGEST_SMALL_GROUP))
    by_row = np.ascontiguousarray(codes.T) if n_small else codes.T
    for first, last in _runs(sizes[:n_small]):
        alike = members[:, edges[first] : edges[last]].reshape(len(members), last - first, -1)
        sums += _by_comparing(by_row, alike, weights).T
    if n_small < len(sizes):
        start = edges[n_small]
        large = _Groups(members[:, start:], edges[n_small:] - start, groups.strata[n_small:])
        lowest = codes.min(axis=1).astype(np.int64)
        widths = codes.max(axis=1) - lowest + 1
        # Estimate the cost of `_by_products`. Its set-up costs about as much as 16 permutations.
        products = widths * np.diff(large.strata).sum() * (1 + 16 / len(members))
        is_narrow = products <= _MOST_PRODUCTS_A_ROW * large.edges[-1]
        narrow, longest = np.flatnonzero(is_narrow), int(np.diff(large.strata).max())
        cells = max(longest, len(members)) * int(widths[narrow].max(initial=1))
        for batch in batches(len(narrow), cells, 4 * _BATCH_CELLS):
            columns = narrow[batch]
            shifted = codes[columns] - lowest[columns, None].astype(codes.dtype)
            sums[columns] += _by_products(shifted, widths[columns], large, weights).T
        for column in np.flatnonzero(~is_narrow):
            sums[column] += _by_keys(codes[column] - lowest[column], large, weights)
    return sums


def _runs(values: Integers) -> Iterator[tuple[int, int]]:
    """Yield the start and the end of each run of equal values. No value may be negative."""
    return pairwise(np.flatnonzero(np.diff(values, prepend=-1, append=-1)).tolist())


def _by_comparing(by_row: Codes, members: Integers, weights: Integers) -> Integers:
    """Sum the weights for small groups of equal size, by comparing their rows in pairs.

    A row with the same level as r earlier rows of its group raises that level's count from r to r +
    1, and so adds `weights[r + 1] - weights[r]`.
    """
    (n_permutations, n_groups, size), n_columns = members.shape, by_row.shape[1]
    sums, rises = np.empty((n_permutations, n_columns), np.int64), np.diff(weights[1 : size + 1])
    step = min(n_groups, 255 // size)  # Rows are counted in uint8, so a batch must have under 256.
    for part in batches(n_permutations, step * size * n_columns, _BATCH_CELLS // 2):
        found = np.zeros((size - 1, len(part), n_columns), np.int64)
        for start in range(0, n_groups, step):
            codes = by_row.take(members[part, start : start + step].T, axis=0)
            equals = (codes[1:] == codes[:-1]).view(np.uint8)
            for gap in range(2, size):
                equals[gap - 1 :] += (codes[gap:] == codes[:-gap]).view(np.uint8)
            for r in range(1, size):
                has_r = (equals[r - 1 :] == r).view(np.uint8)
                found[r - 1] += has_r.sum(axis=(0, 1), dtype=np.uint8)
        sums[part] = np.einsum("r,rpc->pc", rises, found)
    return sums


def _by_products(codes: Codes, widths: Integers, groups: _Groups, weights: Integers) -> Integers:
    """For features with few levels, count every permutation at once by a matrix product.

    One matrix of ones and zeros says which rows are in the group, and another which level each
    row has. float32 holds their product exactly while a count is below 2^24.
    """
    members, edges, starts = groups.members, groups.edges, widths.cumsum() - widths
    exact_type = np.float32 if len(weights) <= 1 << 24 else np.float64
    column_of = np.repeat(np.arange(len(widths)), widths)
    level_of = (np.arange(len(column_of)) - starts[column_of]).astype(codes.dtype)[:, None]
    sums = np.zeros((len(members), len(column_of)), np.int64)
    for first, last in _runs(groups.strata[:, 0]):
        low, high = groups.strata[first]
        has_level = (codes[:, low:high].take(column_of, axis=0) == level_of).astype(exact_type)
        offsets = (high - low) * np.arange(len(members))[:, None] - low
        for group in range(first, last):
            in_group = np.zeros((len(members), high - low), exact_type)
            in_group.ravel()[members[:, edges[group] : edges[group + 1]] + offsets] = 1
            sums += weights.take((in_group @ has_level.T).astype(np.intp))
    return np.add.reduceat(sums, starts, axis=1)


def _by_keys(codes: Codes, groups: _Groups, weights: Integers) -> Integers:
    """Sum the weights for one feature with many levels, by counting integer keys.

    Each combination of permutation, group and level has its own key.
    """
    n_groups, width, length = len(groups.strata), int(codes.max()) + 1, int(groups.edges[-1])
    group_of = np.repeat(np.arange(n_groups), np.diff(groups.edges))
    sums = np.empty(len(groups.members), np.int64)
    for part in batches(len(sums), length):
        keys = codes.take(groups.members[part]) + width * group_of
        keys += width * n_groups * np.arange(len(part))[:, None]
        if n_groups * width <= _DENSE_CELLS_A_ROW * length:
            counts = np.bincount(keys.ravel(), minlength=len(part) * n_groups * width)
            sums[part] = weights.take(counts).reshape(len(part), -1).sum(axis=1)
        else:
            keys.sort(axis=1)
            starts = np.flatnonzero(np.diff(keys.ravel(), prepend=-1))
            firsts = starts.searchsorted(length * np.arange(len(part)))
            sums[part] = np.add.reduceat(weights[np.diff(starts, append=keys.size)], firsts)
    return sums
