"""Harmonic numbers and logarithms as integers, in units of 2^-192 (about 58 digits).

Sums of integers do not depend on their order, and lose nothing when they cancel.
"""

from fractions import Fraction
from functools import cache, lru_cache
from itertools import accumulate

BITS = 192
ONE = 1 << BITS
_TABULATED = 4096


@lru_cache(_TABULATED)
def harmonic_below(count: int) -> int:
    """Return 1 + 1/2 + ... + 1/(count - 1), to within two units."""
    if count < _TABULATED:
        return _small_harmonics()[count]
    from mpmath.libmp import from_int, mpf_harmonic, to_fixed

    return int(to_fixed(mpf_harmonic(from_int(count - 1), BITS + 32, "n"), BITS))


@lru_cache(_TABULATED)
def natural_log(count: int) -> int:
    """Return ln(count), to within two units."""
    from mpmath.libmp import from_int, mpf_log, to_fixed

    return int(to_fixed(mpf_log(from_int(count), BITS + 32, "n"), BITS))


def zero_if_negligible(value: Fraction, entropies: int) -> Fraction:
    """Return 0 if the value is within rounding error of 0, and otherwise the value.

    `entropies` is the number of entropies that were added or subtracted to get the value.
    """
    # An entropy is a mean difference of two logarithms, so its error is at most four units.
    return value if abs(value.numerator) * ONE > 4 * entropies * value.denominator else Fraction(0)


@cache
def _small_harmonics() -> tuple[int, ...]:
    guard = _TABULATED.bit_length()
    sums = accumulate((ONE << guard) // j for j in range(1, _TABULATED))
    return (0, 0, *(total >> guard for total in sums))
