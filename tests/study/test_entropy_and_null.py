from fractions import Fraction

import pytest
from attrs import evolve

import oracle
from casmi_ref import ParameterError
from casmi_ref.study import entropy_study, null_study, printed
from casmi_ref.study.entropy import expected_entropy, triangle_entropy
from casmi_ref.study.report import paper_checks

TRIANGLE = [Fraction(k, 2_001_000) for k in range(1, 2001)]


def test_the_true_entropy_is_the_oracles():
    assert triangle_entropy() == pytest.approx(float(oracle.entropy(TRIANGLE)), rel=1e-15)


@pytest.mark.parametrize("n", [10, 100, 2000, 30_000])
def test_the_exact_means_are_the_oracles(n):
    exact = {"plugin": oracle.expected_entropy_plugin, "z": oracle.expected_entropy_z}
    for estimator, function in exact.items():
        expected = float(function(TRIANGLE, n))
        assert expected_entropy(estimator, n) == pytest.approx(expected, rel=1e-12)


def test_the_simulated_means_are_near_the_exact_ones():
    rows = entropy_study([1000, 100, 150], replicates=150).rows
    assert [(row.n, row.printed) for row in rows if row.estimator == "z"] == [
        (100, "5.11"),
        (150, None),
        (1000, "6.92"),
    ]
    for row in rows:
        assert abs(row.simulated - row.exact) < 4 * row.standard_error < 0.02


def test_every_deterministic_figure_of_the_paper_holds():
    checks = paper_checks()
    assert len(checks) == 1 + 12 + 8
    assert all(check.agrees for check in checks)
    assert not any(evolve(check, computed=check.computed + 0.01).agrees for check in checks)


def test_the_checks_cover_every_value_in_table_2():
    values = {end for interval in printed.table_2().values() for end in interval}
    assert values == {"0", "1", *printed.TABLE_2_VALUES.values()}


def test_the_shipped_table_2_is_the_papers(shared):
    lines = (shared / "paper" / "table2.csv").read_text().splitlines()[1:]
    assert [f"{n},{m},{low},{high}" for (n, m), (low, high) in printed.table_2().items()] == lines
    assert len(lines) == 392


@pytest.mark.parametrize(("shape", "n", "alpha"), [((2, 2), 14, 0.1), ((2, 3), 10, 0.3)])
def test_the_simulated_size_is_near_the_oracles_exact_one(shape, n, alpha):
    margins = ([Fraction(1, levels)] * levels for levels in shape)
    exact = oracle.null_distribution(*margins, n)
    (row,) = null_study([n], 3000, shapes=[shape], alpha=alpha).rows
    assert abs(row.rejected - exact.size(alpha)) < 4 * row.standard_error < 0.04
    median = row.p_percentiles[49]
    assert exact.size(median - 1e-9) - 0.04 < 0.5 < exact.size(median + 1e-9) + 0.04


def test_the_test_holds_on_dense_tables_only():
    sparse, dense = null_study([100, 5000], 300, shapes=[(10, 10)]).rows
    assert (sparse.rows_a_cell, dense.rows_a_cell) == (1, 50)
    assert sparse.rejected > 0.9
    assert abs(dense.rejected - 0.1) < 4 * dense.standard_error


@pytest.mark.parametrize("study", [entropy_study, null_study])
@pytest.mark.parametrize(
    "arguments", [([],), ([9],), ([10**7],), (100,), ("100",), ([100], 0), ([100], 1, -1)]
)
def test_bad_arguments_are_refused(study, arguments):
    with pytest.raises(ParameterError):
        study(*arguments)


@pytest.mark.parametrize("shapes", [[], (3, 3), [(1, 2)], [(2, 2, 2)], [(2000, 2000)]])
def test_bad_shapes_are_refused(shapes):
    with pytest.raises(ParameterError):
        null_study(shapes=shapes)
