"""Parquet files, read by pyarrow."""

import json
import uuid
from collections.abc import Iterator
from contextlib import suppress
from typing import IO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
from numpy.typing import NDArray

from casmi_ref.common.errors import DataError
from casmi_ref.common.text import listed
from casmi_ref.data.cells.parsing import cell_text, typed_text
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.series import as_periods, extension_name
from casmi_ref.data.formats.stores import RawColumn, RawTable, ValueStore, rows_in_batch
from casmi_ref.data.options import ReadOptions

_MOST_BATCH_ROWS = 1 << 16
_PAGE_HEADERS = 1 << 16  # A page's header and statistics take fewer bytes than this.
_SECONDS_IN_NANOSECOND_RANGE = 9_223_372_036


def read_parquet(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in a Parquet file."""
    file, options = pq.ParquetFile(stream), context.options
    for field in (schema := file.schema_arrow):
        if pa.types.is_nested(getattr(field.type, "storage_type", field.type)):
            raise DataError(
                f"Column {field.name!r} holds lists or records. Flatten or drop it, and save the "
                "file again."
            )
    order = _order_columns(schema, context)
    store = ValueStore[object](file.metadata.num_rows, len(order), context)
    as_dictionary, row_bytes = _measure_texts(file, options)
    file = pq.ParquetFile(
        stream,
        read_dictionary=as_dictionary,
        coerce_int96_timestamp_unit=_choose_legacy_time_unit(stream, file, context),
        page_checksum_verification=True,
    )
    unpacked = 0
    for batch in _read_batches(file, min(rows_in_batch(len(order), row_bytes), _MOST_BATCH_ROWS)):
        encoded = [_encode_array(batch.column(index)) for index in order]
        unpacked += sum(_count_text_bytes(*column, options) for column in encoded)
        options.check_limit("max_unpacked_size", unpacked)
        store.add((_python_values(values, places), places) for values, places in encoded)
    # Get the fields again, as reopening the file may have changed the unit of its timestamps.
    columns, fields = [], list(file.schema_arrow)
    for place, index in enumerate(order):
        kind = schema.field(index).type
        column = RawColumn(fields[index].name, [], pa.types.is_dictionary(kind) or _is_text(kind))
        column.texts = _spell_values(store.distinct(place), fields[index], column, context)
        columns.append(column)
    return RawTable(columns, store.take_codes())


def _is_text(kind: pa.DataType) -> bool:
    return "string" in str(kind)


def _order_columns(schema: pa.Schema, context: ReadContext) -> list[int]:
    """Return the positions of the columns to read, with any named pandas index first.

    pandas stores its index last, where it would be taken as the default outcome.
    """
    names, index = schema.names, set[str]()
    kept = [place for place, name in enumerate(names) if not name.startswith("__index_level_")]
    if len(kept) < len(names):
        context.note("row_names", "The unnamed index was taken as row names, and left out.")
    with suppress(KeyError, TypeError, ValueError):
        entries = json.loads(schema.metadata[b"pandas"])["index_columns"]
        index = {entry for entry in entries if isinstance(entry, str)}
    order = sorted(kept, key=lambda place: names[place] not in index)
    if order != kept:
        moved = listed([names[place] for place in order if names[place] in index])
        context.note("named_index", f"The pandas index, {moved}, was put before the other columns.")
        context.corrections.add("named_index")
    return order


def _measure_texts(file: pq.ParquetFile, options: ReadOptions) -> tuple[list[int], int]:
    """Check the size of the text columns from the metadata, and decide how to read them.

    Return the columns to read in dictionary form, and a bound on the bytes per row of the other
    text columns. Dictionary form keeps a long, repeated text from being copied into every row
    before its length is checked.
    """
    groups = list(map(file.metadata.row_group, range(file.metadata.num_row_groups)))
    options.check_limit("max_unpacked_size", sum(group.total_byte_size for group in groups))
    as_dictionary, row_bytes, unpacked = [], 0, 0
    for index in range(file.metadata.num_columns):
        column, chunks = file.schema.column(index), [group.column(index) for group in groups]
        sizes = [chunk.total_uncompressed_size for chunk in chunks]
        unpacked += sum(sizes)
        if column.physical_type == "FIXED_LEN_BYTE_ARRAY":
            options.check_text_bytes(column.length)
            row_bytes += column.length
        elif column.physical_type == "BYTE_ARRAY" and column.logical_type.type != "DECIMAL":
            # If the mean length of the stored texts is too large, so is the longest.
            options.check_text_bytes(sum(sizes) // max(file.metadata.num_rows, 1) - _PAGE_HEADERS)
            if any(name.startswith("DELTA") for chunk in chunks for name in chunk.encodings):
                row_bytes += min(max(sizes), options.max_cell_length)
            else:
                as_dictionary.append(index)
    options.check_limit("max_unpacked_size", unpacked)
    return as_dictionary, row_bytes


def _choose_legacy_time_unit(stream: IO[bytes], file: pq.ParquetFile, context: ReadContext) -> str:
    """Return the unit for old Spark (INT96) timestamps: "ns", or "us" if that would overflow.

    Nanoseconds overflow after the year 2262, and 9999-12-31 is a common placeholder.
    """
    columns = map(file.schema.column, range(file.metadata.num_columns))
    if names := [column.name for column in columns if column.physical_type == "INT96"]:
        in_seconds = pq.ParquetFile(stream, coerce_int96_timestamp_unit="s")
        for batch in in_seconds.iter_batches(rows_in_batch(len(names)), columns=names):
            farthest = (pc.max(pc.abs(c.cast(pa.int64()))).as_py() or 0 for c in batch.columns)
            if max(farthest) >= _SECONDS_IN_NANOSECOND_RANGE:
                context.corrections.add("times")
                return "us"
    return "ns"


def _read_batches(file: pq.ParquetFile, n_rows: int) -> Iterator[pa.RecordBatch]:
    try:
        yield from file.iter_batches(n_rows, use_threads=False)
    except MemoryError as error:  # pyarrow decompresses a whole page before we can check its cells.
        raise DataError(
            "A part of the file unpacks to more than the memory holds, as a cell far above "
            "--max-cell-length does. Drop that column, or save the file with smaller row groups."
        ) from error


def _encode_array(array: pa.Array) -> tuple[pa.Array, NDArray[np.int32]]:
    """Return the distinct values, and each row's index into them. Null gets `len(distinct)`."""
    array = array.storage if isinstance(array, pa.ExtensionArray) else array
    if not pa.types.is_dictionary(array.type):
        array = _make_hashable(array).dictionary_encode()
    used = array.indices.dictionary_encode()
    distinct = array.dictionary.take(used.dictionary)
    return distinct, used.indices.fill_null(len(distinct)).to_numpy()


def _make_hashable(array: pa.Array) -> pa.Array:
    """Return the array in a type whose distinct values pyarrow can find."""
    kind = array.type
    if pa.types.is_null(kind):
        return array.cast(pa.int8())
    if pa.types.is_float16(kind):
        return array.view(pa.uint16())
    if pa.types.is_decimal(kind) and kind.bit_width < 128:
        return array.cast(pa.decimal128(kind.precision, kind.scale))
    if str(kind) in ("string_view", "binary_view"):
        return array.cast(pa.large_string() if _is_text(kind) else pa.large_binary())
    return array


def _count_text_bytes(distinct: pa.Array, places: NDArray[np.int32], options: ReadOptions) -> int:
    """Return the bytes of text in all rows of a column, and refuse a cell that is too long."""
    if _is_text(distinct.type):
        options.check_limit("max_cell_length", pc.max(pc.utf8_length(distinct)).as_py() or 0)
    elif "binary" not in str(distinct.type):
        return 0
    lengths = np.append(pc.binary_length(distinct).fill_null(0).to_numpy(), 0)
    options.check_text_bytes(int(lengths.max()))
    return int(lengths[places].sum())


def _python_values(distinct: pa.Array, places: NDArray[np.int32]) -> list[object]:
    """Return the distinct values as a list, with None added if any row is null.

    Dates and times stay as their stored integers.
    """
    if pa.types.is_temporal(distinct.type):
        distinct = distinct.view(f"int{distinct.type.bit_width}")
    return [*distinct.to_pylist(), *[None] * bool((places == len(distinct)).any())]


def _interpret_extension(
    values: list[object], field: pa.Field, column: RawColumn, context: ReadContext
) -> list[object]:
    """Return what the stored values mean, if the column has one of Arrow's extension types."""
    name = extension_name(field)
    if name == "arrow.uuid":
        return [uuid.UUID(bytes=v) if isinstance(v, bytes) else v for v in values]
    if name == "arrow.bool8":
        context.corrections.add("arrow_types")
        return [None if value is None else value != 0 for value in values]
    if name == "pandas.period":
        with suppress(ImportError, ValueError, OverflowError):
            values = as_periods(values, field)
            context.corrections.add("arrow_types")
            return values
    if name not in ("", "arrow.json"):
        column.findings.append("unknown_type")
    return values


def _spell_values(
    values: list[object], field: pa.Field, column: RawColumn, context: ReadContext
) -> list[str]:
    """Return the text of each of a column's distinct values."""
    kind = getattr(field.type, "storage_type", field.type)
    kind = kind.value_type if pa.types.is_dictionary(kind) else kind
    values = _interpret_extension(values, field, column, context)
    if pa.types.is_float32(kind):
        values = [np.float32(v) if isinstance(v, float) else v for v in values]
    elif pa.types.is_float16(kind):
        halves = [np.uint16(v).view(np.float16) if isinstance(v, int) else None for v in values]
        if any(cell_text(half) != cell_text(float(half)) for half in filter(None, halves)):
            context.corrections.add("single_precision")
        values = list(halves)
    elif pa.types.is_temporal(kind):
        # If Python's types cannot hold or tell apart all the times, keep the stored numbers.
        with suppress(OverflowError, ValueError, NotImplementedError):
            times = pa.array(values, f"int{kind.bit_width}").view(kind).to_pylist()
            if len(set(texts := list(map(cell_text, times)))) == len(values):
                return texts
        column.findings.append("times_as_numbers")
        context.corrections.add("times")
    return list(map(typed_text, values))
