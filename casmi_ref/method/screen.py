"""Stage 1: eliminate the features that seem independent of the outcome (section 3.1)."""

from fractions import Fraction

from attrs import frozen
from scipy.special import chdtrc

from casmi_ref.method import exact
from casmi_ref.method.estimators import mutual_information_z
from casmi_ref.method.fixed_point import zero_if_negligible
from casmi_ref.method.near_ties import is_near_alpha
from casmi_ref.method.table import ContingencyTable


@frozen
class IndependenceTest:
    """The result of the test of Theorem 1.

    Attributes
    ----------
    statistic, df, p_value
        The statistic `2 n MIz + df`, its degrees of freedom `(K1-1)(K2-1)`, and the upper tail of
        the chi-square distribution at the statistic.
    """

    statistic: float
    df: int
    p_value: float


@frozen
class ScreenEntry:
    """One feature's test in stage 1.

    Attributes
    ----------
    feature, n, passed
        Its name, the number of rows in its table, and whether p <= alpha.
    statistic, df, p_value
        As in `IndependenceTest`.
    """

    feature: str
    n: int
    statistic: float
    df: int
    p_value: float
    passed: bool


def chi_square(table: ContingencyTable) -> tuple[Fraction, int]:
    """Return the statistic `2 n MIz + (K1-1)(K2-1)` and its df (Theorem 1, equation 9, SCR-1).

    The "effective cardinalities" K1 and K2 are the numbers of observed levels. The theorem holds
    for large n. With few rows per cell, independent features pass far more often than alpha
    (SCR-4).
    """
    k1, k2, n = len(table.x_counts), len(table.y_counts), table.n
    df = (k1 - 1) * (k2 - 1) if n else 0
    return zero_if_negligible(2 * n * mutual_information_z(table) + df, entropies=6 * n), df


def independence_test(table: ContingencyTable) -> IndependenceTest:
    """Test MI = 0 against MI > 0. If df is 0 or the statistic is at most 0, p is 1 (SCR-3)."""
    statistic, df = chi_square(table)
    upper_tail = chdtrc(df, float(statistic)) if df > 0 and statistic > 0 else 1
    return IndependenceTest(float(statistic), df, float(upper_tail))


def screen_entry(feature: str, table: ContingencyTable, alpha: float) -> ScreenEntry:
    """Test one feature. It passes if p <= alpha, which rejects independence (SCR-2)."""
    test = independence_test(table)
    passed = test.p_value <= alpha
    if is_near_alpha(test.p_value, alpha):
        passed = exact.p_value_at_most(*chi_square(table), alpha)
    return ScreenEntry(feature, table.n, test.statistic, test.df, test.p_value, passed)
