"""Arrays, lists, mappings and data frames as a Dataset."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
from attrs import evolve
from numpy.typing import NDArray

from casmi_ref.data.columns import Levels
from casmi_ref.data.dataset import Dataset, stacked
from casmi_ref.data.formats.integer_arrays import encode_small
from casmi_ref.data.formats.series import encode_texts, encode_values, library
from casmi_ref.data.labels import check_same_index, column_values
from casmi_ref.data.names import check_distinct, default_names
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.method.table import Codes

_COLUMN_LIBRARIES = ("numpy", "pandas", "polars", "pyarrow")
_FORMS = "Give a 2-D array, a list of rows, a mapping of name to column, or a data frame."
_CATEGORICAL_TYPES = ("CategoricalDtype", "DictionaryType")
_SPARSE_BLOCK_CELLS = 1 << 20


def as_dataset(X: Any) -> Dataset:
    """A table from Python as a Dataset of labels.

    Parameters
    ----------
    X : table
        A 2-D array, a `scipy.sparse` matrix, a list of rows, a mapping of name to column, or a
        pandas, polars or pyarrow frame. Unnamed columns are x0, x1, ...

    Notes
    -----
    Text is never read as a number. Floats that agree to 15 digits are one label, and None, NaN
    and empty text are missing. The cells that a sparse matrix does not store are 0.

    Examples
    --------
    >>> as_dataset({"dose": [1, "1", 1.0, None]}).column("dose")
    [1, '1', 1, None]
    """
    if isinstance(X, Dataset):
        return X
    if isinstance(X, str | bytes | os.PathLike):
        raise DataError(f"X is text or a path, not a table. Read a file with read_file. {_FORMS}")
    if hasattr(X, "tocsc"):  # Before mappings, since one sparse format is a dict.
        return _from_sparse(X)
    if isinstance(X, Mapping):
        return _from_columns(list(X), list(X.values()))
    if hasattr(X, "iloc") and getattr(X, "ndim", 0) == 2:
        return _from_pandas(X)
    if hasattr(X, "column_names") and library(X) == "pyarrow":
        return _from_columns(X.column_names, X.columns)
    if hasattr(X, "get_columns"):
        return _from_columns(X.columns, X.get_columns())
    if hasattr(X, "collect"):
        raise DataError("X is lazy. Give X.collect() instead.")
    if hasattr(X, "__array__"):
        return _from_array(X if hasattr(X, "mask") and library(X) == "numpy" else np.asarray(X))
    return _from_rows(X)


def _from_array(X: NDArray[Any]) -> Dataset:
    if X.dtype.names and X.ndim == 1:
        return _from_columns(X.dtype.names, [X[name] for name in X.dtype.names])
    if X.ndim != 2:
        raise DataError(f"X has the shape {X.shape}, not rows and columns. {_FORMS}")
    names = default_names(X.shape[1])
    if type(X) is not np.ndarray:
        return _from_columns(names, list(X.T))
    codes, levels, undone = encode_small(X.T)
    return _completed(names, codes, levels, {index: X[:, index] for index in undone})


def _from_sparse(X: Any) -> Dataset:
    """A block of columns at a time, so that the dense table only ever takes a byte a cell."""
    if len(X.shape) != 2:
        raise DataError(f"X has the shape {X.shape}, not rows and columns. {_FORMS}")
    (n_rows, n_columns), most = X.shape, ReadOptions().max_cells
    if n_rows * n_columns > most:
        raise DataError(
            f"X has {n_rows * n_columns:,} cells, zeros included, and at most {most:,} can be "
            "held. Leave out columns first, such as those that are nearly always 0."
        )
    X, width = X.tocsc(), max(1, _SPARSE_BLOCK_CELLS // max(n_rows, 1))
    codes = np.empty((n_columns, n_rows), np.int8)
    levels: list[Levels] = []
    encoded = {}
    names = default_names(n_columns)
    for start in range(0, n_columns, width):
        block = X[:, start : start + width].toarray(order="F").T
        codes[start : start + width], block_levels, undone = encode_small(block)
        levels += block_levels
        for index in undone:
            column = encode_values(names[start + index], block[index])[0]
            encoded[start + index] = column
    return Dataset(names, *stacked(codes, levels, encoded))


def _from_pandas(frame: Any) -> Dataset:
    labels = frame.columns.tolist()
    unnamed = labels[:1] == [0] and labels == list(range(len(labels)))
    names = default_names(len(labels)) if unnamed else _checked(labels)
    types = frame.dtypes.tolist()
    codes = np.empty(frame.shape[::-1], np.int8)
    levels: list[Levels] = [()] * len(names)
    undone = set(range(len(names)))
    # One type at a time: a common type would round large integers.
    plain = {each for each in types if isinstance(each, np.dtype)}
    for dtype in (each for each in plain if each.kind in "iufb" and each.isnative):
        if types.count(dtype) == len(types):
            codes, levels, left = encode_small(frame.to_numpy().T)
            undone = set(left)
            break
        group = [index for index, each in enumerate(types) if each == dtype]
        codes[group], group_levels, left = encode_small(frame.iloc[:, group].to_numpy().T)
        for index, each in zip(group, group_levels, strict=True):
            levels[index] = each
        undone -= set(group) - {group[index] for index in left}
    if undone:
        arrays = _pandas_arrays(frame)
        undone -= encode_texts({index: arrays[index] for index in sorted(undone)}, codes, levels)
    rest = {index: frame.iloc[:, index] for index in sorted(undone)}
    return _with_types(_completed(names, codes, levels, rest), types)


def _with_types(dataset: Dataset, types: Sequence[object]) -> Dataset:
    """The table, told which of its columns pandas or pyarrow holds as categories."""
    kinds = {kind for kind in set(map(type, types)) if kind.__name__ in _CATEGORICAL_TYPES}
    if not kinds:
        return dataset
    pairs = zip(dataset.names, types, strict=True)
    return evolve(dataset, categorical=frozenset(n for n, each in pairs if type(each) in kinds))


def _pandas_arrays(frame: Any) -> list[Any]:
    """Each column's array. The public way makes a Series of each, which is slow for thousands."""
    if hasattr(frame, "_iter_column_arrays"):
        return list(frame._iter_column_arrays())
    return [column.values for _, column in frame.items()]


def _from_rows(X: Any) -> Dataset:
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


def _from_columns(labels: Sequence[object], columns: Sequence[Any]) -> Dataset:
    names = _checked(labels)
    columns = [c if library(c) in _COLUMN_LIBRARIES else column_values(c) for c in columns]
    lengths = [len(each) if getattr(each, "ndim", 1) else 0 for each in columns]
    for name, length in zip(names, lengths, strict=True):
        if length != lengths[0]:
            raise DataError(
                f"Column {name!r} has {length:,} values, but {names[0]!r} has {lengths[0]:,}. "
                "Give columns of one length."
            )
    check_same_index(*columns)
    codes = np.empty((len(names), max(lengths, default=0)), np.int8)
    levels: list[Levels] = [()] * len(names)
    rest = dict(enumerate(columns))
    groups: dict[np.dtype[Any], dict[int, NDArray[Any]]] = {}
    for index, array in enumerate(map(_plain_numbers, columns)):
        if array is not None:
            groups.setdefault(array.dtype, {})[index] = array
    for group in groups.values():
        indices = list(group)
        codes[indices], group_levels, left = encode_small(np.array(list(group.values())))
        for place in set(range(len(indices))).difference(left):
            levels[indices[place]] = group_levels[place]
            del rest[indices[place]]
    types = [getattr(each, "dtype", getattr(each, "type", None)) for each in columns]
    return _with_types(_completed(names, codes, levels, rest), types)


def _plain_numbers(column: Any) -> NDArray[Any] | None:
    """The column as an array, where it holds numbers and that conversion loses nothing."""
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


def _checked(labels: Sequence[object]) -> tuple[str, ...]:
    names = tuple(map(str, labels))
    check_distinct(names)
    return names


def _completed(
    names: tuple[str, ...], codes: Codes, levels: list[Levels], rest: Mapping[int, Any]
) -> Dataset:
    """The Dataset, once the columns that the bulk paths leave are encoded one by one."""
    done = encode_texts(rest, codes, levels)
    rest = {index: values for index, values in rest.items() if index not in done}
    encoded = {index: encode_values(names[index], values) for index, values in rest.items()}
    columns = {index: column for index, (column, _) in encoded.items()}
    findings = tuple(finding for _, found in encoded.values() for finding in found)
    return Dataset(names, *stacked(codes, levels, columns), findings=findings)
