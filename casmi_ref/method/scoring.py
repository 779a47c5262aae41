"""From the kernel's sums to kappa, coverage and scores, by the functions of `estimators`."""

from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.method.estimators import score
from casmi_ref.method.kernel import Tally
from casmi_ref.method.weights import Floats, Integers, Weights


def without_noise(digits: Integers, weights: Weights) -> NDArray[Any]:
    """Totals as Python integers; 0 where only the rounding of their terms keeps them from 0."""
    return weights.as_integers(digits * (abs(weights.as_floats(digits)) > 2 * weights.noise))


def scores(tables: Tally, weights: Weights, u: float) -> Floats:
    """The CASMI score of each table; 0 where it has fewer than two outcome levels (MIS-2)."""
    information = without_noise(tables.information, weights)
    parts = (information, weights.as_integers(tables.y), tables.singletons, tables.n)
    return np.array(list(map(score, *(part.tolist() for part in parts), repeat(u))), np.float64)


def kappa_coverage_n(tables: Tally, position: int, weights: Weights) -> tuple[float, float, int]:
    """The two factors of one table's score, and its number of rows."""
    one = slice(position, position + 1)
    information = without_noise(tables.information[:, one], weights)[0]
    kappa = information / weights.as_integers(tables.y[:, one])[0] if information else 0.0
    n = int(tables.n[position])
    return kappa, (n - int(tables.singletons[position])) / (n or 1), n
