"""A pattern gives the same result as the names that it stands for."""

import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import casmi_ref as cr
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset, read_file
from casmi_ref.data.names import expand
from casmi_ref.sklearn import CasmiPreprocessor

pytestmark = pytest.mark.clause("PRE-9")
RANDOM = np.random.default_rng(0)
NAMES = ["q_id", "q_n", "q1", "q2", "q3", "other", "q_y"]
TABLE = as_dataset(
    {name: RANDOM.choice([1, 2, 3, 9, None][: 4 + (name != "q_n")], 60) for name in NAMES}
)
ROLES = {"group": "q_id", "count": "q_n"}


def prepared(outcomes="q_y", include=(), **fields):
    (found,) = Preparation(**ROLES, **fields).apply(TABLE, outcomes, include)
    return found.dataset.to_dict(), found.groups.tolist(), found.flow, set(found.notices)


@given(
    st.lists(st.text("ab.+(", min_size=1, max_size=3), unique=True),
    st.text("ab.+(*?", min_size=1, max_size=4),
)
def test_a_pattern_matches_as_its_regular_expression(names, pattern):
    expression = "".join({"*": ".*", "?": "."}.get(char, re.escape(char)) for char in pattern)
    matches = [name for name in names if re.fullmatch(expression, name)]
    if matches:
        assert expand([pattern], names) == matches
    elif "*" in pattern or "?" in pattern:
        with pytest.raises(cr.DataError, match="No column matches"):
            expand([pattern], names)


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("WT*", ["WT1", "WT2"]),
        ("Wt*", ["WT1", "WT2", "wt [kg]"]),
        ("*[kg]", ["wt [kg]"]),
        ("WT[2-5]", ["WT2"]),
        ("smoke?", ["smoke?"]),
        ("SMOKE?", ["SMOKE?"]),
        ("smok??", ["smoke?", "smoker"]),
    ],
)
def test_a_name_wins_over_a_pattern_and_an_exact_match_over_a_loose_one(pattern, expected):
    assert expand([pattern], ["WT1", "WT2", "wt [kg]", "smoke?", "smoker"]) == expected


def halves(*names):
    return [Bins(name, "frequency", 2) for name in names]


@pytest.mark.parametrize(
    ("short", "spelled_out"),
    [
        ({"exclude": ["q*"]}, {"exclude": ["q1", "q2", "q3"]}),
        ({"exclude": ["q*"], "include": ["Q2"]}, {"exclude": ["q1", "q3"]}),
        ({"features": ["q*"], "exclude": ["q2"]}, {"features": ["q1", "q3"]}),
        (
            {"bins": halves("q*"), "exclude": ["q2"]},
            {"bins": halves("q1", "q3"), "exclude": ["q2"]},
        ),
        ({"bins": halves("q*"), "outcomes": ()}, {"bins": halves("q1", "q2", "q3")}),
        (
            {"bins": [*halves("q*"), Bins("q2", cuts=[1])]},
            {"bins": [*halves("q1", "q3"), Bins("q2", cuts=[1])]},
        ),
        ({"regroupings": [Regroup("*r", 12)]}, {"regroupings": [Regroup("other", 12)]}),
        (
            {"blanks": {"q*": 0, "q3": 1}},
            {"blanks": {"q1": 0, "q2": 0, "q_y": 0, "q3": 1}},
        ),
        (
            {"missing_codes": {"q*": 9, "q_y": 3}},
            {"missing_codes": {"q1": 9, "q2": 9, "q3": 9, "q_y": [9, 3]}},
        ),
    ],
)
def test_a_pattern_skips_the_columns_that_have_another_role(short, spelled_out):
    assert prepared(**short) == prepared(**spelled_out)


def test_only_a_code_that_no_column_holds_is_called_misspelled():
    table = {"a1": [1, 7], "a2": [1, 9], "a3": [1, 2], "y": [0, 1]}
    (found,) = Preparation(missing_codes={"a*": [7, 9, "O"]}).apply(table)
    assert [found.dataset.column(name)[1] for name in table] == [None, None, 2, 1]
    assert [n.detail for n in found.notices if n.code == "unmatched_labels"] == ["They are: 'O'."]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"exclude": ["z*"]}, "No column matches 'z\\*'"),
        ({"bins": halves("*_y")}, "matches only columns that have another role"),
        ({"bins": halves("q?", "*1")}, "binned twice"),
    ],
)
def test_a_pattern_that_cannot_be_meant_is_refused(fields, message):
    with pytest.raises(cr.CasmiError, match=message):
        prepared(**fields)


@pytest.mark.parametrize("auto", [False, True])
def test_include_and_fill_take_patterns(auto):
    preparation = Preparation(**ROLES, exclude=["q2"], auto=auto)
    found = cr.select(
        TABLE, "q_y", include=["q*"], n_features=3, fill=["o*"], preparation=preparation
    )
    assert (found.settings.include, found.settings.fill) == (("q1", "q3"), ("other",))
    assert found.selected == ("q1", "q3", "other")


def test_text_takes_a_pattern(tmp_path):
    (path := tmp_path / "t.csv").write_text("icd1,icd2,n\n1.10,2.0,3.0\n1.1,2,3\n")
    table = read_file(path, ReadOptions(text=["icd*"]))
    assert table.to_dict() == {"icd1": ["1.10", "1.1"], "icd2": ["2.0", "2"], "n": [3, 3]}


def test_a_pipeline_takes_a_rule_for_a_pattern():
    X = pd.DataFrame({"q1": [0, 4], "q2": [0, 8], "other": [1, 2]})
    step = CasmiPreprocessor([Bins("q*", "width", 2), Bins("q2", cuts=[1])]).fit(X)
    assert step.transform(X).tolist() == [
        ["(-inf, 2]", "(-inf, 1]", 1],
        ["(2, inf)", "(1, inf)", 2],
    ]
