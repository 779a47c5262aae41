"""Conditions keep the rows that surely meet them, and refuse to guess."""

import json
import pickle
from datetime import date, datetime
from itertools import product

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError, ParameterError
from casmi_ref.data import Preparation, as_dataset
from tests.twins.tables import prepared_by_both

pytestmark = pytest.mark.clause("PRE-8")
SIGNS = ["<", "<=", ">", ">="]


def kept(cells, *conditions):
    table = {"x": cells, "y": range(len(cells))}
    return Preparation(conditions=conditions).apply(table)[0].dataset.column("x")


@given(
    st.lists(st.sampled_from([None, -1, 0, 0.5, 1, 2]), min_size=1),
    st.lists(
        st.tuples(st.sampled_from(SIGNS), st.sampled_from([-1, 0, 0.5, 3])), min_size=1, max_size=2
    ),
)
def test_numbers_are_kept_as_pandas_keeps_them(cells, comparisons):
    conditions = [f"x {sign} {bound}" for sign, bound in comparisons]
    expected = pd.DataFrame({"x": cells}, dtype=float).query(" and ".join(conditions))["x"].tolist()
    if expected:
        assert kept(cells, *conditions) == expected
    else:
        with pytest.raises(DataError, match="No row passes"):
            kept(cells, *conditions)


def test_a_limit_is_compared_only_if_all_its_values_give_one_answer():
    values = pd.DataFrame({"x": [n / 2 for n in range(-2, 13)]})
    for limit, sign, bound in product(SIGNS, SIGNS, (1, 2, 3)):
        answers = set(values.query(f"x {limit} 2").eval(f"x {sign} {bound}"))
        table = as_dataset({"x": [f"{limit}2", "-9", "9"], "y": [0, 1, 2]})
        pair = prepared_by_both(table, Preparation(conditions=[("x", sign, bound)]), "y", [])
        found = {0 in each.dataset.column("y") for each in (pair or [])[:1]}
        assert found == (answers if len(answers) == 1 else set()), (limit, sign, bound)


@pytest.mark.parametrize(
    ("cells", "conditions", "expected"),
    [
        (["17", "18", "90+"], ["x>=18"], ["18", "90+"]),
        (["9.5%", "45.1%"], ["x>10"], ["45.1%"]),
        ([2**60, 2**60 + 1], [f"x>{2**60}"], [2**60 + 1]),
        (["A", "B", None, "C"], ["x!=A,C"], ["B"]),
        ([7, 9, None], ["x!=9"], [7]),
        ([6, 7, 8, 9], ["x\u22657", "x\u22648", "x<>8"], [7]),
        ([7, None], ["x!="], [7]),
        (["1", "unknown", "3"], ["x!=unknown", "x>2"], ["3"]),
        (["2021-03-05 14:00:00", "2021-03-06"], ["x<=2021-03-05"], ["2021-03-05 14:00:00"]),
        (
            [date(2020, 1, 1), date(2022, 1, 1)],
            [("x", ">", datetime(2021, 1, 1))],
            [date(2022, 1, 1)],
        ),
    ],
)
def test_limits_units_labels_and_days(cells, conditions, expected):
    assert kept(cells, *conditions) == expected


@pytest.mark.parametrize(
    ("cells", "condition"),
    [
        (["1", "unknown"], "x>0"),
        (["70 kg", "80 kg", "150 lb"], "x>75"),
        (["2021-03-05"], "x>2020"),
        (["03/04/2021"], "x>2021-01-01"),
        ([20210305], "x>2021-01-01"),
    ],
)
def test_a_cell_that_cannot_be_compared_is_named(cells, condition):
    with pytest.raises(DataError, match=f"Cannot tell whether .?{cells[-1]}"):
        kept(cells, condition)


@pytest.mark.parametrize(
    "conditions",
    [
        5,
        {"x": ">1"},
        "x=1",
        "x>2021-02-30",
        "x>1,5",
        [("x", "==", 1)],
        [("x", ">")],
        [("x", ">", None)],
        [("x", ">", True)],
    ],
)
def test_a_malformed_condition_is_refused(conditions):
    with pytest.raises(ParameterError):
        Preparation(conditions=conditions)


def test_the_flow_counts_missing_rows_apart():
    table = {"x": [None, 1, 2, 3], "y": [0, 1, 0, 1]}
    (prepared,) = Preparation(conditions=["X>1", "x<9"]).apply(table)
    flow = [(step.reason, step.column, step.before, step.after) for step in prepared.flow]
    assert flow == [("where_missing", "x", 4, 3), ("where", "x", 3, 2), ("where", "x", 2, 2)]


def test_conditions_are_stored_only_where_they_are_used():
    preparation = Preparation(conditions=["x>=1.5", ("day", "<", date(2021, 1, 1)), "arm!=A,"])
    assert Preparation.from_dict(json.loads(json.dumps(preparation.to_dict()))) == preparation
    assert pickle.loads(pickle.dumps(preparation)) == preparation
    assert "conditions" not in Preparation().to_dict()


def test_a_notice_names_the_unit_of_a_comparison():
    table = {"stay": pd.to_timedelta([0, 1, 5], "D"), "y": [0, 1, 0]}
    (prepared,) = Preparation(conditions=["stay>3"]).apply(table)
    assert prepared.dataset.n_rows == 2
    assert "The unit in the filter on stay is 'hour'." in [x.summary for x in prepared.notices]
