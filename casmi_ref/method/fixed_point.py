"""Harmonic numbers and logarithms as integers, in units of 2^-192.

Sums of integers do not depend on their order and lose nothing when they cancel. Dividing one
Python integer by another then rounds once, to the nearest double.
"""

from collections.abc import Callable
from functools import cache
from itertools import accumulate
from typing import Literal

BITS = 192
ONE = 1 << BITS
_TABULATED = 4096

Estimator = Literal["plugin", "z"]
Logarithm = Callable[[int], int]


def harmonic_below(count: int) -> int:
    """1 + 1/2 + ... + 1/(count - 1), to within two units: what Hz has in place of ln(count)."""
    if count < _TABULATED:
        return _small_harmonics()[count]
    from mpmath.libmp import from_int, mpf_harmonic, to_fixed

    return int(to_fixed(mpf_harmonic(from_int(count - 1), BITS + 32, "n"), BITS))


def natural_log(count: int) -> int:
    """ln(count), to within two units."""
    from mpmath.libmp import from_int, mpf_log, to_fixed

    return int(to_fixed(mpf_log(from_int(count), BITS + 32, "n"), BITS))


LOGARITHMS: dict[Estimator, Logarithm] = {"plugin": natural_log, "z": harmonic_below}


@cache
def _small_harmonics() -> tuple[int, ...]:
    guard = _TABULATED.bit_length()
    sums = accumulate((ONE << guard) // j for j in range(1, _TABULATED))
    return (0, 0, *(total >> guard for total in sums))
