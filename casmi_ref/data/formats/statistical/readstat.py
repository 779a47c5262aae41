"""SAS data sets (sas7bdat), SPSS files (sav, zsav) and Stata files (dta), read by pyreadstat."""

import io
import re
import struct
import warnings
from collections.abc import Callable
from typing import IO, Any

import numpy as np
import pyreadstat

from casmi_ref.data.cells.parsing import cell_text
from casmi_ref.data.columns import find_distinct
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.formats.statistical.clocks import SAS_CLOCK, SPSS_CLOCK, STATA_CLOCK, Clock
from casmi_ref.data.formats.stores import RawColumn, RawTable, ValueStore, rows_in_batch
from casmi_ref.data.formats.streams import TextDecoder, read_blocks
from casmi_ref.data.names import check_distinct
from casmi_ref.method.table import Codes

# In this encoding each byte is one character, so Python can decode the text afterwards.
_AS_BYTES = "ISO-8859-1"
_AS_STORED = {"output_format": "dict", "user_missing": True, "disable_datetime_conversion": True}
_TEXT_FAILURE = re.compile("unsupported character set|Unable to convert string")
# If a file does not give its number of rows, pyreadstat allocates 100,000 rows for each column. To
# limit memory, such a file is read this many columns at a time.
_COLUMNS_AT_ONCE = 200
# This matches the part of a 32-bit or 64-bit SAS file that says it has 0 columns.
_SAS_NO_COLUMNS = re.compile(rb"\xf6{4}(.{4}\0{8})?\0{8}\xf7{4}", re.DOTALL)
_SPSS_WEIGHT_INDEX = slice(76, 80)  # These bytes of the header are 0 unless cases are weighted.
_STATA_HEADER = re.compile(
    rb"<stata_dta><header><release>(\d+)</release><byteorder>(...).*?</header><map>(.{112})",
    re.DOTALL,
)
_STATA_LONG_STRINGS = 10  # This entry of the map tells where the long strings (strL) begin.

_Value = str | float | None
_Metadata = Any  # Only later releases of pyreadstat export this class.
_Read = Callable[..., tuple[dict[str, list[_Value]], _Metadata]]


def read_sas7bdat(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in a SAS data set."""
    try:
        return _read_table(pyreadstat.read_sas7bdat, SAS_CLOCK, stream, context)
    except pyreadstat.ReadstatError:  # pyreadstat also fails on a valid file with no columns.
        if _SAS_NO_COLUMNS.search(next(read_blocks(stream))):
            context.check_shape(0, 0)
        raise


def read_sav(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in an SPSS file."""
    if any(stream.read(_SPSS_WEIGHT_INDEX.stop)[_SPSS_WEIGHT_INDEX]):
        context.note(
            "declared_weights",
            "The file was saved with its cases weighted, which reading does not apply. If the "
            "weights are counts, name their column with --count.",
        )
    return _read_table(pyreadstat.read_sav, SPSS_CLOCK, stream, context)


def read_dta(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in a Stata file."""
    longest = _measure_long_strings(stream)
    context.options.check_text_bytes(longest)
    return _read_table(pyreadstat.read_dta, STATA_CLOCK, stream, context, longest)


def _measure_long_strings(stream: IO[bytes]) -> int:
    """Return the size in bytes of the longest "long string" (strL) in a Stata file.

    The file stores such a string once, but reading copies it into every cell that uses it.
    """
    if not (header := _STATA_HEADER.match(stream.read(1024))):
        return 0
    order = "<" if header[2] == b"LSF" else ">"
    # Each string's header has the tag "GSO", its variable and row, a type and a length.
    entry = struct.Struct(f"{order}3s{8 if header[1] == b'117' else 12}xxI")
    size, longest = stream.seek(0, io.SEEK_END), 0
    start = struct.unpack(f"{order}14Q", header[3])[_STATA_LONG_STRINGS] + len("<strls>")
    stream.seek(min(size, start))
    while (data := stream.read(entry.size)).startswith(b"GSO"):
        length = entry.unpack(data)[1]
        if stream.seek(length, io.SEEK_CUR) <= size:
            longest = max(longest, length - 1)
    return longest


def _read_table(
    read: _Read, clock: Clock, stream: IO[bytes], context: ReadContext, longest_text: int = 0
) -> RawTable:
    """Read a table. If pyreadstat cannot decode its text, read the bytes and decode them here."""

    def read_part(**keywords: object) -> tuple[dict[str, list[_Value]], _Metadata]:
        stream.seek(0)
        return read(stream, encoding=_AS_BYTES if decoder else given, **_AS_STORED, **keywords)

    decoder, given = None, context.options.encoding
    with warnings.catch_warnings(action="ignore"):
        try:
            meta, store = _read_values(read_part, longest_text, context)
        except Exception as error:
            if not (isinstance(error, UnicodeError) or _TEXT_FAILURE.search(str(error))):
                raise
            decoder = TextDecoder(context)
            meta, store = _read_values(read_part, longest_text, context)
    columns = [
        _build_column(index, store.distinct(index), meta, clock, decoder, context)
        for index in range(store.width)
    ]
    if decoder:
        decoder.report(against_file=True)
    else:
        context.decide("encoding", given or meta.file_encoding)
    return RawTable(columns, store.take_codes())


def _read_values(
    read: _Read, longest_text: int, context: ReadContext
) -> tuple[_Metadata, ValueStore[_Value]]:
    """Read the metadata, and then the values in batches of rows."""
    meta = read(metadataonly=True)[1]
    names, n_rows = meta.column_names, meta.number_rows
    store, unpacked = ValueStore[_Value](n_rows, len(names), context), 0
    check_distinct(names)
    of_text = [name for name in names if meta.readstat_variable_types[name] == "string"]
    widths = [max(meta.variable_storage_width[name], longest_text) for name in of_text]
    size = rows_in_batch(len(names), sum(widths))
    groups: list[list[str] | None] = [None]
    if n_rows is None and len(names) > _COLUMNS_AT_ONCE:
        groups = [names[i : i + _COLUMNS_AT_ONCE] for i in range(0, len(names), _COLUMNS_AT_ONCE)]
    while n_rows is None or store.n_rows < n_rows:
        batch: dict[str, tuple[list[_Value], Codes]] = {}
        for group in groups:
            data, about = read(row_offset=store.n_rows, row_limit=size, usecols=group)
            batch |= {name: find_distinct(data.pop(name)) for name in list(data)}
            for name, tags in about.missing_user_values.items():
                meta.missing_user_values.setdefault(name, []).extend(tags)
        for texts, places in map(batch.__getitem__, of_text):
            unpacked += int(np.take([len(str(text or "")) for text in texts], places).sum())
        context.options.check_limit("max_unpacked_size", unpacked)
        store.add(batch[name] for name in names)
        if len(batch[names[0]][1]) < size:
            break
    if n_rows is not None and store.n_rows < n_rows:
        raise EOFError(f"it has {store.n_rows:,} of its {n_rows:,} rows")
    return meta, store


def _build_column(
    index: int,
    values: list[_Value],
    meta: _Metadata,
    clock: Clock,
    decoder: TextDecoder | None,
    context: ReadContext,
) -> RawColumn:
    """Return a column with the texts of its distinct values, and what the file says about it."""

    def decode(text: str, place: str) -> str:
        return decoder.decode(text.encode(_AS_BYTES), place) if decoder else text

    def decode_caption(text: str | None) -> str:
        return decoder.decode_caption(text.encode(_AS_BYTES)) if decoder and text else text or ""

    name, place = meta.column_names[index], f"column {index + 1}"
    kind = meta.readstat_variable_types[name]
    column = RawColumn(decode(name, "a name"), [], is_categorical=kind == "string")
    ranges, tags = meta.missing_ranges.get(name, ()), meta.missing_user_values.get(name, ())
    if ranges or tags:
        present = ((index, v) for index, v in enumerate(values) if v not in (None, ""))
        column.declared_missing = {
            i for i, v in present if v in tags or any(r["lo"] <= v <= r["hi"] for r in ranges)
        }
    shown: list[object] = list(values)
    display_format = "" if kind == "string" else meta.original_variable_types[name] or ""
    if kind == "string" and decoder:
        shown = [value and decode(str(value), place) for value in values]
    elif kind == "float" and not clock.find_format(display_format):
        shown = [np.float32(value) if isinstance(value, float) else value for value in values]
        if [*map(cell_text, shown)] != [*map(cell_text, values)]:
            context.corrections.add("single_precision")
    column.label = decode_caption(meta.column_labels[index])
    if meanings := meta.variable_value_labels.get(name):
        column.value_labels = [decode_caption(meanings.get(value)) for value in values]
    return clock.spell_column(column, shown, display_format, context)
