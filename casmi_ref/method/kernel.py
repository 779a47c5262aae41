"""Counts many candidates at once. All the speed is here; tests hold it equal to `estimators`.

A *joint* is a column of codes for the features selected so far. A tally joins each candidate to
it, and sums the weights of that table's cells. The sums are integers, so neither the order of the
rows nor the names of the levels can change a bit of them (SEL-6).
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from attrs import evolve, frozen
from numpy.typing import NDArray

from casmi_ref.method.counts import Profile, Profiles
from casmi_ref.method.fixed_point import Estimator
from casmi_ref.method.sample import MISSING, Codes
from casmi_ref.method.weights import Integers, Weights, weights_for

_BATCH_CELLS = 1 << 16  # a batch's keys and counts stay in the processor's cache
_DENSE_CELLS_A_ROW = 2  # tables emptier than this are sorted, so that memory follows the rows


@frozen(eq=False)
class Kernel:
    """Features made ready for counting."""

    features: Codes
    widths: Integers
    incomplete: NDArray[np.bool_]
    weights: Weights


@frozen(eq=False)
class Tally:
    """One table for each candidate, along the last axis. X is the joint with the candidate.

    `x`, `y` and `xy` are n times the entropies, as pairs of digits (see `Weights`).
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
        """The tally of some of the candidates."""
        parts = (self.n, self.singletons, self.x_levels, self.y_levels, self.x, self.y, self.xy)
        return Tally(*(part[..., positions] for part in parts))


def prepare(features: Codes, estimator: Estimator = "z", weights: Weights | None = None) -> Kernel:
    """The kernel for a matrix with one row of codes for each feature. `weights` can be reused."""
    widths = features.max(axis=1, initial=0).astype(np.int64) + 1
    incomplete = features.min(axis=1, initial=0) == MISSING
    weights = weights or weights_for(features.shape[1], estimator)
    return Kernel(features, widths, incomplete, weights)


def presence(kernel: Kernel) -> Kernel:
    """The kernel in which each feature has one level, and is missing where it was."""
    features = np.negative(kernel.features == MISSING, dtype=np.int8)
    return evolve(kernel, features=features, widths=np.ones_like(kernel.widths))


def no_joint(kernel: Kernel) -> Codes:
    """The joint of no features: one level."""
    return np.zeros(kernel.features.shape[1], np.int8)


def join(joint: Codes, column: Codes) -> Codes:
    """Codes for the observed pairs of two columns; MISSING where either is."""
    width = int(column.max()) + 1
    keys = joint.astype(np.int64) * width + (column + np.int64(1))
    keys[(joint == MISSING) | (column == MISSING)] = 0
    if keys.max() > _DENSE_CELLS_A_ROW * len(keys):
        codes = np.unique(keys, return_inverse=True)[1]
        return codes - 1 if keys.min() == 0 else codes
    seen = np.bincount(keys) > 0
    seen[0] = False
    return (seen.cumsum() - 1)[keys]


def profiles(joint: Codes, target: Codes) -> Profiles:
    """The count profiles of one table, for deciding near-ties."""
    complete = (joint != MISSING) & (target != MISSING)
    x, y = joint[complete], target[complete]
    return Profiles(_profile(x), _profile(y), _profile(join(x, y) if len(x) else x))


def _profile(codes: Codes) -> Profile:
    counts = np.bincount(codes)
    return Counter(counts[counts > 0].tolist())


def tally(kernel: Kernel, candidates: Integers, joint: Codes, target: Codes) -> Tally:
    """The table of each candidate, joined to `joint`, by `target`, on its complete rows (MIS-2)."""
    table = kernel.weights.table
    complete = (joint | target) >= 0
    outcome_counts = np.bincount(target[complete])
    n = np.full(len(candidates), outcome_counts.sum())
    y = np.repeat(table.take(outcome_counts, axis=1).sum(axis=1, keepdims=True), len(n), axis=1)
    gapped = kernel.incomplete[candidates]
    if gapped.any():
        present = kernel.features[candidates[gapped]].compress(complete, axis=1) != MISSING
        n[gapped] = present.sum(axis=1)
        masks = prepare(np.subtract(present, 1, dtype=np.int8), weights=kernel.weights)
        kept = target[complete]
        y[:, gapped] = _sums(masks, np.arange(len(present)), kept, np.zeros_like(kept), None)[:4]
    rows = None if complete.all() else np.flatnonzero(complete)
    sums = _sums(kernel, candidates, joint, target, rows)
    whole = table[:2].take(n, axis=1)
    return Tally(n, sums[2], sums[3], y[3], whole - sums[:2], whole - y[:2], whole - sums[4:])


def _sums(
    kernel: Kernel, candidates: Integers, joint: Codes, target: Codes, rows: Integers | None
) -> Integers:
    """For each candidate: the four weights summed over X's levels, then two over the cells."""
    sums = np.zeros((6, len(candidates)), np.int64)
    if rows is not None:
        joint, target = joint[rows], target[rows]
    if not len(joint):
        return sums
    shape = (int(joint.max()) + 1, int(target.max()) + 1)
    slots = kernel.widths[candidates] + kernel.incomplete[candidates]
    dense = slots * float(shape[0] * shape[1]) <= _DENSE_CELLS_A_ROW * len(joint)
    for count, chosen in ((_dense_sums, dense), (_sorted_sums, ~dense)):
        for batch in _batches(np.flatnonzero(chosen), len(joint)):
            codes = kernel.features[candidates[batch]]
            codes = codes if rows is None else codes.take(rows, axis=1)
            sums[:, batch] = count(kernel, candidates[batch], codes, joint, target, shape)
    return sums


def _batches(positions: Integers, n: int) -> Iterator[Integers]:
    step = max(1, _BATCH_CELLS // n)
    return (positions[start : start + step] for start in range(0, len(positions), step))


def _key_type(limit: int) -> np.dtype[Any]:
    return np.promote_types(np.min_scalar_type(-limit - 1), np.int16)


def _dense_sums(
    kernel: Kernel,
    batch: Integers,
    codes: Codes,
    joint: Codes,
    target: Codes,
    shape: tuple[int, int],
) -> Integers:
    """One bincount for the whole batch, laid out by target, candidate's level and joint."""
    (groups, outcomes), gapped = shape, kernel.incomplete[batch]
    slots = kernel.widths[batch] + gapped
    ends = slots.cumsum()
    starts, plane = ends - slots, int(ends[-1]) * groups
    dtype = _key_type(plane * outcomes)
    keys = np.add(codes, (starts + gapped).astype(dtype)[:, None], dtype=dtype)
    keys *= groups
    keys += target.astype(dtype) * plane + joint.astype(dtype)
    counts = np.bincount(keys.ravel(), minlength=plane * outcomes).reshape(outcomes, plane)
    counts.reshape(outcomes, -1, groups)[:, starts[gapped]] = 0
    table = kernel.weights.table
    x, xy = table.take(counts.sum(axis=0), axis=1), table[:2].take(counts, axis=1).sum(axis=1)
    return np.concatenate([np.add.reduceat(part, starts * groups, axis=1) for part in (x, xy)])


def _sorted_sums(
    kernel: Kernel,
    batch: Integers,
    codes: Codes,
    joint: Codes,
    target: Codes,
    shape: tuple[int, int],
) -> Integers:
    """Sorts each candidate's keys, so that a cell is a run. Missing rows sort first, below 0."""
    groups, shift = shape[0], (shape[1] - 1).bit_length()
    dtype = _key_type(int(kernel.widths[batch].max()) * groups << shift)
    keys = np.multiply(codes, groups << shift, dtype=dtype)
    keys += joint.astype(dtype) << shift | target.astype(dtype)
    keys.sort(axis=1)
    table, gapped = kernel.weights.table, bool(kernel.incomplete[batch].any())
    return np.concatenate(
        [_run_sums(keys >> shift, table, gapped), _run_sums(keys, table[:2], gapped)]
    )


def _run_sums(keys: Codes, table: Integers, gapped: bool) -> Integers:
    flat, n = keys.ravel(), keys.shape[1]
    is_edge = np.empty(flat.size + 1, np.bool_)
    np.not_equal(flat[1:], flat[:-1], out=is_edge[1:-1])
    is_edge[::n] = True
    edges = np.flatnonzero(is_edge)
    counts = edges[1:] - edges[:-1]
    if gapped:
        counts[flat[edges[:-1]] < 0] = 0
    firsts = edges.searchsorted(np.arange(0, flat.size, n))
    return np.add.reduceat(table.take(counts, axis=1), firsts, axis=1)
