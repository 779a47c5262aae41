"""Parquet files, by pyarrow."""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import IO, Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from casmi_ref.data.cells.parsing import cell_text, typed_text
from casmi_ref.data.dataset import Dataset
from casmi_ref.data.formats.shared.account import Account, Description
from casmi_ref.data.formats.shared.assembly import check_shape, labelled
from casmi_ref.data.formats.shared.stores import Values, ValueStore, batch_rows
from casmi_ref.data.options import ReadOptions
from casmi_ref.errors import DataError
from casmi_ref.parallel import Progress
from casmi_ref.wording.text import listed

_MOST_ROWS = 1 << 16
_PAGE_HEADERS = 1 << 16  # More than a page ever adds to a text, statistics included.
_UNPACKED = "The unpacked size in bytes"
_SECONDS_IN_NANOSECOND_RANGE = 9_223_372_036


def read(stream: IO[bytes], options: ReadOptions, account: Account, progress: Progress) -> Dataset:
    """The table in a Parquet file."""
    file = pq.ParquetFile(stream)
    fields, n_rows = list(file.schema_arrow), file.metadata.num_rows
    for field in fields:
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            raise DataError(
                f"Column {field.name!r} holds lists or records. Flatten or drop it, and save the "
                "file again."
            )
    order = _order(file.schema_arrow, account)
    check_shape(n_rows, len(order), options)
    for place, index in enumerate(order):
        kind = fields[index].type
        is_categorical = pa.types.is_dictionary(kind) or "string" in str(kind)
        account.descriptions[place] = Description(is_categorical=is_categorical)
    as_dictionary, row_bytes = _plan(file, options)
    file = pq.ParquetFile(
        stream,
        read_dictionary=as_dictionary,
        coerce_int96_timestamp_unit=_legacy_time_unit(stream, file, account),
        page_checksum_verification=True,
    )
    fields = list(file.schema_arrow)  # The unit of time may have changed.
    store, unpacked = ValueStore(len(order), options), 0
    size = min(batch_rows(len(order), row_bytes), _MOST_ROWS)
    for batch in _batches(file, size):
        encoded = [_encoded(batch.column(index)) for index in order]
        for distinct, places in encoded:
            if (lengths := _lengths(distinct)) is not None:
                options.check_text_bytes(int(lengths.max(initial=0)))
                unpacked += int(lengths[places].sum())
        options.check_limit("max_unpacked_size", unpacked, _UNPACKED)
        store.add(_values(*column, options) for column in encoded)
        progress(store.n_rows, n_rows)
    texts = [_texts(store.distinct(n), fields[i].type, n, account) for n, i in enumerate(order)]
    return labelled([fields[index].name for index in order], store.finish(texts), options, account)


def _batches(file: Any, size: int) -> Iterator[Any]:
    try:
        yield from file.iter_batches(size, use_threads=False)
    except MemoryError as error:  # A page is unpacked whole, before its cells can be measured.
        raise DataError(
            "A part of the file unpacks to more than the memory holds, as a cell far above "
            "--max-cell-length does. Drop that column, or save the file with smaller row groups."
        ) from error


def _order(schema: Any, account: Account) -> list[int]:
    """The columns to read. pandas stores its index last, where the outcome is expected."""
    kept = [i for i, name in enumerate(schema.names) if not name.startswith("__index_level_")]
    if len(kept) < len(schema):
        account.note("row_names", "The unnamed index was taken as row names, and left out.")
    index: set[str] = set()
    with suppress(KeyError, TypeError, ValueError):
        entries = json.loads(schema.metadata[b"pandas"])["index_columns"]
        index = {entry for entry in entries if isinstance(entry, str)}
    names = schema.names
    order = sorted(kept, key=lambda place: names[place] not in index)
    if order != kept:
        moved = listed([names[place] for place in order if names[place] in index])
        account.note("named_index", f"The pandas index, {moved}, was put before the other columns.")
        account.corrections.add("named_index")
    return order


def _plan(file: Any, options: ReadOptions) -> tuple[list[int], int]:
    """The columns of text to keep as dictionaries, and the most bytes of the others in a row.

    A long text that is stored once must not be copied for every row before it is measured.
    """
    groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
    options.check_limit("max_unpacked_size", sum(g.total_byte_size for g in groups), _UNPACKED)
    as_dictionary, row_bytes, unpacked = [], 0, 0
    for index in range(file.metadata.num_columns):
        column, chunks = file.schema.column(index), [group.column(index) for group in groups]
        sizes = [chunk.total_uncompressed_size for chunk in chunks]
        unpacked += sum(sizes)
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            options.check_text_bytes(column.length)
            row_bytes += column.length
        elif column.physical_type == "BYTE_ARRAY" and column.logical_type.type != "DECIMAL":
            # The mean length of the stored texts can show that one of them is too long.
            options.check_text_bytes(sum(sizes) // max(file.metadata.num_rows, 1) - _PAGE_HEADERS)
            if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
                row_bytes += min(max(sizes), options.max_cell_length)
            else:
                as_dictionary.append(index)
    options.check_limit("max_unpacked_size", unpacked, _UNPACKED)
    return as_dictionary, row_bytes


def _legacy_time_unit(stream: IO[bytes], file: Any, account: Account) -> str:
    """Spark's timestamps overflow in nanoseconds after the year 2262, as 9999-12-31 does."""
    columns = map(file.schema.column, range(file.metadata.num_columns))
    if names := [column.name for column in columns if column.physical_type == "INT96"]:
        in_seconds = pq.ParquetFile(stream, coerce_int96_timestamp_unit="s")
        for batch in in_seconds.iter_batches(batch_rows(len(names)), columns=names):
            farthest = (
                pc.max(pc.abs(each.cast(pa.int64()))).as_py() or 0 for each in batch.columns
            )
            if max(farthest) >= _SECONDS_IN_NANOSECOND_RANGE:
                account.corrections.add("times")
                return "us"
    return "ns"


def _encoded(array: Any) -> tuple[Any, Any]:
    """The values that occur, with None last, and which of them each row has."""
    array = array.storage if isinstance(array, pa.ExtensionArray) else array
    if not pa.types.is_dictionary(array.type):
        array = _hashable(array).dictionary_encode()
    used = array.indices.dictionary_encode()
    distinct = array.dictionary.take(used.dictionary)
    return distinct, used.indices.fill_null(len(distinct)).to_numpy()


def _hashable(array: Any) -> Any:
    """The array in a type that pyarrow can find the distinct values of."""
    kind = array.type
    if pa.types.is_null(kind):
        return array.cast(pa.int8())
    if pa.types.is_float16(kind):
        return array.view(pa.uint16())
    if pa.types.is_decimal(kind) and kind.bit_width < 128:
        return array.cast(pa.decimal128(kind.precision, kind.scale))
    if str(kind) in ("string_view", "binary_view"):
        return array.cast(pa.large_string() if str(kind) == "string_view" else pa.large_binary())
    return array


def _lengths(distinct: Any) -> Any:
    """The bytes of each value, and 0 for None; or None if the values are no texts."""
    if not any(word in str(distinct.type) for word in ("string", "binary")):
        return None
    return np.append(pc.binary_length(distinct).fill_null(0).to_numpy(), 0)


def _values(distinct: Any, places: Any, options: ReadOptions) -> Values:
    if pa.types.is_temporal(distinct.type):
        distinct = distinct.view(pa.int32() if distinct.type.bit_width == 32 else pa.int64())
    elif "string" in str(distinct.type):
        longest = pc.max(pc.utf8_length(distinct)).as_py() or 0
        options.check_limit("max_cell_length", longest, "The length of a cell")
    values = distinct.to_pylist()
    return ([*values, None] if (places == len(values)).any() else values), places


def _texts(values: list[Any], kind: Any, index: int, account: Account) -> list[str]:
    """The cells for a column's distinct values."""
    if getattr(kind, "extension_name", "") == "arrow.uuid":
        return ["" if value is None else str(uuid.UUID(bytes=value)) for value in values]
    kind = getattr(kind, "storage_type", kind)
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    if pa.types.is_float32(kind):
        values = [value if value is None else np.float32(value) for value in values]
    elif pa.types.is_float16(kind):
        values = [value if value is None else np.uint16(value).view(np.float16) for value in values]
        if any(cell_text(value) != cell_text(float(value)) for value in filter(None, values)):
            account.corrections.add("single_precision")
    elif pa.types.is_temporal(kind):
        if len(texts := list(_times(values, kind))) == len(set(texts)) == len(values):
            return texts
        account.descriptions[index] = Description(times_as_numbers=True)
        account.corrections.add("times")
    return list(map(typed_text, values))


def _times(values: list[Any], kind: Any) -> Iterator[str]:
    """The spelling of each date or time, or nothing if Python's types cannot hold them all."""
    stored = pa.array(values, pa.int32() if kind.bit_width == 32 else pa.int64())
    with suppress(OverflowError, ValueError, NotImplementedError):
        yield from list(map(cell_text, stored.view(kind).to_pylist()))
