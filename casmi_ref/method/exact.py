"""Decide a near-tie exactly, from the integer counts. This is slow, and seldom needed (SEL-5).

Hz is rational, and so is kappa. With `g(f) = f (1 + 1/2 + ... + 1/(f-1))`, n Hz is g(n) minus the
sum of g over the counts. The code first counts how often each g(f) is added or subtracted, so that
equal terms cancel before any is computed.
"""

import math
from collections import Counter
from fractions import Fraction
from functools import lru_cache

from casmi_ref.method.table import ContingencyTable, Counts


def compare_scores(first: ContingencyTable, second: ContingencyTable | float, u: float) -> int:
    """Return the sign of the first table's score minus the second's, or minus a given number."""
    cover = _coverage(first)
    if not isinstance(second, ContingencyTable):
        return _compare(_kappa(first), cover, Fraction(second), Fraction(1), u)
    if cover == _coverage(second) and sorted(first.y_counts) == sorted(second.y_counts):
        # The scores differ only in Hz(X,Y) - Hz(X). The table where that is lower wins.
        plus = [*second.x_counts, *first.joint_counts]
        minus = [*first.x_counts, *second.joint_counts]
        return sign(cover * _harmonic_sum(_less(plus, minus)))
    return _compare(_kappa(first), cover, _kappa(second), _coverage(second), u)


def p_value_at_most(statistic: Fraction, df: int, alpha: float) -> bool:
    """Tell whether the upper tail of chi-square is at most alpha, working to 50 digits."""
    from mpmath import MPContext

    if df == 0 or statistic <= 0:
        return alpha == 1
    mp = MPContext()
    mp.prec = 256 - math.frexp(alpha)[1]
    # Kummer's series for the lower tail converges for every df, unlike mpmath's gammainc.
    a, x = mp.mpf(df) / 2, mp.mpf(statistic.numerator) / (2 * statistic.denominator)
    lower = mp.exp(a * mp.log(x) - x - mp.loggamma(a + 1)) * mp.hyp1f1(1, a + 1, x, maxterms=10**9)
    return bool(1 - lower <= alpha)


def sign(value: Fraction | int) -> int:
    """Return -1 for a negative value, 0 for zero and 1 for a positive value."""
    return (value > 0) - (value < 0)


def _coverage(table: ContingencyTable) -> Fraction:
    return Fraction(table.n - table.x_counts.count(1), table.n or 1)


def _kappa(table: ContingencyTable) -> Fraction:
    """Return kappa exactly, from equation 7 rearranged as `1 - (Hz(X,Y) - Hz(X)) / Hz(Y)`."""
    outcome = _less([table.n], table.y_counts)
    remaining = _less(table.x_counts, table.joint_counts)
    if remaining == outcome:  # With fewer than two outcome levels, both are empty.
        return Fraction(0)
    return 1 - _harmonic_sum(remaining) / _harmonic_sum(outcome) if remaining else Fraction(1)


def _less(plus: Counts, minus: Counts) -> Counter[int]:
    """Count how often each f is in `plus`, minus how often in `minus`. Skip 1, as g(1) is 0."""
    net = Counter(plus)
    net.subtract(Counter(minus))
    return Counter({f: times for f, times in net.items() if times and f > 1})


def _harmonic_sum(terms: Counter[int]) -> Fraction:
    total, harmonic, reached = Fraction(0), Fraction(0), 1
    for f, times in sorted(terms.items()):
        harmonic += _reciprocals(reached, f)
        total += times * f * harmonic
        reached = f
    return total


@lru_cache(maxsize=1024)
def _reciprocals(start: int, stop: int) -> Fraction:
    if stop - start <= 8:
        return sum((Fraction(1, j) for j in range(start, stop)), Fraction(0))
    middle = (start + stop) // 2  # Halving keeps most of the fractions short.
    return _reciprocals(start, middle) + _reciprocals(middle, stop)


def _compare(
    kappa: Fraction, cover: Fraction, other: Fraction, other_cover: Fraction, u: float
) -> int:
    """Return the sign of `kappa cover^u - other other_cover^u`."""
    side, other_side = sign(kappa * cover), sign(other * other_cover)
    if side != other_side or side == 0:
        return sign(side - other_side)
    return side * _compare_with_power(kappa / other, other_cover / cover, u)


def _compare_with_power(ratio: Fraction, base: Fraction, u: float) -> int:
    """Return the sign of `ratio - base^u`, for a positive ratio and base."""
    if base == 1:
        return sign(ratio - 1)
    p, q = u.as_integer_ratio()
    if q <= _bits(base) and p <= _bits(ratio):
        return sign(ratio**q - base**p)
    # Equality needs a number other than 1 whose q-th power is `base` and whose p-th is `ratio`.
    # One of them has too few bits to be such a power, so enough digits will show a difference.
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
