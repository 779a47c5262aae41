"""The paper's estimators as public functions of counts. Each checks its input.

The mathematics is in `casmi_ref.method`. The notation is the paper's: a sample has n observations,
a level has the count f, and logarithms are natural.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Mapping
from decimal import Decimal
from numbers import Real
from typing import Any, Self

from attrs import field, frozen

from casmi_ref.common.errors import DataError
from casmi_ref.data.labels import paired_keys
from casmi_ref.method import estimators, screen, table
from casmi_ref.method.estimators import CoverageEstimate
from casmi_ref.method.screen import IndependenceTest
from casmi_ref.selection.settings import checked_exponent

CountsLike = Iterable[int] | Iterable[float] | Mapping[Any, int]
Cells = tuple[tuple[Hashable, Hashable, int], ...]


@frozen(init=False, getstate_setstate=False)
class ContingencyTable(table.ContingencyTable):
    """The observed frequencies of a feature X by an outcome Y (section 2).

    Make one with `from_counts` or `from_labels`. Empty cells, rows and columns never count.

    Attributes
    ----------
    n : int
        The number of observations.
    x_counts, y_counts, joint_counts : tuple of int
        The count of each observed level of X, of Y, and of the pair.

    Examples
    --------
    >>> ContingencyTable.from_counts([[3, 0], [1, 2]]).x_counts
    (3, 3)
    """

    x_counts: tuple[int, ...] = field(eq=False, repr=False)
    y_counts: tuple[int, ...] = field(eq=False, repr=False)
    joint_counts: tuple[int, ...] = field(eq=False, repr=False)
    cells: Cells = field(eq=frozenset)

    def __init__(self, cells: Cells) -> None:
        joint, x, y = _observed([f for _, _, f in cells]), Counter[Hashable](), Counter[Hashable]()
        for row, column, f in cells:
            x[row] += f
            y[column] += f
        self.__attrs_init__(tuple(x.values()), tuple(y.values()), joint, cells)

    def __getstate__(self) -> dict[str, Cells]:
        return {"cells": self.cells}

    def __setstate__(self, state: dict[str, Cells]) -> None:
        ContingencyTable.__init__(self, state["cells"])

    @classmethod
    def from_counts(cls, rows_by_columns: Iterable[CountsLike]) -> Self:
        """Make the table from counts: a row for each level of X, a column for each of Y."""
        given: Any = rows_by_columns
        given = given.to_numpy() if hasattr(given, "to_numpy") else given
        if not isinstance(given, Iterable) or isinstance(given, Mapping):
            raise DataError("A table must be rows of counts, such as [[3, 0], [1, 2]].")
        rows = [whole_counts(row) for row in given]
        if len({len(row) for row in rows}) > 1:
            raise DataError("The table's rows differ in length. Write 0 for an empty cell.")
        return cls(tuple((i, j, f) for i, row in enumerate(rows) for j, f in enumerate(row) if f))

    @classmethod
    def from_labels(cls, x: Iterable[object], y: Iterable[object]) -> Self:
        """Cross-tabulate two columns. A missing x is a level, and a row with no y is left out."""
        pairs = Counter(paired_keys(x, y))
        return cls(tuple((i, j, f) for (i, j), f in pairs.items() if j is not None))


def coverage(counts: CountsLike) -> CoverageEstimate:
    r"""Estimate sample coverage by Turing's formula (equation 4).

    .. math:: 1 - T_1 = 1 - N_1 / n

    Parameters
    ----------
    counts : sequence or mapping of whole numbers
        How often each level was seen. N1 is the number of levels seen exactly once.

    Returns
    -------
    CoverageEstimate
        The estimated share of the population whose level is in the sample, and its parts.

    Raises
    ------
    DataError
        If a count is negative or not whole, or all are 0.

    See Also
    --------
    casmi : The score, which is kappa times coverage.

    Notes
    -----
    It assumes independent observations, so repeated rows of one subject make it too high.

    Examples
    --------
    The paper's ten letters, a a a b c c d e e f:

    >>> coverage([3, 1, 2, 1, 2, 1]).t1
    0.3
    """
    return estimators.coverage(_observed(counts))


def entropy_plugin(counts: CountsLike) -> float:
    r"""Estimate entropy by the plug-in formula (section 2.2).

    .. math:: H = -\sum \frac{f}{n} \ln \frac{f}{n}

    Parameters
    ----------
    counts : sequence or mapping of whole numbers
        How often each level was seen.

    Returns
    -------
    float
        The entropy, in nats.

    Raises
    ------
    DataError
        If a count is negative or not whole, or all are 0.

    See Also
    --------
    entropy_z : An estimator with much less bias.

    Notes
    -----
    For K levels it is too low by about `(K - 1) / 2n`, which is why CASMI uses `entropy_z`.

    Examples
    --------
    >>> entropy_plugin([5, 5])
    0.6931471805599453
    """
    return float(estimators.entropy_plugin(_observed(counts)))


def entropy_z(counts: CountsLike) -> float:
    r"""Estimate entropy by Zhang's estimator Hz (equation 5).

    .. math:: H_z = \sum \frac{f}{n} \sum_{j=f}^{n-1} \frac{1}{j}

    Parameters
    ----------
    counts : sequence or mapping of whole numbers
        How often each level was seen. The counts may be arbitrarily large.

    Returns
    -------
    float
        The entropy, in nats.

    Raises
    ------
    DataError
        If a count is negative or not whole, or all are 0.

    See Also
    --------
    entropy_plugin : The usual estimator.

    Notes
    -----
    Its bias is negative, and falls exponentially in n. It is 0 for one observation.

    References
    ----------
    The closed form of the paper's double sum is in Schürmann, "A Note on Entropy Estimation",
    Neural Computation 27(10).

    Examples
    --------
    >>> entropy_z([3, 1, 2, 1, 2, 1]) == 4987 / 2520
    True
    """
    return float(estimators.entropy_z(_observed(counts)))


def mutual_information_z(table: ContingencyTable) -> float:
    r"""Estimate the mutual information of X and Y from Hz (equation 6).

    .. math:: \mathit{MI_z} = H_z(X) + H_z(Y) - H_z(X, Y)

    Parameters
    ----------
    table : ContingencyTable
        The counts of the feature X by the outcome Y.

    Returns
    -------
    float
        The mutual information, in nats.

    Raises
    ------
    DataError
        If `table` is not a ContingencyTable.

    See Also
    --------
    kappa_z : Mutual information as a share of the outcome's entropy.

    Notes
    -----
    The estimate is often negative near independence, and is not raised to 0. On sparse tables it is
    too high.

    Examples
    --------
    >>> round(mutual_information_z(ContingencyTable.from_counts([[2, 2], [2, 2]])), 4)
    -0.0738
    """
    return float(estimators.mutual_information_z(_checked(table)))


def kappa_z(table: ContingencyTable) -> float:
    r"""Estimate the share of the outcome's entropy that X removes (equation 7).

    .. math:: \kappa = \mathit{MI_z} / H_z(Y)

    Parameters
    ----------
    table : ContingencyTable
        The counts of the feature X by the outcome Y, with at least two levels of Y.

    Returns
    -------
    float
        Kappa, which is at most 1 and can be negative.

    Raises
    ------
    DataError
        If `table` is not a ContingencyTable, or has only one level of the outcome.

    See Also
    --------
    casmi : Kappa, penalised for low coverage.

    Notes
    -----
    This is not Cohen's kappa. It is 1 whenever X determines Y in the sample, as an identifier does.

    Examples
    --------
    >>> kappa_z(ContingencyTable.from_counts([[4, 0], [0, 3], [1, 0]]))
    1.0
    """
    return float(estimators.kappa_z(_with_two_outcomes(table)))


def casmi(table: ContingencyTable, u: float = 1.0) -> float:
    r"""Compute the CASMI score (equation 8, with the exponent of section 5).

    .. math:: \kappa \, (1 - T_1(X))^u

    Parameters
    ----------
    table : ContingencyTable
        The counts of the feature X by the outcome Y, with at least two levels of Y.
    u : float
        The exponent of the coverage, above 0. A larger one penalises low coverage more.

    Returns
    -------
    float
        The score.

    Raises
    ------
    DataError
        If `table` is not a ContingencyTable, or has only one level of the outcome.
    ParameterError
        If u is not a finite number above 0.

    See Also
    --------
    select : Select features by this score.

    Notes
    -----
    It is at most 1, can be negative, and is 0 for a feature whose every level is seen once.

    Examples
    --------
    >>> casmi(ContingencyTable.from_counts([[4, 0], [0, 3], [1, 0]]))
    0.875
    """
    return estimators.casmi(_with_two_outcomes(table), checked_exponent(u))


def independence_test(table: ContingencyTable) -> IndependenceTest:
    r"""Test whether X and Y are independent (Theorem 1).

    .. math:: 2 n \mathit{MI_z} + \mathit{df} \sim \chi^2_{\mathit{df}}

    Parameters
    ----------
    table : ContingencyTable
        The counts of X by Y. With K1 observed levels of X and K2 of Y, `df = (K1 - 1)(K2 - 1)`.

    Returns
    -------
    IndependenceTest
        The statistic, its degrees of freedom and the p-value.

    Raises
    ------
    DataError
        If `table` is not a ContingencyTable.

    See Also
    --------
    select : Screens every feature with this test.

    Notes
    -----
    The theorem holds for large samples. The p-value is too small where cells expect fewer than
    about five rows.

    Examples
    --------
    >>> test = independence_test(ContingencyTable.from_counts([[30, 10], [10, 30]]))
    >>> test.df, test.p_value < 0.001
    (1, True)
    """
    return screen.independence_test(_checked(table))


def whole_counts(counts: CountsLike) -> list[int]:
    """Check the counts, and return them as Python integers, which cannot overflow (ERR-1)."""
    values: Any = counts.values() if isinstance(counts, Mapping) else counts
    # A set is refused, because it drops repeated counts: {2, 2, 1} is {2, 1}.
    is_sequence = isinstance(values, Iterable) and not isinstance(values, set | frozenset)
    if not is_sequence or getattr(values, "ndim", 1) != 1:
        raise DataError("Counts must be a flat sequence of whole numbers, such as [3, 1, 2].")
    values = values.tolist() if hasattr(values, "tolist") else list(values)
    whole = values if set(map(type, values)) <= {int} else list(map(_whole, values))
    if min(whole, default=0) < 0:
        raise DataError(f"The count {min(whole)} is negative. Counts must be 0 or more.")
    return whole


def _whole(count: Any) -> int:
    count = count.as_py() if hasattr(count, "as_py") else count
    is_number = isinstance(count, Real | Decimal) and not isinstance(count, bool)
    if not is_number or abs(count) == float("inf") or count != count or count != int(count):
        raise DataError(
            f"The count {count!r} is not a whole number. "
            "Give how often each level was seen, not proportions or labels."
        )
    return int(count)


def _observed(counts: CountsLike) -> tuple[int, ...]:
    if not (observed := tuple(filter(None, whole_counts(counts)))):
        raise DataError("There are no observations. At least one count must be above 0.")
    return observed


def _checked(table: ContingencyTable) -> ContingencyTable:
    if not isinstance(table, ContingencyTable):
        raise DataError(
            f"Expected a ContingencyTable, not {type(table).__name__}. Make one with "
            "ContingencyTable.from_counts(rows) or ContingencyTable.from_labels(x, y)."
        )
    return table


def _with_two_outcomes(table: ContingencyTable) -> ContingencyTable:
    if len(_checked(table).y_counts) < 2:
        raise DataError(
            "The outcome has only one level, so kappa would divide by Hz(Y) = 0. "
            "Give a table with at least two outcome levels."
        )
    return table
