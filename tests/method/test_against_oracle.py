"""The product and the oracle agree on every number and every decision."""

import random
import sys

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import casmi_ref as cr
import oracle
from casmi_ref.selection.runner import select_sample
from casmi_ref.selection.settings import BASELINES
from tests import strategies
from tests.agreement import assert_close, assert_same_selection, assert_same_test

more_examples = settings(max_examples=4 * settings().max_examples)


def both_engines(features, outcome, **options):
    """The fast selection and the plain one, each held to the oracle's."""
    exact = oracle.select(features, outcome, **options)
    selections = [cr.select(features, outcome, **options, engine=e) for e in ("fast", "plain")]
    for selection in selections:
        assert_same_selection(selection, exact)
    return selections


@pytest.mark.clause("ENT-1", "ENT-2", "ENT-3", "COV-1")
@given(strategies.counts)
@example([1])
@example([1] * 50)
@example([10**12, 1, 0])
@example([4094, 4095, 4096, 4097])
def test_entropies_and_coverage(counts):
    assert_close(cr.entropy_z(counts), oracle.entropy_z(counts))
    assert_close(cr.entropy_plugin(counts), oracle.entropy_plugin(counts))
    assert_close(cr.coverage(counts).coverage, oracle.coverage(counts))
    assert_close(cr.coverage(counts).t1, 1 - oracle.coverage(counts))


@pytest.mark.clause("ENT-3")
@given(st.lists(st.integers(1, 8), min_size=1, max_size=6))
def test_hz_is_the_double_nearest_to_the_papers_double_sum(counts):
    assert cr.entropy_z(counts) == float(oracle.entropy_z_literal(counts))


@pytest.mark.clause("MI-1", "KAP-1", "SCO-1", "SCO-2", "SCO-3")
@given(strategies.tables(), strategies.exponents)
@example([[10**12, 0], [0, 1]], 1e12)
@example([[1, 0]] * 40 + [[0, 2]], 0.01)
@example([[2, 2], [2, 2]], 1.0)
def test_information_kappa_and_score(rows, u):
    table = cr.ContingencyTable.from_counts(rows)
    assert_close(cr.mutual_information_z(table), oracle.mutual_information_z(rows))
    assert_close(cr.kappa_z(table), oracle.kappa_z(rows))
    assert_close(cr.casmi(table, u), oracle.casmi(rows, u))
    assert_close(cr.casmi(table), oracle.casmi(rows, 1))


@pytest.mark.clause("SCR-1", "SCR-3")
@more_examples
@given(strategies.tables() | strategies.nearly_independent_tables())
@example([[490, 0], [0, 490]])  # p is near 1e-297
@example([[10**12, 10**12], [10**12, 10**12]])
@example([[3, 4]])
def test_independence_test(rows):
    table = cr.ContingencyTable.from_counts(rows)
    assert_same_test(cr.independence_test(table), oracle.independence_test(rows))


@pytest.mark.clause("SCR-2", "SCR-4", "SEL-1", "SEL-2", "SEL-3", "SEL-4", "SEL-5", "SEL-7")
@pytest.mark.clause("NUM-1", "NUM-2", "NUM-4", "MIS-1", "MIS-2", "MIS-3", "MIS-4")
@more_examples
@given(strategies.data_sets() | strategies.data_sets(most_rows=300), st.data())
def test_selection(data_set, data):
    options = data.draw(strategies.casmi_settings(list(data_set[0])))
    fast, plain = both_engines(*data_set, **options)
    assert repr(plain.to_dict()) == repr(fast.to_dict())


@pytest.mark.clause("SEL-4", "SEL-5")
def test_selection_on_many_tiny_tables_where_ties_abound():
    rng, ties = random.Random(0), 0
    for _ in strategies.every(3, range(1500)):
        n = rng.randint(4, 16)
        features = {name: rng.choices(range(rng.randint(2, 4)), k=n) for name in "abcd"}
        outcome = [0, 1, *rng.choices(range(rng.randint(2, 3)), k=n - 2)]
        fast, plain = both_engines(features, outcome, alpha=1)
        assert plain == fast
        ties += any(step.tied for step in plain.steps)
    assert ties > 20


@pytest.mark.clause("BAS-1", "BAS-2", "BAS-3")
@more_examples
@given(
    strategies.data_sets() | strategies.data_sets(most_rows=300),
    st.fixed_dictionaries(
        {
            "method": strategies.baselines,
            "estimator": st.sampled_from([None, "plugin", "z"]),
            "missing": strategies.missing_rules,
            "n_features": st.integers(2, 7),
            "max_features": st.none() | st.integers(1, 7),
        }
    ),
)
def test_baselines(data_set, options):
    both_engines(*data_set, **options)


@pytest.mark.clause("EXT-6")
@given(strategies.data_sets(), st.data())
def test_the_engines_agree_under_calibration(data_set, data):
    options = data.draw(strategies.casmi_settings(list(data_set[0]))) | {"calibrated": True}
    assert cr.select(*data_set, **options, engine="plain") == cr.select(*data_set, **options)


@pytest.mark.parametrize(
    "options", [{}, {"n_features": 9, "fill": "jmi"}, {"method": "cmim", "n_features": 3}]
)
def test_the_plain_engine_runs_the_short_functions_and_nothing_of_the_fast_one(options):
    # The search for leaks comes after the selection, and counts with the fast engine.
    sample, called = strategies.cohort_of(cr.data.example(), "Class").sample, set()
    sys.setprofile(lambda at, *_: called.add((at.f_globals.get("__name__", ""), at.f_code.co_name)))
    try:
        select_sample(sample, cr.Settings(engine="plain", **options))
    finally:
        sys.setprofile(None)
    assert {("casmi_ref.method.estimators", name) for name in ("kappa_z", "coverage")} <= called
    assert [module for module, _ in called if module.startswith("casmi_ref.engine")] == []


@pytest.mark.clause("MIS-2", "SCR-3", "BAS-2")
@pytest.mark.parametrize("method", ["casmi", *BASELINES])
def test_tables_with_no_rows_one_outcome_or_one_cell(method):
    features = {
        "signal": [0, 0, 0, 1, 1, 1],
        "no rows": [None] * 6,
        "one outcome": [0, 0, 1, None, None, None],
        "one cell": [None, None, None, 0, 0, None],
    }
    options = {"alpha": 1, "missing": "pairwise", "n_features": 4, "method": method}
    both_engines(features, [0, 0, 0, 1, 1, 1], **options)
