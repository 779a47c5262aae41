"""Arrays, lists, mappings and data frames as a Dataset."""

import os
from collections.abc import Iterable, Mapping, Sequence, Set, Sized
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import Column, Levels, collisions, numbering, relabelled
from casmi_ref.data.dataset import Dataset, stacked
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.integer_arrays import encode_small
from casmi_ref.data.labels import check_same_index, column_values, label_key
from casmi_ref.data.names import check_distinct, default_names
from casmi_ref.data.options import looks_missing
from casmi_ref.errors import DataError
from casmi_ref.method.table import MISSING, Codes

_COLUMN_LIBRARIES = ("numpy", "pandas", "polars", "pyarrow")
_FORMS = "Give a 2-D array, a list of rows, a mapping of name to column, or a data frame."
Factorised = tuple[NDArray[Any], list[Any]]


def as_dataset(X: Any) -> Dataset:
    """A 2-D array, list of rows, mapping of name to column or data frame, under the label rules.

    >>> as_dataset({"dose": [1, "1", 1.0, None]}).column("dose")
    [1, '1', 1, None]
    """
    if isinstance(X, Dataset):
        return X
    if isinstance(X, str | bytes | os.PathLike):
        raise DataError(f"X is text or a path, not a table. Read a file with read_file. {_FORMS}")
    if isinstance(X, Mapping):
        return _from_columns(list(X), list(X.values()))
    if hasattr(X, "iloc") and getattr(X, "ndim", 0) == 2:
        return _from_pandas(X)
    if hasattr(X, "column_names") and library(X) == "pyarrow":
        return _from_columns(X.column_names, X.columns)
    if hasattr(X, "get_columns"):
        return _from_columns(X.columns, X.get_columns())
    if hasattr(X, "toarray") or hasattr(X, "collect"):
        remedy = "toarray" if hasattr(X, "toarray") else "collect"
        raise DataError(f"X is sparse or lazy. Give X.{remedy}() instead.")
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


def _from_pandas(frame: Any) -> Dataset:
    labels = frame.columns.tolist()
    unnamed = labels[:1] == [0] and labels == list(range(len(labels)))
    names = default_names(len(labels)) if unnamed else _checked(labels)
    types = frame.dtypes.tolist()
    codes = np.empty(frame.shape[::-1], np.int8)
    levels: list[Levels] = [()] * len(names)
    undone = set(range(len(names)))
    # One type at a time: a common type would round large integers.
    for dtype in {each for each in types if isinstance(each, np.dtype) and each.kind in "iufb"}:
        if types.count(dtype) == len(types):
            codes, levels, left = encode_small(frame.to_numpy().T)
            undone = set(left)
            break
        group = [index for index, each in enumerate(types) if each == dtype]
        codes[group], group_levels, left = encode_small(frame.iloc[:, group].to_numpy().T)
        for index, each in zip(group, group_levels, strict=True):
            levels[index] = each
        undone -= set(group) - {group[index] for index in left}
    return _completed(names, codes, levels, {i: frame.iloc[:, i] for i in sorted(undone)})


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
    return _completed(names, codes, levels, rest)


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
    """The Dataset, once the columns that the bulk path left are encoded one by one."""
    encoded = {index: encode_values(names[index], values) for index, values in rest.items()}
    columns = {index: column for index, (column, _) in encoded.items()}
    findings = tuple(finding for _, found in encoded.values() for finding in found)
    return Dataset(names, *stacked(codes, levels, columns), findings=findings)


def library(value: object) -> str:
    """The package that defines the value's type."""
    return type(value).__module__.partition(".")[0]


def encode_values(name: str, values: Any) -> tuple[Column, list[Finding]]:
    """The column under the label rules, and what they merged or left in doubt."""
    try:
        codes, distinct = _factorised(values)
        labels = list(map(label_key, distinct))
    except DataError as error:
        raise DataError(f"Column {name!r}: {error}") from error
    pairs = zip(distinct, labels, strict=True)
    texts = {text: label for text, label in pairs if isinstance(label, str)}
    shown = {
        "merged_text": collisions(texts, texts.get),
        "possible_missing": tuple(filter(looks_missing, texts)),
        "case_variants": collisions(dict.fromkeys(texts.values()), str.casefold),
    }
    findings = [Finding(code, name, cells) for code, cells in shown.items() if cells]
    return relabelled(codes, labels), findings


def _factorised(values: Any) -> Factorised:
    """Codes (MISSING allowed) and the distinct values that occur, before any label rule."""
    if len(getattr(values, "shape", (0,))) == 1:
        if library(values) == "pandas" and values.dtype != object:
            codes, distinct = values.factorize()
            return codes, column_values(distinct)
        if library(values) == "pyarrow":
            return _factorised_arrow(values)
        if library(values) == "polars" and not values.dtype.is_nested():
            return _factorised_polars(values)
        if type(values) is np.ndarray and values.dtype.kind in "iufbmM":
            distinct, codes = np.unique(values, return_inverse=True)
            return codes, column_values(distinct)
    return _factorised_list(column_values(values))


def _factorised_list(cells: list[Any]) -> Factorised:
    code_of = numbering()
    try:
        codes = np.fromiter(map(code_of.__getitem__, cells), np.intp, len(cells))
    except TypeError:  # a masked value cannot be hashed; label_key knows it, and refuses a list
        return _factorised_list(list(map(label_key, cells)))
    return codes, list(code_of)


def _factorised_arrow(values: Any) -> Factorised:
    import pyarrow as pa

    if pa.types.is_dictionary(values.type):
        values = values.cast(values.type.value_type)
    try:
        encoded = pa.chunked_array(values if hasattr(values, "chunks") else [values])
        encoded = encoded.dictionary_encode().combine_chunks()
    except pa.ArrowNotImplementedError:
        return _factorised_list(values.to_pylist())
    return encoded.indices.fill_null(MISSING).to_numpy(), column_values(encoded.dictionary)


def _factorised_polars(values: Any) -> Factorised:
    kind = str(values.dtype.base_type())
    if kind in ("Categorical", "Enum"):
        values = values.cast(str)
    elif kind != "String" and not values.dtype.is_integer():
        return _factorised(values.to_numpy() if values.dtype.is_float() else values.to_list())
    distinct = values.drop_nulls().unique().sort()
    codes = distinct.search_sorted(values).to_numpy().astype(np.intp)
    codes[values.is_null().to_numpy()] = MISSING
    return codes, distinct.to_list()
