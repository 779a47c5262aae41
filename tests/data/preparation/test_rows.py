import json
import pickle
from datetime import date, datetime

import pytest
from attrs import astuple, evolve
from hypothesis import given
from hypothesis import strategies as st

from casmi_ref import DataError, ParameterError, select
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset, prepare, read_file


def prepared(columns, outcome=(), **asked):
    return Preparation(**asked).apply(as_dataset(columns), outcome)[0]


def codes(result):
    return [notice.code for notice in result.notices]


def from_text(tmp_path, text, outcome=(), **asked):
    (tmp_path / "table.csv").write_text(text)
    return prepare(tmp_path / "table.csv", Preparation(**asked), outcome)[0]


@given(st.lists(st.tuples(*[st.integers(0, 4)] * 2, st.integers(0, 1), st.integers(0, 4))))
def test_counts_give_the_result_of_the_expanded_rows(rows):
    rows = [*rows, (0, 0, 0, 1), (1, 1, 1, 2)]
    asked = {"bins": [Bins("x0", "frequency", 2)], "regroupings": [Regroup("x1", 3)]}
    counted = prepared(rows, count="x3", **asked).dataset
    expanded = prepared([row[:3] for row in rows for _ in range(row[3])], **asked).dataset
    assert counted.to_dict() == expanded.to_dict()
    assert select(counted, "x2").steps == select(expanded, "x2").steps


@pytest.mark.parametrize(
    ("counts", "message"),
    [
        ([1.5, 2], "Sampling weights"),
        ([-1, 2], "0 or more"),
        (["<5", "7"], "whole number"),
        ([True, False], "whole number"),
        ([float("inf"), 1], "whole number"),
        ([None, 2], "--blank n=0"),
        ([0, 0], "Every count"),
        ([10**8, 1], "raise --max-cells to 2000000020"),
        ([10**9, 1], "--max-cells"),
        ([10**40, 1], "--max-cells"),
    ],
)
def test_bad_counts_are_refused(counts, message):
    with pytest.raises(DataError, match=message):
        prepared({"a": [1, 2], "y": [0, 1], "n": counts}, count="n")


def test_a_row_that_is_filtered_out_blocks_neither_a_count_nor_a_cut():
    table = {"a": ["1", "2", "all"], "y": [0, 1, "all"], "n": ["2", "3", "5.5"]}
    result = prepared(table, count="n", where={"y": [0, 1]}, bins=[Bins("a", cuts=[1])])
    assert result.dataset.column("a") == ["(-inf, 1]"] * 2 + ["(1, inf)"] * 3


def test_every_row_is_counted_under_its_first_reason(tmp_path):
    lines = [
        "B,1,9,5",
        "A,1,9,0",
        "A,1,,2",
        "A,1,lost,3",
        "A,1,9,4",
        "A,1,2,5",
        "A,,1,6",
        "A,1,0,7",
    ]
    result = from_text(
        tmp_path,
        "\n".join(["arm,x,y,n", *lines]),
        options=ReadOptions(na=["lost"]),
        where={"ARM": "A"},
        count="n",
        missing_codes={"y": 9},
        regroupings=[Regroup("y", mapping={2: None})],
    )
    assert list(map(astuple, result.row_flow("listwise"))) == [
        ("where", "arm", 8, 7),
        ("zero_count", "n", 7, 6),
        ("count", "n", 6, 27),
        ("missing_outcome", "y", 27, 25),
        ("outcome_na", "y", 25, 22),
        ("outcome_code", "y", 22, 18),
        ("outcome_regrouped", "y", 18, 13),
        ("listwise", None, 13, 7),
    ]
    assert result.row_flow()[-1].after == select(result.dataset, "y").n_rows


def test_a_blank_fills_empty_cells_and_no_token(tmp_path):
    text = "flag,dose,y\nY,5,0\n,,1\nNA,9,0\n ,0,1\n"
    result = from_text(
        tmp_path, text, blanks={"flag": "N", "dose": "0"}, missing_codes={"dose": "9"}
    )
    assert result.dataset.column("flag") == ["Y", "N", None, "N"]
    assert result.dataset.column("dose") == [5, 0, None, 0]


def test_a_missing_code_acts_on_its_own_column():
    result = prepared(
        {"age": [7, 9, 8], "smoker": [7, 9, 1]}, missing_codes={"smoker": [7, "9", 3]}
    )
    assert result.dataset.to_dict() == {"age": [7, 9, 8], "smoker": [None, None, 1]}
    assert "unmatched_labels" in codes(result)


def test_a_flag_as_the_outcome_is_told_its_remedy():
    with pytest.raises(DataError, match="--blank DTHFL=N"):
        select({"arm": [1, 2, 1], "DTHFL": ["Y", None, None]}, "DTHFL")


def test_the_roles_of_the_columns():
    table = dict.fromkeys(["y", "a", "b", "c", "who", "n"], (1, 2))
    result = prepared(table, features=["c", "a", "b"], exclude="b", group="who", count="n")
    assert (result.outcome, result.sample.names) == ("y", ("a", "c"))
    assert result.unused == (("b", "excluded"), ("who", "group"), ("n", "count"))
    assert result.groups.tolist() == [0, 1, 1]


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"where": {"a": 3}}, "No row has '3'"),
        ({"where": {"a": None}}, "No row has a missing"),
        ({"where": {"a": 1, "b": 2}}, "No row passes"),
        ({"where": {"a": []}}, "is empty"),
        ({"where": "a=1"}, "mapping from column"),
        ({"blanks": {"a": ""}}, "one label"),
        ({"missing_codes": {"a": None}}, "is empty"),
        ({"count": "y"}, "both the count"),
        ({"group": "y"}, "both the group"),
        ({"count": "a", "group": "A"}, "count and the group"),
        ({"features": "a", "bins": [Bins("b", cuts=[1])]}, "left out of the features"),
        ({"features": [1.5]}, "must be a name"),
        ({"auto": "yes"}, "True or False"),
    ],
)
def test_contradictions_are_refused(asked, message):
    with pytest.raises((DataError, ParameterError), match=message):
        prepared(dict.fromkeys("aby", (1, 2)), "y", **asked)


@pytest.mark.parametrize(("name", "extra", "is_told"), [("Freq", 0, 1), ("age", 0, 0), ("n", 1, 0)])
def test_a_frequency_table_is_noticed(name, extra, is_told):
    table = {"a": [0, 0, 1, 1] + [1] * extra, "y": [0, 1] * 2 + [1] * extra, name: range(4 + extra)}
    assert codes(prepared(table, "y")).count("possible_counts") == is_told


def test_the_new_fields_are_stored_only_where_used():
    assert list(Preparation().to_dict()) == ["options", "bins", "regroupings", "exclude"]
    full = Preparation(
        features=["a"],
        where={"a": [1, None]},
        count="n",
        group="g",
        blanks={"b": 0},
        missing_codes={"c": {9, "x"}},
        auto=True,
    )
    assert Preparation.from_dict(json.loads(json.dumps(full.to_dict()))) == full
    assert pickle.loads(pickle.dumps(full)) == full


SPELLINGS = [
    ("true;false", "false", "FALSE"),
    ("Y;N", "n", "N"),
    ("1,5;9,9", "9,9", 9.9),
    ("15/03/2024;02/01/1900", "02/01/1900", "1900-01-02"),
]


@pytest.mark.parametrize(("cells", "typed", "level"), SPELLINGS)
def test_a_label_as_the_file_spells_it_is_told_its_level(tmp_path, cells, typed, level):
    text = "v;y\n" + "".join(f"{cell};{n % 2}\n" for n, cell in enumerate([*cells.split(";"), ""]))

    def detail(code, **asked):
        (found,) = [n for n in from_text(tmp_path, text, **asked).notices if n.code == code]
        return found.detail

    assert detail("similar_labels", blanks={"v": typed}) == f"It is '{level}'."
    assert "similar_labels" not in codes(from_text(tmp_path, text, blanks={"v": level}))
    assert "similar_labels" not in codes(from_text(tmp_path, text, blanks={"v": "other"}))
    hint = f"Did you mean {level!r}?"
    assert hint in detail("unmatched_labels", missing_codes={"v": typed})
    assert hint in detail("unmatched_labels", regroupings=[Regroup("v", mapping={typed: "x"})])
    with pytest.raises(DataError, match=hint):
        from_text(tmp_path, text, where={"v": typed})


def test_a_value_label_is_told_its_code():
    table = as_dataset({"smoker": [0, 1, None], "y": [0, 1, 1]})
    table = evolve(table, value_labels={"smoker": {0: "No", 1: "Yes"}})
    assert "similar_labels" in codes(Preparation(blanks={"smoker": "no"}).apply(table)[0])
    with pytest.raises(DataError, match="Did you mean 1"):
        Preparation(where={"smoker": "Yes"}).apply(table)


@pytest.mark.parametrize(
    ("levels", "typed", "hint"),
    [
        (["A, B", "C"], "A", "put double quotes around it"),
        (["A", None], "NA", "An empty item"),
        ([datetime(2020, 1, 1), None], date(2020, 1, 1), "Did you mean datetime"),
    ],
)
def test_a_filter_that_matches_nothing_names_the_remedy(levels, typed, hint):
    with pytest.raises(DataError, match=hint):
        Preparation(where={"v": typed}).apply({"v": levels, "y": [0, 1]})


@pytest.mark.parametrize(
    "call",
    [
        lambda: Preparation(bins=Bins("x", "width", 2)),
        lambda: Preparation(regroupings=None),
        lambda: prepare("table.csv", {"auto": True}),
        lambda: read_file("table.csv", {"na": ["x"]}),
    ],
)
def test_an_argument_of_the_wrong_kind_is_refused(call):
    with pytest.raises(ParameterError, match=r"Expected a list of|must be a"):
        call()
