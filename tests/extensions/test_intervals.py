import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from tests import strategies
from tests.agreement import assert_close
from tests.oracle_tests.test_peers import cases, table_of

pytestmark = pytest.mark.clause("EXT-8")


def from_counts(rows):
    counts = np.array(rows)
    x, y = (np.repeat(index.ravel(), counts.ravel()) for index in np.indices(counts.shape))
    return {"x": x}, y


def assert_same_width(interval, table, level=0.95):
    exact = oracle.kappa_half_width(table, level)
    if exact is None:
        assert (interval.half_width, interval.low, interval.high) == (None, None, None)
    else:
        assert_close(interval.half_width, exact, 1e-12 * exact)


@given(
    strategies.data_sets(), strategies.missing_rules, strategies.exponents, st.floats(0.01, 0.999)
)
def test_intervals_are_the_oracles(data_set, missing, u, level):
    names, sample = list(data_set[0])[:3], oracle.Sample(*data_set, missing)
    result = cr.intervals(*data_set, names, level, u=u, missing=missing)
    for kappa, name in zip(result.kappas, names, strict=True):
        assert_close(kappa.estimate, oracle.kappa_z(table_of(sample, [name])))
        assert_same_width(kappa, table_of(sample, [name]), level)
    joint = table_of(sample, names)
    assert_close(result.score.estimate, oracle.casmi(joint, u))
    assert_same_width(result.score, joint, level)
    assert result.score.n == sum(map(sum, joint))


@pytest.mark.parametrize(
    ("rows", "available"),
    [
        ([[3, 0], [0, 4], [2, 0]], False),
        ([[3, 6], [7, 14]], False),
        ([[1, 1, 0], [0, 1, 1], [1, 0, 1]], False),
        ([[50_000, 50_001], [49_999, 50_000]], True),
        ([[100_000, 0], [1, 1]], True),
    ],
)
def test_an_interval_is_unavailable_exactly_where_its_variance_is_zero(rows, available):
    result = cr.intervals(*from_counts(rows), "x")
    assert_same_width(result.score, rows)
    assert (result.score.low is not None) == available
    assert ("degenerate_interval" not in [n.code for n in result.notices]) == available


def test_intervals_are_the_r_packages(shared):
    for case, features, outcome in cases(shared, "cran_casmi.json"):
        result = cr.intervals(features, outcome, case["selected"], missing=case["missing"])
        printed = zip(case["kappa_z_low_4dp"], case["kappa_z_high_4dp"], strict=True)
        for kappa, ends in zip(result.kappas, printed, strict=True):
            assert ends in [(None, None), (round(kappa.low, 4), round(kappa.high, 4))]
        assert [round(kappa.estimate, 4) for kappa in result.kappas] == case["kappa_z_4dp"]
        low, high = case["score_interval_6dp"]
        if low is None:
            assert round(result.score.half_width, 6) == 0.012320
        elif low == high:
            assert result.score.half_width is None
        else:
            assert [round(result.score.low, 6), round(result.score.high, 6)] == [low, high]


def test_a_selection_brings_its_settings():
    X, y = {"x": [0, 0, 0, 1, 1, 1, 2, None, None]}, [0, 0, 1, 1, 1, 1, 0, 0, 1]
    selection = cr.select(X, y, alpha=1, u=2, missing="pairwise")
    score = cr.intervals(X, y, selection).score
    assert (score.estimate, score.n) == (selection.steps[-1].score, 7)
    assert cr.intervals(X, y, selection, missing="category").score.n == 9


def test_no_features_and_no_complete_rows_are_results():
    X, y = {"a": [0, 1, None, None], "b": [None, None, 0, 1]}, [0, 1, 0, 0]
    nothing = cr.intervals(X, y, [])
    assert (nothing.kappas, nothing.to_dict()["score"]) == ((), None)
    assert "no intervals" in str(nothing)
    apart = cr.intervals(X, y, ["a", "b"], missing="pairwise")
    assert apart.score == cr.Interval(("a", "b"), 0, 0.0, None)
    assert apart.kappas[1] == cr.Interval(("b",), 2, 0.0, None)


@pytest.mark.parametrize("level", [0, 1, 95, math.nan, "0.9", None, True])
def test_a_bad_level_is_refused(level):
    with pytest.raises(cr.ParameterError, match="level must be"):
        cr.intervals(*from_counts([[2, 1], [1, 2]]), ["x"], level)


@pytest.mark.parametrize("features", [["z"], [0], None, 0.95, [["x"]]])
def test_an_unknown_feature_is_refused(features):
    with pytest.raises(cr.ParameterError, match="There is no feature"):
        cr.intervals(*from_counts([[2, 1], [1, 2]]), features)
