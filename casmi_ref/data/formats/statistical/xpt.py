"""SAS transport files (xpt), versions 5 and 8, read by SAS's published record layouts.

A file can hold several tables, called *members*. pyreadstat is not used here, because it reads
later members as rows of the first, misses a truncated file, and allocates 100,000 rows per column.
"""

import io
import re
import struct
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np
from attrs import define
from numpy.typing import NDArray

from casmi_ref.data.formats.context import FormerlyMisreadError, ReadContext
from casmi_ref.data.formats.statistical.clocks import SAS_CLOCK
from casmi_ref.data.formats.stores import RawColumn, RawTable, ValueStore, rows_in_batch
from casmi_ref.data.formats.streams import TextDecoder

_RECORD = 80
_SCANNED = _RECORD << 14
_START = re.compile(rb"HEADER RECORD\*{7}(MEMBER |MEMBV8 |LIBRARY|LIBV8  ) HEADER RECORD!{7}")
# A variable has a type, a width, a name, a label, a display format and a long name.
_VARIABLE = struct.Struct(">h2xh2x8s40s8s24x32s")
_SPECIAL_MISSING = b"_ABCDEFGHIJKLMNOPQRSTUVWXYZ"


class _Member(NamedTuple):
    name: str
    start: int
    end: int


@define
class _Variable:
    is_text: bool
    width: int
    name: bytes
    label: bytes
    display_format: bytes


def read_xpt(stream: IO[bytes], context: ReadContext) -> RawTable:
    """Read the table in one member of a transport file."""
    members, decoder = _find_members(stream), TextDecoder(context)
    member = members[0]
    if len(members) > 1 or context.options.sheet is not None:
        names = [each.name for each in members]
        member = members[context.choose_table("member", names, range(len(members)))]
    if len(members) > 1:
        context.corrections.add("members")
    variables, n_declared = _read_variables(stream, member)
    row_bytes = sum(variable.width for variable in variables)
    context.check_shape(0, len(variables))
    n_rows = _count_rows(stream, member, row_bytes, n_declared, context)
    # The store holds each text as bytes, and each number as its raw 64 bits.
    store = ValueStore[Any](n_rows, len(variables), context)
    while store.n_rows < n_rows:
        size = min(rows_in_batch(len(variables), row_bytes), n_rows - store.n_rows)
        rows = np.frombuffer(stream.read(size * row_bytes), np.uint8).reshape(-1, row_bytes)
        store.add(_split_columns(rows, variables))
    # The names are decoded first, since the first text that is not ASCII settles the encoding.
    names, columns = [decoder.decode(_unpadded(each.name), "a name") for each in variables], []
    for index, variable in enumerate(variables):
        column = RawColumn(names[index], [], variable.is_text)
        fields, place, shown = store.distinct(index), f"column {column.name!r}", ""
        if variable.is_text:
            values: list[object] = [
                decoder.decode(text, place, may_be_cut=len(text) == variable.width)
                for text in map(_unpadded, fields)
            ]
        else:
            values = _decode_numbers(np.array(fields, np.uint64), context.options.na is None)
            column.declared_missing = {i for i, v in enumerate(values) if isinstance(v, str)}
            shown = _unpadded(variable.display_format).decode("latin-1")
        column.label = decoder.decode_caption(_unpadded(variable.label))
        columns.append(SAS_CLOCK.spell_column(column, values, shown, context))
        if shown.startswith("DTDATE"):
            context.corrections.add("times")
    decoder.report()
    return RawTable(columns, store.take_codes())


def _unpadded(field: bytes) -> bytes:
    return field.partition(b"\0")[0].rstrip(b" ")


def _find_members(stream: IO[bytes]) -> list[_Member]:
    """Return the members. Each ends where the header of the next member or library begins."""
    marks, offset = [], 0
    while data := stream.read(_SCANNED):
        found = (match for match in _START.finditer(data) if match.start() % _RECORD == 0)
        marks += [(offset + match.start(), match[1]) for match in found]
        offset += len(data)
    if offset % _RECORD:
        raise _cut_short(f"its size is not a multiple of {_RECORD} bytes")
    members = []
    for (start, kind), (end, _) in zip(marks, [*marks[1:], (offset, b"")], strict=False):
        if kind.startswith(b"MEMB"):
            stream.seek(start + 2 * _RECORD + 8)
            name = _unpadded(stream.read(32 if kind == b"MEMBV8 " else 8))
            members.append(_Member(name.decode("cp1252", "replace"), start, end))
    if not members:
        raise _cut_short("it has no member")
    return members


def _read_variables(stream: IO[bytes], member: _Member) -> tuple[list[_Variable], int]:
    """Return the variables, and the declared number of rows (0 if there is none).

    The stream is left at the first row of data.
    """
    stream.seek(member.start)
    header = stream.read(5 * _RECORD)
    is_long, entry_bytes = header[20:26] == b"MEMBV8", int(header[74:78])
    if not header[4 * _RECORD + 20 :].startswith(b"NAM"):
        raise ValueError("the variables are not described")
    variables = []
    for _ in range(int(header[4 * _RECORD + 48 : 4 * _RECORD + 58])):
        kind, width, name, label, shown, long_name = _VARIABLE.unpack_from(stream.read(entry_bytes))
        if kind not in (1, 2) or width < 1 or (kind == 1 and width > 8):
            raise ValueError("a variable has no valid type")
        name = long_name if is_long and _unpadded(long_name) else name
        variables.append(_Variable(kind == 2, width, name, label, shown))
    header = _next_record(stream)
    if header[20:26] == b"LABELV":
        lengths = struct.Struct(">3H" if header[26:27] == b"8" else ">5H")
        while not _is_at_rows(stream):
            number, *sizes = lengths.unpack(stream.read(lengths.size))
            variable, (name, label, *formats) = variables[number - 1], map(stream.read, sizes)
            variable.name, variable.label = name, label
            variable.display_format = formats[0] if formats else variable.display_format
        header = _next_record(stream)
    if header[20:23] != b"OBS":
        raise ValueError("the rows do not follow the variables")
    count = header[48:63].strip()
    return variables, int(count) if is_long and count.isdigit() else 0


def _next_record(stream: IO[bytes]) -> bytes:
    stream.seek(-stream.tell() % _RECORD, io.SEEK_CUR)
    return stream.read(_RECORD)


def _is_at_rows(stream: IO[bytes]) -> bool:
    """Return whether the next thing in the stream, after any padding, is the rows' header.

    This is how the end of the long labels is found. The file has a count of them, but programs
    disagree on what it counts.
    """
    place = stream.tell()
    ahead = stream.read(2 * _RECORD)
    stream.seek(place)
    return ahead.lstrip(b" \0").startswith(b"HEADER RECORD*******OBS")


def _count_rows(
    stream: IO[bytes], member: _Member, row_bytes: int, n_declared: int, context: ReadContext
) -> int:
    """Return the number of rows. Blank rows at the end look like padding, and are left out."""
    start = stream.tell()
    n_whole, rest = divmod(member.end - start, row_bytes)
    stream.seek(member.end - rest)
    if rest >= _RECORD or stream.read(rest).strip(b" \0"):
        raise _cut_short("its last row is incomplete")
    if n_whole < n_declared:
        raise _cut_short(f"it has {n_whole:,} of its {n_declared:,} rows")
    end, text = member.end - rest, b""
    while end > start and not text:
        size = min(_SCANNED, end - start)
        end = stream.seek(end - size)
        text = stream.read(size).rstrip(b" ")
    n_rows = -((start - end - len(text)) // row_bytes)
    # Only the last 80-byte record is padded. So a blank row that begins before it is a real row,
    # and is reported as left out.
    context.left_out["blank"] = max(0, (member.end - _RECORD - start) // row_bytes + 1 - n_rows)
    stream.seek(start)
    return n_rows


def _cut_short(sign: str) -> Exception:
    message = f"The xpt file is cut short: {sign}. Get or save it again."
    return FormerlyMisreadError(message, "cut_short")


def _split_columns(
    rows: NDArray[np.uint8], variables: list[_Variable]
) -> Iterator[tuple[list[bytes | int], NDArray[np.intp]]]:
    """Yield each column's distinct raw values, and each row's index into them.

    A raw value is the bytes of a text, or the 64 bits of a number.
    """
    start = 0
    for variable in variables:
        fields = np.zeros((len(rows), max(variable.width, 8)), np.uint8)
        fields[:, : variable.width] = rows[:, start : start + variable.width]
        start += variable.width
        column = fields.view(f"S{fields.shape[1]}" if variable.is_text else ">u8")[:, 0]
        _, first, places = np.unique(column, return_index=True, return_inverse=True)
        order = np.argsort(first)
        yield column[first[order]].tolist(), np.argsort(order)[places]


def _decode_numbers(bits: NDArray[np.uint64], with_special: bool) -> list[object]:
    """Decode IBM floating point: a sign, a power of 16 and a fraction of 56 bits.

    A missing value has no fraction, and becomes None. With `with_special`, a special missing value
    becomes a text such as ".A".
    """
    first = (bits >> np.uint64(56)).astype(np.int64)
    fraction = (bits & np.uint64((1 << 56) - 1)).astype(np.int64)
    # A double holds 53 bits, and SAS's own conversion drops the rest.
    extra = np.searchsorted([1 << 53, 1 << 54, 1 << 55], fraction, side="right")
    sizes = np.ldexp(fraction >> extra, (4 * (first % 128 - 64) - 56 + extra).astype(np.int32))
    values: list[object] = np.where(first >= 128, -sizes, sizes).tolist()
    for index in np.flatnonzero(fraction == 0).tolist():
        mark = int(first[index])
        if mark == ord(".") or mark in _SPECIAL_MISSING:
            values[index] = f".{chr(mark)}" if with_special and mark != ord(".") else None
    return values
