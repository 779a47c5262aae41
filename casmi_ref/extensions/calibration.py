"""Calibrated selection: a permutation test at each step, in the screen's place (EXT-3 to EXT-6).

All is in integers, so that any two implementations find the same ties.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from casmi_ref.extensions.row_order import in_canonical_order
from casmi_ref.extensions.stream import PERMUTATIONS, Words, shuffles, stream
from casmi_ref.method.errors import Notice
from casmi_ref.method.greedy import Progress
from casmi_ref.method.kernel import join
from casmi_ref.method.results import Selection
from casmi_ref.method.sample import MISSING, Codes, Sample, apply_missing_rule
from casmi_ref.method.selection import select_sample
from casmi_ref.method.settings import Settings
from casmi_ref.method.weights import Floats, Integers

_UNIT_BITS = 32
_BATCH_CELLS = 1 << 15
_DENSE_CELLS_A_ROW = 6


def run_selection(
    sample: Sample,
    settings: Settings,
    notices: Sequence[Notice] = (),
    progress: Progress | None = None,
) -> Selection:
    """The paper's selection, or the calibrated one if the settings ask for it."""
    if not settings.calibrated:
        return select_sample(sample, settings, notices, progress=progress)
    sample, dropped = apply_missing_rule(sample, settings.missing)

    def test(sample: Sample, chosen: tuple[int, ...], joint: Codes, pool: Integers) -> Floats:
        state = stream(settings.seed, PERMUTATIONS, len(chosen))
        return adjusted_p_values(statistics(sample, joint, pool, state, settings.permutations))

    return select_sample(in_canonical_order(sample), settings, (*notices, *dropped), test, progress)


def adjusted_p_values(totals: Integers) -> Floats:
    """For each candidate, the share of arrangements whose best candidate matches it (EXT-5).

    `totals` has a row for each candidate and a column for each arrangement, the data's first.
    """
    observed, best = [], np.full(totals.shape[1], np.iinfo(np.int64).min)
    for batch in _batches(*totals.shape):
        standard = _standardised(totals[batch])
        observed.append(standard[:, 0])
        best = np.maximum(best, standard.max(axis=0))
    p_values: Floats = (len(best) - np.sort(best).searchsorted(np.concatenate(observed))) / len(
        best
    )
    return p_values


def _standardised(totals: Integers) -> Integers:
    """Signed squares of z-scores. The data count as one more arrangement, which keeps p exact."""
    exact = totals.astype(object)
    deviations = exact * totals.shape[1] - exact.sum(axis=1, keepdims=True)
    squares = deviations * abs(deviations)
    spread = np.maximum(abs(squares).sum(axis=1, keepdims=True), 1)
    standard: Integers = ((squares << _UNIT_BITS) // spread).astype(np.int64)
    return standard


def statistics(
    sample: Sample, joint: Codes, candidates: Integers, state: Words, permutations: int
) -> Integers:
    """Each candidate's statistic (EXT-4), less a constant, for the data and each permutation.

    The outcomes stay in their seats and the rows move, so that a seat whose outcome is alone in
    its cell, and therefore weighs nothing, need not be counted.
    """
    totals = np.zeros((len(candidates), permutations + 1), np.int64)
    groups = join(joint, sample.outcome)
    rows = _movable_rows(joint, groups)
    cells = joint[rows].astype(np.min_scalar_type(len(joint)))  # narrow types sort by radix
    seated = rows[cells.argsort(kind="stable")]
    seats = np.flatnonzero(np.bincount(groups[seated])[groups[seated]] > 1)
    if not len(seats):
        return totals
    seat_groups = np.unique(groups[seated[seats]], return_inverse=True)[1]
    weights = _weights(int(np.bincount(seat_groups).max()))
    for numbers in _batches(permutations + 1, len(rows)):
        order = shuffles(state, numbers, rows)
        order[numbers == 0] = np.arange(len(rows))
        by_cell = cells[order].argsort(axis=1, kind="stable")[:, seats]
        occupants = rows[np.take_along_axis(order, by_cell, axis=1)]
        n_groups = int(seat_groups.max()) + 1
        tables = seat_groups + n_groups * np.arange(len(numbers))[:, None]
        for position, column in enumerate(candidates):
            codes = sample.features[column].take(occupants)
            totals[position, numbers] = _weight_sums(codes, tables, n_groups, weights)
            if codes.min() == MISSING:
                presence = np.minimum(codes, 0)
                totals[position, numbers] -= _weight_sums(presence, tables, n_groups, weights)
            else:
                totals[position, numbers] -= weights[np.bincount(seat_groups)].sum()
    return totals


def _movable_rows(joint: Codes, groups: Codes) -> Integers:
    """The rows of the cells that hold several outcomes. No permutation changes the others."""
    rows = np.flatnonzero(joint != MISSING)
    cells, groups = joint[rows], groups[rows]
    return rows[np.bincount(groups)[groups] < np.bincount(cells)[cells]]


def _weights(most: int) -> Integers:
    """`f (1 + 1/2 + ... + 1/(f-1))` for each count f up to `most`, in units of 2^-32."""
    harmonics = np.zeros(most + 1, np.int64)
    harmonics[2:] = ((1 << _UNIT_BITS) // np.arange(1, most)).cumsum()
    return harmonics * np.arange(most + 1)


def _weight_sums(codes: Codes, groups: Integers, n_groups: int, weights: Integers) -> Integers:
    """For each row of codes, the weights of the counts of its (group, code) pairs, summed.

    No two rows share a group. Missing codes are left out.
    """
    (arrangements, seats), width = codes.shape, int(codes.max()) + 2
    keys = groups * width
    keys += codes
    keys += 1
    if n_groups * width <= _DENSE_CELLS_A_ROW * seats:
        counts = np.bincount(keys.ravel(), minlength=arrangements * n_groups * width)
        counts[::width] = 0
        sums: Integers = weights.take(counts).reshape(arrangements, -1).sum(axis=1)
        return sums
    keys.sort(axis=1)
    starts = np.flatnonzero(np.diff(keys.ravel(), prepend=-1))
    counts = np.diff(starts, append=keys.size) * (keys.ravel()[starts] % width > 0)
    return np.add.reduceat(weights[counts], starts.searchsorted(seats * np.arange(arrangements)))


def _batches(count: int, size: int) -> Iterator[Integers]:
    """The numbers below `count`, in runs whose items of this size fit the processor's cache."""
    step = max(1, _BATCH_CELLS // size)
    return (np.arange(start, min(start + step, count)) for start in range(0, count, step))
