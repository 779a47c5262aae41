"""The paper's worked example, its Table 1, and the null distribution of its test."""

import math
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import casmi_ref as cr
import oracle

TRIANGLE = [Fraction(k, 2001000) for k in range(1, 2001)]
TABLE_1 = {
    100: (4.56, 5.11),
    300: (5.57, 6.09),
    500: (6.00, 6.49),
    1000: (6.51, 6.92),
    1500: (6.75, 7.11),
    2000: (6.89, 7.21),
}


@pytest.mark.clause("COV-1", "ENT-3")
def test_the_letters_of_section_2():
    letters = Counter("aaabccdeef")
    assert cr.coverage(letters) == cr.CoverageEstimate(n=10, singletons=3)
    assert float(cr.coverage(letters)) == 0.7
    assert cr.entropy_z(letters) == 4987 / 2520


@pytest.mark.clause("ENT-2")
def test_the_entropy_of_the_triangle_distribution():
    assert round(cr.entropy_plugin(range(1, 2001)), 6) == 7.408005


@pytest.mark.clause("ENT-2", "ENT-3")
@pytest.mark.parametrize("n", TABLE_1)
def test_table_1_from_exact_expectations_and_from_samples(n):
    samples = np.random.default_rng(n).multinomial(n, np.array(TRIANGLE, float), 1000)
    estimators = {
        cr.entropy_plugin: oracle.expected_entropy_plugin,
        cr.entropy_z: oracle.expected_entropy_z,
    }
    for (ours, expectation), printed in zip(estimators.items(), TABLE_1[n], strict=True):
        exact = float(expectation(TRIANGLE, n))
        values = [ours(counts) for counts in samples]
        error = 4.5 * stats.sem(values)
        assert round(exact, 2) == printed
        assert abs(np.mean(values) - exact) <= error < 0.005


def null_p_values(x_margin, y_margin, n, replicates, seed):
    cells = np.outer(x_margin, y_margin) / (sum(x_margin) * sum(y_margin))
    samples = np.random.default_rng(seed).multinomial(n, cells.ravel(), replicates)
    tables = (cr.ContingencyTable.from_counts(counts.reshape(cells.shape)) for counts in samples)
    return np.array([cr.independence_test(table).p_value for table in tables])


margins = st.lists(st.integers(1, 4), min_size=2, max_size=4)


@pytest.mark.clause("SCR-1")
@settings(max_examples=settings().max_examples // 10)
@given(margins, margins, st.integers(0, 2**32))
def test_on_dense_tables_the_p_values_are_uniform(x_margin, y_margin, seed):
    """Each bound fails a uniform sample once in a million; 0.01 allows for n being finite.

    For the distribution that is the Dvoretzky-Kiefer-Wolfowitz bound, and for the size binomial.
    """
    replicates, risk = 2000, 1e-6
    p = null_p_values(x_margin, y_margin, 4000, replicates, seed)
    distance = stats.kstest(p, "uniform").statistic
    assert distance <= math.sqrt(math.log(2 / risk) / (2 * replicates)) + 0.01
    low, high = stats.binom.interval(1 - risk, replicates, 0.1)
    assert low <= np.sum(p <= 0.1) <= high


@pytest.mark.clause("SCR-4")
@pytest.mark.parametrize(("x_levels", "y_levels", "n"), [(5, 5, 30), (10, 10, 100), (5, 100, 500)])
def test_on_sparse_tables_they_are_too_small_and_the_notice_says_so(x_levels, y_levels, n):
    p = null_p_values([1] * x_levels, [1] * y_levels, n, 300, seed=0)
    assert np.mean(p <= 0.1) > 0.4
    rng = np.random.default_rng(0)
    result = cr.select(rng.integers(0, x_levels, (n, 3)), rng.integers(0, y_levels, n))
    assert [n.columns for n in result.notices if n.code == "sparse_table"] == [("x0", "x1", "x2")]


@pytest.mark.clause("SCR-4")
@pytest.mark.parametrize(("n", "fires"), [(19, True), (20, False)])
def test_the_notice_starts_below_five_rows_a_cell(n, fires):
    result = cr.select({"x": [row % 2 for row in range(n)]}, [row < 9 for row in range(n)])
    assert ("sparse_table" in [notice.code for notice in result.notices]) == fires
