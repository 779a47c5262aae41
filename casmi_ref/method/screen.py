"""Stage 1: the chi-square test of independence, and the screen (section 3.1)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtrc

from casmi_ref.method import estimators
from casmi_ref.method.counts import ContingencyTable, table_profiles
from casmi_ref.method.errors import Notice, counted, listed
from casmi_ref.method.exact import p_value_at_most
from casmi_ref.method.fixed_point import ONE
from casmi_ref.method.kernel import Kernel, Tally, profiles
from casmi_ref.method.results import IndependenceTest, ScreenEntry
from casmi_ref.method.sample import Sample
from casmi_ref.method.weights import Floats

_DENSE_ROWS_A_CELL = 5
_P_VALUE_SLACK = 1e-8
_SMALLEST_RELIABLE_P = 1e-300


def independence_test(table: ContingencyTable) -> IndependenceTest:
    """The test of Theorem 1: `2 n MIz + df` against chi-square with `df = (K1-1)(K2-1)` (SCR-1).

    The p-value is too small where the table has fewer than five rows a cell.

    >>> independence_test(ContingencyTable.from_counts([[30, 10], [10, 30]])).df
    1
    """
    information = estimators.total_information(table_profiles(table))
    df = (len(table.x_counts) - 1) * (len(table.y_counts) - 1)
    statistic = estimators.without_noise(2 * information + df * ONE, table.n) / ONE
    return IndependenceTest(statistic, df, float(p_values(statistic, df)))


def p_values(statistics: ArrayLike, dfs: ArrayLike) -> Floats:
    """The upper tails of chi-square; 1 where df is 0 or the statistic is at most 0 (SCR-3)."""
    statistic, df = np.asarray(statistics, np.float64), np.asarray(dfs, np.float64)
    return np.where((df > 0) & (statistic > 0), chdtrc(df, statistic), 1.0)


def screen_features(
    sample: Sample, kernel: Kernel, tables: Tally, alpha: float
) -> tuple[ScreenEntry, ...]:
    """The test of each feature alone, and whether p <= alpha (SCR-2)."""
    weights = kernel.weights
    df = np.maximum(tables.x_levels - 1, 0) * (tables.y_levels - 1)
    totals = 2 * weights.as_integers(tables.information) + df.astype(object) * weights.one
    statistic = (totals / weights.one).astype(np.float64)
    statistic[abs(statistic) <= 2 * weights.noise] = 0.0
    p = p_values(statistic, df)
    passed = p <= alpha
    if alpha < 1:
        near = abs(p - alpha) <= _P_VALUE_SLACK * alpha
        if alpha < _SMALLEST_RELIABLE_P:
            near |= p < _SMALLEST_RELIABLE_P
        for column in np.flatnonzero(near):
            table = profiles(sample.features[column], sample.outcome)
            passed[column] = p_value_at_most(table, int(df[column]), alpha)
    columns = (tables.n, statistic, df, p, passed)
    return tuple(map(ScreenEntry, sample.names, *(column.tolist() for column in columns)))


def sparse_notices(names: Sequence[str], tables: Tally) -> tuple[Notice, ...]:
    """One notice for all the features whose tables are too sparse for the test (SCR-4)."""
    is_tested = (tables.x_levels > 1) & (tables.y_levels > 1)
    is_sparse = tables.n < _DENSE_ROWS_A_CELL * tables.x_levels * tables.y_levels
    sparse = tuple(names[column] for column in np.flatnonzero(is_tested & is_sparse).tolist())
    if not sparse:
        return ()
    summary = (
        f"The screen's p-value is too small for {counted(len(sparse), 'feature')} with fewer than "
        f"{_DENSE_ROWS_A_CELL} rows a table cell: {listed(sparse)}. Noise can pass there. "
        "For a test that holds on sparse tables, use --calibrated (calibrated=True)."
    )
    return (Notice("sparse_table", summary, sparse),)
