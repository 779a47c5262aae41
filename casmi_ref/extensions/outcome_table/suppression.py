"""Hiding a table's small counts, so that its other figures do not give them away (TAB-3)."""

from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from casmi_ref.engine.weights import Integers


def shown_ranges(
    counts: Integers, least: int, subjects: Integers | None = None, *, are_totals_shown: bool = True
) -> Integers:
    """Return the low and high end that may be shown for each count, by line and outcome level.

    A count is small if it stands for at least one subject, but fewer than `least`. `subjects` has
    the number of people behind each count, if they can be fewer than its rows. If the totals of the
    outcome's levels are not shown, the ranges must not depend on them (TAB-5).
    """
    subjects = counts if subjects is None else subjects
    bands = _size_bands(subjects, least)
    is_masked = np.asarray((bands == 1).any(axis=1))
    if not is_masked.any():
        return np.stack([counts, counts], axis=-1)
    rows = counts.sum(axis=1, keepdims=True)
    if not is_masked.all():
        # If only one line were masked, a reader could get it by subtracting the others from the
        # totals. So also mask the lines with the most non-zero counts and, among those, the most
        # rows.
        priority = np.count_nonzero(counts, axis=1) * (rows.sum() + 1) + rows[:, 0]
        is_masked |= priority == priority[~is_masked].max()
    masked = is_masked[:, None]
    # Show 0 to the line's total if a range such as "1-4" could be false (a few subjects can have
    # many rows), or if the ranges would reveal a small count.
    if (subjects != counts).any() or _has_pinned_count(counts[is_masked], least):
        return np.stack([np.where(masked, 0, counts), np.where(masked, rows, counts)], axis=-1)
    low = np.where(masked, np.choose(bands, [0, 1, least]), counts)
    high = np.where(masked, np.where(bands == 2, rows, (least - 1) * bands), counts)
    # A reader can narrow each range by the totals, so show the narrowed range.
    for axis in (1, 0) if are_totals_shown else (1,):
        total = counts.sum(axis=axis, keepdims=True)
        low, high = (
            np.maximum(low, total - (high.sum(axis=axis, keepdims=True) - high)),
            np.minimum(high, total - (low.sum(axis=axis, keepdims=True) - low)),
        )
    return np.stack([low, high], axis=-1)


def _size_bands(counts: Integers, least: int) -> Integers:
    """Classify each count: -1 if negative, 0 if zero, 1 if below `least`, and otherwise 2."""
    bands: Integers = np.sign(counts) + (counts >= least)
    return bands


def _has_pinned_count(counts: Integers, least: int) -> bool:
    """Tell whether a reader could work out some small count from the ranges and the totals.

    A count is safe if two lines can trade one row between two outcome levels, so that this count
    changes and the table still looks the same.
    """
    bands = _size_bands(counts, least)
    can_rise, can_fall = (_size_bands(counts + step, least) == bands for step in (1, -1))
    is_free: NDArray[np.bool_] = bands != 1
    for a, b in permutations(range(counts.shape[1]), 2):
        gives, takes = can_rise[:, a] & can_fall[:, b], can_fall[:, a] & can_rise[:, b]
        trades = gives & (takes.sum() > takes)
        is_free[:, a] |= trades
        is_free[:, b] |= trades
    return not is_free.all()
