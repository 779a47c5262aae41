"""Turning arrays, lists, mappings and data frames into a Dataset."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from casmi_ref.common.errors import DataError
from casmi_ref.data.columns import Column, Levels
from casmi_ref.data.dataset import Dataset, TableLike, replace_columns
from casmi_ref.data.formats.bulk_encoding import encode_small_numbers, encode_texts
from casmi_ref.data.formats.series import (
    AnyColumn,
    as_periods,
    encode_values,
    extension_name,
    library,
)
from casmi_ref.data.labels import check_same_index, column_values
from casmi_ref.data.names import check_distinct, default_names
from casmi_ref.data.options import ReadOptions
from casmi_ref.method.table import Codes

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa
    from scipy.sparse import csc_array

_COLUMN_LIBRARIES = ("numpy", "pandas", "polars", "pyarrow")
_FORMS = "Give a 2-D array, a list of rows, a mapping of name to column, or a data frame."
_SPARSE_BLOCK_CELLS = 1 << 20
_COPIED_CELLS = 1 << 18  # Columns are copied into matrices of about this size, which fit the cache.


def as_dataset(X: TableLike) -> Dataset:
    """Turn a table that is in memory into a Dataset of labels.

    Parameters
    ----------
    X : table
        A 2-D array, a `scipy.sparse` matrix, a list of rows, a mapping of name to column, or a
        pandas, polars or pyarrow frame. Unnamed columns are x0, x1, ...

    Returns
    -------
    Dataset
        The labels, with a notice for any that were merged or look like missing values.

    Raises
    ------
    DataError
        If `X` is not a table, its columns differ in length or share a name, or a cell cannot be a
        label.

    See Also
    --------
    read_file : Read a table from a file.

    Notes
    -----
    Text is never read as a number. Floats that agree to 15 digits are one label, and None, NaN
    and empty text are missing. The cells that a sparse matrix does not store are 0.

    Examples
    --------
    >>> as_dataset({"dose": [1, "1", 1.0, None]}).column("dose")
    [1, '1', 1, None]
    """
    return X if isinstance(X, Dataset) else _encoded(X)


def _encoded(X: Any) -> Dataset:
    """Encode a table, recognising its type by its attributes to avoid importing any library."""
    if isinstance(X, str | bytes | os.PathLike):
        raise DataError(f"X is text or a path, not a table. Read a file with read_file. {_FORMS}")
    if hasattr(X, "tocsc"):  # This comes before mappings, since one sparse format is a dict.
        return _from_sparse(X)
    if isinstance(X, Mapping):
        return _from_columns(list(X), list(X.values()))
    if hasattr(X, "iloc") and getattr(X, "ndim", 0) == 2:
        return _from_pandas(X)
    if hasattr(X, "column_names") and library(X) == "pyarrow":
        return _from_arrow(X)
    if hasattr(X, "get_columns"):
        return _from_columns(X.columns, X.get_columns())
    if hasattr(X, "collect"):
        raise DataError("X is lazy. Give X.collect() instead.")
    if hasattr(X, "__array__"):
        return _from_array(X if hasattr(X, "mask") and library(X) == "numpy" else np.asarray(X))
    return _from_rows(X)


def _from_arrow(table: "pa.Table") -> Dataset:
    columns = table.columns
    for index, field in enumerate(table.schema):
        # Until pandas registers its period type with pyarrow, periods arrive as plain integers.
        if field.metadata and extension_name(field) == "pandas.period" and field.type == "int64":
            with suppress(ImportError, ValueError, OverflowError):
                columns[index] = as_periods(columns[index].to_pylist(), field)
    return _from_columns(table.column_names, columns)


def _from_array(X: np.ndarray) -> Dataset:
    if X.dtype.names and X.ndim == 1:
        return _from_columns(X.dtype.names, [X[name] for name in X.dtype.names])
    names = _name_matrix_columns(X.shape)
    if type(X) is not np.ndarray:
        return _from_columns(names, list(X.T))
    return _from_matrix(names, X)


def _from_matrix(names: tuple[str, ...], X: np.ndarray) -> Dataset:
    codes, levels, undone = encode_small_numbers(X.T)
    return _encode_rest(names, codes, levels, {index: X[:, index] for index in undone})


def _from_sparse(X: "csc_array[np.float64]") -> Dataset:
    """Encode a block of columns at a time, so that the dense table takes only a byte a cell."""
    if (n_cells := math.prod(X.shape)) > (most := ReadOptions().max_cells):
        raise DataError(
            f"X has {n_cells:,} cells, zeros included, and at most {most:,} can be held. Leave out "
            "columns first, such as those that are nearly always 0."
        )
    names = _name_matrix_columns(X.shape)
    X, width = X.tocsc(), max(1, _SPARSE_BLOCK_CELLS // max(X.shape[0], 1))
    codes, levels, encoded = np.empty(X.shape[::-1], np.int8), list[Levels](), dict[int, Column]()
    for start in range(0, len(names), width):
        block = X[:, start : start + width].toarray(order="F").T
        codes[start : start + width], block_levels, undone = encode_small_numbers(block)
        levels += block_levels
        encoded |= {start + i: encode_values(names[start + i], block[i])[0] for i in undone}
    return Dataset(names, *replace_columns(codes, levels, encoded))


def _name_matrix_columns(shape: tuple[int, ...]) -> tuple[str, ...]:
    if len(shape) != 2:
        raise DataError(f"X has the shape {shape}, not rows and columns. {_FORMS}")
    return default_names(shape[1])


def _from_pandas(frame: "pd.DataFrame") -> Dataset:
    labels, types = list[object](frame.columns.tolist()), frame.dtypes.tolist()
    is_unnamed = labels[:1] == [0] and labels == list(range(len(labels)))
    names = default_names(len(labels)) if is_unnamed else _check_names(labels)
    if types and _is_number_type(types[0]) and types.count(types[0]) == len(types):
        return _from_matrix(names, frame.to_numpy())
    # Use this private pandas method if it exists. `items()` makes a Series of each column, which is
    # slow for thousands of them.
    if quick_way := getattr(frame, "_iter_column_arrays", None):
        return _encode_columns(names, list(quick_way()), len(frame))
    return _from_columns(names, [column for _, column in frame.items()])


def _from_rows(X: object) -> Dataset:
    if not isinstance(X, Iterable) or isinstance(X, Set):
        raise DataError(f"X is a {type(X).__name__}, not a table. {_FORMS}")
    rows = list(X)
    if rows and all(isinstance(row, Mapping) for row in rows):
        keys = list(dict.fromkeys(key for row in rows for key in row))
        return _from_columns(keys, [[row.get(key) for row in rows] for key in keys])
    for number, row in enumerate(rows):
        if isinstance(row, str | bytes | Mapping | Set) or not isinstance(row, Sized):
            raise DataError(f"X[{number}] is a {type(row).__name__}, not a row. {_FORMS}")
        if len(row) != len(rows[0]):
            raise DataError(
                f"X[{number}] has {len(row):,} values, but X[0] has {len(rows[0]):,}. "
                "Give rows of one length, with None for a missing value."
            )
    columns = list(zip(*rows, strict=True))
    fields = getattr(rows[0], "_fields", None) if rows else None
    return _from_columns(fields or default_names(len(columns)), columns)


def _from_columns(labels: Sequence[object], columns: Sequence[AnyColumn]) -> Dataset:
    names = _check_names(labels)
    columns = [c if library(c) in _COLUMN_LIBRARIES else column_values(c) for c in columns]
    lengths = [len(each) if getattr(each, "ndim", 1) else 0 for each in columns]
    for name, length in zip(names, lengths, strict=True):
        if length != lengths[0]:
            raise DataError(
                f"Column {name!r} has {length:,} values, but {names[0]!r} has {lengths[0]:,}. "
                "Give columns of one length."
            )
    check_same_index(*columns)
    columns = [_as_number_array(column) for column in columns]
    return _encode_columns(names, columns, max(lengths, default=0))


def _encode_columns(names: tuple[str, ...], columns: Sequence[AnyColumn], n_rows: int) -> Dataset:
    """Encode the arrays of numbers in bulk, and then the other columns."""
    # Group the columns by dtype, because converting to a common one could round large integers.
    by_type = defaultdict[tuple[np.dtype, int], list[int]](list)
    for index, column in enumerate(columns):
        if type(column) is np.ndarray and column.ndim == 1 and _is_number_type(column.dtype):
            by_type[column.dtype, index * n_rows // _COPIED_CELLS].append(index)
    codes, levels = np.empty((len(names), n_rows), np.int8), list[Levels]([()] * len(names))
    rest = dict(enumerate(columns))
    for indices in by_type.values():
        codes[indices], found, left = encode_small_numbers(np.array([rest[i] for i in indices]))
        for place in set(range(len(indices))).difference(left):
            levels[indices[place]] = found[place]
            del rest[indices[place]]
    return _encode_rest(names, codes, levels, rest)


def _is_number_type(dtype: object) -> bool:
    return isinstance(dtype, np.dtype) and dtype.kind in "iufb"


def _as_number_array(column: AnyColumn) -> AnyColumn:
    """Turn a column of numbers into an array if that loses nothing. Leave others as they are."""
    if library(column) == "polars":
        is_plain = column.dtype.is_integer() and "128" not in str(column.dtype)
        is_plain = is_plain and not column.null_count()
    elif library(column) == "pyarrow":
        is_plain = str(column.type).startswith(("int", "uint")) and not column.null_count
    else:
        is_plain = library(column) == "pandas" and _is_number_type(column.dtype)
    return column.to_numpy() if is_plain else column


def _check_names(labels: Sequence[object]) -> tuple[str, ...]:
    check_distinct(names := tuple(map(str, labels)))
    return names


def _encode_rest(
    names: tuple[str, ...], codes: Codes, levels: list[Levels], rest: Mapping[int, AnyColumn]
) -> Dataset:
    """Encode the columns that are not small whole numbers, and return the whole table."""
    done = encode_texts(rest, codes, levels)
    encoded = {i: encode_values(names[i], values) for i, values in rest.items() if i not in done}
    columns = {index: column for index, (column, _) in encoded.items()}
    findings = tuple(finding for _, found in encoded.values() for finding in found)
    typed = frozenset(names[index] for index, column in rest.items() if _is_categorical(column))
    return Dataset(
        names, *replace_columns(codes, levels, columns), findings=findings, categorical=typed
    )


def _is_categorical(column: AnyColumn) -> bool:
    kind = column.type if library(column) == "pyarrow" else getattr(column, "dtype", None)
    return type(kind).__name__ in ("CategoricalDtype", "DictionaryType")
