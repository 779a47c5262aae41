"""Counts the contingency tables of many candidates at once.

A *joint* is one column of codes for the combined levels of the features selected so far. `tally`
pairs each candidate with the joint and counts the cells of its table against the outcome. It then
sums a weight for each count (see `weights`), which gives n times an entropy. The sums are integers,
so they are exactly the same for any row order, level names or way of counting (SEL-6).
"""

from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.engine.bits import BitPlanes, bit_planes, bit_sums
from casmi_ref.engine.keys import CELLS_A_ROW, key_sums
from casmi_ref.engine.weights import Integers, Weights, weights_for
from casmi_ref.method.baselines import Estimator
from casmi_ref.method.table import MISSING, Codes, ContingencyTable


@frozen(eq=False)
class Kernel:
    """Features made ready for counting.

    `slots` is how many codes each feature can take, MISSING among them, and `incomplete` says
    which features have a missing cell. `planes` holds the features with few levels as bits.
    """

    features: Codes
    slots: Integers
    incomplete: NDArray[np.bool_]
    weights: Weights
    planes: BitPlanes | None


@frozen(eq=False)
class Tally:
    """The totals of each candidate's table, in arrays with one entry per candidate.

    X is the joint of the selected features and the candidate, and Y is the outcome. `x`, `y` and
    `xy` are n times the entropies of X, Y and (X, Y), each as a high and a low int64 (see
    `Weights`).
    """

    n: Integers
    singletons: Integers
    x_levels: Integers
    y_levels: Integers
    x: Integers
    y: Integers
    xy: Integers

    @property
    def information(self) -> Integers:
        """n times the mutual information."""
        return self.x + self.y - self.xy

    def take(self, positions: NDArray[Any]) -> "Tally":
        """Return the tally of some of the candidates."""
        parts = (self.n, self.singletons, self.x_levels, self.y_levels, self.x, self.y, self.xy)
        return Tally(*(part.take(positions, axis=-1) for part in parts))


def make_kernel(
    features: Codes,
    estimator: Estimator = "z",
    weights: Weights | None = None,
    outcome: Codes | None = None,
) -> Kernel:
    """Prepare a matrix, with one row of codes for each feature, for counting.

    Pass `weights` to avoid computing them again. If `outcome` is given, features with few levels
    are also stored as bit planes (see `bits`), which are faster to count.
    """
    incomplete = features.min(axis=1, initial=0) == MISSING
    slots = features.max(axis=1, initial=0).astype(np.int64) + 1 + incomplete
    planes = None if outcome is None else bit_planes(features, slots, incomplete, outcome)
    weights = weights or weights_for(features.shape[1], estimator)
    return Kernel(features, slots, incomplete, weights, planes)


def presence(kernel: Kernel) -> Kernel:
    """Recode every feature as 0 where it has a value, and MISSING where it has none."""
    features = np.negative(kernel.features == MISSING, dtype=np.int8)
    return evolve(kernel, features=features, slots=kernel.incomplete + 1, planes=None)


def no_joint(kernel: Kernel) -> Codes:
    """Return the joint of no features, which has one level."""
    return np.zeros(kernel.features.shape[1], np.int8)


def join(joint: Codes, column: Codes) -> Codes:
    """Combine two columns into one, with a code for each pair of levels that occurs.

    A row is MISSING in the result if it is missing in either column.
    """
    keys = _pair_keys(joint, column) + 1
    keys[(joint | column) < 0] = 0  # The bitwise "or" is negative where either code is.
    if keys.max() > 8 * CELLS_A_ROW * len(keys):
        codes = np.unique(keys, return_inverse=True)[1]
        return codes - 1 if keys.min() == 0 else codes
    # The range of keys is small, so a look-up table can renumber them without a sort.
    seen = np.bincount(keys) > 0
    seen[0] = False
    ranks: Codes = (seen.cumsum() - 1).take(keys)
    return ranks


def count_table(joint: Codes, target: Codes) -> ContingencyTable:
    """Count as `method.table.cross_tabulate` does, for a joint that is already one column."""
    complete = (joint | target) >= 0
    x, y = joint[complete], target[complete]
    counts = np.bincount(x), np.bincount(y), np.unique(_pair_keys(x, y), return_counts=True)[1]
    return ContingencyTable(*(each[each > 0].tolist() for each in counts))


def tally(kernel: Kernel, candidates: Integers, joint: Codes, target: Codes) -> Tally:
    """Count a table for each candidate: the candidate together with `joint`, by `target`.

    Each table leaves out the rows in which any of the three is missing (MIS-2).
    """
    table, either = kernel.weights.table, joint | target
    rows = np.flatnonzero(either >= 0) if either.min() < 0 else None
    kept = target if rows is None else target[rows]
    n = np.full(len(candidates), len(kept))
    y = table.take(np.bincount(kept), axis=1).sum(axis=1, keepdims=True).repeat(len(n), axis=1)
    gapped = kernel.incomplete[candidates]
    if gapped.any():
        # Each candidate with missing cells needs the target's counts on its own complete rows.
        absent = kernel.features[candidates[gapped]] == MISSING
        absent = absent if rows is None else absent.take(rows, axis=1)
        n[gapped] -= np.count_nonzero(absent, axis=1)
        masks = make_kernel(np.negative(absent, dtype=np.int8), weights=kernel.weights)
        y[:, gapped] = _sums(masks, np.arange(len(absent)), kept, np.zeros_like(kept), None)[:4]
    sums = _sums(kernel, candidates, joint, target, rows)
    whole = table[:2].take(n, axis=1)
    return Tally(n, sums[2], sums[3], y[3], whole - sums[:2], whole - y[:2], whole - sums[4:])


def _sums(
    kernel: Kernel, candidates: Integers, joint: Codes, target: Codes, rows: Integers | None
) -> Integers:
    """Return a column of six sums for each candidate, counted by bit planes or by keys.

    Rows 0 and 1 are the high and low digits of `sum f log f` over the levels of X, the candidate
    together with `joint`. Row 2 counts the levels seen once, and row 3 all observed levels. Rows 4
    and 5 are the two digits of `sum f log f` over the cells of X by `target`.
    """
    sums = np.zeros((6, len(candidates)), np.int64)
    table, planes, rest = kernel.weights.table, kernel.planes, np.arange(len(candidates))
    if planes is not None and (is_packed := planes.positions[candidates] >= 0).any():
        counted = bit_sums(planes, candidates[is_packed], joint, target, table)
        if counted is not None and is_packed.all():
            return counted
        if counted is not None:
            sums[:, is_packed], rest = counted, rest[~is_packed]
    if rows is not None:
        joint, target = joint[rows], target[rows]
    if len(rest) and len(joint):
        columns = candidates[rest]
        slots, gapped = kernel.slots[columns], kernel.incomplete[columns]
        sums[:, rest] = key_sums(
            kernel.features, columns, slots, gapped, rows, joint, target, table
        )
    return sums


def _pair_keys(first: Codes, second: Codes) -> Integers:
    keys: Integers = np.multiply(first, int(second.max(initial=0)) + 1, dtype=np.int64) + second
    return keys
