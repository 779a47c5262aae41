"""Which encoding a text file has: its mark, else strict UTF-8, else Windows-1252 with a notice."""

import codecs
import re
from typing import IO

from casmi_ref.data.formats.shared.account import Account
from casmi_ref.data.formats.shared.streams import blocks
from casmi_ref.errors import DataError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x19]")
_UTF8_LETTER = re.compile(rb"[\xc2-\xdf][\x80-\xbf]|[\xe0-\xef][\x80-\xbf]{2}")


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
        _note_guess(guess, account)
    account.decide("encoding", encoding, given=given is not None)
    stream.seek(0)
    return encoding


class TextDecoder:
    """Decodes the strings of a binary file one by one, by the rules that hold for a text file."""

    def __init__(self, given: str | None) -> None:
        self._given = given
        self._found: str | None = None  # The encoding of the first string that is not ASCII.

    def cell(self, data: bytes, place: str, *, may_be_cut: bool = False) -> str:
        """The text of a name or cell. One that fills its field may end within a character."""
        if data.isascii() and not self._given:
            return data.decode()
        for encoding in [self._given] if self._given else ["utf-8", "cp1252"]:
            try:
                is_whole = not (may_be_cut and self._given)
                text = codecs.getincrementaldecoder(encoding)().decode(data, final=is_whole)
            except UnicodeError:
                continue
            self._found = self._found or encoding
            if self._found == encoding:
                return text
            break
        raise DataError(
            f"Text in {place} is not valid {self._given or self._found or 'utf-8'}: the file has "
            "another encoding, or mixes two. Name it with --encoding (such as utf-8, cp1252, "
            "cp1251 or shift_jis)."
        )

    def caption(self, data: bytes) -> str:
        """The text of a label that is only shown, and so is no reason to refuse a file."""
        try:
            return data.decode(self._given or self._found or "utf-8")
        except UnicodeError:
            return data.decode(self._given or self._found or "cp1252", "replace")

    def report(self, account: Account, *, against_file: bool = False) -> None:
        """Add the decision. `against_file` tells that the file's own encoding did not hold."""
        is_guess = not self._given and (self._found == "cp1252" or against_file)
        guess = (self._found or "utf-8") if is_guess else None
        if guess:
            _note_guess(
                guess, account, "in the encoding that it names" if against_file else "UTF-8"
            )
        account.decide("encoding", self._given or guess, given=bool(self._given))


def _note_guess(guess: str, account: Account, expected: str = "UTF-8") -> None:
    name = "Windows-1252" if guess == "cp1252" else guess.upper()
    summary = f"The file is not {expected}, and was read as {name}"
    account.note("guessed_encoding", f"{summary}: a guess that --encoding overrides.")


def _unmarked_utf16(start: bytes) -> str | None:
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 8 and min(even, odd) < len(start) / 50:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _undecodable_line(stream: IO[bytes], encoding: str) -> int:
    """The first line that does not decode, or 0."""
    stream.seek(0)
    if encoding == "utf-8" and all(map(bytes.isascii, blocks(stream))):
        return 0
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
