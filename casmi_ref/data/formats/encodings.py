"""Which encoding a text file has: its mark, else strict UTF-8, else Windows-1252 with a notice."""

import codecs
import re
from collections.abc import Iterator
from typing import IO

from casmi_ref.data.formats.assembly import Account
from casmi_ref.errors import DataError

_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


def blocks(stream: IO[bytes]) -> Iterator[bytes]:
    """The rest of the stream, a megabyte at a time."""
    return iter(lambda: stream.read(_BLOCK), b"")


def choose_encoding(stream: IO[bytes], given: str | None, account: Account) -> str:
    """An encoding under which the whole stream decodes."""
    start = stream.read(4096)
    marked = next((name for mark, name in _MARKS if start.startswith(mark)), None)
    guess = None if given or marked else _unmarked_utf16(start)
    encoding = given or marked or guess or "utf-8"
    if not (given or marked or guess) and b"\0" in start and _CONTROL.search(start):
        raise DataError(
            "The file is not text, nor a form that can be read. Save it as CSV or xlsx; "
            "if it is text, give --encoding."
        )
    line = _undecodable_line(stream, encoding)
    if line and not (given or marked or guess):
        stream.seek(0)
        # Where some of it is UTF-8, any one encoding would split a label in two.
        mixed = any(map(_UTF8_LETTER.search, blocks(stream)))
        if not mixed and not _undecodable_line(stream, "cp1252"):
            encoding = guess = "cp1252"
            line = 0
    if line:
        raise DataError(
            f"Line {line:,} is not valid {encoding}: the file has another encoding, or mixes "
            "two. Name it with --encoding (such as cp1252, cp1251 or shift_jis), or save the "
            "file as UTF-8."
        )
    if guess:
        name = "Windows-1252" if guess == "cp1252" else guess.upper()
        summary = (
            f"The file is not UTF-8, and was read as {name}: a guess that --encoding overrides."
        )
        account.note("guessed_encoding", summary)
    account.decide("encoding", encoding, given=given is not None)
    stream.seek(0)
    return encoding


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _undecodable_line(stream: IO[bytes], encoding: str) -> int:
    """The first line that does not decode, or 0."""
    stream.seek(0)
    decoder, line = codecs.getincrementaldecoder(encoding)(), 1
    try:
        for block in blocks(stream):
            line += decoder.decode(block).count("\n")
        decoder.decode(b"", final=True)
    except UnicodeDecodeError as error:
        return line + error.object[: error.start].count(b"\n")
    except UnicodeError:
        return line
    return 0
