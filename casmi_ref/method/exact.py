"""Decides again, from the integer counts, what doubles are too coarse to decide (SEL-5)."""

import math
from collections import Counter
from fractions import Fraction
from functools import lru_cache

from casmi_ref.method.counts import Profile, Profiles, size
from casmi_ref.method.estimators import total_information
from casmi_ref.method.fixed_point import ONE


def compare_scores(first: Profiles, second: Profiles, u: float) -> int:
    """The sign of the first table's score less the second's."""
    if first.y == second.y and _coverage(first) == _coverage(second):
        # Only Hz(Y|X) differs. Counts that the tables share cancel before any is evaluated.
        difference = _less(_less(second.x, second.xy), _less(first.x, first.xy))
        return sign(_harmonic_sum(difference) * _coverage(first))
    return _compare(_kappa(first), _coverage(first), _kappa(second), _coverage(second), u)


def compare_score_with(table: Profiles, bound: float, u: float) -> int:
    """The sign of a table's score less a number."""
    return _compare(_kappa(table), _coverage(table), Fraction(bound), Fraction(1), u)


def p_value_at_most(table: Profiles, df: int, alpha: float) -> bool:
    """Whether p <= alpha, to 50 digits."""
    from mpmath import MPContext

    statistic = 2 * total_information(table) + df * ONE
    if df == 0 or statistic <= 0:
        return alpha == 1
    mp = MPContext()
    mp.prec = 256 - math.frexp(alpha)[1]
    # Kummer's series for the lower tail converges for every df, which mpmath's gammainc does not.
    a, x = mp.mpf(df) / 2, mp.mpf(statistic) / (2 * ONE)
    lower = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**9)
    return bool(1 - lower <= alpha)


def sign(value: Fraction | int) -> int:
    """-1, 0 or 1."""
    return (value > 0) - (value < 0)


def _coverage(table: Profiles) -> Fraction:
    n = size(table.x)
    return Fraction(n - table.x.get(1, 0), n or 1)


def _kappa(table: Profiles) -> Fraction:
    outcome = _less({size(table.y): 1}, table.y)
    remaining = _less(table.x, table.xy)
    if remaining == outcome:  # as it is with fewer than two outcome levels, where both are empty
        return Fraction(0)
    return 1 - _harmonic_sum(remaining) / _harmonic_sum(outcome) if remaining else Fraction(1)


def _less(first: Profile, second: Profile) -> Profile:
    difference = Counter(first)
    difference.subtract(second)
    return {count: number for count, number in difference.items() if number and count > 1}


def _harmonic_sum(cells: Profile) -> Fraction:
    """The sum over cells of `f (1 + 1/2 + ... + 1/(f-1))`."""
    total, harmonic, reached = Fraction(0), Fraction(0), 1
    for count, number in sorted(cells.items()):
        harmonic += _reciprocals(reached, count)
        total += number * count * harmonic
        reached = count
    return total


@lru_cache(maxsize=1024)
def _reciprocals(start: int, stop: int) -> Fraction:
    if stop - start <= 8:
        return sum((Fraction(1, j) for j in range(start, stop)), Fraction(0))
    middle = (start + stop) // 2  # halving keeps most of the fractions short
    return _reciprocals(start, middle) + _reciprocals(middle, stop)


def _compare(
    kappa: Fraction, cover: Fraction, other: Fraction, other_cover: Fraction, u: float
) -> int:
    """The sign of `kappa cover^u - other other_cover^u`."""
    side, other_side = sign(kappa * cover), sign(other * other_cover)
    if side != other_side or side == 0:
        return sign(side - other_side)
    return side * _compare_with_power(kappa / other, other_cover / cover, u)


def _compare_with_power(ratio: Fraction, base: Fraction, u: float) -> int:
    """The sign of `ratio - base^u`, both being positive."""
    if base == 1:
        return sign(ratio - 1)
    p, q = u.as_integer_ratio()
    if q <= _bits(base) and p <= _bits(ratio):
        return sign(ratio**q - base**p)
    # Equality needs a number other than 1 whose q-th power is `base` and whose p-th is `ratio`.
    # Neither has the bits for that, so enough digits will tell the two apart.
    from mpmath import MPContext

    mp = MPContext()
    mp.prec = 128
    while True:
        log_ratio, log_base = (mp.log(mp.mpf(x.numerator) / x.denominator) for x in (ratio, base))
        gap = log_ratio - u * log_base
        if abs(gap) > mp.ldexp(1 + u, -mp.prec // 2):
            return 1 if gap > 0 else -1
        mp.prec *= 2


def _bits(value: Fraction) -> int:
    return max(value.numerator, value.denominator).bit_length()
