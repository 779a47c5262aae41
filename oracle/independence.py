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

# The series are summed as integers scaled by _ONE, for speed: at df = 1e10 they have a million
# terms.
_ONE = 10 ** (DIGITS + 20)


@dataclass(frozen=True)
class IndependenceTest:
    """The statistic 2 n MIz + df, its degrees of freedom and its p-value."""

    statistic: Number
    df: int
    p_value: Mpf


def independence_test(table: Table) -> IndependenceTest:
    """Test whether X and Y are independent, from a contingency table (Theorem 1).

    Parameters
    ----------
    table : rows of int
        A contingency table. Its rows are the levels of X, and its columns are the levels of Y.
        Empty rows and columns are ignored.

    Returns
    -------
    IndependenceTest
        The statistic 2 n MIz + df, the degrees of freedom df, and the chi-square p-value.

    Raises
    ------
    ValueError
        If a count is negative or not whole, no count is above 0, or the rows differ in length.

    See Also
    --------
    independence_test_of : The same test from count profiles.
    null_distribution : The test's exact distribution in small samples.

    Examples
    --------
    Here n = 4, MIz = 5/6 and df = 1.

    >>> independence_test([[2, 0], [0, 2]]).statistic
    Fraction(23, 3)
    """
    return independence_test_of(profiles_of_table(table))


def independence_test_of(profiles: Profiles) -> IndependenceTest:
    """Test whether X and Y are independent, from count profiles (SCR-1, SCR-3).

    Parameters
    ----------
    profiles : Profiles
        The count profiles of the table of X by Y.

    Returns
    -------
    IndependenceTest
        The statistic 2 n MIz + df, the degrees of freedom df, and the chi-square p-value.

    Raises
    ------
    AttributeError
        If given a table in place of its profiles. Call `profiles_of_table` first.

    See Also
    --------
    independence_test : The same test from a contingency table.

    Examples
    --------
    >>> independence_test_of(Profiles(x={2: 2}, y={2: 2}, joint={2: 2})).df
    1
    """
    df = (levels(profiles.x) - 1) * (levels(profiles.y) - 1) if profiles.n else 0
    statistic = 2 * profiles.n * mutual_information_z_of(profiles) + df
    return IndependenceTest(statistic, df, chi_square_tail(statistic, df))


def is_sparse(profiles: Profiles) -> bool:
    """Tell whether df > 0 and the table has under 5 rows per cell on average (SCR-4)."""
    k1, k2 = levels(profiles.x), levels(profiles.y)
    return k1 > 1 and k2 > 1 and profiles.n < 5 * k1 * k2


def has_small_expected_counts(profiles: Profiles) -> bool:
    """Tell whether over a fifth of the expected counts are under 5, or any is under 1 (SCR-5)."""
    cells = [(Fraction(f * g, profiles.n), i * j) for f, i in profiles.x for g, j in profiles.y]
    small = sum(times for expected, times in cells if expected < 5)
    k1, k2 = levels(profiles.x), levels(profiles.y)
    return 5 * small > k1 * k2 or any(expected < 1 for expected, _ in cells)


def chi_square_tail(statistic: Number, df: int) -> Mpf:
    """Compute the upper tail of the chi-square distribution.

    This is the regularised incomplete gamma function Q(a, x) at a = df/2 and x = statistic/2. The
    two series used for it have positive, decreasing terms, so the relative error stays small
    however far out the tail is.

    Parameters
    ----------
    statistic : number
        The observed value. It may be of any size, as the result never underflows.
    df : int
        The degrees of freedom. The work grows as their square root.

    Returns
    -------
    mpf
        P(chi-square > statistic). It is 1 if df = 0 or the statistic is at most 0 (SCR-3).

    Raises
    ------
    ValueError
        If `df` is negative or not whole, or the statistic is NaN or is not a number.

    See Also
    --------
    independence_test : The test that takes its p-value from this tail.

    Examples
    --------
    With two degrees of freedom, the tail is exp(-statistic / 2).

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
    """Return x^a e^-x / Gamma(a + 1)."""
    wide = context_for(int(x + abs(a)))
    power, mean = in_context(wide, a), in_context(wide, x)
    return to_mpf(wide.exp(power * wide.ln(mean) - mean - wide.loggamma(power + 1)))


def _lower_tail(a: Fraction, x: Fraction) -> Mpf:
    """Return P(a, x) = x^a e^-x / Gamma(a + 1) [1 + x/(a+1) + x^2/((a+1)(a+2)) + ...]."""
    statistic, df = int(2 * x * _ONE), int(2 * a)
    term, total = _ONE, 0
    while term:
        total += term
        df += 2
        term = term * statistic // (df * _ONE)
    return _poisson_term(a, x) * total / _ONE


def _upper_tail(a: Fraction, x: Fraction) -> Mpf:
    """Return Q(a, x) by the recurrence Q(a, x) = Q(a-1, x) + x^(a-1) e^-x / Gamma(a).

    The recurrence ends at Q(0, x) = 0 or at Q(1/2, x) = erfc(sqrt(x)).
    """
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
