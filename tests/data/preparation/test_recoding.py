import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import oracle
from casmi_ref import DataError, ParameterError
from casmi_ref.data import Bins, Preparation, ReadOptions, Regroup, as_dataset, prepare, read_file
from tests.data.helpers import codes, notice


@pytest.mark.parametrize(
    ("bins", "values", "cuts"),
    [
        (Bins("x", "width", 3), [0.1, 0.3, 0.7, None], (0.3, 0.5)),
        (Bins("x", "width", 3), [0, 1], (1 / 3, 2 / 3)),
        (Bins("x", "width", 2), [-1e308, 1e308], (0,)),
        (Bins("x", "width", 3), [5, 5], ()),
        (Bins("x", "frequency", 4), [8, 1, 2, 7, 3, 4, 6, 5], (2, 4, 6)),
        (Bins("x", "frequency", 4), [0, 0, 0, 0, 0, 0, 1, 2], (0,)),
        (Bins("x", "frequency", 2), [1, 9, 9, 9], (1,)),
        (Bins("x", "frequency", 2), [5, 5], ()),
        (Bins("x", cuts=np.array([0.1 + 0.2, 2])), [1], (0.1 + 0.2, 2)),
    ],
)
def test_cut_points(bins, values, cuts):
    assert bins.fit({"x": values}).cuts == cuts


def test_fitted_bins_cut_new_data_at_the_same_points():
    fitted = Bins("x", "width", 3).fit({"x": [0.1, 0.7]})
    binned = fitted.apply({"x": [-9, 0.1 + 0.2, 0.31, 0.5, np.inf, None]}).column("x")
    assert binned == ["(-inf, 0.3]"] * 2 + ["(0.3, 0.5]"] * 2 + ["(0.5, inf)", None]


def test_binning_reports_coverage_before_and_after():
    binned = Bins("x", cuts=[3]).apply({"x": [1, 1, 2, 3, 4]})
    assert "from 40.0% to 80.0%" in notice(binned, "binned").summary
    facts = binned.decisions[-1].value
    assert facts["coverage_before"] == float(oracle.coverage([2, 1, 1, 1]))
    assert facts["coverage_after"] == float(oracle.coverage([4, 1]))


def test_many_bins_widen_the_codes():
    binned = Bins("x", "width", 1000).apply({"x": [0, 1]})
    assert binned.column("x") == ["(-inf, 0.001]", "(0.999, inf)"]


@given(
    st.lists(st.tuples(st.integers(0, 9) | st.none(), st.sampled_from([*"abc", None])), min_size=1)
)
def test_the_supervised_cut_is_the_lowest_with_the_oracles_highest_information(rows):
    rows = [(0, "a"), (9, "b"), *rows]
    complete = [row for row in rows if None not in row]

    def information(cut):
        sides = [[y for x, y in complete if (x > cut) == above] for above in (False, True)]
        return oracle.mutual_information_z([list(map(side.count, "abc")) for side in sides])

    best = max(sorted({x for x, _ in complete})[:-1], key=information)
    x, y = zip(*rows, strict=True)
    assert Bins("x", "supervised").fit({"x": x}, y).cuts == (best,)


@pytest.mark.parametrize("size", [1, 7, 50, 333, 20_000])
def test_an_exact_tie_between_cuts_goes_to_the_lower(size):
    table = {"x": np.repeat([1, 2, 3], size), "y": np.repeat([0, 1, 0], size)}
    assert Bins("x", "supervised").fit(table, "y").cuts == (1,)


def test_supervised_cuts_of_iris_are_those_of_the_r_package(shared):
    iris = read_file(shared / "peer" / "iris.csv")
    cuts = [Bins(name, "supervised").fit(iris, "Species").cuts[0] for name in iris.names[:4]]
    for name, ours, theirs in zip(iris.names, cuts, [5.5, 3.3, 1.9, 0.8], strict=False):
        assert [x <= ours for x in iris.column(name)] == [x <= theirs for x in iris.column(name)]


def test_a_supervised_cut_warns_of_optimism():
    binned = Bins("x", "supervised").apply({"x": [1, 2, 3, 4]}, list("aabb"))
    assert "optimistic" in notice(binned, "supervised_cut").summary


@pytest.mark.parametrize(
    "make",
    [
        lambda: Bins("x"),
        lambda: Bins("x", "width"),
        lambda: Bins("x", "width", 1),
        lambda: Bins("x", "width", 2.5),
        lambda: Bins("x", "supervised", 2),
        lambda: Bins("x", "quantile", 2),
        lambda: Bins("x", cuts=[2, 1]),
        lambda: Bins("x", cuts=[np.nan]),
        lambda: Bins("x", cuts="12"),
        lambda: Bins("x", "supervised").fit({"x": [1, 2]}, "x"),
        lambda: Regroup("x"),
        lambda: Regroup("x", 1),
        lambda: Regroup("x", mapping="ab"),
        lambda: Regroup("x", mapping={None: "a"}),
        lambda: Preparation.from_dict({"bin": []}),
        lambda: Preparation.from_dict({"bins": [{}]}),
        lambda: Preparation.from_dict({"bins": 3}),
        lambda: Preparation.from_dict({"options": {"ignore_case": "false"}}),
        lambda: Preparation(exclude="y").apply(as_dataset({"x": [1], "y": [1]}), "y"),
        lambda: Preparation(bins=[Bins("x", cuts=[1])] * 2).apply(as_dataset({"x": [1]})),
    ],
)
def test_bad_rules_are_refused(make):
    with pytest.raises(ParameterError):
        make()


@pytest.mark.parametrize(
    ("values", "message"),
    [([1, "~5"], "'~5' is not read as a number"), ([None], "no values"), ([1, np.inf], "infinite")],
)
def test_columns_that_cannot_be_binned(values, message):
    with pytest.raises(DataError, match=message):
        Bins("x", "width", 2).apply({"x": values})


def test_the_cell_blamed_in_a_file_is_the_one_that_is_no_number(read):
    with pytest.raises(DataError, match=r"'n\.d\.' is not read"):
        Bins("x", "width", 2).apply(read("x,y\n1,a\n2,a\nn.d.,b\n3,b\n"))


def test_a_supervised_cut_checks_the_index():
    with pytest.raises(DataError, match="indexes differ"):
        Bins("x", "supervised").apply(pd.DataFrame({"x": [1, 2]}), pd.Series([0, 1], index=[1, 0]))


def test_rare_levels_are_pooled_and_new_levels_join_them():
    table = {"x": ["a", "a", "b", "c", "d", None, None]}
    grouped = Regroup("x", min_count=2).apply(table)
    assert grouped.column("x") == ["a", "a", "(rare)", "(rare)", "(rare)", None, None]
    assert "4 levels to 2. Coverage went from 57.1% to 100.0%" in grouped.notices[0].summary
    fitted = Regroup("x", min_count=2).fit(table)
    assert fitted.apply({"x": ["a", "z", "z", "z"]}).column("x") == ["a", *["(rare)"] * 3]


def test_the_pool_never_swallows_a_real_level():
    with pytest.raises(DataError, match="has a level 'other'"):
        Regroup("x", 2, other="other").apply({"x": ["other", "other", "b"]})


def test_a_mapping_merges_levels_and_reports_keys_that_match_none():
    grouped = Regroup("x", mapping={"2": "2+", 3: "2+", 9: None, 7: "2+"}).apply(
        {"x": [1, 2, 3, 9]}
    )
    assert grouped.column("x") == [1, "2+", "2+", None]
    assert notice(grouped, "unmatched_labels").detail == "They are: '7'."
    assert Regroup("x", mapping={"1": "a"}).apply({"x": [1, "1"]}).column("x") == [1, "a"]


def test_a_preparation_survives_json_and_repeats(tmp_path):
    path = tmp_path / "t.csv"
    path.write_text("id;x;site;y\n1;0,3;1;u\n2;0,4;2;v\n3;-;3;u\n4;0,1;3;v\n")
    preparation = Preparation(
        options=ReadOptions(delimiter=";", na=["-"], text=["id"]),
        bins=[Bins("x", cuts=[0.3 - 2**-54])],
        regroupings=[Regroup("site", mapping={1: "A", 2: "A"})],
        exclude=["ID"],
    )
    stored = json.loads(json.dumps(preparation.to_dict()))
    assert stored == preparation.to_dict()
    assert Preparation.from_dict(stored) == preparation
    assert ReadOptions.from_dict(stored["options"]) == preparation.options
    (prepared,) = prepare(path, Preparation.from_dict(stored))
    assert (prepared.outcome, prepared.sample.names) == ("y", ("x", "site"))
    assert prepared.sample.features.tolist() == [[1, 1, -1, 0], [0, 0, 1, 1]]
    assert json.dumps([decision.value for decision in prepared.dataset.decisions])


@pytest.mark.clause("SEL-8")
def test_each_outcome_gets_its_own_supervised_cut_after_its_own_bins():
    table = {"x": range(8), "early": [0, 0, 1, 1, 1, 1, 1, 1], "late": [1, 2, 3, 4, 5, 6, 70, 80]}
    preparation = Preparation(bins=[Bins("x", "supervised"), Bins("late", cuts=[50])])
    early, late = preparation.apply(as_dataset(table), ["early", "late"])
    assert early.sample.names == late.sample.names == ("x",)
    assert set(early.dataset.column("x")) == {"(-inf, 1]", "(1, inf)"}
    assert set(late.dataset.column("x")) == {"(-inf, 5]", "(5, inf)"}


def test_excluded_columns_bring_no_notices(read):
    dataset = read("a,b,y\nNA,x,u\n1,X,v\n1,x,u\n")
    assert codes(Preparation(exclude=["a"]).apply(dataset)[0]) == ["case_variants"]
