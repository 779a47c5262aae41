"""The test of independence (Theorem 1) and the chi-square tail."""

from dataclasses import dataclass
from fractions import Fraction

from oracle.arithmetic import (
    DIGITS,
    Mpf,
    Number,
    context_for,
    in_context,
    mp,
    to_fraction,
    to_mpf,
    whole,
)
from oracle.profiles import Profiles, Table, levels, profiles_of_table
from oracle.scores import mutual_information_z_of

_ONE = 10 ** (DIGITS + 20)  # the series run in fixed point: at df = 1e10 they have a million terms


@dataclass(frozen=True)
class IndependenceTest:
    """The statistic 2 n MIz + df, its degrees of freedom and its p-value."""

    statistic: Number
    df: int
    p_value: Mpf


def independence_test(table: Table) -> IndependenceTest:
    """The test of Theorem 1 on a table of counts.

    Parameters
    ----------
    table : rows of int
        Rows are the levels of X and columns those of Y. Empty ones are ignored.

    Examples
    --------
    >>> independence_test([[2, 0], [0, 2]]).statistic
    Fraction(23, 3)
    """
    return independence_test_of(profiles_of_table(table))


def independence_test_of(profiles: Profiles) -> IndependenceTest:
    """The test of Theorem 1 (SCR-1, SCR-3).

    Parameters
    ----------
    profiles : Profiles
        Those of the table of X by Y.

    Examples
    --------
    >>> independence_test_of(Profiles(x={2: 2}, y={2: 2}, joint={2: 2})).df
    1
    """
    df = (levels(profiles.x) - 1) * (levels(profiles.y) - 1) if profiles.n else 0
    statistic = 2 * profiles.n * mutual_information_z_of(profiles) + df
    return IndependenceTest(statistic, df, chi_square_tail(statistic, df))


def is_sparse(profiles: Profiles) -> bool:
    """Whether df > 0 and n / (K1 K2) < 5 (SCR-4)."""
    k1, k2 = levels(profiles.x), levels(profiles.y)
    return k1 > 1 and k2 > 1 and profiles.n < 5 * k1 * k2


def has_small_expected_counts(profiles: Profiles) -> bool:
    """Whether over a fifth of the cells expect under 5 rows, or any expects under 1 (SCR-5)."""
    cells = [(Fraction(f * g, profiles.n), i * j) for f, i in profiles.x for g, j in profiles.y]
    small = sum(times for expected, times in cells if expected < 5)
    k1, k2 = levels(profiles.x), levels(profiles.y)
    return 5 * small > k1 * k2 or any(expected < 1 for expected, _ in cells)


def chi_square_tail(statistic: Number, df: int) -> Mpf:
    """P(chi-square with df degrees of freedom > statistic); 1 if df = 0 or statistic <= 0.

    This is the incomplete gamma function Q(a, x) at a = df/2 and x = statistic/2. Both of its
    series have positive, falling terms, so that the relative error is small however far the tail.

    Parameters
    ----------
    statistic : number
        Of any size: the tail never underflows.
    df : int
        The degrees of freedom. The cost grows as their square root.

    Examples
    --------
    >>> round(float(chi_square_tail(2, 2)), 6)
    0.367879
    """
    df = whole(df, "df")
    if statistic in (mp.inf, -mp.inf):
        return mp.mpf(df == 0 or statistic < 0)
    x, a = to_fraction(statistic) / 2, Fraction(df, 2)
    if df == 0 or x <= 0:
        return mp.one
    return 1 - _lower_tail(a, x) if x < a else _upper_tail(a, x)


def _poisson_term(a: Fraction, x: Fraction) -> Mpf:
    """x^a e^-x / Gamma(a + 1)."""
    wide = context_for(int(x + abs(a)))
    power, mean = in_context(wide, a), in_context(wide, x)
    return to_mpf(wide.exp(power * wide.ln(mean) - mean - wide.loggamma(power + 1)))


def _lower_tail(a: Fraction, x: Fraction) -> Mpf:
    """P(a, x) = x^a e^-x / Gamma(a + 1) [1 + x/(a+1) + x^2/((a+1)(a+2)) + ...]."""
    statistic, df = int(2 * x * _ONE), int(2 * a)
    term, total = _ONE, 0
    while term:
        total += term
        df += 2
        term = term * statistic // (df * _ONE)
    return _poisson_term(a, x) * total / _ONE


def _upper_tail(a: Fraction, x: Fraction) -> Mpf:
    """Q(a, x) = Q(a-1, x) + x^(a-1) e^-x / Gamma(a), down to Q(0, x) = 0 or erfc(sqrt(x))."""
    statistic, df = int(2 * x * _ONE), int(2 * a)
    term, total = _ONE, 0
    while term and df >= 2:
        total += term
        df -= 2
        term = term * df * _ONE // statistic
    tail = _poisson_term(a - 1, x) * total / _ONE
    if df == 1:
        wide = context_for(int(x))
        tail += to_mpf(wide.erfc(wide.sqrt(in_context(wide, x))))
    return tail
