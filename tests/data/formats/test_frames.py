import pickle
import tracemalloc
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from casmi_ref import DataError, select
from casmi_ref.common.notices import columns_named
from casmi_ref.data import as_dataset, example, read_file
from casmi_ref.data.formats import bulk_encoding as bulk
from casmi_ref.data.labels import paired_keys
from casmi_ref.selection.select import select_each
from tests.data.helpers import codes, notice
from tests.strategies import cohort_of

BIG = 2**53
COLUMNS = {
    "site": ["b", "a ", None, "a", "b", ""],
    "count": [3, 1, 2, 1, 3, 3],
    "big": [BIG, BIG + 1, BIG, BIG + 1, -BIG, BIG],
    "dose": [0.1 + 0.2, 0.3, None, -0.0, 0.0, float("nan")],
    "flag": [True, False, True, True, False, True],
}
LABELS = COLUMNS | {"site": ["b", "a", None, "a", "b", None], "dose": [0.3, 0.3, None, 0, 0, None]}
ROWS = list(zip(*COLUMNS.values(), strict=True))
Y = list("uvuvuu")
NAMED = {
    "mapping": COLUMNS,
    "records": [dict(zip(COLUMNS, row, strict=True)) for row in ROWS],
    "pandas": pd.DataFrame(COLUMNS),
    "pandas objects": pd.DataFrame(COLUMNS, dtype=object),
    "pandas nullable": pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas arrow": pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
    "pandas categories": pd.DataFrame(COLUMNS).astype("category"),
    "polars": pl.DataFrame(COLUMNS),
    "polars categories": pl.DataFrame(COLUMNS).cast({"site": pl.Categorical}),
    "pyarrow": pa.table(COLUMNS),
    "pyarrow chunks": pa.concat_tables([pa.table(COLUMNS)[:2], pa.table(COLUMNS)[2:]]),
    "pyarrow batch": pa.record_batch(COLUMNS),
    "pyarrow dictionaries": pa.table(
        {k: pa.array(v).dictionary_encode() for k, v in COLUMNS.items()}
    ),
}
UNNAMED = {"rows": ROWS, "objects": np.array(ROWS, object), "pandas": pd.DataFrame(ROWS)}


@pytest.mark.parametrize("form", NAMED)
def test_every_named_form_gives_one_result(form):
    assert as_dataset(NAMED[form]).to_dict() == LABELS
    assert select(NAMED[form], Y, alpha=1) == select(COLUMNS, Y, alpha=1)


@pytest.mark.parametrize("form", UNNAMED)
def test_unnamed_columns_are_numbered(form):
    expected = {f"x{index}": labels for index, labels in enumerate(LABELS.values())}
    assert as_dataset(UNNAMED[form]).to_dict() == expected


@pytest.mark.parametrize(
    ("column", "labels"),
    [
        ([None, np.nan, pd.NA, pd.NaT, np.ma.masked, np.datetime64("NaT", "s")], [None] * 6),
        ([Decimal("NaN"), " ", np.float32("nan"), pa.scalar(None, pa.int8())], [None] * 4),
        ([1, "1", 1.0, "1.0", np.int8(1), Decimal("1.0")], [1, "1", 1, "1.0", 1, 1]),
        (["NA", "None", "caf\u00e9", "cafe\u0301"], ["NA", "None", "café", "café"]),
        ([1234567890123456.0, 1234567890123457.0], [1234567890123456, 1234567890123457]),
        ([np.inf, -np.inf, (1, 2)], [np.inf, -np.inf, (1, 2)]),
        (np.ma.array([1, 2, 3], mask=[0, 1, 0]), [1, None, 3]),
        (np.array([2**64 - 1, 2**64 - 2], np.uint64), [2**64 - 1, 2**64 - 2]),
        (np.array(["a ", "", "b"]), ["a", None, "b"]),
        (np.array([0.1, np.nan], np.float32), [0.1, None]),
        (pd.Series([0.1, None], dtype="float32"), [0.1, None]),
        (pd.Series([0.1, None], dtype="Float32"), [0.1, None]),
        (pl.Series([0.1, None], dtype=pl.Float32), [0.1, None]),
        (pa.array([0.1, None], pa.float32()), [0.1, None]),
        (pd.Series([BIG + 1, None], dtype="Int64"), [BIG + 1, None]),
        (pl.Series([BIG + 1, None]), [BIG + 1, None]),
        (pa.array([BIG + 1, None]), [BIG + 1, None]),
        (pd.Series(pd.to_datetime(["2024-03-15", None])), [pd.Timestamp("2024-03-15"), None]),
        (np.array(["2024", "NaT"], "M8[ns]"), [np.datetime64("2024", "ns"), None]),
        (pd.Categorical(["b", None], ["a", "b"]), ["b", None]),
        (pl.Series(["b", None], dtype=pl.Enum(["a", "b"])), ["b", None]),
        (pl.Series([None, None], dtype=pl.String), [None, None]),
        (pa.nulls(2), [None, None]),
        (range(2), [0, 1]),
    ],
)
def test_the_label_rules_hold_for_every_kind_of_column(column, labels):
    assert as_dataset({"x": column}).column("x") == labels
    assert paired_keys(column, column) == list(zip(labels, labels, strict=True))


def test_a_declared_but_unused_category_does_not_count():
    x = pd.Categorical(list("aabb"), list("abcdef"))
    assert select({"x": x}, pd.Categorical(list("uuvv"), list("uvw"))).screen[0].df == 1


def test_a_masked_matrix_is_missing_where_masked():
    X = np.ma.array([[1, 2], [3, 4]], mask=[[0, 1], [0, 0]])
    assert as_dataset(X).to_dict() == {"x0": [1, 3], "x1": [None, 4]}


def test_python_text_gets_notices_but_stays_text():
    dataset = as_dataset({"x": ["NA", "a", "a ", "A"]})
    assert codes(dataset) == ["merged_text", "possible_missing", "case_variants"]


@st.composite
def matrices(draw):
    dtype = draw(arrays.integer_dtypes() | arrays.unsigned_integer_dtypes())
    bounds = np.iinfo(dtype)
    low = draw(st.sampled_from([bounds.min, 0, 1, max(bounds.min, -1), bounds.max - 127]))
    high = min(bounds.max, low + draw(st.sampled_from([1, 127, 128, 256, 2**64])))
    shape = arrays.array_shapes(min_dims=2, max_dims=2, max_side=7)
    elements = st.sampled_from([low, high]) | st.integers(low, high)
    return draw(arrays.arrays(dtype, shape, elements=elements))


@given(matrices(), st.sampled_from("CF"))
def test_integer_matrices_keep_every_value(matrix, order):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk, "_BLOCK_CELLS", 4)
        patch.setattr(bulk, "_BAND_CELLS", 4)
        patch.setattr(bulk, "_FEWEST_BAND_ROWS", 5)
        dataset = as_dataset(np.asarray(matrix, order=order))
    assert list(dataset.to_dict().values()) == matrix.T.tolist()
    assert dataset.codes.dtype == np.int8
    assert dataset.codes.min() >= 0


@given(
    arrays.arrays(
        float, (4, 3), elements=st.sampled_from([0, 1, 127, 128, 256, -1, 0.5, np.nan, np.inf])
    )
)
def test_float_matrices_keep_every_value(matrix):
    expected = [[None if np.isnan(value) else value for value in column] for column in matrix.T]
    assert list(as_dataset(matrix).to_dict().values()) == expected


@pytest.mark.parametrize("dtype", [np.int8, np.uint8])
def test_narrow_input_with_many_levels_does_not_overflow(dtype):
    x = np.tile(np.arange(256), 2).astype(dtype)
    assert select(x[:, None], x).steps[0].score == 1


def test_a_dataset_is_frozen_and_leaves_its_input_alone():
    X = np.array([[1, 2], [2, 1]], np.int8, order="F")
    for dataset in (as_dataset(X), pickle.loads(pickle.dumps(as_dataset(X)))):
        assert dataset.codes.flags.c_contiguous
        assert not dataset.codes.flags.writeable
        assert as_dataset(dataset) is dataset
    assert X.flags.writeable
    assert X.tolist() == [[1, 2], [2, 1]]


@pytest.mark.parametrize(
    ("X", "y", "message"),
    [
        ("data.csv", "y", "read_file"),
        (3, [1], "not a table"),
        ([1, 2], [1, 2], "not a row"),
        (["ab", "cd"], [1, 2], "not a row"),
        (np.arange(2), [1, 2], "shape"),
        (pd.Series([1, 2]), [1, 2], "shape"),
        ([[1, 2], [1]], [1, 2], r"X\[1\] has 1 values"),
        ({"a": [1, 2], "b": [1]}, [1, 2], "Column 'b' has 1 values"),
        ({"a": "uv"}, [1, 2], "not a column"),
        ({"a": {1, 2}}, [1, 2], "not a column"),
        ({"a": np.int8(1)}, [1], "not a column"),
        ({"a": [[1], [2]]}, [1, 2], "Column 'a': A list cannot be a label"),
        ({1: [1], "1": [1]}, [1], "Duplicate column name"),
        (pd.DataFrame([[1, 2]], columns=["a", "a"]), [1], "Duplicate column name"),
        (pl.LazyFrame({"a": [1]}), [1], "collect"),
        ([[1], [2]], [1], "X has 2 rows, but y has 1"),
        ([[1], [2]], None, "no outcome"),
        ([[1], [2]], 0.5, "not a column"),
        ([[1], [2]], np.ones((2, 2)), "select_each"),
        ({"Outcome": [1]}, "outcom", "Did you mean 'Outcome'"),
        ({"ab": [1], "AB": [1]}, "Ab", "could be 'ab' or 'AB'"),
        (pd.DataFrame({"a": [1, 2]}), pd.Series([1, 2], index=[1, 0]), "indexes differ"),
        ({"a": pd.Series([1, 2])}, pd.Series([1, 2], index=[1, 0]), "indexes differ"),
        ({"a": pd.Series([1]), "b": pd.Series([1], index=[5])}, "b", "indexes differ"),
    ],
)
def test_bad_input_names_its_cause(X, y, message):
    with pytest.raises(DataError, match=message):
        cohort_of(X, y)


def test_paired_keys_refuses_columns_that_do_not_pair():
    with pytest.raises(DataError, match="2 and 1 values"):
        paired_keys([1, 2], [1])
    with pytest.raises(DataError, match="indexes differ"):
        paired_keys(pd.Series([1, 2]), pd.Series([1, 2], index=[1, 0]))


@pytest.mark.parametrize(
    ("y", "name"),
    [
        (iter("uv"), "y"),
        (np.array([["u"], ["v"]]), "y"),
        (pd.Series(["u", "v"], name="died"), "died"),
        (pl.DataFrame({"died": ["u", "v"]}), "died"),
    ],
)
def test_an_outcome_keeps_its_name(y, name):
    sample = cohort_of([[1], [2]], y).sample
    assert (sample.outcome_name, sample.outcome.tolist()) == (name, [0, 1])


def test_names_forgive_case_and_spaces():
    assert as_dataset({"Low Weight": [1]}).resolve(" lowweight") == "Low Weight"


@pytest.mark.clause("SEL-8")
def test_no_outcome_is_a_feature_for_another():
    X = {"a": [1, 2], "p": ["NA", "b"], "q": [2, 1]}
    by_name = select_each(X, ["P", "q"])
    by_table = select_each({"a": X["a"]}, pd.DataFrame(X)[["p", "q"]])
    for found in (by_name, by_table):
        assert [(s.outcome, s.features) for s in found.values()] == [("p", ("a",)), ("q", ("a",))]
        assert ["p" in columns_named(s.notices, "possible_missing") for s in found.values()] == [
            True,
            False,
        ]


def test_an_outcome_left_among_the_features_gets_a_notice():
    frame = pd.DataFrame({"a": [1, 1, 2, 2], "died": [0, 1, 0, 1]})
    assert "outcome_in_features" in codes(select(frame, frame["died"]))


@pytest.mark.parametrize("values", [np.arange(40), np.arange(40) / 7, np.arange(40) * 1000])
def test_an_all_distinct_column_scores_zero_with_advice(values):
    result = select(values[:, None], [0, 1] * 20, alpha=1)
    assert (result.selected, result.rejected.score) == ((), 0)
    assert "--bin" in notice(result, "id_like").summary


def test_only_many_numbers_look_continuous():
    X = {"age": [*range(30)] * 3, "grade": [*range(10)] * 9, "gaps": [0, 50, 100] * 30}
    X["town"] = [f"town {age}" for age in X["age"]]
    result = select(X, [n / 7 for n in range(15)] * 6)
    assert notice(result, "continuous_feature").columns == ("age",)
    assert notice(result, "continuous_outcome").columns == ("y",)


def test_birth_weight_data_gets_a_notice_for_lwt(shared):
    result = select(read_file(shared / "peer" / "birthwt.csv"), "low")
    assert "lwt" in result.selected
    assert "lwt" in notice(result, "continuous_feature").columns


def test_a_file_and_its_frame_select_alike():
    dataset = example()
    assert select(pd.DataFrame(dataset.to_dict()), "Class").steps == select(dataset, "Class").steps


class TestFaultsOfSimilarTools:
    x = ("p", "q", "r") * 8
    y = tuple("yes" if value == "q" else "no" for value in x)

    def test_text_needs_no_encoding_and_a_middle_level_is_found(self):
        result = select({"x": self.x}, self.y)
        assert (result.selected, result.steps[0].score) == (("x",), 1)

    @pytest.mark.parametrize("missing", ["category", "pairwise", "listwise"])
    def test_a_missing_cell_changes_another_column_only_listwise(self, missing):
        def statistic(first):
            X = {"a": [first, *self.x[1:]], "b": self.x}
            return select(X, self.y, missing=missing).screen[1].statistic

        assert (statistic(None) == statistic("p")) == (missing != "listwise")

    def test_features_never_observed_together_score_zero_as_a_pair(self):
        X = {"a": self.x[:12] + (None,) * 12, "b": (None,) * 12 + self.x[12:]}
        result = select(X, self.y, missing="pairwise")
        assert (result.selected, result.rejected.score) == (("a",), 0)

    def test_a_constant_is_never_selected(self):
        result = select({"same": [1] * 24}, self.y)
        assert (result.screen[0].p_value, result.stop_reason) == (1, "nothing_passed_screen")

    def test_a_copy_is_a_tied_rival(self):
        result = select({"x": self.x, "copy": self.x}, self.y)
        assert (result.selected, result.steps[0].tied) == (("x",), ("copy",))

    def test_balanced_xor_selects_nothing(self):
        assert select([[0, 0], [0, 1], [1, 0], [1, 1]] * 10, [0, 1, 1, 0] * 10).selected == ()

    def test_asking_for_too_many_gives_those_that_exist(self):
        result = select({"x": self.x}, self.y, n_features=5)
        assert result.selected == ("x",)
        assert list(codes(result))[-2:] == ["too_few_features", "possible_leak"]  # x fixes y.

    def test_two_columns_of_many_levels_take_memory_by_the_row(self):
        ids = np.tile(np.arange(100_000), 2)
        tracemalloc.start()
        try:
            result = select({"a": ids, "b": ids[::-1]}, ids, alpha=1)
            peak = tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
        assert result.selected == ("a",)
        assert peak < 1000 * len(ids)


@pytest.mark.parametrize("values", [[1, 2, 3, *[None] * 4], [*range(12), *[None] * 9], [5, 6, 7]])
def test_advice_is_the_same_for_a_frame_as_for_its_lists(values):
    table = {"x": values, "y": [row % 2 for row in range(len(values))]}
    assert select(pd.DataFrame(table), "y").notices == select(table, "y").notices


def test_periods_and_intervals_keep_their_labels_in_pyarrow():
    months = pd.PeriodIndex(["2021-01", "2021-02", None], freq="M")
    frame = pd.DataFrame(
        {"month": months, "kind": pd.Categorical(months), "bin": pd.cut([1, 2, 3], 2)}
    )
    # Older versions cannot convert categorical periods, so that column is made by hand.
    kind = pa.DictionaryArray.from_arrays(pa.array([0, 1, None]), pa.array(months[:2].array))
    table = pa.Table.from_pandas(frame.drop(columns="kind")).append_column("kind", kind)
    labels = frame.astype(object).where(frame.notna(), None).to_dict("list")
    assert as_dataset(table).to_dict() == labels
    # This is how pyarrow reads a file before pandas has registered its types.
    marks = {"ARROW:extension:name": "pandas.period", "ARROW:extension:metadata": '{"freq": "M"}'}
    table = pa.table(
        [[612, 613, None]], schema=pa.schema([pa.field("month", pa.int64(), metadata=marks)])
    )
    assert as_dataset(table).column("month") == [*months[:2], None]
