"""The product prepares every table as the oracle does, and refuses the same plans."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st

from casmi_ref.data import Bins, Preparation, Regroup, as_dataset
from casmi_ref.data.preparation.refitting import fold_coder
from tests import strategies
from tests.twins.tables import examples, prepared_by_both, requests, surveys


def partition(labels, missing=None):
    """Which cells are equal, and which are missing."""
    numbers = {missing: None}
    return [numbers.setdefault(label, len(numbers)) for label in labels]


@pytest.mark.clause("PRE-1", "PRE-2", "PRE-3", "PRE-4", "PRE-5", "PRE-6", "PRE-7", "REG-1", "REG-2")
@pytest.mark.clause("PRE-8", "BIN-1", "BIN-2", "BIN-3", "BIN-4", "BIN-5")
@pytest.mark.clause("AUT-1", "AUT-2", "AUT-3", "AUT-4", "AUT-5", "AUT-6")
@examples(5)
@given(requests(), st.sampled_from([1, 2]))
def test_every_cell_and_the_flow_of_rows(asked, version):
    assert_twins(prepared_by_both(*asked, version))


@pytest.mark.clause("CLN-1", "CLN-2", "CLN-3", "CLN-4", "CLN-5", "CLN-6", "CLN-7")
@examples(3)
@given(surveys(), st.sampled_from([1, 2, 2, 2]))
def test_codes_units_and_identifiers(asked, version):
    assert_twins(prepared_by_both(*asked, version))


def assert_twins(pair):
    if not pair:
        return
    ours, twin = pair
    treated = {t.column: (t.action, t.action == "left_out" and t.reason) for t in ours.treatments}
    assert treated == {x: (t.action, t.reason or False) for x, t in twin.treatments.items()}
    assert (ours.outcome, ours.sample.names) == (twin.outcome, twin.features)
    for name, labels in twin.columns.items():
        assert ours.dataset.column(name) == labels, name
    codes = [*ours.sample.features.tolist(), ours.sample.outcome.tolist()]
    assert [partition(each, -1) for each in codes] == list(map(partition, twin.columns.values()))
    if twin.groups is not None:
        assert partition(ours.groups.tolist(), -1) == partition(twin.groups)
    for rule in ("category", "listwise"):
        flow = tuple((s.reason, s.column, s.before, s.after) for s in ours.row_flow(rule))
        assert flow == twin.row_flow(rule)


@pytest.mark.clause("AUT-7")
@examples(2)
@given(requests(), strategies.randoms)
def test_rules_that_are_learnt_again_in_a_fold(asked, random):
    pair = prepared_by_both(*asked)
    assume(pair and len(pair[1].used_rows("category")) > 2)
    ours, twin = pair
    rows = twin.used_rows("category")
    random.shuffle(rows)
    size = random.randint(1, len(rows) - 1)
    train, held = fold_coder(ours).split(np.array(rows[:size]), np.array(rows[size:]))
    codes = np.hstack([train.features, held.features]).tolist()
    for found, (name, labels) in zip(codes, twin.in_fold(rows[:size]).items(), strict=True):
        assert partition(found, -1) == partition([labels[row] for row in rows]), name


@pytest.mark.clause("AUT-6")
@pytest.mark.parametrize(("rows", "action"), [(69, "pooled"), (70, "kept")])
def test_pooling_needs_more_than_a_tenth_of_singletons(rows, action):
    table = {"x": [*"abcdefg", *["common"] * (rows - 7)], "y": [row % 2 for row in range(rows)]}
    ours, twin = prepared_by_both(as_dataset(table), Preparation(auto=True), "y", [])
    assert {each.column: each.action for each in ours.treatments}["x"] == action
    assert twin.treatments["x"].action == action


@pytest.mark.clause("AUT-7")
def test_bins_that_a_mapping_names_are_not_learnt_again():
    mapping = {"(-inf, 2]": "outer", "(5, inf)": "outer"}
    plan = Preparation(
        bins=[Bins("x", "frequency", 3)], regroupings=[Regroup("x", mapping=mapping)]
    )
    ours, twin = prepared_by_both(as_dataset({"x": range(9), "y": [0, 1, 1] * 3}), plan, "y", [])
    train, held = fold_coder(ours).split(np.arange(4), np.arange(4, 9))
    codes = np.hstack([train.features, held.features])[0].tolist()
    assert partition(codes) == partition(twin.in_fold(range(4))["x"]) == partition("aaabbbaaa")
