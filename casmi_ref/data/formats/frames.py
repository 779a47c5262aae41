"""Turning arrays, lists, mappings and data frames into a Dataset."""

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized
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
_CATEGORICAL_TYPES = ("CategoricalDtype", "DictionaryType")
_SPARSE_BLOCK_CELLS = 1 << 20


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
    """Tell the kind of table by its attributes, so that no optional library is imported."""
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
        # Until pandas has registered its type for periods, they arrive as their stored numbers.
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

    def group_numbers() -> Iterator[tuple[Sequence[int], np.ndarray]]:
        for dtype in {each for each in types if isinstance(each, np.dtype)}:
            if dtype.kind not in "iufb" or not dtype.isnative:
                continue
            if types.count(dtype) == len(types):
                yield range(len(types)), frame.to_numpy().T
            else:
                group = [index for index, each in enumerate(types) if each == dtype]
                yield group, frame.iloc[:, group].to_numpy().T

    codes, levels, undone = _encode_groups(group_numbers(), len(names), len(frame))
    if undone:
        # The public way makes a Series of each column, which is slow for thousands of them.
        quick_way = getattr(frame, "_iter_column_arrays", None)
        arrays = list(quick_way()) if quick_way else [each.values for _, each in frame.items()]
        done = encode_texts({index: arrays[index] for index in undone}, codes, levels)
        undone = [index for index in undone if index not in done]
    return _encode_rest(names, codes, levels, {i: frame.iloc[:, i] for i in undone}, types)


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
    by_type = defaultdict[np.dtype, dict[int, np.ndarray]](dict)
    for index, array in enumerate(map(_as_number_array, columns)):
        if array is not None:
            by_type[array.dtype][index] = array
    groups = ((list(group), np.array(list(group.values()))) for group in by_type.values())
    codes, levels, undone = _encode_groups(groups, len(names), max(lengths, default=0))
    types = [getattr(each, "dtype", getattr(each, "type", None)) for each in columns]
    return _encode_rest(names, codes, levels, {index: columns[index] for index in undone}, types)


def _as_number_array(column: AnyColumn) -> np.ndarray | None:
    """Return the column as an array, if it holds numbers and converting it loses nothing."""
    if library(column) == "polars":
        plain = column.dtype.is_integer() and "128" not in str(column.dtype)
        column = column.to_numpy() if plain and not column.null_count() else None
    elif library(column) == "pyarrow":
        plain = str(column.type).startswith(("int", "uint")) and not column.null_count
        column = column.to_numpy() if plain else None
    elif library(column) == "pandas" and isinstance(column.dtype, np.dtype):
        column = column.to_numpy()
    usable = type(column) is np.ndarray and column.ndim == 1 and column.dtype.kind in "iufb"
    return column if usable else None


def _check_names(labels: Sequence[object]) -> tuple[str, ...]:
    check_distinct(names := tuple(map(str, labels)))
    return names


def _encode_groups(
    groups: Iterable[tuple[Sequence[int], np.ndarray]], n_columns: int, n_rows: int
) -> tuple[Codes, list[Levels], list[int]]:
    """Encode groups of numeric columns, each given by its indices and its matrix.

    Each group has one type, because a common type would round large integers. The list that is
    returned last has the indices of all columns that are still to be encoded.
    """
    codes, levels = np.empty((n_columns, n_rows), np.int8), list[Levels]([()] * n_columns)
    undone = set(range(n_columns))
    for indices, matrix in groups:
        if len(indices) == n_columns:
            return encode_small_numbers(matrix)
        codes[indices], found, left = encode_small_numbers(matrix)
        for place in set(range(len(indices))).difference(left):
            levels[indices[place]] = found[place]
            undone.remove(indices[place])
    return codes, levels, sorted(undone)


def _encode_rest(
    names: tuple[str, ...],
    codes: Codes,
    levels: list[Levels],
    rest: Mapping[int, AnyColumn],
    types: Sequence[object] = (),
) -> Dataset:
    """Encode the remaining columns, and return the table. `types` tells which are categorical."""
    done = encode_texts(rest, codes, levels)
    encoded = {i: encode_values(names[i], values) for i, values in rest.items() if i not in done}
    columns = {index: column for index, (column, _) in encoded.items()}
    findings = tuple(finding for _, found in encoded.values() for finding in found)
    kinds = {kind for kind in set(map(type, types)) if kind.__name__ in _CATEGORICAL_TYPES}
    typed = frozenset(
        names[i] for i, each in enumerate(types if kinds else ()) if type(each) in kinds
    )
    return Dataset(
        names, *replace_columns(codes, levels, columns), findings=findings, categorical=typed
    )
