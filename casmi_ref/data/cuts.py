"""Choosing cut points. A value at a cut point belongs to the bin below it."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.method.estimators import total_information, without_noise
from casmi_ref.method.kernel import profiles

_NEAR_TIE = 1e-9  # in MIz; far above the rounding of the running sum

Counts = NDArray[np.intp]


def equal_width(values: Sequence[float], n_bins: int) -> list[float]:
    """Cut points at equal steps from the first of the ascending values to the last."""
    # In decimal arithmetic, so that a value of 0.3 meets a cut point of 0.3.
    low, high = Fraction(str(values[0])), Fraction(str(values[-1]))
    cuts = {float(low + (high - low) * step / n_bins) for step in range(1, n_bins)}
    return sorted(cut for cut in cuts if cut < values[-1])


def equal_frequency(values: Sequence[float], counts: Counts, n_bins: int) -> list[float]:
    """The lowest values with 1/k, 2/k, ... of the rows at or below them. Ties stay together."""
    reached = np.cumsum(counts)
    places = np.searchsorted(reached * n_bins, reached[-1] * np.arange(1, n_bins))
    # A cut at the highest value would leave nothing above it.
    return [values[place] for place in np.unique(places.clip(max=len(values) - 2)) if place >= 0]


def best_split(x: NDArray[Any], y: NDArray[Any]) -> int:
    """The code c for which `x <= c` has the highest MIz with y; the lowest such c in a tie.

    With g(f) = f (1 + 1/2 + ... + 1/(f-1)), n MIz is a constant, plus g of every cell, less g of
    the two sides. Moving one row across changes four terms, so one running sum scores every cut.
    """
    order = np.argsort(x, kind="stable")
    x, y = x[order], y[order].astype(np.intp)
    n, totals = len(x), np.bincount(y)
    by_class = np.argsort(y, kind="stable")
    earlier = np.empty(n, np.intp)
    earlier[by_class] = np.arange(n) - (np.cumsum(totals) - totals)[y[by_class]]
    rise = np.concatenate([[0], 1 + np.cumsum(1 / np.arange(1, n))])  # g(f + 1) - g(f)
    gain = np.cumsum(rise[earlier] - rise[totals[y] - earlier - 1] - rise + rise[::-1])
    ends = np.flatnonzero(x[:-1] != x[1:])
    best, *rivals = x[ends[gain[ends] >= gain[ends].max() - _NEAR_TIE * n]].tolist()

    def information(code: int) -> int:
        return total_information(profiles((x > code).astype(np.int8), y))

    # Near-ties are decided again from the counts, in the method's own wide arithmetic.
    for rival in rivals:
        if without_noise(information(rival) - information(best), 2 * n) > 0:
            best = rival
    return int(best)
