"""Parsing R's serialisation format, as the manual "R Internals" describes it.

A workspace holds much besides tables: models, compiled functions and environments. Nothing says
where an object ends, so each must be parsed, but only vectors and lists are kept. The rdata
package fails on several such objects, and reads a file whole before any limit can apply.
"""

import codecs
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import IO, NamedTuple

import numpy as np
from numpy.typing import NDArray

from casmi_ref.data.formats.context import ReadContext

# Each object begins with an integer of flags. Its lowest byte is one of these types.
LOGICAL, INTEGER, REAL, STRINGS, LIST = 10, 13, 14, 16, 19
_SYMBOL, _ENVIRONMENT, _STRING, _COMPLEX, _EXPRESSIONS, _BYTECODE = 1, 4, 9, 15, 20, 21
_POINTER, _WEAK_REFERENCE, _RAW, _S4, _ALTERNATIVE, _REFERENCE = 22, 23, 24, 25, 238, 255
_PAIRS = (2, 3, 5, 6, 17)  # These are pair lists, functions, promises, calls and `...`.
_PRIMITIVES = (7, 8)
_NAMED_ENVIRONMENTS = (247, 248, 249)  # These are packages and namespaces, for example.
_CONSTANTS = (241, 242, 250, 251, 252, 253, 254)  # These are NULL and R's own environments.
_CODE_PAIRS, _CODE_PAIRS_WITH_ATTRIBUTES = (2, 6), (239, 240)
_CODE_REFERENCE, _CODE_DEFINITION = 243, 244
_HAS_ATTRIBUTES, _HAS_TAG, _IS_LATIN1, _IS_UTF8 = 1 << 9, 1 << 10, 1 << 14, 1 << 15

_NUMBER_TYPES = {LOGICAL: "i4", INTEGER: "i4", REAL: "f8", _COMPLEX: "f8", _RAW: "u1"}
MISSING_INTEGER = -(1 << 31)
_ESCAPES = dict(zip(b"ntvbrfa", b"\n\t\v\b\r\f\a", strict=True))
_DEEPEST = 30_000


class RString(NamedTuple):
    """A string's bytes, and its encoding if R marked one."""

    data: bytes
    encoding: str | None


class RObject(NamedTuple):
    """An R object. For a pair list (R's linked list), `attributes` holds the named entries."""

    kind: int = 0
    elements: list[RString | None] | NDArray[np.number] | range = range(0)
    items: Sequence["RObject"] = ()
    attributes: Mapping[bytes, "RObject"] = {}
    is_text: bool = False  # R may store as.character(x) as the numbers x, so `kind` cannot tell.


_NULL = RObject()


class RParser:
    """Reads an rds or RData file in any of R's three forms: big-endian, native and ASCII."""

    def __init__(self, stream: IO[bytes], context: ReadContext) -> None:
        self._stream, self._context, self._options = stream, context, context.options
        self._n_objects = 0
        form = stream.readline(8)
        self.is_workspace = form.startswith(b"RD")
        form = stream.readline(8) if self.is_workspace else form
        self._is_ascii, self._is_native = form.startswith(b"A"), form.startswith(b"B")
        self._references: list[RObject] = []
        self._strings: dict[tuple[int, bytes], RString] = {}  # Equal strings share one object.
        version, _writer, _oldest_reader = (self._integer() for _ in range(3))
        if version not in (2, 3):
            raise NotImplementedError(f"version {version} of the format")
        self._native_encoding = self._bytes(self._integer()).decode() if version == 3 else ""

    def parse(self) -> RObject:
        """Return the object stored in the file. For a workspace, this is a pair list."""
        limit = sys.getrecursionlimit()
        sys.setrecursionlimit(max(limit, _DEEPEST))  # R environments can be nested very deeply.
        try:
            return self._object()
        finally:
            sys.setrecursionlimit(limit)

    def find_encoding(self) -> str | None:
        """Return the file's declared encoding, for strings that are not marked with their own.

        Return None if all those strings are valid UTF-8. R on Windows often stores UTF-8 without
        marking it, and text in another encoding is hardly ever valid UTF-8.
        """
        unmarked = b" ".join(each.data for each in self._strings.values() if not each.encoding)
        is_utf8 = unmarked.decode(errors="ignore").encode() == unmarked
        with suppress(LookupError):
            name = codecs.lookup(self._native_encoding).name
            if not is_utf8 and name not in ("ascii", "utf-8"):
                return "cp1252" if name == "iso8859-1" else name
        return None

    def _object(self, flags: int | None = None) -> RObject:
        flags = self._integer() if flags is None else flags
        kind, self._n_objects = flags & 0xFF, self._n_objects + 1
        self._context.check_expansion(self._n_objects)
        if kind in _CONSTANTS:
            return _NULL
        if kind == _REFERENCE:
            return self._references[(flags >> 8 or self._integer()) - 1]
        if kind in _PAIRS:
            return self._pairs(flags)
        if kind == _ALTERNATIVE:
            return self._alternative()
        found = self._contents(kind)
        if flags & _HAS_ATTRIBUTES and kind != _ENVIRONMENT:
            return found._replace(attributes=self._object().attributes)
        return found

    def _contents(self, kind: int) -> RObject:
        if kind in _NUMBER_TYPES:
            return RObject(kind, self._numbers(kind, self._length() * (1 + (kind == _COMPLEX))))
        if kind == STRINGS:
            return RObject(kind, [self._string() for _ in range(self._length())], is_text=True)
        if kind in (LIST, _EXPRESSIONS):
            return RObject(kind, items=[self._object() for _ in range(self._length())])
        if kind == _SYMBOL:
            self._references.append(RObject(kind, [self._string()]))
            return self._references[-1]
        self._skip_contents(kind)
        return _NULL

    def _skip_contents(self, kind: int) -> None:
        if kind in (_ENVIRONMENT, _POINTER, _WEAK_REFERENCE, *_NAMED_ENVIRONMENTS):
            self._references.append(_NULL)
        if kind in (_ENVIRONMENT, _BYTECODE, *_NAMED_ENVIRONMENTS):
            self._integer()
        if kind in _NAMED_ENVIRONMENTS:
            self._contents(STRINGS)
        elif kind in (*_PRIMITIVES, _STRING):
            self._bytes(max(self._integer(), 0))
        elif kind == _BYTECODE:
            self._skip_code(kind)
        elif kind in (_ENVIRONMENT, _POINTER):
            for _ in range(4 if kind == _ENVIRONMENT else 2):
                self._object()
        elif kind not in (_S4, _WEAK_REFERENCE):
            raise ValueError(f"an object has the unknown type {kind}")

    def _skip_code(self, kind: int) -> None:
        """Skip compiled code or one of its constants. R stores their calls in a special format."""
        if kind == _CODE_DEFINITION:
            _, kind = self._integer(), self._integer()
        if kind == _CODE_REFERENCE:
            self._integer()
            return
        self._object()
        if kind in _CODE_PAIRS_WITH_ATTRIBUTES:
            self._object()
        is_pair = kind in _CODE_PAIRS or kind in _CODE_PAIRS_WITH_ATTRIBUTES
        for _ in range(self._integer() if kind == _BYTECODE else 2 * is_pair):
            self._skip_code(self._integer())

    def _pairs(self, flags: int) -> RObject:
        """Read a chain of pairs. Each has an optional name, a value, and the rest of the chain."""
        items, named = [], {}
        while flags & 0xFF in _PAIRS:
            if flags & _HAS_ATTRIBUTES:
                self._object()
            tag = self._object() if flags & _HAS_TAG else _NULL
            items.append(self._object())
            if tag.kind == _SYMBOL:
                named[_symbol_name(tag)] = items[-1]
            flags = self._integer()
        self._object(flags)
        return RObject(items=items, attributes=named)

    def _alternative(self) -> RObject:
        """Read a vector that R stores in a compact form (ALTREP)."""
        about, state, attributes = self._object(), self._object(), self._object().attributes
        name, found = _symbol_name(about.items[0]), _NULL
        if name in (b"compact_intseq", b"compact_realseq"):
            # R stores 1:n as three numbers. Keep it as a range until the table's size is checked.
            length, start, step = map(int, np.asarray(state.elements))
            found = RObject(INTEGER, range(start, start + length * step, step))
        elif name == b"deferred_string":
            found = state.items[0]._replace(is_text=True)
        elif name.startswith(b"wrap_"):
            found = state.items[0]
        return found._replace(attributes=attributes)

    def _string(self) -> RString | None:
        flags, length = self._integer(), self._integer()
        if flags & 0xFF != _STRING:
            raise ValueError("a string is not valid")
        if length == -1:
            return None
        if (key := (flags, self._bytes(length))) not in self._strings:
            # R reads Latin-1 as Windows-1252.
            encoding = "utf-8" if flags & _IS_UTF8 else "cp1252" if flags & _IS_LATIN1 else None
            self._strings[key] = RString(key[1], encoding)
        return self._strings[key]

    def _length(self) -> int:
        length = self._integer()
        if length == -1:  # -1 means 2^31 elements or more, and the real length follows.
            length = (self._integer() << 32) + self._integer() % (1 << 32)
        self._options.check_limit("max_cells", length)
        return length

    def _integer(self) -> int:
        if self._is_ascii:
            return int(self._word(INTEGER))
        return int.from_bytes(self._read(4), "little" if self._is_native else "big", signed=True)

    def _numbers(self, kind: int, count: int) -> NDArray[np.number]:
        dtype = np.dtype(_NUMBER_TYPES[kind])
        self._options.check_limit("max_unpacked_size", count * dtype.itemsize)
        if self._is_ascii:
            return np.fromiter((self._word(kind) for _ in range(count)), dtype, count)
        stored = dtype.newbyteorder("<" if self._is_native else ">")
        return np.frombuffer(self._read(count * dtype.itemsize), stored).astype(dtype)

    def _word(self, kind: int) -> float:
        """Read one number from R's ASCII format, which puts each number on its own line."""
        word = self._stream.readline(100).strip().decode()
        if kind in (REAL, _COMPLEX):
            return float.fromhex(word) if "x" in word else float(word.replace("NA", "nan"))
        return MISSING_INTEGER if word == "NA" else int(word, 16 if kind == _RAW else 10)

    def _bytes(self, length: int) -> bytes:
        self._options.check_text_bytes(length)
        if not self._is_ascii:
            return self._read(length)
        line = self._stream.readline(4 * length + 2).rstrip(b"\r\n")
        return re.sub(rb"\\(?:([0-3][0-7]{2})|(.))", _unescape, line)

    def _read(self, size: int) -> bytes:
        if size < 0 or len(data := self._stream.read(size)) < size:
            raise EOFError("it ends within an object")
        return data


def _symbol_name(symbol: RObject) -> bytes:
    name = symbol.elements[0]
    return name.data if isinstance(name, RString) else b""


def _unescape(match: re.Match[bytes]) -> bytes:
    return bytes([int(match[1], 8) if match[1] else _ESCAPES.get(match[2][0], match[2][0])])
