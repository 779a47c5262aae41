"""Bad input raises a CasmiError that names the cause."""

import math
from collections import Counter
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import casmi_ref as cr

Table = cr.ContingencyTable
X, Y = {"a": [0, 0, 1, 1], "b": [0, 1, 0, None]}, [0, 0, 1, 1]


@pytest.mark.clause("ERR-1")
@pytest.mark.parametrize(
    "function", [cr.entropy_z, cr.entropy_plugin, cr.coverage, lambda c: Table.from_counts([c])]
)
@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ([3, -1], "-1 is negative"),
        (np.array([3.0, -2.0]), "-2 is negative"),
        ([0.5, 0.5], "0.5 is not a whole number"),
        ([1, math.nan], "nan is not a whole number"),
        ([1, math.inf], "inf is not a whole number"),
        ([1, None], "None is not a whole number"),
        ([1, True], "True is not a whole number"),
        (["3"], "'3' is not a whole number"),
        ([[1, 2]], "is not a whole number"),
        (np.ones((2, 2), int), "flat sequence"),
        (7, "flat sequence"),
        ({3, 4}, "flat sequence"),
        ([], "no observations"),
        ([0, 0], "no observations"),
    ],
)
def test_bad_counts(function, counts, cause):
    with pytest.raises(cr.DataError, match=cause):
        function(counts)


@pytest.mark.parametrize(
    "counts",
    [
        (200, 100),
        iter([200, 100]),
        np.array([200, 100], np.uint8),
        [np.int16(200), Decimal(100)],
        [200.0, 100.0],
        [pa.scalar(200), pa.scalar(100)],
        pd.Series([200, 100], index=["yes", "no"]),
        Counter(yes=200, no=100),
    ],
)
def test_counts_come_in_any_container(counts):
    assert cr.coverage(counts) == cr.CoverageEstimate(n=300, singletons=0)


def test_a_table_comes_from_labels_rows_or_a_crosstab():
    x, y = [0, 0, 1, 1, 1], [0, 1, 1, 1, None]
    table = Table.from_counts([[1, 1], [0, 2]])
    assert table == Table.from_counts(pd.crosstab(pd.Series(x), pd.Series(y)))
    assert table == Table.from_labels(x[::-1], y[::-1])
    assert (table.n, table.x_counts, table.y_counts) == (4, (2, 2), (1, 3))
    assert Table.from_labels([None, math.nan, 1], [0, 0, 1]).x_counts == (2, 1)


@pytest.mark.clause("ERR-1", "ERR-2")
@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: Table.from_counts([[1, 2], [3]]), "rows differ in length"),
        (lambda: Table.from_counts(5), "rows of counts"),
        (lambda: Table.from_counts({0: [1, 2]}), "rows of counts"),
        (lambda: Table.from_labels([1, 2, 3], [1, 2]), "3.*2"),
        (lambda: cr.kappa_z([[1, 2], [3, 4]]), "Expected a ContingencyTable, not list"),
        (lambda: cr.kappa_z(Table.from_counts([[1, 0], [2, 0]])), "only one level"),
        (lambda: cr.casmi(Table.from_counts([[1], [2]])), "only one level"),
        (lambda: cr.select(X, [1, 1, 1, 1]), "'y' has only one level.*or more rows"),
        (
            lambda: cr.select(X, [1, 1, None, None]),
            "one level.*Dropped 2 rows of 4 with no outcome",
        ),
        (lambda: cr.select(X, [None] * 4), "no rows left"),
        (lambda: cr.select(X, [0, 0, 0, 1], missing="listwise"), "another rule for missing"),
        (lambda: cr.select(X, [0, 1]), "4 rows.*2"),
        (lambda: cr.select({"y": Y}, "y"), "no features"),
        (lambda: cr.select({"a": []}, []), "no rows"),
    ],
)
def test_bad_data(call, cause):
    with pytest.raises(cr.DataError, match=cause):
        call()


@pytest.mark.clause("ERR-3")
@pytest.mark.parametrize(
    ("options", "cause"),
    [
        *(({"alpha": bad}, "alpha must be") for bad in (0, -1, 1.01, math.nan, "0.1", None, True)),
        *(({name: Fraction(1, 10**400)}, f"{name} must be") for name in ("alpha", "u")),
        *(({"u": bad}, "u must be") for bad in (0, -1, math.inf, math.nan, "1", 10**400)),
        *(({"n_features": bad}, "n_features must be") for bad in (0, -1, 1.5, True)),
        ({"max_features": 0}, "max_features must be"),
        ({"max_score": 2}, "max_score must be"),
        ({"seed": -1}, "seed must be"),
        ({"calibrated": "no"}, "calibrated must be"),
        ({"calibrated": True, "alpha": 9e-5}, "needs 0.0001 or more"),
        ({"missing": "drop"}, "missing must be one of category, pairwise, listwise"),
        ({"method": "lasso"}, "method must be one of casmi, mim"),
        ({"estimator": 1}, "estimator must be one of plugin, z"),
        ({"estimator": "plugin"}, "always uses Hz"),
        ({"method": "jmi"}, "jmi does not stop by itself"),
        ({"method": "jmi", "n_features": 1, "max_score": 1}, "max_score is for casmi"),
        ({"method": "jmi", "n_features": 1, "fill": "mim"}, "fill is for casmi"),
        ({"method": "jmi", "n_features": 1, "calibrated": True}, "calibrated is for casmi"),
        ({"fill": "mim"}, "Give n_features"),
        ({"fill": "a", "n_features": 2}, "list of feature names"),
        ({"fill": {"a", "b"}, "n_features": 2}, "list of feature names"),
        ({"fill": ["a", "c"], "n_features": 1}, "fill names 'c', but the features are a, b"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises(cr.ParameterError, match=cause):
        cr.select(X, Y, **options)


@pytest.mark.clause("ERR-3")
def test_the_score_checks_its_exponent():
    with pytest.raises(cr.ParameterError, match="u must be"):
        cr.casmi(Table.from_counts([[1, 2], [3, 4]]), u=0)


@pytest.mark.parametrize("function", [cr.select_each, cr.stability])
def test_a_misspelled_setting(function):
    with pytest.raises(cr.ParameterError, match=r"'alfa' is not a setting\. They are alpha, u"):
        function(X, ["a"], alfa=0.05)


def test_every_error_is_a_value_error():
    assert issubclass(cr.DataError, cr.CasmiError)
    assert issubclass(cr.ParameterError, cr.CasmiError)
    assert issubclass(cr.CasmiError, ValueError)
