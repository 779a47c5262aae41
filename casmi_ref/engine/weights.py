"""A look-up table of `f log f` for each count f, in fixed point.

n times an entropy is `n log n - sum f log f`, where Hz has a harmonic number for the logarithm. One
int64 holds too few bits for that, so each weight is two *digits*: a high and a low int64.
"""

from functools import cache
from typing import Any

import numpy as np
from attrs import frozen
from numpy.typing import NDArray

from casmi_ref.method.baselines import Estimator
from casmi_ref.method.table import Floats

Integers = NDArray[np.int64]
_CACHED_ROWS = 4095


@frozen(eq=False)
class Weights:
    """A look-up table. Column f of `table` is what a cell of count f adds to four sums.

    They are the high and the low digit of `f log f`, then `f == 1` and `f > 0`. A digit has `bits`
    bits: as many as let the sum over all the cells of a sample fit into an int64.
    """

    table: Integers
    bits: int

    @property
    def one(self) -> int:
        """The number 1, in the units of `as_integers`."""
        return 1 << 2 * self.bits

    @property
    def noise(self) -> float:
        """A bound on the error of n MIz. Each of its terms, in each row, is off by a few units."""
        rows = len(self.table[0])
        return 8 * rows * (1 + (rows >> self.bits)) / self.one

    def as_integers(self, digits: Integers) -> NDArray[Any]:
        """Convert pairs of digits to Python integers."""
        integers: NDArray[Any] = (digits[0].astype(object) << self.bits) + digits[1]
        return integers

    def as_floats(self, digits: Integers) -> Floats:
        """Convert pairs of digits to doubles."""
        floats: Floats = (digits[0] + digits[1] * 2.0**-self.bits) * 2.0**-self.bits
        return floats


def weights_for(n: int, estimator: Estimator) -> Weights:
    """Return the weights for samples of up to n rows."""
    return _cached_weights(estimator) if n <= _CACHED_ROWS else _weights(n, estimator)


@cache
def _cached_weights(estimator: Estimator) -> Weights:
    return _weights(_CACHED_ROWS, estimator)


def _weights(n: int, estimator: Estimator) -> Weights:
    bits = 57 - n.bit_length()  # This leaves five bits for log n, and one for a sum.
    table = np.zeros((4, n + 1), np.int64)
    counts = np.arange(2, n + 1, dtype=np.int64)
    table[:2, 2:] = (
        _harmonic_digits(counts, bits) if estimator == "z" else _log_digits(counts, bits)
    )
    table[:2, 2:] *= counts
    table[2, 1] = table[3, 1:] = 1
    table.flags.writeable = False
    return Weights(table, bits)


def _harmonic_digits(counts: Integers, bits: int) -> tuple[Integers, Integers]:
    """Sum 1/j by long division to three digits. The third is kept only for its carry."""
    j = counts - 1
    high, remainder = np.divmod(1 << bits, j)
    low, remainder = np.divmod(remainder << bits, j)
    low = low.cumsum() + (((remainder << bits) // j).cumsum() >> bits)
    return high.cumsum() + (low >> bits), low & ((1 << bits) - 1)


def _log_digits(counts: Integers, bits: int) -> tuple[Integers, Integers]:
    fraction, high = np.modf(np.log(counts) * 2.0**bits)
    return high.astype(np.int64), (fraction * 2.0**bits).astype(np.int64)
