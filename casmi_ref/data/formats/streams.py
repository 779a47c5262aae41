"""From a file's bytes to its text: temporary copies, encodings and lines.

Unless the user gives an encoding, it is the one that the file's byte-order mark shows, or else
UTF-8 if all of the text is valid UTF-8. Otherwise it is guessed, with a notice.
"""

import codecs
import io
import re
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import IO, Self

from casmi_ref.common.errors import DataError
from casmi_ref.data.formats.context import ReadContext
from casmi_ref.data.options import Quota, ReadOptions

_BLOCK = 1 << 20
_IN_MEMORY = 1 << 26
_FIRST_PIECE = 1 << 12  # The first read is small, because its lines are parsed one by one.
_PIECE = 1 << 18
_CELLS_IN_LONGEST_LINE = 32
_BYTE_ORDER_MARKS = {
    (codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE): "utf-32",
    (codecs.BOM_UTF8,): "utf-8",
    (codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE): "utf-16",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def read_blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """Yield the whole stream from its start, a megabyte at a time."""
    stream.seek(0)
    return iter(lambda: stream.read(_BLOCK), b"")


@contextmanager
def spool(stream: IO[bytes], options: ReadOptions, limit: Quota) -> Iterator[IO[bytes]]:
    """Copy a pipe, or a decompressing stream, to a temporary file that can be read again."""
    from tempfile import SpooledTemporaryFile

    copy = SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (closing may fail, and must not raise)
    try:
        while block := stream.read(_BLOCK):
            options.check_limit(limit, copy.tell() + len(block))
            try:
                copy.write(block)
                copy.flush()
            except OSError as error:
                raise DataError(
                    f"Cannot write the temporary copy that this file needs: {error.strerror}. Make "
                    "room, set TMPDIR to another folder, or give a plain, unpacked file."
                ) from error
        yield copy
    finally:
        with suppress(OSError):
            copy.close()


class Lines:
    """An iterator over a text file's lines, which checks the limits.

    `number` counts the lines yielded so far. `waiting` has the lines that are read but not yet
    yielded. The first pass only looks ahead, so progress is reported only after `rewind`.
    """

    def __init__(self, stream: IO[bytes], context: ReadContext) -> None:
        self.number = 0
        self.size = stream.seek(0, io.SEEK_END)
        self.encoding = _choose_encoding(stream, context)
        stream.seek(0)
        self._text, self._context = io.TextIOWrapper(stream, self.encoding), context
        self.waiting: deque[str] = deque()
        self._is_looking_ahead = True
        longest_cell = max(context.options.max_cell_length, ReadOptions().max_cell_length)
        self._longest = _CELLS_IN_LONGEST_LINE * longest_cell

    def rewind(self) -> None:
        """Go back to the first line."""
        self._text.seek(0)
        self.waiting.clear()
        self.number, self._is_looking_ahead = 0, False

    def close(self) -> None:
        """Stop using the stream, without closing it."""
        self._text.detach()

    def read_piece(self) -> str:
        """Read several whole lines as one string, without checking the limits.

        The caller must either add them to `number` or pass them to `put_back`.
        """
        piece = self._text.read(_PIECE if self.number else _FIRST_PIECE)
        piece += "" if piece.endswith("\n") else self._text.readline(self._longest)
        if not self._is_looking_ahead:
            self._context.progress(self._text.buffer.tell(), self.size)
        return piece

    def put_back(self, piece: str) -> None:
        """Queue the lines of a string from `read_piece`, to be yielded one at a time."""
        *whole, last = piece.split("\n")
        self.waiting += [line + "\n" for line in whole] + [last] * bool(last)

    def peek(self, most: int) -> Iterator[str]:
        """Yield the next lines without using them up."""
        for index in range(most):
            if index == len(self.waiting):
                self.put_back(self.read_piece())
            if index == len(self.waiting) or len(self.waiting[index]) >= self._longest:
                return
            yield self.waiting[index].lstrip("\ufeff")

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        if not self.waiting:
            self.put_back(self.read_piece())
            if not self.waiting:
                raise StopIteration
        line, options = self.waiting.popleft(), self._context.options
        self.number += 1
        if len(line) >= self._longest:
            raise DataError(
                f"Line {self.number:,} is above the limit of {self._longest:,} characters. If the "
                "file is as it should be, raise --max-cell-length."
            )
        if len(line) > options.max_columns:
            unquoted = re.sub('"[^"]*"', "", line)
            width = max(map(unquoted.count, options.delimiter or ",;\t|"))
            options.check_limit("max_columns", width)
        if "\0" in line:
            raise DataError(f"Line {self.number:,} holds a zero byte. Check --encoding.")
        # Concatenated files have byte-order marks in the middle, and DOS ends a file with Ctrl-Z.
        return line.lstrip("\ufeff").rstrip("\x1a")


def _choose_encoding(stream: IO[bytes], context: ReadContext) -> str:
    """Return an encoding in which the whole stream is valid."""
    start = next(read_blocks(stream), b"")[:4096]
    marked = (name for marks, name in _BYTE_ORDER_MARKS.items() if start.startswith(marks))
    known = context.options.encoding or next(marked, None)
    encoding = known or _guess_utf16(start) or "utf-8"
    is_default = not known and encoding == "utf-8"
    if is_default and b"\0" in start and _CONTROL.search(start):
        raise DataError(
            "The file is probably not text, and its format is unknown. Save it as CSV or xlsx; "
            "if it is text, give --encoding."
        )
    if line := _find_undecodable_line(stream, encoding):
        # Do not fall back to Windows-1252 if part of the file is UTF-8. The same label would then
        # be decoded in two ways, and become two levels.
        is_mixed = any(map(_UTF8_LETTER.search, read_blocks(stream)))
        if not is_default or is_mixed or _find_undecodable_line(stream, "cp1252"):
            raise _wrong_encoding(f"Line {line:,}", encoding)
        encoding = "cp1252"
    if not known and encoding != "utf-8":
        _note_guess(encoding, "UTF-8", context)
    context.decide("encoding", encoding)
    return encoding


def _guess_utf16(start: bytes) -> str | None:
    """Recognise UTF-16 with no byte-order mark: in Latin text, every second byte is zero."""
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _find_undecodable_line(stream: IO[bytes], encoding: str) -> int:
    """Return the number of the first line that is not valid in the encoding, or 0."""
    if encoding == "utf-8" and all(map(bytes.isascii, read_blocks(stream))):
        return 0
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in read_blocks(stream):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return 0


class TextDecoder:
    """Decodes the strings of a binary file one by one, by the same rules as a text file.

    `declared` is an encoding that the file names. It is used unless the user gives another.
    """

    def __init__(self, context: ReadContext, declared: str | None = None) -> None:
        self.context, self._given = context, context.options.encoding
        self._known = self._given or declared
        # Unless the user gave the encoding, the first string that is not ASCII settles it.
        self._found = self._given

    def decode(self, data: bytes, place: str, *, may_be_cut: bool = False) -> str:
        """Decode a column name or a cell. `place` says where it is, for an error message.

        `may_be_cut` means that the text fills its fixed-width field, and so may end in
        mid-character.
        """
        if data.isascii() and not self._given:
            return data.decode()
        for encoding in [self._known] if self._known else ["utf-8", "cp1252"]:
            with suppress(UnicodeError):
                is_whole = not (may_be_cut and self._given)
                text = codecs.getincrementaldecoder(encoding)().decode(data, final=is_whole)
                self._found = self._found or encoding
                if self._found == encoding:
                    return text
                break
        raise _wrong_encoding(f"Text in {place}", self._known or self._found or "utf-8")

    def decode_caption(self, data: bytes) -> str:
        """Decode a variable or value label. It is only displayed, so bad bytes are replaced."""
        try:
            return data.decode(self._known or self._found or "utf-8")
        except UnicodeError:
            return data.decode(self._known or self._found or "cp1252", "replace")

    def report(self, *, against_file: bool = False) -> None:
        """Record which encoding was used, and add a notice if it was guessed.

        `against_file` means that the encoding named in the file was wrong.
        """
        encoding = self._known and self._found
        if not self._known and (self._found == "cp1252" or against_file):
            encoding = self._found or "utf-8"
            expected = "in the encoding that it names" if against_file else "UTF-8"
            _note_guess(encoding, expected, self.context)
        elif not self._given and encoding not in (None, "cp1252"):
            self.context.corrections.add("native_encoding")
        self.context.decide("encoding", encoding)


def _note_guess(guess: str, expected: str, context: ReadContext) -> None:
    name = "Windows-1252" if guess == "cp1252" else guess.upper()
    summary = f"The file is not {expected}, and was read as {name}"
    context.note("guessed_encoding", f"{summary}: a guess that --encoding overrides.")


def _wrong_encoding(place: str, encoding: str) -> DataError:
    return DataError(
        f"{place} is not valid {encoding}: the file has another encoding, or mixes two. Name it "
        "with --encoding (such as cp1252, cp1251 or shift_jis), or save the file as UTF-8."
    )
