import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from casmi_ref import DataError, select, select_each
from casmi_ref.data import Bins, Preparation, as_dataset
from casmi_ref.data.formats import bulk_encoding, frames

# Texts that differ only at a word's edge or by a zero byte, and ones that the label rules merge.
TEXTS = ["a", "b", "a\0", "ab", "é", "abcdefgh", "abcdefgi", "abcdefghi", "abcdefghj", "x" * 17]
TEXTS += ["x" * 16 + "y", "x" * 30, "", " a", "A", "NA", None]
FORMS = {
    "arrow": lambda columns: pd.DataFrame(columns, dtype="string[pyarrow]"),
    "python": lambda columns: pd.DataFrame(columns, dtype="string[python]"),
    "objects": lambda columns: pd.DataFrame(columns, dtype=object),
    "categories": lambda columns: pd.DataFrame(columns, dtype=object).astype("category"),
    "sliced": lambda columns: pd.DataFrame(
        {name: ["cut", *cells] for name, cells in columns.items()}, dtype="string[pyarrow]"
    ).iloc[1:],
    "chunks": lambda columns: pa.table(
        {name: pa.chunked_array([c[:1], c[1:]], pa.string()) for name, c in columns.items()}
    ),
    "unicode": lambda columns: {
        name: np.array([(cell or "").strip("\0") for cell in cells])
        for name, cells in columns.items()
    },
}


@st.composite
def text_columns(draw):
    n, texts = draw(st.integers(1, 9)), draw(st.lists(st.sampled_from(TEXTS), min_size=1))
    cells = st.lists(st.sampled_from(texts), min_size=n, max_size=n)
    return dict(zip("pqrs", draw(st.lists(cells, min_size=1, max_size=4)), strict=False))


@given(text_columns(), st.sampled_from(list(FORMS)), st.sampled_from([3, 16]))
def test_texts_in_bulk_are_coded_as_they_are_one_by_one(columns, form, most_values):
    table = FORMS[form](columns)
    expected = as_dataset(table)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(bulk_encoding, "_FEWEST_TEXT_CELLS", 1)
        patch.setattr(bulk_encoding, "_BLOCK_CELLS", 12)
        patch.setattr(bulk_encoding, "_MOST_VALUES", most_values)
        found = as_dataset(table)
    assert found.codes.tolist() == expected.codes.tolist()
    assert (found.levels, found.notices) == (expected.levels, expected.notices)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("texts", [["A", "C", "G"], ["none", "moderate", "very severe"]])
def test_plain_texts_take_the_bulk_path(form, texts, monkeypatch):
    columns = {f"c{j}": [texts[i * j % 3] for i in range(500)] for j in range(10)}
    monkeypatch.delattr(frames, "encode_values")
    assert as_dataset(FORMS[form](columns)).to_dict() == columns


def test_objects_that_are_equal_but_not_text_stay_what_they_are():
    columns = {"a": [1, "u"] * 3000, "b": [True, "u"] * 3000, "c": [[1], "u"] * 3000}
    with pytest.raises(DataError, match="A list cannot be a label"):
        as_dataset(pd.DataFrame(columns))
    found = as_dataset(pd.DataFrame(columns)[["a", "b"]])
    assert [type(found.column(name)[0]) for name in "ab"] == [int, bool]


@pytest.mark.parametrize("kind", ["csr", "csc", "coo", "lil", "dok", "dia", "bsr"])
@pytest.mark.parametrize("make", [sparse.csr_matrix, sparse.csr_array])
def test_a_sparse_matrix_is_its_dense_table(kind, make, monkeypatch):
    monkeypatch.setattr(frames, "_SPARSE_BLOCK_CELLS", 6)
    rows = [[0, 0.5, 300], [1, 0, 0], [0, -2, 7]]
    dataset = as_dataset(make(np.array(rows)).asformat(kind))
    assert list(dataset.to_dict().values()) == np.transpose(rows).tolist()


def test_a_sparse_matrix_too_large_to_hold_is_refused():
    with pytest.raises(DataError, match="zeros included"):
        as_dataset(sparse.coo_array((10**6, 10**6)))


@pytest.mark.parametrize("kind", [pl.Categorical, pl.Enum(["u", "v"]), pl.String])
@pytest.mark.parametrize("level", [pl.CompatLevel.oldest(), pl.CompatLevel.newest()])
def test_an_arrow_table_from_polars(kind, level):
    table = pl.DataFrame({"a": ["v", None, "u"]}).cast(kind).to_arrow(compat_level=level)
    assert as_dataset(table).column("a") == ["v", None, "u"]


@pytest.mark.parametrize("kind", [">i2", ">i8", ">u4", ">f4", ">f8"])
def test_the_other_byte_order(kind):
    values = [0.2, 1, 0.2] if "f" in kind else [1, 300, 2]
    columns = {"a": np.array(values, kind), "b": np.array([1, 0, 2], kind)}
    matrix = np.array(list(columns.values()), kind).T
    for table in pd.DataFrame(columns), columns, matrix, matrix.copy():
        assert list(as_dataset(table).to_dict().values()) == [values, [1, 0, 2]]
    assert select(columns, pd.Series(columns["b"])).n_rows == 3


@pytest.mark.parametrize(
    "column",
    [
        pd.Series([0.2, 0.3], dtype="float32").astype("category"),
        pd.Series([0.2, 0.3], dtype="Float32").astype("category"),
        pd.Categorical(np.float32([0.2, 0.3])),
        pd.Series([0.2, 0.3], dtype="float16"),
        pa.array([0.2, 0.3], pa.float32()).dictionary_encode(),
        pd.Series(pd.arrays.SparseArray(np.float32([0.2, 0.3]))),
    ],
)
def test_narrow_floats_are_not_widened(column):
    assert as_dataset({"dose": column}).column("dose") == [0.2, 0.3]


@pytest.mark.parametrize("names", [[0, 1, 2], [10, 5, 7]])
def test_an_integer_names_an_integer_named_column(names):
    frame = pd.DataFrame([[1, 5, "u"], [2, 5, "v"]] * 10, columns=names)
    first, second, last = names
    expected = as_dataset(frame).names[:1]
    assert select(frame, last).selected == select(frame, np.int64(last)).selected == expected
    assert select(frame, last, include=[first], auto=True).selected == expected
    assert [each.selected for each in select_each(frame, [last]).values()] == [expected]
    preparation = Preparation(bins=[Bins(first, cuts=[1])], exclude=[second], where={second: 5})
    assert preparation.apply(as_dataset(frame), last)[0].sample.names == expected
