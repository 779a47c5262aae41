"""Validation, comparison and a separate cohort give the oracle's folds, selections and measures."""

from functools import partial
from types import SimpleNamespace

import pytest
from attrs import astuple
from hypothesis import assume, given
from hypothesis import strategies as st

import casmi_ref as cr
from casmi_ref.audit.oracle_checks import OracleData
from casmi_ref.data import Bins, Preparation, as_dataset
from casmi_ref.data.preparation.cohort import make_cohort
from casmi_ref.data.preparation.holdout import code_held_out
from casmi_ref.data.preparation.inputs import with_groups
from casmi_ref.extensions.held_out.evaluation import judge_held_out
from casmi_ref.selection.plan import Extras, Plan
from casmi_ref.selection.runner import select_cohort
from oracle.validation.cohort import evaluate
from oracle.validation.measures import compare, validate
from tests import strategies
from tests.agreement import assert_close
from tests.twins.tables import REFUSALS, examples, prepared_by_both, requests, surveys

TOLERANCE = 1e-12
QUANTILE_TOLERANCE = 1e-9  # This is for what depends on SciPy's quantile of Student's distribution.

plain_requests = strategies.data_sets().map(
    lambda pair: (as_dataset(pair[0] | {"y": pair[1]}), Preparation(), "y", [])
)
options = st.fixed_dictionaries(
    {
        "folds": st.integers(2, 5),
        "missing": strategies.missing_rules,
        "alpha": st.sampled_from([0.1, 0.5, 1.0]),
        "seed": st.integers(0, 2**32),
    }
)
extras = st.sampled_from(
    [{}] * 6
    + [{"calibrated": True}, {"u": 0.5, "max_features": 2}, {"n_features": 3, "fill": "jmi"}]
)


def both(product, twin, asked, chosen):
    """Both results. A request that the product refuses must be one that cannot be validated."""
    dataset, preparation, _, include = asked
    pair = prepared_by_both(dataset, preparation, "y", include)
    assume(pair)
    prepared, chosen = pair[1], chosen | {"include": include}
    outcomes = {prepared.columns["y"][row] for row in prepared.used_rows(chosen["missing"])}
    assume(len(outcomes) > 1 and prepared.features and set(include) <= set(prepared.features))
    try:
        ours = product(dataset, "y", preparation=preparation, **chosen)
    except REFUSALS:
        with pytest.raises(ValueError, match="cannot make"):
            twin(prepared, **chosen)
        assume(False)
    return ours, twin(prepared, **chosen)


def assert_same_share(ours, exact):
    if exact is None:
        assert ours is None
    else:
        assert_close(ours, exact, TOLERANCE)


def assert_same_bounds(ours, exact):
    assert_close(ours.low, exact.low, QUANTILE_TOLERANCE)
    if ours.settings.include:
        assert_close(ours.gain, exact.gain, TOLERANCE)
        assert_close(ours.gain_low, exact.gain_low, QUANTILE_TOLERANCE)
    else:
        assert ours.gain is ours.gain_low is None


@pytest.mark.clause("VAL-1", "VAL-2", "VAL-3", "VAL-4", "VAL-5", "VAL-6", "VAL-7", "AUT-7")
@examples(2)
@given(requests() | plain_requests, options, extras)
def test_validation(asked, chosen, extra):
    ours, exact = both(cr.validate, validate, asked, chosen | extra)
    assert (ours.n_rows, ours.n_groups or ours.n_rows) == (exact.n_rows, exact.n_units)
    assert ours.selections == exact.selections
    selected = {x: share for x, share in ours.frequencies.items() if share}
    assert selected == {x: float(share) for x, share in exact.frequencies.items()}
    for name in ("kappa", "standard_error", "seen", "coverage", "auc"):
        assert_same_share(getattr(ours, name), getattr(exact, name))
    assert_same_bounds(ours, exact)


@pytest.mark.clause("CMP-1", "CMP-2")
@examples(0.25)
@given(requests(most_rows=40) | plain_requests, options, extras)
def test_comparison(asked, chosen, extra):
    ours, exact = both(cr.compare, compare, asked, chosen | extra)
    assert [each.method for each in ours.methods] == list(exact)
    for found, twin in zip(ours.methods, exact.values(), strict=True):
        assert_close(found.kappa, twin.validation.kappa, TOLERANCE)
        assert_same_share(found.auc, twin.validation.auc)
        for name in ("difference", "size", "stability"):
            assert_close(getattr(found, name), getattr(twin, name), TOLERANCE)
        ends = found.low, found.difference_low, found.difference_high
        for end, truth in zip(ends, (twin.validation.low, *twin.interval), strict=True):
            assert_close(end, truth, QUANTILE_TOLERANCE)


@pytest.mark.clause("HOL-1", "HOL-2", "HOL-3", "HOL-4")
@examples(1)
@given(requests() | surveys(), strategies.randoms, strategies.missing_rules)
def test_separate_cohort(asked, random, missing):
    dataset, preparation, _, include = asked
    # Whole groups are held out, or all rows with some labels, which then occur only in the cohort.
    column = dataset.column(preparation.group or random.choice(dataset.names))
    rare = {x for x in column if not str(x)[:1].isdigit()} if random.random() < 0.5 else set()
    held = set(random.choices(column, k=len(set(column)) // 3)) | rare
    share = 0.2 * (preparation.group is None)
    table, site = with_groups(dataset, [x in held or random.random() < share for x in column])
    settings = cr.Settings(missing=missing, include=include, alpha=1, n_features=3)
    plan = Plan(preparation, ["y"], settings, Extras(holdout={site: True}))
    data = OracleData(table, plan, SimpleNamespace(outcome="y"))
    try:
        (prepared,) = plan.prepare(table)
    except REFUSALS:
        with pytest.raises(ValueError):  # noqa: PT011
            _ = data.exact
        assume(False)
    assert prepared.dataset.to_dict() == data.exact.columns
    assert [astuple(x) for x in prepared.row_flow(missing)] == list(data.exact.row_flow(missing))
    try:
        selection = select_cohort(cohort := make_cohort(prepared, missing), plan.settings)
    except REFUSALS:
        assume(False)
    for name in data.exact.columns:
        labels = code_held_out(cohort, name)[0].labels()[len(cohort.rows) :]
        assert labels == data.exact.cohort[name]
    twin = partial(evaluate, data.exact, selection.selected, missing, len(include))
    try:
        ours = judge_held_out(cohort, selection)
    except cr.DataError:
        with pytest.raises(ValueError, match="fewer than two"):
            twin()
        assume(False)
    exact = twin()
    for name in ("n_rows", "n_classes", "unseen_levels", "unseen_classes"):
        assert getattr(ours, name) == getattr(exact, name)
    for name in ("kappa", "standard_error", "seen", "auc", "shift"):
        assert_same_share(getattr(ours, name), getattr(exact, name))
    assert_same_bounds(ours, exact)
    for line, (number, p) in zip(ours.predictions(), exact.predictions, strict=True):
        assert (line["row"], sorted(list(line.values())[3:])) == (
            number,
            pytest.approx(sorted(p.values()), abs=TOLERANCE),
        )


def cohort_bins(trained, held, cuts):
    """The bins of a cohort's cells, which must be the same in the product and in the oracle."""
    sites = ["a"] * len(trained) + ["b"] * len(held)
    outcome = [row % 2 for row in range(len(sites))]
    table = as_dataset({"wait": trained + held, "site": sites, "y": outcome})
    preparation = Preparation(bins=[Bins("wait", cuts=cuts)])
    plan = Plan(preparation, ["y"], cr.Settings(), Extras(holdout={"site": "b"}))
    (prepared,) = plan.prepare(table)
    ours = code_held_out(make_cohort(prepared, "category"), "wait")[0].labels()[len(trained) :]
    assert ours == OracleData(table, plan, SimpleNamespace(outcome="y")).exact.cohort["wait"]
    return ours


@pytest.mark.clause("CLN-1", "HOL-3")
@pytest.mark.parametrize(
    ("trained", "held", "bins"),
    [
        (["9 min", "2h 5m"], ["9m", "45m"], ["(-inf, 30]", "(30, inf)"]),
        (["9m", "2h 5m"], ["9 min", "45 min"], ["(-inf, 30]", "(30, inf)"]),
        (["9 min", "45 min"], ["9m", "2h 5m"], ["(-inf, 30]", "(30, inf)"]),
        (["9 min", "45 min"], ["9m", "45m"], [None, None]),
    ],
)
def test_a_cohorts_m_is_minutes_if_either_side_has_hours(trained, held, bins):
    assert cohort_bins(trained, held, [30]) == bins


@pytest.mark.clause("HOL-3")
@pytest.mark.parametrize(
    ("trained", "held", "bins"),
    [
        (["<10 min", ">2h"], [">2h", "<5 min"], ["(30, inf)", "(-inf, 30]"]),
        (["9", "<2h"], ["<2h", "<90 min"], ["(-inf, 30]", "(-inf, 30]"]),
        (["9", "45"], ["<2h", ">40 min"], ["(-inf, 30]", "(30, inf)"]),
    ],
)
def test_a_cohorts_limit_is_binned_as_in_the_other_rows(trained, held, bins):
    assert cohort_bins(trained, held, [30]) == bins


NUMBERS, UNITS = [0, 1, 2, 45, 90], ["", "", "m", " min", "h", " s", " days", " kg"]
cells = st.builds("{}{}{}".format, *map(st.sampled_from, (["", "", "<", ">"], NUMBERS, UNITS)))


@pytest.mark.clause("HOL-3")
@given(st.lists(cells, min_size=2, max_size=3), st.lists(cells, min_size=2, max_size=5))
def test_a_cohorts_units_and_limits_are_read_as_the_oracle_reads_them(trained, held):
    try:
        Bins("wait", cuts=[30]).apply({"wait": trained})
    except cr.DataError:
        trained = [trained[0].lstrip("<>")] * 2
    assert len(cohort_bins(trained, held, [30])) == len(held)
