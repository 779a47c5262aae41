"""Encoding one column of Python values, or of a data frame, as codes and levels."""

import json
import re
import sys
import warnings
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError
from casmi_ref.data.columns import Column, Label, collisions, find_distinct, relabelled
from casmi_ref.data.findings import Finding
from casmi_ref.data.labels import column_values, label_key
from casmi_ref.data.options import looks_missing
from casmi_ref.method.table import MISSING

if TYPE_CHECKING:
    import polars as pl
    import pyarrow as pa

# A list, or an array or series of NumPy, pandas, polars or pyarrow. The last three are optional and
# slow to import, so a column is recognised by `library`, which a type checker cannot follow.
AnyColumn = Any
_Factorised = tuple[NDArray[np.integer], list[object]]
# pandas 2.1 and earlier wrote these old frequency names, and "A" where it now writes "Y".
_RENAMED_FREQUENCIES = {"H": "h", "T": "min", "S": "s", "L": "ms", "U": "us", "N": "ns"}


def library(value: object) -> str:
    """Return the name of the package that defines the value's type."""
    return type(value).__module__.partition(".")[0]


def encode_values(name: str, values: AnyColumn) -> tuple[Column, list[Finding]]:
    """Encode a column, and return findings about labels that were merged or are doubtful."""
    try:
        codes, distinct = _factorise(values)
        labels = list(map(label_key, distinct))
    except DataError as error:
        raise DataError(f"Column {name!r}: {error}") from error
    return relabelled(codes, labels), examine_labels(name, distinct, labels)


def examine_labels(name: str, distinct: list[object], labels: list[Label]) -> list[Finding]:
    """Return the findings about a column whose distinct values became these labels."""
    pairs = zip(distinct, labels, strict=True)
    texts = {v: label for v, label in pairs if isinstance(v, str) and isinstance(label, str)}
    shown = {
        "merged_text": collisions(texts, texts.get),
        "possible_missing": tuple(filter(looks_missing, texts)),
        "case_variants": collisions(dict.fromkeys(texts.values()), str.casefold),
    }
    return [Finding(code, name, cells) for code, cells in shown.items() if cells]


def _factorise(values: AnyColumn) -> _Factorised:
    """Return a code for each row, which may be MISSING, and the distinct values as they are."""
    if len(getattr(values, "shape", (0,))) == 1:
        is_array = type(values) is np.ndarray
        # pandas finds distinct numbers faster than NumPy. It is slow to import, so use it only if
        # it is already loaded.
        if is_array and values.dtype in (np.int64, np.float64) and "pandas" in sys.modules:
            codes, distinct = sys.modules["pandas"].factorize(values)
            return codes, distinct.tolist()
        if library(values) == "pandas" and values.dtype != object:
            codes, distinct = values.factorize()
            return codes, column_values(distinct)
        if library(values) == "pyarrow":
            return _factorise_arrow(values)
        if library(values) == "polars" and not values.dtype.is_nested():
            return _factorise_polars(values)
        if is_array and values.dtype.kind in "iufbmM":
            distinct, codes = np.unique(values, return_inverse=True)
            return codes, column_values(distinct)
    return _factorise_list(column_values(values))


def _factorise_list(cells: list[object]) -> _Factorised:
    try:
        distinct, codes = find_distinct(cells)
    except TypeError:  # A masked value or a list cannot be hashed. label_key deals with both.
        return _factorise_list(list(map(label_key, cells)))
    return codes, distinct


def _factorise_arrow(values: "pa.Array | pa.ChunkedArray") -> _Factorised:
    import pyarrow as pa

    values = pa.chunked_array(values if hasattr(values, "chunks") else [values])
    is_dictionary = pa.types.is_dictionary(values.type)
    kind = values.type.value_type if is_dictionary else values.type
    kind = pa.large_string() if str(kind) == "string_view" else kind
    try:
        # pyarrow cannot cast a dictionary of string views, as polars makes, in one step.
        if is_dictionary:
            chunks = [chunk.dictionary.cast(kind).take(chunk.indices) for chunk in values.chunks]
            values = pa.chunked_array(chunks, kind)
        if getattr(kind, "extension_name", "").startswith("pandas."):  # Periods and intervals.
            return _factorise(values.to_pandas())
        encoded = values.cast(kind).dictionary_encode().combine_chunks()
    except pa.ArrowNotImplementedError:
        return _factorise_list(values.to_pylist())
    return encoded.indices.fill_null(MISSING).to_numpy(), column_values(encoded.dictionary)


def extension_name(field: "pa.Field") -> str:
    """Return the name of an Arrow field's extension type, or "" if it has none."""
    # The name is only in the metadata if the type is not registered with pyarrow.
    name = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode(errors="replace")
    return str(getattr(field.type, "extension_name", name))


def as_periods(ordinals: list[object], field: "pa.Field") -> list[object]:
    """Turn the stored numbers of an Arrow field into pandas periods, such as 2021-01 or 2021Q1."""
    import pandas as pd

    details = (field.metadata or {}).get(b"ARROW:extension:metadata", b"")
    frequency = getattr(field.type, "freq", None) or json.loads(details)["freq"]
    # Drop a multiple such as the 2 in "2M", which does not affect a period's name.
    unit = re.sub("^[0-9]*", "", frequency)
    unit = _RENAMED_FREQUENCIES.get(unit, re.sub("^A", "Y", unit))
    with warnings.catch_warnings(action="ignore"):  # pandas has deprecated business days.
        periods = {n: pd.Period(ordinal=n, freq=unit) for n in set(ordinals) if isinstance(n, int)}
    return [periods[n] if isinstance(n, int) else n for n in ordinals]


def _factorise_polars(values: "pl.Series") -> _Factorised:
    kind = str(values.dtype.base_type())
    if kind in ("Categorical", "Enum"):
        values = values.cast(str)
    elif kind != "String" and not values.dtype.is_integer():
        return _factorise(values.to_numpy() if values.dtype.is_float() else values.to_list())
    distinct = values.drop_nulls().unique().sort()
    codes = distinct.search_sorted(values).to_numpy().astype(np.intp)
    codes[values.is_null().to_numpy()] = MISSING
    return codes, distinct.to_list()
