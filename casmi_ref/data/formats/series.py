"""Columns of Python values, arrays and data frames as codes and levels."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.columns import (
    Column,
    Label,
    Levels,
    collisions,
    numbering,
    recoding,
    relabelled,
)
from casmi_ref.data.findings import Finding
from casmi_ref.data.formats.text_arrays import renumbered, text_blocks
from casmi_ref.data.labels import column_values, label_key
from casmi_ref.data.options import looks_missing
from casmi_ref.errors import DataError
from casmi_ref.method.table import MISSING, Codes

Factorised = tuple[NDArray[Any], list[Any]]
_Coding = tuple[list[int], Levels]
_FEWEST_BULK_CELLS = 1 << 12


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
    return relabelled(codes, labels), _findings(name, distinct, labels)


def encode_texts(columns: Mapping[int, Any], codes: Codes, levels: list[Levels]) -> set[int]:
    """Fill in the codes and levels of the columns that hold a few plain texts, and say which."""
    kinds: dict[str | None, dict[int, Any]] = {}
    if len(columns) * codes.shape[1] >= _FEWEST_BULK_CELLS:
        for index, column in columns.items():
            kind, array = _text_kind(column)
            kinds.setdefault(kind, {})[index] = array
    done: set[int] = set()
    known: dict[tuple[Any, ...], _Coding | None] = {}
    for kind, group in kinds.items():
        indices = list(group)
        for places, block in text_blocks(kind, list(group.values())) if kind else ():
            codings = [values and _coding(values, known) for values in block.values]
            if rows := [row for row, coding in enumerate(codings) if coding]:
                found = {indices[places.start + row]: codings[row] or ([], ()) for row in rows}
                new_codes = [new for new, _ in found.values()]
                codes[list(found)] = renumbered(block.codes[rows], new_codes)
                for index, (_, column_levels) in found.items():
                    levels[index] = column_levels
                done.update(found)
    return done


def _text_kind(column: Any) -> tuple[str | None, Any]:
    """The kind of bulk encoding that may suit the column, and the array that it takes."""
    if type(column) is np.ndarray:
        return {"O": "objects", "U": "unicode"}.get(
            column.dtype.kind
        ) if column.ndim == 1 else None, column
    name = type(column).__name__
    if name == "ArrowStringArray":
        return "arrow", column.__arrow_array__()
    if name == "ChunkedArray" and str(column.type) in ("string", "large_string"):
        return "arrow", column
    if name == "StringArray" and library(column) == "pandas":
        return "objects", np.asarray(column)
    return "categories" if name == "Categorical" else None, column


def _coding(
    values: tuple[Any, ...], known: dict[tuple[Any, ...], _Coding | None]
) -> _Coding | None:
    """The code of each value and the levels, if all are text or missing and need no notice."""
    try:
        return known[values]
    except KeyError:
        labels = list(map(label_key, values))
    except TypeError:  # A value that cannot be hashed is left to `encode_values`.
        return None
    known[values] = None
    is_text = all(label is None or type(label) is str for label in labels)
    if is_text and not _findings("", list(values), labels):
        new_codes, levels = recoding(labels)
        known[values] = new_codes[:-1].tolist(), levels
    return known[values]


def _findings(name: str, distinct: list[Any], labels: list[Label]) -> list[Finding]:
    pairs = zip(distinct, labels, strict=True)
    texts = {text: label for text, label in pairs if isinstance(label, str)}
    shown = {
        "merged_text": collisions(texts, texts.get),
        "possible_missing": tuple(filter(looks_missing, texts)),
        "case_variants": collisions(dict.fromkeys(texts.values()), str.casefold),
    }
    return [Finding(code, name, cells) for code, cells in shown.items() if cells]


def _factorised(values: Any) -> Factorised:
    """Codes (MISSING allowed) and the distinct values that occur, before any label rule."""
    if len(getattr(values, "shape", (0,))) == 1:
        dtype = values.dtype if library(values) == "pandas" else None
        if isinstance(dtype, np.dtype) and (not dtype.isnative or dtype == np.float16):
            values = values.to_numpy()  # pandas refuses the one and widens the other.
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


def _plain_arrow(values: Any) -> Any:
    """The column without a dictionary or string views. Older pyarrow cannot cast the latter."""
    import pyarrow as pa

    if pa.types.is_dictionary(values.type):
        # A cast from a dictionary of string views, as polars makes, is not implemented.
        chunks = values.chunks if hasattr(values, "chunks") else [values]
        kind = values.type.value_type
        kind = pa.large_string() if str(kind) == "string_view" else kind
        return pa.chunked_array([c.dictionary.cast(kind).take(c.indices) for c in chunks], kind)
    return values.cast(pa.large_string()) if str(values.type) == "string_view" else values


def _factorised_arrow(values: Any) -> Factorised:
    import pyarrow as pa

    try:
        values = _plain_arrow(values)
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
