"""Encoding one column of Python values, by its own library's factorising where it has one."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import Column, collisions, numbering, relabelled
from casmi_ref.data.findings import Finding
from casmi_ref.data.options import looks_missing
from casmi_ref.method.errors import DataError
from casmi_ref.method.labels import column_values, label_key
from casmi_ref.method.sample import MISSING

Factorised = tuple[NDArray[Any], list[Any]]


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
