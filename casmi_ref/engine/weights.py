"""A look-up table of `f log f` for each count f, in fixed point.

n times an entropy is `n log n - sum f log f`. For Zhang's estimator Hz, `log f` is replaced by `1 +
1/2 + ... + 1/(f-1)`. One int64 is not precise enough for `f log f` (the *weight*), so each weight
is stored as two int64 *digits*, a high and a low one.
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
    """A look-up table of what a table cell with count f adds to each of four sums.

    Column f of `table` holds the high and the low digit of `f log f`, then `f == 1` (to count
    singletons) and `f > 0` (to count levels). The weight is `high / 2**bits + low / 4**bits`.
    `bits` is as large as it can be while a sum over all of a sample's cells fits into an int64.
    """

    table: Integers
    bits: int

    @property
    def one(self) -> int:
        """The number 1, in the units of `as_integers`."""
        return 1 << 2 * self.bits

    @property
    def noise(self) -> float:
        """A bound on the rounding error of n MIz: a few units in the last place for each row."""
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
    # Of an int64's 63 bits, five are left for the size of log n, and one for adding two totals.
    bits = 57 - n.bit_length()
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
    """Return the high and low digits of `1 + 1/2 + ... + 1/(f-1)` for each count f = 2, 3, ...

    Each 1/j is found by long division to three digits. The third only adds its carry to the second.
    """
    j = counts - 1
    high, remainder = np.divmod(1 << bits, j)
    low, remainder = np.divmod(remainder << bits, j)
    low = low.cumsum() + (((remainder << bits) // j).cumsum() >> bits)
    return high.cumsum() + (low >> bits), low & ((1 << bits) - 1)


def _log_digits(counts: Integers, bits: int) -> tuple[Integers, Integers]:
    fraction, high = np.modf(np.log(counts) * 2.0**bits)
    return high.astype(np.int64), (fraction * 2.0**bits).astype(np.int64)
