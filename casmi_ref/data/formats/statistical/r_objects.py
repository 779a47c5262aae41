"""Parsing R's serialised objects with the rdata package, within the limits."""

import io
import struct
import warnings
from dataclasses import replace
from typing import IO, Any

import numpy as np
from rdata.parser import DEFAULT_ALTREP_MAP, RObject, RObjectInfo, RObjectType, parse_data
from rdata.parser._xdr import ParserXDR

from casmi_ref.data.options import ReadOptions

_INTEGER = struct.Struct(">i")
_STRING_TYPE, _TYPE_AND_ATTRIBUTES = 9, 0x2FF
_UNCONVERTED = 1 << 16  # A mark beyond the 16 bits of flags that R gives an object.
_RAW_TYPE, _HAS_ATTRIBUTES = 24, 0x200
_NAMED_ENVIRONMENTS = (248, 249)  # A package, and its namespace.
_BARE_MARKS = (250, 252)  # R's base namespace, and its value for what is not yet evaluated.


def parse(stream: IO[bytes], options: ReadOptions) -> tuple[Any, bool]:
    """The content, and whether it is a workspace (RData) rather than one object (rds)."""
    is_workspace = stream.read(2) == b"RD"
    stream.seek(5 if is_workspace else 0)
    builders = dict(DEFAULT_ALTREP_MAP)
    for name in (b"compact_intseq", b"compact_realseq"):
        builders[name] = _sequence
    builders[b"deferred_string"], builders[b"wrap_list"] = _unconverted, builders[b"wrap_real"]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if stream.read(2) == b"X\n":
            return _Parser(stream, options, builders).parse_all(), is_workspace
        stream.seek(0)
        return parse_data(stream.read(), altrep_constructor_dict=builders), is_workspace


def resolved(item: Any) -> Any:
    """The object, or the one that it refers to."""
    return item.referenced_object if item.info.type == RObjectType.REF else item


def named_parts(pairs: Any) -> dict[bytes, Any]:
    """The entries of a pair list, such as an object's attributes, by name."""
    parts = {}
    while pairs is not None and pairs.info.type == RObjectType.LIST:
        value, rest = pairs.value
        parts[resolved(pairs.tag).value.value] = resolved(value)
        pairs = rest
    return parts


def is_text(vector: Any) -> bool:
    """Whether R has the vector as one of characters."""
    return bool(vector.info.type == RObjectType.STR or vector.info.gp == _UNCONVERTED)


def _unconverted(state: Any) -> tuple[Any, Any]:
    """R keeps as.character(x) as x. So do we, since rdata's conversion mangles missing values."""
    info, value = DEFAULT_ALTREP_MAP[b"wrap_real"](state)
    return replace(info, gp=_UNCONVERTED), value


def _sequence(state: Any) -> tuple[Any, range]:
    """R stores 1:n as three numbers, and it stays a range until the table's size is checked."""
    length, start, step = map(int, state.value)
    return replace(state.info, type=RObjectType.INT), range(start, start + length * step, step)


class _Parser(ParserXDR):
    """Reads R's usual binary form from a stream, and checks each length before it is read."""

    def __init__(self, stream: IO[bytes], options: ReadOptions, builders: Any) -> None:
        super().__init__(memoryview(b""), expand_altrep=True, altrep_constructor_dict=builders)
        self._stream, self._options = stream, options
        self._strings: dict[tuple[int, bytes | None], RObject] = {}

    def _read(self, size: int) -> bytes:
        self._options.check_limit("max_unpacked_size", size, "The unpacked size in bytes")
        if size < 0 or len(data := self._stream.read(size)) < size:
            raise EOFError("it ends within an object")
        return data

    def _length(self) -> int:
        length = self.parse_int()
        if length == -1:  # R marks a vector of 2^31 elements or more so.
            length = (self.parse_int() << 32) + self.parse_int() % (1 << 32)
        self._options.check_limit("max_cells", length, "The number of cells")
        return length

    def parse_int(self) -> int:
        return int(_INTEGER.unpack(self._stream.read(4))[0])

    def parse_string(self, length: int) -> bytes:
        self._options.check_text_bytes(length)
        return self._read(length)

    def parse_R_object(  # noqa: N802 (rdata's name)
        self, reference_list: Any = None, bytecode_rep_list: Any = None, info_int: int | None = None
    ) -> RObject:
        """Also passes over what rdata does not know, which a fitted model beside a table holds."""
        if info_int is None:
            flags = self.parse_int()
            if flags & 0xFF in (_RAW_TYPE, *_NAMED_ENVIRONMENTS, *_BARE_MARKS):
                return self._passed_over(flags, reference_list)
            self._stream.seek(-_INTEGER.size, io.SEEK_CUR)
        return super().parse_R_object(reference_list, bytecode_rep_list, info_int)

    def _passed_over(self, flags: int, references: Any) -> RObject:
        """R's NULL, in place of the object that begins with these flags."""
        null = RObject(RObjectInfo(RObjectType.NILVALUE, False, False, False, 0, 0), None, None)
        if flags & 0xFF == _RAW_TYPE:
            self._read(self._length())
            if flags & _HAS_ATTRIBUTES:
                self.parse_R_object(references)
        elif flags & 0xFF in _NAMED_ENVIRONMENTS:
            self.parse_int()  # A zero comes before the strings of its name.
            self._parse_vector_value(references)
            if references is not None:
                references.append(null)
        return null

    def _parse_array(self, dtype: Any) -> Any:
        stored = np.dtype(dtype).newbyteorder(">")
        return np.frombuffer(self._read(self._length() * stored.itemsize), stored).astype(dtype)

    def _parse_vector_value(self, reference_list: Any, bytecode_rep_list: Any = None) -> Any:
        """As rdata does, but with one object for each distinct string."""
        items = []
        for _ in range(self._length()):
            start, flags = self._stream.tell(), self.parse_int()
            key = None
            if flags & _TYPE_AND_ATTRIBUTES == _STRING_TYPE:
                length = self.parse_int()
                key = flags, None if length == -1 else self.parse_string(length)
            if key is None or (item := self._strings.get(key)) is None:
                self._stream.seek(start, io.SEEK_SET)
                item = self.parse_R_object(reference_list, bytecode_rep_list)
                if key:
                    self._strings[key] = item
            items.append(item)
        return items
